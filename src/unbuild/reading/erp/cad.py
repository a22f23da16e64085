"""Indented and flat lists of no one system, and those of CAD programs: SolidWorks, Inventor and FreeCAD."""

from unbuild.model.errors import listing, quote
from unbuild.reading.bills.bill import Bill
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.bills.fields import FIELDS, LEVEL_HEADERS, USUAL_HEADERS
from unbuild.reading.bills.indented import IndentedList

INDENTED_HEADERS = {
    "level": LEVEL_HEADERS,
    "position": "item no, position, pos, index, item",
    "child": f"child, component number, part number, {FIELDS['child']}, item",
    "yield": "yield, Comp. Qty (CUn), comp qty, qty per, qty, quantity, component quantity, Comp. Qty (BUn)",
    "name": "name, object description, description, item name, part name",
    "unit": USUAL_HEADERS["unit"],
    "recovery": USUAL_HEADERS["recovery"],
    "status": USUAL_HEADERS["status"],
    "active": USUAL_HEADERS["active"],
    "valid_from": USUAL_HEADERS["valid_from"],
    "valid_to": USUAL_HEADERS["valid_to"],
    "phantom": USUAL_HEADERS["phantom"],
    "type": USUAL_HEADERS["type"],
}
"""The headers of each field in an indented list, the best first. The lists of SAP and ERPNext share them."""

_HARMLESS = "|".join(
    (
        # Inventor's factors of QTY.
        r"(unit|item|base) (qty|unit)",
        r"(total|extended|ext\.?) (qty|quantity)",
        # These are the version of the part, and not that of the bill that it is in.
        r"(sw-)?(configuration|version|revision|rev)\b.*",
        r"(design|engineering) (state|status)|level|lvl|bom level|model state",
    )
)


def _read(export: Export) -> list[Bill]:
    """Read the bills of an indented or flat list."""
    indented = IndentedList(export)
    indented.make_quantities_per_parent()
    _warn_of_inseparable(export, indented)
    return indented.bills()


def _warn_of_inseparable(export: Export, indented: IndentedList) -> None:
    """Warn of the assemblies that Inventor marks as inseparable, such as weldments, if their parts are listed."""
    types = export.words("type")
    with_rows_below = set(indented.parent_indices)
    inseparable = []
    for index, line in enumerate(indented.lines):
        if types[index] == "inseparable" and index in with_rows_below:
            inseparable.append(line)

    if inseparable:
        codes = listing(quote(line.item) for line in inseparable)
        export.warn(
            "inseparable-with-parts",
            f"marked as inseparable, but listed with parts, and so can be taken apart: {codes}; "
            "if not, remove the rows of their parts",
            rows=[line.row for line in inseparable],
        )


INDENTED = Layout(
    name="an indented list",
    headers=INDENTED_HEADERS,
    read=_read,
    required=("child", "yield"),
    harmless=_HARMLESS,
)
