"""Progress on standard error."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

from unbuild.model.errors import amount
from unbuild.model.result import Progress

QUIET_SECONDS = 0.5


@contextlib.contextmanager
def live_line() -> Iterator[Callable[[Progress], None]]:
    """One line that is redrawn on a terminal. Elsewhere, a new line every few seconds if there is news."""
    latest, started, done = [Progress(None, None, None, 0)], time.monotonic(), threading.Event()
    terminal = sys.stderr.isatty()

    def draw() -> None:
        shown = None
        while not done.wait(QUIET_SECONDS if terminal else 2):
            now = latest[0]
            cost, bound = ("-" if value is None else amount(value) for value in (now.cost, now.bound))
            line = (
                f"cost {cost}  bound {bound}  gap {'-' if now.gap is None else f'{now.gap:.2%}'}  "
                f"{time.monotonic() - started:.1f} s"
            )
            if terminal or now is not shown:
                print(
                    f"\r{line}\x1b[K" if terminal else line, end="" if terminal else "\n", file=sys.stderr, flush=True
                )
            shown = now
        if terminal and shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield lambda progress: latest.__setitem__(0, progress)
    finally:
        done.set()
        thread.join()
