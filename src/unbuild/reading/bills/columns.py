"""Which header of a bom holds which field, in a given layout."""

import re
from dataclasses import replace

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import is_blank, missing_column, report_strangers
from unbuild.model.remedies import default, mapping, option
from unbuild.model.schema import TABLES, fold

from .export import Export
from .outline import is_position

_FORMAT = TABLES["bom"]
_EACH_COUNTS = ("status", "active", "type", "phantom")  # a second column of these is no mere repeat of the first
_STAND_INS = (("yield", "stock_quantity"), ("parent", "variant"), ("parent", "parent_name"), ("child", "name"))


def assign_headers(export: Export) -> None:
    claims, mapped = _claims(export), export.selection.mapped
    export.headers = {name: own[0] for name, own in claims.items()} | mapped
    if "position" in claims:
        _settle_position(export, claims["position"])
    if "alternative" in claims and not _numbers_bills(export):
        del export.headers["alternative"]
    spare = {header for name, own in claims.items() for header in own if name in export and name not in _EACH_COUNTS}
    replaced = export.layout.claims(export.table.columns)
    spare.update(header for name in mapped if name not in _EACH_COUNTS for header in replaced.get(name, ()))
    taken = {*export.headers.values(), *export.selection.answered, *spare}
    export.others = [header for header in export.table.columns if header not in taken]


def _claims(export: Export) -> dict[str, list[str]]:
    """Of the fields that are not mapped. A column whose indentation gives the level keeps its own meaning too."""
    mapped = export.selection.mapped
    taken = {*export.selection.ignored, *(header for name, header in mapped.items() if name != "level")}
    claims = export.layout.claims(header for header in export.table.columns if header not in taken)
    return {name: headers for name, headers in claims.items() if name not in mapped}


def _settle_position(export: Export, headers: list[str]) -> None:
    """The headers "Item" and "Item No" stand over positions in a CAD list, and over codes in others."""
    del export.headers["position"]
    for header in headers:
        cells = [spelled(cell) for cell in export.table.columns[header] if not is_blank(cell)]
        numbered = sum(map(is_position, cells)) > len(cells) / 2
        nested = any(re.match(r"\w*\d[.,]\d", cell) for cell in cells)
        counts_up = numbered and (cells[0] in ("0", "1") or nested)
        if fold(header) in ("item", "itemno") and "child" not in export and ("level" in export or not counts_up):
            export.headers["child"] = header
        elif (numbered or nested) and "level" not in export:
            export.headers.setdefault("position", header)


def _numbers_bills(export: Export) -> bool:
    """A bare "Alternative" can also mark, or name, the substitutes for single lines."""
    are_numbers = all(re.fullmatch("0*[1-9][0-9]?", value) for value in export.words("alternative"))
    return are_numbers or "bom" in fold(export.headers["alternative"])


def check_headers(export: Export) -> None:
    """Refuses a table that lacks a column, or has two for one meaning."""
    table, layout = export.table, export.layout
    if not table.columns:
        export.table = replace(table, columns=dict.fromkeys(_FORMAT.required, ()))
        export.headers = {column: column for column in _FORMAT.required}
    if (figure := export.options.defaults.get("yield")) is not None:
        export.set_cells("yield", [figure if is_blank(cell) else cell for cell in export.cells("yield")])
    for name, stand_in in _STAND_INS if layout.system else ():
        if stand_in in export:
            export.headers.setdefault(name, export.headers[stand_in])
    missing = [name for name in layout.required if name not in export]
    if missing and layout.system:
        lacks = listing(quote(layout.header_for(name)) for name in missing)
        raise InputError(f"{table.source}: looks like {layout.name}, but lacks {lacks}; export that too")
    if missing:
        _report_missing(export, missing)
    if not layout.system:
        _check_rivals(export)
    export.findings.raise_faults()


def _report_missing(export: Export, missing: list[str]) -> None:
    hints = {
        "yield": f"; if each row stands for one unit, say so with {default('yield', 1)}",
        "parent": f"; if all rows are the parts of one product, name that with {option('product', 'CODE')}",
    }
    suggested = report_strangers(export.table, export.others, missing, _FORMAT, export.findings)
    for name in missing:
        if name not in suggested:
            export.findings.fault(missing_column(export.table, name) + hints.get(name, ""))


def _check_rivals(export: Export) -> None:
    """An indented list has its best header for each column. But beside a quantity, a yield may well be a recovery."""
    has_parents = "parent" in export
    for name, headers in _claims(export).items():
        if name not in _FORMAT.columns or len(headers) == 1:
            continue
        exact = any(fold(header) == name for header in headers)
        if (name == "yield" and exact) or (has_parents and not exact):
            also = f" (and {mapping('recovery')} for the share that is usable)" * (name == "yield")
            export.findings.fault(
                f"{export.table.source}: columns {listing(map(quote, headers))} all mean {name}; "
                f"remove all but one, or choose with {mapping(name)}{also}"
            )
        elif has_parents:
            export.warn(f"column {quote(headers[1])} is not used, as there is also {quote(headers[0])}")
