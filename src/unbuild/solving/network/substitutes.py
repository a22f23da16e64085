"""A substitution is an operation from one unit of the substitute to one of the item, with a limit of its own:

    substitutions of an item <= its demand served + what builds take of it,
    those with `used_in`     <= what the builds of that item take of it.

So the substitute never gets into the item's stock. Where units are followed through the network, it is simply one more
way to fill an input of a build: a *stand-in*.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.operations import BUILD, NO_ITEM, SUBSTITUTION
from unbuild.model.structure import depths


class StandIns(NamedTuple):
    """Each pair of a substitution and an input of a build that it may fill."""

    op: np.ndarray
    substitute: np.ndarray
    input: np.ndarray


class UseLimits(NamedTuple):
    """For each limit, the sum of factor x lot over its entries is at most 0, or the demand served where that counts."""

    item: np.ndarray
    counts_demand: np.ndarray
    # by entry
    limit: np.ndarray
    op: np.ndarray
    factor: np.ndarray

    def load(self, orders: np.ndarray) -> np.ndarray:
        load = np.zeros((len(self.item), orders.shape[1]))
        np.add.at(load, self.limit, self.factor[:, None] * orders[self.op])
        return load

    def room(self, data: Arrays) -> np.ndarray:
        """If all demand is served on time. Firm builds are no lots of the solvers', and so count here."""
        return data.demand[self.item] * self.counts_demand[:, None] - self.load(np.nan_to_num(data.firm))


def stand_ins_of(data: Arrays) -> StandIns:
    ops = np.flatnonzero(data.op_kind == SUBSTITUTION).tolist()
    inputs = _build_inputs(data) if ops else {}
    pairs = [(op, row) for op in ops for row in inputs.get((data.op_item[op], data.op_used_in[op]), ())]
    op, row = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return StandIns(op, data.op_substitute[op], row)


def use_limits_of(data: Arrays) -> UseLimits:
    limited = defaultdict(list)
    for op in np.flatnonzero(data.op_kind == SUBSTITUTION).tolist():
        for used_in in {NO_ITEM, data.op_used_in[op]}:
            limited[data.op_item[op], used_in].append(op)
    inputs = _build_inputs(data) if limited else {}
    entries = []
    for limit, (key, ops) in enumerate(limited.items()):
        entries += [(limit, op, 1.0) for op in ops]
        entries += [(limit, data.input_op[row], -data.input_quantity[row]) for row in inputs.get(key, ())]
    item, used_ins = np.array(list(limited), dtype=np.int64).reshape(-1, 2).T
    limits, op_of_entry, factor = np.array(entries).reshape(-1, 3).T
    return UseLimits(item, used_ins == NO_ITEM, limits.astype(np.int64), op_of_entry.astype(np.int64), factor)


def stages_of(data: Arrays, stand_ins: StandIns) -> np.ndarray | None:
    """Depths at which substitutes too lie above what they go into. None if one comes out of such a build."""
    if not len(stand_ins.op):
        return data.depth
    inputs = data.op_kind[data.input_op] == BUILD
    outputs = (data.op_kind != SUBSTITUTION)[data.output_op] & (data.op_item[data.output_op] != data.output_item)
    givers = np.r_[data.input_item[inputs], data.op_item[data.output_op[outputs]], stand_ins.substitute]
    built = data.op_item[data.input_op]
    receivers = np.r_[built[inputs], data.output_item[outputs], built[stand_ins.input]]
    stages = depths(data.n_items, givers.tolist(), receivers.tolist())
    return stages if stages.min() >= 0 else None


def _build_inputs(data: Arrays) -> dict[tuple[int, int], list[int]]:
    """By the item taken and the item built; and with `NO_ITEM` for the latter, of all builds."""
    inputs = defaultdict(list)
    for row in np.flatnonzero(data.op_kind[data.input_op] == BUILD).tolist():
        for built in (NO_ITEM, data.op_item[data.input_op[row]]):
            inputs[data.input_item[row], built].append(row)
    return inputs
