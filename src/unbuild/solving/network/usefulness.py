"""The most units of an item, and of a lot, that can have a reason to exist.

Trace a plan's units first in, first out. A unit has a reason if it or a descendant serves demand or safety stock,
fills a least lot, or makes up the rest of a block (see `_Blocks`). A bought block without a reason can be taken out
with all its descendants. That violates no rule, and adds no cost unless the chain of operations from buying the block
to being rid of it shows a profit. A chain that does show a profit passes an operation or a store with a limit, and
all that such operations and stores can take then counts as a reason.

A unit of a build is taken out by leaving its inputs unused. Where that could cost more than it
saves, all that supply allows of the operation counts as a reason.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .grids import remaining, shift_rows, whole_up
from .network import Network
from .structure import Level

LARGEST_BLOCK = 10**6
"""A larger block bounds nothing that a solver could use, and counts as infinite."""

_GAIN_NOISE = 1e-13
"""A gain that is relatively this near to a simple fraction is meant as that fraction."""

_OTHER_FLOWS = 3
"""Besides its operations, an item has the flows of supply, demand and disposal."""


class Useful(NamedTuple):
    """The most units that can have a reason to exist."""

    items: np.ndarray
    """By item and period: the units from that period to the last."""
    lots: np.ndarray
    """By operation and period: the units of that one lot."""


class _Blocks(NamedTuple):
    """The fewest units of each item and operation that leave only whole lots below them when they are taken out.

    With a gain of 0.7 into a subassembly it is 10: opening a few more than needed can pay, if it lets the last
    0.7 of a costly subassembly be opened too.
    """

    items: np.ndarray
    ops: np.ndarray


def useful_quantities(net: Network, profitable: bool, needing_no_reason: np.ndarray) -> Useful:
    """Count the units that can have a reason to exist, level by level against the flow.

    `profitable` tells whether some chain of operations shows a profit. `needing_no_reason` has, for each operation, a
    number of units that count as useful in any case.
    """
    periods_left = np.arange(net.n_periods, 0, -1)
    blocks = _find_blocks(net)
    useful = _useful_without_operations(net, blocks, profitable)  # by item, and from each period to the last
    lots = np.repeat(needing_no_reason[:, None], net.n_periods, axis=1)
    totals = lots.copy()  # by operation and period: all its lots from that period to the last

    for level in reversed(net.levels):
        outputs = level.outputs
        on_arrival = shift_rows(useful[net.output_item[outputs]], -net.output_lead[outputs])
        needed = on_arrival / net.output_gain[outputs, None]
        # One lot need cover only its neediest output. Over all lots, each output may be the reason for other units.
        np.maximum.at(lots, net.output_op[outputs], whole_up(needed))
        np.add.at(totals, net.output_op[outputs], needed)

        # Each lot may also have to fill a least lot, and the rest of a block.
        ops = level.ops
        lots[ops] = np.maximum(lots[ops], net.min_lot[ops, None]) + blocks.ops[ops, None] - 1
        totals[ops] += (net.min_lot + blocks.ops)[ops, None] * periods_left

        ceiling = net.lot_ceiling[ops]
        if profitable:
            finite_ceiling = np.where(np.isfinite(ceiling), ceiling, 0)
            lots[ops] = np.maximum(lots[ops], finite_ceiling)
            totals[ops] += remaining(finite_ceiling)
        possible_lots = np.minimum(lots[ops], ceiling)
        totals[ops] = np.minimum(totals[ops], remaining(possible_lots))

        _add_what_lots_take(net, level, totals, useful)
    return Useful(whole_up(useful), lots)


def _useful_without_operations(net: Network, blocks: _Blocks, profitable: bool) -> np.ndarray:
    """Count the units, by item and from each period on, whose reason is not that a teardown or a build takes them."""
    periods_left = np.arange(net.n_periods, 0, -1)
    wanted = _wanted_for_itself(net)
    useful = wanted + _units_in_shared_blocks(net, blocks.items)[:, None] * periods_left
    replaced_items = net.op_item[net.substitutes]
    np.add.at(useful, net.op_substitute[net.substitutes], wanted[replaced_items])
    if profitable:
        finite_room = np.where(np.isfinite(net.max_stock), net.max_stock, 0)
        useful += finite_room[:, None] * periods_left
    return useful


def _add_what_lots_take(net: Network, level: Level, totals: np.ndarray, useful: np.ndarray) -> None:
    """Add to `useful` all that a level's operations can take, of their inputs and of the substitutes for those."""
    inputs = level.inputs
    taken = net.input_quantity[inputs, None] * totals[net.input_op[inputs]]
    np.add.at(useful, net.input_item[inputs], taken)

    stand_ins = net.stand_ins_for(inputs)
    replaceable = inputs[stand_ins.input]
    builds = net.input_op[replaceable]
    firm_lots = remaining(np.nan_to_num(net.firm[builds]))
    replaced = net.input_quantity[replaceable, None] * (totals[builds] + firm_lots)
    np.add.at(useful, stand_ins.substitute, replaced)


