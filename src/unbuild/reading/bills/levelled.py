"""A table of parents and children that is an indented list too, as it has a column of levels."""

from unbuild.model.parsing.cells import spelled
from unbuild.model.schema import fold

from .export import Export
from .fields import LEVELS
from .outline import UNLISTED, level_in


def follow_levels(export: Export) -> None:
    """Its parent column names either each row's own parent, or the product at the top. Repeats count once."""
    header = next((h for h in export.others if fold(h) in map(fold, LEVELS.split(","))), None)
    above = _rows_above([level_in(cell) for cell in export.table.columns[header]]) if header else None
    if not header or not above:
        return
    parents, children = export.cells("parent"), export.cells("child")
    nested = [(k, row) for k, row in enumerate(above) if row != UNLISTED]
    if not all(spelled(parents[k]) == spelled(children[row]) for k, row in nested):
        if not all(spelled(parents[k]) == spelled(parents[row]) for k, row in nested):
            return
        export.set_cells("parent", [parents[k] if row == UNLISTED else children[row] for k, row in enumerate(above)])
    export.others.remove(header)
    export.table.account.understand(header, "level")
    first_printing: dict[str, int] = {}
    again = [k for k, row in nested if first_printing.setdefault(spelled(children[row]), row) != row]
    own_rows = [
        k for k, row in enumerate(above) if row == UNLISTED and spelled(parents[k]) in ("", spelled(children[k]))
    ]
    export.note_left_out([export.table.rows[k] for k in own_rows], "the product's own row", warn=False)
    export.leave_out(again + own_rows, "listed again under another parent", warn=False)


def _rows_above(levels: list[int | None]) -> list[int] | None:
    """None unless the rows stand in the order of a tree."""
    above, path = [], list[int]()
    for k, level in enumerate(levels):
        if level is None or levels[0] is None or not 0 <= level - levels[0] <= len(path):
            return None
        path[level - levels[0] :] = [k]
        above.append(path[-2] if len(path) > 1 else UNLISTED)
    return above
