"""Chooses among the dates of an order's line the one that says when the goods move."""

import datetime as dt
import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import islice
from typing import Any

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import hashable, spelled
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.parsing.wide import is_period
from unbuild.model.remedies import mapping
from unbuild.model.schema import fold

from .order_exports import FLOW_HEADERS, ORDER_HEADERS
from .screening import Risk, ask_about_column, has_word
from .table_columns import first_header_for, with_renamed_column, without_columns


class _Kind(Enum):
    """What a column of dates tells of an order."""

    STATED = auto()
    """The user has said that this is the period, by its header or by a mapping."""
    START = auto()
    SHIPPING = auto()
    REVISED = auto()
    EXPECTED = auto()
    PROMISED = auto()
    PLANNED = auto()
    DUE = auto()
    REQUESTED = auto()
    BARE = auto()
    """The header is only "Date". Beside a more telling date, that is the day on which the order was placed."""
    ORDERED = auto()
    HARMLESS = auto()
    UNKNOWN = auto()


_MOVEMENT = r"deliv\w*|arrival|receipt|ship\w*|dock|due|eta"
_KINDS_BY_WORD = {
    _Kind.HARMLESS: (
        r"creat\w+|modifi\w+|changed|edited|printed|exported|invoic\w+|payment|billing|price|valid\w*|expir\w+"
        r"|warranty|^(last )?updated?( on| at| date)?$"
    ),
    _Kind.UNKNOWN: "actual|received|delivered|shipped|closed|completed|cancel\\w*|last|previous|original|old",
    _Kind.REVISED: rf"revised|rescheduled|postponed|(new|current|updated|confirmed|acknowledged) ({_MOVEMENT})",
    _Kind.START: "start|release",
    _Kind.SHIPPING: r"ship|shipping|shipment|d[ei]spatch|etd|goods issue",
    _Kind.REQUESTED: "requested|required|reqd|need|needed|wanted|wunschtermin",
    _Kind.EXPECTED: "expected|estimated|eta|arrival|dock",
    _Kind.PROMISED: "promised?|committed",
    _Kind.PLANNED: "planned|scheduled?",
    _Kind.DUE: "due|delivery|liefertermin|lieferdatum",
    _Kind.ORDERED: (
        "ordered|(order|po|so|document|doc|transaction|posting|entry|issue|confirmation) date|date order"
        "|order deadline|bestelldatum|auftragsdatum|belegdatum"
    ),
}
"""The words of each kind's headers. The first kind that a header has a word of counts."""

_FORESEEN = (_Kind.EXPECTED, _Kind.PROMISED, _Kind.PLANNED)
_AGREED = (_Kind.DUE, _Kind.REQUESTED)
_PLACED = (_Kind.BARE, _Kind.ORDERED)
_INCOMING = (_Kind.STATED, _Kind.REVISED, *_FORESEEN, *_AGREED, *_PLACED)
_PRECEDENCE = {
    "demand": (_Kind.STATED, _Kind.REVISED, _Kind.SHIPPING, *_AGREED, *_FORESEEN, *_PLACED),
    "returns": _INCOMING,
    "receipts": _INCOMING,
    "firm": (_Kind.STATED, _Kind.START, _Kind.REVISED, *_AGREED, *_FORESEEN, *_PLACED),
}
"""The dates that can give each table's period, the best first.

What comes in counts when it is expected, however late. What goes out is needed when it was agreed, however late it is
expected to be. A firm order counts when it starts.
"""

_STATED_HEADERS = ("period", "week", "month", "day", "bucket")
_CELLS_SAMPLED = 20
"""This number of filled cells is enough to tell whether a column holds dates."""
_YEAR_OR_SERIAL = re.compile(r".*(?<!\d)(19|20)\d\d(?!\d).*|\d\d?[./-]\w+[./-]\d\d|20\d{6}|[45]\d{4}(\.\d+)?")
"""Matches text with a year in it, and the number by which a spreadsheet counts a day of these decades."""


def with_one_date(table: Table, name: str, findings: Findings) -> Table:
    """Give each line of the table of this name the best date that it has as its period, and say which that is."""
    has_column_for_each_period = any(is_period(header) for header in table.columns)
    if has_column_for_each_period and not first_header_for(table, "quantity", FLOW_HEADERS):
        return table

    kinds = {header: _kind_of(table, header) for header in table.columns}
    precedence = _PRECEDENCE[name]
    if _Kind.STATED in kinds.values():
        if sum(meaning(header, FLOW_HEADERS) == "period" for header in kinds) > 1:
            return table  # The model chooses among its own names for the period, or asks.
        precedence = (_Kind.STATED, *_FORESEEN)
    ranks = {header: kind for header, kind in kinds.items() if kind is not None and kind in precedence}
    headers = sorted(ranks, key=lambda header: precedence.index(ranks[header]))
    if not headers or ranks[headers[0]] is _Kind.ORDERED:
        return table

    dates, sources = _best_dates(table, headers)
    _refuse_ties(table, ranks, sources, findings)
    if any(ranks[header] in _PLACED for header in set(sources)):
        for header, kind in kinds.items():
            if kind not in (None, _Kind.HARMLESS) and header not in ranks:
                ask_about_column(table, header, Risk.DATE, ["name it with ", mapping("period", header)], findings)
    if len(headers) == 1 and meaning(headers[0], FLOW_HEADERS):
        return table

    _say_which_dates_count(table, name, headers, ranks, sources, findings)
    title = table.title(headers[0])
    return with_renamed_column(without_columns(table, headers), "period", dates, title)


