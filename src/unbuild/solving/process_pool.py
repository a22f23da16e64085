"""The worker processes of one run, and what passes between them and the event log."""

import queue
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from unbuild.model.findings import Finding
from unbuild.model.plan import Quantities

from .bounds.subproblem import SIZES
from .preparation import not_compiled_warning
from .runtime import code_cache
from .runtime.event_log import EventLog
from .runtime.run import POLL_SECONDS, Run
from .runtime.task import SEARCH_ACTIVITY, Event, Job
from .runtime.workers import Worker, pack_work
from .strategy import run_task


@dataclass(frozen=True)
class LateSearchParams:
    """When an answer is given the warning that its search came too late."""

    start_seconds: float = 2.0
    """A search has usually begun after so long. Whoever allows the workers less than this expects a rough answer."""
    least_search_seconds: float = 0.3
    """A search needs about this long after its first plan to gain on the plans that need no search."""


DEFAULT_LATE_SEARCH = LateSearchParams()


class ProcessPool:
    """Starts a worker process for each task, records their events, and passes the best plan on to them as a hint."""

    def __init__(self, job: Job, log: EventLog, run: Run, params: LateSearchParams = DEFAULT_LATE_SEARCH) -> None:
        self._job = job
        self._log = log
        self._run = run
        self._params = params
        self._is_compiled = not job.can_be_searched or code_cache.is_ready()
        self._events: queue.Queue[Event] = queue.Queue()
        self._started: set[int] = set()
        self._workers: list[Worker] = []
        self._last_hint = log.latest.plan
        self._seconds_for_workers = run.left
        self._seconds_for_search = 0.0  # the time that was left when a search first reported a plan

    @cached_property
    def _packed_work(self) -> bytes:
        return pack_work(partial(run_task, self._job, self._is_compiled))

    def start(self, tasks: Iterable[int]) -> None:
        """Start a worker for each task that has none."""
        saves_memory = self._job.net.demand.size > SIZES.huge_cells
        for task in tasks:
            if task in self._started:
                continue
            self._started.add(task)
            try:
                self._workers.append(Worker(self._packed_work, task, self._run.left, self._events, saves_memory))
            except OSError as error:
                self._log.record(Event(task, 0.0, "failed", f"it could not start: {error}"))

    def offer(self, plan: Quantities, activity: str) -> None:
        """Take a plan that this process has found while the workers run."""
        self._log.offer(plan, activity)
        self._pass_on_the_best()

    def wait_for(self, tasks: Sequence[int]) -> None:
        """Record events until these tasks have ended, or the run has."""
        while any(self._log.is_running(task) for task in tasks) and not self._is_over():
            self._record_next_event(POLL_SECONDS)
        self.record_waiting_events()

    def record_waiting_events(self) -> None:
        """Record the events that have already arrived, without waiting for more."""
        while not self._events.empty() and not self._is_over():
            self._record_next_event(0)

    def close(self) -> None:
        """Kill the workers, and warn of anything that has made the answer worse."""
        for worker in self._workers:
            worker.close()
        for reason in self._log.failures:
            message = f"a worker process failed ({reason}); the best plan so far is kept"
            self._run.warnings.append(Finding("worker-failed", message))
        met_the_gap = self._log.reached or self._log.latest.within(self._run.gap)
        if met_the_gap or self._run.interrupt.is_set():
            return
        if not self._is_compiled:
            self._run.warnings.append(not_compiled_warning())
        elif self._search_came_too_late():
            message = (
                "the search had found no plan until the time was nearly up, so the answer may be far from the best; "
                "plan again when the computer is less busy, or allow more time"
            )
            self._run.warnings.append(Finding("search-too-late", message))

    def _search_came_too_late(self) -> bool:
        """Tell whether a run that usually has the time for a search has ended with next to none."""
        params = self._params
        if not self._job.can_be_searched or self._log.failures or self._run.further_legs:
            return False
        has_ended_early = self._run.left > params.least_search_seconds
        if has_ended_early or self._seconds_for_workers < params.start_seconds:
            return False
        return self._seconds_for_search < params.least_search_seconds

    def _is_over(self) -> bool:
        return self._log.reached or self._run.workers_overdue()

    def _record_next_event(self, timeout: float) -> None:
        try:
            event = self._events.get(timeout=timeout)
        except queue.Empty:
            return
        self._log.record(event)
        if event.kind == "plan" and event.activity == SEARCH_ACTIVITY:
            self._seconds_for_search = max(self._seconds_for_search, self._run.left)
        self._pass_on_the_best()

    def _pass_on_the_best(self) -> None:
        """Tell the run's observer and the workers of the best plan so far."""
        self._run.report(self._log.latest)
        # What tasks learn from each other depends on timing, so they learn nothing in a run that must repeat.
        if not self._job.deterministic:
            self._share_best_plan()

    def _share_best_plan(self) -> None:
        plan = self._log.latest.plan
        if plan is None or plan is self._last_hint:
            return
        for worker in self._workers:
            worker.send_hint(plan)
        self._last_hint = plan
