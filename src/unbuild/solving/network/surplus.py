"""What a unit costs that nobody needs, and the bounds that follow from that without a solver.

Let the *surplus cost* r(i, t) be at most the cost of each way to be rid of a unit of i in period t:

    r(i, t) <= disposal cost,    r(i, t) <= holding cost + r(i, t + 1),    with r = 0 after the last period;
    sum of quantity x r(input) <= operation cost + sum of gain x r(output on arrival),   for each operation.

Then -r are prices at which no use of a unit shows a profit: a solution of the dual of the LP without setups and
capacity, provided that no way of getting a unit does either. What such a way costs beyond -r is its *margin*, and

    cost of any plan >= r . supply + (least cost of serving) . demand + sum of margin x quantity.

An input or a demand that a substitute may fill counts at the greater of r(item) and r(substitute) - substitution cost.
The difference from r(item) is the multiplier of the limit on its substitutions.
"""

from typing import NamedTuple

import numpy as np

from .network import Network

_MARGIN_NOISE = 1e-12
"""The share of the costs behind a margin that can be rounding error."""

_LEAST_COST_SIZE = 1e-3
"""Costs count as at least this large when their rounding error is judged."""

_LEAST_GAIN = 1e-9
"""An operation that gains less than this on a unit does not count as paying."""

_LEAST_PRICE = 1e-9
"""An input that is free counts at this price, so that the weights of an operation's inputs never sum to 0."""


class Margins(NamedTuple):
    """What each way of getting a unit costs, if the unit then ends as a surplus."""

    purchases: np.ndarray
    """By item and period."""
    lots: np.ndarray
    """By operation and period. It is infinite where the operation cannot run."""
    least_cost: float
    """A lower bound on the cost of any plan, provided that nothing is `profitable`."""

    @property
    def profitable(self) -> bool:
        """Whether some unit earns money though nobody needs it."""
        least_margin = min(self.purchases.min(), self.lots.min(initial=0))
        return bool(least_margin < 0)


class EntryMargins(NamedTuple):
    """The margins of the two ways in which units enter the network."""

    purchases: np.ndarray
    """By item and period."""
    offers: np.ndarray
    """By operation and period. It is infinite where the operation has an input, or cannot run."""


def surplus_costs(net: Network, storable: np.ndarray | None = None) -> np.ndarray:
    """Work out the surplus cost r by item and period. With a mask of `storable` items, no other item is held."""
    if net.is_circular:  # there is no order in which to work it out, but 0 will do where nothing earns money
        return np.zeros(net.demand.shape)
    can_run = net.lot_ceiling > 0
    holding_cost = net.holding_cost
    if storable is not None:
        holding_cost = np.where(storable[:, None], holding_cost, np.inf)

    surplus_cost = np.zeros(net.demand.shape)
    cost_if_used = np.full(net.demand.shape, np.inf)  # by the cheapest operation that takes the item
    for level in reversed(net.levels):
        onward_cost = net.operation_cost + net.over_outputs(surplus_cost, level.outputs)
        onward_cost = np.where(can_run, onward_cost, np.inf)
        by_input = _share_among_inputs(net, onward_cost, level.inputs)
        np.minimum.at(cost_if_used, net.input_item[level.inputs], by_input)

        stand_ins = net.stand_ins_for(level.inputs)
        by_stand_in = by_input[stand_ins.input] + net.operation_cost[stand_ins.op]
        np.minimum.at(cost_if_used, stand_ins.substitute, by_stand_in)

        at_once = np.minimum(cost_if_used[level.items], net.disposal_cost[level.items])
        surplus_cost[level.items] = _cheapest_now_or_later(at_once, holding_cost[level.items])
    return surplus_cost


