"""How deep each row of an indented list stands, and under which other row."""

import re
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import Any

from unbuild.model.errors import InputError, quote
from unbuild.model.parsing.cells import spelled
from unbuild.model.remedies import mapping, option

from .export import Export

UNLISTED = -1  # in place of a row: the product, which has none
_LEVEL = re.compile(
    r"(?:0(?=[.,]\d*[1-9]))?[.,*_>\s-]*(?:level |l)?(\d{1,3})(?:\.0)?"
)  # a spreadsheet turns ".1" into 0.1


def is_position(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d+([.,-]\d+)*\.?", spelled(cell)))


def level_in(cell: Any) -> int | None:
    found = _LEVEL.fullmatch(spelled(cell))
    return int(found[1]) if found else None


def depths_of(export: Export, lenient: Container[int] = ()) -> list[Any]:
    """A whole number for each row. It is None for a row in `lenient` that has no readable depth."""
    if "level" in export and export.headers["level"] in (export.headers["child"], export.headers.get("name")):
        return _by_spaces(export.cells("level"))
    name = next((name for name in ("level", "position") if name in export), None)
    depths: list[int | None] = []
    for k, cell in enumerate(export.cells(name or "child")):
        if name is None:
            depths.append(1)
        elif name == "level" and level_in(cell) is not None:
            depths.append(level_in(cell))
        elif name == "position" and is_position(cell):
            depths.append(0 if spelled(cell) == "0" else len(_parts(cell)))
        elif k in lenient:
            depths.append(None)
        else:
            example = "a level such as 2 or ..2" if name == "level" else "a position such as 1.2"
            raise InputError(
                f"{export.table.place(k, export.headers[name])}: {quote(cell or '')} is not {example}; "
                f"if this table has a column of parents, name it with {mapping('parent')}"
            )
    if set(depths) <= {1, None} and not export.selection.mapped.keys() & {"level", "position"}:
        _ask_about_spaces(export, name)
    return depths


def parents_of(export: Export, depths: Sequence[int]) -> list[int]:
    """The position of the row that each row stands under."""
    return _by_position(export) if "position" in export and "level" not in export else _by_level(export, depths)


def _parts(position: Any) -> list[str]:
    """A spreadsheet may have saved 1.1 as 1,1 and 2 as 2.0."""
    return [str(int(part)) for part in re.findall(r"\d{1,9}", re.sub(r"(?<=\d)[.,]0$", "", spelled(position)))]


def _indents(cells: Sequence[Any]) -> list[int]:
    return [len(cell) - len(cell.lstrip()) if isinstance(cell, str) else 0 for cell in cells]


def _by_spaces(cells: Sequence[Any]) -> list[int]:
    depths, open_indents = [], list[int]()
    for indent in _indents(cells):
        open_indents = [less for less in open_indents if less < indent] + [indent]
        depths.append(len(open_indents))
    return depths


def _ask_about_spaces(export: Export, place: str | None) -> None:
    """A list that looks flat may show its levels by leading spaces alone, or those may be stray."""
    for name in ("child", "name"):
        cells = [cell for cell in export.cells(name) if spelled(cell)]
        if len(set(indents := _indents(cells))) > 1 and indents[0] == min(indents):
            header = export.headers[name]
            row = _indents(export.cells(name)).index(max(indents))
            flat = f"say so with {mapping(place, export.headers[place])}" if place else "remove them"
            raise InputError(
                f"{export.table.place(row, header)}: do the leading spaces put this row under the one above? "
                f"If so, use {mapping('level', header)}; if the list has one level only, {flat}"
            )


def _by_level(export: Export, levels: Sequence[int]) -> list[int]:
    table, above, path = export.table, [], dict[int, int]()
    for k, level in enumerate(levels):
        if level > 1 and (not k or level > levels[k - 1] + 1):
            raise InputError(
                f"{table.place(k)}: level {level} has no level {level - 1} above it; export the whole list, in order"
            )
        path[level] = k
        above.append(path.get(level - 1, UNLISTED))
    # Sorted level by level, every deeper row would hang from the last row of the level above.
    crowded = any(levels.count(level) > 1 and level + 1 in levels for level in set(levels))
    told_otherwise = (
        export.options.quantities or "parent" in export or export.headers.get("level") == export.headers["child"]
    )
    if crowded and all(a <= b for a, b in pairwise(levels)) and not told_otherwise:
        raise InputError(
            f"{table.source}: the rows are in order of level, as in SAP's CS11, which does not tell the parents; "
            "export the multi-level list (CS12), or, if each row does stand under its parent, "
            f"confirm with {option('quantities', 'per-parent')}"
        )
    return above


def _by_position(export: Export) -> list[int]:
    row_of: dict[str, int] = {}
    above = []
    if all(len(_parts(cell)) == 1 and _parts(cell) != ["0"] for cell in export.cells("position")):
        return [UNLISTED] * export.size  # in a list of one level, a number may stand twice
    for k, cell in enumerate(export.cells("position")):
        position = ".".join(_parts(cell))
        parent = position.rpartition(".")[0]
        if position in row_of or (parent and parent not in row_of):
            problem = "stands twice" if position in row_of else f"has no position {parent} above it"
            raise InputError(
                f"{export.table.place(k)}: position {position} {problem}; "
                "export positions as text, so that 1.10 is not 1.1"
            )
        above.append(row_of.get(parent or "0", UNLISTED))
        row_of[position] = k
    return above
