"""The most units of an item, and of a lot, that can have a reason to exist.

Trace a plan's units first in, first out. A unit has a reason if it or a descendant serves demand or safety stock,
fills a least lot, or makes up the rest of a block (see `_blocks`). A bought block without one can be taken out with
all its descendants, which breaks no rule and, as no such chain shows a profit, adds no cost. Where some chain does, it
passes a limited operation or store, and all that those can take counts as a reason.

A unit of an operation with several inputs is taken out by leaving those unused. Where that could cost more than it
saves, all that supply allows of the operation counts as a reason.
"""

import math
from fractions import Fraction

import numpy as np

from .grids import remaining, shifted, whole_up
from .network import Network

LARGEST_BLOCK = 10**6  # a larger one bounds nothing that a solver could use


def useful_quantities(net: Network, profitable: bool, unprompted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each item from each period on, and of each lot. `unprompted` units of each operation need no other reason."""
    periods_left, ceiling = np.arange(net.n_periods, 0, -1), net.lot_ceiling
    item_block, op_block = _blocks(net)
    wanted = _wanted_for_itself(net)
    useful = wanted + _handovers(net, item_block)[:, None] * periods_left
    np.add.at(useful, net.op_substitute[net.substitutes], wanted[net.op_item[net.substitutes]])
    lots = np.repeat(unprompted[:, None], net.n_periods, axis=1)
    totals = lots.copy()
    if profitable:
        useful += np.where(np.isfinite(net.max_stock), net.max_stock, 0)[:, None] * periods_left
    for _, ops, inputs, outputs in reversed(net.levels):
        on_arrival = shifted(useful[net.output_item[outputs]], -net.output_lead[outputs])
        needed = on_arrival / net.output_gain[outputs, None]
        np.maximum.at(lots, net.output_op[outputs], whole_up(needed))
        np.add.at(totals, net.output_op[outputs], needed)
        lots[ops] = np.maximum(lots[ops], net.min_lot[ops, None]) + op_block[ops, None] - 1
        totals[ops] += (net.min_lot + op_block)[ops, None] * periods_left
        if profitable:
            limited = np.where(np.isfinite(ceiling[ops]), ceiling[ops], 0)
            lots[ops] = np.maximum(lots[ops], limited)
            totals[ops] += remaining(limited)
        totals[ops] = np.minimum(totals[ops], remaining(np.minimum(lots[ops], ceiling[ops])))
        np.add.at(useful, net.input_item[inputs], net.input_quantity[inputs, None] * totals[net.input_op[inputs]])
        stand_ins = net.stand_ins_for(inputs)
        builds, quantity = net.input_op[inputs[stand_ins.input]], net.input_quantity[inputs[stand_ins.input], None]
        np.add.at(
            useful, stand_ins.substitute, quantity * (totals[builds] + remaining(np.nan_to_num(net.firm[builds])))
        )
    return whole_up(useful), lots


def _wanted_for_itself(net: Network) -> np.ndarray:
    may_wait = np.isfinite(net.backlog_cost).any(axis=1, keepdims=True)
    demand = np.where(may_wait, net.demand.sum(axis=1, keepdims=True), remaining(net.demand))
    committed = remaining(np.maximum(-net.returns, 0))
    times_filled = net.n_periods if net.limit_penalty else 1
    return demand + committed + net.safety_stock[:, None] * times_filled


def _handovers(net: Network, item_block: np.ndarray) -> np.ndarray:
    """Where flows are not all whole, a block can be shared by two of them, and so cannot be taken out by itself.

    That happens at most once where one flow ends and the next begins, so once for each flow of the item in a period.
    """
    n_uses = np.bincount(net.input_item, minlength=net.n_items)
    fractional = ((net.supply % 1 != 0) | (net.demand % 1 != 0)).any(axis=1) | (item_block > 1)
    fractional[net.output_item[net.output_gain % 1 != 0]] = True
    fractional[net.input_item[net.input_quantity % 1 != 0]] = True
    other_flows = 3  # supply, demand and disposal
    return np.where(fractional & net.is_input, item_block * (net.n_sources + n_uses + other_flows), 0)


def _blocks(net: Network) -> tuple[np.ndarray, np.ndarray]:
    """The fewest units of each item and operation that leave only whole lots below them when taken out.

    With a gain of 0.7 into a subassembly it is 10: opening a few more than needed can pay, if it lets the last
    0.7 of a costly subassembly be opened too.
    """
    items, ops = [1] * net.n_items, [1] * net.n_ops
    is_opened = np.bincount(net.input_item, net.opens[net.input_op], net.n_items) > 0
    if (net.output_gain % 1)[is_opened[net.output_item]].any():
        for _, _, inputs, outputs in reversed(net.levels):
            for output in outputs[is_opened[net.output_item[outputs]]].tolist():
                op, below = net.output_op[output], items[net.output_item[output]]
                ops[op] = min(math.lcm(ops[op], _block_for(float(net.output_gain[output]), below)), LARGEST_BLOCK)
            for op, item in zip(net.input_op[inputs].tolist(), net.input_item[inputs].tolist(), strict=True):
                items[item] = min(math.lcm(items[item], ops[op] if net.opens[op] else 1), LARGEST_BLOCK)
    item_block, op_block = (np.where(np.array(sizes) < LARGEST_BLOCK, sizes, np.inf) for sizes in (items, ops))
    return item_block, op_block


def _block_for(gain: float, below: int) -> int:
    """The fewest units whose output is a multiple of `below`."""
    ratio = Fraction(gain).limit_denominator(LARGEST_BLOCK)
    exact = below < LARGEST_BLOCK and math.isclose(ratio, gain, rel_tol=1e-13)
    return (ratio / below).denominator if exact else LARGEST_BLOCK
