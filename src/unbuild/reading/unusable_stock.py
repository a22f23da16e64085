"""Leaves out the rows of a stock list that are not the shop's to use, and says which those are.

A row can be so by its location, its owner, its status, a tick such as "Blocked", or the date on which its lot expired.
"""

import re
from collections.abc import Callable, Mapping, Sequence

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import convert, spelled
from unbuild.model.parsing.table import Table
from unbuild.model.remedies import option

from .days import date_order_of, plans_today, read_span
from .options import Options
from .screening import NO, YES, Risk, ask_about_column, choose_rows, distinct_values, has_word
from .selection import Selection

UNUSABLE = (
    "scrap|scrapped|reject|rejects|rejected|quarantine|quarantined|blocked|damage|damaged|damages|defect|defects"
    "|defective|faulty|broken|expired|unusable|unsellable|non ?conform\\w*|mrb|hold|written off|write off|consign\\w+"
    "|(customer|vendor|supplier) owned|ausschuss|schrott|sperrlager|sperrbestand|gesperrt|defekt|beschädigt"
    "|quarantäne|konsignation\\w*|rebut|quarantaine|endommagés?|bloqués?|cuarentena|dañados?|bloqueados?"
)
"""The words that mark stock which cannot be used, in the name of a location, in a status, or in a header."""

_PLAINLY_UNUSABLE = re.compile(f"(on )?({UNUSABLE})( stock| goods)?")

_EXTERNAL_LOCATION = re.compile(
    r"(virtual locations|partners?( locations)?)/.*|inventory (adjustment|loss)|vendors|customers|production|"
    r".*\b(transit|virtuelle)\b.*"
)
"""Matches the name of a location that lies outside the shop's stores."""
_EXTERNAL_TYPE = re.compile(
    r"inventory( loss)?|vendor.*|supplier|customer.*|production|transit.*|view|virtual|external|scrap"
)
"""Matches the type of such a location."""
_INTERNAL_TYPE = re.compile("internal.*")

_UNUSABLE_STATUS = (
    f"{UNUSABLE}|quality|qc|qa|qi|inspection|restricted|unavailable|not (available|usable|ok|released|approved)|nok"
    "|failed|locked|destroyed|lost|transit|attention|qualitätsprüfung"
)
_USABLE_STATUS = (
    "available|unrestricted|ok|okay|good|new|used|refurbished|usable|released|approved|accepted|passed|active|normal"
    "|free|in stock|on hand|reserved|allocated|frei|verfügbar|disponible"
)
_PASSED_INSPECTION = "(quality|qc|qa|inspection) (ok|passed|approved|released)|passed (quality|qc|qa|inspection)"
_OUR_OWN = {"", "-", "own", "owned", "own stock", "company", "company owned", "us", "ours", "self", "internal", "eigen"}
"""The ways in which a column of owners says that the stock is the shop's."""


