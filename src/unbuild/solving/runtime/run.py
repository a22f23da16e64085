"""One run of the solver: its settings, and when it must end, which is at its time limit or on Ctrl-C."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from unbuild.model.findings import Finding
from unbuild.model.phase_records import Gain, PhaseRecord

from .incumbent import Incumbent
from .legs import Announce, LegParams

DEFAULT_SECONDS = 10
"""The time limit of a run for which the user gives none."""

POLL_SECONDS = 0.05
"""A process that waits looks this often at its deadline and at Ctrl-C."""

_stop_event: ContextVar[threading.Event | None] = ContextVar("stop_event", default=None)


@contextlib.contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Let another thread end the solving or compiling in this block by setting the event, as Ctrl-C would."""
    token = _stop_event.set(event)
    try:
        yield
    finally:
        _stop_event.reset(token)


def stop_event() -> threading.Event:
    """Return the event of the enclosing `stopped_by` block, or else a new one."""
    return _stop_event.get() or threading.Event()


@dataclass(frozen=True)
class DeadlineParams:
    """How strictly a run keeps to its time limit."""

    first_plan_grace: float = 0.4
    """The work on a first plan may pass the deadline by so many seconds, as a plan is worth more than punctuality."""
    last_report_share: float = 0.02
    """The wait for the workers' last reports, as a share of the time limit, or of the default one if that is less."""
    worker_start_seconds: float = 0.1
    """A worker could not even start in less time than this."""


def _watch_nothing(best: Incumbent) -> None:
    """Stand in for the observer of a run that has none."""


@dataclass
class Run:
    """The settings and the deadline of one run, and the warnings and records that it gathers."""

    seconds: float
    """The time limit. Each further leg moves it on."""
    gap: float = 0.0
    """The run ends as soon as its plan is proved to be within this share of the optimum."""
    seed: int = 0
    workers: int = 2
    exact: bool = False
    """Whether the user asked for method "exact", which leaves the search for plans to HiGHS."""
    watch: Callable[[Incumbent], None] = _watch_nothing
    """This is called whenever the best plan or bound may have improved."""
    interrupt: threading.Event = field(default_factory=stop_event)
    """Setting this ends the run, which keeps its best plan."""
    warnings: list[Finding] = field(default_factory=list)
    phases: list[PhaseRecord] = field(default_factory=list)
    """The phases that have run so far."""
    clock: Callable[[], float] = time.monotonic
    params: DeadlineParams = field(default_factory=DeadlineParams)
    announce_leg: Announce | None = None
    """This is told of each further leg. If it is None, the run ends at its time limit."""
    leg_params: LegParams = field(default_factory=LegParams)
    further_legs: list[float] = field(init=False, default_factory=list)
    """The seconds of each leg after the first."""
    _costs: list[tuple[float, float]] = field(init=False, default_factory=list)
    """The seconds into the run at which each cheaper plan came, and its cost."""
    started: float = field(init=False)
    """The time on the `clock` at which this object was made."""

    def __post_init__(self) -> None:
        self.started = self.clock()

    @property
    def elapsed(self) -> float:
        """The seconds since the run started."""
        return self.clock() - self.started

    @property
    def left(self) -> float:
        """The seconds until the time limit, which are negative once it has passed."""
        return self.seconds - self.elapsed

    @property
    def has_time_for_workers(self) -> bool:
        """Whether a worker that was started now could still get anything done."""
        return self.left > self.params.worker_start_seconds

    def is_over(self) -> bool:
        """Tell whether the time is up, or the user has stopped the run."""
        return self.left <= 0 or self.interrupt.is_set()

    def is_past_its_grace(self) -> bool:
        """Tell whether the time limit has passed by more than is allowed for a first plan."""
        return self.left < -self.params.first_plan_grace

    def overdue(self) -> bool:
        """Tell whether even the work on a first plan must stop."""
        return self.is_past_its_grace() or self.interrupt.is_set()

    def workers_overdue(self) -> bool:
        """Tell whether the wait for the workers' last reports is over."""
        wait = self.params.last_report_share * min(self.seconds, DEFAULT_SECONDS)
        return self.left < -wait or self.interrupt.is_set()

    def report(self, best: Incumbent) -> None:
        """Note the cost of the best plan, and tell the observer. Call this whenever the plan or bound may be better."""
        if best.cost < self.cost_at(self.elapsed):
            self._costs.append((self.elapsed, best.cost))
        self.watch(best)

    def cost_at(self, elapsed: float) -> float:
        """Return the least cost that was reported by so many seconds into the run, or infinity if none was."""
        for seconds, cost in reversed(self._costs):
            if seconds <= elapsed:
                return cost
        return math.inf

    @property
    def leg_seconds(self) -> float:
        """The time limit of the present leg alone."""
        if self.further_legs:
            return self.further_legs[-1]
        return self.seconds

    def start_a_leg(self) -> bool:
        """Move the time limit on by a further leg, if the run may have one. Tell whether it has."""
        params = self.leg_params
        spare_seconds = params.further_seconds - sum(self.further_legs)
        if self.announce_leg is None or self.interrupt.is_set() or spare_seconds < params.least_seconds:
            return False
        seconds = min(params.growth * self.leg_seconds, spare_seconds)
        self.further_legs.append(seconds)
        self.seconds += seconds
        self.announce_leg(self.seconds)
        return True

    def record_phase(self, name: str, started: float, best: Incumbent, gains: dict[str, Gain] | None = None) -> None:
        """Enter a phase that has just ended, and that `started` so many seconds into the run."""
        self.phases.append(PhaseRecord(name, started, self.elapsed - started, best.cost, best.bound, gains or {}))

    def share(self, seconds: float) -> "Run":
        """Start a run for a side question. It shares this run's interrupt and warnings, and reports no progress."""
        return replace(self, seconds=seconds, gap=0.0, exact=False, watch=_watch_nothing, phases=[], announce_leg=None)

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let Ctrl-C in this block end the run with its best plan. A second Ctrl-C raises as usual."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        caller_handles_it = signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        if caller_handles_it or not in_main_thread:
            yield
            return

        def stop(*_: object) -> None:
            self.interrupt.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
