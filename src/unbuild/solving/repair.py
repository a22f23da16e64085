"""Makes a plan whole again after it was edited by hand."""

from dataclasses import replace

import numpy as np

from unbuild.model.evaluator import tidy
from unbuild.model.plan import Plan, Quantities, to_plan, to_quantities
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.result import Change, Result, ledger_of, result_warnings, result_with_warnings

from .earlier.matching import at_new_prices
from .runtime.run import DEFAULT_SECONDS
from .solve import solve

_LEAST_CHANGE = 1e-6
"""A smaller difference between two quantities is rounding error."""


def repair(problem: Problem, plan: Plan, *, time_limit: float = DEFAULT_SECONDS) -> Result:
    """Keep a plan's teardowns, builds and supplier orders as far as they can run, and work out the rest again.

    The rest is what is bought at once, scrapped, lost or late. No order is added.

    Parameters
    ----------
    problem
        The problem as it is now.
    plan
        A plan that may break rules, such as one that was edited by hand.
    time_limit
        The most seconds to take.

    Returns
    -------
    Result
        Its `changes` say what differs from the plan that was given. If the orders leave demand unmet that has no price,
        its status is "infeasible", and its plan is the one that falls short the least.

    Raises
    ------
    InputError
        If the plan names an item, operation or period that the problem lacks.

    Examples
    --------
    Three pumps give six of the ten seals that are needed, so the other four are bought.

    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "PUMP"}, {"item": "SEAL", "purchase_cost": 5}],
    ...     bom=[{"parent": "PUMP", "child": "SEAL", "yield": 2}],
    ...     demand=[{"item": "SEAL", "period": 1, "quantity": 10}],
    ... )
    >>> plan = unbuild.Plan.from_tables(orders=[{"item": "PUMP", "period": 1, "quantity": 3}])
    >>> result = unbuild.repair(problem, plan)
    >>> [(change.list, change.item, change.after) for change in result.changes]
    [('purchases', 'SEAL', 4)]
    """
    if isinstance(plan, Plan):  # Anything else is refused in the next line.
        plan = replace(plan, supplier_orders=tuple(at_new_prices(problem, plan.supplier_orders)))
    given = to_quantities(problem, plan)
    result = _solve_with_orders_frozen(problem, given, time_limit)
    ledger = ledger_of(result)
    if ledger is None:
        return result

    if result.explanation:
        message = "With these orders, no plan keeps every rule. Change them, or plan again."
        result = replace(result, explanation=replace(result.explanation, message=message, remedies=()))
    if result.status == "optimal":
        result = replace(result, status="feasible")  # It is only the best plan with these orders.
    order_changes = result.changes or ()
    other_changes = _changes_besides_orders(problem, given, ledger.completed_plan)
    return replace(result, changes=(*order_changes, *other_changes))


def _solve_with_orders_frozen(problem: Problem, given: Quantities, time_limit: float) -> Result:
    nothing = np.zeros(given.purchases.shape)
    orders_alone = to_plan(problem, Quantities(given.orders, nothing, nothing, nothing, nothing))
    result = solve(
        problem,
        start=orders_alone,
        freeze=len(problem.periods),
        cut_frozen=True,
        allow_shortfall=True,
        time_limit=time_limit,
    )
    # The result's changes already list the orders that were cut.
    warnings = [warning for warning in result_warnings(result) if warning.code != "frozen-order-cut"]
    return result_with_warnings(replace(result, method="repair", bound=None), warnings)


def _changes_besides_orders(problem: Problem, given: Quantities, repaired: Quantities) -> list[Change]:
    """List the purchases, disposals, shortages and backlog that differ, each in the order of the periods."""
    changes = []
    for name in ("purchases", "disposals", "shortages", "backlog"):
        before = getattr(given, name)
        after = getattr(repaired, name)
        differs = np.abs(before - after) > _LEAST_CHANGE
        if name == "purchases":
            differs[arrays_of(problem).on_order] = False  # These only follow the orders.
        for t, item in np.argwhere(differs.T).tolist():
            change = Change(
                list=name,
                item=problem.items[item],
                detail=None,
                period=problem.periods[t],
                before=tidy(before[item, t]),
                after=tidy(after[item, t]),
            )
            changes.append(change)
    return changes
