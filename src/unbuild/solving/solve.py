"""From a problem to a checked result: the public `solve`, and what it does before and after the main loop."""

from collections.abc import Callable
from typing import Any

import numpy as np

from unbuild.model.errors import InputError, listing
from unbuild.model.findings import Finding
from unbuild.model.plan import Plan, Quantities
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import option
from unbuild.model.result import Explanation, Progress, Result

from .answers import Answer, ProgressReporter, to_result
from .diagnosis.firm_orders import explain_firm_violations
from .diagnosis.profit import endless_profit, explain_profit, with_lots_capped
from .earlier.start import EarlierPlan
from .earlier.steadiness import put_orders_back
from .earlier.under_way import with_under_way
from .network.network import Network
from .optimise import optimise
from .phases.quick import LastTouchParams
from .plans.construction import LARGEST_LOT
from .plans.two_phase import heuristic_plan, unsupported_features
from .runtime.cores import available_cores
from .runtime.incumbent import Incumbent
from .runtime.legs import leg_announcer
from .runtime.run import DEFAULT_SECONDS, Run
from .settings import PAPER_METHODS, check_settings
from .solver_input import SolverInput

MOST_DEFAULT_WORKERS = 4
"""Further workers add little, so more are started only on request."""

LONGEST_RUN = 1e9
"""This many seconds stand in for an infinite time limit, of which no share could be taken."""

FINISHING_SECONDS_PER_CELL = 2e-6
"""For each item-period, so much of the time limit is kept back to check and list the plan."""


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float = DEFAULT_SECONDS,
    gap: float = 0,
    seed: int = 0,
    workers: int | None = None,
    start: Plan | None = None,
    freeze: int = 0,
    allow_shortfall: bool = False,
    cut_frozen: bool = False,
    count_under_way: bool = False,
    callback: Callable[[Progress], Any] | None = None,
) -> Result:
    """Find the cheapest plan that the time limit allows, with a bound on how far from the optimum it can be.

    Ctrl-C ends the run, and the best plan so far is returned.

    Parameters
    ----------
    problem
        What to plan, from `read` or `Problem.from_tables`.
    method
        "auto" proves and searches side by side. "exact" leaves the whole job to HiGHS. "greedy" and "two-phase" are the
        paper's heuristic, without and with its second phase.
    time_limit
        The most seconds to take.
    gap
        Stop as soon as the plan is proved to be within this share of the optimum; 0.01 is 1%.
    seed
        Another seed makes the search take another course.
    workers
        How many cores to use. By default that is all of them, up to 4.
    start
        An earlier plan to improve on. The result's `changes` then list the orders that differ from it.
    freeze
        Keep the earlier plan's orders as they are in so many first periods.
    allow_shortfall
        If no plan keeps every rule, return the one that falls short the least. The status is still "infeasible".
    cut_frozen
        Cut a frozen order that can no longer run in full. Without this, such an order is an error.
    count_under_way
        Add to the receipts what the earlier plan's past orders have yet to give.
    callback
        This gets a `Progress` for each better cost or bound. If it returns True, the run ends as on Ctrl-C.

    Returns
    -------
    Result
        The plan with its cost and bound, or the reason why there is no plan.

    Raises
    ------
    InputError
        If a setting is not allowed, or the earlier plan or the method does not suit the problem.

    Examples
    --------
    A pump gives two seals. Opening ten pumps at once saves a setup of 40, and holding ten seals costs only 10.

    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "PUMP", "setup_cost": 40}, {"item": "SEAL", "holding_cost": 1}],
    ...     bom=[{"parent": "PUMP", "child": "SEAL", "yield": 2}],
    ...     demand=[{"item": "SEAL", "period": period, "quantity": 10} for period in (1, 2)],
    ... )
    >>> result = unbuild.solve(problem)
    >>> result.status, result.cost
    ('optimal', 50)
    >>> result.plan.orders
    (Order(item='PUMP', operation=None, period=1, quantity=10),)
    """
    check_settings(problem, method=method, time_limit=time_limit, gap=gap, seed=seed, workers=workers, freeze=freeze)
    if freeze and start is None:
        raise _earlier_plan_needed("freeze")
    if count_under_way:
        if not isinstance(start, Plan):
            raise _earlier_plan_needed("count_under_way")
        problem = with_under_way(problem, start)

    run = Run(
        seconds=_seconds_for_the_main_loop(problem, time_limit),
        gap=gap,
        seed=seed,
        workers=workers or min(available_cores(), MOST_DEFAULT_WORKERS),
        exact=method == "exact",
        announce_leg=leg_announcer(),
    )
    # Absurd yields can overflow to infinity, which is handled where it matters.
    with run.interruptible(), np.errstate(over="ignore", invalid="ignore"):
        earlier = None
        if start is not None:
            earlier = EarlierPlan(problem, start, freeze, cut_frozen, run.warnings)
        given = SolverInput(problem, earlier, freeze)
        if callback:
            run.watch = ProgressReporter(callback, given, run)

        if method in PAPER_METHODS:
            answer = _run_the_papers_heuristic(given, run, method)
        else:
            answer = _find_the_cheapest_plan(given, run, allow_shortfall)
        return to_result(answer, method, given, run)


def _earlier_plan_needed(argument: str) -> InputError:
    finding = Finding("earlier-plan-needed", f"{argument} needs an earlier plan; give it with ", option("start"))
    return InputError(finding)


