"""What a unit costs that nobody needs, and the bounds that follow from that without a solver.

Let r(i, t) be at most the cost of each way to be rid of a unit of i in period t:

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


class Margins(NamedTuple):
    purchases: np.ndarray  # by item and period
    lots: np.ndarray  # by operation and period; infinite where it cannot run
    least_cost: float  # of any plan, if nothing is `profitable`

    @property
    def profitable(self) -> bool:
        return bool(min(self.purchases.min(), self.lots.min(initial=0)) < 0)


def surplus_costs(net: Network, storable: np.ndarray | None = None) -> np.ndarray:
    """r, if only the `storable` items can be held. By default all can."""
    if net.is_circular:  # there is no order in which to work it out, but 0 will do where nothing earns money
        return np.zeros(net.demand.shape)
    usable = net.lot_ceiling > 0
    holding = net.holding_cost if storable is None else np.where(storable[:, None], net.holding_cost, np.inf)
    cost, by_operation = np.zeros(net.demand.shape), np.full(net.demand.shape, np.inf)
    for items, _, inputs, outputs in reversed(net.levels):
        through = np.where(usable, net.operation_cost + net.over_outputs(cost, outputs), np.inf)
        shares, stand_ins = _shares(net, through, inputs), net.stand_ins_for(inputs)
        np.minimum.at(by_operation, net.input_item[inputs], shares)
        np.minimum.at(by_operation, stand_ins.substitute, shares[stand_ins.input] + net.operation_cost[stand_ins.op])
        at_once, held = np.minimum(by_operation[items], net.disposal_cost[items]), holding[items]
        later = np.zeros(len(items))
        for t in reversed(range(net.n_periods)):
            later = cost[items, t] = np.minimum(at_once[:, t], held[:, t] + later)
    return cost


def margins_of(net: Network, riddance: np.ndarray) -> Margins:
    if net.is_circular and has_revenue(net):
        return Margins(np.full(net.demand.shape, -np.inf), np.full(net.max_lot.shape, -np.inf), -np.inf)
    purchases = _beyond_noise(net, net.purchase_cost + riddance, riddance)
    inputs = _over_inputs(net, riddance)
    lots = np.where(net.lot_ceiling > 0, net.operation_cost + net.over_outputs(riddance) - inputs, np.inf)
    lots = _beyond_noise(net, lots, inputs)
    lots[net.n_inputs > 0] = np.maximum(lots[net.n_inputs > 0], 0)  # as r was made to ensure
    lots[net.substitutes] = 0
    serving = np.minimum(-riddance, net.shortage_cost)
    anywhere = np.flatnonzero(net.substitutes & (net.op_used_in < 0))
    np.minimum.at(serving, net.op_item[anywhere], net.operation_cost[anywhere] - riddance[net.op_substitute[anywhere]])
    for t in reversed(range(net.n_periods - 1)):
        serving[:, t] = np.minimum(serving[:, t], net.backlog_cost[:, t] + serving[:, t + 1])
    least_cost = (riddance * net.supply).sum() + (serving * net.demand).sum()
    if len(net.stand_ins.op):
        least_cost -= np.nansum(net.firm * (inputs - net.over_inputs(riddance)))
    return Margins(purchases, lots, float(least_cost))


def entry_margins(net: Network, riddance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of purchases and of operations without an input. Here r may be infinite in places."""
    outputs = net.over_outputs(riddance)
    offers = np.where((net.n_inputs == 0)[:, None] & (net.lot_ceiling > 0), net.operation_cost + outputs, np.inf)
    return _beyond_noise(net, net.purchase_cost + riddance, riddance), _beyond_noise(net, offers, outputs)


def _beyond_noise(net: Network, margins: np.ndarray, size: np.ndarray) -> np.ndarray:
    """A margin that is 0 but for rounding error is made 0."""
    noise = 1e-12 * (net.operation_cost.max(initial=0) + 1e-3 + np.abs(size))
    return np.where(np.abs(margins) < noise, 0, margins)


def has_revenue(net: Network) -> bool:
    return bool(min(net.disposal_cost.min(), net.holding_cost.min(), net.operation_cost.min(initial=0)) < 0)


def simple_bound(net: Network) -> float:
    """A lower bound that needs no solver."""
    margins = margins_of(net, surplus_costs(net))
    return max(-np.inf if margins.profitable else margins.least_cost, -np.inf if has_revenue(net) else 0.0)


def eager(net: Network, left_over: np.ndarray | None = None) -> np.ndarray:
    """Where a unit of an operation can pay though nobody needs its output, as its inputs cost more `left_over`."""
    if left_over is None:
        left_over = np.where(net.just_in_time[:, None], -net.purchase_cost, net.waste_cost)
    return net.operation_cost + net.over_outputs(surplus_costs(net)) < _over_inputs(net, left_over) - 1e-9


def _by_input(net: Network, costs: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The most that filling each input saves, if a unit that is left over has these costs."""
    saved, stand_ins = costs[net.input_item[inputs]], net.stand_ins_for(inputs)
    np.maximum.at(saved, stand_ins.input, costs[stand_ins.substitute] - net.operation_cost[stand_ins.op])
    return saved


def _over_inputs(net: Network, costs: np.ndarray) -> np.ndarray:
    total, inputs = np.zeros(net.max_lot.shape), np.arange(len(net.input_op))
    np.add.at(total, net.input_op, net.input_quantity[:, None] * _by_input(net, costs, inputs))
    return total


def _shares(net: Network, through: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The most that r can be for each of these inputs, given what a unit of its operation costs `through` to the end.

    Several inputs each start from their waste cost, and share what the operation saves on the sum of those.
    """
    op, quantity = net.input_op[inputs], net.input_quantity[inputs, None]
    several = net.n_inputs[op] > 1
    if not several.any():
        return through[op] / quantity
    saving = np.maximum(_over_inputs(net, net.waste_cost) - through, 0)[op]
    shared = _by_input(net, net.waste_cost, inputs) - _parts_of_saving(net)[inputs, None] * saving / quantity
    return np.where(several[:, None], shared, through[op] / quantity)


def _parts_of_saving(net: Network) -> np.ndarray:
    """For each input, in proportion to its price, so that none looks profitable to get unless all together are.

    Inputs that cannot be had without limit take all of it.
    """
    price = net.purchase_cost.min(axis=1)
    single_output = np.bincount(net.output_op, minlength=net.n_ops) == 1
    for _, _, inputs, outputs in net.levels:
        each = net.operation_cost.min(axis=1)
        np.add.at(each, net.input_op[inputs], net.input_quantity[inputs] * price[net.input_item[inputs]])
        own = outputs[single_output[net.output_op[outputs]]]
        np.minimum.at(price, net.output_item[own], each[net.output_op[own]] / net.output_gain[own])
    weight = net.input_quantity * np.maximum(price + net.waste_cost.min(axis=1), 1e-9)[net.input_item]
    scarce = np.isinf(weight)
    weight = np.where(np.bincount(net.input_op, scarce, net.n_ops)[net.input_op] > 0, scarce, weight)
    return weight / np.bincount(net.input_op, weight, net.n_ops)[net.input_op]
