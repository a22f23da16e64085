"""Simulation: playing a plan through many futures, and summing up what it costs and where it falls short.

A future is one way in which demand, returns and recovery may turn out over the whole horizon.
"""

from collections.abc import Callable

import numpy as np

from unbuild.model.errors import InputError, listing
from unbuild.model.evaluator import Evaluation, evaluate, ledger_behind, tidy
from unbuild.model.findings import Finding, texts_of
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, arrays_of, problem_warnings
from unbuild.model.result import Result, result_with_warnings, with_evaluation
from unbuild.solving.network.network import Network
from unbuild.solving.settings import check_settings

from .batches import Study, Tally, play_study
from .futures import SIMULATING, Futures, Variation, advice_to_add_uncertainty
from .outcomes import Risk, Simulation, half_width
from .replanning import ReplanningParams
from .simulator import COST_KINDS, Outcome

DEFAULT_FUTURES = 1000
DEFAULT_REPLANNED_FUTURES = 20
"""There are far fewer futures with `replan`, since each needs a solve in every period."""
REPLAN_SECONDS = ReplanningParams().seconds
"""The default time limit of each of those solves."""
PERCENTILES = (5, 25, 50, 75, 95)
PROBABILITY_NOISE = 1e-9
"""A sum of probabilities that is this close below a percentile has reached it."""


def simulate(
    problem: Problem,
    plan: Plan,
    *,
    demand_cv: Variation = 0,
    returns_cv: Variation = 0,
    recovery: str | None = None,
    futures: int | None = None,
    seed: int = 0,
    replan: bool = False,
    time_limit: float = REPLAN_SECONDS,
    workers: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[int, int], object] | None = None,
) -> Simulation:
    """Play a plan through the problem's scenarios, or through futures drawn around its forecast.

    In each period, orders are cut to what is on hand, and demand that is short is bought, lost or served late,
    whichever costs least. With scenarios alone, each is played once and the figures are exact.

    Parameters
    ----------
    problem
        The problem, whose demand and returns are the forecast.
    plan
        A plan that is feasible if all comes as forecast.
    demand_cv, returns_cv
        The coefficient of variation of demand and of returns, such as 0.3 for 30%. It is one number, or a mapping by
        item in which the key None stands for all other items.
    recovery
        With "drawn", each piece comes out usable or not by chance. With "expected", recovery is always at its mean.
        By default it is drawn if demand or returns have a variation.
    futures
        How many futures to draw. The default is 1,000, or 20 with `replan`.
    seed
        The same seed gives the same futures, for any plan and any number of workers.
    replan
        Whether to solve the rest of the horizon again at the start of each later period.
    time_limit
        The most seconds for each of those solves.
    workers
        How many processes to use. By default all cores are used, unless the work is too little for that to pay.
    scheduler
        The address of a Dask scheduler, to play the futures on a cluster.
    callback
        Is called now and then with the number of futures that are done, and their total.

    Returns
    -------
    Simulation
        The mean cost and its spread, the fill rate, and the items most at risk.

    Raises
    ------
    InputError
        If an argument is not valid, or the plan breaks a rule even as forecast.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "PUMP", "setup_cost": 40}, {"item": "SEAL", "shortage_cost": 30}],
    ...     bom=[{"parent": "PUMP", "child": "SEAL", "yield": 2}],
    ...     demand=[{"item": "SEAL", "period": 1, "quantity": 10}],
    ... )
    >>> plan = unbuild.Plan.from_tables(orders=[{"item": "PUMP", "period": 1, "quantity": 5}])
    >>> simulation = unbuild.simulate(problem, plan, demand_cv=0.3, futures=200)
    >>> simulation.plan_cost
    40
    >>> simulation.mean_cost > 40
    True
    >>> simulation.items[0].item
    'SEAL'
    """
    if futures is None:
        futures = DEFAULT_REPLANNED_FUTURES if replan else DEFAULT_FUTURES
    check_settings(problem, futures=futures, seed=seed, workers=workers, time_limit=time_limit)
    source = Futures(problem, demand_cv, returns_cv, recovery, seed)
    evaluation = _evaluate_feasible(problem, plan)

    # This is the plan as arrays, with the purchases of products on order added, since a plan need not list those.
    quantities = ledger_behind(evaluation).completed_plan
    study = Study(
        net=Network.of(arrays_of(problem)),
        futures=source,
        stream=SIMULATING,  # other random futures than those by which `hedge` chooses a plan
        plans=[quantities],
        draws=futures,
        replanning=ReplanningParams(seconds=time_limit) if replan else None,
    )
    (tally,) = play_study(study, workers, scheduler, callback)

    warnings = _collect_warnings(problem, plan, study, tally)
    as_forecast = Result(status="feasible", method="given", seconds=0.0, problem=problem, plan=plan)
    as_forecast = with_evaluation(result_with_warnings(as_forecast, warnings), evaluation)

    weights = study.probabilities()
    mean_cost = float(weights @ tally.costs)
    # The tally covers all futures, whose probabilities add up to 1. So its weighted sums are the means.
    means = tally.weighted_sums
    margin = 0.0  # half the width of the 95% confidence interval, which exact figures do not need
    if source.sampled:
        margin = half_width(tally.costs)
    return Simulation(
        futures=len(tally.costs),
        sampled=source.sampled,
        replan=replan,
        plan_cost=evaluation.cost,
        mean_cost=tidy(mean_cost),
        interval=(tidy(mean_cost - margin), tidy(mean_cost + margin)),
        percentiles=_percentiles(tally.costs, weights),
        costs=_costs_by_kind(means, evaluation),
        fill_rate=_fill_rate(means),
        items=_risks(problem, means, tally.chance_short),
        warnings=texts_of(warnings),
        _result=as_forecast,
        _costs=tally.costs,
        _weights=weights,
    )


