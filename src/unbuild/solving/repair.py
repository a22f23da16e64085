"""A plan that was edited by hand, made whole again."""

from dataclasses import replace

import numpy as np

from unbuild.model.evaluator import tidy
from unbuild.model.plan import Plan, Quantities, to_plan, to_quantities
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.result import Change, Result, ledger_of, result_warnings, result_with_warnings

from .earlier.matching import at_new_prices
from .runtime.tuning import DEFAULT_SECONDS
from .solve import solve

_NOTED_ELSEWHERE = "a frozen order is cut"


def repair(problem: Problem, plan: Plan, *, time_limit: float = DEFAULT_SECONDS) -> Result:
    """Keep the plan's teardowns, builds and supplier orders as far as they can run, and work out the rest again.

    The result's `changes` say what differs. If those orders leave demand unmet that has no price, its status is
    "infeasible" and its plan is the one that falls short the least.
    """
    if isinstance(plan, Plan):
        plan = replace(plan, supplier_orders=tuple(at_new_prices(problem, plan.supplier_orders)))
    given = to_quantities(problem, plan)
    orders_alone = to_plan(problem, Quantities(given.orders, *np.zeros((4, *given.purchases.shape))))
    periods = len(problem.periods)
    result = solve(
        problem, start=orders_alone, freeze=periods, cut_frozen=True, allow_shortfall=True, time_limit=time_limit
    )
    warnings = [warning for warning in result_warnings(result) if not warning.text.startswith(_NOTED_ELSEWHERE)]
    result = result_with_warnings(replace(result, method="repair", bound=None), warnings)
    if (ledger := ledger_of(result)) is None:
        return result
    if result.explanation:
        message = "With these orders, no plan keeps every rule. Change them, or plan again."
        result = replace(result, explanation=replace(result.explanation, message=message, remedies=()))
    changes, on_order = list(result.changes or ()), arrays_of(problem).on_order
    for name in Quantities._fields[1:]:
        before, after = getattr(given, name), getattr(ledger.completed_plan, name)
        differs = (np.abs(before - after) > 1e-6) & ~(on_order & (name == "purchases"))[:, None]
        changes += [
            Change(name, problem.items[i], None, problem.periods[t], tidy(before[i, t]), tidy(after[i, t]))
            for t, i in np.argwhere(differs.T).tolist()
        ]
    return replace(result, status="feasible" if result.status == "optimal" else result.status, changes=tuple(changes))
