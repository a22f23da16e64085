"""Demand or returns as the lines of orders: only what is confirmed and still open counts."""

import math
import re
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.cells import NumberReader, convert, spelled
from unbuild.model.parsing.table import TOTAL, Table, is_blank, meaning
from unbuild.model.parsing.wide import is_period
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import TABLES, fold, spellings

from .screening import YES, Risk, ask, choose_rows, distinct, has_word, risk_of
from .selection import Selection

_HEADERS = {
    "status": "state, order status, line status, order state, document status, delivery status, so status",
    "delivered": "delivered qty, delivered quantity, qty delivered, quantity delivered, delivery quantity, shipped, "
    "shipped qty, shipped quantity, qty shipped, quantity shipped, fulfilled qty, quantity fulfilled, received, "
    "received qty, received quantity, qty received, quantity received, qty fulfilled, qty dispatched, "
    "qty despatched, dispatched qty, despatched qty",
    "expected": "expected date, expected arrival, expected delivery, promised date, scheduled date, planned date, "
    "arrival date, date planned, eta",
    "open": "open qty, open quantity, qty open, remaining, remaining qty, remaining quantity, qty remaining, "
    "outstanding, outstanding qty, outstanding quantity, qty to deliver, balance qty, pending qty",
}
ORDER_HEADERS = {fold(s): column for column, names in _HEADERS.items() for s in (column, *names.split(","))}
_FLOW = spellings(TABLES["demand"])
_HARMLESS = (
    "orderreference",
    "customer",
    "vendor",
    "partner",
    "orderdate",
    "unitprice",
)  # beside a status or deliveries
_OF_ODOO = re.compile(r"(order.lines?|order.reference|order_id)/", re.IGNORECASE)
_ODOO_FIELDS = {
    "product_id": "Product",
    "product_uom_qty": "Quantity",
    "product_qty": "Quantity",
    "product_uom_id": "Unit",
    "product_uom": "Unit",
    "commitment_date": "Delivery Date",
    "price_unit": "Unit Price",
}


def _statuses(words: str) -> set[str]:
    return set(map(fold, words.split(",")))


_OPEN = _statuses(
    ", open, confirmed, sales order, sale, purchase order, purchase, released, firm, approved, active, new, pending, "
    "accepted, submitted, locked, planned, scheduled, forecast, expected, in progress, in transit, started, overdue, "
    "backorder, backordered, partial, partially delivered, partly delivered, partially shipped, partially received, "
    "not delivered, to deliver, to deliver and bill, to receive, to receive and bill, offen"
)
_NEVER_AN_ORDER = _statuses(
    "cancelled, canceled, cancel, void, voided, rejected, deleted, lost, expired, draft, quotation, quotation sent, "
    "quote, sent, rfq, rfq sent, storniert"
)
_FINISHED = _statuses(
    "closed, complete, completed, done, delivered, fully delivered, shipped, fulfilled, received, to bill, erledigt"
)
_KNOWN = _OPEN | _NEVER_AN_ORDER | _FINISHED
_OF_DELIVERY = (
    "deliv\\w*|ship\\w*|d[ei]spatch\\w*|fulfilled|received|remainder|backorder|geliefert\\w*|livrée|entregada"
)


def open_lines(table: Table, selection: Selection, findings: Findings) -> Table:
    """Takes the columns for status and deliveries out of the table, and asks about others that may matter."""
    table = _with_due_dates(table)
    roles = {header: meaning(header, ORDER_HEADERS) for header in table.columns if not meaning(header, _FLOW)}
    amounts = {
        role: header for header, role in roles.items() if role in ("delivered", "open") and _figures(table, header)
    }
    statuses = [header for header, role in roles.items() if role == "status" and not _is_region(table, header)]
    roles = {header: role for header, role in roles.items() if role != "status" or header in statuses}
    understood = [*statuses, *amounts.values()]
    table = _without_notes(table)
    for header in statuses:
        table = _by_status(table, header, selection, "delivered" in amounts, findings)
    _screen(table, [header for header in roles if header not in understood], findings)
    table = _still_open(table, amounts, selection, findings)
    table.account.meanings.update({table.title(header): roles[header] or "" for header in understood})
    if understood:
        table.account.layout = "lines of orders"
    harmless = [header for header in table.columns if understood and fold(header) in _HARMLESS]
    table.account.unused += harmless
    return replace(table, columns={h: cells for h, cells in table.columns.items() if h not in (*understood, *harmless)})


