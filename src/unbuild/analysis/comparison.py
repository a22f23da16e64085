"""Plans side by side: one problem under several changes, or plans that exist already."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from unbuild.model.errors import InputError, amount
from unbuild.model.evaluator import evaluate, tidy
from unbuild.model.findings import Finding
from unbuild.model.parsing.periods import Label
from unbuild.model.plan import Order, Plan, SupplierOrder
from unbuild.model.problem import Problem
from unbuild.model.result import Progress, Result
from unbuild.model.schema import FORMAT
from unbuild.solving.runtime.cores import available_cores
from unbuild.solving.runtime.parallel import run_jobs
from unbuild.solving.runtime.run import DEFAULT_SECONDS
from unbuild.solving.solve import solve

from .changes import apply_changes, parse_changes

MOST_SHORTFALLS = 3
"""The most shortfalls that are named among the reasons that a case has no plan."""
MOST_VIOLATIONS = 5
"""The most violations that are named for a plan that breaks rules."""

OrderChange = dict[str, Any]
"""A quantity that differs between two plans: its `item`, `operation` or `supplier`, `period`, `before` and `after`."""


@dataclass(frozen=True)
class Case:
    """One plan in a comparison. The difference and the changed orders are against the first case."""

    name: str
    status: str
    """A result's status, or "breaks rules" for a given plan that is not feasible."""
    cost: float | None
    bound: float | None
    costs: dict[str, float] | None
    """The cost of each kind."""
    plan: Plan | None = field(repr=False)
    reasons: tuple[str, ...] = ()
    """Why there is no plan, or which rules the plan breaks."""
    difference: float | None = None
    """How much more this plan costs."""
    within_gaps: bool | None = None
    """Whether the difference is no larger than the two proved gaps together, so that better plans might turn it round.

    It is None where a bound is not known.
    """
    orders: tuple[OrderChange, ...] = ()
    """The teardowns that changed."""
    warnings: tuple[str, ...] = ()
    """The warnings from solving this case."""
    builds: tuple[OrderChange, ...] = ()
    """The builds that changed."""
    supplier_orders: tuple[OrderChange, ...] = ()
    """The supplier orders that changed."""

    def verdict(self) -> str:
        """Say how the cost compares with the first case's, and how sure that is."""
        if self.difference is None:
            return "There are not two costs to compare."
        if self.difference > 0:
            change = f"It costs {amount(self.difference)} more"
        elif self.difference < 0:
            change = f"It costs {amount(-self.difference)} less"
        else:
            change = "It costs the same"

        if self.status == "breaks rules":
            return f"It breaks rules, so its cost cannot be compared. {change} as it stands."
        if self.within_gaps:
            return (
                f"{change}, but that is smaller than the proved gaps, so better plans might differ; "
                "a longer time limit may tell."
            )
        return f"{change}."


