"""A task is one line of work, proving or searching, that reports what it finds."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network
from unbuild.solving.network.reductions import is_cumulative

from . import tuning

Kind = Literal["plan", "bound", "alive", "done", "failed"]


class Event(NamedTuple):
    task: int
    deterministic_time: float
    kind: Kind
    content: Any = None


@dataclass(frozen=True)
class Job:
    """What all the tasks of a run work on."""

    net: Network
    start: Quantities | None
    exact: bool
    gap: float
    seed: int
    seconds: float  # the whole time limit, which unlike the time left is the same in every run
    cores: int

    @property
    def deterministic(self) -> bool:
        """Whether the run must repeat exactly. That is so if any task can end it early, by meeting the gap."""
        return self.gap > 0

    @property
    def searches(self) -> int:
        """So many cores start by searching. With one core, the proving task searches too."""
        return self.cores // 2

    @cached_property
    def search_seconds(self) -> float:
        """After these, a search has little more to find, and its core is worth more to our own trees.

        Those are not for the paper's model. With a gap to stop at, searches go on, as a plan may be all that it takes.
        """
        ample = tuning.LEAST_SEARCH_SECONDS + tuning.SEARCH_SECONDS_PER_LOT * self.net.max_lot.size
        return np.inf if self.gap or is_cumulative(self.net) else ample


class Task:
    """Keeps two clocks. `tick` counts work in nominal seconds, and so is the same in every run of a job."""

    def __init__(
        self, number: int, seconds: float, send: Callable[[Event], None], halted: Callable[[], bool] = lambda: False
    ) -> None:
        self.number, self.deterministic_time = number, 0.0
        # From other tasks, whenever it arrives; so it is sent only where the search cannot end the run early.
        self.hint: Quantities | None = None
        self._deadline, self._send, self._halted = time.monotonic() + seconds, send, halted
        self._last_sent, self._last_tick = 0.0, np.inf

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def stopped(self) -> bool:
        return self.seconds_left <= 0 or self.deterministic_time > self._last_tick or self._halted()

    @contextlib.contextmanager
    def for_at_most(self, seconds: float, by_clock: bool) -> Iterator[None]:
        before = self._deadline, self._last_tick
        if by_clock:
            self._deadline = min(self._deadline, time.monotonic() + seconds)
        else:
            self._last_tick = min(self._last_tick, self.deterministic_time + seconds)
        yield
        self._deadline, self._last_tick = before

    def work(self, ticks: float) -> None:
        self.deterministic_time += ticks
        if self.deterministic_time > self._last_sent + tuning.ALIVE_TICKS:
            self.report("alive")

    def report(self, kind: Kind, content: Any = None) -> None:
        self._last_sent = self.deterministic_time
        self._send(Event(self.number, self.deterministic_time, kind, content))
