"""The task that searches: cycles of heating and cooling, short ones first so that good plans come early."""

import time

import numpy as np

from unbuild.model.operations import BUILD
from unbuild.model.plan import Quantities
from unbuild.solving.network.reductions import reduced
from unbuild.solving.plans.completion import widened
from unbuild.solving.plans.exact_completion import completed_exactly
from unbuild.solving.plans.rounding import rounded, whole_lots
from unbuild.solving.plans.supplier_orders import with_offers_as_prices, with_supplier_orders
from unbuild.solving.runtime.task import Job, Task

from . import tuning
from .annealer import Annealer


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
        self._guide_sizes: list[float] = []
        self._unpolished: Quantities | None = None

    def run(self, short_first: bool) -> None:
        self._adopt(self.job.start.orders if self.job.start else self.annealer.best)
        first = max(tuning.SHORTEST_CYCLE, tuning.FIRST_CYCLE_WORK * self._seconds_per_sweep)
        length = first if short_first else np.inf
        while self.task.seconds_left > tuning.SHORTEST_CYCLE:
            length = self._fitted(length)
            while self._guide_is_unripe():
                self._cycle(min(length, tuning.WAITING_CYCLE * self.job.seconds))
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

    def _guide_is_unripe(self) -> bool:
        """A long cycle with builds starts from the relaxation, and is only as good as that. So it waits for a while."""
        if not self._builds or self.job.gap or self.job.tasks == 1 or self.task.number == 0:
            return False
        if (guide := self.task.guide) and guide.orders.sum() not in self._guide_sizes:
            self._guide_sizes.append(guide.orders.sum())
        sizes = self._guide_sizes[-2:]
        is_ripe = len(sizes) == 2 and abs(sizes[1] - sizes[0]) <= tuning.RIPE_WITHIN * sizes[1]
        may_wait = self.task.seconds_left > (1 - tuning.LONGEST_WAIT) * self.job.seconds
        return may_wait and not is_ripe and self.net.demand.size > tuning.WAIT_FROM_CELLS

    def _now(self) -> float:
        return self.task.tick if self.job.gap else time.monotonic()

    def _adopt(self, orders: np.ndarray) -> None:
        self.annealer.restart(orders)
        self.annealer.step(1e-9, 1)

    def _cycle(self, length: float) -> None:
        task, sweeps = self.task, length / self._seconds_per_sweep
        is_repeated = sweeps > tuning.ENOUGH_WORK / 2 and task.seconds_left > tuning.ANOTHER_FITS * length
        heat = self.rng.uniform(*tuning.REPEATED_HEAT) if is_repeated else tuning.FIRST_HEAT
        heat *= min(1.0, np.sqrt(sweeps / tuning.AMPLE_WORK)) * (tuning.HOTTER_WITH_BUILDS if self._builds else 1)
        guided = task.guide is not None and not (is_repeated and self.rng.random() < tuning.UNGUIDED_CHANCE)
        hurried = self._builds and sweeps < tuning.WORK_FROM_RELAXATION
        guided = guided and not hurried
        start = self._start(guided)
        if self.shop:
            self.shop.best_cost, self._shop_reported = np.inf, np.inf
            self._cool(self.shop, start, heat, tuning.SHOP_SHARE * length, guided, strict=hurried)
            start = with_supplier_orders(self.net, self.shop.best if self.shop.best_cost < np.inf else self.shop.orders)
            self._cool(self.annealer, start, tuning.HEAT_WITH_ORDERS, (1 - tuning.SHOP_SHARE) * length, strict=True)
        else:
            self._cool(self.annealer, start, heat, length, guided, strict=hurried)
        self._report(polish=True)

    def _cool(
        self,
        annealer: Annealer,
        start: np.ndarray,
        heat: float,
        length: float,
        guided: bool = False,
        strict: bool = False,
    ) -> None:
        """If not `strict` from the start, it is only towards the end."""
        task, started = self.task, self._now()
        annealer.restart(start)
        annealer.penalties.relent()
        if strict:
            annealer.penalties.tighten()
        work = int(np.clip(length / self._seconds_per_work / tuning.STEPS_IN_A_CYCLE, *tuning.STEP_WORK))
        work += tuning.STEP_WORK_PER_ITEM * self.net.n_items
        work //= tuning.FINER_WITH_BUILDS if self._builds else 1
        while (done := (self._now() - started) / length) < 1 and task.seconds_left > 0:
            cooling = tuning.COOLING ** (done / tuning.COOLED_BY) * (tuning.QUENCH if done > tuning.QUENCH_FROM else 1)
            annealer.step(
                heat * cooling, work, self._bias(done) if guided else None, strict or done > tuning.STRICT_FROM
            )
            task.work(work * self._seconds_per_work)
            nearly_over = not self.job.gap and task.seconds_left < 2 * tuning.REPORT_SECONDS
            if nearly_over or self._now() >= self._next_report:
                self._report()

    def _start(self, guided: bool) -> np.ndarray:
        """The relaxation, rounded, or else the best plan that any task has found."""
        if self.task.hint:
            self._adopt(self.task.hint.orders)
        if guided and self.task.guide and self._builds:  # gathering lots would part the builds from their inputs
            return whole_lots(self.task.guide.orders)
        if guided and self.task.guide and not self.reduction.cumulative:
            return rounded(self.net, *self.task.guide)
        return self.annealer.best

    def _bias(self, done: float) -> np.ndarray | None:
        """At first a setup of the relaxation's is free, and any other costs double. That fades."""
        if self.task.guide is None or done >= tuning.GUIDED_UNTIL:
            return None
        favoured = np.minimum(tuning.GUIDE_STRETCH * self.task.guide.setups, 1)
        return (1 - done / tuning.GUIDED_UNTIL) * (1 - 2 * favoured)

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
