"""Work that goes on between requests, in threads. The solvers' workers are processes, which these start and end."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypedDict

from unbuild.model.errors import InputError, printable
from unbuild.model.remedies import worded_by
from unbuild.model.result import Progress
from unbuild.solving.preparation import prepare
from unbuild.solving.runtime.run import POLL_SECONDS, stopped_by

from .controls import PageWording


class Point(NamedTuple):
    """A point on the chart of a search. The page's scripts get it as a list, in this order."""

    seconds: float
    cost: float | None
    bound: float | None


class JobStatus(TypedDict):
    """What the page's scripts are told of a job: its description, the share that is done, and its other attributes."""

    words: str
    share: float | None
    points: list[Point]
    gives_way: bool


class Job:
    """One piece of work, which starts at once in a thread of its own.

    Parameters
    ----------
    description
        What the page says while the job is at work.
    work
        Does the work. It gets the job, so that it can report its progress.
    when_done
        Gets the job when the work has ended, however it ended.

    Attributes
    ----------
    failure
        What went wrong, or a blank.
    points
        The course of the search so far.
    share_done
        Returns the share of the work that is done, or None if that is not known.
    gives_way
        Whether the job is dropped as soon as the user does something else. Its outcome is then never shown.
    stop
        Setting this asks the work to end.
    """

    def __init__(
        self,
        description: str,
        work: Callable[["Job"], None],
        when_done: Callable[["Job"], None] | None = None,
    ) -> None:
        self.description = description
        self.failure = ""
        self.points: list[Point] = []
        self.share_done: Callable[[], float | None] = lambda: None
        self.gives_way = False
        self.stop = threading.Event()
        self._waiting_for = ""  # the description of another job
        self._clock_started = 0.0
        self._clock_seconds = 0.0
        self._thread = threading.Thread(target=self._run, args=(work, when_done), daemon=True)
        self._thread.start()

    def start_clock(self, seconds: float, earlier: Sequence[Point]) -> Callable[[Progress], None]:
        """Start timing a solve with this time limit, and return the callback that records its progress.

        The solve's points follow the `earlier` ones on the chart, and the bound that those reached still holds.
        """
        self._clock_started = time.monotonic()
        self._clock_seconds = seconds
        origin = Point(seconds=0.0, cost=None, bound=None)
        if earlier:
            origin = earlier[-1]

        def share_of_time() -> float:
            return min((time.monotonic() - self._clock_started) / self._clock_seconds, 1)

        def record(progress: Progress) -> None:
            bounds = [bound for bound in (progress.bound, origin.bound) if bound is not None]
            best_bound = max(bounds, default=None)
            self.points.append(Point(origin.seconds + progress.seconds, progress.cost, best_bound))

        self.points = list(earlier)
        self.share_done = share_of_time
        return record

    def announce_leg(self, seconds: float) -> None:
        """Show that the solve goes on past its time limit, until so many seconds after its start."""
        self.description = "The plan is still improving, so the search goes on, for up to 5 minutes"
        self._clock_seconds = seconds

    def wait_for(self, other: "Job") -> None:
        """Wait until another job has ended, or this one is stopped. Meanwhile the page shows the other's words."""
        while other._thread.is_alive() and not self.stop.wait(POLL_SECONDS):
            self._waiting_for = other.description
        self._waiting_for = ""

    def join(self, seconds: float) -> None:
        """Wait for the job to end, but no longer than `seconds`."""
        self._thread.join(seconds)

    def status(self) -> JobStatus:
        """Tell how far the job has got."""
        return JobStatus(
            words=self._waiting_for or self.description,
            share=self.share_done(),
            points=list(self.points),
            gives_way=self.gives_way,
        )

    def _run(self, work: Callable[["Job"], None], when_done: Callable[["Job"], None] | None) -> None:
        # A thread does not inherit the wording of the request that started it.
        with worded_by(PageWording()), stopped_by(self.stop):
            try:
                work(self)
            except InputError as error:
                self.failure = printable("; ".join(error.faults))
            except Exception as error:  # Whatever went wrong, the page must say so and go on.
                self.failure = printable(f"Unbuild failed ({type(error).__name__}: {error})")
            finally:
                if when_done is not None:
                    when_done(self)


def start_compiling() -> Job:
    """Start to compile the search. Nobody looks at this job's failure: the solve that needed it reports that."""
    description = "Getting ready. This takes up to a minute, once after installing"
    return Job(description, lambda job: prepare())
