"""The solver's main loop. It runs named phases on a network, until the gap is met, the time is up or the user stops it.

Each phase is one way of finding plans or bounds, and decides for itself whether it is due. To add one, write a `Phase`
and put it in one of the three lists.
"""

from collections.abc import Sequence

from unbuild.model.findings import Finding
from unbuild.model.remedies import Phrase

from .formulation.highs import leaving_no_trace
from .phases import quick
from .phases.base import Phase, State
from .phases.tasks import ProofInThisProcess, Workers
from .runtime.incumbent import Incumbent
from .runtime.run import Run
from .solver_input import SolverInput

FIRST_PHASES: list[Phase] = [
    quick.Shortcuts(),
    quick.BaselinePlan(),
    quick.StartFromEarlierPlan(),
    quick.CoverRequirements(),
    quick.Mrp(),
    quick.SupplyCheck(),
    quick.QuickBound(),
]
"""These give a first plan and a first bound. They take a moment, or about half a second on a large rebuilder."""

MAIN_PHASES: list[Phase] = [
    ProofInThisProcess(),
    Workers(),
]
"""These run the proving and searching tasks, which take nearly all of the time."""

LAST_PHASES: list[Phase] = [
    quick.LateQuickBound(),
    quick.ExactCompletion(),
    quick.UsualRules(),
]
"""These run once the workers have gone, in a little time that was kept back."""

_LACKS_OF_TIME = ("search-too-late", "not-compiled")
"""The codes of the warnings that a leg's search had too little time. A further leg makes them untrue."""


def optimise(best: Incumbent, run: Run, given: SolverInput | None = None) -> Incumbent:
    """Improve on `best`, and return the incumbent that is the answer. That need not be the same object.

    `given` is the user's problem, for the phases that need more than its network.
    """
    state = State(best, run, given)
    with leaving_no_trace():
        _run_phases(FIRST_PHASES, state)
        run.report(state.best)
        if state.is_settled:
            return state.best

        _run_legs(state)

        _run_phases(LAST_PHASES, state)
        if not run.interrupt.is_set():
            run.report(state.best)
    return state.best


def _run_legs(state: State) -> None:
    """Run the main phases, and again for longer while that is allowed and promises much. Warn if more would pay."""
    run = state.run
    while True:
        bound_before = state.best.bound
        with state.with_tasks():
            _run_phases(MAIN_PHASES, state)
        promises_much = state.is_improving_quickly or _has_barely_begun(state, bound_before)
        if not promises_much or not run.start_a_leg():
            break
        run.warnings[:] = [warning for warning in run.warnings if warning.code not in _LACKS_OF_TIME]

    is_explained = any(warning.code in _LACKS_OF_TIME for warning in run.warnings)
    if state.is_improving_quickly and not is_explained:
        run.warnings.append(_still_improving_warning())


def _has_barely_begun(state: State, bound_before: float) -> bool:
    """Tell whether a leg, which began with this bound, has ended before the search could show what it gains."""
    run = state.run
    best = state.best
    if state.tasks_met_the_gap:
        return False
    gap_is_wide = not best.within(run.leg_params.wide_gap)
    if run.further_legs:
        bound_rises_quickly = best.bound - bound_before > run.leg_params.quick_gain * abs(best.cost)
        return gap_is_wide and bound_rises_quickly
    search_came_too_late = any(warning.code == "search-too-late" for warning in run.warnings)
    return gap_is_wide or search_came_too_late


def _still_improving_warning() -> Finding:
    remedy = Phrase(
        command="allow more time with --time-limit",
        python="allow more time with the argument time_limit",
        page="press “Keep improving”",
    )
    fact = "the plan was still improving quickly when the search ended, so a much cheaper one is likely; "
    return Finding("still-improving", fact, remedy)


def _run_phases(phases: Sequence[Phase], state: State) -> None:
    """Run each phase that is due, until the answer is settled, and record what each took and gained."""
    run = state.run
    for phase in phases:
        if state.is_settled:
            return
        if not phase.is_due(state):
            continue
        started = run.elapsed
        phase.run(state)
        gains = state.tasks.log.take_gains() if state.tasks else None
        run.record_phase(phase.name, started, state.best, gains)
