"""Works on a network until the gap is met, the time is up or the user interrupts: quick tries first, then workers."""

import contextlib
import time
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from unbuild.model.operations import TEARDOWN

from .bounds.prover import Prover
from .bounds.subproblem import quick_bound
from .bounds.tiny_problems import by_shortcuts
from .bounds.tuning import SMALL_CELLS, TINY
from .formulation.highs import leaving_no_trace
from .network.limits import runs_out
from .plans.completion import completed
from .plans.construction import BUILD_INTERVALS, for_all_demand, from_requirements
from .runtime import tuning
from .runtime.deadline import Run
from .runtime.event_log import EventLog
from .runtime.incumbent import Incumbent
from .runtime.task import Event, Job, Task

if TYPE_CHECKING:
    from .process_pool import Crew


@leaving_no_trace()
def optimise(best: Incumbent, run: Run, first_plans: Callable[[Incumbent], None] = lambda best: None) -> Incumbent:
    """Fill `best`. `first_plans` offers it quick plans, unless a tiny problem is solved outright before that."""
    net = best.net
    is_small = net.demand.size <= SMALL_CELLS
    if not run.exact and net.max_lot.size <= TINY and run.left > 0:
        tried = by_shortcuts(net, Task(0, run.left, lambda event: None))
        best.offer(tried.plan)
        best.raise_bound(tried.bound)
    if best.within(0.0):
        run.watch(best)
        return best
    first_plans(best)
    if best.plan is None:
        best.offer(completed(net, from_requirements(net, run.overdue)))
    for interval in () if (net.op_kind == TEARDOWN).all() or net.n_scenarios > 1 else BUILD_INTERVALS:
        if best.plan is None or run.left > 0:
            best.offer(completed(net, for_all_demand(net, run.overdue, interval)))
    if best.plan is None and runs_out(net):
        best.raise_bound(np.inf)
    elif not is_small or run.gap or run.left < tuning.TOO_SHORT:
        best.raise_bound(quick_bound(net))
    run.watch(best)
    job = Job(net, best.plan, run.exact, run.gap, run.seed, run.seconds, 1 if run.exact else run.workers)
    log = EventLog(
        best, run.gap, [0.0] + ([tuning.SEARCH_START] * job.searches if run.gap else [np.inf] * max(job.searches, 1))
    )
    with contextlib.ExitStack() as at_the_end:

        @cache
        def crew() -> "Crew":
            from .process_pool import Crew  # most tiny problems need none

            return at_the_end.enter_context(contextlib.closing(Crew(job, log, run)))

        finished = log.reached or (is_small and _in_this_process(job, log, run, crew))
        if not finished and run.left > tuning.TOO_SHORT and not run.interrupt.is_set():
            crew().start(range(1 + job.searches))
            crew().hear_out(range(1 + job.searches))
    if is_small and not log.best.within(0.0):
        log.best.raise_bound(quick_bound(net))
    return log.best


def _in_this_process(job: Job, log: EventLog, run: Run, crew: Callable[[], "Crew"]) -> bool:
    """The start of the first task. If that is not enough, a worker repeats it and goes on. Returns whether it was.

    Our own tree can be stopped at any time, so where that is all that is needed it stays here, and searches join it.
    """
    searches, searches_join = range(1, 1 + max(job.searches, 1)), np.inf

    def send(event: Event) -> None:
        is_last_chance = event.kind == "plan" and not log.reached and run.left <= 0
        if not task.stopped() or is_last_chance:
            log.record(event)
            run.watch(log.latest)
        if time.monotonic() > searches_join:
            crew().start(searches)
            crew().hear_out(searches if job.cores == 1 else ())  # with one core, the tree waits meanwhile

    def halted() -> bool:
        searches_are_due = job.gap > 0 and task.deterministic_time >= tuning.SEARCH_START
        return log.reached or run.interrupt.is_set() or searches_are_due

    task = Task(0, run.left, send, halted)
    prover, alone_until = Prover(job, task), time.monotonic() + tuning.ALONE_SECONDS
    with task.for_at_most(tuning.ALONE_SECONDS, by_clock=True):
        prover.relax()
        is_relaxed = not task.stopped()
    stays_here = is_relaxed and prover.needs_no_mip_solver and not (job.exact or job.gap)
    if stays_here:
        searches_join = alone_until if job.searches else run.started + _before_a_lone_search(job)
        prover.by_own_trees()
        alone_until = time.monotonic() + tuning.ALONE_SECONDS
    far_from_closed = not log.latest.within(max(job.gap, tuning.WIDE_GAP))
    if far_from_closed and job.net.max_lot.size > tuning.WORTH_WORKERS and not job.exact:
        return log.reached
    with task.for_at_most(alone_until - time.monotonic(), by_clock=True):
        (prover.by_mip_solver if stays_here else prover.branch)()
        return log.reached or (not task.stopped() and (job.exact or prover.closed))


def _before_a_lone_search(job: Job) -> float:
    return min(tuning.TREE_SHARE * job.seconds, tuning.TREE_SECONDS)
