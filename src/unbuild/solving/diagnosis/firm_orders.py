"""Explanations and remedies for firm orders that no plan can carry out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Violation
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.result import Explanation, Remedy, Shortfall
from unbuild.model.wording import VERBS
from unbuild.solving.network.network import Network

from .arrivals import Arrivals
from .changes import CHANGES_LISTED, TOLERANCE, change_of, effect_of, subjects_of


def explain_firm_violations(violations: Sequence[Violation]) -> Explanation:
    """Explain firm orders that break a rule whatever else is done."""
    shortfalls = []
    for violation in violations:
        message = f"With the firm orders, {violation.message}."
        shortfalls.append(
            Shortfall(
                violation.subject, violation.period, violation.amount, kind="firm", earliest=None, message=message
            )
        )
    message = "No plan keeps every rule, as the firm orders do not. Change or remove them."
    return Explanation(message, tuple(shortfalls))


def with_firm_orders_rewarded(costless: Arrays) -> Arrays:
    """Let each unit of a firm order earn 1, up to the order's quantity, in a problem that has no other costs.

    Once the firm orders are *lifted*, that is, need not be kept, the cheapest plan runs as much of them as can run.
    """
    is_firm = ~np.isnan(costless.firm)
    max_lot = np.where(is_firm, costless.firm, costless.max_lot)
    return replace(costless, operation_cost=-1.0 * is_firm, max_lot=max_lot)


def explain_oversized_orders(
    problem: Problem, net: Network, plan: Quantities, arrivals: Arrivals
) -> Explanation | None:
    """Explain which firm orders are larger than what can run, or return None if all of them can.

    In `net` the firm orders are lifted, and `plan` is a plan for it that runs as much of them as it can.
    """
    data = arrays_of(problem)
    spare_stock = net.closing_stock(plan) - net.safety_stock[:, None]
    shortfalls = []
    # `firm` is NaN where a lot is free, and a comparison with NaN is false.
    for op, t in np.argwhere(plan.orders < data.firm).tolist():
        excess = float(data.firm[op, t] - plan.orders[op, t])
        lacking = _lacking_inputs(net, spare_stock, op, t, excess)
        reason = _reason_for_excess(problem, arrivals, lacking, t)
        message = f"The firm order {_describe_order(problem, op, t)} is {amount(excess)} more than can run: {reason}."
        code = problem.items[net.op_item[op]]
        shortfalls.append(Shortfall(code, problem.periods[t], excess, kind="firm", earliest=None, message=message))
    if not shortfalls:
        return None

    unpriced_shortages = plan.shortages * np.isinf(data.shortage_cost)
    is_enough = not unpriced_shortages.any()
    if is_enough:
        advice = "Lowering those firm orders would allow a plan."
    else:
        advice = "Lowering those firm orders is the first step."

    changes = [change_of(shortfall.item, shortfall.period, shortfall.quantity) for shortfall in shortfalls]
    remedy = Remedy("firm", subjects_of(changes), tuple(changes), is_enough, advice)
    return Explanation("No plan keeps every rule, as the firm orders cannot all run.", tuple(shortfalls), (remedy,))


def _lacking_inputs(net: Network, spare_stock: np.ndarray, op: int, t: int, lots: float) -> np.ndarray:
    """Return the items that cannot be bought, and of which too little is left to raise period t's lot by `lots`."""
    inputs = np.flatnonzero(net.input_op == op)
    items = net.input_item[inputs]
    spare = spare_stock[items, t:].min(axis=1)
    needed = net.input_quantity[inputs] * lots
    cannot_be_bought = np.isinf(net.purchase_cost[items, : t + 1]).all(axis=1)
    return items[(spare < needed) & cannot_be_bought]


def _reason_for_excess(problem: Problem, arrivals: Arrivals, lacking: np.ndarray, t: int) -> str:
    """Say in a clause why an order in period t cannot run in full, given the inputs that it lacks."""
    if len(lacking) == 0:
        return "there is no room for what it gives, or no time for what it needs"
    for item in lacking.tolist():
        if arrivals.first[item] > t:
            return f"it needs {problem.items[item]}, and {arrivals.words(item, arrivals.first[item])}"
    return f"there is too little of {listing(problem.items[item] for item in lacking)}"


def remedy_of_freeing(problem: Problem, plan: Quantities, shortfall_left: float) -> Remedy:
    """Propose to free the firm orders from which a plan departs. `shortfall_left` is that plan's shortfall."""
    data = arrays_of(problem)
    departures = np.nan_to_num(plan.orders - data.firm)
    changes = []
    orders = []
    for op, t in np.argwhere(departures != 0).tolist():
        code = problem.items[data.op_item[op]]
        changes.append(change_of(code, problem.periods[t], float(departures[op, t])))
        orders.append(_describe_order(problem, op, t))

    message = f"Limited by the firm orders {listing(orders, CHANGES_LISTED)}: freeing them {effect_of(shortfall_left)}."
    return Remedy("firm", subjects_of(changes), tuple(changes), enough=shortfall_left < TOLERANCE, message=message)


def _describe_order(problem: Problem, op: int, t: int) -> str:
    """Name a firm order, as in "to take apart 5 CORE (by hand) in period 3"."""
    data = arrays_of(problem)
    verb = VERBS[data.op_kind[op]].lower()
    subject = problem.items[data.op_item[op]]
    if data.op_name[op]:
        subject += f" ({data.op_name[op]})"
    return f"to {verb} {amount(data.firm[op, t])} {subject} in period {problem.periods[t]}"
