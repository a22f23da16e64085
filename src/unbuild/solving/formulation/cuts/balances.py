"""The balances of many echelons at once, as arrays by echelon and period."""

from typing import Any, NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import NONE, RowBuilder, expand, values_at
from unbuild.solving.network.grids import shifted
from unbuild.solving.network.network import Network

from .echelons import Echelon, Weights


class Windows(NamedTuple):
    """One for each cut."""

    echelon: np.ndarray
    first: np.ndarray
    last: np.ndarray

    def periods(self) -> tuple[np.ndarray, np.ndarray]:
        """Each period of each window: its cut, and the period."""
        return expand(self.first, self.last - self.first + 1)


class Terms:
    """For each echelon, a run of items or operations with their weights. All runs lie in one array."""

    def __init__(self, runs: list[Weights]) -> None:
        self.length = np.array([len(run) for run in runs], dtype=int)
        self.start = np.cumsum(self.length) - self.length
        self.index, self.ahead = np.array([key for run in runs for key in run], dtype=int).reshape(-1, 2).T
        self.weight = np.array([weight for run in runs for weight in run.values()])
        self.echelon = np.repeat(np.arange(len(runs)), self.length)
        alike = (np.flatnonzero(self.length == length) for length in np.unique(self.length[self.length > 0]))
        self._by_length = [(own, self.start[own] + np.arange(self.length[own[0]])[:, None]) for own in alike]

    def rows(self, grid: np.ndarray, fill: float = 0) -> np.ndarray:
        """Each term's row of a grid, by the periods of its echelon."""
        return shifted(grid[self.index], -self.ahead, fill)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sums a row for each term over each run."""
        total = np.zeros((len(self.length), values.shape[1]), values.dtype)
        for runs, terms in self._by_length:  # several times as quick as NumPy's reduceat
            total[runs] = values[terms].sum(axis=0)
        return total

    def weighted(self, grid: np.ndarray) -> np.ndarray:
        return self.total(self.weight[:, None] * self.rows(grid))

    def of(self, echelons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For a list of echelons, the place in that list and the position of each of their terms."""
        return expand(self.start[echelons], self.length[echelons])


class Sum:
    """A weighted sum of one kind of column, for each echelon and period."""

    def __init__(self, terms: Terms, grid: np.ndarray) -> None:
        self.terms, self.columns = terms, terms.rows(grid, NONE)
        self._is_empty = bool((self.columns == NONE).all())

    def at(self, x: np.ndarray) -> np.ndarray:
        if self._is_empty:
            return np.zeros((len(self.terms.length), self.columns.shape[1]))
        return self.terms.total(self.terms.weight[:, None] * values_at(x, self.columns))

    def put(self, builder: RowBuilder, rows: np.ndarray, echelon: np.ndarray, t: np.ndarray, factor: Any = 1.0) -> None:
        """In each row, that of its echelon and period."""
        if not self._is_empty:
            cell, term = self.terms.of(echelon)
            builder.put(
                rows[cell],
                self.columns[term, t[cell]],
                np.broadcast_to(factor, len(rows))[cell] * self.terms.weight[term],
            )


class Balances:
    """Stock is counted above the safety stock, and the opening stock as a return in the first period."""

    def __init__(self, net: Network, grids: dict[str, np.ndarray], echelons: list[Echelon]) -> None:
        self.members, self.served, self.entering, self.leaving, under_way = (
            Terms([echelon[n] for echelon in echelons]) for n in range(len(Echelon._fields))
        )
        self.item = self.members.index[self.members.start]
        self.safety_stock = np.zeros(net.n_items) if net.limit_penalty else net.safety_stock
        stock_before = np.column_stack([np.full(net.n_items, NONE), grids["stock"][:, :-1]])
        self._before = (Sum(self.members, stock_before), Sum(under_way, grids["order"]))
        self.floor = self.members.weighted(self.safety_stock[:, None] * (np.arange(net.n_periods) > 0))
        self.bought = Sum(self.members, grids["purchase"])

    def before(self, x: np.ndarray) -> np.ndarray:
        """What is in stock or under way at the start of each period."""
        return self._before[0].at(x) + self._before[1].at(x) - self.floor

    def put_before(self, builder: RowBuilder, rows: np.ndarray, windows: Windows, factor: Any = 1.0) -> None:
        """The same in each window's row, but for the `floor`."""
        for own in self._before:
            own.put(builder, rows, windows.echelon, windows.first, factor)

    def most_broken(self, violation: np.ndarray, least: float, most_cuts: int) -> tuple[np.ndarray, np.ndarray]:
        """For each item and period, the echelon whose cut is broken most; with that period."""
        echelon, period = np.nonzero(violation > least)
        amount, key = violation[echelon, period], self.item[echelon] * violation.shape[1] + period
        order = np.lexsort((-amount, key))
        chosen = order[np.unique(key[order], return_index=True)[1]]
        chosen = chosen[np.argsort(-amount[chosen], kind="stable")[:most_cuts]]
        return echelon[chosen], period[chosen]


def sum_over(grid: np.ndarray, row: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    so_far = np.column_stack([np.zeros(len(grid)), np.cumsum(grid, axis=1)])
    return so_far[row, last + 1] - so_far[row, first]
