"""Firm orders that no plan can carry out."""

from collections.abc import Sequence

from unbuild.model.evaluator import Violation
from unbuild.model.result import Explanation, Shortfall


def explain_own_faults(broken: Sequence[Violation]) -> Explanation:
    """For firm orders that break a rule whatever else is done."""
    shortfalls = tuple(
        Shortfall(v.subject, v.period, v.amount, "firm", None, f"With the firm orders, {v.message}.") for v in broken
    )
    return Explanation("No plan keeps every rule, as the firm orders do not. Change or remove them.", shortfalls)
