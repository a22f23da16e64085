"""The outline of an indented list: how deep each row stands, and under which other row.

A list shows its outline by levels, by positions, or by leading spaces. These three say the same:

    Level  Part         Position  Part         Part
    1      MOTOR        1         MOTOR        MOTOR
    2      ROTOR        1.1       ROTOR          ROTOR
    1      SEAL         2         SEAL         SEAL
"""

import re
from collections import Counter
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import Any

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding, Words
from unbuild.model.parsing.cells import spelled
from unbuild.model.remedies import mapping, option

from .export import Export

UNLISTED = -1
"""Stands in place of a parent's index for a row at the top, whose parent has no row in the list."""

_LEVEL = re.compile(
    r"(?:0(?=[.,]\d*[1-9]))?"  # the zero that a spreadsheet adds when it turns ".1" into 0.1
    r"[.,*_>\s-]*"  # the marks that indent it
    r"(?:level |l)?"
    r"(?P<level>\d{1,3})"
    r"(?:\.0)?"
)

_DEPTH_EXAMPLES = {
    "level": "a level such as 2 or ..2",
    "position": "a position such as 1.2",
}


def is_position(cell: Any) -> bool:
    """Tell whether a cell holds a position such as 3 or 1.2.1."""
    return bool(re.fullmatch(r"\d+([.,-]\d+)*\.?", spelled(cell)))


def parse_level(cell: Any) -> int | None:
    """Return the level in a cell such as 2, "..2" or "Level 2", or None if it holds none."""
    match = _LEVEL.fullmatch(spelled(cell))
    if not match:
        return None
    return int(match["level"])


def depth_field_of(export: Export) -> str | None:
    """Return the field that gives the depth of the rows: "level", "position", or None in a flat list."""
    if "level" in export:
        return "level"
    if "position" in export:
        return "position"
    return None


def read_depths(export: Export) -> list[int]:
    """Return the depth of each row. Refuse the list if that of some row cannot be read."""
    depths = read_depths_leniently(export, excused=())
    # No row was excused, so none is dropped here.
    return [depth for depth in depths if depth is not None]


def read_depths_leniently(export: Export, excused: Container[int]) -> Sequence[int | None]:
    """Return the depth of each row. The rows at the `excused` indices get None if theirs cannot be read."""
    field = depth_field_of(export)
    if field == "level" and _levels_are_leading_spaces(export):
        return _depths_by_spaces(export.cells("level"))

    depths: list[int | None] = [1] * export.size
    if field is not None:
        depths = _depths_in_column(export, field, excused)

    looks_flat = set(depths) <= {1, None}
    mapped = export.selection.mapped
    if looks_flat and "level" not in mapped and "position" not in mapped:
        _ask_about_spaces(export, field)
    return depths


def _levels_are_leading_spaces(export: Export) -> bool:
    """Tell whether the user mapped the level to the column of codes or of names."""
    return export.headers["level"] in (export.headers["child"], export.headers.get("name"))


def _depths_in_column(export: Export, field: str, excused: Container[int]) -> list[int | None]:
    """Read the depths from the column of levels or of positions."""
    depths = []
    for index, cell in enumerate(export.cells(field)):
        depth = parse_level(cell) if field == "level" else _depth_of_position(cell)
        if depth is None and index not in excused:
            fault = Finding(
                "unreadable-depth",
                f"{quote(cell or '')} is not {_DEPTH_EXAMPLES[field]}; ",
                "if this table has a column of parents, name it with ",
                mapping("parent"),
                at=export.table.place(index, export.headers[field]),
            )
            raise InputError(fault)
        depths.append(depth)
    return depths


def _depth_of_position(cell: Any) -> int | None:
    """Return 2 for the position 1.3, 0 for the product's position 0, and None for a cell that is no position."""
    if not is_position(cell):
        return None
    if spelled(cell) == "0":
        return 0
    return len(_split_position(cell))


def _split_position(cell: Any) -> list[str]:
    """Return the numbers in a position, without leading zeros. A spreadsheet may have saved 1.1 as 1,1 and 2 as 2.0."""
    position = re.sub(r"(?<=\d)[.,]0$", "", spelled(cell))
    return [str(int(number)) for number in re.findall(r"\d{1,9}", position)]


def _indent_of(cell: Any) -> int:
    """Count the leading spaces of a cell."""
    if not isinstance(cell, str):
        return 0
    return len(cell) - len(cell.lstrip())


