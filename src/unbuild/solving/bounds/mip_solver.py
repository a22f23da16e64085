"""Closes a subproblem with HiGHS's branch and bound, and makes up for what its tolerances let through.

HiGHS takes a setup of 1e-6 for none. So M x 1e-6 units can pass without a setup, and its optimum can be too low. That
is still a bound. Where it happens, the setup is decided here, and HiGHS solves the two *cases* one after the other.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from unbuild.solving.formulation.highs import Highs, Outcome, Watcher
from unbuild.solving.formulation.linear import Model
from unbuild.solving.network.costing import meets
from unbuild.solving.runtime.task import Task

from .branch_and_bound import search_whole_tree
from .subproblem import Subproblem

NO_NODE_LIMIT = 2**31 - 1
"""This is the largest node limit that HiGHS takes."""

_STRICT_TOLERANCE = 1e-9
"""A second opinion from HiGHS has this tolerance, which is far tighter than its own."""

_START_TOLERANCE = 1e-7
"""A plan that is further than this outside a case's bounds is not given to HiGHS as a start."""


@dataclass(frozen=True)
class MipParams:
    """How HiGHS's MIP solver is used where it cannot be trusted, and what its work counts as."""

    untrusted_nodes: int = 100
    """Where its bound cannot be trusted, it only looks for plans, and gets so many nodes."""
    own_nodes_per_node: int = 20
    """Our own tree then gets so many nodes for each that HiGHS was allowed, as they are that much cheaper."""
    root_calls: int = 50
    """HiGHS calls back seldom at the root, for about so many calls, and after that often."""
    root_call_seconds: float = 1.5e-5
    """A call at the root counts as this much deterministic time for each coefficient."""
    node_call_seconds: float = 1e-6
    """A later call counts as this much."""


class _Decision(NamedTuple):
    """One setup that is fixed at 0 or 1."""

    op: int
    period: int
    setup: int


class _Case(NamedTuple):
    """The subproblem with some setups decided, and a bound on its cost."""

    bound: float
    decisions: tuple[_Decision, ...] = ()
    strict: bool = False
    """Whether it is to be solved with tighter tolerances and no presolve."""


def solve_as_mip(
    subproblem: Subproblem, task: Task, options: Mapping[str, Any] | None = None, params: MipParams = MipParams()
) -> None:
    """Let HiGHS's MIP solver work on a subproblem, with any `options` of HiGHS's own.

    If the subproblem has extreme figures, HiGHS only looks for plans, and our own tree then does the proving.
    """
    options = options or {}
    waiting = [_Case(subproblem.bound)]
    least_settled_bound = np.inf
    while waiting and not task.stopped():
        case = waiting.pop()
        if meets(subproblem.cost, case.bound):
            least_settled_bound = min(least_settled_bound, case.bound)
            continue
        bound_of_other_cases = _least_bound(least_settled_bound, waiting)
        on_bound = partial(_pass_on_bound, subproblem, bound_of_other_cases)
        outcome = _solve_case(subproblem, case, task, on_bound, options, params)
        if subproblem.has_extreme_figures and (subproblem.plan or outcome.status == "stopped"):
            break
        if further_cases := _cases_to_solve_next(subproblem, case, outcome):
            waiting += further_cases
        else:
            least_settled_bound = min(least_settled_bound, max(case.bound, outcome.bound))

    if not subproblem.has_extreme_figures:
        subproblem.raise_bound(_least_bound(least_settled_bound, waiting))
    elif not task.stopped():
        nodes = options.get("mip_max_nodes", NO_NODE_LIMIT)
        own_nodes = params.own_nodes_per_node * nodes if nodes < NO_NODE_LIMIT else np.inf
        search_whole_tree(subproblem, task, own_nodes)


def _least_bound(least_settled_bound: float, waiting: list[_Case]) -> float:
    return min([least_settled_bound] + [case.bound for case in waiting])


def _pass_on_bound(subproblem: Subproblem, bound_of_other_cases: float, bound: float) -> None:
    """Raise the subproblem's bound by what HiGHS has proved so far for one case."""
    if not subproblem.has_extreme_figures:
        subproblem.raise_bound(min(bound, bound_of_other_cases))


