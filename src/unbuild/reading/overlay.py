"""Lays the planner's own workbook, the overlay, over an ERP's exports by item code.

What the exports know stays theirs: which items and links there are, and their names, units, stock and quantities.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import code_of, convert, read_values, text
from unbuild.model.parsing.table import Table, name_columns
from unbuild.model.parsing.wide import to_rows
from unbuild.model.schema import BILLS, COLUMNS, FLOWS, TABLES, Shape

from .item_list import item_header, item_texts, with_item_column
from .lead_times import TABLES_WITH_LEAD_TIMES, has_durations, with_durations
from .table_columns import cells_or_blanks, with_column, without_columns

_COLUMNS_OF_THE_EXPORT = ("item", "name", "unit", "stock")
"""The columns of the items table that an overlay never changes, if the export has them."""
_OVERLAY_BOM = Shape((), TABLES["bom"].columns)
"""An overlay's bom requires no column, as a blank parent or child stands for all."""


class _Link(NamedTuple):
    """The link that a recovery rate is for. A blank parent or child stands for all."""

    parent: str
    child: str


def apply_overlay(tables: dict[str, Table], overlay: dict[str, Table], kits: set[str], findings: Findings) -> None:
    """Change the exported `tables` by those of the overlay. The overlay needs no rows for the `kits`."""
    overlay = {name: _read_cells(name, table, findings) for name, table in overlay.items() if table.rows}
    findings.raise_faults()

    exported_codes = set(item_texts(tables["items"], "item"))
    vanished_codes: list[str] = []
    for name, table in overlay.items():
        table = _without_vanished_items(table, exported_codes, vanished_codes)
        if name == "items":
            tables[name] = _merge_items(tables[name], table, kits, findings)
        elif name == "bom" and name in tables:
            bom = _with_recovery(tables[name], table, findings)
            tables[name] = _append_rows(name, bom, _rows_of_named_operations(table), findings)
        elif name not in tables or not tables[name].rows:
            tables[name] = table
        elif name in BILLS:
            tables[name] = _append_rows(name, tables[name], _rows_of_named_operations(table), findings)
        else:
            tables[name] = _append_rows(name, tables[name], table, findings)

    if vanished_codes:
        codes = listing((quote(code) for code in dict.fromkeys(vanished_codes)), 20)
        message = f"items of the overlay that are no longer in the exports are left out: {codes}"
        findings.warn(Finding("overlay-items-vanished", message))


def _with_format_columns(name: str, table: Table, shape: Shape, findings: Findings) -> Table:
    """Give the columns their names in the format. A column for each period becomes a row for each."""
    if name in FLOWS:
        table = to_rows(table, set(), findings)
    return name_columns(table, shape, findings)


def _read_cells(name: str, table: Table, findings: Findings) -> Table:
    """Read the cells of an overlay's table now, since its numbers may be written in another way than the exports'."""
    shape = _OVERLAY_BOM if name == "bom" else TABLES[name]
    if name in TABLES_WITH_LEAD_TIMES:
        table = with_durations(table, findings)
    table = _with_format_columns(name, table, shape, findings)
    if not set(shape.required) <= set(table.columns):
        return table

    signed = []
    if name in FLOWS:
        signed.append("quantity")  # A negative line is a credit.
    columns = dict(table.columns)
    if has_durations(table):  # These are read once the periods are known.
        table = without_columns(table, ["lead_time"])
    for column, values in read_values(table, shape.required, findings, signed=signed).items():
        columns[column] = [_as_cell(value) for value in values.tolist()]
    return replace(table, columns=columns)


def _as_cell(value: str | float) -> str | float | None:
    """Turn a value that has been read back into a cell, in which None is the only kind of blank."""
    if value == "" or (isinstance(value, float) and math.isnan(value)):
        return None
    return value


def _without_vanished_items(table: Table, exported_codes: set[str], vanished_codes: list[str]) -> Table:
    """Leave out the rows that name an item which is no longer exported, and add its code to `vanished_codes`."""
    positions = []
    for column, cells in table.columns.items():
        if COLUMNS[column].kind != "item":
            continue
        for position, code in enumerate(cells):
            if code and code not in exported_codes and code_of(code) not in exported_codes:
                vanished_codes.append(code)
                positions.append(position)
    return table.without(positions, "items that are no longer in the exports")


def _merge_items(items: Table, overlay: Table, kits: set[str], findings: Findings) -> Table:
    """Return the exported items with each filled cell of the overlay's items written over theirs."""
    codes = item_texts(items, "item")
    overlay_positions = _positions_by_code(overlay, set(codes), findings)
    new_codes = [quote(code) for code in codes if code not in overlay_positions and code not in kits]
    if new_codes:
        message = f"new in the exports, and without a row here: {listing(new_codes, 20)}"
        findings.warn(Finding("items-new-to-overlay", message, at=Place(overlay.source)))

    for column, overlay_cells in overlay.columns.items():
        header = item_header(items, column)
        if header and column in _COLUMNS_OF_THE_EXPORT:
            continue
        cells = list(cells_or_blanks(items, header))
        for position, code in enumerate(codes):
            if code not in overlay_positions:
                continue
            overlay_cell = overlay_cells[overlay_positions[code]]
            if overlay_cell is not None:
                cells[position] = overlay_cell
        items = with_item_column(items, column, cells)
    return items