def _depths_by_spaces(cells: Sequence[Any]) -> list[int]:
    """Put each row one level below the last row before it that has fewer leading spaces."""
    depths = []
    path: list[int] = []  # the indents of the rows from the top down to the current one
    for cell in cells:
        indent = _indent_of(cell)
        while path and path[-1] >= indent:
            path.pop()
        path.append(indent)
        depths.append(len(path))
    return depths


def _ask_about_spaces(export: Export, depth_field: str | None) -> None:
    """Refuse a list that looks flat but has indented codes or names. The spaces may show levels, or may be stray."""
    for field in ("child", "name"):
        cells = export.cells(field)
        indents = [_indent_of(cell) for cell in cells if spelled(cell)]
        if len(set(indents)) <= 1 or indents[0] != min(indents):
            continue

        if_flat: Words = "remove them"
        if depth_field:
            if_flat = ["say so with ", mapping(depth_field, export.headers[depth_field])]
        header = export.headers[field]
        all_indents = [_indent_of(cell) for cell in cells]
        most_indented = all_indents.index(max(indents))
        question = Finding(
            "leading-spaces",
            "do the leading spaces put this row under the one above? If so, use ",
            mapping("level", header),
            "; if the list has one level only, ",
            if_flat,
            at=export.table.place(most_indented, header),
        )
        raise InputError(question)


def find_parents(export: Export, depths: Sequence[int]) -> list[int]:
    """Return the index of the row that each row stands under, or `UNLISTED`."""
    if depth_field_of(export) == "position":
        return _parents_by_position(export)
    return _parents_by_level(export, depths)


def _parents_by_level(export: Export, levels: Sequence[int]) -> list[int]:
    """Put each row under the last row before it that is one level higher."""
    parent_indices = []
    last_at_level: dict[int, int] = {}
    previous_level = 0
    for index, level in enumerate(levels):
        if level > previous_level + 1:
            message = f"level {level} has no level {level - 1} above it; export the whole list, in order"
            raise InputError(Finding("skipped-level", message, at=export.table.place(index)))
        parent_indices.append(last_at_level.get(level - 1, UNLISTED))
        last_at_level[level] = index
        previous_level = level

    _refuse_order_of_level(export, levels)
    return parent_indices


def _refuse_order_of_level(export: Export, levels: Sequence[int]) -> None:
    """Refuse a list that may be sorted level by level, as in 1, 1, 2, 2.

    Every deeper row would then hang from the last row of the level above, whatever its true parent.
    """
    is_confirmed = bool(export.options.quantities)
    is_indented_by_spaces = export.headers.get("level") == export.headers["child"]
    if is_confirmed or is_indented_by_spaces or "parent" in export:
        return

    counts = Counter(levels)
    has_rival_parents = any(count > 1 and level + 1 in counts for level, count in counts.items())
    is_sorted = all(level <= following for level, following in pairwise(levels))
    if has_rival_parents and is_sorted:
        question = Finding(
            "rows-in-order-of-level",
            "the rows are in order of level, as in SAP's CS11, which does not tell the parents; "
            "export the multi-level list (CS12), or, if each row does stand under its parent, confirm with ",
            option("quantities", "per-parent"),
            at=export.place,
        )
        raise InputError(question)


def _parents_by_position(export: Export) -> list[int]:
    """Put the row at position 1.2.3 under the one at 1.2, and that at position 1 under the one at 0 if there is one."""
    positions = [".".join(_split_position(cell)) for cell in export.cells("position")]
    if all(position.isdecimal() and position != "0" for position in positions):
        # The list has one level only, and there a number may stand twice.
        return [UNLISTED] * export.size

    parent_indices = []
    index_of: dict[str, int] = {}
    for index, position in enumerate(positions):
        parent, _, _ = position.rpartition(".")
        if position in index_of:
            raise _position_error(export, index, f"position {position} stands twice")
        if parent and parent not in index_of:
            raise _position_error(export, index, f"position {position} has no position {parent} above it")
        parent_indices.append(index_of.get(parent or "0", UNLISTED))
        index_of[position] = index
    return parent_indices


def _position_error(export: Export, index: int, problem: str) -> InputError:
    """Make the error for a position that does not fit, with its most likely cause."""
    message = f"{problem}; export positions as text, so that 1.10 is not 1.1"
    return InputError(Finding("position-out-of-order", message, at=export.table.place(index)))
