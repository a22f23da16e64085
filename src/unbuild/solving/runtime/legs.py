"""A run that has no time limit from its user goes on in further *legs*, while its plan is still improving quickly.

The tasks plan their work by the time that they have. So a leg runs them afresh from the best plan, and for longer.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass

Announce = Callable[[float], None]
"""Is told that a further leg starts. It gets the seconds from the start of the run to the end of that leg."""


@dataclass(frozen=True)
class LegParams:
    """When a plan counts as improving quickly, and how long a run then goes on."""

    quick_gain: float = 0.01
    """A plan is improving quickly if it gained more than this share of its cost in the latter half of a leg. Less is
    about what another seed changes, and lies well within the error of any forecast."""
    least_seconds: float = 4.0
    """A shorter run is not judged, since its latter half is just when the search usually finds its first plans."""
    wide_gap: float = 0.5
    """A leg that leaves a wider gap is followed by another, as long as the bound still rises by the quick gain. On a
    large problem the first good plan comes only once the relaxation is nearly solved, which can take several legs."""
    growth: float = 2.0
    """Each leg is so many times as long as the one before, so that less and less time goes into starting afresh."""
    further_seconds: float = 290.0
    """The further legs take at most this long. That makes five minutes in all, which a planner will still wait."""


_announce: ContextVar[Announce | None] = ContextVar("announce", default=None)


@contextlib.contextmanager
def going_on(announce: Announce) -> Iterator[None]:
    """Let a `solve` in this block go on past its time limit, for as long as its plan is improving quickly."""
    token = _announce.set(announce)
    try:
        yield
    finally:
        _announce.reset(token)


def leg_announcer() -> Announce | None:
    """Return what the enclosing `going_on` block was given, or None if there is no such block."""
    return _announce.get()
