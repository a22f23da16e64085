"""The two-stage programme: one set of orders, and each future's own purchases, disposals and shortages."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from unbuild.solving.network.limits import eager
from unbuild.solving.network.network import Network

from .futures import Batch


def side_by_side(net: Network, batch: Batch, weights: np.ndarray) -> Network:
    """A copy of the network for each future, with its costs weighted by that future's probability."""
    count = len(weights)
    steps = {
        "op_item": net.n_items,
        "link_child": net.n_items,
        "link_op": net.n_ops,
        "route_op": net.n_ops,
        "route_resource": len(net.available),
    }
    values: dict[str, Any] = {}
    for name in (field.name for field in fields(net) if np.ndim(getattr(net, field.name))):
        own = getattr(net, name)
        copies = [
            own + steps[name] * k if name in steps else own * weight if name.endswith("_cost") else own
            for k, weight in enumerate(weights)
        ]
        values[name] = np.concatenate(copies)
    values |= {name: np.concatenate(np.moveaxis(getattr(batch, name), -1, 0)) for name in ("demand", "returns")}
    return replace(net, copies=count, **values)


def with_cuts_priced(net: Network) -> Network:
    """Lets an order exceed what is on hand, at the price of making up for all that the missing units would give.

    Otherwise the orders would have to fit the worst of all sampled futures.
    """
    price = net.purchase_cost.copy()
    for items, ops, links in reversed(net.levels):
        remedy = np.minimum(price, net.shortage_cost)
        worth = net.over_children(np.maximum(np.where(np.isfinite(remedy), remedy, 0), -net.waste_cost), links)
        best = np.zeros(price.shape)
        np.maximum.at(best, net.op_item[ops], worth[ops])
        lacking = items[net.is_parent[items] & ~net.demand[items].any(axis=1)]
        best = np.maximum(best, -net.waste_cost).max(axis=1, keepdims=True)
        price[lacking] = np.where(np.isfinite(price[lacking]), price[lacking], best[lacking])
    return replace(net, purchase_cost=price)


def bound_holds(net: Network) -> bool:
    """Whether the programme's limits on lots keep its optimum: demand bounds them all, or supply does."""
    return not eager(net).any() or bool(np.isinf(net.purchase_cost[net.is_parent]).all())
