"""A lane is one line of work, proving or searching, that reports what it finds."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ..model.plan import Quantities
from .network import Network

Kind = Literal["plan", "bound", "alive", "done", "failed"]


class Event(NamedTuple):
    lane: int
    tick: float
    kind: Kind
    content: Any = None


@dataclass(frozen=True)
class Job:
    net: Network
    start: Quantities | None
    exact: bool
    gap: float
    seed: int
    seconds: float  # the whole time limit, which unlike the time left is the same in every run
    lanes: int


class Lane:
    """Keeps two clocks. `tick` counts work in nominal seconds, and so is the same in every run of a job."""

    def __init__(
        self, number: int, seconds: float, send: Callable[[Event], None], halted: Callable[[], bool] = lambda: False
    ) -> None:
        self.number, self.tick = number, 0.0
        self.hint: Quantities | None = None  # the best plan of any lane; using it ends repeatability
        self._deadline, self._send, self._halted = time.monotonic() + seconds, send, halted
        self._last_sent = 0.0

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def stopped(self) -> bool:
        return self.seconds_left <= 0 or self._halted()

    def work(self, ticks: float) -> None:
        self.tick += ticks
        if self.tick > self._last_sent + 0.05:
            self.report("alive")

    def report(self, kind: Kind, content: Any = None) -> None:
        self._last_sent = self.tick
        self._send(Event(self.number, self.tick, kind, content))
