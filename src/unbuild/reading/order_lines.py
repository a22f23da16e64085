"""Reads demand, returns, receipts or firm orders as lines of orders. Only what is confirmed and still open counts."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import NumberReader, convert, spelled
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.remedies import option
from unbuild.model.schema import fold

from .order_columns import screen_order_columns
from .order_dates import with_one_date
from .order_exports import FLOW_HEADERS, ORDER_HEADERS
from .order_units import with_packs_multiplied, with_units_of_headers
from .screening import YES, choose_rows, distinct_values, has_word
from .selection import Selection
from .table_columns import DECIMALS, first_header_for, with_column, with_renamed_column, without_columns


def _fold_each(words: str) -> set[str]:
    return {fold(word) for word in words.split(",")}


_OPEN = _fold_each(
    "open, confirmed, sales order, sale, purchase order, purchase, released, firm, approved, active, new, pending, "
    "accepted, submitted, locked, planned, scheduled, forecast, expected, in progress, in transit, started, overdue, "
    "backorder, backordered, partial, partially delivered, partly delivered, partially shipped, partially received, "
    "not delivered, to deliver, to deliver and bill, to receive, to receive and bill, offen, "
    "not started, in process, ready, firm planned, partially produced"
)
"""The statuses of a line that is still to come. A blank status counts as open too."""
_NEVER_AN_ORDER = _fold_each(
    "cancelled, canceled, cancel, void, voided, rejected, deleted, lost, expired, draft, quotation, quotation sent, "
    "quote, sent, rfq, rfq sent, storniert"
)
"""The statuses of a line that was not confirmed, or was called off."""
_FINISHED = _fold_each(
    "closed, complete, completed, done, delivered, fully delivered, shipped, fulfilled, received, to bill, erledigt, "
    "finished, fully received, fully shipped, produced"
)
"""The statuses of a line of which nothing more is to come."""
_KNOWN_STATUSES = _OPEN | _NEVER_AN_ORDER | _FINISHED

MAY_BE_EMPTY = ("receipts", "firm")
"""In an ordinary week, these tables may have no line that counts."""
_USUAL_IN_ORDERS = ("orderreference", "customer", "vendor", "partner", "orderdate", "unitprice")
"""Folded headers that are to be expected beside a status or deliveries, and so need no warning there."""
_WORDS_OF_WHAT_IS_OPEN = "open|remaining|outstanding|balance|pending|to deliver"


class Orders(NamedTuple):
    """What is known of a table of orders, beside its cells."""

    name: str
    """The table's name in the format."""
    selection: Selection
    stock_units: Mapping[str, str]
    """The stock unit of each item, by its code."""
    is_export: bool
    """Whether the table comes from another system, and is not one that the planner keeps by hand."""


def open_lines(table: Table, orders: Orders, findings: Findings) -> Table:
    """Return the lines that are still open, each with its date and the quantity that is still to come.

    The columns for statuses, deliveries, packs and further dates are used up by this. Other columns that may matter
    are asked about.
    """
    table = with_units_of_headers(table, findings)
    status_headers = []
    amount_headers: dict[str, str] = {}  # The keys are "delivered" and "open".
    regions = []
    for header in table.columns:
        column = meaning(header, ORDER_HEADERS)
        if column == "status" and _holds_regions(table, header):
            regions.append(header)
        elif column == "status":
            status_headers.append(header)
        elif column in ("delivered", "open") and _holds_quantities(table, header):
            amount_headers[column] = header
    understood = [*status_headers, *amount_headers.values()]

    table = _without_notes(table)
    for header in status_headers:
        table = _keep_open_statuses(table, header, orders, "delivered" in amount_headers, findings)
    table = _with_open_quantities(table, amount_headers, orders.selection, findings)
    if orders.name == "firm" and "open" in amount_headers:
        table = _without_empty_orders(table)
    table = with_one_date(table, orders.name, findings)
    table = with_packs_multiplied(table, orders.stock_units, orders.is_export, findings)

    settled = {*understood, *regions}
    others = [header for header in table.columns if header not in settled and not meaning(header, FLOW_HEADERS)]
    screen_order_columns(table, others, orders.selection, bool(amount_headers), orders.is_export, findings)
    if not understood:
        return table

    table.account.layout = "lines of orders"
    for header in understood:
        table.account.meanings[table.title(header)] = meaning(header, ORDER_HEADERS) or ""
    usual_headers = [header for header in table.columns if fold(header) in _USUAL_IN_ORDERS]
    table.account.unused += usual_headers
    return without_columns(table, [*understood, *usual_headers])


