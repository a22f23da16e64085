"""Indented lists, in which a row's parent follows from its level, its position or its leading spaces."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.parsing.table import is_blank
from unbuild.model.remedies import option
from unbuild.reading.header_row import without_totals
from unbuild.reading.selection import RowFilter

from .bill import Bill, Line
from .export import Export
from .lines import find_reference_lines, read_components, read_kit_marks
from .outline import UNLISTED, depth_field_of, find_parents, read_depths, read_depths_leniently
from .unknown_columns import screen_unknown_columns
from .validity import find_rows_not_current

_QUANTITY_TOLERANCE = 1e-6
"""Two printings of a subassembly agree if their quantities differ by no more than this share."""

_QUANTITY_OF_REMARK = re.compile(r"[01]?([.,]0*)?")
"""A line of text may have a quantity of 0 or 1, or none. But eight of something is a part that lacks its code."""

_QUANTITY_OF_PRODUCT = re.compile(r"[01]([.,]0*)?")
"""If the product's own row has a quantity, it is 0 or 1."""


class NestedLine(NamedTuple):
    """A line, and the line that it stands under."""

    line: Line
    parent: Line


class IndentedList:
    """The lines of an indented list that apply, each with the row that it stands under.

    Making one reads the export. The caller then settles the quantities, usually by `make_quantities_per_parent`, and
    takes the result from `bills`.

    Parameters
    ----------
    export
        The table, which loses the rows that do not apply.
    text_rows
        The numbers of the rows that the system's own columns show to be no components.
    level_zero_is_a_part
        Whether the system starts the parts at level 0. Most keep that level for the product itself.

    Attributes
    ----------
    lines
        A line for each row that is left.
    parent_indices
        For each line, the index of the line that it stands under, or `UNLISTED`.
    product_indices
        The indices of the lines that are products themselves, and not parts.
    """

    def __init__(self, export: Export, text_rows: Iterable[int] = (), level_zero_is_a_part: bool = False) -> None:
        self.export = export
        _leave_out_totals(export)
        _leave_out_text(export, set(text_rows))
        for row_filter in export.selection.filters:
            _apply_filter(export, row_filter)

        depths = read_depths(export)
        self.parent_indices = find_parents(export, depths)
        self.product_indices: set[int] = set()
        if not level_zero_is_a_part:
            self.product_indices = _find_products(export, depths, self.parent_indices)

        not_current = find_rows_not_current(export)
        self._leave_out_branches(not_current.indices, not_current.reason)
        self._leave_out_branches(find_reference_lines(export), "lines for reference only")
        export.table.account.unused += screen_unknown_columns(export, self.parent_indices)

        self.lines = self._read_lines()
        export.findings.raise_faults()

    def _leave_out_branches(self, indices: Iterable[int], reason: str) -> None:
        """Leave out these rows with all the rows under them, and renumber the rest."""
        dropped = set(indices)
        # A parent comes before its children, so one pass reaches the whole branch.
        for index, parent_index in enumerate(self.parent_indices):
            if parent_index in dropped:
                dropped.add(index)

        kept = [index for index in range(len(self.parent_indices)) if index not in dropped]
        new_index = {old: new for new, old in enumerate(kept)}
        new_index[UNLISTED] = UNLISTED
        self.parent_indices = [new_index[self.parent_indices[index]] for index in kept]
        self.product_indices = {new_index[index] for index in self.product_indices - dropped}
        self.export.leave_out(dropped, reason)

    def _read_lines(self) -> list[Line]:
        """Read a line from each row, and report the rows that name no item. A product needs no quantity."""
        export = self.export
        quantities = export.cells("yield")
        for index in self.product_indices:
            if is_blank(quantities[index]):
                quantities[index] = 1
        export.set_cells("yield", quantities)

        components = read_components(export)
        kit_marks = read_kit_marks(export)
        lines = []
        for index, line in enumerate(components):
            if line is None:
                export.require("child", index)
            else:
                line.is_kit = kit_marks[index]
                lines.append(line)
        return lines

    def lines_under_multiples(self) -> list[NestedLine]:
        """Return the lines whose parent's quantity is neither 0 nor 1.

        Only for these does it matter whether a quantity is per parent or a total for the product.
        """
        nested = []
        for line, parent_index in zip(self.lines, self.parent_indices, strict=True):
            if parent_index == UNLISTED:
                continue
            parent = self.lines[parent_index]
            if parent.quantity not in (0, 1):
                nested.append(NestedLine(line, parent))
        return nested

    def make_quantities_per_parent(self) -> None:
        """Divide each quantity by its parent's if the user says that they are totals. Warn if they only look so."""
        stated = self.export.options.quantities
        nested = self.lines_under_multiples()
        if stated == "cumulative":
            # Going upwards, each parent still has its total when its children are divided by it.
            for line, parent in reversed(nested):
                line.quantity /= parent.quantity
        elif not stated and _look_like_totals(nested):
            self.export.warn(
                "quantities-may-be-totals",
                "quantities are taken per parent, though each is a multiple of its parent's; "
                "if they are totals for the product, use ",
                option("quantities", "cumulative"),
            )

    def bills(self) -> list[Bill]:
        """Return one bill for each item that has rows under it.

        A shared subassembly is printed under each of its parents, but its lines count once.
        """
        bills: dict[str, Bill] = {}
        for printing in self._printings():
            if printing.product in bills:
                self._check_repeat(printing, bills[printing.product])
            else:
                bills[printing.product] = printing
        return list(bills.values())

    def _printings(self) -> list[Bill]:
        """Return a bill for each row that has rows under it, even where its item has been listed before."""
        printings: dict[int, Bill] = {}
        for index, line in enumerate(self.lines):
            if index in self.product_indices:
                continue
            parent_index = self.parent_indices[index]
            if parent_index not in printings:
                printings[parent_index] = self._start_bill(parent_index, line.row)
            printings[parent_index].lines.append(line)
        return list(printings.values())

    def _start_bill(self, parent_index: int, first_row: int) -> Bill:
        """Make an empty bill for the row at this index. A product that has no row takes that of its first line."""
        if parent_index == UNLISTED:
            return Bill(first_row, self._name_unlisted_product())
        parent = self.lines[parent_index]
        if parent_index in self.product_indices:
            return Bill(parent.row, parent.item, name=parent.name)
        return Bill(parent.row, parent.item)

    def _name_unlisted_product(self) -> str:
        """Return the code of a product that has no row. Unless the user gave one, it is the name of the file."""
        export = self.export
        if export.options.product:
            return export.options.product

        file_name = export.table.source.split(",")[0]
        product = file_name.rsplit(".", 1)[0]
        if any(line.item == product for line in self.lines):
            fault = Finding(
                "product-needs-a-code",
                "the list has no row for the product; name it with ",
                option("product"),
                at=export.place,
            )
            raise InputError(fault)

        export.warn(
            "product-named-after-file",
            f"the list has no row for the product, so it is called {quote(product)}; ",
            option("product"),
            " names it",
        )
        return product

    def _check_repeat(self, repeat: Bill, original: Bill) -> None:
        """Record that a further printing of a subassembly is not used, and refuse it if it differs from the first."""
        rows = [line.row for line in repeat.lines]
        self.export.note_left_out(rows, "listed again under another parent", warn=False)
        if not _have_same_lines(repeat, original):
            self.export.fault(
                "subassembly-differs",
                f"{quote(repeat.product)} has different contents in the two places; make them agree or, if "
                "quantities are totals for the product, use ",
                option("quantities", "cumulative"),
                rows=[original.row, repeat.row],
            )