def _seconds_for_the_main_loop(problem: Problem, time_limit: float) -> float:
    """Return the time limit, less what is kept back for the last touches and for making the result."""
    cells = arrays_of(problem).demand.size
    seconds = min(time_limit, LONGEST_RUN) - FINISHING_SECONDS_PER_CELL * cells
    return seconds - LastTouchParams().seconds_kept_back(cells, seconds)


def _find_the_cheapest_plan(given: SolverInput, run: Run, allow_shortfall: bool) -> Answer:
    """Run the main loop, and say what its outcome means."""
    if given.fixed.violations:
        return Answer("infeasible", explanation=explain_firm_violations(given.fixed.violations))
    if endless_profit(given.net):
        return _examine_endless_profit(given, run, allow_shortfall)

    best = optimise(Incumbent(given.net, given.checked_cost), run, given)

    if best.plan:
        plan = _keep_earlier_orders(best.plan, best.bound, given, run)
        return Answer("optimal" if best.within(0.0) else "feasible", plan, best.bound)
    if best.bound == np.inf:
        return _diagnose(best, given, run, allow_shortfall)
    return Answer("no_plan", bound=best.bound, explanation=_explain_no_plan(given))


def _examine_endless_profit(given: SolverInput, run: Run, allow_shortfall: bool) -> Answer:
    """Answer a problem in which some chain of operations earns money, and no limit touches it.

    The problem is unbounded only if it has a plan at all, and one that leaves time for the chain's setups.
    """
    from .diagnosis.shortfall import without_costs

    free_of_cost = given.fixed.applied_to(Network.of(without_costs(arrays_of(given.problem))))
    best = optimise(Incumbent(free_of_cost), run.share(run.left))
    if best.plan and not endless_profit(given.net, best.plan.orders):
        # This plan leaves the chain no time for its setups. If any plan does, then a cheap one will.
        capped = Incumbent(with_lots_capped(given.net), given.checked_cost)
        capped.offer(best.plan)
        best = optimise(capped, run.share(run.left))

    if best.plan is None:
        if best.bound == np.inf:
            return _diagnose(best, given, run, allow_shortfall)
        return Answer("no_plan", explanation=_explain_no_plan(given))
    if chain := endless_profit(given.net, best.plan.orders):
        return Answer("unbounded", explanation=explain_profit(given.problem, given.net, chain))
    message = "some operations earn money without limit, if there is time to set them up; no bound is known"
    run.warnings.append(Finding("perhaps-unbounded", message))
    return Answer("feasible", best.plan)


def _keep_earlier_orders(plan: Quantities, bound: float, given: SolverInput, run: Run) -> Quantities:
    """Put orders back where the earlier plan had them, if there is one, wherever that costs nothing."""
    if given.earlier is None:
        return plan
    earlier = given.fixed.taken_from(given.earlier.kept)
    steady = put_orders_back(given.net, plan, earlier, given.earlier.known, bound, run.overdue)
    if given.checked_cost(steady) == np.inf:
        return plan
    return steady


def _diagnose(best: Incumbent, given: SolverInput, run: Run, allow_shortfall: bool) -> Answer:
    """Say why a problem has no plan, and what would give it one."""
    from .diagnosis.shortfall import Diagnosis

    started = run.elapsed
    diagnosis = Diagnosis(given.problem, given.fixed, run)
    plan = diagnosis.cheapest_plan() if allow_shortfall else None
    explanation = diagnosis.explanation(plan)
    run.record_phase("diagnosis", started, best)
    if plan is None:
        return Answer("infeasible", explanation=explanation)
    return Answer("infeasible", given.fixed.taken_from(plan), explanation=explanation)


def _explain_no_plan(given: SolverInput) -> Explanation:
    """Explain a run that has neither found a plan nor ruled one out."""
    net = given.net
    absurd_operations = np.flatnonzero(net.rates.operations > LARGEST_LOT)
    if len(absurd_operations):
        code = given.problem.items[net.op_item[absurd_operations[-1]]]
        advice = f"the demand would take more than {LARGEST_LOT:g} units of {code}, so check the yields below it"
    else:
        advice = "try a longer time limit"
    return Explanation(f"No plan was found in the time given, and none was ruled out; {advice}.")


def _run_the_papers_heuristic(given: SolverInput, run: Run, method: str) -> Answer:
    """Answer by method "greedy" or "two-phase", which need no main loop and give no bound."""
    if unsupported := unsupported_features(Network.of(arrays_of(given.problem))):
        message = f"method {method} cannot honour {listing(unsupported, 10)}; use method auto"
        raise InputError(Finding("method-lacks-features", message))
    if given.earlier:
        message = f"method {method} cannot start from an earlier plan; use method auto"
        raise InputError(Finding("method-lacks-start", message))

    phases = 1 if method == "greedy" else 2
    best = Incumbent(given.net, given.checked_cost)
    started = run.elapsed
    best.offer(heuristic_plan(given.net, phases, run.overdue))
    run.record_phase(method, started, best)
    if best.plan:
        return Answer("feasible", best.plan)
    lacking = "time" if run.overdue() else "returns"
    message = f"The {method} rule ran out of {lacking}. Method auto finds a plan, or says why there is none."
    return Answer("no_plan", explanation=Explanation(message))
