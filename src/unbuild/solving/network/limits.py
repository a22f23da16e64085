"""How large lots and purchases need ever be. These are the big-M's of the setups, so they must not be too small.

Demand alone does not bound a lot: opening a surplus can be cheaper than keeping it. But nothing need be *bought*
beyond what can be useful, and no more can be than the cost of a known plan pays for. So what enters the network is
bounded first, and all supply is then passed through the operations:

    a purchase, offer or build <= what is useful (see `usefulness`),
    margin x quantity <= known cost - least cost (see `surplus`),
    quantity x lots so far <= all that an input has received, less the demand that it must meet.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unbuild.model.operations import BUILD

from .grids import least_to_come, remaining, shift_rows, whole_down
from .network import Network
from .surplus import margins_of, pays_without_demand, surplus_costs
from .usefulness import useful_quantities

_RELATIVE_BUDGET_ROOM = 1e-9
"""A budget is raised by this share, so that rounding error cannot make it too tight."""

_ABSOLUTE_BUDGET_ROOM = 1e-6
"""A budget is also raised by this amount, for the same reason."""

_LEAST_MARGIN = 1e-9
"""A smaller margin may be rounding error, and limits nothing."""

_RELATIVE_NEAR_MISS = 1e-6
"""Supply that falls short by no more than this share of the demand is left for a solver to judge."""

_ABSOLUTE_NEAR_MISS = 1e-3
"""Supply may fall short by this many units more, and still be left for a solver to judge."""


class Limits(NamedTuple):
    """Bounds that at least one optimal plan keeps all at once. They can be infinite."""

    lots: np.ndarray
    """By operation and period: that period's lot."""
    lots_so_far: np.ndarray
    """By operation and period: the sum of its lots up to that period."""
    purchases: np.ndarray
    """By item and period: that period's purchase."""
    received: np.ndarray
    """By item and period: all that the item has received up to that period."""


def find_limits(net: Network, known_cost: float = np.inf) -> Limits:
    """Find limits that some optimal plan keeps. `known_cost` is that of a plan in hand, which tightens them."""
    if net.n_scenarios > 1:
        return _limits_for_scenarios(net)
    lots = net.lot_ceiling
    purchases = _unlimited_purchases(net)

    margins = margins_of(net, surplus_costs(net))
    if not margins.profitable and known_cost < np.inf:
        # The budget is all that a plan can spend on margins and still cost no more than the known plan.
        budget = max(known_cost - margins.least_cost, 0)
        budget = budget * (1 + _RELATIVE_BUDGET_ROOM) + _ABSOLUTE_BUDGET_ROOM
        purchases = np.minimum(purchases, _affordable_units(budget, margins.purchases))
        affordable_lots = np.minimum(lots, _affordable_units(budget, margins.lots))
        lots = np.where(net.opens[:, None], lots, affordable_lots)
    if net.is_circular:  # what is useful is counted level by level, and the levels then ignore substitutes
        return _pass_supply_through(net, lots, purchases)

    needing_no_reason = _lots_that_use_up_a_surplus(net, lots, purchases)
    useful = useful_quantities(net, margins.profitable, needing_no_reason)
    # To open or substitute what is there anyway can pay without being useful, so only supply limits that.
    buys_its_input = np.bincount(net.input_op, weights=net.just_in_time[net.input_item], minlength=net.n_ops) > 0
    may_be_useless = (net.opens & ~buys_its_input) | net.substitutes
    lots = np.where(may_be_useless[:, None], lots, np.minimum(lots, useful.lots))
    purchases = np.minimum(purchases, useful.items)
    return _pass_supply_through(net, lots, purchases, most_bought=useful.items[:, :1])


def runs_out(net: Network) -> bool:
    """Tell whether some demand that must be met is beyond all supply, even if every operation got all of its inputs."""
    limits = _pass_supply_through(net, net.lot_ceiling, _unlimited_purchases(net))
    nearly_enough = _reserved_so_far(net) * (1 - _RELATIVE_NEAR_MISS) - _ABSOLUTE_NEAR_MISS
    return bool((limits.received < nearly_enough).any())


def _unlimited_purchases(net: Network) -> np.ndarray:
    """Make limits by item and period that are infinite where the item can be bought, and 0 elsewhere."""
    return np.where(np.isfinite(net.purchase_cost), np.inf, 0)


def _reserved_so_far(net: Network) -> np.ndarray:
    """Count the units that no operation can have, by item and up to each period.

    Those are the demand that can neither be lost nor wait nor be served by a substitute, and the safety stock.
    """
    demand = net.demand * net.must_be_met
    demand[net.op_item[net.substitutes]] = 0
    reserved = np.cumsum(demand, axis=1)
    if not net.limit_penalty:
        reserved += net.safety_stock[:, None]
    return reserved


def _affordable_units(budget: float, margins: np.ndarray) -> np.ndarray:
    """Count the whole units that a budget pays for at each margin."""
    units = np.full(margins.shape, np.inf)
    np.divide(budget, margins, out=units, where=margins > _LEAST_MARGIN)
    return np.floor(units)


def _lots_that_use_up_a_surplus(net: Network, lots: np.ndarray, purchases: np.ndarray) -> np.ndarray:
    """Count, for each build that may pay only by using up an input, all that supply allows. Other operations get 0."""
    units = np.zeros(net.n_ops)
    builds = _builds_that_use_up_a_surplus(net)
    if builds.any():
        by_supply = _pass_supply_through(net, lots, purchases)
        units[builds] = by_supply.lots_so_far[builds, -1]
    return units


