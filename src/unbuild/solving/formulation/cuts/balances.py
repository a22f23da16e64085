"""The balances of many echelons at once, as arrays by echelon and period."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import NONE, RowBuilder, expand, values_at
from unbuild.solving.network.grids import shift_rows
from unbuild.solving.network.network import Network

from .echelons import Echelon, Weights


@dataclass(frozen=True)
class WindowParams:
    """The figures by which demand cuts and supply cuts choose their windows of periods."""

    longest: int = 14
    """A window has at most this many periods. Lots seldom last longer, and the work grows with it."""
    least_violation: float = 2e-3
    """A cut that is violated by less than this share of its demand or supply raises the bound by next to nothing."""
    most_terms: int = 110_000
    """A round's cuts of one family have no more members and entering lots in all. More would slow each iteration."""
    most_terms_per_cell: float = 0.5
    """On a huge problem the limit is this many for each item and period instead, or the rounds would be too many."""


class Windows(NamedTuple):
    """An echelon and a window of periods for each cut. All three arrays go by cut."""

    echelon: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def periods(self) -> tuple[np.ndarray, np.ndarray]:
        """List each period of each window. Return the cut that it belongs to, and the period."""
        return expand(self.first, self.last - self.first + 1)


class _EqualRuns(NamedTuple):
    """The echelons whose runs of terms have one length."""

    echelons: np.ndarray
    terms: np.ndarray
    """The positions of their terms, by place in the run and by echelon."""