def _evaluate_feasible(problem: Problem, plan: Plan) -> Evaluation:
    """Evaluate a plan for the forecast, and refuse it if it breaks a rule."""
    evaluation = evaluate(problem, plan)
    if evaluation.violations:
        violation = evaluation.violations[0]
        message = f"the plan breaks a rule even as forecast: {violation.message}; see `unbuild check`"
        raise InputError(Finding("simulated-plan-infeasible", message))
    return evaluation


def _collect_warnings(problem: Problem, plan: Plan, study: Study, tally: Tally) -> list[Finding]:
    """List the warnings of the problem and of planning again, and any reason to distrust the figures."""
    warnings = [*problem_warnings(problem), *tally.warnings]
    if study.futures.is_certain:
        warnings.append(Finding("nothing-uncertain", "nothing is uncertain; ", advice_to_add_uncertainty()))

    if study.net.is_circular and plan.substitutions:
        message = (
            "a substitute comes out of a build that it goes into, and counts only from the next period on, so the "
            "costs may be too high; give it a used_in that breaks the circle"
        )
        warnings.append(Finding("circular-substitute-simulated", message))

    unpriced = tally.weighted_sums.unpriced
    if unpriced.any():
        largest_first = np.argsort(-unpriced, kind="stable")
        codes = [problem.items[item] for item in largest_first if unpriced[item]]
        message = (
            f"the costs leave out shortfalls or overflowing stock of {listing(codes)}, which have no price; "
            "give a shortage_cost or disposal_cost"
        )
        warnings.append(Finding("costs-leave-out-unpriced", message))
    return warnings


def _percentiles(costs: np.ndarray, weights: np.ndarray) -> dict[int, float]:
    """Find each percentile of the cost. The 95th is the least cost that has a 95% chance of not being exceeded."""
    cheapest_first = np.argsort(costs)
    cumulative = np.cumsum(weights[cheapest_first])
    percentiles = {}
    for percent in PERCENTILES:
        rank = np.searchsorted(cumulative, percent / 100 - PROBABILITY_NOISE)
        percentiles[percent] = tidy(costs[cheapest_first[rank]])
    return percentiles


def _costs_by_kind(means: Outcome, evaluation: Evaluation) -> dict[str, float]:
    """Return the mean cost of each kind that the problem has."""
    costs = zip(COST_KINDS, means.costs.tolist(), strict=True)
    return {kind: tidy(cost) for kind, cost in costs if kind in evaluation.costs}


def _fill_rate(means: Outcome) -> float:
    """Return the share of all demand that is served in its own period."""
    if not means.demand.any():
        return 1
    return tidy(means.on_time.sum() / means.demand.sum())


def _risks(problem: Problem, means: Outcome, chance_short: np.ndarray) -> tuple[Risk, ...]:
    """List the items with demand: first those with unpriced shortfalls, then by the cost and the size of shortfalls."""
    # The last key is the one that counts most.
    riskiest_first = np.lexsort((-means.short, -means.short_cost, -np.sign(means.unpriced)))
    risks = []
    for item in riskiest_first:
        if means.demand[item] > 0:
            risk = Risk(
                item=problem.items[item],
                fill_rate=tidy(float(means.on_time[item] / means.demand[item])),
                chance_short=tidy(float(chance_short[item])),
                mean_short=tidy(float(means.short[item])),
                mean_short_cost=tidy(float(means.short_cost[item])),
            )
            risks.append(risk)
    return tuple(risks)
