"""The worker processes of one run, and what passes between them and the log."""

import queue
from collections.abc import Iterable, Sequence
from functools import cached_property, partial

from .preparation import unprepared_warning
from .runtime import code_cache, tuning
from .runtime.deadline import Run
from .runtime.event_log import EventLog
from .runtime.task import Event, Job
from .runtime.workers import Worker, packed
from .strategy import is_searched, run_task


class Crew:
    def __init__(self, job: Job, log: EventLog, run: Run) -> None:
        self._job, self._log, self._run = job, log, run
        self._prepared = not is_searched(job) or code_cache.is_ready()
        self._events, self._workers = queue.Queue[Event](), dict[int, Worker | None]()
        self._told = log.latest.plan

    @cached_property
    def _work(self) -> bytes:
        return packed(partial(run_task, self._job, self._prepared))

    def start(self, tasks: Iterable[int]) -> None:
        """Those that have not been started yet."""
        for number in (number for number in tasks if number not in self._workers):
            try:
                self._workers[number] = Worker(self._work, number, self._run.started + self._run.seconds, self._events)
            except OSError as error:
                self._workers[number] = None
                self._log.record(Event(number, 0.0, "failed", f"it could not start: {error}"))

    def _hear(self, wait: float) -> bool:
        """Takes in the next report, if there is one."""
        try:
            self._log.record(self._events.get(timeout=wait))
        except queue.Empty:
            return False
        self._run.watch(latest := self._log.latest)
        # What tasks learn from each other depends on timing, so they learn nothing where the run must repeat.
        for worker in self._workers.values() if latest.plan is not self._told and not self._job.gap else ():
            if worker:
                worker.tell(latest.plan)
        self._told = latest.plan
        return True

    def hear_out(self, tasks: Sequence[int]) -> None:
        """Until those tasks have ended, and no report waits; or until the run is over."""
        log = self._log
        while not (log.reached or self._run.over()):
            is_at_work = any(map(log.is_running, tasks))
            if not (self._hear(tuning.POLL_SECONDS * is_at_work) or is_at_work):
                return

    def close(self) -> None:
        log, run = self._log, self._run
        for worker in filter(None, self._workers.values()):
            worker.close()
        run.warnings += [f"a worker process failed ({why}); the best plan so far is kept" for why in log.failures]
        if not (self._prepared or log.reached or log.latest.within(run.gap) or run.interrupt.is_set()):
            run.warnings.append(unprepared_warning())
