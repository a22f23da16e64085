"""A table in which every row names its parent and its child."""

from dataclasses import replace

from unbuild.model.parsing.table import TOTAL, is_blank, report_strangers
from unbuild.model.schema import TABLES, fold
from unbuild.reading.header_row import without_totals

from .bill import Bill
from .export import Export, Layout
from .fields import USUAL_HEADERS
from .heads import bill_heads
from .levelled import follow_levels
from .lines import components, kit_marks, references
from .unknown_columns import screen
from .validity import not_current


def tidy(export: Export) -> None:
    """Leaves out totals and the rows that do not apply, and deals with the columns that are not understood."""
    table = export.selection.chosen_rows(export.table)
    keys = [export.headers[name] for name in ("parent", "child") if name in export]
    whole_rows = [
        pair for pair in zip(*(table.columns[key] for key in keys), strict=True) if not any(map(is_blank, pair))
    ]
    codes = {str(cell).strip() for pair in whole_rows for cell in pair if TOTAL.fullmatch(str(cell))}
    export.table = without_totals(table, keys, codes, export.findings)
    follow_levels(export)
    export.leave_out(*not_current(export))
    export.leave_out(references(export), "lines for reference only")
    if export.others:
        hand_made = all(fold(export.headers.get(name, name)) == name for name in ("parent", "child", "yield"))
        parents = list(
            zip(export.labels("parent"), export.labels("operation"), export.labels("alternative"), strict=True)
        )
        free = [column for column in TABLES["bom"].columns if column not in export]
        report_strangers(
            export.table, screen(export, parents, hand_made), free, TABLES["bom"], export.findings, screened=True
        )


def _read(export: Export) -> list[Bill]:
    bills: dict[tuple[object, ...], Bill] = {}
    heads, marks = bill_heads(export), kit_marks(export)
    for k, (head, line) in enumerate(zip(heads, components(export), strict=True)):
        if line is None or not head.product:
            export.require("parent", k)
            export.require("child", k)
            continue
        # Each row states its own batch here, and they need not agree.
        line.quantity, line.kit = line.quantity / head.quantity, marks[k]
        bill = bills.setdefault((head.product, head.operation, head.id, head.precedence), replace(head, quantity=1.0))
        if head.unit and head.unit != bill.unit:
            export.fault([bill.row, head.row], "the lines of one bill give it different units; make them agree")
        bill.lines.append(line)
    _settle_kit_marks(list(bills.values()), fold(export.headers.get("type", "")) == "bomtype")
    _note_blank_batches(export, heads)
    return list(bills.values())


def _settle_kit_marks(bills: list[Bill], of_bills: bool) -> None:
    """A mark is about the line's child, unless it is on all the lines of a bill and some child has no bill itself."""
    parents = {bill.product for bill in bills}
    children = {line.item for bill in bills for line in bill.lines}
    marked = [bill for bill in bills if bill.product in children and all(line.kit for line in bill.lines)]
    if of_bills or any(line.item not in parents for bill in marked for line in bill.lines):
        for bill in marked:
            bill.kit = True
            for line in bill.lines:
                line.kit = False


def _note_blank_batches(export: Export, heads: list[Bill]) -> None:
    in_batches = {head.product for head in heads if head.quantity != 1}
    cells = export.cells("batch")
    if rows := [h.row for h, cell in zip(heads, cells, strict=True) if h.product in in_batches and is_blank(cell)]:
        export.warn(
            f"row {rows[0]} has no {export.headers['batch']}, and so is for one parent, though other rows of its "
            "bill are for several; fill it in if it is meant for as many"
        )


PARENT_CHILD = Layout(
    "parents and children",
    USUAL_HEADERS,
    _read,
)
