"""Marks that Unbuild writes into its files, and knows again when it reads them."""

import re
from collections.abc import Sequence

FOLLOWS_ORDERS = "on order: follows the orders"
LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_text(cell: str) -> str:
    """Guarded by an apostrophe where a spreadsheet would take it for a formula. Reading takes that off again."""
    return "'" + cell if LIKE_A_FORMULA.match(cell) else cell


def grid_check(quantities: Sequence[float]) -> int:
    """A figure that changes with any likely edit of a row of the order grid."""
    return sum(int(quantity) * t**3 for t, quantity in enumerate(quantities, 2)) % 999_983
