"""Supply cuts: the mirror image of demand cuts, for an item that no operation gives.

Let R(u) be its returns of k..u, and q what one unit of an operation takes of it. For any set S of periods in k..l,

    sum over u in S of (q x X(u) - R(u) x Z(u)) <= stock(k-1) + purchases(k..l).

Let u be the last period of S with a setup. The lots up to u can take no more than the right side and R(u).
"""

import numpy as np

from unbuild.solving.formulation import tuning
from unbuild.solving.formulation.linear import NONE, RowBuilder, expand, values_at
from unbuild.solving.network.network import Network


class SupplyCuts:
    """Its arrays have a row for each input of that kind."""

    def __init__(self, net: Network, grids: dict[str, np.ndarray]) -> None:
        inputs = np.flatnonzero(((net.n_sources == 0) & ~net.on_order)[net.input_item])
        ops, items = net.input_op[inputs], net.input_item[inputs]
        self.quantity, self.supply = net.input_quantity[inputs], np.maximum(net.supply[items], 0)
        self.lots, self.setups, self.purchases = grids["order"][ops], grids["setup"][ops], grids["purchase"][items]
        self.stock_before = np.column_stack([np.full(len(ops), NONE), grids["stock"][items, :-1]])

    def add_broken(self, builder: RowBuilder, x: np.ndarray) -> None:
        taken, setup = self.quantity[:, None] * values_at(x, self.lots), values_at(x, self.setups, 1.0)
        row, first, span = self._most_broken(x, taken, setup)
        cuts = builder.rows(np.ones(len(row), bool), upper=0)
        builder.put(cuts, self.stock_before[row, first], -1)
        cut, period = expand(first, span + 1)
        cell, so_far = (row[cut], period), np.cumsum(self.supply, axis=1)
        returned = so_far[cell] - (so_far - self.supply)[row[cut], first[cut]]
        builder.put(cuts[cut], self.purchases[cell], -1)
        in_s = np.where((self.setups[cell] != NONE) & (taken[cell] > returned * setup[cell]), cuts[cut], NONE)
        builder.put(in_s, self.lots[cell], self.quantity[row[cut]])
        builder.put(in_s, self.setups[cell], -returned)

    def _most_broken(self, x: np.ndarray, taken: np.ndarray, setup: np.ndarray) -> tuple[np.ndarray, ...]:
        """Tries all windows that start in each period, by growing them forwards."""
        periods, bought = taken.shape[1], values_at(x, self.purchases)
        returned, excess = np.zeros(taken.shape), -values_at(x, self.stock_before)
        worst, span = np.zeros(taken.shape), np.zeros(taken.shape, int)
        for ahead in range(min(tuning.LONGEST_WINDOW, periods)):
            first, last = slice(periods - ahead), slice(ahead, periods)
            returned[:, first] += self.supply[:, last]
            beyond_returns = np.maximum(taken[:, last] - returned[:, first] * setup[:, last], 0)
            excess[:, first] += beyond_returns * (self.setups[:, last] != NONE) - bought[:, last]
            span[:, first][excess[:, first] > worst[:, first] + 1e-9] = ahead
            worst[:, first] = np.maximum(worst[:, first], excess[:, first])
        row, first_period = np.nonzero(worst > tuning.LEAST_VIOLATION)
        return row, first_period, span[row, first_period]