@dataclass(frozen=True)
class Comparison:
    """Several plans, each compared with the first."""

    cases: tuple[Case, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of all cases, without repeats."""
        warnings: list[str] = []
        for case in self.cases:
            warnings += case.warnings
        return tuple(dict.fromkeys(warnings))

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as the JSON of `unbuild compare` has it, which leaves out the plans."""
        cases = []
        for case in self.cases:
            record = dict(vars(case))
            del record["plan"]
            cases.append(record)
        return {"format": FORMAT, "cases": cases, "warnings": list(self.warnings)}


class _Variant(NamedTuple):
    """A problem under a change, named by that change."""

    name: str
    problem: Problem


class _OrderKey(NamedTuple):
    """What an order is known by, from one plan to another."""

    item: str
    detail: str | None
    """The operation or the supplier."""
    period: Label


def compare(
    first: Problem | Result,
    *others: str | Plan | Result,
    method: str = "auto",
    time_limit: float = DEFAULT_SECONDS,
    gap: float = 0,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    start: Plan | None = None,
    freeze: int = 0,
    allow_shortfall: bool = False,
    cut_frozen: bool = False,
    count_under_way: bool = False,
    callback: Callable[[Progress], Any] | None = None,
) -> Comparison:
    """Compare a problem under several changes, two or more plans for a problem, or two or more results.

    For changes, the problem is solved as it is and then under each change. Only then do the keywords matter.

    Parameters
    ----------
    first
        The problem, or the first of the results.
    *others
        The changes, the plans or the other results. A change is written like "demand+20%", "returns:ITEM*0.5" or
        "purchase_cost:ITEM=40". Several that are joined by " and " make one case.
    method, time_limit, gap, seed, freeze, allow_shortfall, cut_frozen, count_under_way, callback
        As for `solve`. They hold for each case, so each has the whole time limit.
    workers
        How many cores to use. The changed problems share them.
    scheduler
        The address of a Dask scheduler, to solve the changed problems on a cluster.
    start
        An earlier plan for every case to start from. Without one, the changed problems start from the plan for the
        problem as it is, so that their orders differ only where that pays.

    Returns
    -------
    Comparison
        Its `cases` are the problem as it is and then each change, or the plans or results in their order.
        Each case after the first has its `difference` in cost, and the orders that changed.

    Raises
    ------
    InputError
        If a change cannot be read or makes the problem invalid, or the arguments are none of the three kinds.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "PUMP", "operation_cost": 3}, {"item": "SEAL"}],
    ...     bom=[{"parent": "PUMP", "child": "SEAL", "yield": 2}],
    ...     demand=[{"item": "SEAL", "period": 1, "quantity": 10}],
    ... )
    >>> as_given, busier = unbuild.compare(problem, "demand+20%").cases
    >>> as_given.cost, busier.cost, busier.difference
    (15, 18, 3)
    """
    changes = [str(other) for other in others if isinstance(other, str)]
    are_all_changes = len(changes) == len(others) > 0
    if not (isinstance(first, Problem) and are_all_changes):
        return side_by_side(_existing_cases(first, others))

    variants = [_Variant(change, apply_changes(first, parse_changes(change))) for change in changes]
    solver = partial(
        solve,
        method=method,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        freeze=freeze,
        allow_shortfall=allow_shortfall,
        cut_frozen=cut_frozen,
        count_under_way=count_under_way,
        callback=callback,
    )
    as_given = case_of("as given", solver(first, workers=workers, start=start))

    can_take_a_start = method in ("auto", "exact")
    if start is None and can_take_a_start:
        start = as_given.plan
    if scheduler:
        workers_each = 1
    else:
        cores = workers or available_cores()
        workers_each = max(cores // len(variants), 1)
    solver = partial(solver, workers=workers_each, start=start)
    cases = run_jobs(_solve_variant, variants, solver, workers=workers, scheduler=scheduler)
    return side_by_side([as_given, *cases])


def _solve_variant(variant: _Variant, solver: Callable[[Problem], Result]) -> Case:
    return case_of(variant.name, solver(variant.problem))


def _existing_cases(first: Problem | Result, others: Sequence[str | Plan | Result]) -> list[Case]:
    """Make a case of each result, and of each plan if `first` is a problem to price it on."""
    problem = None
    given = list(others)
    if isinstance(first, Problem):
        problem = first
    else:
        given.insert(0, first)

    usable: tuple[type, ...] = (Result, Plan) if problem else (Result,)
    if len(given) < 2 or not all(isinstance(entry, usable) for entry in given):
        message = "compare takes a problem and changes, a problem and two or more plans, or two or more results"
        raise InputError(Finding("nothing-to-compare", message))

    cases = []
    for number, entry in enumerate(given, 1):
        name = f"plan {number}"
        if isinstance(entry, Result):
            cases.append(case_of(name, entry))
        elif isinstance(entry, Plan) and problem:
            cases.append(case_of_plan(name, problem, entry))
    return cases


def case_of(name: str, result: Result) -> Case:
    """Make a case of a result. It keeps the warnings from solving, and not those of the problem."""
    reasons = []
    if result.explanation:
        reasons = result.explanation.lines(MOST_SHORTFALLS)
    of_problem = result.problem.warnings
    of_solving = [warning for warning in result.warnings if warning not in of_problem]
    return Case(
        name=name,
        status=result.status,
        cost=result.cost,
        bound=result.bound,
        costs=result.costs,
        plan=result.plan,
        reasons=tuple(reasons),
        warnings=tuple(of_solving),
    )


def case_of_plan(name: str, problem: Problem, plan: Plan) -> Case:
    """Make a case of a plan, by pricing and checking it on a problem."""
    evaluation = evaluate(problem, plan)
    violations = evaluation.violations[:MOST_VIOLATIONS]
    return Case(
        name=name,
        status="feasible" if evaluation.feasible else "breaks rules",
        cost=evaluation.cost,
        bound=None,
        costs=evaluation.costs,
        plan=plan,
        reasons=tuple(violation.message for violation in violations),
    )


def side_by_side(cases: Sequence[Case]) -> Comparison:
    """Compare each case with the first."""
    base, *others = cases
    compared = [_add_differences(case, base) for case in others]
    return Comparison((base, *compared))


def _add_differences(case: Case, base: Case) -> Case:
    """Fill in how a case differs from the base, as far as both have a plan, a cost and a bound."""
    if base.plan is None or case.plan is None:
        return case
    case = replace(
        case,
        orders=_changed_orders(base.plan.orders, case.plan.orders, "operation"),
        builds=_changed_orders(base.plan.builds, case.plan.builds, "operation"),
        supplier_orders=_changed_orders(base.plan.supplier_orders, case.plan.supplier_orders, "supplier"),
    )

    if base.cost is None or case.cost is None:
        return case
    difference = tidy(round(case.cost - base.cost, 8))

    within_gaps = case.within_gaps
    if base.bound is not None and case.bound is not None:
        gaps = (base.cost - base.bound) + (case.cost - case.bound)
        within_gaps = gaps > 0 and abs(difference) <= gaps
    return replace(case, difference=difference, within_gaps=within_gaps)


def _changed_orders(
    old: Sequence[Order | SupplierOrder],
    new: Sequence[Order | SupplierOrder],
    detail_field: str,
) -> tuple[OrderChange, ...]:
    """List the quantities that differ. The `detail_field` of the orders is "operation" or "supplier"."""
    before = _total_quantities(old, detail_field)
    after = _total_quantities(new, detail_field)
    changes = []
    for key in before | after:
        old_quantity = before.get(key, 0)
        new_quantity = after.get(key, 0)
        if old_quantity != new_quantity:
            change = {
                "item": key.item,
                detail_field: key.detail,
                "period": key.period,
                "before": old_quantity,
                "after": new_quantity,
            }
            changes.append(change)
    return tuple(changes)


def _total_quantities(orders: Sequence[Order | SupplierOrder], detail_field: str) -> dict[_OrderKey, float]:
    """Sum the orders that have the same key, as those on two offers of one supplier do."""
    totals: dict[_OrderKey, float] = {}
    for order in orders:
        key = _OrderKey(order.item, getattr(order, detail_field), order.period)
        totals[key] = totals.get(key, 0) + order.quantity
    return totals
