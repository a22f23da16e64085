"""The figures that a solver can be trusted with."""

from dataclasses import dataclass

LARGEST_M = 1e8
"""A larger factor in X <= M Z makes a solver's arithmetic unreliable. Branching then enforces the setup instead."""

LARGEST_EXPORTED_M = 1e12
"""An exported model has no such branching, so it keeps a factor of up to this size, or is not written."""

SMALLEST_TRUSTED = 1e-7
"""HiGHS's tolerances swallow a smaller coefficient, and it drops one of 1e-9 or less."""

LARGEST_TRUSTED = 1e15
"""HiGHS takes a larger figure for infinity."""

WHOLE_WITHIN = 1e-5
"""A solver's value that is this near to a whole number is meant as that number."""


@dataclass(frozen=True)
class Care:
    """How much strong branching a tree does before it splits a node. More care pays in a tree that gets deep."""

    reliable_after: int
    """A column's pseudo-cost is trusted after it has been tried this often."""
    most_candidates: int
    """No more columns than this are tried at one node."""


HASTY = Care(reliable_after=1, most_candidates=3)
STEADY = Care(reliable_after=2, most_candidates=6)
CAREFUL = Care(reliable_after=3, most_candidates=10)
