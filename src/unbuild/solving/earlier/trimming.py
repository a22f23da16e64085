"""Given orders, kept as far as they can run."""

from dataclasses import replace

import numpy as np

from unbuild.model.errors import listing
from unbuild.model.problem import Problem
from unbuild.solving.network.grids import FORGIVEN, whole_down, whole_up
from unbuild.solving.network.network import Network
from unbuild.solving.plans.rounding import within_supply, within_use

Reasons = dict[tuple[int, int], str]  # by operation and period


def as_far_as_they_run(problem: Problem, net: Network, orders: np.ndarray, periods: int) -> tuple[np.ndarray, Reasons]:
    """The orders of the first so many periods, cut to their lot limits, to capacity and to their inputs.

    An input that can be bought at once is. Demand after those periods is left to later orders.
    """
    within, reasons = np.arange(net.n_periods) < periods, Reasons()
    lots = np.where(np.isnan(net.firm), orders, 0) * within
    net = replace(net, demand=net.demand * within)

    def cut(to: np.ndarray, reason: str | None) -> bool:
        for op, t in np.argwhere(to < lots).tolist():
            reasons.setdefault((op, t), reason or _lacking(problem, net, to, op, t))
        changed, lots[...] = bool((to != lots).any()), to
        return changed

    cut(whole_down(lots), "it is not a whole number of units or packs")
    cut(
        lots * (np.arange(net.n_periods) + net.lead_time[:, None] < net.n_periods), "it would end after the last period"
    )
    cut(np.minimum(lots, net.max_lot), "it is above the greatest lot")
    _cut_to_capacity(net, lots, reasons)
    may_wait = np.isfinite(net.backlog_cost).any(axis=1, keepdims=True)
    with_waiting = replace(net, demand=np.where(may_wait, np.cumsum(net.demand, axis=1), net.demand))
    if periods < net.n_periods:  # then demand that can wait is left to later orders too
        net = replace(net, demand=net.demand * ~may_wait)
    while True:
        lots[...] = within_use(with_waiting, _with_substitutes_there(net, lots))
        changed = cut(within_supply(net, lots, buying=True), None)
        if not (cut(np.where(lots < net.min_lot[:, None], 0, lots), "it is below the least lot") or changed):
            return lots, reasons


def _cut_to_capacity(net: Network, lots: np.ndarray, reasons: Reasons) -> None:
    """The order that takes the most time gives way first."""
    most = net.available + net.overtime + FORGIVEN
    for resource, t in np.argwhere(net.load(lots) > most).tolist():
        routes = np.flatnonzero((net.route_resource == resource) & (lots[net.route_op, t] > 0))
        times = net.setup_time[routes] + net.unit_time[routes] * lots[net.route_op[routes], t]
        over = times.sum() - most[resource, t]
        for route, time in sorted(zip(routes.tolist(), times.tolist(), strict=True), key=lambda pair: -pair[1]):
            if over <= 0 or time == 0:
                break
            cell, each = (int(net.route_op[route]), t), net.unit_time[route]
            fewer = min(float(whole_up(over / each)) if each else np.inf, lots[cell])
            over -= time if fewer == lots[cell] else fewer * each
            lots[cell] -= fewer
            reasons.setdefault(cell, f"there is too little time on {net.resource_name[resource]}")


def _with_substitutes_there(net: Network, lots: np.ndarray) -> np.ndarray:
    lots = lots.copy()
    for op in np.flatnonzero(net.substitutes & lots.any(axis=1)).tolist():
        item = net.op_substitute[op]
        spare = np.cumsum(net.inflow(lots)[item]) - net.safety_stock[item]
        lacking = np.where(np.cumsum(np.isfinite(net.purchase_cost[item])) > 0, 0, whole_up(np.maximum(-spare, 0)))
        lots[op] -= np.minimum(np.diff(np.maximum.accumulate(lacking), prepend=0), lots[op])
    return lots


def _lacking(problem: Problem, net: Network, lots: np.ndarray, op: int, t: int) -> str:
    inputs = np.flatnonzero(net.input_op == op)
    items = net.input_item[inputs]
    if len(items) > 1:
        spare = (
            np.cumsum(net.inflow(lots)[items] - net.demand[items], axis=1)[:, t:].min(axis=1) - net.safety_stock[items]
        )
        scarce = (spare < net.input_quantity[inputs]) & np.isinf(net.purchase_cost[items, : t + 1]).all(axis=1)
        items = items[scarce] if scarce.any() else items
    return f"there is too little of {listing(problem.items[item] for item in items)}"
