"""The task that searches: a dive from the relaxation, and cycles of heating and cooling."""

import time

import numpy as np

from unbuild.model.operations import BUILD
from unbuild.model.plan import Quantities
from unbuild.solving.network.reductions import reduced
from unbuild.solving.plans.completion import widened
from unbuild.solving.plans.exact_completion import completed_exactly
from unbuild.solving.plans.neighbourhoods import Neighbourhoods
from unbuild.solving.plans.rounding import whole_lots
from unbuild.solving.plans.supplier_orders import with_offers_as_prices, with_supplier_orders
from unbuild.solving.runtime.task import Job, Task

from . import tuning
from .annealer import Annealer
from .diving import Diver


class Search:
    """With a `gap` to stop at, cycles are measured in work, so that the run repeats; otherwise they go by the clock."""

    def __init__(self, job: Job, task: Task) -> None:
        self.job, self.task, self.reduction = job, task, reduced(job.net)
        self.net, self.rng = self.reduction.net, np.random.default_rng([job.seed, task.number])
        self.annealer = Annealer(self.net, int(self.rng.integers(2**62)))
        shop = with_offers_as_prices(self.net)
        self.shop = (
            Annealer(shop, int(self.rng.integers(2**62))) if shop is not self.net and shop.max_lot.any() else None
        )
        self._builds = BUILD in self.net.op_kind
        self._seconds_per_work = tuning.SECONDS_PER_WORK + tuning.SECONDS_PER_WORK_AND_PERIOD * self.net.n_periods
        self._seconds_per_sweep = (
            self._seconds_per_work * (self.shop or self.annealer).n_lots
        )  # a unit of work for each
        self._reported, self._shop_reported, self._next_report = np.inf, np.inf, 0.0
        self._diver: Diver | None = None
        self._neighbourhoods: Neighbourhoods | None = None
        self._unpolished: Quantities | None = None

    def run(self) -> None:
        """A short cycle gives a fair plan at once. Later ones start from a dive or from the best plan."""
        job, task = self.job, self.task
        self._adopt(job.start.orders if job.start else self.annealer.best)
        length = max(tuning.SHORTEST_CYCLE, tuning.FIRST_CYCLE_WORK * self._seconds_per_sweep)
        self._cycle(min(length, tuning.FIRST_SHARE * job.seconds), self._best(), tuning.QUICK_HEAT)
        can_dive, took = not self.reduction.cumulative and self._left() > Diver.seconds_needed(self.net), 0.0
        while task.seconds_left > tuning.SHORTEST_CYCLE and not task.stopped():
            started, is_last = self._now(), not job.gap and task.seconds_left < tuning.ANOTHER_FITS * took
            may_dive = can_dive and not is_last and not (self._diver and self._diver.is_hurried)
            length = length * tuning.CYCLE_GROWTH_TO_A_GAP if job.gap else self._usual_length(may_dive)
            if may_dive and (self._diver is None or self._dives_again(length)):
                length = self._cycle_from_a_dive(length)
            else:
                heat, length = (
                    tuning.LAST_HEAT if is_last else self.rng.uniform(*tuning.REPEATED_HEAT),
                    self._fitted(length),
                )
                self._cycle(length, self._best(), self._heat(heat, length), firm=is_last)
            if self._diver and self.net.max_lot.size <= tuning.NEIGHBOURHOODS_UP_TO and not self.shop:
                self._solve_neighbourhoods(self._diver, tuning.NEIGHBOURHOOD_SHARE * (self._now() - started))
            took = self._now() - started

    def _cycle_from_a_dive(self, length: float) -> float:
        """Returns how long the cycle could be."""
        self._diver = self._diver or Diver((self.shop or self.annealer).net, self.task, self._now, self.rng)
        start = self._diver.dive(tuning.DIVE_SHARE * self._left(), self.annealer.scale)
        self._cycle(length := self._fitted(length), start, self._heat(tuning.DIVE_HEAT, length), firm=True)
        return length

    def _solve_neighbourhoods(self, diver: Diver, length: float) -> None:
        self._neighbourhoods = self._neighbourhoods or diver.neighbourhoods()
        mending = tuning.MENDING_WORK * self._seconds_per_sweep + tuning.SHORTEST_CYCLE / 2
        until = self._now() + length
        x = self._neighbourhoods.improved(
            self._best() > 0, lambda: self._now() < until and self.task.seconds_left > 2 * mending
        )
        if x is not None:
            self._cycle(mending, whole_lots(diver.formulation.orders(x)), tuning.MENDING_HEAT, firm=True)

    def _usual_length(self, is_one_of_several: bool) -> float:
        if not is_one_of_several:
            return np.inf
        return max(
            tuning.DIVE_WORK * self._seconds_per_sweep,
            tuning.CYCLE_SHARE * min(self.job.seconds, self.job.search_seconds),
        )

    def _dives_again(self, length: float) -> bool:
        """Heating the best plan pays only where there is the time to cool it slowly."""
        return length < tuning.AMPLE_WORK * self._seconds_per_sweep or self.rng.random() < tuning.DIVE_CHANCE

    def _heat(self, heat: float, length: float) -> float:
        is_ample = min(1.0, np.sqrt(length / self._seconds_per_sweep / tuning.AMPLE_WORK))
        return heat * is_ample * (tuning.HOTTER_WITH_BUILDS if self._builds else 1)

    def _left(self) -> float:
        return self.job.seconds if self.job.gap else self.task.seconds_left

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

    def _cycle(self, length: float, start: np.ndarray, heat: float, firm: bool = False) -> None:
        """`firm` is for a start that is nearly sound, and should stay so."""
        if self.shop:
            self.shop.best_cost, self._shop_reported = np.inf, np.inf
            self._cool(self.shop, start, heat, tuning.SHOP_SHARE * length, firm=firm)
            start = with_supplier_orders(self.net, self.shop.best if self.shop.best_cost < np.inf else self.shop.orders)
            self._cool(self.annealer, start, tuning.HEAT_WITH_ORDERS, (1 - tuning.SHOP_SHARE) * length, strict=True)
        else:
            self._cool(self.annealer, start, heat, length, firm=firm)
        self._report(polish=True)

    def _cool(
        self,
        annealer: Annealer,
        start: np.ndarray,
        heat: float,
        length: float,
        strict: bool = False,
        firm: bool = False,
    ) -> None:
        """If not `strict` from the start, it is only towards the end."""
        task, started = self.task, self._now()
        annealer.restart(start)
        annealer.penalties.relent()
        if firm:
            annealer.penalties.firm_up()
        if strict:
            annealer.penalties.tighten()
        work = int(np.clip(length / self._seconds_per_work / tuning.STEPS_IN_A_CYCLE, *tuning.STEP_WORK))
        work += tuning.STEP_WORK_PER_ITEM * self.net.n_items
        work //= tuning.FINER_WITH_BUILDS if self._builds else 1
        while (done := (self._now() - started) / length) < 1 and task.seconds_left > 0:
            cooling = tuning.COOLING ** (done / tuning.COOLED_BY) * (tuning.QUENCH if done > tuning.QUENCH_FROM else 1)
            annealer.step(heat * cooling, work, strict or done > tuning.STRICT_FROM, firm)
            task.work(work * self._seconds_per_work)
            nearly_over = not self.job.gap and task.seconds_left < 2 * tuning.REPORT_SECONDS
            if nearly_over or self._now() >= self._next_report:
                self._report()

    def _best(self) -> np.ndarray:
        """That any task has found."""
        if self.task.hint:
            self._adopt(self.task.hint.orders)
        return self.annealer.best

    def _report(self, polish: bool = False) -> None:
        self._next_report = self._now() + tuning.REPORT_SECONDS + tuning.REPORT_SECONDS_PER_CELL * self.net.demand.size
        if self.shop and self.shop.best_cost < min(self._shop_reported, self._reported):
            self._shop_reported, current = self.shop.best_cost, self.annealer.orders
            self._adopt(with_supplier_orders(self.net, self.shop.best))
            self.annealer.restart(current)
        if self.annealer.best_cost < self._reported:
            self._reported, self._unpolished = self.annealer.best_cost, self.annealer.plan()
            self.task.report("plan", widened(self.reduction, self._unpolished))
        if polish and self._unpolished:
            if better := completed_exactly(self.net, self._unpolished, self.task.seconds_left):
                self.task.report("plan", widened(self.reduction, better))
            self._unpolished = None
