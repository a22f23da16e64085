"""The settings of one call, and when it must end: at its time limit, or on Ctrl-C."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

from . import tuning
from .incumbent import Incumbent

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


@contextlib.contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Within this, another thread can end solving or compiling by setting the event, as Ctrl-C would."""
    token = _stop.set(event)
    try:
        yield
    finally:
        _stop.reset(token)


def stop_event() -> threading.Event:
    return _stop.get() or threading.Event()


@dataclass
class Run:
    seconds: float
    gap: float = 0.0
    seed: int = 0
    workers: int = 2
    exact: bool = False
    watch: Callable[[Incumbent], None] = lambda incumbent: None
    started: float = field(default_factory=time.monotonic)
    interrupt: threading.Event = field(default_factory=stop_event)
    warnings: list[Any] = field(default_factory=list)

    @property
    def left(self) -> float:
        return self.started + self.seconds - time.monotonic()

    def overdue(self) -> bool:
        """Whether even the work on a first plan must stop."""
        return self.left < -tuning.GRACE or self.interrupt.is_set()

    def over(self) -> bool:
        """Whether the workers must be stopped."""
        return self.left < -tuning.LAST_WORD * min(self.seconds, tuning.DEFAULT_SECONDS) or self.interrupt.is_set()

    def share(self, seconds: float) -> "Run":
        """A quiet run within this one."""
        quiet = replace(self, gap=0.0, exact=False, watch=lambda incumbent: None)
        return replace(quiet, seconds=seconds, started=time.monotonic())

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C ends the run and keeps its best plan. A second one raises as usual."""

        def stop(*_: object) -> None:
            self.interrupt.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        in_main_thread = threading.current_thread() is threading.main_thread()
        ours = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
