"""Playing plans through many futures, in batches that can run in several processes or on a cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.model.findings import Finding, without_repeats
from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.parallel import run_jobs

from .futures import Batch, Futures
from .replanning import ReplanningParams, plan_again
from .simulator import Intent, Outcome, Simulator


@dataclass(frozen=True)
class BatchParams:
    """How the futures are shared out. A cell is one item in one period of one future."""

    cells: int = 600_000
    """The cells in one batch. This bounds the memory that a process needs."""
    most_futures: int = 250
    """The most futures in a batch, so that a small problem too is shared out and reports its progress."""
    least_cells_for_a_pool: int = 10_000_000
    """With fewer cells than this in all, starting processes takes longer than the work."""


class Study(NamedTuple):
    """The plans to play, and the futures to play them through. Every batch gets the same study."""

    net: Network
    futures: Futures
    stream: int
    """Which series of random futures is played: `SIMULATING`, `TRAINING` or `TESTING`."""
    plans: Sequence[Quantities]
    draws: int
    """How many futures to draw, if they are sampled."""
    replanning: ReplanningParams | None = None
    """How to solve again in each period, or None to keep to the plan."""

    def probabilities(self) -> np.ndarray:
        """Return the probability of each future that is played."""
        return self.futures.probabilities(self.draws)


class Tally(NamedTuple):
    """How one plan fares in some futures."""

    costs: np.ndarray
    """The total cost of each future."""
    weighted_sums: Outcome
    """Each future's outcome times its probability, summed. Once a tally covers all futures, these are the means."""
    chance_short: np.ndarray
    """For each item, the probability of the futures in which it falls short."""
    warnings: tuple[Finding, ...]
    """The warnings from planning again."""

    def joined_with(self, other: "Tally") -> "Tally":
        """Return the tally of these futures and the other's together."""
        return Tally(
            costs=np.append(self.costs, other.costs),
            weighted_sums=self.weighted_sums + other.weighted_sums,
            chance_short=self.chance_short + other.chance_short,
            warnings=without_repeats(self.warnings + other.warnings),
        )


def play_study(
    study: Study,
    workers: int | None,
    scheduler: str | None,
    callback: Callable[[int, int], object] | None = None,
    params: BatchParams = BatchParams(),
) -> list[Tally]:
    """Play each plan through all futures, and return a tally for each plan.

    The batches depend on the problem alone and are added in order, so any workers give the same figures.
    After each batch, `callback` gets the number of futures that are done, and the number of all futures.
    """
    n_futures = len(study.probabilities())
    cells_per_future = study.net.demand.size
    if study.replanning is None:
        batch_size = int(np.clip(params.cells // cells_per_future, 1, params.most_futures))
        all_cells = cells_per_future * n_futures * len(study.plans)
        if workers is None and all_cells < params.least_cells_for_a_pool:
            workers = 1
    else:
        batch_size = 1  # each future gets plans of its own

    numbers = range(n_futures)
    batches = [numbers[first : first + batch_size] for first in range(0, n_futures, batch_size)]
    totals: list[Tally] = []
    for tallies in run_jobs(_play_batch, batches, study, workers=workers, scheduler=scheduler):
        if totals:
            totals = [total.joined_with(tally) for total, tally in zip(totals, tallies, strict=True)]
        else:
            totals = tallies
        if callback:
            callback(len(totals[0].costs), n_futures)
    return totals


def _play_batch(numbers: range, study: Study) -> list[Tally]:
    """Draw the futures that have these numbers, and play each plan through them."""
    batch = study.futures.draw(study.stream, numbers)
    weights = study.probabilities()[numbers]
    return [_play_plan(study, plan, batch, weights) for plan in study.plans]


def _play_plan(study: Study, plan: Quantities, batch: Batch, weights: np.ndarray) -> Tally:
    """Play one plan through a batch, from the first period to the last."""
    simulator = Simulator(study.net, study.futures.breakage, batch)
    intent = Intent.of(study.net, plan)
    intent_start = 0  # the period of the intent's first column, which moves on with each new plan
    warnings: list[Finding] = []
    for t in range(study.net.n_periods):
        if study.replanning is not None and t > 0:
            intent = plan_again(simulator, t, intent, study.futures.seed, warnings, study.replanning)
            intent_start = t
        simulator.play(t, intent, column=t - intent_start)

    outcome = simulator.outcome
    falls_short = outcome.short > 0
    return Tally(
        costs=outcome.costs.sum(axis=0),
        weighted_sums=outcome.weighted_sum(weights),
        chance_short=(falls_short * weights).sum(axis=1),
        warnings=without_repeats(warnings),
    )