def _header_of(table: Table, column: str) -> str | None:
    return first_header_for(table, column, FLOW_HEADERS)


def _holds_quantities(table: Table, header: str) -> bool:
    """Tell whether a column holds quantities. Under a bare word such as "Open" it may hold ticks or money."""
    values = distinct_values(table.columns[header]) - {""}
    title = table.title(header)
    are_numbers = all(re.fullmatch(r"-?[\d.,' ]+", value) for value in values)
    if "%" in title or not are_numbers:
        return False
    is_mapped = header in table.titles
    if is_mapped or has_word(title, "qty|quantity") or not values:
        return True
    if values <= YES:
        return False
    # Figures that are longer than any ordered quantity are more likely to be money.
    ordered = distinct_values(table.columns[_header_of(table, "quantity") or header])
    return _longest_whole_part(values) <= _longest_whole_part(ordered)


def _longest_whole_part(numbers: set[str]) -> int:
    """Return the greatest length of these written numbers, not counting up to two decimals."""
    whole_parts = [re.sub(r"[.,]\d{0,2}$", "", number) for number in numbers]
    return max((len(part) for part in whole_parts), default=0)


def _holds_regions(table: Table, header: str) -> bool:
    """Tell whether a column "State" is part of an address, as it is if it holds no known status."""
    if fold(header) != "state":
        return False
    return not any(fold(value) in _KNOWN_STATUSES for value in distinct_values(table.columns[header]))


def _without_notes(table: Table) -> Table:
    """Leave out an order's section titles and notes, which are lines with neither an item nor a quantity."""
    item_header = _header_of(table, "item")
    quantity_header = _header_of(table, "quantity")
    if not item_header or not quantity_header or all(table.columns[item_header]):
        return table
    quantities = table.columns[quantity_header]
    notes = []
    for position, code in enumerate(table.columns[item_header]):
        if is_blank(code) and distinct_values([quantities[position]]) == {""}:
            notes.append(position)
    return table.without(notes, "notes, with no item and no quantity")


def _keep_open_statuses(table: Table, header: str, orders: Orders, has_deliveries: bool, findings: Findings) -> Table:
    """Leave out the lines whose status in this column says that they are not open.

    If the user has named the status to keep, that holds. If they have only named some to leave out, the lines that are
    known not to be open go as well, but nothing is asked or said.
    """
    title = table.title(header)
    filters = [row_filter for row_filter in orders.selection.filters if row_filter.header == title]
    if any(row_filter.equal for row_filter in filters):
        return table
    statuses = convert(table, header, lambda cell: fold(spelled(cell)), "", findings)
    if not filters:
        _report_unknown_statuses(table, header, statuses, findings)

    not_open = _NEVER_AN_ORDER | _FINISHED
    if has_deliveries and orders.name != "firm":
        not_open.remove("done")  # Odoo calls a confirmed order that is locked "done", whatever has been delivered.
    dropped = [position for position, status in enumerate(statuses) if status in not_open]
    if not dropped:
        return table

    cells = table.columns[header]
    dropped_statuses = listing(dict.fromkeys(quote(str(cells[position]).strip()) for position in dropped))
    if len(dropped) == len(statuses) and orders.name not in MAY_BE_EMPTY:
        message = (
            f"no line is open, as column {quote(title)} holds only {dropped_statuses}; "
            "export the open orders, or count all with "
        )
        place = Place(table.source, columns=(title,))
        raise InputError(Finding("no-line-is-open", message, option("ignore", title), at=place))
    if not filters:
        rows = tuple(table.rows[position] for position in dropped)
        message = f"lines that are {dropped_statuses} are not used: row {listing(rows)}"
        findings.warn(Finding("lines-not-open", message, at=Place(table.source), about=Place(table.source, rows)))
    return table.without(dropped, "not an open order")


