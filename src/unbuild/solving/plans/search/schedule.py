"""The task that searches: which cycles it runs, from where, how hot and for how long."""

import numpy as np

from unbuild.solving.plans.elite import Elite
from unbuild.solving.runtime.task import Job, Task

from . import tuning
from .cooling import Cycles
from .diving import Diver


class Search:
    def __init__(self, job: Job, task: Task) -> None:
        self.job, self.task, self.rng = job, task, np.random.default_rng([job.seed, task.number])
        self.cycles = cycles = Cycles(job, task, self.rng)
        self._now, self._seconds_per_sweep = cycles.now, cycles.seconds_per_sweep
        self._diver: Diver | None = None
        self._elite: Elite | None = None

    def run(self) -> None:
        """A short cycle gives a fair plan at once. Later ones start from a dive or from the best plan."""
        job, task, cycles = self.job, self.task, self.cycles
        length = max(tuning.SHORTEST_CYCLE, tuning.FIRST_CYCLE_WORK * self._seconds_per_sweep)
        cycles.run(min(length, tuning.FIRST_SHARE * job.seconds), cycles.best(), tuning.QUICK_HEAT)
        can_dive, took = not cycles.reduction.cumulative and self._left() > Diver.seconds_needed(cycles.net), 0.0
        while task.seconds_left > tuning.SHORTEST_CYCLE and not task.stopped():
            started = self._now()
            is_last = not (job.deterministic or self._elite) and task.seconds_left < tuning.ANOTHER_FITS * took
            may_dive = can_dive and not is_last and not (self._diver and self._diver.is_hurried)
            length = length * tuning.CYCLE_GROWTH_TO_A_GAP if job.deterministic else self._usual_length(may_dive)
            if may_dive and (self._diver is None or self._dives_again(length)):
                length = self._cycle_from_a_dive(length)
            else:
                heat = tuning.LAST_HEAT if is_last else self.rng.uniform(*tuning.REPEATED_HEAT)
                cycles.run(length := self._fitted(length), cycles.best(), self._heat(heat, length), firm=is_last)
            if self._diver and cycles.net.max_lot.size <= tuning.NEIGHBOURHOODS_UP_TO and not cycles.shop:
                self._solve_neighbourhoods(self._diver, tuning.NEIGHBOURHOOD_SHARE * (self._now() - started))
            took = self._now() - started

    def _cycle_from_a_dive(self, length: float) -> float:
        """Returns how long the cycle could be."""
        cycles = self.cycles
        self._diver = self._diver or Diver((cycles.shop or cycles.annealer).net, self.task, self._now, self.rng)
        start = self._diver.dive(tuning.DIVE_SHARE * self._left(), cycles.annealer.scale)
        cycles.run(length := self._fitted(length), start, self._heat(tuning.DIVE_HEAT, length), firm=True)
        return length

    def _solve_neighbourhoods(self, diver: Diver, length: float) -> None:
        cycles, mending = self.cycles, tuning.MENDING_WORK * self._seconds_per_sweep + tuning.SHORTEST_CYCLE / 2
        if self.task.seconds_left < mending + tuning.KEPT_FOR_LOTS:
            return
        self._elite, until = self._elite or Elite(diver.neighbourhoods(), self.rng), self._now() + length

        def goes_on() -> bool:
            return self._now() < until and self.task.seconds_left > mending + tuning.KEPT_FOR_LOTS

        if (orders := self._elite.better_orders(cycles.annealer.orders, cycles.best(), goes_on)) is not None:
            cycles.mend(mending, orders)

    def _usual_length(self, is_one_of_several: bool) -> float:
        if not is_one_of_several:
            return np.inf
        seconds = min(self.job.seconds, self.job.search_seconds)
        return max(tuning.DIVE_WORK * self._seconds_per_sweep, tuning.CYCLE_SHARE * seconds)

    def _dives_again(self, length: float) -> bool:
        """Heating the best plan pays only with the time to cool it slowly, or with neighbourhoods to follow."""
        is_short = length < tuning.AMPLE_WORK * self._seconds_per_sweep
        return (is_short and not self._elite) or self.rng.random() < tuning.DIVE_CHANCE

    def _heat(self, heat: float, length: float) -> float:
        """Less for a cycle that is too short to settle from the full heat."""
        share = min(1.0, np.sqrt(length / self._seconds_per_sweep / tuning.AMPLE_WORK))
        return heat * share * (tuning.HOTTER_WITH_BUILDS if self.cycles.has_builds else 1)

    def _left(self) -> float:
        return self.job.seconds if self.job.deterministic else self.task.seconds_left

    def _fitted(self, length: float) -> float:
        """A cycle is no longer than pays. It takes all the time left if that would not be enough for the next."""
        enough, left = tuning.ENOUGH_WORK * self._seconds_per_sweep, self.task.seconds_left
        length = min(length, enough)
        if self.job.deterministic:
            length = min(length, max(1.0, tuning.LONGEST_CYCLE_TO_A_GAP * self.task.deterministic_time))
        elif length > tuning.LAST_CYCLE_FROM * left:
            for_report = tuning.LAST_REPORT_SECONDS + tuning.LAST_REPORT_SECONDS_PER_CELL * self.cycles.net.demand.size
            length = min(left - for_report, tuning.LAST_CYCLE_STRETCH * enough)
        return max(length, tuning.SHORTEST_CYCLE / 2)
