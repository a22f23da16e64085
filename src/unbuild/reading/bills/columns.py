"""Which header of a bom holds which field, in a given layout."""

import re
from dataclasses import replace

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import is_blank, missing_column_fault, report_unknown_columns
from unbuild.model.remedies import default, mapping, option
from unbuild.model.schema import TABLES, fold

from .export import Export, Layout
from .outline import is_position

_FORMAT = TABLES["bom"]

_EVERY_COLUMN_COUNTS = ("status", "active", "type", "phantom")
"""A second column for one of these fields is no mere repeat of the first, so it is screened like an unknown one."""

_STAND_INS = (
    ("yield", "stock_quantity"),
    ("parent", "variant"),
    ("parent", "parent_name"),
    ("child", "name"),
)
"""Where an ERP's export lacks the first field of a pair, the second is read in its place."""


def assign_headers(export: Export, layout: Layout) -> Export:
    """Return a copy of the export whose headers are understood as this layout has them."""
    export = replace(export, layout=layout)
    candidates = _candidate_headers(export)
    best = {field: headers[0] for field, headers in candidates.items()}
    export.headers = best | export.selection.mapped

    if "position" in candidates:
        _settle_position(export, candidates["position"])
    if "alternative" in candidates and not _alternative_numbers_bills(export):
        del export.headers["alternative"]

    known = set(export.headers.values())
    known |= export.selection.answered
    known |= _spare_headers(export, candidates)
    export.unknown_headers = [header for header in export.table.columns if header not in known]
    return export


def _candidate_headers(export: Export) -> dict[str, list[str]]:
    """Return the headers that could hold each field that the user has not mapped, the best first."""
    mapped = export.selection.mapped
    taken = set(export.selection.ignored)
    for field, header in mapped.items():
        # A column whose indentation gives the level keeps its usual meaning too.
        if field != "level":
            taken.add(header)

    free = [header for header in export.table.columns if header not in taken]
    candidates = export.layout.headers_by_field(free)
    return {field: headers for field, headers in candidates.items() if field not in mapped}


def _spare_headers(export: Export, candidates: dict[str, list[str]]) -> set[str]:
    """Return the headers that need no question if they go unused, as a better or a mapped one holds their field."""
    spare = set()
    for field, headers in candidates.items():
        if field in export and field not in _EVERY_COLUMN_COUNTS:
            spare.update(headers)

    without_mappings = export.layout.headers_by_field(export.table.columns)
    for field in export.selection.mapped:
        if field not in _EVERY_COLUMN_COUNTS:
            spare.update(without_mappings.get(field, ()))
    return spare


def _settle_position(export: Export, headers: list[str]) -> None:
    """Decide by their cells whether these headers hold the positions, the children, or neither.

    The headers "Item" and "Item No" stand over positions in a CAD list, and over codes in others.
    """
    del export.headers["position"]
    has_levels = "level" in export
    for header in headers:
        column = export.table.columns[header]
        cells = [spelled(cell) for cell in column if not is_blank(cell)]
        is_numbered = sum(is_position(cell) for cell in cells) > len(cells) / 2
        is_nested = any(re.match(r"\w*\d[.,]\d", cell) for cell in cells)
        counts_up = is_numbered and (cells[0] in ("0", "1") or is_nested)

        may_hold_children = fold(header) in ("item", "itemno") and "child" not in export
        if may_hold_children and (has_levels or not counts_up):
            export.headers["child"] = header
        elif (is_numbered or is_nested) and not has_levels:
            export.headers.setdefault("position", header)


def _alternative_numbers_bills(export: Export) -> bool:
    """Tell whether the column taken for `alternative` numbers whole bills, from 1 to 99.

    A bare "Alternative" can also mark, or name, the substitutes for single lines.
    """
    words = export.words("alternative")
    are_numbers = all(re.fullmatch("0*[1-9][0-9]?", word) for word in words)
    return are_numbers or "bom" in fold(export.headers["alternative"])


def check_headers(export: Export) -> None:
    """Fill in the columns that can be inferred. Refuse a table that still lacks one, or has two for one field."""
    _infer_columns(export)
    missing = [field for field in export.layout.required if field not in export]
    if not export.layout.system:
        _report_missing(export, missing)
        _report_rival_headers(export)
    elif missing:
        lacking = listing(quote(export.layout.header_for(field)) for field in missing)
        message = f"looks like {export.layout.name}, but lacks {lacking}; export that too"
        raise InputError(Finding("export-lacks-required-columns", message, at=export.place))
    export.findings.raise_faults()


def _infer_columns(export: Export) -> None:
    """Give an empty table the format's columns, blank yields their default, and missing fields their stand-ins."""
    if not export.table.columns:
        export.table = replace(export.table, columns=dict.fromkeys(_FORMAT.required, ()))
        export.headers = {column: column for column in _FORMAT.required}

    default_yield = export.options.defaults.get("yield")
    if default_yield is not None:
        yields = [default_yield if is_blank(cell) else cell for cell in export.cells("yield")]
        export.set_cells("yield", yields)

    if export.layout.system:
        for field, stand_in in _STAND_INS:
            if stand_in in export:
                export.headers.setdefault(field, export.headers[stand_in])


def _report_missing(export: Export, missing: list[str]) -> None:
    """Report each missing field, or else the header that looks like a misspelling of it."""
    if not missing:
        return
    hints: dict[str, Words] = {
        "yield": ["; if each row stands for one unit, say so with ", default("yield", 1)],
        "parent": ["; if all rows are the parts of one product, name that with ", option("product", "CODE")],
    }
    misspelt = report_unknown_columns(export.table, export.unknown_headers, missing, _FORMAT, export.findings)
    for field in missing:
        if field not in misspelt:
            hint = hints.get(field, [])
            export.findings.fault(missing_column_fault(export.table, field, hint))


def _report_rival_headers(export: Export) -> None:
    """Refuse or warn of several headers for one of the format's columns.

    An indented list simply takes its best header. A table with parents takes only the format's own name over the
    others. But beside a quantity, a column headed "yield" may well be a recovery, so that is refused in both.
    """
    has_parents = "parent" in export
    for field, headers in _candidate_headers(export).items():
        if field not in _FORMAT.columns or len(headers) == 1:
            continue
        has_exact_name = any(fold(header) == field for header in headers)
        if has_exact_name and field == "yield":
            _ask_which_header(export, field, headers)
        elif has_exact_name and has_parents:
            used, unused = headers[:2]
            message = f"column {quote(unused)} is not used, as there is also {quote(used)}"
            export.warn("unused-columns", message, columns=[unused])
        elif has_parents:
            _ask_which_header(export, field, headers)


def _ask_which_header(export: Export, field: str, headers: list[str]) -> None:
    """Report that all of these headers stand for one field."""
    rivals = listing(map(quote, headers))
    words: list[Words] = [
        f"columns {rivals} all mean {field}; remove all but one, or choose with ",
        mapping(field),
    ]
    if field == "yield":
        words += [" (and ", mapping("recovery"), " for the share that is usable)"]
    columns = Place(export.table.source, columns=tuple(headers))
    export.findings.fault(Finding("rival-bom-columns", words, at=export.place, about=columns))
