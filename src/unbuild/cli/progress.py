"""Shows progress on standard error, from a thread that goes on while the solver is busy."""

import contextlib
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator

from unbuild.model.result import Progress
from unbuild.solving.runtime.legs import going_on

from .terminal import amount_or_dash

REDRAW_SECONDS = 0.5
"""On a terminal, the line is redrawn this often."""

NEW_LINE_SECONDS = 2
"""In a log, where each line stays, a new one is written at most this often."""

GOING_ON_NOTE = (
    "The plan is still improving, so the search goes on, for up to 5 minutes.\n"
    "Ctrl-C stops it, and keeps the best plan so far."
)


@contextlib.contextmanager
def live_line(may_go_on: bool = False) -> Iterator[Callable[[Progress], None]]:
    """Show the cost, the bound and the gap while the block runs. Give the callback through which they are reported.

    With `may_go_on`, a solve in the block goes on past its time limit while its plan is improving, and this says so.
    """
    notes: queue.SimpleQueue[str] = queue.SimpleQueue()
    remark = ""
    latest = Progress(cost=None, bound=None, gap=None, seconds=0)

    def remember(progress: Progress) -> None:
        nonlocal latest
        latest = progress

    def announce_leg(seconds: float) -> None:
        nonlocal remark
        if not remark:
            notes.put(GOING_ON_NOTE)
        remark = "  going on"

    with contextlib.ExitStack() as stack:
        stack.enter_context(_status_line(lambda: _figures(latest) + remark, notes=notes))
        if may_go_on:
            stack.enter_context(going_on(announce_leg))
        yield remember


def compiling_line() -> contextlib.AbstractContextManager[None]:
    """Say, while the block runs, that the search is being compiled."""
    text = "compiling the search, which is done once and takes up to a minute"
    return _status_line(lambda: text, at_once=True)


def _figures(progress: Progress) -> str:
    gap = "-"
    if progress.gap is not None:
        gap = f"{progress.gap:.2%}"
    return f"cost {amount_or_dash(progress.cost)}  bound {amount_or_dash(progress.bound)}  gap {gap}"


@contextlib.contextmanager
def _status_line(
    current_text: Callable[[], str], at_once: bool = False, notes: "queue.SimpleQueue[str] | None" = None
) -> Iterator[None]:
    """Show a text and the time that has passed, again and again while the block runs.

    Unless it is to be shown `at_once`, nothing is shown of a block that ends quickly. Each of the `notes` is printed
    above the line, and stays.
    """
    line = _StatusLine()
    done = threading.Event()

    def keep_drawing() -> None:
        if at_once:
            line.draw(current_text())
        while not done.wait(line.interval):
            while notes is not None and not notes.empty():
                line.erase()
                print(notes.get(), file=sys.stderr, flush=True)
            line.draw(current_text())
        line.erase()

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class _StatusLine:
    """One line that is redrawn on a terminal. Elsewhere, it is a new line whenever the text has changed.

    It is overwritten with spaces, since old Windows consoles print escape codes as they are.
    """

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._is_terminal = sys.stderr.isatty()
        self._last_text: str | None = None
        self._width = 0
        self.interval = REDRAW_SECONDS if self._is_terminal else NEW_LINE_SECONDS

    def draw(self, text: str) -> None:
        """Show the text, and the seconds since the line was made."""
        seconds = time.monotonic() - self._started
        line = f"{text}  {seconds:.1f} s"
        if self._is_terminal:
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        elif text != self._last_text:
            print(line, file=sys.stderr, flush=True)
        self._last_text = text
        self._width = max(self._width, len(line))

    def erase(self) -> None:
        """Blank the line on a terminal, so that what follows can take its place."""
        if self._is_terminal and self._width:
            blank = " " * self._width
            print(f"\r{blank}\r", end="", file=sys.stderr, flush=True)
