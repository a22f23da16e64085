"""ERPNext's export of BOMs, and its BOM Explorer report."""

from unbuild.model.remedies import option
from unbuild.model.schema import fold
from unbuild.reading.bills.bill import Bill
from unbuild.reading.bills.continued import read_continued
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.bills.indented import IndentedList
from unbuild.reading.bills.outline import UNLISTED

from .cad import INDENTED_HEADERS

_LINES = ("Items", "Components", "Raw Materials", "BOM Item")
_BY_PRODUCTS = ("Scrap Items", "Secondary Items", "BOM Scrap Item", "BOM Secondary Item")
_STATES = {
    "0": "draft",
    "1": "submitted",
    "2": "cancelled",
    "default": "active",
    "not active": "inactive",
    "template": "active",
}


def _of(tables: tuple[str, ...], *labels: str) -> str:
    """As the export's labels, "Qty (Items)", and as its field names, "items.qty"."""
    return ",".join(form for label in labels for table in tables for form in (f"{label} ({table})", f"{table}.{label}"))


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
    "child": _of(_LINES, "Item Code"),
    "name": _of(_LINES, "Item Name"),
    "yield": _of(_LINES, "Qty"),
    "unit": _of(_LINES, "UOM"),
    "stock_quantity": _of(_LINES, "Stock Qty"),
    "stock_unit": _of(_LINES, "Stock UOM"),
    "conversion_factor": _of(_LINES, "Conversion Factor"),
    "child_bill": _of(_LINES, "BOM No"),
    "phantom": _of(_LINES, "Is Phantom Item"),
    "recovery": "recovery,recovery rate",
    "by_product": _of(_BY_PRODUCTS, "Item Code"),
    "by_product_quantity": _of(_BY_PRODUCTS, "Stock Qty", "Qty"),
    "by_product_unit": _of(_BY_PRODUCTS, "Stock UOM", "UOM"),
}
_HARMLESS = "|".join(
    (
        r".* \((bom )?(operations?|exploded items|explosion item|scrap items?|secondary items?)\)",
        r"(operations|exploded_items|scrap_items|secondary_items)\.\w+",
        r"(items\.)?(id|name|idx|(basic |base.)?(rate|amount).*|(item )?operation.*|source.warehouse)( \(.+\))*",
        r"(items\.)?(allow.alternative.item|do.not.explode|is.stock.item|has.variants|qty.consumed.per.unit)( \(.+\))*",
        r"(items\.)?(include.item.in.manufacturing|sourced.by.supplier|is.sub.assembly.item|original.item)( \(.+\))*",
        r"sr|conversion.rate|set.rate.of.*|rate of materials based on|with.operations|transfer.material.against",
        r"(quality.)?inspection.*|show.*|route|website.*|amended.from|bom.creator.*|bom.level|default.(source|target).*",
        r"routing|track.semi.finished.goods|backflush.*|based on|plc_conversion_rate",
    )
)


def is_export(headers: list[str]) -> bool:
    return "child" in ERPNEXT.claims(headers)


def _read(export: Export) -> list[Bill]:
    if "status" in export:
        export.set_cells("status", [_STATES.get(word, word) for word in export.words("status")])
    if "batch" not in export:
        export.warn(
            'the plan may be wrong, as the export lacks "Quantity" (a bill may be for several units); export it too'
        )
    bills = read_continued(export)
    for bill in bills:
        bill.label, bill.for_all_variants = bill.id, False
        bill.unit = bill.stock_unit  # a BOM is always for its item's stock unit
    return bills


def is_explorer(headers: list[str]) -> bool:
    folded = set(map(fold, headers))
    return {"itemcode", "qty", "bomlevel"} <= folded and bool(folded & {"bom", "standarddescription"})


def _read_explorer(export: Export) -> list[Bill]:
    """The report shows each quantity times that of the line above it, but not times those further up."""
    listed = IndentedList(export, zero_is_a_part=True)
    undone: list[float] = []
    for line, row in zip(listed.lines, listed.above, strict=True):
        undone.append(line.quantity if row == UNLISTED else line.quantity / (undone[row] or 1))
    splits_pieces = any(
        line.quantity % 1 == 0 and round(n, 6) % 1 for line, n in zip(listed.lines, undone, strict=True)
    )
    if export.options.quantities or splits_pieces:
        listed.make_per_parent()
    elif listed.nested():
        for line, quantity in zip(listed.lines, undone, strict=True):
            line.quantity = quantity
        export.warn(
            "BOM Explorer multiplies each quantity by its parent's, and that is undone; "
            f"if they are per parent already, use {option('quantities', 'per-parent')}"
        )
    return listed.bills()


ERPNEXT = Layout("an export of ERPNext", _HEADERS, _read, harmless=_HARMLESS, system="ERPNext", rule="the default")
EXPLORER = Layout("ERPNext's BOM Explorer", INDENTED_HEADERS, _read_explorer, ("child", "yield"), harmless="bom")
