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
    """Each pair of a substitution and an input of a build that it may fill. All three arrays go by pair."""

    op: np.ndarray
    """The substitution."""
    substitute: np.ndarray
    """The item that the substitution takes."""
    input: np.ndarray
    """The input that it may fill."""


class UseLimits(NamedTuple):
    """The limits that keep substitutions within what is used of the item that they replace.

    An *entry* ties one operation to one limit. In each period, the sum of factor x lot over a limit's entries is at
    most the demand served if the limit `counts_demand`, and otherwise at most 0. If a build takes 2 of an item that has
    no demand, the limit is 1 x substitutions - 2 x builds <= 0.
    """

    item: np.ndarray
    """By limit: the item that is replaced."""
    counts_demand: np.ndarray
    """By limit: whether it covers all uses of the item, and not only the builds of one other item."""
    limit: np.ndarray
    """By entry: the limit that it belongs to."""
    op: np.ndarray
    """By entry: a substitution, or a build that takes the item."""
    factor: np.ndarray
    """By entry: 1 for a substitution, and for a build minus the quantity that it takes."""

    def load(self, orders: np.ndarray) -> np.ndarray:
        """Sum factor x lot, by limit and period. That is the units replaced, less the units that builds take."""
        load = np.zeros((len(self.item), orders.shape[1]))
        np.add.at(load, self.limit, self.factor[:, None] * orders[self.op])
        return load

    def room(self, data: Arrays) -> np.ndarray:
        """Find the greatest load by limit and period, if all demand is served on time.

        Firm builds are not among the solvers' lots, and so they count here.
        """
        demand = data.demand[self.item] * self.counts_demand[:, None]
        return demand - self.load(np.nan_to_num(data.firm))


class _Use(NamedTuple):
    """An item as the builds of one other item use it, or as anything does if `used_in` is `NO_ITEM`."""

    item: int
    used_in: int


def stand_ins_of(data: Arrays) -> StandIns:
    """Pair each substitution with each input of a build that it may fill."""
    substitutions = _substitutions(data)
    inputs_by_use = _inputs_by_use(data) if substitutions else {}
    ops = []
    inputs = []
    for op in substitutions:
        use = _Use(data.op_item[op], data.op_used_in[op])
        for build_input in inputs_by_use.get(use, ()):
            ops.append(op)
            inputs.append(build_input)
    op_array = np.array(ops, dtype=np.int64)
    return StandIns(op_array, data.op_substitute[op_array], np.array(inputs, dtype=np.int64))


def use_limits_of(data: Arrays) -> UseLimits:
    """Make a limit for each item that has substitutes, and one more for each `used_in` that they name."""
    substitutions_by_use = defaultdict(list)
    for op in _substitutions(data):
        # Every substitution counts in its item's overall limit. One with a `used_in` counts in a second limit too.
        for used_in in {NO_ITEM, data.op_used_in[op]}:
            substitutions_by_use[_Use(data.op_item[op], used_in)].append(op)
    inputs_by_use = _inputs_by_use(data) if substitutions_by_use else {}

    limits = []
    ops = []
    factors = []
    for limit, (use, substitutions) in enumerate(substitutions_by_use.items()):
        for op in substitutions:
            limits.append(limit)
            ops.append(op)
            factors.append(1.0)
        for build_input in inputs_by_use.get(use, ()):
            limits.append(limit)
            ops.append(data.input_op[build_input])
            factors.append(-data.input_quantity[build_input])

    uses = list(substitutions_by_use)
    return UseLimits(
        item=np.array([use.item for use in uses], dtype=np.int64),
        counts_demand=np.array([use.used_in == NO_ITEM for use in uses], dtype=bool),
        limit=np.array(limits, dtype=np.int64),
        op=np.array(ops, dtype=np.int64),
        factor=np.array(factors, dtype=float),
    )


def stages_of(data: Arrays, stand_ins: StandIns) -> np.ndarray | None:
    """Give each item a depth at which substitutes too lie above what they go into.

    There are no such depths, and the result is None, if a substitute comes out of a build that it goes into.
    """
    if not len(stand_ins.op):
        return data.depth

    # Each link goes from a giver to a receiver: a component to what is built, a parent to its child, and a substitute
    # to what is built.
    built_item = data.op_item[data.input_op]  # by input
    is_component = data.op_kind[data.input_op] == BUILD
    parent = data.op_item[data.output_op]  # by output
    is_child = (data.op_kind[data.output_op] != SUBSTITUTION) & (parent != data.output_item)
    givers = np.r_[data.input_item[is_component], parent[is_child], stand_ins.substitute]
    receivers = np.r_[built_item[is_component], data.output_item[is_child], built_item[stand_ins.input]]

    stages = depths(data.n_items, givers.tolist(), receivers.tolist())
    if stages.min() < 0:  # the links have a cycle
        return None
    return stages


def _substitutions(data: Arrays) -> list[int]:
    return np.flatnonzero(data.op_kind == SUBSTITUTION).tolist()


def _inputs_by_use(data: Arrays) -> dict[_Use, list[int]]:
    """List the inputs of builds, each under its use in the item that is built and under its use in anything."""
    inputs = defaultdict(list)
    is_of_a_build = data.op_kind[data.input_op] == BUILD
    for build_input in np.flatnonzero(is_of_a_build).tolist():
        item = data.input_item[build_input]
        built_item = data.op_item[data.input_op[build_input]]
        inputs[_Use(item, NO_ITEM)].append(build_input)
        inputs[_Use(item, built_item)].append(build_input)
    return inputs
