"""Work that goes on between requests, in threads. The solvers' own workers are processes that these start and end."""

import threading
import time
from collections.abc import Callable
from typing import Any

from unbuild.model.errors import InputError, printable
from unbuild.model.remedies import worded_by
from unbuild.model.result import Progress
from unbuild.solving.preparation import prepare
from unbuild.solving.runtime.deadline import stopped_by
from unbuild.solving.runtime.tuning import POLL_SECONDS

from .controls import PageWording

Point = tuple[float, float | None, float | None]  # seconds, cost and bound


class Job:
    """`work` gets the job, to report to. `done` gets it too, however the work ends."""

    def __init__(self, words: str, work: Callable[["Job"], None], done: Callable[["Job"], None]) -> None:
        self.words, self.note, self.failure = words, "", ""
        self.points: list[Point] = []
        self.share: Callable[[], float | None] = lambda: None  # of the work that is done
        self.gives_way = False  # to whatever the planner does next, and is then not heard of again
        self.stop = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work, done), daemon=True)
        self._thread.start()

    def timed(self, seconds: float, earlier: list[Point]) -> Callable[[Progress], None]:
        """Starts the clock of a solve, whose points follow the `earlier` ones. Returns its callback."""
        started, offset = time.monotonic(), earlier[-1][0] if earlier else 0.0
        self.points, self.share = list(earlier), lambda: min((time.monotonic() - started) / seconds, 1)

        def add(progress: Progress) -> None:
            bounds = [bound for bound in (progress.bound, earlier[-1][2] if earlier else None) if bound is not None]
            self.points.append((offset + progress.seconds, progress.cost, max(bounds, default=None)))

        return add

    def wait_for(self, other: "Job") -> None:
        while other._thread.is_alive() and not self.stop.wait(POLL_SECONDS):
            self.note = other.words
        self.note = ""

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    def to_dict(self) -> dict[str, Any]:
        return {
            "words": self.note or self.words,
            "share": self.share(),
            "points": list(self.points),
            "gives_way": self.gives_way,
        }

    def _run(self, work: Callable[["Job"], None], done: Callable[["Job"], None]) -> None:
        try:
            with worded_by(PageWording()), stopped_by(self.stop):
                work(self)
        except InputError as error:
            self.failure = printable("; ".join(error.faults))
        except Exception as error:  # whatever went wrong, the page must say so and go on
            self.failure = printable(f"Unbuild failed ({type(error).__name__}: {error})")
        finally:
            done(self)


def compiling() -> Job:
    """If it fails, the solve that needed it says so."""
    return Job(
        "Getting ready. This takes up to a minute, once after installing", lambda job: prepare(), lambda job: None
    )
