"""Demand cuts: the (l, S) inequalities of lot sizing (Barany, Van Roy and Wolsey, 1984), on echelons.

Take an echelon and a window of periods k..l, and let D(u) be its demand of u..l. For any set S of its entering lots,

    stock(k-1) + outside(k..l) + sum over lots not in S of gain x X(u) + sum over lots in S of D(u) x Z(u) >= D(k),

where `outside` is what is returned, bought, lost or left waiting. If no lot of S has its setup, this is the echelon's
balance. Otherwise let u be the first period in which one has: the other terms cover the demand before u, by the balance
of k..u-1, and that lot's term covers the rest. The cut that is broken most puts a lot in S where that term is the less.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import NONE, RowBuilder, expand, values_at
from unbuild.solving.network.grids import shifted
from unbuild.solving.network.network import Network

from .echelons import Echelons, Weights

_NO_SETUP = 1e9  # in place of Z for a lot that has none, so that it is always counted by X


class _Terms:
    """For each echelon, a run of items or operations with their weights. All runs lie in one array."""

    def __init__(self, runs: list[Weights]) -> None:
        self.length = np.array([len(run) for run in runs], dtype=int)
        self.start = np.cumsum(self.length) - self.length
        self.index, self.ahead = np.array([key for run in runs for key in run], dtype=int).reshape(-1, 2).T
        self.weight = np.array([weight for run in runs for weight in run.values()])
        self.echelon = np.repeat(np.arange(len(runs)), self.length)

    def rows(self, grid: np.ndarray, fill: float = 0) -> np.ndarray:
        """Each term's row of a grid, by the periods of its echelon."""
        return shifted(grid[self.index], -self.ahead, fill)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sums a row for each term over each run."""
        return np.add.reduceat(values, self.start, axis=0)

    def weighted(self, grid: np.ndarray) -> np.ndarray:
        return self.total(self.weight[:, None] * self.rows(grid))

    def of(self, echelons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For a list of echelons, the place in that list and the position of each of their terms."""
        return expand(self.start[echelons], self.length[echelons])


class _Windows(NamedTuple):
    """One for each cut."""

    echelon: np.ndarray
    first: np.ndarray
    last: np.ndarray


class DemandCuts:
    """Stock is counted above the safety stock, and the opening stock as a return in the first period."""

    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        self.net, self.grids = net, grids
        found = [echelon for echelon in Echelons(net) if echelon.entering]
        self.members, self.served, self.entering = (_Terms([echelon[n] for echelon in found]) for n in range(3))
        if not found:
            return
        floor = np.zeros(net.n_items) if net.limit_penalty else net.safety_stock
        given = np.maximum(net.returns, 0)
        given[:, 0] += np.maximum(net.stock - floor, 0)
        self.stock_before = np.column_stack([np.full(net.n_items, NONE), grids["stock"][:, :-1]])
        self.floor = self.members.weighted(floor[:, None] * (np.arange(net.n_periods) > 0))
        self.demand, self.given = self.served.weighted(net.demand), self.members.weighted(given)
        self.lots, self.setups = (self.entering.rows(grids[name], NONE) for name in ("order", "setup"))

    def add_broken(self, builder: RowBuilder, x: np.ndarray) -> None:
        if not len(self.members.length):
            return
        output = self.entering.weight[:, None] * values_at(x, self.lots)
        setup = values_at(x, self.setups, _NO_SETUP)
        windows = self._most_broken(x, output, setup)
        need = _sum_over(self.demand - self.given, *windows) + self.floor[windows.echelon, windows.first]
        rows = builder.rows(np.ones(len(need), bool), lower=need)
        self._put(builder, rows, self.members, self.stock_before, windows.echelon, windows.first)
        cut, period = expand(windows.first, windows.last - windows.first + 1)
        for terms, name in ((self.members, "purchase"), (self.served, "shortage"), (self.served, "backlog")):
            self._put(builder, rows[cut], terms, self.grids[name], windows.echelon[cut], period)
        demand_left = _sum_over(self.demand, windows.echelon[cut], period, windows.last[cut])
        cell, term = self.entering.of(windows.echelon[cut])
        lot, left = (term, period[cell]), demand_left[cell]
        in_s = (left * (setup[lot] - tuning.SETUP_ON_A_TIE) <= output[lot]) & (self.setups[lot] != NONE)
        columns = np.where(in_s, self.setups[lot], self.lots[lot])
        builder.put(rows[cut[cell]], columns, np.where(in_s, left, self.entering.weight[term]))

    def _most_broken(self, x: np.ndarray, output: np.ndarray, setup: np.ndarray) -> _Windows:
        """Tries all windows that end in each period, by growing them backwards."""
        periods, value = self.net.n_periods, {name: values_at(x, columns) for name, columns in self.grids.items()}
        outside = self.given + self.members.weighted(value["purchase"])
        outside += self.served.weighted(value["shortage"] + value["backlog"])
        before = self.members.weighted(values_at(x, self.stock_before)) - self.floor
        worst, span = np.zeros(outside.shape), np.zeros(outside.shape, int)
        due, met = np.zeros(outside.shape), np.zeros(outside.shape)
        for back in range(min(tuning.LONGEST_WINDOW, periods)):
            first, last = slice(periods - back), slice(back, periods)
            due[:, last] += self.demand[:, first]
            counted = np.minimum(output[:, first], due[self.entering.echelon, last] * setup[:, first])
            met[:, last] += outside[:, first] + self.entering.total(counted)
            # Long windows give dense cuts, so the violation is weighed against the size of the cut.
            violation = (due[:, last] - met[:, last] - before[:, first]) / np.sqrt(due[:, last] + 1e-9)
            span[:, last][violation > worst[:, last]] = back
            worst[:, last] = np.maximum(worst[:, last], violation)
        echelon, last_period = self._one_for_each_item(np.where(self.demand > 0, worst, 0))
        return _Windows(echelon, last_period - span[echelon, last_period], last_period)

    def _one_for_each_item(self, violation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each item and last period, the echelon whose cut is broken most."""
        echelon, last = np.nonzero(violation > tuning.LEAST_VIOLATION)
        amount = violation[echelon, last]
        key = self.members.index[self.members.start[echelon]] * self.net.n_periods + last
        order = np.lexsort((-amount, key))
        chosen = order[np.unique(key[order], return_index=True)[1]]
        chosen = chosen[np.argsort(-amount[chosen], kind="stable")[: tuning.MOST_DEMAND_CUTS]]
        return echelon[chosen], last[chosen]

    def _put(
        self, builder: RowBuilder, rows: np.ndarray, terms: _Terms, grid: np.ndarray, echelon: np.ndarray, t: np.ndarray
    ) -> None:
        """In each row, the columns of a grid for all terms of its echelon, in its period."""
        if (grid != NONE).any():
            cell, term = terms.of(echelon)
            builder.put(rows[cell], terms.rows(grid, NONE)[term, t[cell]], terms.weight[term])


def _sum_over(grid: np.ndarray, row: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    so_far = np.column_stack([np.zeros(len(grid)), np.cumsum(grid, axis=1)])
    return so_far[row, last + 1] - so_far[row, first]
