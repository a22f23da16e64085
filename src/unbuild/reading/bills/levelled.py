"""A table of parents and children that is an indented list too, as it has a column of levels.

Its column of parents names either each row's own parent (left) or the product at the top (right):

    Level  Parent  Child        Level  Parent  Child
    1      PUMP    MOTOR        1      PUMP    MOTOR
    2      MOTOR   ROTOR        2      PUMP    ROTOR

As in any indented list, a shared subassembly is printed under each of its parents, and must count only once.
"""

from unbuild.model.parsing.cells import spelled
from unbuild.model.schema import fold

from .export import Export
from .fields import LEVEL_HEADERS
from .outline import UNLISTED, parse_level


def follow_levels(export: Export) -> None:
    """Give each row its own parent, and leave out repeats, if the table has levels that agree with its parents."""
    header = _find_level_header(export)
    if header is None:
        return
    levels = [parse_level(cell) for cell in export.table.columns[header]]
    parent_indices = _parent_indices(levels)
    if not parent_indices:
        return

    nested = {index: above for index, above in enumerate(parent_indices) if above != UNLISTED}
    parents = [spelled(cell) for cell in export.cells("parent")]
    children = [spelled(cell) for cell in export.cells("child")]
    names_own_parents = all(parents[index] == children[above] for index, above in nested.items())
    if not names_own_parents:
        names_the_product = all(parents[index] == parents[above] for index, above in nested.items())
        if not names_the_product:
            return
        _set_parents(export, nested)

    export.unknown_headers.remove(header)
    export.table.account.understand(header, "level")

    product_indices = []
    for index, parent in enumerate(parents):
        if index not in nested and parent in ("", children[index]):
            product_indices.append(index)
    product_rows = [export.table.rows[index] for index in product_indices]
    export.note_left_out(product_rows, "the product's own row", warn=False)

    # The account keeps the first reason that it is given for a row.
    repeats = _find_repeats(nested, children)
    export.leave_out(repeats + product_indices, "listed again under another parent", warn=False)


def _find_level_header(export: Export) -> str | None:
    """Return the first unknown header that is a name for levels, if there is one."""
    level_headers = {fold(header) for header in LEVEL_HEADERS.split(",")}
    for header in export.unknown_headers:
        if fold(header) in level_headers:
            return header
    return None


def _parent_indices(levels: list[int | None]) -> list[int] | None:
    """Return the index of the row that each row stands under, or None unless the rows are in the order of a tree."""
    parent_indices = []
    path: list[int] = []  # the indices of the rows from the top down to the current one
    for index, level in enumerate(levels):
        top_level = levels[0]
        if level is None or top_level is None:
            return None
        depth = level - top_level
        if not 0 <= depth <= len(path):
            return None

        del path[depth:]
        if path:
            parent_indices.append(path[-1])
        else:
            parent_indices.append(UNLISTED)
        path.append(index)
    return parent_indices


def _set_parents(export: Export, nested: dict[int, int]) -> None:
    """Make the parent of each nested row the child of the row that it stands under."""
    parents = export.cells("parent")
    children = export.cells("child")
    for index, above in nested.items():
        parents[index] = children[above]
    export.set_cells("parent", parents)


def _find_repeats(nested: dict[int, int], children: list[str]) -> list[int]:
    """Return the indices of the rows that stand under a second or later printing of their parent."""
    first_printings: dict[str, int] = {}
    repeats = []
    for index, above in nested.items():
        first_printing = first_printings.setdefault(children[above], above)
        if above != first_printing:
            repeats.append(index)
    return repeats
