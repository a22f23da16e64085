"""What a unit costs that nobody needs, and the bounds that follow from that without a solver.

Let r(i, t) be at most the cost of each way to be rid of a unit of i in period t:

    r(i, t) <= disposal cost,    r(i, t) <= holding cost + r(i, t + 1),    with r = 0 after the last period;
    sum of quantity x r(input) <= operation cost + sum of gain x r(output on arrival),   for each operation.

Then -r are prices at which no use of a unit shows a profit: a solution of the dual of the LP without setups and
capacity, provided that no way of getting a unit does either. What such a way costs beyond -r is its *margin*, and

    cost of any plan >= r . supply + (least cost of serving) . demand + sum of margin x quantity.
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


def riddance_costs(net: Network, usable: np.ndarray | None = None, storable: np.ndarray | None = None) -> np.ndarray:
    """r, with only the `usable` lots and the `storable` items. By default these are all that can run, and all."""
    usable = net.lot_ceiling > 0 if usable is None else usable
    holding = net.holding_cost if storable is None else np.where(storable[:, None], net.holding_cost, np.inf)
    cost, by_operation = np.zeros(net.demand.shape), np.full(net.demand.shape, np.inf)
    for items, _, inputs, outputs in reversed(net.levels):
        through = np.where(usable, net.operation_cost + net.over_outputs(cost, outputs), np.inf)
        np.minimum.at(by_operation, net.input_item[inputs], _shares(net, through, inputs))
        at_once, held = np.minimum(by_operation[items], net.disposal_cost[items]), holding[items]
        later = np.zeros(len(items))
        for t in reversed(range(net.n_periods)):
            later = cost[items, t] = np.minimum(at_once[:, t], held[:, t] + later)
    return cost


def margins_of(net: Network, riddance: np.ndarray) -> Margins:
    """A margin that is 0 but for rounding error is made 0."""
    noise = 1e-12 * (net.operation_cost.max(initial=0) + 1e-3)
    purchases = net.purchase_cost + riddance
    purchases[np.abs(purchases) < noise + 1e-12 * np.abs(riddance)] = 0
    inputs = net.over_inputs(riddance)
    lots = np.where(net.lot_ceiling > 0, net.operation_cost + net.over_outputs(riddance) - inputs, np.inf)
    lots[np.abs(lots) < noise + 1e-12 * np.abs(inputs)] = 0
    lots[net.n_inputs > 0] = np.maximum(lots[net.n_inputs > 0], 0)  # as r was made to ensure
    serving = np.minimum(-riddance, net.shortage_cost)
    for t in reversed(range(net.n_periods - 1)):
        serving[:, t] = np.minimum(serving[:, t], net.backlog_cost[:, t] + serving[:, t + 1])
    return Margins(purchases, lots, float((riddance * net.supply).sum() + (serving * net.demand).sum()))


def has_revenue(net: Network) -> bool:
    return bool(min(net.disposal_cost.min(), net.holding_cost.min(), net.operation_cost.min(initial=0)) < 0)


def simple_bound(net: Network) -> float:
    """A lower bound that needs no solver."""
    margins = margins_of(net, riddance_costs(net))
    return max(-np.inf if margins.profitable else margins.least_cost, -np.inf if has_revenue(net) else 0.0)


def eager(net: Network, left_over: np.ndarray | None = None) -> np.ndarray:
    """Where a unit of an operation can pay though nobody needs its output, as its inputs cost more `left_over`."""
    if left_over is None:
        left_over = np.where(net.just_in_time[:, None], -net.purchase_cost, net.waste_cost)
    return net.operation_cost + net.over_outputs(riddance_costs(net)) < net.over_inputs(left_over) - 1e-9


def _shares(net: Network, through: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The most that r can be for each of these inputs, given what a unit of its operation costs `through` to the end.

    Several inputs each start from their waste cost, and share what the operation saves on the sum of those.
    """
    op, quantity = net.input_op[inputs], net.input_quantity[inputs, None]
    several = net.n_inputs[op] > 1
    if not several.any():
        return through[op] / quantity
    saving = np.maximum(net.over_inputs(net.waste_cost, inputs) - through, 0)[op]
    shared = net.waste_cost[net.input_item[inputs]] - _parts_of_saving(net)[inputs, None] * saving / quantity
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
