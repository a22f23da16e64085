"""The two-stage programme: one set of orders, and each future's own purchases, disposals and shortages."""

from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.arrays import AXES, POSITIONS
from unbuild.solving.network.network import Network
from unbuild.solving.network.surplus import eager

from .futures import Batch


def side_by_side(net: Network, batch: Batch, weights: np.ndarray) -> Network:
    """A copy of the network for each future, with its costs weighted by that future's probability."""
    counts = {"item": net.n_items, "op": net.n_ops, "resource": len(net.available)}
    steps = {name: counts[axis] for axis, names in POSITIONS.items() for name in names}

    def copy(name: str, number: int) -> np.ndarray:
        if name in steps:
            return np.where(getattr(net, name) < 0, -1, getattr(net, name) + number * steps[name])
        return getattr(net, name) * weights[number] if name.endswith("_cost") else getattr(net, name)

    names = [name for axis in AXES.values() for name in axis]
    values: dict[str, Any] = {name: np.concatenate([copy(name, k) for k in range(len(weights))]) for name in names}
    values |= {name: np.concatenate(np.moveaxis(getattr(batch, name), -1, 0)) for name in ("demand", "returns")}
    values["returns"] = values["returns"] + values["receipts"]
    return replace(net, n_scenarios=len(weights), **values).folded()


def with_cuts_priced(net: Network) -> Network:
    """Lets an order exceed what is on hand, at the price of making up for all that the missing units would give.

    Otherwise the orders would have to fit the worst of all sampled futures.
    """
    price, best = net.purchase_cost.copy(), np.zeros(net.demand.shape)
    for items, _, inputs, outputs in reversed(net.levels):
        remedy = np.minimum(price, net.shortage_cost)
        worth = net.over_outputs(np.maximum(np.where(np.isfinite(remedy), remedy, 0), -net.waste_cost), outputs)
        np.maximum.at(best, net.input_item[inputs], worth[net.input_op[inputs]] / net.input_quantity[inputs, None])
        lacking = items[net.is_input[items] & ~net.demand[items].any(axis=1)]
        dearest = np.maximum(best[lacking], -net.waste_cost[lacking]).max(axis=1, keepdims=True)
        price[lacking] = np.where(np.isfinite(price[lacking]), price[lacking], dearest)
    return replace(net, purchase_cost=price)


def bound_holds(net: Network) -> bool:
    """Whether the programme's limits on lots keep its optimum: demand bounds them all, or supply does."""
    supply_is_given = (net.n_inputs > 0).all() and np.isinf(net.purchase_cost[net.is_input]).all()
    return not eager(net).any() or bool(supply_is_given)
