"""A *cycle* heats a plan and lets it cool slowly. This module runs cycles, and reports the plans that they find."""

import time
from dataclasses import dataclass
from itertools import count

import numpy as np

from unbuild.model.operations import BUILD
from unbuild.model.plan import Quantities
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.network import Network
from unbuild.solving.network.reductions import reduce_network
from unbuild.solving.plans.completion import complete_plan, complete_whole_plan
from unbuild.solving.plans.exact_completion import ExactCompletionParams, complete_exactly
from unbuild.solving.plans.rounding import round_and_trim
from unbuild.solving.plans.supplier_orders import with_offers_as_prices, with_supplier_orders
from unbuild.solving.runtime.task import Job, Task

from .annealer import Annealer

_ZERO_TEMPERATURE = 1e-9
"""At this temperature no move that costs more is accepted."""

_QUICK_COMPLETION = ExactCompletionParams(gap=2e-4)
"""Choosing between a last whole purchase and a lost fraction can take HiGHS longer than a whole cycle."""


@dataclass(frozen=True)
class CoolingParams:
    """How the temperature falls in a cycle, how a cycle is divided into steps, and how often plans are reported."""

    seconds_per_work: float = 1e-7
    """The deterministic time that a unit of work is taken to need."""
    seconds_per_work_and_period: float = 1e-8
    """A unit of work needs this much more time for each period of the horizon."""

    cooling: float = 0.02
    """The temperature falls geometrically, to this share of its start."""
    quench: float = 0.2
    """At the very end the temperature falls by this further factor, to reach a local optimum."""
    quench_from: float = 0.95
    """The quench begins when this share of the cycle is done."""
    strict_from: float = 0.8
    """After this share of a cycle the steps are *strict*: the penalty on violated rules rises fast, and never falls."""

    priced_share: float = 0.6
    """With suppliers, this share of a cycle is spent on the priced network, and the rest with their orders."""
    settling_temperature: float = 0.04
    """This temperature puts right lots that had to be rounded, and supplier orders, but leaves the plant's setups."""
    steps_per_cycle: int = 150
    """The temperature falls in this many steps, as far as the next two limits allow."""
    least_step_work: int = 3_000
    """A step has at least this much work."""
    most_step_work: int = 60_000
    """A step has at most this much work."""
    step_work_per_item: int = 20
    """A step has this much more work for each item, so that pricing everything anew stays a small share of it."""
    hurried_sweeps: int = 1_000
    """A cycle with fewer sweeps cannot settle all periods, so it favours the near ones, which are carried out."""
    near_periods: int = 4
    """These are the near periods. Until suppliers can deliver, a slip in them is a lost sale."""
    near_step_every: int = 4
    """In such a cycle, one step in so many goes to the near periods alone."""
    report_seconds: float = 0.1
    """The time between the plans that are reported, since the evaluator must keep up with them."""
    report_seconds_per_cell: float = 8e-6
    """The time between reports is this much longer for each item and period."""


DEFAULT_COOLING = CoolingParams()


