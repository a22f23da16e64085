"""Defines the marks that Unbuild writes into its files, and recognises when it reads them back."""

import re
from collections.abc import Sequence

FOLLOWS_ORDERS = "on order: follows the orders"
"""Marks a saved purchase that only supplies the orders. Reading skips it, so that orders can be edited alone."""

LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")
"""Matches the start of a text that a spreadsheet would take for a formula, even after apostrophes."""

_CHECK_MODULUS = 999_983
"""The largest prime of six digits, which keeps the check figure short."""


def as_text(cell: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would take for a formula. Reading takes it off again."""
    if LIKE_A_FORMULA.match(cell):
        return "'" + cell
    return cell


def grid_check(quantities: Sequence[float]) -> int:
    """Compute a check figure that changes with any likely edit of a row of the order grid.

    Each period has a weight of its own, so that moving a quantity to another period changes the figure too.
    """
    total = 0
    for position, quantity in enumerate(quantities, start=2):
        total += int(quantity) * position**3
    return total % _CHECK_MODULUS
