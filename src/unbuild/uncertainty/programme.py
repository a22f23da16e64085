"""The two-stage programme: one set of orders for all futures, and each future's purchases, disposals and shortages."""

from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.arrays import AXES, POSITIONS
from unbuild.solving.network.network import Network
from unbuild.solving.network.surplus import pays_without_demand

from .futures import Batch


def scenario_network(net: Network, batch: Batch, weights: np.ndarray) -> Network:
    """Lay copies of the network side by side, one for each future, with its costs weighted by its probability.

    The solvers give all scenarios of such a network the same orders, so its optimum is that of the programme.
    """
    arrays: dict[str, Any] = {}
    for names in AXES.values():
        for name in names:
            arrays[name] = np.concatenate(_copies_of(net, name, weights))

    arrays["demand"] = _stack_futures(batch.demand)
    # A network's returns include the receipts, and a batch's do not.
    arrays["returns"] = _stack_futures(batch.returns) + arrays["receipts"]
    return replace(net, n_scenarios=len(weights), **arrays).fold_firm_lots()


def _copies_of(net: Network, name: str, weights: np.ndarray) -> list[np.ndarray]:
    """Return each future's version of one of the network's arrays."""
    values = getattr(net, name)
    sizes = {"item": net.n_items, "op": net.n_ops, "resource": len(net.available)}
    for axis, names in POSITIONS.items():
        if name in names:
            # Each copy points to its own items, operations or resources. The position -1 means none, and stays.
            offsets = [number * sizes[axis] for number in range(len(weights))]
            return [np.where(values < 0, -1, values + offset) for offset in offsets]
    if name.endswith("_cost"):
        return [values * weight for weight in weights]
    return [values] * len(weights)


def _stack_futures(values: np.ndarray) -> np.ndarray:
    """Turn an array by item, period and future into a grid that has the items of one future after another."""
    return np.concatenate(np.moveaxis(values, -1, 0))


def price_missing_inputs(net: Network) -> Network:
    """Let an order exceed what is on hand, at the price of making up for all that the missing units would give.

    Otherwise the orders would have to fit the worst of all sampled futures. So an input that has no demand and cannot
    be bought gets a purchase cost: that of buying or losing everything that comes out of it. The prices are worked out
    from the parts upwards.
    """
    price = net.purchase_cost.copy()
    # All of these run by item, or by operation, and period. The worth of a unit is what it costs to be without it.
    # An item's `input_worth` is the worth of what it gives, by the operation for which that is highest.
    input_worth = np.zeros(net.demand.shape)
    for level in reversed(net.levels):
        shortfall_cost = np.minimum(price, net.shortage_cost)
        shortfall_cost = np.where(np.isfinite(shortfall_cost), shortfall_cost, 0)
        # A unit is worth at least what it would earn as scrap.
        item_worth = np.maximum(shortfall_cost, -net.waste_cost)
        op_worth = net.over_outputs(item_worth, level.outputs)
        worth_per_unit = op_worth[net.input_op[level.inputs]] / net.input_quantity[level.inputs, None]
        np.maximum.at(input_worth, net.input_item[level.inputs], worth_per_unit)

        has_demand = net.demand[level.items].any(axis=1)
        items = level.items[net.is_input[level.items] & ~has_demand]
        worth = np.maximum(input_worth[items], -net.waste_cost[items])
        dearest = worth.max(axis=1, keepdims=True)
        price[items] = np.where(np.isfinite(price[items]), price[items], dearest)
    return replace(net, purchase_cost=price)


def bound_holds(net: Network) -> bool:
    """Tell whether the bound that the solver proves for the programme can be trusted.

    The solver puts limits on the lots, and those must not cut off the optimum. They do not if demand or supply bounds
    every lot.
    """
    if not pays_without_demand(net).any():
        return True
    every_op_has_inputs = (net.n_inputs > 0).all()
    no_input_can_be_bought = np.isinf(net.purchase_cost[net.is_input]).all()
    return bool(every_op_has_inputs and no_input_can_be_bought)
