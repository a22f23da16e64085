"""Plans side by side: one problem under several changes, or plans that exist already."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from unbuild.model.errors import InputError, amount
from unbuild.model.evaluator import evaluate, tidy
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem
from unbuild.model.result import Result
from unbuild.model.schema import FORMAT
from unbuild.solving.runtime.cores import available_cores
from unbuild.solving.runtime.parallel import run_jobs
from unbuild.solving.solve import solve

from .changes import changed


@dataclass(frozen=True)
class Case:
    """One plan. The fields from `difference` on compare it with the first case.

    `within_gaps` is True where the difference is no larger than the two proved gaps together, so that better plans
    might turn it round; it is None where a bound is not known.
    """

    name: str
    status: str
    cost: float | None
    bound: float | None
    costs: dict[str, float] | None
    plan: Plan | None = field(repr=False)
    reasons: tuple[str, ...] = ()
    difference: float | None = None
    within_gaps: bool | None = None
    orders: tuple[dict[str, Any], ...] = ()
    warnings: tuple[str, ...] = ()  # from solving it
    builds: tuple[dict[str, Any], ...] = ()  # these changed, as with `orders`
    supplier_orders: tuple[dict[str, Any], ...] = ()

    def verdict(self) -> str:
        if self.difference is None:
            return "There are not two costs to compare."
        change = (
            f"It costs {amount(abs(self.difference))} {'more' if self.difference > 0 else 'less'}"
            if self.difference
            else "It costs the same"
        )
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
    cases: tuple[Case, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(warning for case in self.cases for warning in case.warnings))

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "cases": [{key: value for key, value in vars(case).items() if key != "plan"} for case in self.cases],
            "warnings": list(self.warnings),
        }


def compare(
    first: Problem | Result,
    *others: str | Plan | Result,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Comparison:
    """Compare a problem under changes such as "demand+20%", two or more plans for a problem, or two or more results.

    For changes, the problem is solved as it is and then under each, with `settings` as for `solve`.
    """
    if isinstance(first, Problem) and others and all(isinstance(other, str) for other in others):
        variants = [(str(change), changed(first, str(change))) for change in others]
        base = case_of("as given", solve(first, workers=workers, **settings))
        if settings.get("method", "auto") in ("auto", "exact"):  # from the same start, orders differ only where it pays
            settings = {"start": base.plan} | settings
        settings["workers"] = 1 if scheduler else max((workers or available_cores()) // len(variants), 1)
        return side_by_side([base, *run_jobs(_solved, variants, settings, workers=workers, scheduler=scheduler)])
    given: list[Any] = list(others) if isinstance(first, Problem) else [first, *others]
    if len(given) < 2 or not all(
        isinstance(g, Result) or (isinstance(g, Plan) and isinstance(first, Problem)) for g in given
    ):
        raise InputError("compare takes a problem and changes, a problem and two or more plans, or two or more results")
    names = [f"plan {number}" for number in range(1, len(given) + 1)]
    return side_by_side(
        [
            priced(name, first, g) if isinstance(first, Problem) and isinstance(g, Plan) else case_of(name, g)
            for name, g in zip(names, given, strict=True)
        ]
    )


def _solved(variant: tuple[str, Problem], settings: dict[str, Any]) -> Case:
    return case_of(variant[0], solve(variant[1], **settings))


def case_of(name: str, result: Result) -> Case:
    reasons = tuple(result.explanation.lines(3)) if result.explanation else ()
    warnings = tuple(warning for warning in result.warnings if warning not in result.problem.warnings)
    return Case(name, result.status, result.cost, result.bound, result.costs, result.plan, reasons, warnings=warnings)


def priced(name: str, problem: Problem, plan: Plan) -> Case:
    evaluation = evaluate(problem, plan)
    status, broken = (
        "feasible" if evaluation.feasible else "breaks rules",
        tuple(v.message for v in evaluation.violations[:5]),
    )
    return Case(name, status, evaluation.cost, None, evaluation.costs, plan, broken)


def side_by_side(cases: Sequence[Case]) -> Comparison:
    return Comparison((cases[0], *(_against(cases[0], case) for case in cases[1:])))


def _against(base: Case, case: Case) -> Case:
    if base.plan is None or case.plan is None:
        return case
    case = replace(
        case,
        orders=_changed(base.plan.orders, case.plan.orders, "operation"),
        builds=_changed(base.plan.builds, case.plan.builds, "operation"),
        supplier_orders=_changed(base.plan.supplier_orders, case.plan.supplier_orders, "supplier"),
    )
    if base.cost is None or case.cost is None:
        return case
    difference = tidy(round(case.cost - base.cost, 8))
    if base.bound is None or case.bound is None:
        return replace(case, difference=difference)
    gaps = (base.cost - base.bound) + (case.cost - case.bound)
    return replace(case, difference=difference, within_gaps=gaps > 0 and abs(difference) <= gaps)


def _changed(first: Sequence[Any], second: Sequence[Any], way: str) -> tuple[dict[str, Any], ...]:
    """Orders are known by their item, their period and the field `way`."""
    before, after = Counter[Any](), Counter[Any]()
    for totals, orders in ((before, first), (after, second)):
        for order in orders:
            totals[order.item, getattr(order, way), order.period] += order.quantity
    keys = [key for key in {**before, **after} if before[key] != after[key]]
    fields = ("item", way, "period", "before", "after")
    return tuple(dict(zip(fields, (*key, before[key], after[key]), strict=True)) for key in keys)
