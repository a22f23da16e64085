"""Nets the negative lines of demand, returns or receipts, which take back part of another line."""

import numpy as np

from unbuild.model.errors import Findings, amount, listing
from unbuild.model.findings import Finding, Place

from .table import Table, Values, row_keys

_DECIMALS = 9
"""Differences are rounded to so many decimals, so that a credit of 0.3 takes back lines of 0.1 and 0.2 exactly."""


def net_credits(table: Table, values: Values, findings: Findings) -> None:
    """Take each credit off the other lines of its item, period and scenario, and leave it as a line of 0."""
    quantity = values["quantity"]
    credits = np.flatnonzero(quantity < 0).tolist()
    if not credits:
        return

    columns = [column for column in ("item", "period", "scenario") if column in values]
    keys = list(row_keys(values, *columns))
    lines_by_key: dict[tuple, list[int]] = {keys[row]: [] for row in credits}
    for row in np.flatnonzero(quantity > 0).tolist():
        if keys[row] in lines_by_key:
            lines_by_key[keys[row]].append(row)

    for row in credits:
        credit = -quantity[row]
        quantity[row] = 0
        left_over = _take_off(credit, lines_by_key[keys[row]], quantity)
        if left_over > 0:
            message = (
                f'"-{amount(credit)}" is negative, and more than the other lines of this item and period; '
                "give a credit the period of the line that it takes back, or remove it"
            )
            fault = Finding("credit-too-large", message, at=table.place(row, "quantity"))
            findings.fault(fault, f"{table.source}, column quantity")

    place = table.place_of_rows(credits)
    message = f"negative lines are credits, and are taken off their item and period: row {listing(place.rows)}"
    findings.warn(Finding("credits-netted", message, at=Place(table.source), about=place))


def _take_off(credit: float, lines: list[int], quantity: np.ndarray) -> float:
    """Take a credit off the quantities of these lines, first to last, and return what is left of it."""
    for line in lines:
        taken = min(credit, quantity[line])
        quantity[line] = round(quantity[line] - taken, _DECIMALS)
        credit = round(credit - taken, _DECIMALS)
    return credit
