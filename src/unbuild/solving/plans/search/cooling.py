"""One cycle of heating and cooling, and the reports of what it finds."""

import time

import numpy as np

from unbuild.model.operations import BUILD
from unbuild.model.plan import Quantities
from unbuild.solving.network.reductions import reduced
from unbuild.solving.plans.completion import widened
from unbuild.solving.plans.exact_completion import completed_exactly
from unbuild.solving.plans.supplier_orders import with_offers_as_prices, with_supplier_orders
from unbuild.solving.runtime.task import Job, Task

from . import tuning
from .annealer import Annealer


class Cycles:
    """With a `gap` to stop at, they are measured in work, so that the run repeats; otherwise they go by the clock.

    Where there are suppliers, most of a cycle is spent in the `shop`, which has their offers as plain prices.
    """

    def __init__(self, job: Job, task: Task, rng: np.random.Generator) -> None:
        self.job, self.task, self.reduction = job, task, reduced(job.net)
        self.net = self.reduction.net
        self.annealer = Annealer(self.net, int(rng.integers(2**62)))
        shop = with_offers_as_prices(self.net)
        self.shop = Annealer(shop, int(rng.integers(2**62))) if shop is not self.net and shop.max_lot.any() else None
        self.has_builds = BUILD in self.net.op_kind
        self._seconds_per_work = tuning.SECONDS_PER_WORK + tuning.SECONDS_PER_WORK_AND_PERIOD * self.net.n_periods
        # A sweep is a unit of work for each lot.
        self.seconds_per_sweep = self._seconds_per_work * (self.shop or self.annealer).n_lots
        self._reported, self._shop_reported, self._next_report = np.inf, np.inf, 0.0
        self._unpolished: Quantities | None = None
        self._adopt(job.start.orders if job.start else self.annealer.best)

    def now(self) -> float:
        return self.task.deterministic_time if self.job.deterministic else time.monotonic()

    def _adopt(self, orders: np.ndarray) -> None:
        self.annealer.restart(orders)
        self.annealer.step(1e-9, 1)

    def run(self, length: float, start: np.ndarray, heat: float, firm: bool = False) -> None:
        """`firm` is for a start that is nearly sound, and should stay so."""
        if self.shop:
            self.shop.best_cost, self._shop_reported = np.inf, np.inf
            self._cool(self.shop, start, heat, tuning.SHOP_SHARE * length, firm=firm)
            start = with_supplier_orders(self.net, self.shop.best if self.shop.best_cost < np.inf else self.shop.orders)
            self._cool(self.annealer, start, tuning.HEAT_WITH_ORDERS, (1 - tuning.SHOP_SHARE) * length, strict=True)
        else:
            self._cool(self.annealer, start, heat, length, firm=firm)
        self._report(polish=True)

    def mend(self, length: float, orders: np.ndarray) -> None:
        """A cycle so cool that it changes the lots and leaves the setups."""
        self._adopt(orders)
        self._cool(self.annealer, orders, tuning.MENDING_HEAT, length, firm=True)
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
        task, started = self.task, self.now()
        annealer.restart(start)
        annealer.penalties.relent()
        if firm:
            annealer.penalties.firm_up()
        if strict:
            annealer.penalties.tighten()
        work = int(np.clip(length / self._seconds_per_work / tuning.STEPS_IN_A_CYCLE, *tuning.STEP_WORK))
        work += tuning.STEP_WORK_PER_ITEM * self.net.n_items
        work //= tuning.FINER_WITH_BUILDS if self.has_builds else 1
        while (done := (self.now() - started) / length) < 1 and task.seconds_left > 0:
            cooling = tuning.COOLING ** (done / tuning.COOLED_BY) * (tuning.QUENCH if done > tuning.QUENCH_FROM else 1)
            annealer.step(heat * cooling, work, strict or done > tuning.STRICT_FROM, firm)
            task.work(work * self._seconds_per_work)
            nearly_over = not self.job.deterministic and task.seconds_left < 2 * tuning.REPORT_SECONDS
            if nearly_over or self.now() >= self._next_report:
                self._report()

    def best(self) -> np.ndarray:
        """That any task has found."""
        if self.task.hint:
            self._adopt(self.task.hint.orders)
        return self.annealer.best

    def _report(self, polish: bool = False) -> None:
        self._next_report = self.now() + tuning.REPORT_SECONDS + tuning.REPORT_SECONDS_PER_CELL * self.net.demand.size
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