def plain_header(header: str) -> str:
    """Without the path by which Odoo reaches an order's or a line's field."""
    last = _OF_ODOO.sub("", header, count=1) if _OF_ODOO.match(header) else header
    return _ODOO_FIELDS.get(last, last)


def with_plain_headers(table: Table, selection: Selection) -> Table:
    """Those that the user has named stay, and so do those that would then stand twice."""
    names = {header: plain_header(header) for header in table.columns}
    plain, named = list(names.values()), {*selection.answered, *selection.mapped.values()}
    names = {
        header: name if plain.count(name) == 1 and header not in named else header for header, name in names.items()
    }
    return replace(table, columns={names[header]: cells for header, cells in table.columns.items()})


def _with_due_dates(table: Table) -> Table:
    """The expected date counts where no date was agreed."""
    expected = [header for header in table.columns if meaning(header, ORDER_HEADERS) == "expected"]
    if not expected:
        return table
    agreed, columns = _header_of(table, "period"), dict(table.columns)
    cells = columns.pop(expected[0])
    table.account.understand(table.title(expected[0]), "period, where that is blank" if agreed else "period")
    if not agreed:
        return replace(
            table, columns={**columns, "period": cells}, titles={**table.titles, "period": table.title(expected[0])}
        )
    columns[agreed] = [other if is_blank(cell) else cell for cell, other in zip(columns[agreed], cells, strict=True)]
    return replace(table, columns=columns)


def _header_of(table: Table, column: str) -> str | None:
    return next((header for header in table.columns if meaning(header, _FLOW) == column), None)


def _figures(table: Table, header: str) -> bool:
    """Whether a column holds quantities. Under a bare word such as "Open" or "Shipped" it may hold ticks or money."""
    values, title = distinct(table.columns[header]) - {""}, table.title(header)
    if "%" in title or not all(re.fullmatch(r"-?[\d.,' ]+", value) for value in values):
        return False
    if header in table.titles or has_word(title, "qty|quantity"):
        return True
    ordered = distinct(table.columns.get(_header_of(table, "quantity") or header, ()))
    largest = [max((len(re.split(r"[.,]\d{0,2}$", value)[0]) for value in own), default=0) for own in (values, ordered)]
    return not values or (not values <= YES and largest[0] <= largest[1])


def _is_region(table: Table, header: str) -> bool:
    return fold(header) == "state" and not set(map(fold, distinct(table.columns[header]))) & (_KNOWN - {""})


def with_order_heads(table: Table, selection: Selection) -> Table:
    """An export of whole orders has each order's own cells, such as its status and date, on its first line only."""
    first = next(iter(table.columns.values()), ())
    further = [] if all(first) else [k for k, cell in enumerate(first) if is_blank(cell)]
    if not further or further[0] == 0:
        return table
    own = [header for header, cells in table.columns.items() if all(is_blank(cells[k]) for k in further)]
    mapped = {header: column for column, header in selection.mapped.items()}
    meanings = {mapped.get(h) or meaning(h, _FLOW | ORDER_HEADERS) for h in own if not is_blank(table.columns[h][0])}
    if len(own) < 2 or not meanings & {"status", "period", "expected"} or meanings & {"item", "quantity"}:
        return table
    columns: dict[str, Any] = {header: list(cells) for header, cells in table.columns.items()}
    for header in own:
        for k in further:
            columns[header][k] = columns[header][k - 1]
    return replace(table, columns=columns)


def _without_notes(table: Table) -> Table:
    """An order's section titles and notes are lines with neither an item nor a quantity."""
    item, quantity = _header_of(table, "item"), _header_of(table, "quantity")
    if not (item and quantity) or all(table.columns[item]):
        return table
    pairs = enumerate(zip(table.columns[item], table.columns[quantity], strict=True))
    notes = [k for k, (code, amount) in pairs if is_blank(code) and distinct([amount]) == {""}]
    return table.without(notes, "notes, with no item and no quantity")