def _cases_to_solve_next(subproblem: Subproblem, case: _Case, outcome: Outcome) -> list[_Case]:
    """Return the cases that must take this one's place, or none if its outcome can be believed."""
    if outcome.status == "infeasible":
        # That there is no plan at all is believed only when a second, strict run agrees.
        another_case_has_a_plan = case.decisions and subproblem.plan
        if case.strict or another_case_has_a_plan:
            return []
        return [case._replace(strict=True)]

    bound = max(case.bound, outcome.bound)
    if outcome.status != "optimal" or outcome.x is None or meets(subproblem.cost, bound):
        return []

    # HiGHS's optimum is cheaper than any plan that it led to, so its tolerances have let something through.
    unpaid_lots = subproblem.formulation.lots_without_setup(outcome.x)
    if unpaid_lots.any():
        op, period = divmod(int(unpaid_lots.argmax()), unpaid_lots.shape[1])
        without_setup = _Decision(op, period, 0)
        with_setup = _Decision(op, period, 1)
        if without_setup not in case.decisions:
            return [
                _Case(bound, (*case.decisions, without_setup), case.strict),
                _Case(bound, (*case.decisions, with_setup), case.strict),
            ]
    if case.strict:
        return []
    return [_Case(bound, case.decisions, strict=True)]


def _solve_case(
    subproblem: Subproblem,
    case: _Case,
    task: Task,
    on_bound: Callable[[float], None],
    options: Mapping[str, Any],
    params: MipParams,
) -> Outcome:
    """Run HiGHS once, and offer the subproblem each solution that it finds."""
    model = _model_of_case(subproblem, case)
    options = dict(options)
    if subproblem.has_extreme_figures and subproblem.plan:
        options["mip_max_nodes"] = min(options.get("mip_max_nodes", NO_NODE_LIMIT), params.untrusted_nodes)
    if case.strict:
        options["mip_feasibility_tolerance"] = _STRICT_TOLERANCE
        options["presolve"] = "off"

    start = _start_within(model, subproblem)
    watcher = _watcher(subproblem, task, on_bound, params)
    outcome = Highs(model, integer=True, **options).run(task.seconds_left, start, watcher)
    if outcome.x is not None:
        subproblem.offer_solution(outcome.x)
        if outcome.status == "optimal" and not meets(subproblem.cost, outcome.bound):
            _offer_exactly_whole(subproblem, model, outcome.x, task)
    return outcome


def _model_of_case(subproblem: Subproblem, case: _Case) -> Model:
    """Return the subproblem's model with the case's setups fixed, and no lot where there is no setup."""
    model = subproblem.model
    formulation = subproblem.formulation
    lower = model.lower.copy()
    upper = model.upper.copy()
    row_upper = model.rows.upper.copy()
    for op, period, setup in case.decisions:
        column = formulation.setups[op, period]
        lower[column] = setup
        upper[column] = setup
        if not setup:
            row_upper[formulation.setup_rows[op, period]] = 0
    return model._replace(lower=lower, upper=upper, rows=model.rows._replace(upper=row_upper))


def _start_within(model: Model, subproblem: Subproblem) -> np.ndarray | None:
    """Return the plan in hand as a solution, if it keeps to this model's bounds."""
    start = subproblem.solution()
    if start is None:
        return None
    is_outside = (start < model.lower - _START_TOLERANCE) | (start > model.upper + _START_TOLERANCE)
    if is_outside.any():
        return None
    return start


def _watcher(subproblem: Subproblem, task: Task, on_bound: Callable[[float], None], params: MipParams) -> Watcher:
    """Return the function that HiGHS calls with each solution, and now and then with its bound."""
    calls = 0

    def watch(bound: float, x: np.ndarray | None) -> bool:
        nonlocal calls
        if x is not None:
            subproblem.offer_solution(x)
        else:
            seconds = params.root_call_seconds if calls < params.root_calls else params.node_call_seconds
            calls += 1
            task.work(seconds * len(subproblem.model.rows.value))
            on_bound(bound)
        return task.stopped()

    return watch


def _offer_exactly_whole(subproblem: Subproblem, model: Model, x: np.ndarray, task: Task) -> None:
    """Make a solution's whole numbers exactly whole, solve for the other columns again, and offer the result."""
    whole = np.rint(x)
    lower = np.where(model.integer, whole, model.lower)
    upper = np.where(model.integer, whole, model.upper)
    solver = Highs(model._replace(lower=lower, upper=upper), primal_feasibility_tolerance=_STRICT_TOLERANCE)
    outcome = solver.run(task.seconds_left)
    if outcome.x is not None:
        subproblem.offer_solution(outcome.x)
