"""Indented lists, in which a row's parent follows from its level, its position or its leading spaces."""

import math
import re
from collections.abc import Iterable

from unbuild.model.errors import InputError, quote
from unbuild.model.parsing.table import is_blank
from unbuild.model.remedies import option
from unbuild.reading.header_row import without_totals

from .bill import Bill, Line
from .export import Export
from .lines import components, kit_marks, references
from .outline import UNLISTED, depths_of, parents_of
from .unknown_columns import screen
from .validity import not_current


class IndentedList:
    """The rows that apply, each with the position of the row that it stands under."""

    def __init__(self, export: Export, passed_over: Iterable[int] = (), zero_is_a_part: bool = False) -> None:
        """`passed_over` are the numbers of rows that the system's own columns show to be no components."""
        self.export = export
        self._leave_out_text(set(passed_over))
        self._choose_rows()
        self.depths = depths_of(export)
        self.above = parents_of(export, self.depths)
        self.tops = set() if zero_is_a_part else self._products()
        self._leave_out_branches(*not_current(export))
        self._leave_out_branches(references(export), "lines for reference only")
        export.table.account.unused += screen(export, self.above)
        export.set_cells(
            "yield", [1 if k in self.tops and is_blank(n) else n for k, n in enumerate(export.cells("yield"))]
        )
        self.lines: list[Line] = []
        for k, (line, kit) in enumerate(zip(components(export), kit_marks(export), strict=True)):
            if line is None:
                export.require("child", k)
            else:
                line.kit = kit
                self.lines.append(line)
        export.findings.raise_faults()

    def _leave_out_text(self, passed_over: set[int]) -> None:
        export = self.export
        place = next((name for name in ("level", "position") if name in export), "yield")
        codes = {
            code for code, cell in zip(export.labels("child"), export.cells(place), strict=True) if not is_blank(cell)
        }
        keys = [export.headers[place], export.headers["child"]]
        export.table = without_totals(export.table, keys, codes if place != "yield" else (), export.findings)
        places, amounts = export.labels(place), export.labels("yield")
        text = []
        for k, code in enumerate(export.labels("child")):
            has_rows_below = k + 1 < export.size and _is_deeper(places[k + 1], places[k], place)
            is_counted = not re.fullmatch(r"[01]?([.,]0*)?", amounts[k])  # eight of something is a part with no code
            if export.table.rows[k] in passed_over or not (code or has_rows_below or is_counted):
                text.append(k)
        export.leave_out(text, "lines of text, with no component,")

    def _choose_rows(self) -> None:
        """A row that is not chosen takes its branch with it. The product's own row stays."""
        export = self.export
        for row_filter in export.selection.filters:
            rejected, dropped, cut_at = set(row_filter.rejects(export.table)), [], math.inf
            for k, depth in enumerate(depths_of(export, rejected)):
                if depth is None or depth > cut_at:
                    dropped.append(k)
                elif k in rejected and (depth or "level" not in export):
                    dropped.append(k)
                    cut_at = depth
                else:
                    cut_at = math.inf
            export.table = export.table.without(dropped, row_filter.reason)

    def _products(self) -> set[int]:
        """The rows that are products themselves, and not parts of one that has no row."""
        export, product = self.export, self.export.options.product
        roots = [k for k, row in enumerate(self.above) if row == UNLISTED]
        codes, amounts = export.labels("child"), export.labels("yield")
        if named := {k for k in roots if codes[k] == product}:
            return named | {k for k in roots if self.depths[k] == 0 or not amounts[k]}
        zeros = [k for k in roots if self.depths[k] == 0]
        if product and all(amounts[k] for k in zeros):
            return set()
        parents = set(self.above)
        for k in zeros:
            if amounts[k] and (k not in parents or not re.fullmatch(r"[01]([.,]0*)?", amounts[k])):
                if export.options.quantities and len(zeros) == 1:
                    break
                raise InputError(
                    f"{export.table.place(k)}: is {quote(codes[k])} at level 0 a product, or a part of one that has no "
                    f"row? Name the product with {option('product', 'CODE')}"
                )
        return set(zeros)

    def _leave_out_branches(self, positions: Iterable[int], reason: str) -> None:
        dropped = set(positions)
        for k, row in enumerate(self.above):
            if row in dropped:
                dropped.add(k)
        kept = [k for k in range(len(self.above)) if k not in dropped]
        moved = {UNLISTED: UNLISTED} | {k: n for n, k in enumerate(kept)}
        self.above, self.tops = [moved[self.above[k]] for k in kept], {moved[k] for k in self.tops if k in moved}
        self.export.leave_out(dropped, reason)

    def nested(self) -> list[tuple[Line, Line]]:
        """Each line that stands under more than one of its parent, with that parent's line."""
        pairs = [(line, self.lines[row]) for line, row in zip(self.lines, self.above, strict=True) if row != UNLISTED]
        return [(line, parent) for line, parent in pairs if parent.quantity not in (0, 1)]

    def make_per_parent(self) -> None:
        export, nested = self.export, self.nested()
        if export.options.quantities == "cumulative":
            for line, parent in reversed(nested):
                line.quantity /= parent.quantity
        elif not export.options.quantities and nested and all(a.quantity % b.quantity == 0 for a, b in nested):
            export.warn(
                "quantities are taken per parent, though each is a multiple of its parent's; "
                f"if they are totals for the product, use {option('quantities', 'cumulative')}"
            )

    def bills(self) -> list[Bill]:
        """A shared subassembly is printed under each of its parents, but its lines count once."""
        printings: dict[int, Bill] = {}
        for k, (line, row) in enumerate(zip(self.lines, self.above, strict=True)):
            if k in self.tops:
                continue
            if row not in printings:
                head = Line(line.row, self._unlisted_product(), 1) if row == UNLISTED else self.lines[row]
                printings[row] = Bill(head.row, head.item, name=head.name if row in self.tops else "")
            printings[row].lines.append(line)
        first: dict[str, Bill] = {}
        for bill in printings.values():
            if (original := first.setdefault(bill.product, bill)) is bill:
                continue
            self.export.note_left_out([line.row for line in bill.lines], "listed again under another parent", False)
            if not _same_lines(bill, original):
                self.export.fault(
                    [original.row, bill.row],
                    f"{quote(bill.product)} has different contents in the two places; make them agree or, if "
                    f"quantities are totals for the product, use {option('quantities', 'cumulative')}",
                )
        return list(first.values())

    def _unlisted_product(self) -> str:
        export = self.export
        if export.options.product:
            return export.options.product
        product = export.table.source.split(",")[0].rsplit(".", 1)[0]
        if any(line.item == product for line in self.lines):
            raise InputError(
                f"{export.table.source}: the list has no row for the product; name it with {option('product')}"
            )
        export.warn(
            f"the list has no row for the product, so it is called {quote(product)}; {option('product')} names it"
        )
        return product


def _is_deeper(place: str, than: str, kind: str) -> bool:
    if kind == "position":
        return bool(than) and place.startswith(f"{than}.")
    levels = [re.search(r"\d+$", cell) for cell in (place, than)]
    return kind == "level" and bool(levels[0] and levels[1] and int(levels[0][0]) > int(levels[1][0]))


def _same_lines(one: Bill, other: Bill) -> bool:
    ours, theirs = (sorted((line.item, line.quantity) for line in bill.lines) for bill in (one, other))
    return len(ours) == len(theirs) and all(
        a[0] == b[0] and math.isclose(a[1], b[1], rel_tol=1e-6) for a, b in zip(ours, theirs, strict=True)
    )
