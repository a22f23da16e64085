"""How the items of a network hang together: in levels along the flow, and in groups that share nothing."""

from typing import NamedTuple

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.operations import SUBSTITUTION

from .substitutes import StandIns


class Level(NamedTuple):
    """The items of one stage, and the operations whose deepest input is among them.

    An item's *stage* is its depth in the flow, so a teardown or a build gives to later stages than it takes from.

    Substitutions are in no level. They count as `Network.stand_ins` of the builds that they go into.
    """

    items: np.ndarray
    ops: np.ndarray
    inputs: np.ndarray
    """The inputs of those operations, as positions in the network's arrays by input."""
    outputs: np.ndarray
    """Their outputs, as positions in the network's arrays by output."""


def find_levels(data: Arrays, stages: np.ndarray | None, stand_ins: StandIns) -> list[Level]:
    """Sort the items and operations into levels, in the order of flow.

    `stages` is the result of `stages_of`. Where that is None, the substitutes are left out of account.
    """
    item_stage = data.depth if stages is None else stages

    op_stage = np.full(data.n_ops, -1)  # it stays -1 for an operation without an input
    np.maximum.at(op_stage, data.input_op, item_stage[data.input_item])
    if len(stand_ins.op) and stages is not None:
        builds = data.input_op[stand_ins.input]
        np.maximum.at(op_stage, builds, item_stage[stand_ins.substitute])

    first_stage = op_stage.min(initial=0)
    past_last_stage = item_stage.max() + 1
    op_stage[data.op_kind == SUBSTITUTION] = past_last_stage  # which puts them in no level
    input_stage = op_stage[data.input_op]
    output_stage = op_stage[data.output_op]

    return [
        Level(
            items=(item_stage == stage).nonzero()[0],
            ops=(op_stage == stage).nonzero()[0],
            inputs=(input_stage == stage).nonzero()[0],
            outputs=(output_stage == stage).nonzero()[0],
        )
        for stage in range(first_stage, past_last_stage)
    ]


def find_groups(data: Arrays) -> np.ndarray:
    """Give each item a number from 0 on, which is the same for items that operations or resources tie together.

    This is the union-find algorithm, on a node for each item and then one for each resource.
    """
    n_nodes = data.n_items + len(data.available)
    leader = list(range(n_nodes))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    # An operation ties the item that it is named after to its inputs, its outputs and its resources.
    ops = np.concatenate([data.input_op, data.output_op, data.route_op])
    resource_nodes = data.n_items + data.route_resource
    tied_nodes = np.concatenate([data.input_item, data.output_item, resource_nodes])
    for item, node in zip(data.op_item[ops].tolist(), tied_nodes.tolist(), strict=True):
        leader[find(node)] = find(item)

    leaders = [find(item) for item in range(data.n_items)]
    _, groups = np.unique(leaders, return_inverse=True)
    return groups
