"""The paper's model in cumulative quantities: Y(p, t) is all of p taken apart up to period t.

"The paper" is Kim, Doh and Lee (2018), and `reductions.is_cumulative` tells which networks fit its model. X(p, t) is
the lot of period t alone.

Stock is then supply so far - demand so far + sum of gain x Y(parent) - the item's own Y, so it drops out of the model,
and its holding cost becomes a cost of Y. L is a lower bound on Y, rounded up level by level from the parts.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.network.grids import EPS, FORGIVEN, increments, whole_up
from unbuild.solving.network.limits import find_limits
from unbuild.solving.network.network import Network

_RECEIVED_NOISE = 1e-6
"""An item that has received this little less than a whole number of units has received that number."""


class UpperBounds(NamedTuple):
    """Bounds by operation and period that some optimal plan keeps."""

    cumulative: np.ndarray
    """The bounds on Y."""
    lots: np.ndarray
    """The bounds on the single lots X."""


class SeparateOptima(NamedTuple):
    """What comes of planning each operation by itself."""

    bound: float
    orders: np.ndarray
    """The lots by operation and period. They need not fit together."""


class CumulativeTerms:
    """The cost and the needs of a cumulative network, in terms of Y.

    Attributes
    ----------
    cost
        By operation and period: the cost of a unit of Y.
    offset
        The cost that does not depend on Y.
    need
        By item and period: what its arrivals so far, less its own Y, must reach.
    least
        By operation and period: L.
    """

    def __init__(self, net: Network) -> None:
        self.net = net
        holding_cost = np.where(net.just_in_time[:, None], 0, net.holding_cost)
        unit_cost = net.operation_cost + net.just_in_time_cost
        # A unit of Y is held as its outputs and not as its input. And X(t) is Y(t) - Y(t - 1).
        self.cost = net.over_outputs(holding_cost) - holding_cost[net.op_item] + unit_cost
        self.cost[:, :-1] -= unit_cost[:, 1:]

        stock_without_orders = np.cumsum(net.supply - net.demand, axis=1)
        self.offset = float((holding_cost * stock_without_orders).sum())
        self.need = net.safety_stock[:, None] - stock_without_orders

        is_only_source = net.n_sources[net.output_item] == 1
        self.least = self._least_to_cover(is_only_source)

    def upper_bounds(self, known_cost: float) -> UpperBounds:
        """Find bounds on Y and on X that some optimal plan keeps. `known_cost` is that of a plan in hand."""
        net = self.net
        if (self.cost >= 0).all():
            # No operation need open more than would cover all its outputs without help from any other. Capping Y there
            # violates no rule, and adds no cost as long as no Y has a negative cost.
            all_outputs = np.ones(len(net.output_op), bool)
            total = self._least_to_cover(all_outputs)[:, -1:]
            cumulative = np.repeat(total, net.n_periods, axis=1)
            lots = net.max_lot
        else:
            limits = find_limits(net, known_cost)
            cumulative = np.floor(limits.received[net.op_item] + _RECEIVED_NOISE)
            lots = limits.lots
        cumulative = np.maximum(cumulative, self.least)
        least_before = self.least - increments(self.least)
        return UpperBounds(cumulative, np.minimum(lots, cumulative - least_before))

    def each_alone(self) -> SeparateOptima | None:
        """Let each operation cover L at least cost by itself, which gives a bound that needs no solver.

        That is Wagner and Whitin's recursion, best(t) = least over k <= t of best(k - 1) + setup(k) + L(t) x cost of Y
        over k..t. It holds only where no Y has a negative cost, and otherwise the result is None. If the operations'
        orders happen to make a feasible plan together, that plan is optimal.
        """
        least = self.least
        if (self.cost < 0).any() or not np.isfinite(least).all():
            return None
        n_ops, n_periods = least.shape
        setup_cost = np.where(self.net.max_lot > 0, self.net.setup_cost, np.inf)
        cost_through = self.cost.cumsum(axis=1)  # of a unit of Y, from the first period up to and including each
        cost_before = cost_through - self.cost

        best = np.zeros((n_ops, n_periods + 1))  # column t is the least cost of the periods before t
        last_setup = np.zeros((n_ops, n_periods), int)  # the best k for each t
        for t in range(n_periods):
            k = slice(t + 1)
            lot_cost = least[:, t, None] * (cost_through[:, t, None] - cost_before[:, k])
            options = best[:, k] + setup_cost[:, k] + lot_cost  # by operation and k
            last_setup[:, t] = options.argmin(axis=1)
            best[:, t + 1] = np.where(least[:, t] > 0, options.min(axis=1), 0)

        bound = self.offset + float(best[:, -1].sum())
        return SeparateOptima(bound, _trace_lots_back(least, last_setup))

    def _least_to_cover(self, counted: np.ndarray) -> np.ndarray:
        """Find the least Y with which each operation alone covers the need of its outputs in the mask `counted`."""
        net = self.net
        cover = np.zeros(self.cost.shape)
        need = self.need.copy()
        for level in reversed(net.levels[:-1]):
            outputs = level.outputs[counted[level.outputs]]
            not_forgiven = need[net.output_item[outputs]] - (FORGIVEN - EPS)  # `whole_up` forgives the rest
            units = whole_up(not_forgiven / net.output_gain[outputs, None])
            np.maximum.at(cover, net.output_op[outputs], units)
            ops = level.ops
            cover[ops] = np.maximum.accumulate(cover[ops], axis=1)  # Y never falls
            need[net.op_item[ops]] += cover[ops]
        return cover


def _trace_lots_back(least: np.ndarray, last_setup: np.ndarray) -> np.ndarray:
    """Follow the recursion's choices back from the last period, and return the lots by operation and period."""
    cumulative = np.zeros(least.shape)
    # By operation: Y after the lot that covers period t, and the period of that lot.
    covered = least[:, -1]
    lot_period = last_setup[:, -1]
    for t in reversed(range(least.shape[1])):
        needs_earlier_lot = t < lot_period
        covered = np.where(needs_earlier_lot, least[:, t], covered)
        lot_period = np.where(needs_earlier_lot, last_setup[:, t], lot_period)
        cumulative[:, t] = covered
    return increments(cumulative)
