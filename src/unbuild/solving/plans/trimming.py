"""Trimming: lowering lots to what supply, capacity or use allows.

Each function looks at one kind of limit. It takes lots by operation and period, and returns the lowered lots without
changing the array that it was given.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from unbuild.solving.network.grids import increments, least_to_come, runs_of, whole_down, whole_up
from unbuild.solving.network.network import Network

_TOKEN_LOT = 1e-12
"""A lot of this size takes its setup time, and no other time to speak of."""

_LEAST_TIME = 1e-9
"""The time that units need counts as at least this, since the time left is divided by it."""


def trim_small_lots(net: Network, lots: np.ndarray) -> np.ndarray:
    """Drop each lot that is below its operation's least lot."""
    return np.where(lots < net.min_lot[:, None], 0, lots)


def trim_to_use(net: Network, lots: np.ndarray) -> np.ndarray:
    """Lower substitutions to what demand and builds use of the item that they stand in for.

    If 10 units of an item are replaced in a period in which only 7 are used, the substitution is lowered by 3.
    """
    limits = net.use_limits
    lots = lots.copy()
    excess = limits.load(lots) - limits.room(net)  # by limit and period: the units replaced beyond those used
    # An entry ties one operation to one limit. Its factor is 1 for a substitution, and negative for a build.
    substitution_entries = np.flatnonzero(limits.factor > 0)
    for entry in substitution_entries.tolist():
        op = limits.op[entry]
        limit = limits.limit[entry]
        removed = np.clip(whole_up(excess[limit]), 0, lots[op])
        lots[op] -= removed
        # A substitution that is confined to one item's builds counts in two limits, and lowering it relieves both.
        limits_of_op = limits.limit[limits.op == op]
        excess[limits_of_op] -= removed
    return lots


def trim_to_capacity(net: Network, lots: np.ndarray) -> np.ndarray:
    """Shrink all lots on an overloaded resource by about the same share, to whole lots that fit."""
    if not len(net.route_op):
        return lots
    # These four go by resource and period.
    setup_time = net.load((lots > 0) * _TOKEN_LOT)
    time_left_after_setups = net.available + net.overtime - setup_time
    time_needed_by_units = np.maximum(net.load(lots) - setup_time, _LEAST_TIME)
    share_that_fits = np.maximum(time_left_after_setups / time_needed_by_units, 0)
    # An operation that loads several resources goes by the tightest.
    share_kept = np.ones(lots.shape)
    np.minimum.at(share_kept, net.route_op, share_that_fits[net.route_resource])
    shrunk = np.floor(lots * share_kept)
    return shrunk + _units_that_still_fit(net, shrunk, wants_one=(shrunk > 0) & (shrunk + 1 <= lots))


def _units_that_still_fit(net: Network, lots: np.ndarray, wants_one: np.ndarray) -> np.ndarray:
    """Return a mask of the lots that get one more unit, the quickest first, in the time that is left."""
    routes = np.lexsort((net.unit_time, net.route_resource))
    ops = net.route_op[routes]
    resources = net.route_resource[routes]
    time_wanted = net.unit_time[routes, None] * wants_one[ops]  # by route and period
    time_so_far = np.cumsum(time_wanted, axis=0)
    time_of_earlier_resources = (time_so_far - time_wanted)[np.searchsorted(resources, resources)]
    time_left = net.available + net.overtime - net.load(lots)

    gets_one = wants_one.copy()
    np.logical_and.at(gets_one, ops, time_so_far - time_of_earlier_resources <= time_left[resources])
    return gets_one


