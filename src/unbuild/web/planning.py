"""The jobs that solve and simulate for the page.

A *workspace* is one problem that is open on the page. Its *basis* is the problem as read from the files, with any plan
of last week. An *amendment* is a change made on the page, such as an order typed in. Each solve gives a `Step`, which
is called a *setback* if it has no plan.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from unbuild.analysis.amendments import Amendment, apply_amendments, shortage_cost_amendment
from unbuild.analysis.changes import WhatIf, apply_changes
from unbuild.analysis.comparison import case_of
from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, arrays_of, problem_warnings, problem_with_warnings
from unbuild.model.result import Progress, Result, result_warnings, result_with_warnings
from unbuild.reading.settings import parse_share
from unbuild.solving.bounds.subproblem import SIZES
from unbuild.solving.runtime.legs import going_on
from unbuild.solving.runtime.run import DEFAULT_SECONDS
from unbuild.solving.solve import solve
from unbuild.uncertainty.simulation import simulate

from .jobs import Job, Point
from .steps import Step, with_bound
from .understanding import PlanBasis
from .workspace import Workspace

MOST_WHAT_IFS = 6
"""The most changes that fit side by side on the screen."""


@dataclass(frozen=True)
class PlannerParams:
    """How long the page keeps the user waiting. A cell is one item in one period."""

    edit_seconds: float = 2.0
    """An edit is answered while the user waits, and should take about this long in all."""
    overhead_per_cell: float = 4e-5
    """The seconds that it takes to rebuild the problem and work out the views. The search gets what is left."""
    least_search_seconds: float = 0.1
    """What the search gets after an edit to a large problem. That is only enough to repair the current plan."""
    worth_improving: float = 0.001
    """If the first answer to an edit adds more than this share of the cost, the search goes on by itself."""
    pause_per_cell: float = 2e-5
    """The seconds that this further search waits, so that the browser has the cores to show the first answer."""
    simulated_cells: int = 5_000_000
    """The cells times futures that can be simulated in a few seconds."""
    least_futures: int = 100
    """The futures that even the largest problem gets."""
    most_futures: int = 1000
    """The futures that a small problem gets."""


DEFAULT_PARAMS = PlannerParams()


class Planner:
    """Plans for one workspace. Each public method starts one job, and returns at once."""

    def __init__(self, workspace: Workspace, compiling: Job, params: PlannerParams = DEFAULT_PARAMS) -> None:
        self._workspace = workspace
        self._compiling = compiling
        self._params = params

    @property
    def _time_limit(self) -> float | None:
        """The seconds that the user has chosen for a search, or None if it lasts as long as it gains quickly."""
        return self._workspace.inputs.plan_settings.get("time_limit") or None

    def plan(self) -> None:
        """Plan for the data as they are now. Firm orders that were typed in stay, as far as they still fit."""
        basis = self._workspace.understanding.basis
        if basis is None:
            raise InputError(Finding("data-have-faults", "The data have faults. Mend them under Data first."))
        last = self._workspace.last_step
        self._workspace.start_job("Planning", lambda job: self._plan(job, basis, last))

    def _plan(self, job: Job, basis: PlanBasis, last: Step | None) -> None:
        """Start from the current plan, unless there is none or the data are new and come with last week's plan."""
        amendments = _carry_over_amendments(basis, last)
        problem = _apply_amendments(basis, amendments.kept)

        before = None
        start = basis.start
        if last is not None and (last.basis is basis or not basis.start):
            before = last.result
            start = before.plan
            description = "Planned again"
        elif basis.start:
            description = "Planned from last week's plan"
        else:
            description = ""

        result = self._solve(job, problem, start, basis.freeze, self._time_limit)
        result = result_with_warnings(result, (*result_warnings(result), *amendments.warnings))
        step = Step(basis, amendments.kept, result, job.points, description, before)
        self._workspace.accept(job, step)

    def improve(self) -> None:
        """Search on from the current plan."""
        step = self._workspace.step
        self._workspace.start_job("Improving the plan", lambda job: self._improve(job, step))

    def _improve(self, job: Job, step: Step) -> None:
        """Search on from a step's plan. The outcome replaces that step, and so is not a further step to undo."""
        problem = step.result.problem
        result = self._solve(job, problem, step.plan, step.basis.freeze, self._time_limit, earlier_points=step.points)
        if result.status not in ("optimal", "feasible"):
            return
        result = with_bound(result, step.result.bound)
        improved = replace(step, result=result, points=job.points, risk=None)
        self._workspace.accept(job, improved, replaces_last=True)

    def edit(self, amendment: Amendment) -> None:
        """Change an order of the current plan, and plan the rest again.

        The first answer comes quickly. If it costs noticeably more, the search then looks for a cheaper way.
        """
        last = self._workspace.step
        self._workspace.start_job("Planning the rest again", lambda job: self._edit(job, last, amendment))

    def _edit(self, job: Job, last: Step, amendment: Amendment) -> None:
        amendments = (*last.amendments, amendment)
        problem = _apply_amendments(last.basis, amendments)
        result = self._solve_quickly(job, problem, last)
        # In a frozen period, a firm order takes the place of a frozen one. That lifts a limit, so the bound may fall.
        if amendment.only_restricts and not last.basis.freeze:
            result = with_bound(result, last.result.bound)
        step = Step(last.basis, amendments, result, job.points, description=amendment.words, before=last.result)

        is_worth_improving = result.status == "feasible" and step.added_cost_share > self._params.worth_improving
        if not is_worth_improving:
            self._workspace.accept(job, step)
            return

        job.description = "Looking for a cheaper way"
        job.gives_way = True
        self._workspace.accept(job, step)
        is_stopped = job.stop.wait(self._params.pause_per_cell * _cell_count(problem))
        if not is_stopped:
            self._improve(job, step)

    def _solve_quickly(self, job: Job, problem: Problem, last: Step) -> Result:
        """Solve while the user waits. If that gives no plan, take the full time to find one or to find out why."""
        params = self._params
        seconds = params.edit_seconds - params.overhead_per_cell * _cell_count(problem)
        seconds = max(seconds, params.least_search_seconds)
        freeze = last.basis.freeze

        result = self._solve(job, problem, last.plan, freeze, seconds, waits_for_compiling=False)
        if result.plan is None and not job.stop.is_set():
            result = self._solve(job, problem, last.plan, freeze, self._time_limit)
        return result

    def try_remedy(self, setback: Step, remedy: Amendment) -> None:
        """Plan again for a problem that had no plan, with one of the remedies that its explanation offers."""
        last = self._workspace.last_step
        self._workspace.start_job("Trying the remedy", lambda job: self._try_remedy(job, setback, remedy, last))

    def _try_remedy(self, job: Job, setback: Step, remedy: Amendment, last: Step | None) -> None:
        basis = setback.basis
        amendments = (*setback.amendments, remedy)
        problem = _apply_amendments(basis, amendments)

        before = None
        start = basis.start
        if last is not None:
            before = last.result
            if last.basis is basis:
                start = last.plan

        description = remedy.words
        if setback.description:
            description = f"{setback.description}; {description}"

        result = self._solve(job, problem, start, basis.freeze, self._time_limit)
        step = Step(basis, amendments, result, job.points, description, before)
        self._workspace.accept(job, step)

    def what_if(self, changes: Sequence[WhatIf]) -> None:
        """Plan for a changed problem, to be shown beside the current plan."""
        step = self._workspace.step
        if len(step.what_ifs) >= MOST_WHAT_IFS:
            message = f"There is room for {MOST_WHAT_IFS} side by side. Remove one first."
            raise InputError(Finding("too-many-what-ifs", message))
        problem = apply_changes(step.result.problem, changes)
        name = ", and ".join(change.words for change in changes)

        def work(job: Job) -> None:
            seconds = self._time_limit or DEFAULT_SECONDS
            result = self._solve(job, problem, step.plan, step.basis.freeze, seconds, is_charted=False)
            step.what_ifs.append(case_of(name, result))

        self._workspace.start_job(f"Planning for: {name}", work)

    def assess_risk(self, shortage_cost: float | None, demand_cv: float, returns_cv: float, recovery: str) -> None:
        """Simulate the current plan. The `shortage_cost` is for the items that have none."""
        step = self._workspace.step
        problem = step.result.problem
        if shortage_cost is not None:
            problem = apply_amendments(problem, [shortage_cost_amendment(shortage_cost)])

        params = self._params
        futures = params.simulated_cells // _cell_count(problem)
        futures = min(max(futures, params.least_futures), params.most_futures)

        def work(job: Job) -> None:
            def report(done: int, total: int) -> None:
                job.share_done = lambda: done / total
                if job.stop.is_set():
                    raise InputError(Finding("simulation-stopped", "Stopped before all futures were played"))

            step.risk = simulate(
                problem,
                step.plan,
                demand_cv=demand_cv,
                returns_cv=returns_cv,
                recovery=recovery,
                futures=futures,
                workers=1,
                callback=report,
            )

        self._workspace.start_job("Playing the plan through many futures", work)

    def _solve(
        self,
        job: Job,
        problem: Problem,
        start: Plan | None,
        freeze: int,
        seconds: float | None,
        earlier_points: Sequence[Point] = (),
        waits_for_compiling: bool = True,
        is_charted: bool = True,
    ) -> Result:
        """Solve with the workspace's settings.

        With `earlier_points`, this goes on from the search whose chart has those points. Such a further search does not
        stop at the gap in the settings. If `seconds` is None, the search takes the default time, and goes on while the
        plan is improving quickly.
        """
        legs: contextlib.AbstractContextManager[None] = contextlib.nullcontext()
        if seconds is None:
            legs = going_on(job.announce_leg)
            seconds = DEFAULT_SECONDS
        if waits_for_compiling and _cell_count(problem) > SIZES.small_cells:
            job.wait_for(self._compiling)
        record = job.start_clock(seconds, earlier_points)

        settings = self._workspace.inputs.plan_settings
        gap: float = 0
        if not earlier_points:
            gap = parse_share(settings.get("gap", "0"))
        # A further search gets another seed, so that it does not repeat the one before it.
        seed = settings.get("seed", 0) + len(earlier_points)
        if not start:
            freeze = 0

        with legs:
            result = solve(
                problem,
                time_limit=seconds,
                gap=gap,
                seed=seed,
                workers=settings.get("workers"),
                start=start,
                freeze=freeze,
                cut_frozen=True,
                callback=record if is_charted else None,
            )
        if is_charted:
            record(Progress(result.cost, result.bound, result.gap, result.seconds))
        return result


