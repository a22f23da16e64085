"""Quick plans for any problem, from nothing or from a fractional solution. They may break a rule."""

from collections.abc import Callable

import numpy as np

from unbuild.solving.network.limits import lot_ceiling
from unbuild.solving.network.network import EPS, Network, increments, shifted, whole_down, whole_up


def from_requirements(net: Network, stopped: Callable[[], bool]) -> np.ndarray:
    """Orders for just the demand that nothing else may cover, each as late as lots and capacity allow."""
    orders, ceiling = np.zeros(net.max_lot.shape), lot_ceiling(net)
    time = net.available + net.overtime
    coverable = np.isfinite(net.purchase_cost[:, :1])
    flow = net.supply - np.where(np.isfinite(net.shortage_cost), 0, net.demand)
    flow[:, 0] -= net.safety_stock
    reach, unit_cost = _reach(net, flow, ceiling)
    by_child = np.lexsort((unit_cost, net.link_child))
    first_source = np.searchsorted(net.link_child[by_child], np.arange(net.n_items + 1))
    first_link, first_route = (np.searchsorted(ops, np.arange(net.n_ops + 1)) for ops in (net.link_op, net.route_op))
    for item in np.argsort(-net.depth, kind="stable").tolist():
        for link in by_child[first_source[item] : first_source[item + 1]].tolist():
            lack = np.maximum.accumulate(np.maximum(-np.cumsum(flow[item]), 0))
            if coverable[item] or lack[-1] <= EPS or stopped():
                break
            op, parent, lead = net.link_op[link], net.link_parent[link], net.link_lead[link : link + 1]
            wanted = whole_up(shifted(lack[None], -lead, lack[-1])[0] / net.link_gain[link])
            spare = np.maximum(whole_down(reach[parent]), 0)
            wanted = increments(np.minimum(wanted, np.minimum.accumulate(spare[::-1])[::-1]))
            routes = slice(first_route[op], first_route[op + 1])
            extra = _fitted(net, wanted, orders[op], ceiling[op], net.min_lot[op], routes, time)
            orders[op] += extra
            flow[parent] -= extra
            reach[parent] -= np.cumsum(extra)
            links = slice(first_link[op], first_link[op + 1])
            flow[net.link_child[links]] += net.link_gain[links, None] * shifted(extra[None], lead)
    return orders


def _reach(net: Network, flow: np.ndarray, ceiling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most of each item that could be had by each period, and a rough cost per unit on each link."""
    reach = np.cumsum(flow, axis=1) + np.where(np.cumsum(np.isfinite(net.purchase_cost), axis=1) > 0, np.inf, 0)
    each = (
        net.operation_cost.mean(axis=1)
        + net.setup_cost.mean(axis=1) / 20
        + net.over_children(net.waste_cost).mean(axis=1)
    )
    for _, _, links in net.levels:
        opened = np.minimum(
            np.maximum(reach[net.link_parent[links]], 0), np.cumsum(ceiling[net.link_op[links]], axis=1)
        )
        np.add.at(reach, net.link_child[links], shifted(net.link_gain[links, None] * opened, net.link_lead[links]))
    return reach, each[net.link_op] / net.link_gain


def _fitted(
    net: Network,
    wanted: np.ndarray,
    lots: np.ndarray,
    ceiling: np.ndarray,
    min_lot: float,
    routes: slice,
    time: np.ndarray,
) -> np.ndarray:
    """Additions to an operation's lots, moved earlier where they do not fit. Their time is taken from `time`."""
    extra, carried = np.zeros(len(wanted)), 0.0
    if min_lot > 1:
        ahead = 0.0
        for t in range(len(wanted)):
            lot = max(wanted[t] - ahead, min_lot - lots[t]) if wanted[t] > ahead else 0
            ahead, wanted[t] = ahead + lot - wanted[t], lot
    if routes.start == routes.stop and (lots + wanted <= ceiling).all():
        return wanted
    uses = list(
        zip(
            net.route_resource[routes].tolist(),
            net.setup_time[routes].tolist(),
            net.unit_time[routes].tolist(),
            strict=True,
        )
    )
    for t in reversed(range(len(wanted))):
        carried += wanted[t]
        if carried <= 0:
            continue
        room, new = ceiling[t] - lots[t], lots[t] == 0
        for resource, setup, each in uses:
            left = time[resource, t] - setup * new
            room = min(room, 0 if left < 0 else left // each if each else np.inf)
        if room > 0 and lots[t] + room >= min_lot:
            extra[t] = min(max(carried, min_lot - lots[t]), room)
            carried = max(carried - extra[t], 0)
            for resource, setup, each in uses:
                time[resource, t] -= setup * new + each * extra[t]
    return extra


def rounded(net: Network, orders: np.ndarray, setups: np.ndarray) -> np.ndarray:
    """Whole orders near fractional ones: gathered into the likelier setups, and cut to supply and capacity."""
    periods, ceiling = np.arange(net.n_periods), lot_ceiling(net)
    opening = increments(np.floor(np.cumsum(np.where(orders > 1e-6, setups, 0), axis=1) + 0.6)) > 0
    last = np.minimum.accumulate(np.where(np.roll(opening, -1, axis=1), periods, periods[-1])[:, ::-1], axis=1)[:, ::-1]
    target = np.ceil(np.take_along_axis(np.cumsum(orders, axis=1), last, axis=1) - 0.3) * (
        np.cumsum(opening, axis=1) > 0
    )
    lots = np.minimum(increments(target), ceiling)
    lots = np.where(lots > 0, np.maximum(lots, net.min_lot[:, None]), 0)
    if len(net.route_op):
        fixed = net.load((lots > 0) * 1e-12)
        share = (net.available + net.overtime - fixed) / np.maximum(net.load(lots) - fixed, 1e-9)
        kept = np.ones(lots.shape)
        np.minimum.at(kept, net.route_op, np.maximum(share[net.route_resource], 0))
        lots = np.floor(lots * kept)
    for _, ops, _ in net.levels:
        limited = ops[~net.on_order[net.op_item[ops]]]
        wanted, lots[limited] = lots[limited], 0
        level = net.inflow(lots) - np.where(np.isfinite(net.shortage_cost), 0, net.demand)
        spare = np.cumsum(level, axis=1) - net.safety_stock[:, None]
        spare = np.maximum(
            spare, np.where(np.isfinite(net.purchase_cost), np.maximum.accumulate(spare, axis=1), -np.inf)
        )
        spare = np.minimum.accumulate(spare[:, ::-1], axis=1)[:, ::-1]
        for op, want in zip(limited.tolist(), wanted, strict=True):
            room = np.maximum(whole_down(spare[net.op_item[op]]), 0)
            so_far = np.cumsum(want)
            lots[op] = np.maximum(increments(so_far + np.minimum.accumulate(np.minimum(room - so_far, 0))), 0)
            left = spare[net.op_item[op]] - np.cumsum(lots[op])
            spare[net.op_item[op]] = np.minimum.accumulate(left[::-1])[::-1]
    return np.where(lots < net.min_lot[:, None], 0, lots) + 0.0
