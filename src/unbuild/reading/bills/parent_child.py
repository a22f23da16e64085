"""A table in which every row names its parent and its child."""

from collections.abc import Hashable
from dataclasses import replace

from unbuild.model.parsing.table import TOTAL, Table, is_blank, report_unknown_columns
from unbuild.model.schema import TABLES, fold
from unbuild.reading.header_row import without_totals

from .bill import Bill, components_of, lines_of
from .export import Export, Layout
from .fields import USUAL_HEADERS
from .heads import read_heads
from .levelled import follow_levels
from .lines import find_reference_lines, read_components, read_kit_marks
from .unknown_columns import screen_unknown_columns
from .validity import find_rows_not_current


def tidy(export: Export) -> None:
    """Leave out totals and the rows that do not apply, and deal with the columns that are not understood."""
    table = export.selection.chosen_rows(export.table)
    parent_header = export.headers["parent"]
    child_header = export.headers["child"]
    codes = _codes_that_look_like_totals(table, parent_header, child_header)
    export.table = without_totals(table, [parent_header, child_header], codes, export.findings)

    follow_levels(export)
    not_current = find_rows_not_current(export)
    export.leave_out(not_current.indices, not_current.reason)
    export.leave_out(find_reference_lines(export), "lines for reference only")
    if export.unknown_headers:
        _report_unknown_columns(export)


def _codes_that_look_like_totals(table: Table, parent_header: str, child_header: str) -> set[str]:
    """Return the words such as "Total" that are items here, as they stand in a row with both a parent and a child."""
    codes = set()
    for parent, child in zip(table.columns[parent_header], table.columns[child_header], strict=True):
        if is_blank(parent) or is_blank(child):
            continue
        for code in (str(parent), str(child)):
            if TOTAL.fullmatch(code):
                codes.add(code.strip())
    return codes


def _report_unknown_columns(export: Export) -> None:
    """Ask about the unknown columns that may matter, and treat the rest as in any other table of the format."""
    shape = TABLES["bom"]
    hand_made = all(fold(export.headers[field]) == field for field in ("parent", "child", "yield"))
    parents = export.labels("parent")
    operations = export.labels("operation")
    alternatives = export.labels("alternative")
    bill_keys = list(zip(parents, operations, alternatives, strict=True))

    unmentioned = screen_unknown_columns(export, bill_keys, hand_made)
    free_columns = [column for column in shape.columns if column not in export]
    report_unknown_columns(export.table, unmentioned, free_columns, shape, export.findings, screened=True)


def _read(export: Export) -> list[Bill]:
    """Gather the rows into bills, each for one unit of its product. The table must have been tidied."""
    heads = read_heads(export)
    kit_marks = read_kit_marks(export)
    lines = read_components(export)

    bills_by_key: dict[Hashable, Bill] = {}
    for index, head in enumerate(heads):
        line = lines[index]
        if line is None or not head.product:
            export.require("parent", index)
            export.require("child", index)
            continue

        # Each row states its own batch here, and the rows of one bill need not agree.
        line.quantity /= head.quantity
        line.is_kit = kit_marks[index]

        key = (head.product, head.operation, head.id, head.precedence)
        if key not in bills_by_key:
            bills_by_key[key] = replace(head, quantity=1.0)
        bill = bills_by_key[key]
        if head.unit and head.unit != bill.unit:
            message = "the lines of one bill give it different units; make them agree"
            export.fault("bill-units-differ", message, rows=[bill.row, head.row])
        bill.lines.append(line)

    bills = list(bills_by_key.values())
    _settle_kit_marks(export, bills)
    _warn_of_blank_batch(export, heads)
    return bills


def _settle_kit_marks(export: Export, bills: list[Bill]) -> None:
    """Move the kit marks from the lines to their bills, if that is what they are about.

    A mark is usually about the line's child. But a mark on all the lines of a subassembly's bill is about the
    subassembly, if the column is headed "BoM Type", or if some marked child has no bill and so cannot be a kit.
    """
    parents = {bill.product for bill in bills}
    children = components_of(bills)
    subassemblies = [bill for bill in bills if bill.product in children]
    fully_marked = [bill for bill in subassemblies if all(line.is_kit for line in bill.lines)]

    is_type_of_bill = fold(export.headers.get("type", "")) == "bomtype"
    marks_a_plain_part = any(line.item not in parents for line in lines_of(fully_marked))
    if is_type_of_bill or marks_a_plain_part:
        for bill in fully_marked:
            bill.is_kit = True
            for line in bill.lines:
                line.is_kit = False


def _warn_of_blank_batch(export: Export, heads: list[Bill]) -> None:
    """Warn of the first row that leaves its batch blank though another row of its product states one."""
    made_in_batches = {head.product for head in heads if head.quantity != 1}
    for head, cell in zip(heads, export.cells("batch"), strict=True):
        if head.product in made_in_batches and is_blank(cell):
            header = export.headers["batch"]
            export.warn(
                "blank-batch",
                f"row {head.row} has no {header}, and so is for one parent, though other rows of its "
                "bill are for several; fill it in if it is meant for as many",
                rows=[head.row],
                columns=[header],
            )
            return


PARENT_CHILD = Layout(
    name="parents and children",
    headers=USUAL_HEADERS,
    read=_read,
)
