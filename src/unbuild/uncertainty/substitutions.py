"""The substitutions of one period, in each future of a batch."""

import numpy as np

from unbuild.model.operations import NO_ITEM
from unbuild.solving.network.grids import FORGIVEN, whole_down, whole_up
from unbuild.solving.network.network import Network


class Substitutions:
    """Makes and undoes substitutions, by changing the simulator's `stock` and `lots` in place.

    Both arrays run by item or operation, and then by future. `planned` has the plan's lots for the period, and
    `buyable` the units of each item that the plan buys in it.

    A substitution turns a unit of the substitute into a unit of the item. The network's `use_limits` keep that within
    what builds and demand use of the item. Each limit has an *entry* for each operation that counts towards it, whose
    `factor` is 1 for a substitution, and negative for a build that takes the item.
    """

    def __init__(
        self,
        net: Network,
        stock: np.ndarray,
        lots: np.ndarray,
        planned: np.ndarray,
        buyable: np.ndarray,
    ) -> None:
        self._net = net
        self._stock = stock
        self._lots = lots
        self._buyable = buyable
        planned_ops = np.flatnonzero(net.substitutes & (planned[:, 0] > 0))
        self._pending = {op: planned[op] for op in planned_ops.tolist()}

    def make_planned(self, ops: np.ndarray) -> None:
        """Make the planned substitutions among `ops` that are not made yet, each as far as its substitute lasts."""
        for op in ops.tolist():
            if op not in self._pending:
                continue
            planned = self._pending.pop(op)
            substitute = self._net.op_substitute[op]
            on_hand = self._genuine_stock(substitute) + self._buyable[substitute]
            self._substitute(op, np.clip(whole_down(on_hand + FORGIVEN), 0, planned))

    def undo_unused(self, demand: np.ndarray) -> None:
        """Give back the substitutes that neither the builds nor this demand use."""
        limits = self._net.use_limits
        is_substitution = limits.factor > 0
        for entry in np.flatnonzero(is_substitution):
            op = limits.op[entry]
            item = self._net.op_item[op]
            unused = -self._room(limits.limit[entry], demand)
            on_hand = self._stock[item] + self._buyable[item]
            returnable = np.minimum(self._lots[op], whole_down(on_hand))
            units = np.minimum(whole_up(unused), returnable).clip(0)
            self._substitute(op, -units)

    def cover_shortfalls(self, t: int, served: np.ndarray, spare: np.ndarray) -> None:
        """Give `spare` units of a substitute to demand that is short, where that is cheaper than buying or losing it.

        `served` is the demand that is to be served in this period. The units that are used are taken out of `spare`.
        """
        net = self._net
        limits = net.use_limits
        is_substitution = limits.factor > 0
        may_serve_demand = limits.counts_demand[limits.limit] & (net.op_used_in[limits.op] == NO_ITEM)
        for entry in np.flatnonzero(is_substitution & may_serve_demand):
            op = limits.op[entry]
            item = net.op_item[op]
            substitute = net.op_substitute[op]
            other_remedy = min(net.purchase_cost[item, t], net.shortage_cost[item, t])
            if net.operation_cost[op, t] >= other_remedy:
                continue
            room = self._room(limits.limit[entry], served)
            allowed = whole_down(np.minimum(spare[substitute], room))
            short = whole_up(-self._stock[item] - FORGIVEN)
            units = np.minimum(short, allowed).clip(0)
            spare[substitute] -= units
            self._substitute(op, units)

    def _genuine_stock(self, item: int) -> np.ndarray:
        """Return an item's stock without the substitutes that stand in for it, since those are not passed on."""
        net = self._net
        received = self._lots[net.substitutes & (net.op_item == item)].sum(axis=0)
        is_build = ~net.opens & ~net.substitutes
        inputs = (net.input_item == item) & is_build[net.input_op]
        built_in = net.input_quantity[inputs] @ self._lots[net.input_op[inputs]]
        return self._stock[item] - np.maximum(received - built_in, 0)

    def _room(self, limit: int, demand: np.ndarray) -> np.ndarray:
        """Return how many more substitutes one of the `UseLimits` allows. It is negative if there are too many."""
        limits = self._net.use_limits
        entries = limits.limit == limit
        allowed = demand[limits.item[limit]] * limits.counts_demand[limit]
        used = limits.factor[entries] @ self._lots[limits.op[entries]]
        return allowed - used

    def _substitute(self, op: int, units: np.ndarray) -> None:
        """Move units from the substitute's stock to the item's, or back if they are negative."""
        self._lots[op] += units
        self._stock[self._net.op_item[op]] += units
        self._stock[self._net.op_substitute[op]] -= units
