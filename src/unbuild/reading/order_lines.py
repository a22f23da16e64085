"""Reads demand, returns or receipts as the lines of orders, of which only what is confirmed and still open counts."""

import math
import re
from functools import partial

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import NumberReader, convert, spelled
from unbuild.model.parsing.table import TOTAL, Table, is_blank, meaning
from unbuild.model.parsing.wide import is_period
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import fold

from .order_exports import FLOW_HEADERS, ORDER_HEADERS
from .screening import YES, Risk, ask_about_column, choose_rows, distinct_values, has_word, risk_of
from .selection import Selection
from .table_columns import DECIMALS, first_header_for, with_column, with_renamed_column, without_columns


def _fold_each(words: str) -> set[str]:
    return {fold(word) for word in words.split(",")}


_OPEN = _fold_each(
    "open, confirmed, sales order, sale, purchase order, purchase, released, firm, approved, active, new, pending, "
    "accepted, submitted, locked, planned, scheduled, forecast, expected, in progress, in transit, started, overdue, "
    "backorder, backordered, partial, partially delivered, partly delivered, partially shipped, partially received, "
    "not delivered, to deliver, to deliver and bill, to receive, to receive and bill, offen"
)
"""The statuses of a line that is still to come. A blank status counts as open too."""
_NEVER_AN_ORDER = _fold_each(
    "cancelled, canceled, cancel, void, voided, rejected, deleted, lost, expired, draft, quotation, quotation sent, "
    "quote, sent, rfq, rfq sent, storniert"
)
"""The statuses of a line that was not confirmed, or was called off."""
_FINISHED = _fold_each(
    "closed, complete, completed, done, delivered, fully delivered, shipped, fulfilled, received, to bill, erledigt"
)
"""The statuses of a line of which nothing more is to come."""
_KNOWN_STATUSES = _OPEN | _NEVER_AN_ORDER | _FINISHED

_USUAL_IN_ORDERS = ("orderreference", "customer", "vendor", "partner", "orderdate", "unitprice")
"""Folded headers that are to be expected beside a status or deliveries, and so need no warning there."""
_WORDS_OF_DELIVERY = (
    r"deliv\w*|ship\w*|d[ei]spatch\w*|fulfilled|received|remainder|backorder|geliefert\w*|livrée|entregada"
)
_WORDS_OF_WHAT_IS_OPEN = "open|remaining|outstanding|balance|pending|to deliver"
_WORDS_OF_ALTERNATIVES = r"version|key figure|keyfigure|alternat\w+"


def open_lines(table: Table, selection: Selection, findings: Findings) -> Table:
    """Return the lines that are still open, each with the quantity that is still to come.

    The columns for statuses and deliveries are used up by this. Other columns that may matter are asked about.
    """
    table = _with_due_dates(table)

    status_headers = []
    amount_headers: dict[str, str] = {}  # The keys are "delivered" and "open".
    further_headers = []
    for header in table.columns:
        if meaning(header, FLOW_HEADERS):
            continue
        column = meaning(header, ORDER_HEADERS)
        if column == "status":
            if _holds_regions(table, header):
                continue
            status_headers.append(header)
        elif column in ("delivered", "open") and _holds_quantities(table, header):
            amount_headers[column] = header
        further_headers.append(header)
    understood = [*status_headers, *amount_headers.values()]

    table = _without_notes(table)
    for header in status_headers:
        table = _keep_open_statuses(table, header, selection, "delivered" in amount_headers, findings)
    for header in further_headers:
        if header not in understood:
            _ask_if_it_may_matter(table, header, findings)
    table = _with_open_quantities(table, amount_headers, selection, findings)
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


def _with_due_dates(table: Table) -> Table:
    """Make the expected date the period of each line for which no date was agreed."""
    expected_header = first_header_for(table, "expected", ORDER_HEADERS)
    if not expected_header:
        return table
    agreed_header = _header_of(table, "period")
    expected_dates = table.columns[expected_header]
    title = table.title(expected_header)
    table = without_columns(table, [expected_header])

    if not agreed_header:
        table.account.understand(title, "period")
        return with_renamed_column(table, "period", expected_dates, title)
    table.account.understand(title, "period, where that is blank")
    dates = list(table.columns[agreed_header])
    for position, expected_date in enumerate(expected_dates):
        if is_blank(dates[position]):
            dates[position] = expected_date
    return with_column(table, agreed_header, dates)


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