def _positions_by_code(overlay: Table, exported_codes: set[str], findings: Findings) -> dict[str, int]:
    """Return the position of each item's row in the overlay, which may write it as Odoo does: "[code] name"."""
    positions = {}
    for position, label in enumerate(overlay.columns["item"]):
        code = label if label in exported_codes else code_of(label)
        if code in positions:
            message = f"repeats item {quote(label)}; keep one of them"
            findings.fault(Finding("overlay-repeats-item", message, at=overlay.place(position)))
        else:
            positions[code] = position
    return positions


def _texts(table: Table, column: str) -> Sequence[str]:
    """Return a column as texts. A missing column is blank, and so is a bad cell, which is reported elsewhere."""
    if column not in table.columns:
        return [""] * len(table.rows)
    return convert(table, column, text, "", Findings())


def _with_recovery(bom: Table, overlay: Table, findings: Findings) -> Table:
    """Return the exported bom with the overlay's recovery rates.

    A rate for one link counts before one for a child, that before one for a parent, and that before one for all.
    """
    if "recovery" not in overlay.columns:
        return bom
    rates = overlay.columns["recovery"]
    rate_positions = _positions_of_rates(overlay, findings)

    cells = list(cells_or_blanks(bom, "recovery"))
    matched = set()
    links = zip(_texts(bom, "parent"), _texts(bom, "child"), strict=True)
    for position, (parent, child) in enumerate(links):
        by_precedence = (_Link(parent, child), _Link("", child), _Link(parent, ""), _Link("", ""))
        matches = [rate_positions[link] for link in by_precedence if link in rate_positions]
        if matches:
            cells[position] = rates[matches[0]]
            matched.update(matches)

    unmatched = sorted(set(rate_positions.values()) - matched)
    if unmatched:
        rows = tuple(overlay.rows[position] for position in unmatched)
        message = f"no teardown of the exports has the link of row {listing(rows)}"
        place = Place(overlay.source, rows)
        findings.warn(Finding("overlay-link-not-exported", message, at=Place(overlay.source), about=place))
    bom.account.added.append("recovery")
    return with_column(bom, "recovery", cells)


def _positions_of_rates(overlay: Table, findings: Findings) -> dict[_Link, int]:
    """Return the position of the overlay's row that gives each link its recovery. Named operations are left aside."""
    parents = _texts(overlay, "parent")
    children = _texts(overlay, "child")
    operations = _texts(overlay, "operation")
    rates = overlay.columns["recovery"]

    positions: dict[_Link, int] = {}
    for position, rate in enumerate(rates):
        if operations[position] or rate is None:
            continue
        link = _Link(code_of(parents[position]), code_of(children[position]))
        first = positions.setdefault(link, position)
        if rates[first] != rate:
            message = f"row {overlay.rows[first]} has another recovery for this link; keep one"
            both_rows = Place(overlay.source, (overlay.rows[first], overlay.rows[position]))
            findings.fault(Finding("overlay-rates-differ", message, at=overlay.place(position), about=both_rows))
    return positions


def _rows_of_named_operations(table: Table) -> Table:
    """Keep the rows of the planner's own operations, such as a quick cut. Others may be a stale copy of the exports."""
    positions = [position for position, name in enumerate(_texts(table, "operation")) if name]
    return table.select(positions)


def _append_rows(name: str, exported: Table, overlay: Table, findings: Findings) -> Table:
    """Return an exported table with the overlay's rows below its own. Each row remembers the file that it came from."""
    if not overlay.rows:
        return exported
    if name == "periods":
        message = "the periods are stated twice; keep one"
        raise InputError(Finding("periods-stated-twice", message, at=Place(overlay.source)))

    exported = _with_format_columns(name, exported, TABLES[name], findings)
    if name in FLOWS:
        message = f"its rows are added to the {name} of {exported.source}"
        findings.warn(Finding("overlay-rows-added", message, at=Place(overlay.source)))

    columns: dict[str, Sequence[Any]] = {}
    for column in exported.columns | overlay.columns:
        columns[column] = [*cells_or_blanks(exported, column), *cells_or_blanks(overlay, column)]
    rows = [*exported.rows, *overlay.rows]
    origins = [exported.source] * len(exported.rows) + [overlay.source] * len(overlay.rows)
    return replace(exported, columns=columns, rows=rows, headers=None, origins=origins)
