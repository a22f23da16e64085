"""Bills whose own cells stand on their first row only, with further lines on the rows below, as ERPs export them."""

import re
from dataclasses import replace
from typing import Any

from unbuild.model.errors import quote
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import TOTAL, is_blank
from unbuild.reading.header_row import without_totals
from unbuild.reading.screening import NO, YES, Risk, ask

from .bill import Bill, Line
from .export import Export, Layout
from .fields import OF_THE_BY_PRODUCT, OF_THE_LINE, USUAL_HEADERS
from .heads import bill_heads
from .lines import KITS, attribute_values, by_products, components
from .unknown_columns import screen
from .validity import not_current

_STARTS_A_BILL = ("bill", "parent", "parent_name", "variant", "reference", "sequence")
_MADE = "normal|manufactur|subcontract|production|standard|fabri|dieses produkt"
_FIRST_ROW = "(first row)"  # a column added here: the row on which each row's bill starts


def sub_table(header: str) -> str:
    """Gives "BoM Lines" for "BoM Lines/Quantity", and "Items" for "Qty (Items)"; blank for a bill's own column."""
    found = re.fullmatch(r"([^/]+)/.+|.+ \(([^()]+)\)|(\w+)\.\w+", header)
    return next(filter(None, found.groups())).casefold() if found else ""


def has_continuation_rows(export: Export) -> bool:
    starts = _starts(export)
    return any(not start and not is_blank(child) for start, child in zip(starts, export.cells("child"), strict=True))


def read_continued(export: Export) -> list[Bill]:
    _leave_out_headings(export)
    filled_down = _number_bills(export)
    own_columns = _fill_down(export)
    rejected = _choose_rows(export, own_columns)
    export.leave_out(*not_current(export))
    _check_types(export, own_columns)
    export.table.account.unused += screen(export, export.labels("parent"))
    bills = _collect(export, rejected)
    export.findings.raise_faults()
    _count_repeats_once(export, bills, filled_down)
    return bills


def _starts(export: Export) -> list[bool]:
    columns = [export.cells(name) for name in _STARTS_A_BILL if name in export]
    return [not all(map(is_blank, cells)) for cells in zip(*columns, strict=True)]


def _leave_out_headings(export: Export) -> None:
    """A grouped list has a row such as "Kit (3)" above each group, with a sum in place of a quantity."""
    first, children = next(iter(export.table.columns.values())), export.cells("child")
    headings = [k for k, cell in enumerate(first) if is_blank(children[k]) and re.search(r" \(\d+\)\s*$", str(cell))]
    export.leave_out(headings, "headings of groups", warn=False)
    keys = [export.headers["parent"], export.headers["child"]]
    lines = zip(export.labels("parent"), export.labels("child"), export.labels("yield"), strict=True)
    codes = {code for parent, child, amount in lines if child and amount for code in (parent, child)}
    export.table = without_totals(export.table, keys, set(filter(TOTAL.fullmatch, codes)), export.findings)


def _number_bills(export: Export) -> bool:
    """A filled cell of the bill's own starts a new one. Returns True if instead every row repeats those cells."""
    filled_down = not has_continuation_rows(export)
    names = [name for name in export.headers if name not in OF_THE_LINE and name not in OF_THE_BY_PRODUCT]
    heads = list(zip(*(export.labels(name) for name in names if not name.startswith("valid")), strict=True))
    ids, first_rows, first = export.labels("bill"), [], 0
    for k, start in enumerate(_starts(export)):
        repeated = ids[k] == ids[first] if ids[k] else filled_down and heads[k] == heads[first]
        first = k if start and not repeated else first
        first_rows.append(export.table.rows[first])
    export.table = replace(export.table, columns={**export.table.columns, _FIRST_ROW: first_rows})
    return filled_down and "bill" not in export


def _fill_down(export: Export) -> set[str]:
    """Gives every row its bill's own cells, and returns their headers."""
    table, first_rows = export.table, export.table.columns[_FIRST_ROW]
    position = {row: k for k, row in enumerate(table.rows)}
    below = [k for k, row in enumerate(table.rows) if row != first_rows[k]]
    of_lines = {header for name, header in export.headers.items() if name in OF_THE_LINE or name in OF_THE_BY_PRODUCT}
    sub_tables = {sub_table(header) for header in of_lines} - {""}
    columns: dict[str, Any] = dict(table.columns)
    own = set()
    for header, cells in table.columns.items():
        same = all(is_blank(cells[k]) or cells[k] == cells[position[first_rows[k]]] for k in below)
        if same and header not in of_lines and sub_table(header) not in sub_tables:
            own.add(header)
            columns[header] = [cells[position[row]] for row in first_rows]
    export.table = replace(table, columns=columns)
    active = export.words("active")
    if export.headers.get("active") in own and set(active) & YES and not set(active) & NO:
        export.set_cells("active", [word or "false" for word in active])  # as Odoo writes False in a CSV file
    return own


