"""Firm orders that no plan can carry out."""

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


def explain_own_faults(broken: Sequence[Violation]) -> Explanation:
    """For firm orders that break a rule whatever else is done."""
    shortfalls = tuple(
        Shortfall(v.subject, v.period, v.amount, "firm", None, f"With the firm orders, {v.message}.") for v in broken
    )
    return Explanation("No plan keeps every rule, as the firm orders do not. Change or remove them.", shortfalls)


def as_wishes(free: Arrays) -> Arrays:
    """A problem without costs in which each unit of a firm order earns 1, up to its quantity."""
    is_firm = ~np.isnan(free.firm)
    return replace(free, operation_cost=-1.0 * is_firm, max_lot=np.where(is_firm, free.firm, free.max_lot))


def explain_cuts(problem: Problem, net: Network, plan: Quantities, arrivals: Arrivals) -> Explanation | None:
    """`plan` runs as much of the firm orders as can run. It is one of `net`, in which they are lifted."""
    firm, spare = arrays_of(problem).firm, net.closing_stock(plan) - net.safety_stock[:, None]
    shortfalls, changes = [], []
    for op, t in np.argwhere(plan.orders < firm).tolist():
        code, period, cut = problem.items[net.op_item[op]], problem.periods[t], float(firm[op, t] - plan.orders[op, t])
        inputs = np.flatnonzero(net.input_op == op)
        lacking = net.input_item[inputs][
            spare[net.input_item[inputs], t:].min(axis=1) < net.input_quantity[inputs] * cut
        ]
        lacking = lacking[np.isinf(net.purchase_cost[lacking, : t + 1]).all(axis=1)]
        reason = f"there is too little of {listing(problem.items[i] for i in lacking)}"
        for item in lacking[arrivals.first[lacking] > t][:1]:
            reason = f"it needs {problem.items[item]}, and {arrivals.words(item, arrivals.first[item])}"
        reason = reason if len(lacking) else "there is no room for what it gives, or no time for what it needs"
        message = f"The firm order {_named(problem, op, t)} is {amount(cut)} more than can run: {reason}."
        shortfalls.append(Shortfall(code, period, cut, "firm", None, message))
        changes.append({"subject": code, "period": period, "amount": cut})
    if not shortfalls:
        return None
    subjects = tuple(dict.fromkeys(shortfall.item for shortfall in shortfalls))
    enough = not (plan.shortages * np.isinf(arrays_of(problem).shortage_cost)).any()
    advice = f"Lowering those firm orders {'would allow a plan' if enough else 'is the first step'}."
    remedy = Remedy("firm", subjects, tuple(changes), enough, advice)
    return Explanation("No plan keeps every rule, as the firm orders cannot all run.", tuple(shortfalls), (remedy,))


def lifting_remedy(problem: Problem, plan: Quantities, left: float) -> Remedy:
    """`plan` is free of the firm orders, and has so much shortfall `left`."""
    data = arrays_of(problem)
    cells = np.argwhere(np.nan_to_num(plan.orders - data.firm) != 0).tolist()
    changes = tuple(
        {
            "subject": problem.items[data.op_item[op]],
            "period": problem.periods[t],
            "amount": float(plan.orders[op, t] - data.firm[op, t]),
        }
        for op, t in cells
    )
    effect = "would allow a plan" if left < 1e-6 else f"would cut the shortfall to {amount(left)}"
    message = (
        f"Limited by the firm orders {listing((_named(problem, *cell) for cell in cells), 4)}: freeing them {effect}."
    )
    return Remedy(
        "firm", tuple(dict.fromkeys(str(change["subject"]) for change in changes)), changes, left < 1e-6, message
    )


def _named(problem: Problem, op: int, t: int) -> str:
    data = arrays_of(problem)
    verb, how = VERBS[data.op_kind[op]].lower(), f" ({data.op_name[op]})" * bool(data.op_name[op])
    return f"to {verb} {amount(data.firm[op, t])} {problem.items[data.op_item[op]]}{how} in period {problem.periods[t]}"