class UsableStock:
    """Judges the rows of one stock list, a column at a time."""

    def __init__(self, selection: Selection, options: Options, findings: Findings) -> None:
        self._selection = selection
        self._options = options
        self._findings = findings

    def keep(self, table: Table, meanings: Mapping[str, str]) -> Table:
        """Return the rows that can be used. `meanings` has the column that each header stands for."""
        has_types = "location_type" in meanings.values()
        for header, column in meanings.items():
            if column == "location_type":
                table = self._by_location_type(table, header)
        for header, column in meanings.items():
            if column == "location":
                table = self._by_location(table, header, has_types)
            elif column == "owner":
                table = self._by_owner(table, header)
            elif column == "status":
                table = self._by_status(table, header)
            elif column == "blocked":
                table = self._by_tick(table, header)
            elif column == "expiry":
                table = self._by_expiry(table, header)
        return table

    def _by_location_type(self, table: Table, header: str) -> Table:
        """Leave out the rows whose type of location is external. An unknown type counts, with a warning."""
        types = _in_lower_case(table, header)
        distinct_types = set(types) - {""}
        external_types = {name for name in distinct_types if _EXTERNAL_TYPE.fullmatch(name)}
        internal_types = {name for name in distinct_types if _INTERNAL_TYPE.fullmatch(name)}
        unknown_types = sorted(distinct_types - external_types - internal_types)
        if unknown_types and not self._is_answered(table, header):
            message = f"stock of the type {listing(quote(name) for name in unknown_types)} counts; if it should not, "
            remedy = choose_rows(table.title(header))
            self._findings.warn(Finding("unknown-location-type", message, remedy, at=Place(table.source)))
        external = [position for position, name in enumerate(types) if name in external_types]
        return table.without(external, "not an internal location")

    def _by_location(self, table: Table, header: str, has_types: bool) -> Table:
        """Leave out the locations with names such as Damaged. Without types, the name also tells an external one."""

        def is_unusable(name: str) -> bool:
            is_external = not has_types and bool(_EXTERNAL_LOCATION.fullmatch(name))
            return is_external or has_word(name, UNUSABLE)

        positions = self._positions(table, header, is_unusable)
        what = f"{_values_at(table, header, positions)} is not your own stock to use"
        return self._without(table, header, positions, "external-stock-left-out", what, "not an internal location")

    def _by_owner(self, table: Table, header: str) -> Table:
        """Leave out the rows that name an owner. If every row does, one of those may be the shop itself."""
        owners = distinct_values(table.columns[header])
        if owners.isdisjoint(_OUR_OWN):
            self._ask_for_the_owner(table, header, owners)
            return table
        positions = self._positions(table, header, lambda owner: owner not in _OUR_OWN and owner not in NO)
        what = f"the stock of {_values_at(table, header, positions)} is not your own"
        return self._without(table, header, positions, "owned-stock-left-out", what, "another party's stock")

    def _ask_for_the_owner(self, table: Table, header: str, owners: set[str]) -> None:
        title = table.title(header)
        if not owners or self._is_answered(table, header):
            return
        if len(owners) > 1:
            self._ask(table, header, Risk.OWNER)
            return
        owner = _values_at(table, header, [0])
        message = f"all the stock belongs to {owner}, and counts as yours; if that is right, say so with "
        place = Place(table.source, columns=(title,))
        self._findings.warn(Finding("one-owner-of-stock", message, option("ignore", title), at=place))

    def _by_status(self, table: Table, header: str) -> Table:
        """Leave out the rows with a status such as Blocked, and ask if the others differ in a way that is not known."""
        positions = self._positions(table, header, _is_unusable_status)
        what = f"stock whose {quote(table.title(header))} is {_values_at(table, header, positions)} cannot be used"
        table = self._without(table, header, positions, "blocked-stock-left-out", what, "cannot be used")

        statuses = distinct_values(table.columns[header])
        has_unknown_status = any(status and not has_word(status, _USABLE_STATUS) for status in statuses)
        if has_unknown_status and len(statuses) > 1 and not self._is_answered(table, header):
            self._ask(table, header, Risk.STATUS)
        return table

    def _by_tick(self, table: Table, header: str) -> Table:
        """Leave out the rows that have anything but a "no" under a header such as Blocked or Consignment."""
        marks = distinct_values(table.columns[header]) - {""}
        positions = self._positions(table, header, lambda value: value in marks)
        what = f"stock that is marked as {quote(table.title(header))} cannot be used"
        return self._without(table, header, positions, "blocked-stock-left-out", what, "cannot be used")

    def _by_expiry(self, table: Table, header: str) -> Table:
        """Leave out the lots that expired before the plan's today. A lot can still be used on its last day."""
        today = plans_today(self._options)
        date_order = date_order_of(table, [header], self._options)
        spans = convert(table, header, lambda cell: read_span(cell, date_order, "bad-expiry"), None, self._findings)
        positions = [position for position, span in enumerate(spans) if span and span.last < today]
        what = f"stock that expired before {today} cannot be used"
        return self._without(table, header, positions, "expired-stock-left-out", what, f"expired before {today}")

    def _is_answered(self, table: Table, header: str) -> bool:
        return any(row_filter.header == table.title(header) for row_filter in self._selection.filters)

    def _ask(self, table: Table, header: str, risk: Risk) -> None:
        ask_about_column(table, header, risk, choose_rows(table.title(header)), self._findings)

    def _positions(self, table: Table, header: str, is_unusable: Callable[[str], bool]) -> list[int]:
        """Return the positions of the rows whose value is unusable. A value that the user has chosen is never so."""
        values = _in_lower_case(table, header)
        unusable = {value for value in set(values) if is_unusable(value)}
        for row_filter in self._selection.filters:
            if row_filter.equal and row_filter.header == table.title(header):
                unusable.discard(row_filter.value)
        return [position for position, value in enumerate(values) if value in unusable]

    def _without(self, table: Table, header: str, positions: Sequence[int], code: str, what: str, reason: str) -> Table:
        """Leave out these rows, with a warning that says `what` is wrong with them. The account gives the `reason`."""
        if not positions:
            return table
        rows = table.place_of_rows(positions)
        title = table.title(header)
        words: list[Words] = [f"{what}, and is left out: row {listing(rows.rows)}"]
        if title not in self._selection.mapped.values():
            words += ["; to count all, use ", option("ignore", title)]
        about = Place(table.source, rows.rows, (title,))
        self._findings.warn(Finding(code, words, at=Place(table.source), about=about))
        return table.without(positions, reason)


def is_tick_of_unusable_stock(header: str, cells: Sequence[object]) -> bool:
    """Tell whether a column says yes or no to a word such as Blocked. One that holds figures may be a quantity."""
    if not has_word(header, UNUSABLE) or has_word(header, "not|no|qty|quantity|allow\\w*"):
        return False
    return all(value in YES and not value[0].isdigit() for value in distinct_values(cells) - {""})


def holds_statuses(cells: Sequence[object]) -> bool:
    """Tell whether some cell of a column says just "Damaged", "Blocked stock" or the like, whatever its header."""
    return any(_PLAINLY_UNUSABLE.fullmatch(value) for value in distinct_values(cells))


def _is_unusable_status(status: str) -> bool:
    return has_word(status, _UNUSABLE_STATUS) and not has_word(status, _PASSED_INSPECTION)


def _in_lower_case(table: Table, header: str) -> list[str]:
    """Return a column as texts in lower case. Each distinct cell is turned only once."""
    return convert(table, header, spelled, "", Findings())


def _values_at(table: Table, header: str, positions: Sequence[int]) -> str:
    """List the different cells of a column at these positions, for a message."""
    cells = table.columns[header]
    return listing(dict.fromkeys(quote(cells[position]) for position in positions))
