"""Progress on standard error."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

from unbuild.model.errors import amount
from unbuild.model.result import Progress

REDRAW_SECONDS, NEW_LINE_SECONDS = 0.5, 2


@contextlib.contextmanager
def live_line() -> Iterator[Callable[[Progress], None]]:
    """The cost, the bound and the gap. Gives the callback that brings their news."""
    latest = [Progress(None, None, None, 0)]

    def figures() -> str:
        cost, bound = ("-" if value is None else amount(value) for value in (latest[0].cost, latest[0].bound))
        return f"cost {cost}  bound {bound}  gap {'-' if latest[0].gap is None else f'{latest[0].gap:.2%}'}"

    with _status_line(figures):
        yield lambda progress: latest.__setitem__(0, progress)


def compiling_line() -> contextlib.AbstractContextManager[None]:
    return _status_line(lambda: "compiling the search, which is done once and takes up to a minute", at_once=True)


@contextlib.contextmanager
def _status_line(text: Callable[[], str], at_once: bool = False) -> Iterator[None]:
    """One line that is redrawn on a terminal. Elsewhere, a new line every few seconds if there is news.

    It is overwritten with spaces, as old Windows consoles print escape codes as they are.
    """
    started, done, terminal = time.monotonic(), threading.Event(), sys.stderr.isatty()

    def draw() -> None:
        shown, width = None, 0
        while (at_once and shown is None) or not done.wait(REDRAW_SECONDS if terminal else NEW_LINE_SECONDS):
            news = text()
            line = f"{news}  {time.monotonic() - started:.1f} s"
            if terminal:
                print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            elif news != shown:
                print(line, file=sys.stderr, flush=True)
            shown, width = news, max(width, len(line))
        if terminal and width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
