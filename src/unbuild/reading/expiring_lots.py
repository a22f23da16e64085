"""Warns of lots of stock that expire within the horizon, since a plan counts on them to its end."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import convert
from unbuild.model.parsing.periods import Label, last_day
from unbuild.model.parsing.table import Table

from .days import date_order_of, read_span
from .options import Options


class ExpiringLot(NamedTuple):
    """A row of a stock list that counts, and has a date of expiry."""

    last_day: dt.date
    item: str
    place: Place


def expiring_lots(
    stock: Table, meanings: Mapping[str, str], quantities: Sequence[float], options: Options
) -> list[ExpiringLot]:
    """List the rows that have stock and a date of expiry. `meanings` has the column that each header stands for."""
    headers = [header for header, column in meanings.items() if column == "expiry"]
    date_order = date_order_of(stock, headers, options)
    lots = []
    for header in headers:
        # A bad date has been reported already, when the expired lots were left out.
        spans = convert(stock, header, lambda cell: read_span(cell, date_order, "bad-expiry"), None, Findings())
        for position, span in enumerate(spans):
            if span and quantities[position] > 0:
                lots.append(ExpiringLot(span.last, str(stock.columns["item"][position]), stock.place(position)))
    return lots


def warn_of_expiring_lots(
    lots: Sequence[ExpiringLot], periods: Sequence[Label], date_order: str | None, findings: Findings
) -> None:
    """Name the lots that expire before the horizon ends, the earliest first. That needs periods on the calendar."""
    end = last_day(periods, date_order)
    if end is None:
        return
    early = sorted((lot for lot in lots if lot.last_day < end), key=lambda lot: lot.last_day)
    if not early:
        return
    shown = [f"{quote(lot.item)} on {lot.last_day} (row {lot.place.rows[0]})" for lot in early]
    message = (
        f"some stock expires before the horizon ends, but counts throughout: {listing(shown)}; "
        "remove the rows that will not be used in time"
    )
    source = early[0].place.source
    rows = tuple(sorted({lot.place.rows[0] for lot in early}))
    findings.warn(Finding("stock-expires-in-horizon", message, at=Place(source), about=Place(source, rows)))
