"""What all layouts of a bill of materials share: dates and status, batches, kits and names."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.cells import BadCell, NumberReader, convert, text
from unbuild.model.parsing.dates import first_day, moment, order_shown
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.schema import COLUMNS, TABLES, Kind, spellings
from unbuild.model.structure import depths
from unbuild.reading.headers import spelled
from unbuild.reading.options import Options

EXTRA_COLUMNS = {
    "batch": "base quantity, base qty, parent quantity, parent qty, batch size, batch quantity",
    "status": "state, bom status",
    "active": "is active, current",
    "valid_from": "start, start date, effective from, effective date",
    "valid_to": "end, end date, valid until, effective to, expiry, expiry date, expires",
    "type": "bom type, phantom, kit",
    "name": "description, component name, child name, part name, component description",
}
_IN_USE = {
    "",
    "1",
    "true",
    "yes",
    "y",
    "x",
    "active",
    "current",
    "released",
    "approved",
    "valid",
    "submitted",
    "production",
}
_NOT_IN_USE = {
    "0",
    "false",
    "no",
    "n",
    "inactive",
    "draft",
    "expired",
    "obsolete",
    "cancelled",
    "canceled",
    "archived",
    "superseded",
}


@dataclass(frozen=True)
class Links:
    """A bom table, and the names it gave. It is not `sound` if it lacks a column, which is reported later."""

    table: Table
    names: dict[str, str] = field(default_factory=dict)
    exported: bool = False
    sound: bool = True
    kits: frozenset[str] = frozenset()

    @property
    def codes(self) -> list[str]:
        if not self.sound:
            return []
        pairs = zip(*(codes_in(self.table, column, Findings()) for column in ("parent", "child")), strict=True)
        return list(dict.fromkeys(code for pair in pairs for code in pair if code))


def codes_in(table: Table, column: str, findings: Findings) -> list[str]:
    return convert(table, column, text, "", findings)


def numbers_in(table: Table, column: str, findings: Findings, kind: Kind = "ratio") -> list[float]:
    number = NumberReader(table, [name for name in ("yield", "batch", "recovery") if name in table.columns])

    def read(cell: Any) -> float:
        if column == "yield" and is_blank(cell):
            raise BadCell("it is blank; fill it in or remove the row")
        if (value := number(cell, kind)) == 0 and column == "batch":
            raise BadCell("a bill must be for more than 0 parents")
        return 1.0 if math.isnan(value) else value

    return convert(table, column, read, 1.0, findings)


def current(table: Table, options: Options, findings: Findings) -> Table:
    """Without the rows whose status or dates say that they do not apply."""
    dates = [name for name in ("valid_from", "valid_to") if name in table.columns]
    shown = {order_shown(cell) for name in dates for cell in table.columns[name]} - {None}
    order = options.date_order or (shown.pop() if len(shown) == 1 else None)

    def day(cell: Any) -> dt.date | None:
        if is_blank(cell):
            return None
        if (at := moment(cell, order)) is None or at.scale != "day":
            raise BadCell(f"{quote(cell)} is not a date; write it as 2026-01-31")
        return first_day(at)

    def in_use(cell: Any) -> bool:
        if spelled(cell) not in _IN_USE | _NOT_IN_USE:
            raise BadCell(
                f"{quote(cell)} does not say whether the row applies; choose rows with --where, and --ignore the column"
            )
        return spelled(cell) in _IN_USE

    try:
        today = day(options.as_of) or dt.date.today()
    except BadCell as error:
        raise InputError(f"--as-of: {error}") from None
    tests = {
        "status": in_use,
        "active": in_use,
        "valid_from": lambda c: (day(c) or today) <= today,
        "valid_to": lambda c: (day(c) or today) >= today,
    }
    verdicts = [convert(table, name, test, True, findings) for name, test in tests.items() if name in table.columns]
    if not verdicts:
        return table
    applies = [all(row) for row in zip(*verdicts, strict=True)]
    if dropped := [number for number, keep in zip(table.rows, applies, strict=True) if not keep]:
        findings.warn(
            f"{table.source}: lines that are not current{f' on {today}' * bool(dates)} are not used: "
            f"row {listing(dropped)}"
        )
    table = replace(table, columns={name: cells for name, cells in table.columns.items() if name not in tests})
    return table.select([k for k, keep in enumerate(applies) if keep])


def finished(links: Links, findings: Findings) -> Links:
    """With yields for one parent, kits dissolved into their parents, and names set aside."""
    table, names = links.table, dict(links.names)
    columns = dict(table.columns)
    if "name" in columns:
        names |= {
            code: name
            for code, name in zip(codes_in(table, "child", Findings()), columns.pop("name"), strict=True)
            if not is_blank(name)
        }
    if "batch" in columns:
        columns["yield"] = [
            n / batch for n, batch in zip(*(numbers_in(table, c, findings) for c in ("yield", "batch")), strict=True)
        ]
        del columns["batch"]
    kits = _kits(table, columns.pop("type"), links.exported) if "type" in columns else set()
    table = replace(table, columns=columns)
    return replace(
        links, table=_without_kits(table, kits, findings) if kits else table, names=names, kits=frozenset(kits)
    )


def _kits(table: Table, kinds: Sequence[Any], of_bills: bool) -> set[str]:
    """A mark on all the lines of a subassembly's bill is about that bill. Any other is about the line's child."""
    parents, children = (codes_in(table, column, Findings()) for column in ("parent", "child"))
    marks = [spelled(kind) in ("kit", "phantom", "yes", "true", "x", "1") for kind in kinds]
    whole = set(parents) & set(children) - {parent for parent, mark in zip(parents, marks, strict=True) if not mark}
    if of_bills:
        return whole
    others = {
        child for parent, child, mark in zip(parents, children, marks, strict=True) if mark and parent not in whole
    }
    return whole | (others & set(parents))


def _without_kits(table: Table, kits: set[str], findings: Findings) -> Table:
    """A kit is never on hand: whatever gives it gives its contents."""
    table = replace(
        table, columns={meaning(t, spellings(TABLES["bom"])) or t: cells for t, cells in table.columns.items()}
    )
    parents, children = (codes_in(table, column, findings) for column in ("parent", "child"))
    index = {code: n for n, code in enumerate(dict.fromkeys(parents + children))}
    depth = depths(len(index), [index[p] for p in parents], [index[c] for c in children])
    if depth.min() < 0 or depth.max() > 100:
        return table  # reported with its rows later
    figures = {c: numbers_in(table, c, findings, COLUMNS[c].kind) for c in ("yield", "recovery") if c in table.columns}
    yields, recovery = figures["yield"], figures.get("recovery", [1.0] * len(parents))
    operations = table.columns.get("operation", [None] * len(parents))
    contents: dict[tuple[str, Any], dict[tuple[int, float], float]] = {}
    for k in sorted(range(len(parents)), key=lambda k: -depth[index[parents[k]]]):
        own = contents.setdefault((parents[k], None if parents[k] in kits else operations[k]), {})
        for (row, share), count in (contents[children[k], None] if children[k] in kits else {(k, 1.0): 1.0}).items():
            own[row, share * recovery[k]] = own.get((row, share * recovery[k]), 0) + count * yields[k]
    lines = sorted(
        (
            (row, owner, share, n)
            for owner, own in contents.items()
            if owner[0] not in kits
            for (row, share), n in own.items()
        ),
        key=lambda line: line[0],
    )
    flat = table.select([row for row, *_ in lines])
    columns: dict[str, Any] = dict(flat.columns) | {
        "parent": [line[1][0] for line in lines],
        "yield": [line[3] for line in lines],
    }
    columns |= {"recovery": [line[2] for line in lines]} if "recovery" in columns else {}
    columns |= {"operation": [line[1][1] for line in lines]} if "operation" in columns else {}
    findings.warn(f"{table.source}: kits are dissolved into their parents: {listing(map(quote, sorted(kits)))}")
    return replace(flat, columns=columns)
