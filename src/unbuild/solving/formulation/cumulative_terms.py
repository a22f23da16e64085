"""The paper's model in cumulative quantities: Y(p, t) is all of p taken apart up to period t.

Stock is then supply so far - demand so far + sum of gain x Y(parent) - Y(own), so it drops out of the model, and its
holding cost becomes a cost of Y. L is a lower bound on Y, rounded up level by level from the parts.
"""

import numpy as np

from unbuild.solving.network.grids import EPS, FORGIVEN, increments, whole_up
from unbuild.solving.network.limits import limits
from unbuild.solving.network.network import Network


class CumulativeTerms:
    """The cost and the needs of a cumulative network, in terms of Y. `least` is L."""

    def __init__(self, net: Network) -> None:
        self.net = net
        holding = np.where(net.just_in_time[:, None], 0, net.holding_cost)
        each = net.operation_cost + net.just_in_time_cost
        self.cost = net.over_outputs(holding) - holding[net.op_item] + each
        self.cost[:, :-1] -= each[:, 1:]
        stock_without_orders = np.cumsum(net.supply - net.demand, axis=1)
        self.offset = float((holding * stock_without_orders).sum())
        self.need = net.safety_stock[:, None] - stock_without_orders  # what arrivals less the item's own Y must reach
        self.least = self._covering(net.n_sources[net.output_item] == 1)

    def _covering(self, counted: np.ndarray) -> np.ndarray:
        """The least Y with which each operation alone covers the need of its `counted` outputs."""
        net = self.net
        cover, need = np.zeros(self.cost.shape), self.need.copy()
        for _, ops, _, outputs in reversed(net.levels[:-1]):
            outputs = outputs[counted[outputs]]
            not_forgiven = need[net.output_item[outputs]] - (FORGIVEN - EPS)  # `whole_up` forgives the rest
            np.maximum.at(cover, net.output_op[outputs], whole_up(not_forgiven / net.output_gain[outputs, None]))
            cover[ops] = np.maximum.accumulate(cover[ops], axis=1)
            need[net.op_item[ops]] += cover[ops]
        return cover

    def most(self, known_cost: float) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on Y and on X that some optimal plan keeps."""
        if (self.cost >= 0).all():
            # Capping every Y at what covers all its children alone breaks no rule, and here adds no cost.
            total = self._covering(np.ones(len(self.net.output_op), bool))[:, -1:]
            cumulative, lots = np.repeat(total, self.net.n_periods, axis=1), self.net.max_lot
        else:
            bounds = limits(self.net, known_cost)
            cumulative, lots = np.floor(bounds.received[self.net.op_item] + 1e-6), bounds.lots
        cumulative = np.maximum(cumulative, self.least)
        least_before = self.least - increments(self.least)
        return cumulative, np.minimum(lots, cumulative - least_before)

    def each_alone(self) -> tuple[float, np.ndarray] | None:
        """A bound that needs no solver, and its orders: each operation covers L at least cost, by itself.

        That is Wagner and Whitin's recursion, best(t) = least over k <= t of best(k - 1) + setup(k) + L(t) x cost of Y
        over k..t. It holds where no Y has a negative cost. If its orders happen to fit together, they are optimal.
        """
        net, least = self.net, self.least
        if (self.cost < 0).any() or not np.isfinite(least).all():
            return None
        ops, periods = least.shape
        setup = np.where(net.max_lot > 0, net.setup_cost, np.inf)
        cost_through = self.cost.cumsum(axis=1)
        cost_before = cost_through - self.cost
        best, last_setup = np.zeros((ops, periods + 1)), np.zeros((ops, periods), int)
        for t in range(periods):
            so_far = slice(t + 1)
            covering = least[:, t, None] * (cost_through[:, t, None] - cost_before[:, so_far])
            options = best[:, so_far] + setup[:, so_far] + covering
            last_setup[:, t] = options.argmin(axis=1)
            best[:, t + 1] = np.where(least[:, t] > 0, options.min(axis=1), 0)
        cumulative, level, start = np.zeros(least.shape), least[:, -1], last_setup[:, -1]
        for t in reversed(range(periods)):
            earlier_lot = t < start
            level, start = np.where(earlier_lot, least[:, t], level), np.where(earlier_lot, last_setup[:, t], start)
            cumulative[:, t] = level
        return self.offset + float(best[:, -1].sum()), increments(cumulative)
