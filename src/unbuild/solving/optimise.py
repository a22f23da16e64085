"""The solver's main loop. It runs named phases on a network, until the gap is met, the time is up or the user stops it.

Each phase is one way of finding plans or bounds, and decides for itself whether it is due. To add one, write a `Phase`
and put it in one of the three lists.
"""

from collections.abc import Sequence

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


def optimise(best: Incumbent, run: Run, given: SolverInput | None = None) -> Incumbent:
    """Improve on `best`, and return the incumbent that is the answer. That need not be the same object.

    `given` is the user's problem, for the phases that need more than its network.
    """
    state = State(best, run, given)
    with leaving_no_trace():
        _run_phases(FIRST_PHASES, state)
        run.watch(state.best)
        if state.is_settled:
            return state.best

        with state.with_tasks():
            _run_phases(MAIN_PHASES, state)

        _run_phases(LAST_PHASES, state)
        if not run.interrupt.is_set():
            run.watch(state.best)
    return state.best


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
