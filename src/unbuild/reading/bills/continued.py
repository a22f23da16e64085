"""Bills as ERPs export them: the head stands on the bill's first row only, and the lines go on over the rows below.

    Product  Quantity  BoM Lines/Component  BoM Lines/Quantity
    PUMP     1         MOTOR                1
                       SEAL                 4
    MOTOR    1         ROTOR                1

Here the first two columns are the head. The lines are a sub-table of the bill, and the by-products can be another one
beside it. Someone may also have filled the head down, so that every row repeats it.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from unbuild.model.errors import quote
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import TOTAL, is_blank
from unbuild.reading.header_row import without_totals
from unbuild.reading.screening import NO, YES, Risk, ask_about_column

from .bill import Bill, Line
from .export import Export, Layout
from .fields import BY_PRODUCT_FIELDS, LINE_FIELDS, USUAL_HEADERS
from .heads import read_heads
from .lines import KIT_TYPES, read_by_products, read_components, split_attribute_values
from .unknown_columns import screen_unknown_columns
from .validity import find_rows_not_current

_FIELDS_THAT_START_A_BILL = ("bill", "parent", "parent_name", "variant", "reference", "sequence")
"""A row has a head if any of these is filled."""

_SUB_TABLE_FIELDS = LINE_FIELDS.keys() | BY_PRODUCT_FIELDS.keys()
"""The fields that are never part of the head."""

_ORDINARY_BILL_TYPE = re.compile("normal|manufactur|subcontract|production|standard|fabri|dieses produkt")
"""Matches the start of the types of a bill that is no kit, in the languages that are known here."""

_SUB_TABLE_HEADERS = (
    re.compile(r"([^/]+)/.+"),  # BoM Lines/Quantity
    re.compile(r".+ \(([^()]+)\)"),  # Qty (Items)
    re.compile(r"(\w+)\.\w+"),  # items.qty
)
"""The ways in which a header names its sub-table."""

_FIRST_ROW = "(first row)"
"""The header of a column that is added here. It holds the number of the row on which each row's bill starts."""


class _RejectedRows(NamedTuple):
    """The numbers of the rows whose component, or whose by-product, the user's filters leave out."""

    components: set[int]
    by_products: set[int]


def sub_table_of(header: str) -> str:
    """Return "bom lines" for "BoM Lines/Quantity" and "items" for "Qty (Items)". A column of the head gives a blank."""
    for pattern in _SUB_TABLE_HEADERS:
        if match := pattern.fullmatch(header):
            return match.group(1).casefold()
    return ""


def has_continuation_rows(export: Export) -> bool:
    """Tell whether some row has a component but no head."""
    rows = zip(_have_heads(export), export.cells("child"), strict=True)
    return any(not has_head and not is_blank(child) for has_head, child in rows)


def read_continued(export: Export) -> list[Bill]:
    """Read the bills of a table whose lines go on over the rows below their product."""
    _leave_out_group_headings(export)
    _leave_out_totals(export)

    is_filled_down = not has_continuation_rows(export)
    _add_first_rows(export, is_filled_down)
    head_headers = _fill_heads_down(export)
    _spell_out_inactive(export, head_headers)

    rejected = _apply_filters(export, head_headers)
    not_current = find_rows_not_current(export)
    export.leave_out(not_current.indices, not_current.reason)
    _ask_about_types(export, head_headers)
    export.table.account.unused += screen_unknown_columns(export, export.labels("parent"))

    bills = _collect_bills(export, rejected)
    export.findings.raise_faults()
    repeated_rows = _drop_repeated_lines(bills)
    export.note_left_out(repeated_rows, "repeated sets of lines")
    if is_filled_down and "bill" not in export:
        _check_joined_rows(export, bills)
    return bills


def _have_heads(export: Export) -> list[bool]:
    """Tell for each row whether it has a head."""
    have_heads = [False] * export.size
    for field in _FIELDS_THAT_START_A_BILL:
        if field not in export:
            continue
        for index, cell in enumerate(export.cells(field)):
            if not is_blank(cell):
                have_heads[index] = True
    return have_heads


def _leave_out_group_headings(export: Export) -> None:
    """Leave out the rows such as "Kit (3)" that a grouped list has above each group, with a sum for a quantity."""
    first_column = next(iter(export.table.columns.values()))
    children = export.cells("child")
    headings = []
    for index, cell in enumerate(first_column):
        if is_blank(children[index]) and re.search(r" \(\d+\)\s*$", str(cell)):
            headings.append(index)
    export.leave_out(headings, "headings of groups", warn=False)