class Cycles:
    """Runs the cycles of one search, and reports each better plan to its task.

    Attributes
    ----------
    net
        The network that is searched, which is the job's `reduction`.
    annealer
        The annealer on that network. It has the best orders.
    priced_annealer
        Where there are suppliers, a second annealer on the network with their offers as plain prices. Most of each
        cycle is then spent in this one.
    seconds_per_sweep
        The deterministic time of a *sweep*, which is one unit of work for each lot.
    """

    def __init__(self, job: Job, task: Task, rng: np.random.Generator, params: CoolingParams = DEFAULT_COOLING) -> None:
        self._job = job
        self._task = task
        self._params = params
        self.reduction = reduce_network(job.net)
        self.net = self.reduction.net
        self.has_builds = BUILD in self.net.op_kind
        self._must_stay_feasible = _builds_may_go_short(self.net)

        self.annealer = Annealer(self.net, _draw_seed(rng))
        self.priced_annealer: Annealer | None = None
        priced_net = with_offers_as_prices(self.net)
        if priced_net is not self.net and priced_net.max_lot.any():
            self.priced_annealer = Annealer(priced_net, _draw_seed(rng))

        self._seconds_per_work = params.seconds_per_work + params.seconds_per_work_and_period * self.net.n_periods
        self.seconds_per_sweep = self._seconds_per_work * self.main_annealer.n_lots

        self._reported_cost = np.inf
        self._reported_priced_cost = np.inf
        self._next_report = 0.0
        self._to_complete_exactly: Quantities | None = None  # the last plan reported, until HiGHS has had it

        if job.start is None:
            self._adopt(self.annealer.best)  # no lots at all, so far
        else:
            self._adopt(job.start.orders)

    @property
    def main_annealer(self) -> Annealer:
        """The annealer in which most of a cycle is spent."""
        return self.priced_annealer or self.annealer

    def now(self) -> float:
        """Read the clock that cycles go by. In a run that must repeat, that is deterministic time."""
        if self._job.deterministic:
            return self._task.deterministic_time
        return time.monotonic()

    def best_orders(self) -> np.ndarray:
        """Return the best orders that this or any other task has found."""
        if self._task.hint:
            self._adopt(self._task.hint.orders)
        return self.annealer.best

    def run(self, start: np.ndarray, temperature: float, seconds: float, nearly_feasible: bool = False) -> None:
        """Run one cycle from these orders. A start that is `nearly_feasible` is kept so."""
        if self.priced_annealer is None:
            self._cool(self.annealer, start, temperature, seconds, nearly_feasible=nearly_feasible)
        else:
            self._cool_in_two_stages(self.priced_annealer, start, temperature, seconds, nearly_feasible)
        if self._must_stay_feasible and not self.annealer.is_feasible:
            self._report_orders(self.annealer.orders)
        self._report_at_the_end()

    def settle_lots(self, orders: np.ndarray, seconds: float) -> None:
        """Run a cycle so cool that it changes the sizes of these lots, and leaves most of their setups."""
        self._adopt(orders)
        self.run(orders, self._params.settling_temperature, seconds, nearly_feasible=True)

    def _cool_in_two_stages(
        self, priced_annealer: Annealer, start: np.ndarray, temperature: float, seconds: float, nearly_feasible: bool
    ) -> None:
        """Cool the plant's lots on the priced network. Then add supplier orders, and cool all lots together."""
        params = self._params
        priced_annealer.best_cost = np.inf  # so that its best orders are those of this cycle
        self._reported_priced_cost = np.inf
        self._cool(priced_annealer, start, temperature, params.priced_share * seconds, nearly_feasible=nearly_feasible)

        lots = priced_annealer.best
        if not priced_annealer.best_cost < np.inf:  # the cycle has found nothing feasible
            lots = priced_annealer.orders
        orders = with_supplier_orders(self.net, lots)
        seconds_left = (1 - params.priced_share) * seconds
        self._cool(self.annealer, orders, params.settling_temperature, seconds_left, strict=True)

    def _cool(
        self,
        annealer: Annealer,
        start: np.ndarray,
        temperature: float,
        seconds: float,
        strict: bool = False,
        nearly_feasible: bool = False,
    ) -> None:
        """Take steps at falling temperatures for `seconds`. The last steps are strict, or all if `strict`."""
        params = self._params
        started = self.now()
        annealer.restart(start)
        annealer.penalty.start_cycle()
        if strict or self._must_stay_feasible:
            strict = self._start_feasibly(annealer, start) or strict

        work = self._work_per_step(seconds)
        is_hurried = seconds < params.hurried_sweeps * self.seconds_per_sweep
        for number in count():
            share_done = (self.now() - started) / seconds
            if self._task.seconds_left <= 0 or not share_done < 1:
                break
            is_strict = strict or share_done > params.strict_from
            if self.has_builds and not is_strict:
                annealer.penalty.keep_below_ceiling(share_done)
            is_near_step = is_hurried and number % params.near_step_every == 0
            annealer.step(
                temperature * self._cooling_factor(share_done),
                work,
                strict=is_strict,
                nearly_feasible=nearly_feasible,
                n_periods=params.near_periods if is_near_step else None,
            )
            self._task.work(work * self._seconds_per_work)
            if self._is_time_to_report():
                self._report()

    def _start_feasibly(self, annealer: Annealer, start: np.ndarray) -> bool:
        """Trim the orders, and keep the annealer feasible from them on. Returns False if they do not become feasible.

        A build needs all of its parts and their time at once. So where its sales may be given up, a search that has
        left the feasible plans finds its way back only by giving them up.
        """
        annealer.penalty.keep_feasible()
        annealer.step(_ZERO_TEMPERATURE, work=1, strict=True)
        if annealer.is_feasible:
            return True
        trimmed = round_and_trim(annealer.net, start)
        if plan_cost(annealer.net, complete_plan(annealer.net, trimmed)) < np.inf:
            annealer.restart(trimmed)
            self._report_orders(with_supplier_orders(self.net, trimmed))
            return True
        annealer.restart(start)
        annealer.penalty.start_cycle()
        return False

    def _cooling_factor(self, share_done: float) -> float:
        """Return the share of its first temperature that a cycle has when this share of it is done."""
        params = self._params
        factor = params.cooling**share_done
        if share_done > params.quench_from:
            factor *= params.quench
        return factor

    def _work_per_step(self, seconds: float) -> int:
        params = self._params
        even_share = seconds / self._seconds_per_work / params.steps_per_cycle
        work = int(np.clip(even_share, params.least_step_work, params.most_step_work))
        work += params.step_work_per_item * self.net.n_items
        return work

    def _adopt(self, orders: np.ndarray) -> None:
        """Give the annealer these orders, and let it price them. They become its best if they are better."""
        self.annealer.restart(orders)
        self.annealer.step(_ZERO_TEMPERATURE, work=1)

    def _is_time_to_report(self) -> bool:
        """Tell whether a report is due. Just before the deadline, one is due after every step."""
        is_nearly_over = self._task.seconds_left < 2 * self._params.report_seconds
        if is_nearly_over and not self._job.deterministic:
            return True
        return self.now() >= self._next_report

    def _report(self) -> None:
        """Report the best plan, if it is better than the last one reported."""
        params = self._params
        self._next_report = self.now() + params.report_seconds + params.report_seconds_per_cell * self.net.demand.size

        priced = self.priced_annealer
        if priced and priced.best_cost < min(self._reported_priced_cost, self._reported_cost):
            # Lots on the priced network are a plan only once they have supplier orders.
            self._reported_priced_cost = priced.best_cost
            present_orders = self.annealer.orders
            self._adopt(with_supplier_orders(self.net, priced.best))
            self.annealer.restart(present_orders)

        if self.annealer.best_cost < self._reported_cost:
            plan = self.annealer.plan()
            self._reported_cost = self.annealer.best_cost
            self._to_complete_exactly = plan
            self._task.report("plan", complete_whole_plan(self.reduction, plan))

    def _report_orders(self, orders: np.ndarray) -> None:
        """Report a plan of these orders, completed without the annealer, whose quick pricing can miss the way."""
        plan = complete_plan(self.net, orders)
        self._task.report("plan", complete_whole_plan(self.reduction, plan))

    def _report_at_the_end(self) -> None:
        """Report the best plan, and then the same orders with the best purchases and delays that HiGHS finds."""
        self._report()
        if self._to_complete_exactly is None:
            return
        better = complete_exactly(self.net, self._to_complete_exactly, self._task.seconds_left, _QUICK_COMPLETION)
        self._to_complete_exactly = None
        if better is not None:
            self._task.report("plan", complete_whole_plan(self.reduction, better))


def _builds_may_go_short(net: Network) -> bool:
    """Tell whether anything is built, and all demand for what is built may be lost or wait."""
    built_items = net.op_item[net.op_kind == BUILD]
    must_be_served = net.must_be_met & (net.demand > 0)
    return len(built_items) > 0 and not must_be_served[built_items].any()


def _draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))
