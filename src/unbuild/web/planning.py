"""What the page has solved and simulated. Each function starts one job on a workspace."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from unbuild.analysis.amendments import Amendment, amended, priced_shortages
from unbuild.analysis.changes import WhatIf, changed_by
from unbuild.analysis.comparison import case_of
from unbuild.model.errors import InputError
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, arrays_of, problem_warnings, problem_with_warnings
from unbuild.model.result import Progress, Result, result_warnings, result_with_warnings, without_alternatives
from unbuild.reading.settings import share
from unbuild.solving.bounds.tuning import SMALL_CELLS
from unbuild.solving.runtime.tuning import DEFAULT_SECONDS
from unbuild.solving.solve import solve
from unbuild.uncertainty.simulation import simulate

from .jobs import Job, Point
from .steps import Step, with_bound
from .understanding import Given
from .workspace import Workspace

# An edit is answered while the planner waits, so the search gets what is left of this once the problem is rebuilt and
# the views are worked out. On a large problem that is only enough to mend the plan in hand.
EDIT_SECONDS, SECONDS_PER_CELL, LEAST_SECONDS = 2.0, 4e-5, 0.1
WORTH_IMPROVING = 0.001  # of the cost; if that first answer adds more, the search goes on by itself
SHOWING_SECONDS_PER_CELL = 2e-5  # that it waits, so that the tab has the cores to show that answer
FUTURE_CELLS, FUTURES = 5_000_000, (100, 1000)  # item-periods x futures that take a few seconds; the least and most
MOST_WHAT_IFS = 6  # side by side


class Planner:
    def __init__(self, workspace: Workspace, compiling: Job) -> None:
        self.workspace, self._compiling = workspace, compiling

    @property
    def seconds(self) -> float:
        return self.workspace.inputs.plan.get("time_limit") or DEFAULT_SECONDS

    def plan(self) -> None:
        """For the data as they are now. Firm orders that were typed in stay, as far as they still fit."""
        workspace = self.workspace
        if (given := workspace.understanding.given) is None:
            raise InputError("The data have faults. Mend them under Data first.")
        last = workspace.step if workspace.steps else None

        def work(job: Job) -> None:
            kept, problem, notes = _still_fitting(given, last)
            earlier = None if last is None or (given.start and given is not last.given) else last.result
            result = self._solve(job, problem, earlier.plan if earlier else given.start, given.freeze, self.seconds)
            result = result_with_warnings(result, (*result_warnings(result), *notes))
            words = "Planned from last week's plan" if given.start and not earlier else "Planned again" * bool(last)
            workspace.take(job, Step(given, kept, result, job.points, words, earlier))

        workspace.start("Planning", work)

    def improve(self) -> None:
        step = self.workspace.step
        self.workspace.start("Improving the plan", lambda job: self._improve(job, step))

    def _improve(self, job: Job, step: Step) -> None:
        found = self._solve(job, step.result.problem, step.plan, step.given.freeze, self.seconds, step.points)
        if found.status in ("optimal", "feasible"):
            better = replace(step, result=with_bound(found, step.result.bound), points=job.points, risk=None)
            self.workspace.take(job, better, in_place=True)

    def amend(self, base: Step, amendment: Amendment, is_an_edit: bool) -> None:
        """`base` is the plan in hand, or a setback. The rest is planned again from the plan in hand."""
        last = self.workspace.step if self.workspace.steps else None
        given, amendments = base.given, (*base.amendments, amendment)
        start = last.plan if last and last.given is given else given.start

        def work(job: Job) -> None:
            problem = _amended(given, amendments)
            cells = arrays_of(problem).demand.size
            quick = max(EDIT_SECONDS - SECONDS_PER_CELL * cells, LEAST_SECONDS)
            result = self._solve(job, problem, start, given.freeze, quick, waits=False) if is_an_edit else None
            if result and quick == LEAST_SECONDS:
                result = without_alternatives(result)
            if result is None or (result.plan is None and not job.stop.is_set()):  # also to find out why
                result = self._solve(job, problem, start, given.freeze, self.seconds)
            if base is last and amendment.only_restricts and not given.freeze:
                result = with_bound(result, base.result.bound)
            words = amendment.words if base is last or not base.words else f"{base.words}; {amendment.words}"
            step = Step(given, amendments, result, job.points, words, last.result if last else None)
            is_provisional = is_an_edit and result.status == "feasible" and step.extra_share > WORTH_IMPROVING
            if is_provisional:
                job.words, job.gives_way = "Looking for a cheaper way", True
            self.workspace.take(job, step)
            if is_provisional and not job.stop.wait(SHOWING_SECONDS_PER_CELL * cells):
                self._improve(job, step)

        self.workspace.start("Planning the rest again" if is_an_edit else "Trying the remedy", work)

    def what_if(self, changes: Sequence[WhatIf]) -> None:
        step = self.workspace.step
        if len(step.what_ifs) >= MOST_WHAT_IFS:
            raise InputError(f"There is room for {MOST_WHAT_IFS} side by side. Remove one first.")
        problem, name = changed_by(step.result.problem, changes), ", and ".join(change.words for change in changes)

        def work(job: Job) -> None:
            result = self._solve(job, problem, step.plan, step.given.freeze, self.seconds, is_drawn=False)
            step.what_ifs.append(case_of(name, result))

        self.workspace.start(f"Planning for: {name}", work)

    def risk(self, shortage_cost: float | None, **uncertainty: Any) -> None:
        step = self.workspace.step
        problem = amended(step.result.problem, [] if shortage_cost is None else [priced_shortages(shortage_cost)])
        futures = min(max(FUTURE_CELLS // arrays_of(problem).demand.size, FUTURES[0]), FUTURES[1])

        def work(job: Job) -> None:
            def count(done: int, of: int) -> None:
                job.share = lambda: done / of
                if job.stop.is_set():
                    raise InputError("Stopped before all futures were played")

            step.risk = simulate(problem, step.plan, futures=futures, workers=1, callback=count, **uncertainty)

        self.workspace.start("Playing the plan through many futures", work)

    def _solve(
        self,
        job: Job,
        problem: Problem,
        start: Plan | None,
        freeze: int,
        seconds: float,
        earlier: Sequence[Point] = (),
        waits: bool = True,
        is_drawn: bool = True,
    ) -> Result:
        if waits and arrays_of(problem).demand.size > SMALL_CELLS:
            job.wait_for(self._compiling)
        settings, draw = self.workspace.inputs.plan, job.timed(seconds, list(earlier))
        result = solve(
            problem,
            time_limit=seconds,
            gap=0 if earlier else share(settings.get("gap", "0")),
            seed=settings.get("seed", 0) + len(earlier),  # so that improving does not repeat the search before it
            workers=settings.get("workers"),
            start=start,
            freeze=freeze if start else 0,
            cut_frozen=True,
            callback=draw if is_drawn else None,
        )
        if is_drawn:
            draw(Progress(result.cost, result.bound, result.gap, result.seconds))
        return result


def _amended(given: Given, amendments: Sequence[Amendment]) -> Problem:
    problem = amended(given.problem, amendments)
    return problem_with_warnings(problem, problem_warnings(given.problem)) if amendments else problem


def _still_fitting(given: Given, last: Step | None) -> tuple[tuple[Amendment, ...], Problem, list[str]]:
    """The earlier amendments that hold for new data, the problem with them, and a note on each of the others."""
    kept: list[Amendment] = []
    notes = []
    for amendment in last.amendments if last else ():
        if amendment.is_remedy and last and last.given is not given:
            notes.append(f"your change “{amendment.words}” is dropped: it was a remedy for the earlier figures")
            continue
        try:
            amended(given.problem, [amendment])
            kept.append(amendment)
        except InputError:
            notes.append(f"your change “{amendment.words}” is dropped: that period or order is no longer in the data")
    return tuple(kept), _amended(given, kept), notes
