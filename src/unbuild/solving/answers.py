"""Turns what the solver has found into what the caller gets: reports of progress, and at the end a `Result`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from unbuild.model.evaluator import ledger_behind, tidy
from unbuild.model.findings import Finding
from unbuild.model.phase_records import PhaseRecord
from unbuild.model.plan import Quantities, to_plan
from unbuild.model.problem import Problem, problem_warnings, tables_of
from unbuild.model.remedies import Phrase
from unbuild.model.result import (
    Explanation,
    Progress,
    Result,
    Rules,
    Status,
    relative_gap,
    result_with_warnings,
    with_evaluation,
    with_phases,
)

from .diagnosis.horizon_end import scrapped_at_the_end
from .network.costing import meets
from .runtime.incumbent import Incumbent
from .runtime.run import Run
from .settings import PAPER_METHODS
from .solver_input import SolverInput


class Answer(NamedTuple):
    """What the solver has found. The plan and the bound are those of its network, without the fixed orders."""

    status: Status
    plan: Quantities | None = None
    bound: float = -np.inf
    explanation: Explanation | None = None


class ProgressReporter:
    """Tells the caller's callback of each better cost or bound, and stops the run if the callback returns True."""

    def __init__(self, callback: Callable[[Progress], object], given: SolverInput, run: Run) -> None:
        self._callback = callback
        self._given = given
        self._run = run
        self._last_cost = np.inf
        self._last_bound = -np.inf

    def __call__(self, best: Incumbent) -> None:
        if best.cost >= self._last_cost and best.bound <= self._last_bound:
            return
        self._last_cost = best.cost
        self._last_bound = best.bound
        cost = _with_fixed_cost(best.cost, self._given)
        bound = _with_fixed_cost(min(best.bound, best.cost), self._given)
        progress = Progress(cost, bound, relative_gap(cost, bound), self._run.elapsed)
        if self._callback(progress) is True:
            self._run.interrupt.set()


def to_result(answer: Answer, method: str, given: SolverInput, run: Run) -> Result:
    """Check the answer's plan a last time, and return it with its costs and all warnings."""
    problem = given.problem
    bound = _with_fixed_cost(answer.bound, given)
    result = Result(answer.status, method, 0.0, problem, bound=bound, explanation=answer.explanation)
    if answer.plan:
        result = _with_plan(result, answer.plan, given, run)
        run.warnings += scrapped_at_the_end(ledger_behind(given.evaluate(answer.plan)))
    run.warnings += _scenario_warnings(problem)
    if run.interrupt.is_set():
        run.warnings.append(Finding("stopped-early", "stopped early on request"))
    result = result_with_warnings(result, (*problem_warnings(problem), *dict.fromkeys(run.warnings)))
    result = with_phases(result, _phases_with_fixed_cost(run.phases, given))
    return replace(result, seconds=round(run.elapsed, 4))


def _with_plan(result: Result, plan: Quantities, given: SolverInput, run: Run) -> Result:
    """Add a plan to a result, with the evaluator's figures for it."""
    evaluation = given.evaluate(plan)
    ledger = ledger_behind(evaluation)
    falls_short = result.status == "infeasible"
    if evaluation.violations and not falls_short:
        raise RuntimeError(f"a plan failed its last check: {evaluation.violations[0].message}")
    result = replace(result, plan=to_plan(given.problem, ledger.completed_plan))

    # A saving over the simple alternatives is stated only if this plan was as free as they are.
    if falls_short or result.method in PAPER_METHODS or given.fixed.periods:
        result = with_evaluation(result, evaluation)
    else:
        result = with_evaluation(result, evaluation, given.baseline.name_and_cost, _rules_to_state(result, given, run))

    if given.earlier:
        result = replace(result, changes=given.earlier.changes_to(ledger.plan))
    meets_its_bound = result.bound is not None and meets(evaluation.cost, result.bound)
    if result.status == "optimal" or meets_its_bound:
        result = replace(result, status="optimal", bound=evaluation.cost)
    return result


def _rules_to_state(result: Result, given: SolverInput, run: Run) -> Rules:
    """Return what gives the costs of the usual rules, of which none may be cheaper than the result.

    The main loop has offered the plan of each rule that it has worked out. No rule can beat an optimum, so there the
    work waits until somebody asks, and then gets the time that the run has left.
    """
    if result.status == "optimal":
        return partial(given.rules.costs_within, run.left + run.params.first_plan_grace)
    return given.rules.costs


def _scenario_warnings(problem: Problem) -> list[Finding]:
    """Warn that a problem's scenarios were only averaged, if it has any."""
    count = len(tables_of(problem)["scenarios"]["scenario"])
    if not count:
        return []
    hedge = Phrase("--hedge", "unbuild.hedge", page="the command `unbuild plan --hedge`")
    fact = f"the plan is for the mean of {count} scenarios"
    return [Finding("plan-for-the-mean", fact, "; ", hedge, " plans for all of them")]


def _with_fixed_cost(value: float, given: SolverInput) -> float | None:
    """Turn a cost or bound of the network into one of the whole problem, or into None if it is not known."""
    if not math.isfinite(value):
        return None
    return tidy(value + given.fixed.cost)


def _phases_with_fixed_cost(phases: list[PhaseRecord], given: SolverInput) -> list[PhaseRecord]:
    fixed_cost = given.fixed.cost
    return [replace(phase, cost=phase.cost + fixed_cost, bound=phase.bound + fixed_cost) for phase in phases]
