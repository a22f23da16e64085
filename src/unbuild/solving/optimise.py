"""Runs the lanes on a network until the gap is met, the time is up or the user interrupts."""

import contextlib
import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .bounds.prover import SMALL, TINY, Prover
from .bounds.subproblem import quick_bound
from .bounds.tiny_problems import by_shortcuts
from .plans.completion import settle
from .plans.construction import from_requirements
from .runtime.incumbent import Best, Ledger
from .runtime.task import SEARCH_START, Event, Job, Lane

SMALL_SECONDS = 0.7
WORTH_WORKERS = 80  # operation-periods
GRACE = 0.4  # seconds past the deadline for a first plan, which is worth more than punctuality


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class Run:
    """The settings and the clock of one call."""

    seconds: float
    gap: float = 0.0
    seed: int = 0
    workers: int = 2
    exact: bool = False
    watch: Callable[[Best], None] = lambda best: None
    started: float = field(default_factory=time.monotonic)
    interrupt: threading.Event = field(default_factory=threading.Event)
    warnings: list[str] = field(default_factory=list)

    @property
    def left(self) -> float:
        return self.started + self.seconds - time.monotonic()

    def overdue(self) -> bool:
        return self.left < -GRACE or self.interrupt.is_set()

    def share(self, seconds: float) -> "Run":
        """A quiet run within this one."""
        return replace(self, seconds=seconds, gap=0.0, exact=False, watch=lambda best: None, started=time.monotonic())

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C ends the run and keeps its best plan. A second one raises as usual."""

        def stop(*_: object) -> None:
            self.interrupt.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)


def optimise(best: Best, run: Run, first_plans: Callable[[Best], None] = lambda best: None) -> Best:
    """Fill `best`. `first_plans` offers it quick plans, unless a tiny problem is solved outright before that."""
    net = best.net
    small = net.demand.size <= SMALL
    if not run.exact and net.max_lot.size <= TINY and run.left > 0:
        piece = by_shortcuts(net, Lane(0, run.left, lambda event: None))
        best.offer(piece.plan)
        best.take(Event(0, 0.0, "bound", piece.bound))
    if best.within(0.0):
        run.watch(best)
        return best
    first_plans(best)
    if best.plan is None:
        best.offer(settle(net, from_requirements(net, run.overdue)))
    if not small or run.gap or run.left < 0.1:
        best.take(Event(0, 0.0, "bound", quick_bound(net)))
    run.watch(best)
    job = Job(net, best.plan, run.exact, run.gap, run.seed, run.seconds, 1 if run.exact else run.workers)
    ledger = Ledger(best, run.gap, [0.0] + [SEARCH_START if run.gap else np.inf] * (job.lanes - 1))
    finished = ledger.reached or (small and _alone(job, ledger, run))
    if not finished and run.left > 0.1 and not run.interrupt.is_set():
        _with_workers(job, ledger, run)
    run.warnings += [f"a worker process failed ({why}); the best plan so far is kept" for why in ledger.failures]
    if (
        ledger.compiling
        and all(ledger.compiling.values())
        and not ledger.reached
        and run.seconds > 3
        and run.left < 0.1
    ):
        run.warnings.append(
            "the search was still being compiled, which happens once after installing; run again for a better plan"
        )
    if ledger.best.bound == -np.inf:
        ledger.best.take(Event(0, 0.0, "bound", quick_bound(net)))
    return ledger.best


def _alone(job: Job, ledger: Ledger, run: Run) -> bool:
    """The start of the first lane, in this process. If that is not enough, a worker repeats it and goes on."""

    def send(event: Event) -> None:
        if not lane.stopped() or (event.kind == "plan" and not ledger.reached and run.left <= 0):
            ledger.record(event)
            run.watch(ledger.latest)

    lane = Lane(
        0,
        min(run.left, SMALL_SECONDS),
        send,
        lambda: ledger.reached or run.interrupt.is_set() or (job.gap > 0 and lane.tick >= SEARCH_START),
    )
    prover = Prover(job, lane)
    prover.relax()
    if job.net.max_lot.size > WORTH_WORKERS and not job.exact and not ledger.latest.within(max(job.gap, 0.1)):
        return ledger.reached  # so wide a gap will not close in what is left of the time alone
    prover.branch()
    return ledger.reached or (not lane.stopped() and (job.exact or prover.closed))


def _with_workers(job: Job, ledger: Ledger, run: Run) -> None:
    from .runtime.workers import Worker

    events: queue.Queue[Event] = queue.Queue()
    workers: list[Worker] = []
    pickled = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
    try:
        for number in range(job.lanes):
            try:
                workers.append(Worker(pickled, number, run.started + run.seconds, events))
            except OSError as error:
                ledger.record(Event(number, 0.0, "failed", f"it could not start: {error}"))
        told = ledger.latest.plan
        while not (ledger.reached or ledger.idle or run.interrupt.is_set()) and run.left > -0.02 * min(run.seconds, 10):
            try:
                ledger.record(event := events.get(timeout=0.05))
            except queue.Empty:
                continue
            run.watch(ledger.latest)
            for worker in workers if not job.gap else ():
                if event.kind == "guide":
                    worker.tell("guide", event.content)
                elif ledger.latest.plan is not told:
                    worker.tell("hint", ledger.latest.plan)
            told = ledger.latest.plan
    finally:
        for worker in workers:
            worker.close()