def margins_of(net: Network, surplus_cost: np.ndarray) -> Margins:
    """Work out the margins of purchases and lots at these surplus costs, and the least cost of any plan."""
    if net.is_circular and has_revenue(net):  # nothing is known, so anything may be profitable
        return Margins(
            purchases=np.full(net.demand.shape, -np.inf),
            lots=np.full(net.max_lot.shape, -np.inf),
            least_cost=-np.inf,
        )
    saved_on_inputs = _saved_by_operation(net, surplus_cost)
    lots = net.operation_cost + net.over_outputs(surplus_cost) - saved_on_inputs
    lots = np.where(net.lot_ceiling > 0, lots, np.inf)
    lots = _zero_if_noise(net, lots, saved_on_inputs)
    has_inputs = net.n_inputs > 0
    lots[has_inputs] = np.maximum(lots[has_inputs], 0)  # `surplus_costs` chose r so that none is negative
    lots[net.substitutes] = 0

    serving_cost = _serving_costs(net, surplus_cost)
    least_cost = (surplus_cost * net.supply).sum() + (serving_cost * net.demand).sum()
    if len(net.stand_ins.op):  # firm builds may take substitutes too
        saved_by_substitutes = saved_on_inputs - net.over_inputs(surplus_cost)
        least_cost -= np.nansum(net.firm * saved_by_substitutes)
    return Margins(_purchase_margins(net, surplus_cost), lots, float(least_cost))


def entry_margins(net: Network, surplus_cost: np.ndarray) -> EntryMargins:
    """Work out the margins of purchases and of operations without an input. Here r may be infinite in places."""
    cost_of_outputs = net.over_outputs(surplus_cost)
    is_available_offer = (net.n_inputs == 0)[:, None] & (net.lot_ceiling > 0)
    offers = np.where(is_available_offer, net.operation_cost + cost_of_outputs, np.inf)
    return EntryMargins(
        purchases=_purchase_margins(net, surplus_cost),
        offers=_zero_if_noise(net, offers, cost_of_outputs),
    )


def has_revenue(net: Network) -> bool:
    """Tell whether disposing of a unit, holding it or running an operation earns money anywhere."""
    least_cost = min(net.disposal_cost.min(), net.holding_cost.min(), net.operation_cost.min(initial=0))
    return bool(least_cost < 0)


def simple_bound(net: Network) -> float:
    """Find a lower bound on the cost of any plan without a solver. It can be minus infinity."""
    margins = margins_of(net, surplus_costs(net))
    bound = -np.inf
    if not margins.profitable:
        bound = margins.least_cost
    if not has_revenue(net):
        bound = max(bound, 0.0)
    return bound


def pays_without_demand(net: Network, left_over: np.ndarray | None = None) -> np.ndarray:
    """Mark, by operation and period, where a lot can pay though nobody needs its output.

    That is where its inputs would cost more if they were left over. `left_over` is that cost by item and period. By
    default it is the waste cost, but a product that is bought just in time would simply not be bought.
    """
    if left_over is None:
        left_over = np.where(net.just_in_time[:, None], -net.purchase_cost, net.waste_cost)
    onward_cost = net.operation_cost + net.over_outputs(surplus_costs(net))
    return onward_cost < _saved_by_operation(net, left_over) - _LEAST_GAIN


def _cheapest_now_or_later(at_once: np.ndarray, holding_cost: np.ndarray) -> np.ndarray:
    """Choose in each period between being rid of a unit at once, and holding it for the next period's choice."""
    cost = np.empty(at_once.shape)
    later = np.zeros(len(at_once))
    for t in reversed(range(at_once.shape[1])):
        later = np.minimum(at_once[:, t], holding_cost[:, t] + later)
        cost[:, t] = later
    return cost


def _purchase_margins(net: Network, surplus_cost: np.ndarray) -> np.ndarray:
    return _zero_if_noise(net, net.purchase_cost + surplus_cost, surplus_cost)


def _serving_costs(net: Network, surplus_cost: np.ndarray) -> np.ndarray:
    """Find the least cost of a unit of demand, by item and period: served, lost, substituted or left to wait."""
    cost = np.minimum(-surplus_cost, net.shortage_cost)
    ops = np.flatnonzero(net.substitutes & (net.op_used_in < 0))  # not confined to builds, so they may serve demand
    if_substituted = net.operation_cost[ops] - surplus_cost[net.op_substitute[ops]]
    np.minimum.at(cost, net.op_item[ops], if_substituted)
    for t in reversed(range(net.n_periods - 1)):
        if_late = net.backlog_cost[:, t] + cost[:, t + 1]
        cost[:, t] = np.minimum(cost[:, t], if_late)
    return cost