def _report_unknown_statuses(table: Table, header: str, statuses: list[str], findings: Findings) -> None:
    """Ask about the first status that is not known. If every line has that same status, only warn."""
    unknown_statuses = set(statuses) - _KNOWN_STATUSES - {""}
    if not unknown_statuses:
        return
    cells = table.columns[header]
    if len(set(statuses)) == 1:
        message = f"every line has the status {quote(cells[0])}, and is taken as open"
        findings.warn(Finding("status-taken-as-open", message, at=Place(table.source)))
        return

    position = next(position for position, status in enumerate(statuses) if status in unknown_statuses)
    value = str(cells[position]).strip()
    title = table.title(header)
    findings.fault(
        Finding(
            "unknown-order-status",
            f"is a line that is {quote(value)} still to come? If not, leave it out with ",
            option("where", f"{title}!={value}"),
            "; or ",
            choose_rows(title),
            ", or count all with ",
            option("ignore", title),
            at=table.place(position, header),
        )
    )


def _with_open_quantities(
    table: Table, amount_headers: dict[str, str], selection: Selection, findings: Findings
) -> Table:
    """Make each line's quantity what is still to come: the open quantity, or else what was ordered less deliveries."""
    quantity_header = _header_of(table, "quantity")
    open_header = amount_headers.get("open")
    delivered_header = amount_headers.get("delivered")

    if open_header and "quantity" not in selection.mapped:
        return _use_open_column(table, open_header, quantity_header, findings)
    if open_header and not delivered_header:
        message = f"whole quantities count, as was asked, and not {quote(open_header)}"
        findings.warn(Finding("whole-quantities-count", message, at=Place(table.source)))
    if not quantity_header or not delivered_header:
        return table
    if has_word(table.title(quantity_header), _WORDS_OF_WHAT_IS_OPEN):
        return table  # The deliveries have been taken off already.
    return _subtract_deliveries(table, quantity_header, delivered_header, findings)


def _use_open_column(table: Table, open_header: str, quantity_header: str | None, findings: Findings) -> Table:
    """Let the open quantities take the place of the ordered ones. A blank means that nothing is open."""
    quantities = [0 if is_blank(cell) else cell for cell in table.columns[open_header]]
    if quantity_header:
        table.account.unused.append(quantity_header)
        message = f"{quote(open_header)} counts, and not {quote(quantity_header)}"
        findings.warn(Finding("open-quantities-count", message, at=Place(table.source)))
        table = without_columns(table, [quantity_header])
    return with_renamed_column(table, "quantity", quantities, table.title(open_header))


def _without_empty_orders(table: Table) -> Table:
    """Leave out the firm orders of which nothing is open. A firm quantity of 0 would forbid any order in its period."""
    quantities = table.columns[_header_of(table, "quantity") or "open"]
    finished = [position for position, cell in enumerate(quantities) if distinct_values([cell]) == {""}]
    return table.without(finished, "already delivered")


def _subtract_deliveries(table: Table, quantity_header: str, delivered_header: str, findings: Findings) -> Table:
    """Take what has been delivered off each line's quantity, and leave out the lines of which nothing is left.

    A return is a negative line, and what has come back of it is a negative delivery.
    """
    read_number = partial(NumberReader(table, [quantity_header, delivered_header]), signed=True)
    delivered = convert(table, delivered_header, read_number, math.nan, findings)
    begun = [position for position, amount in enumerate(delivered) if abs(amount) > 0]
    ordered = convert(table.select(begun), quantity_header, read_number, math.nan, findings)

    quantities = list(table.columns[quantity_header])
    positions = []
    for position, amount in zip(begun, ordered, strict=True):
        remaining = round(amount - delivered[position], DECIMALS)
        if delivered[position] > 0 and not math.isnan(amount):
            quantities[position] = max(remaining, 0)
            positions.append(position)
        elif amount < 0:
            quantities[position] = min(remaining, 0)
            positions.append(position)

    if positions:
        rows = tuple(table.rows[position] for position in positions)
        title = table.title(delivered_header)
        message = f"what is already delivered ({quote(title)}) is taken off: row {listing(rows)}"
        place = Place(table.source, rows)
        findings.warn(Finding("deliveries-taken-off", message, at=Place(table.source), about=place))
    table = with_column(table, quantity_header, quantities)
    fully_delivered = [position for position in positions if quantities[position] == 0]
    return table.without(fully_delivered, "already delivered")
