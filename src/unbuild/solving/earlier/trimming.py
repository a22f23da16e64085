"""Trimming an earlier plan's orders to what can run in the new problem, with a reason for each change."""

from dataclasses import dataclass, field, replace

import numpy as np

from unbuild.model.errors import listing
from unbuild.model.problem import Problem
from unbuild.solving.network.grids import FORGIVEN, whole_down, whole_up
from unbuild.solving.network.network import Network
from unbuild.solving.plans.trimming import trim_small_lots, trim_to_supply, trim_to_use

Reasons = dict[tuple[int, int], str]
"""Why an order was lowered, by its operation and period."""


@dataclass
class TrimmedOrders:
    """Orders that are lowered step by step. Each keeps the reason for the first step that lowered it."""

    lots: np.ndarray
    reasons: Reasons = field(default_factory=dict)

    def lower_to(self, lots: np.ndarray, reason: str) -> None:
        """Take these lots in place of the present ones, and note the reason for each that is smaller."""
        for op, t in np.argwhere(lots < self.lots).tolist():
            self.reasons.setdefault((op, t), reason)
        self.lots = lots


def trim_to_what_can_run(problem: Problem, net: Network, orders: np.ndarray, first_periods: int) -> TrimmedOrders:
    """Trim the orders to their lot limits, to capacity and to their inputs, in as many periods as `first_periods`.

    An input that can be bought at once is never lacking. The result has no firm orders and none after those periods,
    and the demand after those periods is left to later orders.
    """
    all_periods = np.arange(net.n_periods)
    is_included = all_periods < first_periods
    net = replace(net, demand=net.demand * is_included)
    trimmed = TrimmedOrders(np.where(np.isnan(net.firm), orders, 0) * is_included)

    ends_in_time = all_periods + net.lead_time[:, None] < net.n_periods
    trimmed.lower_to(whole_down(trimmed.lots), "it is not a whole number of units or packs")
    trimmed.lower_to(trimmed.lots * ends_in_time, "it would end after the last period")
    trimmed.lower_to(trimmed.lots * net.is_valid, "its price is not valid in that period")
    trimmed.lower_to(np.minimum(trimmed.lots, net.max_lot), "it is above the greatest lot")
    _trim_longest_orders_to_capacity(net, trimmed)
    _trim_until_supplied(problem, net, trimmed, first_periods)
    return trimmed


def _trim_longest_orders_to_capacity(net: Network, trimmed: TrimmedOrders) -> None:
    """Remove each overload. The order that takes the most time on the resource gives way first."""
    capacity = net.available + net.overtime + FORGIVEN
    lots = trimmed.lots  # lowered in place
    for resource, t in np.argwhere(net.load(lots) > capacity).tolist():
        is_running = lots[net.route_op, t] > 0
        routes = np.flatnonzero((net.route_resource == resource) & is_running)
        times = net.setup_time[routes] + net.unit_time[routes] * lots[net.route_op[routes], t]
        overload = times.sum() - capacity[resource, t]
        reason = f"there is too little time on {net.resource_name[resource]}"

        for position in np.argsort(-times, kind="stable"):
            if overload <= 0 or times[position] == 0:
                break
            op = int(net.route_op[routes[position]])
            unit_time = net.unit_time[routes[position]]
            removed = lots[op, t]
            if unit_time:
                removed = min(float(whole_up(overload / unit_time)), removed)
            if removed == lots[op, t]:
                overload -= times[position]  # the setup time is freed too
            else:
                overload -= removed * unit_time
            lots[op, t] -= removed
            trimmed.reasons.setdefault((op, t), reason)


def _trim_until_supplied(problem: Problem, net: Network, trimmed: TrimmedOrders, first_periods: int) -> None:
    """Trim the orders to their inputs, over and over, since a lowered order can leave another without inputs."""
    may_wait = np.isfinite(net.backlog_cost).any(axis=1, keepdims=True)
    # A substitute may serve all the demand that can still be waiting.
    servable_demand = np.where(may_wait, np.cumsum(net.demand, axis=1), net.demand)
    net_with_backlog = replace(net, demand=servable_demand)
    if first_periods < net.n_periods:
        # Orders can still be placed after these periods, so demand that can wait is left to them.
        net = replace(net, demand=net.demand * ~may_wait)

    while True:
        wanted = trim_to_use(net_with_backlog, _trim_substitutions_to_supply(net, trimmed.lots))
        supplied = trim_to_supply(net, wanted, all_may_buy=True)
        for op, t in np.argwhere(supplied < wanted).tolist():
            trimmed.reasons.setdefault((op, t), _name_lacking_inputs(problem, net, supplied, op, t))
        trimmed.lots = supplied
        trimmed.lower_to(trim_small_lots(net, supplied), "it is below the least lot")

        has_changed = (supplied != wanted).any() or (trimmed.lots != supplied).any()
        if not has_changed:
            return


def _trim_substitutions_to_supply(net: Network, lots: np.ndarray) -> np.ndarray:
    """Lower each substitution by what is lacking of its substitute, in the periods before the substitute is sold."""
    lots = lots.copy()
    for op in np.flatnonzero(net.substitutes & lots.any(axis=1)).tolist():
        substitute = net.op_substitute[op]
        spare = np.cumsum(net.inflow(lots)[substitute]) - net.safety_stock[substitute]
        can_be_bought = np.cumsum(np.isfinite(net.purchase_cost[substitute])) > 0
        lacking = np.where(can_be_bought, 0, whole_up(np.maximum(-spare, 0)))
        # A unit that is lacking is taken off once, in the first period that lacks it: 2, 1, 3 give 2, 0, 1.
        newly_lacking = np.diff(np.maximum.accumulate(lacking), prepend=0)
        lots[op] -= np.minimum(newly_lacking, lots[op])
    return lots


def _name_lacking_inputs(problem: Problem, net: Network, lots: np.ndarray, op: int, t: int) -> str:
    """Say which inputs keep the order of an operation in period t from being one unit larger."""
    inputs = np.flatnonzero(net.input_op == op)
    items = net.input_item[inputs]
    if len(items) > 1:
        stock = np.cumsum(net.inflow(lots)[items] - net.demand[items], axis=1)
        spare = stock[:, t:].min(axis=1) - net.safety_stock[items]
        cannot_be_bought = np.isinf(net.purchase_cost[items, : t + 1]).all(axis=1)
        is_scarce = (spare < net.input_quantity[inputs]) & cannot_be_bought
        if is_scarce.any():
            items = items[is_scarce]
    codes = [problem.items[item] for item in items]
    return f"there is too little of {listing(codes)}"