def _builds_that_use_up_a_surplus(net: Network) -> np.ndarray:
    """Mark the operations that may be worth running, with inputs bought for it, only to use up another input."""
    is_build = net.makes_one_item & (net.n_inputs > 0)
    if not is_build.any():
        return is_build
    has_limited_store = np.isfinite(net.max_stock)
    left_over = np.where(has_limited_store[:, None], net.disposal_cost, net.waste_cost)
    may_pay = pays_without_demand(net, left_over)  # by operation and period

    # Substitutes are whole, so building more can be what lets the last fraction of an input be replaced.
    replaceable = net.stand_ins.input
    takes_a_fraction = net.input_quantity[replaceable] % 1 > 0
    may_pay[net.input_op[replaceable[takes_a_fraction]]] = True
    return is_build & (may_pay & (net.lot_ceiling > 0)).any(axis=1)


def _pass_supply_through(
    net: Network, lots: np.ndarray, purchases: np.ndarray, most_bought: np.ndarray | float = np.inf
) -> Limits:
    """Tighten limits level by level, giving each operation all of its inputs that demand and safety stock leave.

    `most_bought` limits each item's purchases over all periods, and has one column.
    """
    received = _received_from_outside(net, purchases, most_bought)
    reserved = _reserved_so_far(net)
    lots = lots.copy()
    lots_so_far = np.full(lots.shape, np.inf)

    for level in net.levels:
        # These four go by the level's inputs. All that gives an input lies in earlier levels, so `received` is final
        # for it. A product that is bought just in time is never held, so that period's purchase limits the lot too.
        input_ops = net.input_op[level.inputs]
        input_items = net.input_item[level.inputs]
        supplied = _lots_supplied(net, level.inputs, received, reserved)
        if_just_in_time = np.minimum(supplied, purchases[input_items])
        np.minimum.at(lots_so_far, input_ops, supplied)
        np.minimum.at(lots, input_ops, np.where(net.just_in_time[input_items, None], if_just_in_time, supplied))

        ops = level.ops
        lots_so_far[ops] = np.minimum(lots_so_far[ops], np.cumsum(lots[ops], axis=1))

        outputs = level.outputs
        given = net.output_gain[outputs, None] * lots_so_far[net.output_op[outputs]]
        np.add.at(received, net.output_item[outputs], shift_rows(given, net.output_lead[outputs]))

    substitutions = np.flatnonzero(net.substitutes)
    if len(substitutions):
        on_hand = received[net.op_substitute[substitutions]]
        used = _most_used(net, lots)[net.op_item[substitutions]]
        most = np.maximum(whole_down(np.minimum(on_hand, used)), 0)
        lots[substitutions] = np.minimum(lots[substitutions], most)

    lots = np.where(lots < net.min_lot[:, None], 0, lots)
    return Limits(lots, lots_so_far, purchases, received)


def _received_from_outside(net: Network, purchases: np.ndarray, most_bought: np.ndarray | float) -> np.ndarray:
    """Sum the supply and the greatest purchases, by item and up to each period."""
    bought = np.minimum(np.cumsum(purchases, axis=1), most_bought)
    received = np.cumsum(net.supply, axis=1) + bought
    if len(net.stand_ins.input):
        # What firm builds take is already off the supply, but they may take substitutes instead.
        items = net.input_item[net.stand_ins.input]
        taken_by_firm_lots = net.taken(np.nan_to_num(net.firm))[items]
        received[items] += np.cumsum(taken_by_firm_lots, axis=1)
    return received


def _lots_supplied(net: Network, inputs: np.ndarray, received: np.ndarray, reserved: np.ndarray) -> np.ndarray:
    """Count the units of its operation that each input can supply up to each period, with its substitutes."""
    items = net.input_item[inputs]
    spare = received[items] - reserved[items]
    stand_ins = net.stand_ins_for(inputs)
    if net.is_circular:  # what a substitute receives may not be known yet
        np.add.at(spare, stand_ins.input, np.inf)
    else:
        np.add.at(spare, stand_ins.input, np.maximum(received[stand_ins.substitute], 0))
    units = whole_down(spare / net.input_quantity[inputs, None])
    return least_to_come(np.maximum(units, 0))


def _most_used(net: Network, lots: np.ndarray) -> np.ndarray:
    """Find the most that demand and builds can use, by item and period."""
    may_wait = np.isfinite(net.backlog_cost).any(axis=1, keepdims=True)
    served = np.where(may_wait, np.cumsum(net.demand, axis=1), net.demand)
    is_build = net.op_kind == BUILD
    builds = np.where(is_build[:, None], lots + np.nan_to_num(net.firm), 0)
    return served + net.taken(builds)


def _limits_for_scenarios(net: Network) -> Limits:
    """Limit the orders that all scenarios share, as in one scenario that has the most demand and returns of any."""

    def most_of_any(grid: np.ndarray) -> np.ndarray:
        most = net.by_scenario(grid).max(axis=0)
        return np.tile(most, (net.n_scenarios, 1))

    busiest = replace(net, n_scenarios=1, demand=most_of_any(net.demand), returns=most_of_any(net.returns))
    alone = find_limits(busiest)
    lots = most_of_any(alone.lots)
    # Any scenario may have to buy all that the shared orders take.
    bought_for_lots = np.where(np.isfinite(net.purchase_cost), net.taken(remaining(lots)), 0)
    purchases = alone.purchases + bought_for_lots
    received = alone.received + np.cumsum(purchases, axis=1)
    return Limits(lots, most_of_any(alone.lots_so_far), purchases, received)
