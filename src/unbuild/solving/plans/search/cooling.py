"""The task that searches: cycles of heating and cooling, short ones first so that good plans come early."""

import time

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.reductions import reduced
from unbuild.solving.plans.completion import widened
from unbuild.solving.plans.exact_completion import completed_exactly
from unbuild.solving.plans.rounding import rounded
from unbuild.solving.runtime.task import Job, Task

from . import tuning
from .annealer import Annealer


class Search:
    """With a `gap` to stop at, cycles are measured in work, so that the run repeats; otherwise they go by the clock."""

    def __init__(self, job: Job, task: Task) -> None:
        self.job, self.task, self.reduction = job, task, reduced(job.net)
        self.net, self.rng = self.reduction.net, np.random.default_rng([job.seed, task.number])
        self.annealer = Annealer(self.net, int(self.rng.integers(2**62)))
        self._seconds_per_work = tuning.SECONDS_PER_WORK + tuning.SECONDS_PER_WORK_AND_PERIOD * self.net.n_periods
        self._seconds_per_sweep = self._seconds_per_work * self.net.max_lot.size  # one unit of work for each lot
        self._reported, self._next_report = np.inf, 0.0
        self._unpolished: Quantities | None = None

    def run(self, short_first: bool) -> None:
        self._adopt(self.job.start.orders if self.job.start else self.annealer.best)
        first = max(tuning.SHORTEST_CYCLE, tuning.FIRST_CYCLE_WORK * self._seconds_per_sweep)
        length = first if short_first else np.inf
        while self.task.seconds_left > tuning.SHORTEST_CYCLE:
            length = self._fitted(length)
            self._cycle(length)
            length *= tuning.CYCLE_GROWTH_TO_A_GAP if self.job.gap else tuning.CYCLE_GROWTH

    def _fitted(self, length: float) -> float:
        """A cycle is no longer than pays. It takes all the time left if that would not be enough for the next."""
        enough, left = tuning.ENOUGH_WORK * self._seconds_per_sweep, self.task.seconds_left
        length = min(length, enough)
        if self.job.gap:
            length = min(length, max(1.0, tuning.LONGEST_CYCLE_TO_A_GAP * self.task.tick))
        elif length > tuning.LAST_CYCLE_FROM * left:
            for_report = tuning.LAST_REPORT_SECONDS + tuning.LAST_REPORT_SECONDS_PER_CELL * self.net.demand.size
            length = min(left - for_report, tuning.LAST_CYCLE_STRETCH * enough)
        return max(length, tuning.SHORTEST_CYCLE / 2)

    def _now(self) -> float:
        return self.task.tick if self.job.gap else time.monotonic()

    def _adopt(self, orders: np.ndarray) -> None:
        self.annealer.restart(orders)
        self.annealer.step(1e-9, 1)

    def _cycle(self, length: float) -> None:
        task, started, sweeps = self.task, self._now(), length / self._seconds_per_sweep
        is_repeated = sweeps > tuning.ENOUGH_WORK / 2 and task.seconds_left > tuning.ANOTHER_FITS * length
        heat = self.rng.uniform(*tuning.REPEATED_HEAT) if is_repeated else tuning.FIRST_HEAT
        heat *= min(1.0, np.sqrt(sweeps / tuning.AMPLE_WORK))
        guided = task.guide is not None and not (is_repeated and self.rng.random() < tuning.UNGUIDED_CHANCE)
        self._restart(guided)
        work = int(np.clip(length / self._seconds_per_work / tuning.STEPS_IN_A_CYCLE, *tuning.STEP_WORK))
        work += tuning.STEP_WORK_PER_ITEM * self.net.n_items
        while (done := (self._now() - started) / length) < 1 and task.seconds_left > 0:
            cooling = tuning.COOLING ** (done / tuning.COOLED_BY) * (tuning.QUENCH if done > tuning.QUENCH_FROM else 1)
            self.annealer.step(heat * cooling, work, self._bias(done) if guided else None, done > tuning.STRICT_FROM)
            task.work(work * self._seconds_per_work)
            nearly_over = not self.job.gap and task.seconds_left < 2 * tuning.REPORT_SECONDS
            if nearly_over or self._now() >= self._next_report:
                self._report()
        self._report(polish=True)

    def _restart(self, guided: bool) -> None:
        """From the relaxation, rounded, or else from the best plan that any task has found."""
        if self.task.hint:
            self._adopt(self.task.hint.orders)
        if guided and self.task.guide and not self.reduction.cumulative:
            self.annealer.restart(rounded(self.net, *self.task.guide))
        else:
            self.annealer.restart(self.annealer.best)

    def _bias(self, done: float) -> np.ndarray | None:
        """At first a setup of the relaxation's is free, and any other costs double. That fades."""
        if self.task.guide is None or done >= tuning.GUIDED_UNTIL:
            return None
        favoured = np.minimum(tuning.GUIDE_STRETCH * self.task.guide.setups, 1)
        return (1 - done / tuning.GUIDED_UNTIL) * (1 - 2 * favoured)

    def _report(self, polish: bool = False) -> None:
        self._next_report = self._now() + tuning.REPORT_SECONDS + tuning.REPORT_SECONDS_PER_CELL * self.net.demand.size
        if self.annealer.best_cost < self._reported:
            self._reported, self._unpolished = self.annealer.best_cost, self.annealer.plan()
            self.task.report("plan", widened(self.reduction, self._unpolished))
        if polish and self._unpolished:
            if better := completed_exactly(self.net, self._unpolished, self.task.seconds_left):
                self.task.report("plan", widened(self.reduction, better))
            self._unpolished = None
