"""The changes that a remedy proposes, and the words that all remedies share."""

from collections.abc import Iterable
from typing import Any

from unbuild.model.errors import amount
from unbuild.model.parsing.periods import Label

TOLERANCE = 1e-6
"""A shortfall or a change that is smaller than this is rounding error."""

CHANGES_LISTED = 4
"""A remedy's message lists at most this many changes."""

Change = dict[str, Any]
"""One entry of `Remedy.changes`."""


def change_of(subject: str, period: Label | None, size: float) -> Change:
    """Record a change to an item or a resource. The period is None if the change holds in all periods."""
    return {"subject": subject, "period": period, "amount": size}


def subjects_of(changes: Iterable[Change]) -> tuple[str, ...]:
    """List the items or resources that are changed, each once."""
    return tuple(dict.fromkeys(change["subject"] for change in changes))


def effect_of(shortfall_left: float) -> str:
    """Say what a remedy would do, given the shortfall that is left after it."""
    if shortfall_left < TOLERANCE:
        return "would allow a plan"
    return f"would cut the shortfall to {amount(shortfall_left)}"