def _wanted_for_itself(net: Network) -> np.ndarray:
    """Sum the demand, what firm lots take and the safety stock, by item and from each period on."""
    may_wait = np.isfinite(net.backlog_cost).any(axis=1, keepdims=True)
    all_demand = net.demand.sum(axis=1, keepdims=True)
    demand = np.where(may_wait, all_demand, remaining(net.demand))
    taken_by_firm_lots = remaining(np.maximum(-net.returns, 0))
    # A safety stock that may be used up at a penalty can be filled again in every period.
    times_filled = net.n_periods if net.limit_penalty else 1
    return demand + taken_by_firm_lots + net.safety_stock[:, None] * times_filled


def _units_in_shared_blocks(net: Network, item_block: np.ndarray) -> np.ndarray:
    """Count, for each item, the units in a period that can be in blocks which two flows share.

    Where flows are not all whole, a block can be shared by two of them, and so cannot be taken out by itself.
    That happens at most once where one flow ends and the next begins, so once for each flow of the item in a period.
    """
    is_fraction = (net.supply % 1 != 0) | (net.demand % 1 != 0)
    has_fractions = is_fraction.any(axis=1) | (item_block > 1)
    has_fractions[net.output_item[net.output_gain % 1 != 0]] = True
    has_fractions[net.input_item[net.input_quantity % 1 != 0]] = True
    n_uses = np.bincount(net.input_item, minlength=net.n_items)
    n_flows = net.n_sources + n_uses + _OTHER_FLOWS
    return np.where(has_fractions & net.is_input, item_block * n_flows, 0)


def _find_blocks(net: Network) -> _Blocks:
    """Find the blocks, level by level against the flow. Each is the least common multiple of those below it."""
    is_opened = np.bincount(net.input_item, weights=net.opens[net.input_op], minlength=net.n_items) > 0
    is_subassembly = is_opened[net.output_item]  # by output
    if not (net.output_gain[is_subassembly] % 1).any():
        return _Blocks(np.ones(net.n_items), np.ones(net.n_ops))

    item_block = [1] * net.n_items
    op_block = [1] * net.n_ops
    for level in reversed(net.levels):
        for output in level.outputs[is_subassembly[level.outputs]].tolist():
            op = net.output_op[output]
            block_below = item_block[net.output_item[output]]
            block = _fewest_units_for(block_below, float(net.output_gain[output]))
            op_block[op] = _common_block(op_block[op], block)
        ops = net.input_op[level.inputs].tolist()
        items = net.input_item[level.inputs].tolist()
        for op, item in zip(ops, items, strict=True):
            if net.opens[op]:
                item_block[item] = _common_block(item_block[item], op_block[op])
    return _Blocks(_infinite_if_too_large(item_block), _infinite_if_too_large(op_block))


def _fewest_units_for(block: int, gain: float) -> int:
    """Find the fewest units of a lot whose output, at this gain, is a multiple of the block."""
    fraction = Fraction(gain).limit_denominator(LARGEST_BLOCK)
    if block >= LARGEST_BLOCK or not math.isclose(fraction, gain, rel_tol=_GAIN_NOISE):
        return LARGEST_BLOCK
    return (fraction / block).denominator


def _common_block(one: int, other: int) -> int:
    return min(math.lcm(one, other), LARGEST_BLOCK)


def _infinite_if_too_large(blocks: list[int]) -> np.ndarray:
    sizes = np.array(blocks)
    return np.where(sizes < LARGEST_BLOCK, sizes, np.inf)