def _keep_open_statuses(
    table: Table, header: str, selection: Selection, has_deliveries: bool, findings: Findings
) -> Table:
    """Leave out the lines whose status in this column says that they are not open.

    If the user has named the status to keep, that holds. If they have only named some to leave out, the lines that are
    known not to be open go as well, but nothing is asked or said.
    """
    title = table.title(header)
    filters = [row_filter for row_filter in selection.filters if row_filter.header == title]
    if any(row_filter.equal for row_filter in filters):
        return table
    statuses = convert(table, header, lambda cell: fold(spelled(cell)), "", findings)
    if not filters:
        _report_unknown_statuses(table, header, statuses, findings)

    not_open = _NEVER_AN_ORDER | _FINISHED
    if has_deliveries:
        not_open.remove("done")  # Odoo calls a confirmed order that is locked "done", whatever has been delivered.
    dropped = [position for position, status in enumerate(statuses) if status in not_open]
    if not dropped:
        return table

    cells = table.columns[header]
    dropped_statuses = listing(dict.fromkeys(quote(str(cells[position]).strip()) for position in dropped))
    if len(dropped) == len(statuses):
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


def _subtract_deliveries(table: Table, quantity_header: str, delivered_header: str, findings: Findings) -> Table:
    """Take what has been delivered off each line's quantity, and leave out the lines of which nothing is left."""
    read_number = partial(NumberReader(table, [quantity_header, delivered_header]), signed=True)
    delivered = convert(table, delivered_header, read_number, math.nan, findings)
    positions = [position for position, amount in enumerate(delivered) if amount > 0]
    ordered = convert(table.select(positions), quantity_header, read_number, math.nan, findings)

    quantities = list(table.columns[quantity_header])
    for position, amount in zip(positions, ordered, strict=True):
        if not math.isnan(amount):
            remaining = round(amount - delivered[position], DECIMALS)
            quantities[position] = max(remaining, 0)

    if positions:
        rows = tuple(table.rows[position] for position in positions)
        title = table.title(delivered_header)
        message = f"what is already delivered ({quote(title)}) is taken off: row {listing(rows)}"
        place = Place(table.source, rows)
        findings.warn(Finding("deliveries-taken-off", message, at=Place(table.source), about=place))
    table = with_column(table, quantity_header, quantities)
    fully_delivered = [position for position in positions if quantities[position] == 0]
    return table.without(fully_delivered, "already delivered")


def _ask_if_it_may_matter(table: Table, header: str, findings: Findings) -> None:
    """Ask about a column that is not understood, if its values differ and may change what counts."""
    if is_period(header) or TOTAL.fullmatch(header):
        return
    values = distinct_values(table.columns[header])
    if len(values) <= 1:
        return
    risk = risk_of(header, values)
    if risk is None:
        return
    if answers := _answers_for(table, header, risk):
        ask_about_column(table, header, risk, answers, findings)


def _answers_for(table: Table, header: str, risk: Risk) -> Words:
    """Say how to have a column with this risk understood. Say nothing if the risk does not apply to orders.

    Orders of several plants or customers are rightly added, so fewer columns are asked about here than in a bill.
    """
    if risk is Risk.STATUS:
        return ["name it with ", mapping("status", header), " or ", choose_rows(header)]
    if risk is Risk.UNIT and not _header_of(table, "unit"):
        return ["name it with ", mapping("unit", header)]
    if risk is Risk.CHOICE and has_word(header, _WORDS_OF_ALTERNATIVES):
        return choose_rows(header)
    if risk is Risk.QUANTITY:
        return _answers_for_quantities(table, header)
    return []


def _answers_for_quantities(table: Table, header: str) -> Words:
    """Say how to have a further column of quantities understood. Say nothing if it need not be asked about."""
    tells_of_deliveries = has_word(header, _WORDS_OF_DELIVERY)
    if "%" in header:
        if tells_of_deliveries:
            return "export the quantity that is delivered instead"
        return []
    user_chose_the_quantity = "quantity" in table.titles
    if user_chose_the_quantity and not tells_of_deliveries:
        return []
    return [
        "name it with ",
        mapping("delivered", header),
        " if it is done, or ",
        mapping("open", header),
        " if it is to come",
    ]
