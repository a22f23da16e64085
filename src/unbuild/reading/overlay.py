"""The planner's own workbook, laid over an ERP's exports by item code.

What the exports know stays theirs: which items and links there are, names, units, stock and quantities.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.cells import code_of, convert, read_values, text
from unbuild.model.parsing.table import Table, name_columns
from unbuild.model.parsing.wide import to_rows
from unbuild.model.schema import BILLS, COLUMNS, FLOWS, TABLES, Shape

from .item_list import item_header, item_texts, with_item_column
from .offers import DAYS

_OF_THE_EXPORT = ("item", "name", "unit", "stock")
_RECOVERY = Shape((), TABLES["bom"].columns)  # a blank parent or child stands for all


def laid_over(tables: dict[str, Table], own: dict[str, Table], kits: set[str], findings: Findings) -> None:
    own = {name: _typed(name, table, findings) for name, table in own.items() if table.rows}
    findings.raise_faults()
    known, vanished = set(item_texts(tables["items"], "item")), dict[str, None]()
    for name, table in own.items():
        table = _of_known_items(table, known, vanished)
        if name == "items":
            tables[name] = _items(tables[name], table, kits, findings)
        elif name == "bom" and name in tables:
            tables[name] = _joined(
                name, _with_recovery(tables[name], table, findings), _named_operations(table), findings
            )
        elif name not in tables or not tables[name].rows:
            tables[name] = table
        else:
            tables[name] = _joined(name, tables[name], _named_operations(table) if name in BILLS else table, findings)
    if vanished:
        findings.warn(
            f"items of the overlay that are no longer in the exports are left out: {listing(map(quote, vanished), 20)}"
        )


def _typed(name: str, table: Table, findings: Findings) -> Table:
    """With its cells read here, since its numbers may be written in another way than the exports'."""
    shape = _RECOVERY if name == "bom" else TABLES[name]
    table = name_columns(to_rows(table, set(), findings) if name in FLOWS else table, shape, findings)
    if not set(shape.required) <= set(table.columns):
        return table
    values = read_values(table, shape.required, findings, signed=["quantity"] * (name in FLOWS))
    cells = {
        column: [None if cell != cell or cell == "" else cell for cell in own.tolist()]
        for column, own in values.items()
    }
    return replace(table, columns={**table.columns, **cells})


def _of_known_items(table: Table, known: set[str], vanished: dict[str, None]) -> Table:
    gone = []
    for cells in (cells for column, cells in table.columns.items() if COLUMNS[column].kind == "item"):
        for k, code in enumerate(cells):
            if code and code not in known and code_of(code) not in known:
                vanished[code] = None
                gone.append(k)
    return table.without(gone, "items that are no longer in the exports")


def _items(items: Table, own: Table, kits: set[str], findings: Findings) -> Table:
    codes, rows = item_texts(items, "item"), dict[str, int]()
    for k, code in enumerate(own.columns["item"]):
        if rows.setdefault(code if code in codes else code_of(code), k) != k:
            findings.fault(f"{own.place(k)}: repeats item {quote(code)}; keep one of them")
    if new := [quote(code) for code in codes if code not in rows and code not in kits]:
        findings.warn(f"{own.source}: new in the exports, and without a row here: {listing(new, 20)}")
    for column, cells in own.columns.items():
        header = item_header(items, column)
        if header and column in _OF_THE_EXPORT:
            continue
        theirs = items.columns[header] if header else [None] * len(codes)
        mine = [cells[rows[code]] if code in rows else None for code in codes]
        items = with_item_column(items, column, [t if m is None else m for m, t in zip(mine, theirs, strict=True)])
    return items


def _texts(table: Table, column: str) -> Sequence[str]:
    return convert(table, column, text, "", Findings()) if column in table.columns else [""] * len(table.rows)


def _with_recovery(bom: Table, own: Table, findings: Findings) -> Table:
    """A row for one link counts before one for a child, and that before one for a parent."""
    if "recovery" not in own.columns:
        return bom
    rows: dict[tuple[str, ...], int] = {}
    for k, (parent, child, operation) in enumerate(
        zip(*(_texts(own, c) for c in ("parent", "child", "operation")), strict=True)
    ):
        key, rate = (code_of(parent), code_of(child)), own.columns["recovery"][k]
        if not operation and rate is not None and own.columns["recovery"][rows.setdefault(key, k)] != rate:
            findings.fault(f"{own.place(k)}: row {own.rows[rows[key]]} has another recovery for this link; keep one")
    cells, used = list(bom.columns.get("recovery", [None] * len(bom.rows))), set()
    for k, (parent, child) in enumerate(zip(_texts(bom, "parent"), _texts(bom, "child"), strict=True)):
        found = [rows[key] for key in ((parent, child), ("", child), (parent, ""), ("", "")) if key in rows]
        cells[k] = own.columns["recovery"][found[0]] if found else cells[k]
        used.update(found)
    if idle := sorted(set(rows.values()) - used):
        findings.warn(
            f"{own.source}: no teardown of the exports has the link of row {listing(own.rows[k] for k in idle)}"
        )
    bom.account.added.append("recovery")
    return replace(bom, columns={**bom.columns, "recovery": cells})


def _named_operations(table: Table) -> Table:
    """These are the planner's own, such as a quick cut. The other rows may be a stale copy of the exports."""
    return table.select([k for k, name in enumerate(_texts(table, "operation")) if name])


def _joined(name: str, theirs: Table, own: Table, findings: Findings) -> Table:
    if not own.rows:
        return theirs
    if name == "periods":
        raise InputError(f"{own.source}: the periods are stated twice; keep one")
    extra = {header: cells for header, cells in theirs.columns.items() if header == DAYS}
    rest = replace(theirs, columns={header: cells for header, cells in theirs.columns.items() if header not in extra})
    theirs = name_columns(to_rows(rest, set(), findings) if name in FLOWS else rest, TABLES[name], findings)
    if name in FLOWS:
        findings.warn(f"{own.source}: its rows are added to the {name} of {theirs.source}")
    parts = ({**theirs.columns, **extra}, own.columns)
    columns: dict[str, Sequence[Any]] = {
        column: [*parts[0].get(column, [None] * len(theirs.rows)), *parts[1].get(column, [None] * len(own.rows))]
        for column in {**parts[0], **parts[1]}
    }
    origins = [theirs.source] * len(theirs.rows) + [own.source] * len(own.rows)
    return replace(theirs, columns=columns, rows=[*theirs.rows, *own.rows], headers=None, origins=origins)