class Terms:
    """For each echelon, a run of weighted items or operations, which are its *terms*. All runs lie in one array.

    Attributes
    ----------
    start, length
        By echelon: where its run starts, and how long it is.
    echelon, index, ahead, weight
        By term: its echelon, its item or operation, how many periods it lies ahead, and its weight.
    """

    def __init__(self, runs: list[Weights]) -> None:
        self.length = np.array([len(run) for run in runs], dtype=int)
        self.start = np.cumsum(self.length) - self.length
        self.echelon = np.repeat(np.arange(len(runs)), self.length)

        keys: list[tuple[int, int]] = []
        weights: list[float] = []
        for run in runs:
            keys += run.keys()
            weights += run.values()
        self.index, self.ahead = np.array(keys, dtype=int).reshape(-1, 2).T
        self.weight = np.array(weights)

        self._by_length = []
        for length in np.unique(self.length[self.length > 0]):
            echelons = np.flatnonzero(self.length == length)
            terms = self.start[echelons] + np.arange(length)[:, None]
            self._by_length.append(_EqualRuns(echelons, terms))

    def look_up(self, grid: np.ndarray, fill: float = 0) -> np.ndarray:
        """Take each term's row of a grid, moved to the periods of its echelon. The result goes by term and period."""
        return shift_rows(grid[self.index], -self.ahead, fill)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum values that go by term and period, so that they go by echelon and period."""
        total = np.zeros((len(self.length), values.shape[1]), values.dtype)
        for runs in self._by_length:  # several times as quick as NumPy's reduceat
            total[runs.echelons] = values[runs.terms].sum(axis=0)
        return total

    def weighted_sum(self, grid: np.ndarray) -> np.ndarray:
        """Sum weight x the term's row of a grid, by echelon and period."""
        return self.total(self.weight[:, None] * self.look_up(grid))

    def of(self, echelons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """List each term of some echelons. Return, by term, its echelon's position in `echelons`, and its number."""
        return expand(self.start[echelons], self.length[echelons])


class ColumnSum:
    """A weighted sum of one kind of the model's columns, for each echelon and period."""

    def __init__(self, terms: Terms, grid: np.ndarray) -> None:
        self._terms = terms
        self._columns = terms.look_up(grid, NONE)  # by term and period
        self._is_empty = bool((self._columns == NONE).all())

    def at(self, x: np.ndarray) -> np.ndarray:
        """Work out the sum in a solution, by echelon and period."""
        terms = self._terms
        if self._is_empty:
            return np.zeros((len(terms.length), self._columns.shape[1]))
        return terms.total(terms.weight[:, None] * values_at(x, self._columns))

    def put(
        self,
        builder: RowBuilder,
        rows: np.ndarray,
        echelon: np.ndarray,
        period: np.ndarray,
        factor: np.ndarray | float = 1.0,
    ) -> None:
        """Put into each of some rows the sum of its echelon and period, times its factor."""
        if self._is_empty:
            return
        place, term = self._terms.of(echelon)
        factors = np.broadcast_to(factor, len(rows))
        values = factors[place] * self._terms.weight[term]
        builder.put(rows[place], self._columns[term, period[place]], values)


class Balances:
    """The balances of some echelons. Stock counts above the safety stock, and opening stock as a return in period 0.

    Attributes
    ----------
    members, served, entering, leaving
        The terms of each echelon, as in `Echelon`.
    safety_stock
        By item: the stock that must be kept. It is 0 where the limits on stock may be violated.
    floor
        By echelon and period: the safety stock that is part of the stock before that period.
    bought
        The purchases of the members.
    """

    def __init__(self, net: Network, grids: dict[str, np.ndarray], echelons: list[Echelon]) -> None:
        self.members = Terms([echelon.members for echelon in echelons])
        self.served = Terms([echelon.served for echelon in echelons])
        self.entering = Terms([echelon.entering for echelon in echelons])
        self.leaving = Terms([echelon.leaving for echelon in echelons])
        under_way = Terms([echelon.under_way for echelon in echelons])

        self.safety_stock = np.zeros(net.n_items) if net.limit_penalty else net.safety_stock
        is_after_first = np.arange(net.n_periods) > 0
        self.floor = self.members.weighted_sum(self.safety_stock[:, None] * is_after_first)
        self.bought = ColumnSum(self.members, grids["purchase"])

        stock_before = np.column_stack([np.full(net.n_items, NONE), grids["stock"][:, :-1]])
        self._stock_before = ColumnSum(self.members, stock_before)
        self._under_way = ColumnSum(under_way, grids["order"])
        self._n_cells = net.demand.size
        self._item = self.members.index[self.members.start]  # by echelon: the item that it is for

    def less_safety_stock(self, supply: np.ndarray) -> np.ndarray:
        """Take the safety stock off the first period of a supply by item and period."""
        supply = supply.copy()
        supply[:, 0] -= self.safety_stock
        return supply

    def before(self, x: np.ndarray) -> np.ndarray:
        """Work out what a solution has in stock or under way, by echelon and at the start of each period."""
        return self._stock_before.at(x) + self._under_way.at(x) - self.floor

    def put_before(
        self, builder: RowBuilder, rows: np.ndarray, windows: Windows, factor: np.ndarray | float = 1.0
    ) -> None:
        """Put into each window's row what is in stock or under way at its start. The `floor` is left to the caller."""
        self._stock_before.put(builder, rows, windows.echelon, windows.first, factor)
        self._under_way.put(builder, rows, windows.echelon, windows.first, factor)

    def most_violated(self, violation: np.ndarray, params: WindowParams) -> tuple[np.ndarray, np.ndarray]:
        """Choose for each item and period the echelon whose cut is violated most. Return the echelons and periods.

        `violation` goes by echelon and period. The worst cuts come first.
        """
        echelon, period = np.nonzero(violation > params.least_violation)
        amount = violation[echelon, period]
        item_period = self._item[echelon] * violation.shape[1] + period

        # Sort by item and period, and within those by falling violation. The first of each is then the worst.
        order = np.lexsort((-amount, item_period))
        _, first_of_each = np.unique(item_period[order], return_index=True)
        chosen = order[first_of_each]

        worst_first = np.argsort(-amount[chosen], kind="stable")
        chosen = chosen[worst_first]
        n_terms = (self.members.length + self.entering.length)[echelon[chosen]]
        most_terms = max(params.most_terms, params.most_terms_per_cell * self._n_cells)
        chosen = chosen[np.cumsum(n_terms) <= most_terms]
        return echelon[chosen], period[chosen]


def sum_over(grid: np.ndarray, row: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Sum each of some rows of a grid, from its `first` period to its `last`."""
    before = np.column_stack([np.zeros(len(grid)), np.cumsum(grid, axis=1)])
    return before[row, last + 1] - before[row, first]
