"""Tasks, the job that they share, and the events by which they report.

A *task* is one line of work. Task 0 proves a bound, and the others search for plans.

Besides the wall clock, a task keeps *deterministic time*: it counts its own work, such as simplex iterations, in
nominal seconds. That count is the same in every run of a job, however busy the machine is. So whatever is decided by it
repeats.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network
from unbuild.solving.network.reductions import is_cumulative

PROVING_TASK = 0
"""The number of the task that proves. The searching tasks are numbered from 1."""

SEARCH_ACTIVITY = "search"
"""The activity of a task while it searches for plans."""

EventKind = Literal["plan", "bound", "alive", "done", "failed"]


class Event(NamedTuple):
    """One report of a task."""

    task: int
    deterministic_time: float
    kind: EventKind
    content: Any = None
    """The plan, the bound, or the reason for a failure."""
    activity: str = ""
    """What the task was doing, such as "simplex method"."""


@dataclass(frozen=True)
class TaskParams:
    """How a run's time is shared between proving and searching."""

    least_search_seconds: float = 5.0
    """A search gets this long on any problem."""
    search_seconds_per_lot: float = 0.045
    """It gets so much longer for each operation and period."""
    search_start: float = 1.0
    """In a deterministic run, searches join at this deterministic time, so that no small problem waits for one."""
    lone_search_seconds: float = 8
    """In a deterministic run on one core, the search gets at most this long before branching has its turn."""
    alive_interval: float = 0.05
    """A task says how far it has got after so much deterministic time, which lets the `EventLog` move on."""


@dataclass(frozen=True)
class Job:
    """What all the tasks of a run work on."""

    net: Network
    start: Quantities | None
    """The best plan that was known before the tasks started."""
    exact: bool
    """Whether the user asked for method "exact", which has no search."""
    deterministic: bool
    """Whether every task must repeat exactly. That is so if there is a gap to stop at, as any task may then meet it."""
    seed: int
    seconds: float
    """The whole time limit. Unlike the time that is left, it is the same in every run."""
    cores: int
    params: TaskParams = field(default_factory=TaskParams)

    @property
    def search_cores(self) -> int:
        """The number of cores that start by searching. With a single core it is 0: the proving task searches too."""
        return self.cores // 2

    @property
    def can_be_searched(self) -> bool:
        """Whether the search is allowed, and has something to work on that it can price."""
        return self.net.n_ops > 0 and not self.exact and not self.net.limit_penalty

    @cached_property
    def search_seconds(self) -> float:
        """How long a searching task lasts. After that it finds little more, and its core is worth more to our trees."""
        if self.deterministic:
            return np.inf  # A better plan may be all that it takes to meet the gap.
        if is_cumulative(self.net):
            return np.inf  # Our trees are not used for the paper's model.
        lots = self.net.max_lot.size
        return self.params.least_search_seconds + self.params.search_seconds_per_lot * lots


def _never() -> bool:
    return False


class Task:
    """One task's two clocks, and its line to whoever takes its reports.

    Parameters
    ----------
    number
        0 for the proving task, and from 1 for the searching ones.
    seconds
        The task must end after so long.
    send
        Takes each event that the task reports.
    halted
        Tells whether the task must end for a reason other than time.
    """

    def __init__(
        self,
        number: int,
        seconds: float,
        send: Callable[[Event], None],
        halted: Callable[[], bool] = _never,
        clock: Callable[[], float] = time.monotonic,
        params: TaskParams = TaskParams(),
    ) -> None:
        self.number = number
        self.deterministic_time = 0.0
        self.activity = ""
        """What the task is doing now. Its events carry this, so that a gain can be credited."""
        self.hint: Quantities | None = None
        """The best plan of any task. When it arrives is a matter of timing, so a deterministic job gets none."""
        self._send = send
        self._halted = halted
        self._clock = clock
        self._params = params
        self._deadline = clock() + seconds
        self._deterministic_deadline = np.inf
        self._last_report = 0.0

    @property
    def seconds_left(self) -> float:
        """The time until the deadline, by the wall clock."""
        return self._deadline - self._clock()

    def stopped(self) -> bool:
        """Tell whether either clock has run out, or the task was halted."""
        if self.seconds_left <= 0:
            return True
        return self.deterministic_time > self._deterministic_deadline or self._halted()

    @contextlib.contextmanager
    def for_at_most(self, seconds: float, by_clock: bool) -> Iterator[None]:
        """Bring the deadline forward for this block: that of the wall clock, or else that of deterministic time."""
        deadline = self._deadline
        deterministic_deadline = self._deterministic_deadline
        if by_clock:
            self._deadline = min(deadline, self._clock() + seconds)
        else:
            self._deterministic_deadline = min(deterministic_deadline, self.deterministic_time + seconds)
        yield
        self._deadline = deadline
        self._deterministic_deadline = deterministic_deadline

    def work(self, nominal_seconds: float) -> None:
        """Count work that was just done as deterministic time."""
        self.deterministic_time += nominal_seconds
        if self.deterministic_time > self._last_report + self._params.alive_interval:
            self.report("alive")

    def report(self, kind: EventKind, content: Any = None) -> None:
        """Send an event, stamped with the deterministic time."""
        self._last_report = self.deterministic_time
        self._send(Event(self.number, self.deterministic_time, kind, content, self.activity))
