"""A plan played through many futures."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.errors import InputError, listing
from unbuild.model.evaluator import evaluate, ledger_behind, tidy
from unbuild.model.plan import Plan, Quantities
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import option
from unbuild.model.result import Result, result_with_warnings, with_evaluation
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.parallel import run_jobs
from unbuild.solving.settings import check_settings

from .futures import SIMULATING, Futures, Variation
from .outcomes import Risk, Simulation, half_width
from .replanning import replanned
from .simulator import KINDS, Intent, Outcome, Player

REPLAN_SECONDS = 0.5
BATCH_CELLS = 600_000  # item-periods x futures in one job
WORTH_A_POOL = 10_000_000  # below this in all, starting processes takes longer than the work


class Tally(NamedTuple):
    """One plan over some futures: each future's cost, and the rest summed with the futures' probabilities."""

    costs: np.ndarray
    sums: Outcome
    chance_short: np.ndarray
    warnings: tuple[str, ...]  # from planning again


class Stage(NamedTuple):
    """What every job of a simulation needs."""

    net: Network
    futures: Futures
    stream: int
    plans: Sequence[Quantities]
    draws: int
    replan_seconds: float | None = None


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
    callback: Callable[[int, int], Any] | None = None,
) -> Simulation:
    """Play a plan through the problem's scenarios, or through `futures` drawn around its forecast.

    A coefficient of variation is one number, or a mapping by item with None for all others. With `replan`, the rest
    of the horizon is solved again in each period, for at most `time_limit` seconds each time. `callback` hears how
    many futures are done, and of how many.
    """
    futures = (20 if replan else 1000) if futures is None else futures
    check_settings(problem, futures=futures, seed=seed, workers=workers, time_limit=time_limit)
    source, evaluation = Futures(problem, demand_cv, returns_cv, recovery, seed), evaluate(problem, plan)
    if evaluation.violations:
        raise InputError(
            f"the plan breaks a rule even as forecast: {evaluation.violations[0].message}; see `unbuild check`"
        )
    quantities = ledger_behind(evaluation).completed_plan
    stage = Stage(
        Network.of(arrays_of(problem)), source, SIMULATING, [quantities], futures, time_limit if replan else None
    )
    costs, sums, chance, of_planning = play(stage, workers, scheduler, callback)[0]
    weights, warnings = source.probabilities(futures), [*problem.warnings, *of_planning]
    if not source.sampled and len(weights) == 1:
        warnings.append(
            f"nothing is uncertain; give the problem scenarios, or a variation such as {option('demand_cv', 0.3)}"
        )
    if stage.net.is_circular and plan.substitutions:
        warnings.append(
            "a substitute comes out of a build that it goes into, and counts only from the next period on, so the "
            "costs may be too high; give it a used_in that breaks the circle"
        )
    if sums.unpriced.any():
        codes = listing(
            problem.items[i] for i in np.argsort(-sums.unpriced, kind="stable")[: np.count_nonzero(sums.unpriced)]
        )
        warnings.append(
            f"the costs leave out shortfalls or overflowing stock of {codes}, which have no price; "
            "give a shortage_cost or disposal_cost"
        )
    mean, spread, order = float(weights @ costs), half_width(costs) if source.sampled else 0.0, np.argsort(costs)
    ranks = {p: order[np.searchsorted(np.cumsum(weights[order]), p / 100 - 1e-9)] for p in (5, 25, 50, 75, 95)}
    risks = [
        Risk(
            problem.items[i],
            *(tidy(float(v)) for v in (sums.on_time[i] / sums.demand[i], chance[i], sums.short[i], sums.short_cost[i])),
        )
        for i in np.lexsort((-sums.short, -sums.short_cost, -np.sign(sums.unpriced)))
        if sums.demand[i] > 0
    ]
    return Simulation(
        *(len(costs), source.sampled, replan, evaluation.cost, tidy(mean), (tidy(mean - spread), tidy(mean + spread))),
        {p: tidy(costs[rank]) for p, rank in ranks.items()},
        {kind: tidy(cost) for kind, cost in zip(KINDS, sums.costs.tolist(), strict=True) if kind in evaluation.costs},
        tidy(sums.on_time.sum() / sums.demand.sum()) if sums.demand.any() else 1,
        tuple(risks),
        tuple(warnings),
        with_evaluation(result_with_warnings(Result("feasible", "given", 0.0, problem, plan), warnings), evaluation),
        costs,
        weights,
    )


def play(
    stage: Stage, workers: int | None, scheduler: str | None, callback: Callable[[int, int], Any] | None = None
) -> list[Tally]:
    """The jobs depend on the problem alone and are added in order, so any workers give the same figures."""
    count, cells = len(stage.futures.probabilities(stage.draws)), stage.net.demand.size
    size = 1 if stage.replan_seconds is not None else int(np.clip(BATCH_CELLS // cells, 1, 250))
    if workers is None and stage.replan_seconds is None and cells * count * len(stage.plans) < WORTH_A_POOL:
        workers = 1
    totals: list[Tally] = []
    for tallies in run_jobs(
        _job,
        [range(count)[first : first + size] for first in range(0, count, size)],
        stage,
        workers=workers,
        scheduler=scheduler,
    ):
        totals = list(map(_added, totals, tallies)) if totals else tallies
        if callback:
            callback(len(totals[0].costs), count)
    return totals


def _added(one: Tally, other: Tally) -> Tally:
    return Tally(
        np.append(one.costs, other.costs),
        Outcome(*map(np.add, one.sums, other.sums)),
        one.chance_short + other.chance_short,
        tuple(dict.fromkeys(one.warnings + other.warnings)),
    )


def _job(numbers: range, stage: Stage) -> list[Tally]:
    batch, weights = stage.futures.draw(stage.stream, numbers), stage.futures.probabilities(stage.draws)[numbers]
    tallies, warnings = [], list[str]()
    for plan in stage.plans:
        player, intent = Player(stage.net, stage.futures.breakage, batch), Intent.of(stage.net, plan)
        for t in range(stage.net.n_periods):
            if t and stage.replan_seconds is not None:
                intent = replanned(player, t, intent, stage.replan_seconds, stage.futures.seed, warnings)
            player.play(t, intent, t if stage.replan_seconds is None else 0)
        sums = Outcome(*((grid * weights).sum(axis=1) for grid in player.outcome))
        chance_short = ((player.outcome.short > 0) * weights).sum(axis=1)
        tallies.append(Tally(player.outcome.costs.sum(axis=0), sums, chance_short, tuple(dict.fromkeys(warnings))))
    return tallies