def trim_to_supply(net: Network, lots: np.ndarray, all_may_buy: bool = False) -> np.ndarray:
    """Lower each lot to what there is of its inputs, level by level in the order of flow.

    Demand that may not be lost is served first. Only builds and substitutions may buy an input that they lack, and only
    in a period in which it is for sale. With `all_may_buy`, any operation may buy, from the first period in which
    the input is for sale, and the lots come before demand that can wait.
    """
    lots = lots.copy()
    # An operation is never trimmed if all its inputs can be had in any quantity.
    is_unlimited = net.on_order[net.input_item]  # by input
    n_unlimited_inputs = np.bincount(net.input_op, weights=is_unlimited, minlength=net.n_ops)
    needs_supply = n_unlimited_inputs != net.n_inputs
    must_be_met = np.where(np.isfinite(net.shortage_cost), 0, net.demand)
    is_for_sale = np.isfinite(net.purchase_cost)
    if all_may_buy:
        is_for_sale = np.cumsum(is_for_sale, axis=1) > 0
        # Demand that can wait must still be met by the end, so all of it falls due in the last period.
        may_wait = np.isfinite(net.backlog_cost).any(axis=1)
        must_be_met[may_wait, -1] = must_be_met[may_wait].sum(axis=1)
        must_be_met[may_wait, :-1] = 0

    may_buy = all_may_buy | net.makes_one_item | net.substitutes  # by operation

    for turn in _turns_in_the_order_of_flow(net):
        # The turn's lots are taken out, and put back in the order of the operations as far as the inputs last.
        ops = turn[needs_supply[turn] & lots[turn].any(axis=1)]
        if not len(ops):
            continue
        wanted = lots.copy()
        lots[ops] = 0
        # Throughout, spare[item, t] is what further lots may take in all up to period t, leaving no later period short.
        spare = _spare_stock(net, lots, must_be_met)
        for inputs in _inputs_in_rounds(net, ops):
            takers = net.input_op[inputs]
            items = net.input_item[inputs]
            quantity = net.input_quantity[inputs, None]
            round_ops, first_inputs = np.unique(takers, return_index=True)
            supply = np.where(may_buy[takers, None] & is_for_sale[items], np.inf, spare[items])  # by input and period
            by_scarcest_input = np.minimum.reduceat(whole_down(supply / quantity), first_inputs)
            possible_so_far = np.maximum(by_scarcest_input, 0)
            lots[round_ops] = _lots_within(np.cumsum(wanted[round_ops], axis=1), possible_so_far)
            taken_so_far = quantity * np.cumsum(lots[takers], axis=1)
            purchase_cost = np.where(may_buy[takers, None], net.purchase_cost[items], np.inf)
            spare[items] = _spare_of(spare[items] - taken_so_far, purchase_cost)
    return lots


def _turns_in_the_order_of_flow(net: Network) -> Iterator[np.ndarray]:
    """Yield the operations of each level, and before them the substitutions that take the level's items."""
    substitutions = np.flatnonzero(net.substitutes)
    for level in net.levels:
        yield substitutions[np.isin(net.op_substitute[substitutions], level.items)]
        yield level.ops


def _inputs_in_rounds(net: Network, ops: np.ndarray) -> list[np.ndarray]:
    """Sort the inputs of these operations into rounds. The operations of a round share no item, so they go at once.

    An operation comes in a later round than each one before it that takes one of its items.
    """
    first_input = runs_of(net.input_op, net.n_ops).tolist()
    input_items = net.input_item.tolist()
    first_free_round = [0] * net.n_items
    rounds: dict[int, list[int]] = defaultdict(list)
    for op in ops.tolist():
        inputs = range(first_input[op], first_input[op + 1])
        items = input_items[inputs.start : inputs.stop]
        number = max(first_free_round[item] for item in items)
        rounds[number].extend(inputs)
        for item in items:
            first_free_round[item] = number + 1
    return [np.array(rounds[number]) for number in range(len(rounds))]


def _lots_within(wanted_so_far: np.ndarray, possible_so_far: np.ndarray) -> np.ndarray:
    """Lower each operation's lots so that their running total stays within what is possible. Both are cumulative.

    Units that are taken off a lot are dropped, and not made up later. If the lots 5, 0, 5 are wanted and the totals
    3, 3, 10 are possible, the result is 3, 0, 5.
    """
    excess_so_far = np.maximum(wanted_so_far - possible_so_far, 0)
    removed_so_far = np.maximum.accumulate(excess_so_far, axis=1)
    return np.maximum(increments(wanted_so_far - removed_so_far), 0)


def _spare_stock(net: Network, lots: np.ndarray, must_be_met: np.ndarray) -> np.ndarray:
    """Return how much of each item can be taken for good by each period, beside these lots and this demand."""
    stock = np.cumsum(net.inflow(lots) - must_be_met, axis=1) - net.safety_stock[:, None]
    return _spare_of(stock, net.purchase_cost)


def _spare_of(stock: np.ndarray, purchase_cost: np.ndarray) -> np.ndarray:
    """Return the least stock from each period on. A stock of 8, 3, 6 can spare 3, 3, 6."""
    # Later needs of an item that can be bought are no reason to hold it back, so its stock counts as never falling.
    stock = np.where(np.isfinite(purchase_cost), np.maximum.accumulate(stock, axis=1), stock)
    return least_to_come(stock)