def _by_status(table: Table, header: str, selection: Selection, nets_deliveries: bool, findings: Findings) -> Table:
    title = table.title(header)
    filters = [row_filter for row_filter in selection.filters if row_filter.header == title]
    if any(row_filter.equal for row_filter in filters):
        return table
    cells = convert(table, header, lambda cell: fold(spelled(cell)), "", findings)
    # Odoo calls a confirmed order that is locked "done", whatever has been delivered.
    over = (_NEVER_AN_ORDER | _FINISHED) - ({"done"} if nets_deliveries else set())
    if (strange := set(cells) - _KNOWN) and len(set(cells)) > 1 and not filters:
        row = next(k for k, cell in enumerate(cells) if cell in strange)
        value = str(table.columns[header][row]).strip()
        findings.fault(
            f"{table.place(row, header)}: is a line that is {quote(value)} still to come? If not, leave it out with "
            f"{option('where', f'{title}!={value}')}; or {choose_rows(title)}, or count all with "
            f"{option('ignore', title)}"
        )
    elif strange and not filters:
        findings.warn(
            f"{table.source}: every line has the status {quote(table.columns[header][0])}, and is taken as open"
        )
    dropped = [k for k, cell in enumerate(cells) if cell in over]
    if not dropped:
        return table
    words = listing(dict.fromkeys(quote(str(table.columns[header][k]).strip()) for k in dropped))
    if len(dropped) == len(cells):
        raise InputError(
            f"{table.source}: no line is open, as column {quote(title)} holds only {words}; "
            f"export the open orders, or count all with {option('ignore', title)}"
        )
    if not filters:
        findings.warn(
            f"{table.source}: lines that are {words} are not used: row {listing(table.rows[k] for k in dropped)}"
        )
    return table.without(dropped, "not an open order")


def _still_open(table: Table, amounts: dict[str, str], selection: Selection, findings: Findings) -> Table:
    quantity = _header_of(table, "quantity")
    if "open" in amounts and "quantity" not in selection.mapped:
        columns = {header: cells for header, cells in table.columns.items() if header != quantity}
        if quantity:
            table.account.unused.append(quantity)
            findings.warn(f"{table.source}: {quote(amounts['open'])} counts, and not {quote(quantity)}")
        columns["quantity"] = [0 if is_blank(cell) else cell for cell in table.columns[amounts["open"]]]
        return replace(table, columns=columns, titles={**table.titles, "quantity": table.title(amounts["open"])})
    if "open" in amounts and "delivered" not in amounts:
        findings.warn(f"{table.source}: whole quantities count, as was asked, and not {quote(amounts['open'])}")
    if not quantity or "delivered" not in amounts:
        return table
    if has_word(table.title(quantity), "open|remaining|outstanding|balance|pending|to deliver"):
        return table
    number = NumberReader(table, [quantity, amounts["delivered"]])
    delivered = convert(table, amounts["delivered"], lambda cell: number(cell, signed=True), math.nan, findings)
    rows = [k for k, amount in enumerate(delivered) if amount > 0]
    ordered = convert(table.select(rows), quantity, lambda cell: number(cell, signed=True), math.nan, findings)
    cells: list[Any] = list(table.columns[quantity])
    for k, amount in zip(rows, ordered, strict=True):
        cells[k] = cells[k] if math.isnan(amount) else max(round(amount - delivered[k], 9), 0)
    if rows:
        findings.warn(
            f"{table.source}: what is already delivered ({quote(table.title(amounts['delivered']))}) is taken off: "
            f"row {listing(table.rows[k] for k in rows)}"
        )
    table = replace(table, columns={**table.columns, quantity: cells})
    return table.without([k for k in rows if cells[k] == 0], "already delivered")


def _quantity_answers(table: Table, header: str) -> str:
    """Blank where the user has chosen the quantity, and this column does not tell of deliveries."""
    if "%" in header:
        return "export the quantity that is delivered instead" * has_word(header, _OF_DELIVERY)
    if "quantity" in table.titles and not has_word(header, _OF_DELIVERY):
        return ""
    return f"name it with {mapping('delivered', header)} if it is done, or {mapping('open', header)} if it is to come"


def _screen(table: Table, headers: list[str], findings: Findings) -> None:
    """Orders of several plants or customers are rightly added, so fewer columns are in doubt here than in a bill."""
    for header in headers:
        if is_period(header) or TOTAL.fullmatch(header):
            continue
        values = distinct(table.columns[header])
        risk = risk_of(header, values) if len(values) > 1 else None
        answers = {
            Risk.STATUS: f"name it with {mapping('status', header)} or {choose_rows(header)}",
            Risk.UNIT: "" if _header_of(table, "unit") else f"name it with {mapping('unit', header)}",
            Risk.CHOICE: choose_rows(header) * has_word(header, "version|key figure|keyfigure|alternat\\w+"),
            Risk.QUANTITY: _quantity_answers(table, header),
        }
        if risk and answers.get(risk):
            ask(table, header, risk, answers[risk], findings)
