"""The figures that a solver can be trusted with."""

LARGEST_M = 1e8
"""A larger M in `lot <= M x setup` makes a solver's arithmetic unreliable. Branching then enforces the setup."""

LARGEST_EXPORTED_M = 1e12
"""An exported model has no such branching, so it keeps a factor of up to this size, or is not written."""

SMALLEST_TRUSTED = 1e-7
"""HiGHS's tolerances swallow a smaller coefficient, and it drops one of 1e-9 or less."""

LARGEST_TRUSTED = 1e15
"""HiGHS takes a larger figure for infinity."""

WHOLE_WITHIN = 1e-5
"""A solver's value that is this near to a whole number is meant as that number."""