def _leave_out_totals(export: Export) -> None:
    """Leave out the rows of totals. A row with a level or a position is an item, even if it is called "Total"."""
    depth_field = depth_field_of(export)
    codes = set()
    if depth_field:
        for code, depth in zip(export.labels("child"), export.cells(depth_field), strict=True):
            if not is_blank(depth):
                codes.add(code)
    keys = [export.headers[depth_field or "yield"], export.headers["child"]]
    export.table = without_totals(export.table, keys, codes, export.findings)


def _leave_out_text(export: Export, text_rows: set[int]) -> None:
    """Leave out the rows that hold only a remark: they have no code, no rows under them, and no real quantity."""
    quantities = export.labels("yield")
    have_rows_below = _have_rows_below(export)
    text_indices = []
    for index, code in enumerate(export.labels("child")):
        is_remark = not code and not have_rows_below[index] and _QUANTITY_OF_REMARK.fullmatch(quantities[index])
        if is_remark or export.table.rows[index] in text_rows:
            text_indices.append(index)
    export.leave_out(text_indices, "lines of text, with no component,")


def _have_rows_below(export: Export) -> list[bool]:
    """Tell for each row whether the next one stands under it. The depths need not all be readable yet."""
    have_rows_below = [False] * export.size
    field = depth_field_of(export)
    if field is None:
        return have_rows_below

    labels = export.labels(field)
    for index in range(export.size - 1):
        label = labels[index]
        following = labels[index + 1]
        if field == "position":
            have_rows_below[index] = bool(label) and following.startswith(f"{label}.")
        else:
            have_rows_below[index] = _is_deeper_level(following, label)
    return have_rows_below


