"""ERPNext's export of BOMs, and its BOM Explorer report."""

from unbuild.model.remedies import option
from unbuild.model.schema import fold
from unbuild.reading.bills.bill import Bill, Line
from unbuild.reading.bills.continued import read_continued
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.bills.indented import IndentedList
from unbuild.reading.bills.outline import UNLISTED

from .cad import INDENTED_HEADERS

_LINES = ("Items", "Components", "Raw Materials", "BOM Item")
"""The names that the sub-table of components goes by."""

_BY_PRODUCTS = ("Scrap Items", "Secondary Items", "BOM Scrap Item", "BOM Secondary Item")
"""The names that the sub-table of by-products goes by."""

_STATUSES = {
    "0": "draft",
    "1": "submitted",
    "2": "cancelled",
    "default": "active",
    "not active": "inactive",
    "template": "active",
}
"""ERPNext's numbers and words for the status of a BOM, in the words that are understood in any bom."""

_QUANTITY_DECIMALS = 6
"""A quotient that is whole to this many decimals counts as a whole number."""


def _sub_table_headers(sub_tables: tuple[str, ...], *labels: str) -> str:
    """List the headers of a sub-table's columns, both as labels, "Qty (Items)", and as field names, "items.qty"."""
    headers = []
    for label in labels:
        for sub_table in sub_tables:
            headers.append(f"{label} ({sub_table})")
            headers.append(f"{sub_table}.{label}")
    return ",".join(headers)


_HEADERS = {
    "bill": "ID,name",
    "parent": "Item,Item to Manufacture",
    "parent_name": "Item Name",
    "batch": "Quantity,Quantity (Output Qty),Output Qty",
    "parent_unit": "Item UOM,UOM,Unit Of Measure",
    "active": "Is Active",
    "default": "Is Default",
    "status": "Docstatus,Document Status,Status",
    "kit": "Is Phantom BOM",
    "child": _sub_table_headers(_LINES, "Item Code"),
    "name": _sub_table_headers(_LINES, "Item Name"),
    "yield": _sub_table_headers(_LINES, "Qty"),
    "unit": _sub_table_headers(_LINES, "UOM"),
    "stock_quantity": _sub_table_headers(_LINES, "Stock Qty"),
    "stock_unit": _sub_table_headers(_LINES, "Stock UOM"),
    "conversion_factor": _sub_table_headers(_LINES, "Conversion Factor"),
    "child_bill": _sub_table_headers(_LINES, "BOM No"),
    "phantom": _sub_table_headers(_LINES, "Is Phantom Item"),
    "recovery": "recovery,recovery rate",
    "by_product": _sub_table_headers(_BY_PRODUCTS, "Item Code"),
    "by_product_quantity": _sub_table_headers(_BY_PRODUCTS, "Stock Qty", "Qty"),
    "by_product_unit": _sub_table_headers(_BY_PRODUCTS, "Stock UOM", "UOM"),
}

_HARMLESS = "|".join(
    (
        # The sub-tables other than the components.
        r".* \((bom )?(operations?|exploded items|explosion item|scrap items?|secondary items?)\)",
        r"(operations|exploded_items|scrap_items|secondary_items)\.\w+",
        # Fields of a BOM or of a line.
        r"(items\.)?(id|name|idx|(basic |base.)?(rate|amount).*|(item )?operation.*|source.warehouse)( \(.+\))*",
        r"(items\.)?(allow.alternative.item|do.not.explode|is.stock.item|has.variants|qty.consumed.per.unit)( \(.+\))*",
        r"(items\.)?(include.item.in.manufacturing|sourced.by.supplier|is.sub.assembly.item|original.item)( \(.+\))*",
        # Settings for costing and for production.
        r"sr|conversion.rate|set.rate.of.*|rate of materials based on|with.operations|transfer.material.against",
        r"(quality.)?inspection.*|show.*|route|website.*|amended.from|bom.creator.*|bom.level|default.(source|target).*",
        r"routing|track.semi.finished.goods|backflush.*|based on|plc_conversion_rate",
    )
)


def is_export(headers: list[str]) -> bool:
    """Tell whether these headers include ERPNext's for a component, such as "Item Code (Items)"."""
    return "child" in ERPNEXT.headers_by_field(headers)


def _read(export: Export) -> list[Bill]:
    """Read the bills of an export of BOMs."""
    if "status" in export:
        statuses = [_STATUSES.get(word, word) for word in export.words("status")]
        export.set_cells("status", statuses)
    if "batch" not in export:
        export.warn(
            "export-lacks-columns",
            'the plan may be wrong, as the export lacks "Quantity" (a bill may be for several units); export it too',
        )

    bills = read_continued(export)
    for bill in bills:
        # The user knows a BOM by its id. It is always for one item, and in that item's stock unit.
        bill.label = bill.id
        bill.for_all_variants = False
        bill.unit = bill.stock_unit
    return bills


def is_explorer(headers: list[str]) -> bool:
    """Tell whether these are the headers of the BOM Explorer report."""
    folded = {fold(header) for header in headers}
    has_outline = {"itemcode", "qty", "bomlevel"} <= folded
    return has_outline and ("bom" in folded or "standarddescription" in folded)


def _read_explorer(export: Export) -> list[Bill]:
    """Read the bills of the BOM Explorer report.

    The report shows each quantity times that of the line above it, but not times those further up. So 2 motors with 3
    rotors of 5 pins each read 2, 6 and 15. That is undone, unless the user says how to read the quantities, or unless
    it would give fractions of pieces.
    """
    indented = IndentedList(export, level_zero_is_a_part=True)
    per_parent = _undo_multiplication(indented)
    if export.options.quantities or _splits_pieces(indented.lines, per_parent):
        indented.make_quantities_per_parent()
    elif indented.lines_under_multiples():
        for line, quantity in zip(indented.lines, per_parent, strict=True):
            line.quantity = quantity
        export.warn(
            "explorer-quantities-divided",
            "BOM Explorer multiplies each quantity by its parent's, and that is undone; "
            "if they are per parent already, use ",
            option("quantities", "per-parent"),
        )
    return indented.bills()


def _undo_multiplication(indented: IndentedList) -> list[float]:
    """Return each line's quantity divided by the true quantity of the line that it stands under."""
    per_parent: list[float] = []
    for line, parent_index in zip(indented.lines, indented.parent_indices, strict=True):
        if parent_index == UNLISTED or per_parent[parent_index] == 0:
            per_parent.append(line.quantity)
        else:
            per_parent.append(line.quantity / per_parent[parent_index])
    return per_parent


def _splits_pieces(lines: list[Line], quantities: list[float]) -> bool:
    """Tell whether some line with a whole quantity would get a fraction from these quantities."""
    for line, quantity in zip(lines, quantities, strict=True):
        was_whole = line.quantity % 1 == 0
        is_whole = round(quantity, _QUANTITY_DECIMALS) % 1 == 0
        if was_whole and not is_whole:
            return True
    return False


ERPNEXT = Layout(
    name="an export of ERPNext",
    headers=_HEADERS,
    read=_read,
    harmless=_HARMLESS,
    system="ERPNext",
    choice_rule="the default",
)

EXPLORER = Layout(
    name="ERPNext's BOM Explorer",
    headers=INDENTED_HEADERS,
    read=_read_explorer,
    required=("child", "yield"),
    harmless="bom",
)