def _leave_out_totals(export: Export) -> None:
    """Leave out the rows of totals. "Total" is an item if it stands in a row with a component and a quantity."""
    parents = export.labels("parent")
    children = export.labels("child")
    quantities = export.labels("yield")
    codes: set[str] = set()
    for parent, child, quantity in zip(parents, children, quantities, strict=True):
        if child and quantity:
            codes.update((parent, child))

    like_totals = {code for code in codes if TOTAL.fullmatch(code)}
    keys = [export.headers["parent"], export.headers["child"]]
    export.table = without_totals(export.table, keys, like_totals, export.findings)


def _add_first_rows(export: Export, is_filled_down: bool) -> None:
    """Add the column that tells on which row each row's bill starts.

    A row with a head starts a new bill, unless it repeats the id of the current one. In a table that is filled down, a
    row without an id must also differ from the current head.
    """
    head_columns = []
    for field in export.headers:
        # The lines of one bill may differ in their dates.
        if field not in _SUB_TABLE_FIELDS and field not in ("valid_from", "valid_to"):
            head_columns.append(export.labels(field))
    heads = list(zip(*head_columns, strict=True))
    ids = export.labels("bill")

    first_rows = []
    start = 0  # the index of the current bill's first row
    for index, has_head in enumerate(_have_heads(export)):
        repeats_head = is_filled_down and heads[index] == heads[start]
        if ids[index]:
            repeats_head = ids[index] == ids[start]
        if has_head and not repeats_head:
            start = index
        first_rows.append(export.table.rows[start])

    columns = export.table.columns | {_FIRST_ROW: first_rows}
    export.table = replace(export.table, columns=columns)


def _fill_heads_down(export: Export) -> set[str]:
    """Copy each bill's head into all of its rows, and return the headers of the columns that make up the head.

    Those are the columns outside the sub-tables in which a bill's further rows are blank or repeat its first row.
    """
    table = export.table
    line_headers = {header for field, header in export.headers.items() if field in _SUB_TABLE_FIELDS}
    sub_tables = {sub_table_of(header) for header in line_headers} - {""}
    index_of = {row: index for index, row in enumerate(table.rows)}
    starts = [index_of[row] for row in table.columns[_FIRST_ROW]]
    further = [index for index, start in enumerate(starts) if index != start]

    head_columns = {}
    for header, cells in table.columns.items():
        if header in line_headers or sub_table_of(header) in sub_tables:
            continue
        if all(is_blank(cells[index]) or cells[index] == cells[starts[index]] for index in further):
            head_columns[header] = [cells[start] for start in starts]

    export.table = replace(table, columns=table.columns | head_columns)
    return set(head_columns)


def _spell_out_inactive(export: Export, head_headers: set[str]) -> None:
    """Write "false" in the blanks of a head's column "Active" that says only yes, as Odoo's CSV files do."""
    words = export.words("active")
    says_only_yes = not YES.isdisjoint(words) and NO.isdisjoint(words)
    if says_only_yes and export.headers["active"] in head_headers:
        export.set_cells("active", [word or "false" for word in words])


def _apply_filters(export: Export, head_headers: set[str]) -> _RejectedRows:
    """Leave out the bills that a filter on the head rejects, and return the rows that the other filters reject.

    Those rows must stay in the table, as a row with a rejected component may hold a head or a by-product too.
    """
    rejected = _RejectedRows(components=set(), by_products=set())
    by_product_table = sub_table_of(export.headers.get("by_product", ""))
    for row_filter in export.selection.filters:
        if row_filter.header in head_headers:
            export.table = export.selection.chosen_rows(export.table, [row_filter])
            continue

        rows = [export.table.rows[index] for index in row_filter.rejects(export.table)]
        export.table.account.leave_out(rows, row_filter.reason)
        if by_product_table and sub_table_of(row_filter.header) == by_product_table:
            rejected.by_products.update(rows)
        else:
            rejected.components.update(rows)
    return rejected