def _choose_rows(export: Export, own_columns: set[str]) -> dict[str, set[int]]:
    """A filter on a bill's column drops the bill. Any other drops only a row's line or by-product: those by row."""
    rejected: dict[str, set[int]] = {"child": set(), "by_product": set()}
    for row_filter in export.selection.filters:
        if row_filter.header in own_columns:
            export.table = export.selection.chosen_rows(export.table, [row_filter])
            continue
        of_by_products = sub_table(row_filter.header) == (sub_table(export.headers.get("by_product", "")) or None)
        rows = [export.table.rows[k] for k in row_filter.rejects(export.table)]
        rejected["by_product" if of_by_products else "child"].update(rows)
        export.table.account.leave_out(rows, row_filter.reason)
    return rejected


def _check_types(export: Export, own_columns: set[str]) -> None:
    """In a language that is not known here, it cannot be told which of the types is the kit."""
    header, kinds = export.headers.get("type"), set(export.words("type")) - {""}
    if header and header not in export.selection.answered:
        strange = {kind for kind in kinds - KITS if not re.match(_MADE, kind)}
        if (strange and len(kinds) > 1 and not kinds & KITS) or (kinds & KITS and header not in own_columns):
            ask(export.table, header, Risk.KIND, 'write "Kit" on the first row of each kit', export.findings)


def _collect(export: Export, rejected: dict[str, set[int]]) -> list[Bill]:
    bills: dict[int, Bill] = {}
    first_rows, heads, kinds = export.table.columns[_FIRST_ROW], bill_heads(export), export.words("type")
    variants, output_variants = export.texts("variants"), export.texts("by_product_variants")
    lines = _with_further_variants(components(export), variants)
    outputs = _with_further_variants(by_products(export), output_variants)
    quantities = export.cells("yield")
    for k, row in enumerate(export.table.rows):
        if first_rows[k] not in bills:
            bills[first_rows[k]] = replace(heads[k], kit=heads[k].kit or kinds[k] in KITS)
            if not heads[k].product and not heads[k].name:
                export.require("parent", k)
        bill = bills[first_rows[k]]
        if (line := lines[k]) and row not in rejected["child"]:
            bill.lines.append(line)
        elif line is None and spelled(quantities[k]).strip("0.,"):
            export.require("child", k)
        if (output := outputs[k]) and row not in rejected["by_product"]:
            bill.by_products.append(output)
        if not (line or output or variants[k] or output_variants[k]):
            export.note_left_out([row], "rows with no component", warn=False)
    return list(bills.values())


def _with_further_variants(lines: list[Line | None], variants: list[str]) -> list[Line | None]:
    """A line's second attribute value has a row of its own."""
    last = None
    for line, values in zip(lines, variants, strict=True):
        if line is None and last:
            last.variants += attribute_values(values)
        last = line or last
    return lines


def _count_repeats_once(export: Export, bills: list[Bill], filled_down: bool) -> None:
    """A bill that was imported twice holds its whole set of lines twice, in any order."""
    repeats, joined = [], []
    for bill in bills:
        keys = [(line.item, line.quantity, line.unit, tuple(line.variants)) for line in bill.lines]
        size = _block_size(keys)
        repeats += [line.row for line in bill.lines[size:]]
        bill.lines = bill.lines[:size]
        items = [(line.item, tuple(line.variants)) for line in bill.lines]
        if filled_down and len(set(items)) < len(items):
            export.fault(
                bill.rows,
                f"{quote(bill.product)} stands on every row, so these may be one bill or several; add the column "
                f"{quote(export.layout.header_for('bill') or 'bill')}, or blank the product on a bill's further rows",
            )
        elif filled_down and len(items) > 1:
            joined.append(bill)
    export.note_left_out(repeats, "repeated sets of lines")
    if joined:
        export.warn(f"rows that repeat their product, as from row {joined[0].row} on, are taken as one bill")


def _block_size(keys: list[Any]) -> int:
    """The fewest lines of which the rest are copies. One line twice is two lines, which are added."""
    if len(set(keys)) > 1:
        for size in (n for n in range(2, len(keys)) if len(keys) % n == 0):
            if all(sorted(keys[k : k + size]) == sorted(keys[:size]) for k in range(size, len(keys), size)):
                return size
    return len(keys)


CONTINUED = Layout(
    "bills that go on over the rows below their product",
    USUAL_HEADERS | {"operation": ""},
    read_continued,
    first_bill_wins=True,
)
