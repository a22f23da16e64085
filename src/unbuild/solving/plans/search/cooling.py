"""The lane that searches: cycles of heating and cooling, short ones first so that good plans come early."""

import time

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.bounds.subproblem import Core
from unbuild.solving.plans.construction import rounded
from unbuild.solving.plans.exact_completion import repriced
from unbuild.solving.runtime.task import Job, Lane

from .annealer import Annealer

ENOUGH_WORK = 40_000  # for each operation and period; after that, a new cycle gains more than a longer one
AMPLE_WORK = 8_000  # with less, a cycle starts cooler, or it would not have the time to settle
GUIDED_UNTIL = 0.7  # the share of a cycle in which the relaxation's setups are favoured
COLD = 0.03


class Search:
    """With a `gap` to stop at, cycles are measured in work, so that the run repeats; otherwise they go by the clock."""

    def __init__(self, job: Job, lane: Lane) -> None:
        self.job, self.lane, self.core = job, lane, Core(job.net)
        self.net, self.rng = self.core.net, np.random.default_rng([job.seed, lane.number])
        self.annealer = Annealer(self.net, int(self.rng.integers(2**62)))
        self.seconds_per_work = 1e-7 + 1e-8 * self.net.n_periods
        self._reported, self._next_report = np.inf, 0.0
        self._unpolished: Quantities | None = None

    def now(self) -> float:
        return self.lane.tick if self.job.gap else time.monotonic()

    def run(self, short_first: bool) -> None:
        lane, size = self.lane, self.net.max_lot.size
        self._adopt(self.job.start.orders if self.job.start else self.annealer.best)
        self.annealer.plan()  # compiles the rest now, and not at the deadline
        lane.report("alive", "compiled")
        length = max(0.05, 60 * size * self.seconds_per_work) if short_first else np.inf
        while lane.seconds_left > 0.05:
            length = min(length, ENOUGH_WORK * size * self.seconds_per_work)
            if not self.job.gap and 4 * length > lane.seconds_left:
                length = min(
                    lane.seconds_left - 0.03 - 1e-6 * self.net.demand.size,
                    ENOUGH_WORK * size * self.seconds_per_work * 2,
                )
            elif self.job.gap:
                length = min(length, max(1.0, lane.tick / 2))
            self._cycle(max(length, 0.02))
            length *= 2 if self.job.gap else 3.5

    def _adopt(self, orders: np.ndarray) -> None:
        self.annealer.restart(orders)
        self.annealer.step(1e-9, 1)

    def _cycle(self, length: float) -> None:
        lane, annealer, started = self.lane, self.annealer, self.now()
        work = length / self.seconds_per_work
        heat = min(1.0, np.sqrt(work / self.net.max_lot.size / AMPLE_WORK))
        repeated = work > ENOUGH_WORK * self.net.max_lot.size / 2 and lane.seconds_left > 1.5 * length
        heat *= self.rng.uniform(0.15, 1) if repeated else 0.8
        if lane.hint:
            self._adopt(lane.hint.orders)
        guided = lane.guide is not None and not (repeated and self.rng.random() < 0.5)
        annealer.restart(
            rounded(self.net, *lane.guide) if guided and lane.guide and not self.core.cumulative else annealer.best
        )
        stretch = int(np.clip(work / 150, 3_000, 60_000)) + 20 * self.net.n_items
        while (done := (self.now() - started) / length) < 1 and lane.seconds_left > 0:
            bias = None
            if guided and lane.guide and done < GUIDED_UNTIL:
                bias = (1 - done / GUIDED_UNTIL) * (1 - 2 * np.minimum(1.3 * lane.guide.setups, 1))
            cooled = heat * COLD ** (done / 0.9) * (0.2 if done > 0.95 else 1)
            annealer.step(cooled, stretch, bias, strict=done > 0.8)
            lane.work(stretch * self.seconds_per_work)
            if self.now() >= self._next_report or (not self.job.gap and lane.seconds_left < 0.2):
                self._report()
        self._report(polish=True)

    def _report(self, polish: bool = False) -> None:
        self._next_report = self.now() + 0.1 + 8e-6 * self.net.demand.size
        if self.annealer.best_cost < self._reported:
            self._reported, self._unpolished = self.annealer.best_cost, self.annealer.plan()
            self.lane.report("plan", self.core.widen(self._unpolished))
        if polish and self._unpolished:
            if better := repriced(self.net, self._unpolished, self.lane):
                self.lane.report("plan", self.core.widen(better))
            self._unpolished = None