def _kind_of(table: Table, header: str) -> _Kind | None:
    """Tell what a column's dates mean, or return None if it has no dates."""
    column = meaning(header, FLOW_HEADERS | ORDER_HEADERS)
    if fold(header) in _STATED_HEADERS:
        return _Kind.STATED
    if fold(header) == "date":
        return _Kind.BARE
    if column == "period":
        return _Kind.DUE
    if column != "expected" and (column or not holds_dates(table, header)):
        return None
    for kind, words in _KINDS_BY_WORD.items():
        if has_word(header, words):
            return kind
    if column == "expected":
        return _Kind.EXPECTED
    return _Kind.UNKNOWN


def holds_dates(table: Table, header: str) -> bool:
    """Tell whether most cells of a column are dates, or weeks or months with their year."""
    filled = (cell for cell in table.columns[header] if not is_blank(cell))
    sample = list(islice(filled, _CELLS_SAMPLED))
    numbers_may_be_dates = has_word(header, r"date|\w*datum|\w*termin|eta")
    dates = [cell for cell in hashable(sample) if _is_date(cell, numbers_may_be_dates)]
    return len(dates) > len(sample) / 2


def _is_date(cell: Any, numbers_may_be_dates: bool) -> bool:
    if isinstance(cell, dt.date):
        return True
    value = spelled(cell)
    if not _YEAR_OR_SERIAL.fullmatch(value):
        return False
    if re.fullmatch(r"\d+([.,]\d+)?", value):
        return numbers_may_be_dates
    return is_period(value)


def _best_dates(table: Table, headers: list[str]) -> tuple[list[Any], list[str]]:
    """Return each row's first date in these columns, and the header of the column that it is from."""
    dates = list(table.columns[headers[0]])
    sources = [headers[0]] * len(dates)
    for header in headers[1:]:
        for position, cell in enumerate(table.columns[header]):
            if is_blank(dates[position]) and not is_blank(cell):
                dates[position] = cell
                sources[position] = header
    return dates, sources


def _overrules(table: Table, sources: Sequence[str], winner: str, loser: str) -> bool:
    """Tell whether some row has its date from the `winner`, and another date in the column of the `loser`."""
    rows = zip(sources, table.columns[winner], table.columns[loser], strict=True)
    return any(source == winner and not is_blank(other) and other != date for source, date, other in rows)


def _refuse_ties(table: Table, kinds: dict[str, _Kind], sources: Sequence[str], findings: Findings) -> None:
    """Ask which column counts, if two of one kind give a row different dates and it has no better one."""
    for winner in dict.fromkeys(sources):
        rivals = [header for header in kinds if header != winner and kinds[header] is kinds[winner]]
        if any(_overrules(table, sources, winner, rival) for rival in rivals):
            titles = tuple(table.title(header) for header in (winner, *rivals))
            message = f"columns {listing(map(quote, titles))} all mean period; remove all but one, or choose with "
            place = Place(table.source, columns=titles)
            findings.fault(Finding("ambiguous-columns", message, mapping("period"), at=place))


def _say_which_dates_count(
    table: Table, name: str, headers: list[str], kinds: dict[str, _Kind], sources: Sequence[str], findings: Findings
) -> None:
    """Enter the columns of dates in the account, and warn if the choice among them is not the obvious one."""
    best, *others = headers
    used = set(sources)
    table.account.understand(table.title(best), "period")
    for header in others:
        if kinds[header] is _Kind.ORDERED and header not in used:
            table.account.unused.append(table.title(header))
        else:
            table.account.understand(table.title(header), "period, where that is blank")

    is_obvious = name == "demand" and kinds[best] in (_Kind.STATED, _Kind.DUE)
    overruled = []
    for header in others:
        goes_without_saying = kinds[header] is _Kind.ORDERED or (is_obvious and kinds[header] in _FORESEEN)
        if not goes_without_saying and _overrules(table, sources, best, header):
            overruled.append(quote(table.title(header)))
    if overruled:
        message = f"{quote(table.title(best))} says when the goods move, and counts before {listing(overruled)}"
        findings.warn(Finding("date-column-chosen", message, at=Place(table.source)))

    for header in others:
        if header in used and kinds[header] in _PLACED:
            place = table.place_of_rows(position for position, source in enumerate(sources) if source == header)
            message = (
                f"{quote(table.title(header))} counts for lines that have no {quote(table.title(best))}, "
                f"which may be too early; fill that in: row {listing(place.rows)}"
            )
            findings.warn(Finding("order-date-counts", message, at=Place(table.source), about=place))