def _zero_if_noise(net: Network, margins: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Make a margin 0 where it is 0 but for rounding error. `size` is how large the costs behind it are."""
    noise = _MARGIN_NOISE * (net.operation_cost.max(initial=0) + _LEAST_COST_SIZE + np.abs(size))
    return np.where(np.abs(margins) < noise, 0, margins)


def _saved_by_input(net: Network, left_over: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Find the most that a unit of each input saves in each period, if a unit that is left over has these costs."""
    saved = left_over[net.input_item[inputs]]
    stand_ins = net.stand_ins_for(inputs)
    saved_by_substitute = left_over[stand_ins.substitute] - net.operation_cost[stand_ins.op]
    np.maximum.at(saved, stand_ins.input, saved_by_substitute)
    return saved


def _saved_by_operation(net: Network, left_over: np.ndarray) -> np.ndarray:
    """Sum what one unit of a lot saves over all its inputs, by operation and period."""
    all_inputs = np.arange(len(net.input_op))
    by_input = net.input_quantity[:, None] * _saved_by_input(net, left_over, all_inputs)
    total = np.zeros(net.max_lot.shape)
    np.add.at(total, net.input_op, by_input)
    return total


def _share_among_inputs(net: Network, onward_cost: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Find the most that r can be for each of these inputs in each period.

    `onward_cost` is what a unit of each operation costs, with being rid of its outputs. A single input bears all of
    that. Several inputs each start from their waste cost, and share what the operation saves on the sum of those.
    """
    ops = net.input_op[inputs]
    quantity = net.input_quantity[inputs, None]
    if_alone = onward_cost[ops] / quantity
    is_one_of_several = net.n_inputs[ops] > 1
    if not is_one_of_several.any():
        return if_alone
    saving = np.maximum(_saved_by_operation(net, net.waste_cost) - onward_cost, 0)[ops]
    saving_per_unit = _shares_of_saving(net)[inputs, None] * saving / quantity
    if_shared = _saved_by_input(net, net.waste_cost, inputs) - saving_per_unit
    return np.where(is_one_of_several[:, None], if_shared, if_alone)


def _shares_of_saving(net: Network) -> np.ndarray:
    """Give each input a share of its operation's saving, in proportion to its price.

    Then no input looks profitable to get unless all of them together are. If some inputs are *scarce*, which means
    that they have no price at which more can be had, those share the whole saving equally.
    """
    price = np.maximum(_least_prices(net) + net.waste_cost.min(axis=1), _LEAST_PRICE)
    weight = net.input_quantity * price[net.input_item]
    is_scarce = np.isinf(weight)
    has_scarce_input = np.bincount(net.input_op, weights=is_scarce, minlength=net.n_ops) > 0  # by operation
    weight = np.where(has_scarce_input[net.input_op], is_scarce, weight)
    total_weight = np.bincount(net.input_op, weights=weight, minlength=net.n_ops)
    return weight / total_weight[net.input_op]


def _least_prices(net: Network) -> np.ndarray:
    """Find the least that a unit of each item costs, bought or from an operation that gives nothing else."""
    price = net.purchase_cost.min(axis=1)
    has_one_output = np.bincount(net.output_op, minlength=net.n_ops) == 1
    for level in net.levels:
        op_cost = net.operation_cost.min(axis=1)
        input_cost = net.input_quantity[level.inputs] * price[net.input_item[level.inputs]]
        np.add.at(op_cost, net.input_op[level.inputs], input_cost)
        outputs = level.outputs[has_one_output[net.output_op[level.outputs]]]
        output_price = op_cost[net.output_op[outputs]] / net.output_gain[outputs]
        np.minimum.at(price, net.output_item[outputs], output_price)
    return price
