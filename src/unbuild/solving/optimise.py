"""Works on a network until the gap is met, the time is up or the user interrupts: quick tries first, then workers."""

import queue
from collections.abc import Callable
from functools import partial

import numpy as np

from unbuild.model.operations import TEARDOWN

from .bounds.prover import Prover
from .bounds.subproblem import quick_bound
from .bounds.tiny_problems import by_shortcuts
from .bounds.tuning import SMALL_CELLS, TINY
from .formulation.highs import leaving_no_trace
from .network.limits import runs_out
from .plans.completion import completed
from .plans.construction import for_all_demand, from_requirements
from .plans.tuning import BUILD_INTERVALS
from .runtime import tuning
from .runtime.deadline import Run
from .runtime.event_log import EventLog
from .runtime.incumbent import Incumbent
from .runtime.task import Event, Job, Task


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
    for interval in () if (net.op_kind == TEARDOWN).all() or net.copies > 1 else BUILD_INTERVALS:
        if best.plan is None or run.left > 0:
            best.offer(completed(net, for_all_demand(net, run.overdue, interval)))
    if best.plan is None and runs_out(net):
        best.raise_bound(np.inf)
    elif not is_small or run.gap or run.left < tuning.TOO_SHORT:
        best.raise_bound(quick_bound(net))
    run.watch(best)
    job = Job(net, best.plan, run.exact, run.gap, run.seed, run.seconds, 1 if run.exact else run.workers)
    log = EventLog(best, run.gap, [0.0] + [tuning.SEARCH_START if run.gap else np.inf] * (job.tasks - 1))
    finished = log.reached or (is_small and _in_this_process(job, log, run))
    if not finished and run.left > tuning.TOO_SHORT and not run.interrupt.is_set():
        _in_workers(job, log, run)
    if is_small and not log.best.within(0.0):
        log.best.raise_bound(quick_bound(net))
    return log.best


def _in_this_process(job: Job, log: EventLog, run: Run) -> bool:
    """The start of the first task. If that is not enough, a worker repeats it and goes on. Returns whether it was."""

    def send(event: Event) -> None:
        is_last_chance = event.kind == "plan" and not log.reached and run.left <= 0
        if not task.stopped() or is_last_chance:
            log.record(event)
            run.watch(log.latest)

    def halted() -> bool:
        searches_are_due = job.gap > 0 and task.tick >= tuning.SEARCH_START
        return log.reached or run.interrupt.is_set() or searches_are_due

    task = Task(0, min(run.left, tuning.ALONE_SECONDS), send, halted)
    prover = Prover(job, task)
    prover.relax()
    far_from_closed = not log.latest.within(max(job.gap, tuning.WIDE_GAP))
    if far_from_closed and job.net.max_lot.size > tuning.WORTH_WORKERS and not job.exact:
        return log.reached
    prover.branch()
    return log.reached or (not task.stopped() and (job.exact or prover.closed))


def _in_workers(job: Job, log: EventLog, run: Run) -> None:
    from .preparation import unprepared_warning
    from .roles import is_searched, run_task
    from .runtime import code_cache
    from .runtime.workers import Worker, packed

    prepared = not is_searched(job) or code_cache.is_ready()
    work, events, workers = packed(partial(run_task, job, prepared)), queue.Queue[Event](), []
    try:
        for number in range(job.tasks):
            try:
                workers.append(Worker(work, number, run.started + run.seconds, events))
            except OSError as error:
                log.record(Event(number, 0.0, "failed", f"it could not start: {error}"))
        # What tasks learn from each other depends on timing, so they learn nothing where the run must repeat.
        _collect(events, log, run, [] if job.gap else [worker.tell for worker in workers])
    finally:
        for worker in workers:
            worker.close()
    run.warnings += [f"a worker process failed ({why}); the best plan so far is kept" for why in log.failures]
    if not (prepared or log.reached or log.latest.within(run.gap) or run.interrupt.is_set()):
        run.warnings.append(unprepared_warning())


def _collect(events: "queue.Queue[Event]", log: EventLog, run: Run, tell: list[Callable[..., None]]) -> None:
    told = log.latest.plan
    while not (log.reached or log.idle or run.over()):
        try:
            log.record(events.get(timeout=tuning.POLL_SECONDS))
        except queue.Empty:
            continue
        run.watch(log.latest)
        for tell_worker in tell if log.latest.plan is not told else ():
            tell_worker(log.latest.plan)
        told = log.latest.plan
