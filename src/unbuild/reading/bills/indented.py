"""Indented lists, in which a row's parent follows from its level or its position."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.schema import TABLES, fold, spellings
from unbuild.reading.headers import spelled, without_totals
from unbuild.reading.options import Options

from .links import EXTRA_COLUMNS, Links, codes_in, current, numbers_in

LEVEL = ("explosionlevel", "level", "bomlevel", "lvl")
POSITION = ("itemno", "position", "pos", "item")
_CODES = [header for header, column in spellings(TABLES["bom"]).items() if column == "child"]
_VALIDITY = ("status", "active", "valid_from", "valid_to")
_HEADERS = {
    "child": ["child", "componentnumber", "partnumber", *_CODES, "item"],
    "yield": ["yield", "compqtycun", "compqty", "qtyper", "qty", "quantity", "componentquantity", "compqtybun"],
    "name": ["name", "objectdescription", "description"],
    "unit": ["unit", "componentunit", "uom"],
    "recovery": ["recovery"],
    **{column: [fold(name) for name in (column, *EXTRA_COLUMNS[column].split(","))] for column in _VALIDITY},
}


def from_indented(table: Table, titles: dict[str, str], options: Options, findings: Findings) -> Links:
    key = next(header for header in (*LEVEL, *POSITION) if header in titles)
    chosen = {"place": key}
    for column, headers in _HEADERS.items():
        if header := next((header for header in headers if header in titles and header != key), None):
            chosen[column] = header
        elif column in ("child", "yield"):
            raise InputError(
                f"{table.source}: column {column} is missing from this indented list; "
                f"name it with --map {column}=HEADER"
            )
    if chosen["yield"] == "yield" and (other := next((h for h in _HEADERS["yield"][1:] if h in titles), None)):
        raise InputError(
            f"{table.source}: columns {quote(titles[other])} and {quote(titles['yield'])} both mean yield; choose with "
            "--map yield=HEADER (and --map recovery=HEADER for the share that is usable)"
        )
    unused = [quote(title) for title in table.columns if fold(title) not in (*chosen.values(), "itemnumber")]
    findings.warn(f"{table.source}: read as an indented list" + (f"; not used: {listing(unused, 8)}" if unused else ""))
    table = replace(table, columns={column: table.columns[titles[header]] for column, header in chosen.items()})
    placed = {
        spelled(c)
        for c, place in zip(table.columns["child"], table.columns["place"], strict=True)
        if not is_blank(place)
    }
    table = without_totals(
        table, ["place", "child"], {str(c).strip() for c in table.columns["child"] if spelled(c) in placed}, findings
    )
    above, tops = _by_level(table, options) if key in LEVEL else (_by_position(table), set())
    table, above, tops = _current_branches(table, above, tops, options, findings)
    codes = codes_in(table, "child", findings)
    columns = {name: cells for name, cells in table.columns.items() if name != "place"}
    columns["yield"] = [1 if k in tops and is_blank(cell) else cell for k, cell in enumerate(columns["yield"])]
    yields = _per_parent(
        table, numbers_in(replace(table, columns=columns), "yield", findings), above, options, findings
    )
    product = options.product or table.source.split(",")[0].rsplit(".", 1)[0]
    if not options.product and any(row < 0 and k not in tops for k, row in enumerate(above)):
        if product in codes:
            raise InputError(f"{table.source}: the list has no row for the product; name it with --product")
        findings.warn(
            f"{table.source}: the list has no row for the product, so it is called {quote(product)}; --product names it"
        )
    columns |= {"parent": [codes[row] if row >= 0 else product for row in above], "child": codes, "yield": yields}
    names = {codes[k]: columns["name"][k] for k in tops if "name" in columns}
    links = replace(table, columns=columns).select(_first_printings(table, above, codes, yields, tops, findings))
    return Links(links, names, exported=True)


def _current_branches(
    table: Table, above: list[int], tops: set[int], options: Options, findings: Findings
) -> tuple[Table, list[int], set[int]]:
    """Without the rows that do not apply, and all that stands under them."""
    applies = set(current(table, options, findings).rows)
    place = {-1: -1}
    for k, row in enumerate(above):
        if table.rows[k] in applies and row in place:
            place[k] = len(place) - 1
    kept = list(place)[1:]
    table = replace(table, columns={name: cells for name, cells in table.columns.items() if name not in _VALIDITY})
    return table.select(kept), [place[above[k]] for k in kept], {place[k] for k in tops if k in place}


def _by_level(table: Table, options: Options) -> tuple[list[int], set[int]]:
    """The row of each row's parent (-1 for the unlisted product), and the rows that are products."""
    levels = []
    for k, cell in enumerate(table.columns["place"]):
        # A spreadsheet turns ".1" into 0.1.
        if not (found := re.fullmatch(r"(?:0(?=[.,]))?([.,*\s]*)(\d{1,3})", spelled(cell))):
            raise InputError(f"{table.place(k, 'level')}: {quote(cell)} is not a level such as 2 or ..2")
        levels.append(int(found[2]))
    above, path = [], {}
    for k, level in enumerate(levels):
        if level > 1 and (not k or level > levels[k - 1] + 1):
            raise InputError(
                f"{table.place(k)}: level {level} has no level {level - 1} above it; export the whole list, in order"
            )
        path[level] = k
        above.append(path.get(level - 1, -1))
    # Sorted level by level, every deeper row would hang from the last row of the level above.
    crowded = [level for level in set(levels) if levels.count(level) > 1 and level + 1 in levels]
    if crowded and all(a <= b for a, b in pairwise(levels)) and not options.quantities:
        raise InputError(
            f"{table.source}: the rows are in order of level, as in SAP's CS11, "
            "which does not tell the parents; export "
            "the multi-level list (CS12), or, if each row does stand under its parent, "
            "confirm with --quantities per-parent"
        )
    return above, {k for k, level in enumerate(levels) if level == 0}


