"""Indented and flat lists of no one system, and those of CAD programs: SolidWorks, Inventor and FreeCAD."""

from unbuild.model.errors import listing, quote
from unbuild.reading.bills.bill import Bill
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.bills.fields import FIELDS, LEVELS, USUAL_HEADERS
from unbuild.reading.bills.indented import IndentedList

POSITIONS = "item no, position, pos, index, item"
INDENTED_HEADERS = {
    "level": LEVELS,
    "position": POSITIONS,
    "child": f"child, component number, part number, {FIELDS['child']}, item",
    "yield": "yield, Comp. Qty (CUn), comp qty, qty per, qty, quantity, component quantity, Comp. Qty (BUn)",
    "name": "name, object description, description, item name, part name",
    **{
        name: USUAL_HEADERS[name]
        for name in ("unit", "recovery", "status", "active", "valid_from", "valid_to", "phantom", "type")
    },
}
_HARMLESS = "|".join(
    (
        r"(unit|item|base) (qty|unit)",  # Inventor's factors of QTY
        r"(total|extended|ext\.?) (qty|quantity)",
        r"(sw-)?(configuration|version|revision|rev)\b.*",  # those of the part, and not of the bill that it is in
        r"(design|engineering) (state|status)|level|lvl|bom level|model state",
    )
)


def _read(export: Export) -> list[Bill]:
    listed = IndentedList(export)
    listed.make_per_parent()
    kinds, parents = export.words("type"), set(listed.above)
    if welded := [line.item for k, line in enumerate(listed.lines) if kinds[k] == "inseparable" and k in parents]:
        export.warn(
            f"marked as inseparable, but listed with parts, and so can be taken apart: {listing(map(quote, welded))}; "
            "if not, remove the rows of their parts"
        )
    return listed.bills()


INDENTED = Layout("an indented list", INDENTED_HEADERS, _read, ("child", "yield"), _HARMLESS)
