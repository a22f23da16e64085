"""Negative lines of demand or returns, which take back part of another line."""

import numpy as np

from unbuild.model.errors import Findings, amount, listing

from .table import Table


def net_credits(table: Table, values: dict[str, np.ndarray], findings: Findings) -> None:
    """Takes each credit off the other lines of its item, period and scenario, and leaves it as a line of 0."""
    quantity = values["quantity"]
    credits = np.flatnonzero(quantity < 0).tolist()
    if not credits:
        return
    columns = [values[column].tolist() for column in ("item", "period", "scenario") if column in values]
    keys = list(zip(*columns, strict=True))
    lines: dict[tuple, list[int]] = {keys[row]: [] for row in credits}
    for row in np.flatnonzero(quantity > 0).tolist():
        lines.get(keys[row], []).append(row)
    for row in credits:
        credit = left = -quantity[row]
        for other in lines[keys[row]]:
            taken = min(left, quantity[other])
            quantity[other], left = round(quantity[other] - taken, 9), round(left - taken, 9)
        quantity[row] = 0
        if left > 0:
            findings.fault(
                f'{table.place(row, "quantity")}: "-{amount(credit)}" is negative, and more than the other lines of '
                "this item and period; give a credit the period of the line that it takes back, or remove it",
                f"{table.source}, column quantity",
            )
    rows = listing(dict.fromkeys(table.rows[row] for row in credits))
    findings.warn(f"{table.source}: negative lines are credits, and are taken off their item and period: row {rows}")