def _cell_count(problem: Problem) -> int:
    """Return the number of items times the number of periods."""
    return arrays_of(problem).demand.size


def _apply_amendments(basis: PlanBasis, amendments: Sequence[Amendment]) -> Problem:
    """Return the problem with the changes made on the page. It keeps the warnings from reading its files."""
    if not amendments:
        return basis.problem
    problem = apply_amendments(basis.problem, amendments)
    return problem_with_warnings(problem, problem_warnings(basis.problem))


class _CarriedOver(NamedTuple):
    """The amendments that still hold, and a warning for each of the others."""

    kept: tuple[Amendment, ...]
    warnings: list[Finding]


def _carry_over_amendments(basis: PlanBasis, last: Step | None) -> _CarriedOver:
    """Sort the last plan's amendments into those that hold for the present data, and those that are dropped."""
    if last is None:
        return _CarriedOver((), [])

    kept = []
    warnings = []
    for amendment in last.amendments:
        dropped = f"your change “{amendment.words}” is dropped: "
        if amendment.is_remedy and last.basis is not basis:
            warnings.append(Finding("remedy-dropped", dropped, "it was a remedy for the earlier figures"))
        elif _can_apply(amendment, basis.problem):
            kept.append(amendment)
        else:
            warnings.append(Finding("edit-dropped", dropped, "that period or order is no longer in the data"))
    return _CarriedOver(tuple(kept), warnings)


def _can_apply(amendment: Amendment, problem: Problem) -> bool:
    try:
        apply_amendments(problem, [amendment])
    except InputError:
        return False
    return True