def _by_position(table: Table) -> list[int]:
    row_of: dict[str, int] = {}
    above = []
    for k, cell in enumerate(table.columns["place"]):
        position = spelled(cell).rstrip(".")
        parent = position.rpartition(".")[0]
        if not re.fullmatch(r"\d+(\.\d+)*", position):
            raise InputError(
                f"{table.place(k)}: {quote(cell or '')} is not a position such as 1.2; "
                "if this table has a column of parents, name it with --map parent=HEADER"
            )
        if position in row_of or (parent and parent not in row_of):
            problem = "stands twice" if position in row_of else f"has no position {parent} above it"
            raise InputError(
                f"{table.place(k)}: position {position} {problem}; export positions as text, so that 1.10 is not 1.1"
            )
        row_of[position] = k
        above.append(row_of.get(parent, -1))
    return above


def _per_parent(
    table: Table, quantities: list[float], above: list[int], options: Options, findings: Findings
) -> list[float]:
    nested = [
        (n, quantities[row])
        for n, row in zip(quantities, above, strict=True)
        if row >= 0 and quantities[row] not in (0, 1)
    ]
    if options.quantities == "cumulative":
        return [n / (quantities[row] or 1) if row >= 0 else n for n, row in zip(quantities, above, strict=True)]
    if not options.quantities and nested and all(n % parent == 0 for n, parent in nested):
        findings.warn(
            f"{table.source}: quantities are taken per parent, though each is a multiple of its parent's; "
            "if they are totals for the product, use --quantities cumulative"
        )
    return quantities


def _first_printings(
    table: Table, above: list[int], codes: list[str], yields: list[float], tops: set[int], findings: Findings
) -> list[int]:
    """A shared subassembly is printed under each of its parents, but its lines count once."""
    lines: dict[int, list[int]] = {}
    for k, row in enumerate(above):
        if k not in tops:
            lines.setdefault(row, []).append(k)
    first: dict[Any, int] = {}
    for row, own in lines.items():
        original = first.setdefault(codes[row] if row >= 0 else None, row)
        one, other = (sorted((codes[k], yields[k]) for k in rows) for rows in (own, lines[original]))
        if len(one) != len(other) or not all(
            a[0] == b[0] and math.isclose(a[1], b[1], rel_tol=1e-6) for a, b in zip(one, other, strict=True)
        ):
            findings.fault(
                f"{table.source} rows {table.rows[original]} and {table.rows[row]}: "
                f"{quote(codes[row])} has different contents "
                "in the two places; make them agree or, if quantities are totals for the product, "
                "use --quantities cumulative"
            )
    return sorted(k for row in first.values() for k in lines[row])