def _ask_about_types(export: Export, head_headers: set[str]) -> None:
    """Ask about the column of types if it does not show for certain which bills are kits."""
    types = set(export.words("type")) - {""}
    header = export.headers.get("type")
    if not header or header in export.selection.answered:
        return

    if types & KIT_TYPES:
        # The type varies within a bill, so it may be about the lines.
        is_unclear = header not in head_headers
    else:
        # In a language that is not known here, any of several types could be the kit.
        is_unclear = len(types) > 1 and not all(_ORDINARY_BILL_TYPE.match(word) for word in types)
    if is_unclear:
        ask_about_column(export.table, header, Risk.KIND, 'write "Kit" on the first row of each kit', export.findings)


def _collect_bills(export: Export, rejected: _RejectedRows) -> list[Bill]:
    """Gather each row's component and by-product into its bill."""
    first_rows = export.table.columns[_FIRST_ROW]
    heads = read_heads(export)
    types = export.words("type")
    component_variants = export.texts("variants")
    by_product_variants = export.texts("by_product_variants")
    components = read_components(export)
    by_products = read_by_products(export)
    _add_further_variants(components, component_variants)
    _add_further_variants(by_products, by_product_variants)
    quantities = export.cells("yield")

    bills: dict[int, Bill] = {}
    for index, row in enumerate(export.table.rows):
        first_row = first_rows[index]
        if first_row not in bills:
            head = heads[index]
            head.is_kit = head.is_kit or types[index] in KIT_TYPES
            if not head.product and not head.name:
                export.require("parent", index)
            bills[first_row] = head
        bill = bills[first_row]

        component = components[index]
        if component is None:
            # A bill without lines is exported with a quantity of 0. Any other quantity needs its component.
            if spelled(quantities[index]).strip("0.,"):
                export.require("child", index)
        elif row not in rejected.components:
            bill.lines.append(component)

        by_product = by_products[index]
        if by_product and row not in rejected.by_products:
            bill.by_products.append(by_product)

        if not (component or by_product or component_variants[index] or by_product_variants[index]):
            export.note_left_out([row], "rows with no component", warn=False)
    return list(bills.values())


def _add_further_variants(lines: list[Line | None], variants: list[str]) -> None:
    """Give each line the attribute values on the rows below it, as each value after the first has a row to itself."""
    last_line = None
    for line, values in zip(lines, variants, strict=True):
        if line:
            last_line = line
        elif last_line:
            last_line.variants += split_attribute_values(values)


def _drop_repeated_lines(bills: list[Bill]) -> list[int]:
    """Cut each bill down to one copy of its lines, and return the rows of the other copies.

    A bill that was imported twice holds its whole set of lines twice, in any order.
    """
    repeated_rows = []
    for bill in bills:
        size = _size_of_one_copy(bill.lines)
        repeated_rows += [line.row for line in bill.lines[size:]]
        bill.lines = bill.lines[:size]
    return repeated_rows


def _size_of_one_copy(lines: list[Line]) -> int:
    """Return the fewest lines of which the rest are copies: 2 for A, B, B, A, but 3 for A, B, B.

    A single line that is listed several times is no copy. Its quantities are added.
    """
    keys = [(line.item, line.quantity, line.unit, tuple(line.variants)) for line in lines]
    count = len(keys)
    if len(set(keys)) <= 1:
        return count

    for size in range(2, count):
        if count % size != 0:
            continue
        first_copy = sorted(keys[:size])
        further_starts = range(size, count, size)
        if all(sorted(keys[start : start + size]) == first_copy for start in further_starts):
            return size
    return count


def _check_joined_rows(export: Export, bills: list[Bill]) -> None:
    """Warn that rows with the same head were taken as one bill, in a table that has no ids to show it.

    They could as well be several bills of one line each. If a component stands twice, that is too likely to go on.
    """
    joined = []
    for bill in bills:
        components = {(line.item, tuple(line.variants)) for line in bill.lines}
        if len(components) < len(bill.lines):
            export.fault(
                "one-bill-or-several",
                f"{quote(bill.product)} stands on every row, so these may be one bill or several; add the column "
                f"{quote(export.layout.header_for('bill'))}, or blank the product on a bill's further rows",
                rows=bill.rows,
            )
        elif len(bill.lines) > 1:
            joined.append(bill)

    if joined:
        row = joined[0].row
        message = f"rows that repeat their product, as from row {row} on, are taken as one bill"
        export.warn("rows-joined-into-one-bill", message, rows=[row])


CONTINUED = Layout(
    name="bills that go on over the rows below their product",
    headers=USUAL_HEADERS | {"operation": ""},
    read=read_continued,
    first_bill_wins=True,
)
"""The layout of an export from an unknown system, or of one whose headers were renamed."""
