"""Substitutions in one period of a batch of futures."""

import numpy as np

from unbuild.solving.network.grids import FORGIVEN, whole_down, whole_up
from unbuild.solving.network.network import Network


class StandingIn:
    """Changes `stock` and `lots` in place. Both run by item or operation, and then by future."""

    def __init__(
        self, net: Network, stock: np.ndarray, lots: np.ndarray, planned: np.ndarray, buyable: np.ndarray
    ) -> None:
        self.net, self.stock, self.lots, self._buyable = net, stock, lots, buyable
        self._waiting = {op: planned[op] for op in np.flatnonzero(net.substitutes & (planned[:, 0] > 0)).tolist()}

    def as_planned(self, ops: np.ndarray) -> None:
        """Each is cut to the substitute that is on hand, and is done only once."""
        for op in ops.tolist():
            if op in self._waiting:
                there = self._own(substitute := self.net.op_substitute[op]) + self._buyable[substitute]
                self._move(op, np.clip(whole_down(there + FORGIVEN), 0, self._waiting.pop(op)))

    def give_back(self, wanted: np.ndarray) -> None:
        """What neither the builds nor the `wanted` demand have used goes back."""
        net, limits = self.net, self.net.use_limits
        for limit, op in zip(limits.limit[limits.factor > 0], limits.op[limits.factor > 0], strict=True):
            unused = -self._room(limit, wanted)
            there = self.stock[net.op_item[op]] + self._buyable[net.op_item[op]]
            self._move(op, -np.minimum(whole_up(unused), np.minimum(self.lots[op], whole_down(there))).clip(0))

    def cover(self, t: int, served: np.ndarray, spare: np.ndarray) -> None:
        """Demand that is short gets `spare` units of a substitute, if that is its cheapest remedy."""
        net, limits = self.net, self.net.use_limits
        anywhere = (limits.factor > 0) & limits.counts_demand[limits.limit] & (net.op_used_in[limits.op] < 0)
        for limit, op in zip(limits.limit[anywhere], limits.op[anywhere], strict=True):
            item, substitute = net.op_item[op], net.op_substitute[op]
            if net.operation_cost[op, t] < min(net.purchase_cost[item, t], net.shortage_cost[item, t]):
                most = whole_down(np.minimum(spare[substitute], self._room(limit, served)))
                units = np.minimum(whole_up(-self.stock[item] - FORGIVEN), most).clip(0)
                spare[substitute] -= units
                self._move(op, units)

    def _own(self, item: int) -> np.ndarray:
        """Its stock without the substitutes that stand in for it, as those are not passed on."""
        received = self.lots[self.net.substitutes & (self.net.op_item == item)].sum(axis=0)
        built_in = (
            (self.net.input_item == item)
            & ~self.net.opens[self.net.input_op]
            & ~self.net.substitutes[self.net.input_op]
        )
        used = self.net.input_quantity[built_in] @ self.lots[self.net.input_op[built_in]]
        return self.stock[item] - np.maximum(received - used, 0)

    def _room(self, limit: int, demand: np.ndarray) -> np.ndarray:
        limits = self.net.use_limits
        own = limits.limit == limit
        return demand[limits.item[limit]] * limits.counts_demand[limit] - limits.factor[own] @ self.lots[limits.op[own]]

    def _move(self, op: int, units: np.ndarray) -> None:
        self.lots[op] += units
        self.stock[self.net.op_item[op]] += units
        self.stock[self.net.op_substitute[op]] -= units
