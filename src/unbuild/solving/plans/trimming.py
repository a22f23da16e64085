"""Trimming: lowering lots to what supply, capacity or use allows.

Each function looks at one kind of limit, and leaves the lots that it is given as they are.
"""

import numpy as np

from unbuild.solving.network.grids import increments, least_to_come, runs_of, whole_down, whole_up
from unbuild.solving.network.network import Network

_TOKEN_LOT = 1e-12
"""A lot of this size takes its setup time, and no other time to speak of."""


def trim_small_lots(net: Network, lots: np.ndarray) -> np.ndarray:
    """Drop each lot that is below its operation's least lot."""
    return np.where(lots < net.min_lot[:, None], 0, lots)


def trim_to_use(net: Network, lots: np.ndarray) -> np.ndarray:
    """Lower substitutions to what demand and builds use of the item that they stand in for."""
    limits = net.use_limits
    lots = lots.copy()
    excess = limits.load(lots) - limits.room(net)
    # The entries with a positive factor are the substitutions. The others are builds, which make room for them.
    for entry in np.flatnonzero(limits.factor > 0).tolist():
        op = limits.op[entry]
        removed = np.clip(whole_up(excess[limits.limit[entry]]), 0, lots[op])
        lots[op] -= removed
        excess[limits.limit[limits.op == op]] -= removed
    return lots


def trim_to_capacity(net: Network, lots: np.ndarray) -> np.ndarray:
    """Shrink all lots on an overloaded resource by the same share, to whole lots that fit."""
    if not len(net.route_op):
        return lots
    setup_time = net.load((lots > 0) * _TOKEN_LOT)
    time_for_units = net.available + net.overtime - setup_time
    time_of_units = np.maximum(net.load(lots) - setup_time, 1e-9)
    share_that_fits = np.maximum(time_for_units / time_of_units, 0)
    # An operation that loads several resources goes by the tightest.
    share_kept = np.ones(lots.shape)
    np.minimum.at(share_kept, net.route_op, share_that_fits[net.route_resource])
    return np.floor(lots * share_kept)


def trim_to_supply(net: Network, lots: np.ndarray, all_may_buy: bool = False) -> np.ndarray:
    """Lower each lot to what there is of its inputs, level by level in the order of flow.

    Demand that may not be lost is served first. Only builds may buy what they lack, in a period in which it is for
    sale. With `all_may_buy`, any operation may, from the first such period on, and demand that can wait gives way.
    """
    lots = lots.copy()
    first_input = runs_of(net.input_op, net.n_ops)
    n_inputs_on_order = np.bincount(net.input_op, net.on_order[net.input_item], net.n_ops)
    needs_supply = n_inputs_on_order != net.n_inputs
    must_be_met = np.where(np.isfinite(net.shortage_cost), 0, net.demand)
    is_for_sale = np.isfinite(net.purchase_cost)
    if all_may_buy:
        is_for_sale = np.cumsum(is_for_sale, axis=1) > 0
        may_wait = np.isfinite(net.backlog_cost).any(axis=1)
        must_be_met[may_wait, -1] = must_be_met[may_wait].sum(axis=1)
        must_be_met[may_wait, :-1] = 0

    for level in net.levels:
        # The level's lots are taken out, and put back one operation at a time as far as the inputs last.
        ops = level.ops[needs_supply[level.ops] & lots[level.ops].any(axis=1)]
        cumulative_lots = np.cumsum(lots[ops], axis=1)
        lots[ops] = 0
        spare = _spare_stock(net, lots, must_be_met)
        for op, wanted_so_far in zip(ops.tolist(), cumulative_lots, strict=True):
            inputs = slice(first_input[op], first_input[op + 1])
            items = net.input_item[inputs]
            quantity = net.input_quantity[inputs, None]
            may_buy = all_may_buy or net.makes_one_item[op]
            supply = np.where(may_buy & is_for_sale[items], np.inf, spare[items])
            possible_so_far = np.maximum(whole_down(supply / quantity).min(axis=0), 0)
            removed_so_far = np.maximum.accumulate(np.maximum(wanted_so_far - possible_so_far, 0))
            lots[op] = np.maximum(increments(wanted_so_far - removed_so_far), 0)
            spare[items] = least_to_come(spare[items] - quantity * np.cumsum(lots[op]))
    return lots


def _spare_stock(net: Network, lots: np.ndarray, must_be_met: np.ndarray) -> np.ndarray:
    """Return how much of each item can be taken for good by each period, beside these lots and this demand."""
    stock = np.cumsum(net.inflow(lots) - must_be_met, axis=1) - net.safety_stock[:, None]
    # Later needs of an item that can be bought are no reason to hold it back.
    stock = np.where(np.isfinite(net.purchase_cost), np.maximum.accumulate(stock, axis=1), stock)
    return least_to_come(stock)
