"""What each phase of a run took and gained, as `unbuild plan --verbose` shows it."""

from dataclasses import dataclass, field


@dataclass
class Gain:
    """By how much the cost was lowered and the bound raised. A first plan or bound counts for nothing."""

    cost: float = 0.0
    bound: float = 0.0


@dataclass(frozen=True)
class PhaseRecord:
    """One phase of the solver's main loop, once it has run."""

    name: str
    started: float
    """The seconds from the start of the run to that of the phase."""
    seconds: float
    cost: float
    """The best cost after the phase, or infinity if there was no plan yet."""
    bound: float
    """The best bound after the phase. It is minus infinity if there was none, and infinity if there can be no plan."""
    gains: dict[str, Gain] = field(default_factory=dict)
    """What each activity within the phase gained, such as the search or the simplex method."""