def _is_deeper_level(label: str, other: str) -> bool:
    """Tell whether both labels end in a number, and that of the first is greater."""
    level = re.search(r"\d+$", label)
    other_level = re.search(r"\d+$", other)
    if not level or not other_level:
        return False
    return int(level.group()) > int(other_level.group())


def _apply_filter(export: Export, row_filter: RowFilter) -> None:
    """Leave out each row that a filter rejects, with the rows under it. The product's row at level 0 always stays."""
    rejected = set(row_filter.rejects(export.table))
    dropped = []
    branch_depth = math.inf  # the depth of the rejected row whose branch is being left out
    for index, depth in enumerate(read_depths_leniently(export, excused=rejected)):
        is_product = depth == 0 and "level" in export
        if depth is None or depth > branch_depth:
            dropped.append(index)
        elif index in rejected and not is_product:
            dropped.append(index)
            branch_depth = depth
        else:
            branch_depth = math.inf
    export.table = export.table.without(dropped, row_filter.reason)


def _find_products(export: Export, depths: list[int], parent_indices: list[int]) -> set[int]:
    """Return the indices of the rows that are products themselves, and not parts of a product that has no row."""
    codes = export.labels("child")
    quantities = export.labels("yield")
    top_rows = [index for index, parent_index in enumerate(parent_indices) if parent_index == UNLISTED]
    at_level_zero = [index for index in top_rows if depths[index] == 0]

    product = export.options.product
    named = {index for index in top_rows if codes[index] == product}
    if named:
        without_quantity = {index for index in top_rows if not quantities[index]}
        return named.union(at_level_zero, without_quantity)
    if product and all(quantities[index] for index in at_level_zero):
        # The user named a product that has no row, so the rows at level 0 are its parts.
        return set()
    if export.options.quantities and len(at_level_zero) == 1:
        # The user has said how to read the quantities, so this row may be for several units of the product.
        return set(at_level_zero)

    # A product has no quantity, or else one of 0 or 1 and rows under it.
    with_rows_below = set(parent_indices)
    for index in at_level_zero:
        quantity = quantities[index]
        heads_a_list = index in with_rows_below and _QUANTITY_OF_PRODUCT.fullmatch(quantity)
        if quantity and not heads_a_list:
            question = Finding(
                "product-or-part",
                f"is {quote(codes[index])} at level 0 a product, or a part of one that has no row? ",
                "Name the product with ",
                option("product", "CODE"),
                at=export.table.place(index),
            )
            raise InputError(question)
    return set(at_level_zero)


def _look_like_totals(nested: list[NestedLine]) -> bool:
    """Tell whether there are such lines, and the quantity of each is a multiple of its parent's."""
    if not nested:
        return False
    return all(line.quantity % parent.quantity == 0 for line, parent in nested)


def _have_same_lines(one: Bill, other: Bill) -> bool:
    """Tell whether two bills hold the same items in the same quantities, in any order."""
    if len(one.lines) != len(other.lines):
        return False
    for line, other_line in zip(_sorted_lines(one), _sorted_lines(other), strict=True):
        if line.item != other_line.item:
            return False
        if not math.isclose(line.quantity, other_line.quantity, rel_tol=_QUANTITY_TOLERANCE):
            return False
    return True


def _sorted_lines(bill: Bill) -> list[Line]:
    return sorted(bill.lines, key=lambda line: (line.item, line.quantity))
