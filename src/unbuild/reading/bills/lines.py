"""The component and the by-product that each row of a bom holds, and what the row's type says of them."""

import math
import re

from unbuild.model.findings import Words
from unbuild.model.parsing.units import split_units
from unbuild.reading.screening import NO, YES, Risk, ask_about_column, choose_rows

from .bill import Line
from .export import Export

KIT_TYPES = {"kit", "phantom", "phantom assembly", "production bom", "fantôme", "fantasma", "bausatz", "baukasten"}
"""The types of an item that is never on hand, and stands for its contents."""

_REFERENCE_TYPES = {"reference", "reference only", "référence", "referenz", "referencia"}
"""The types of a line that is only shown in a drawing, and gives nothing."""

_BY_PRODUCT_TYPES = {"by-product", "byproduct", "by product", "co-product", "coproduct", "co product"}
"""The types of a line that comes out when the parent is made."""

_ORDINARY_TYPE = re.compile(
    "|normal|standard|item|part|component|material|raw.*|stock.*|purchased?|buy|make|manufactur.*|(sub-?)?assembly"
    "|inseparable|production"
)
"""Matches the types of a line that is a plain component. A blank is one of them."""

_SUSPECT_TYPE = re.compile(
    "alternative|alternate|substitute|optional|option|output|finished good|labou?r|resource|tool|service|overhead"
)
"""Matches the types of a line that may well be no component."""

_UNIT_FIELDS = {
    "yield": "unit",
    "batch": "batch_unit",
    "by_product_quantity": "by_product_unit",
}
"""The field that holds the unit of each quantity."""


def separate_units(export: Export) -> None:
    """Move the unit of each quantity such as `500 mm` into the column of units."""
    for quantity_field, unit_field in _UNIT_FIELDS.items():
        split = split_units(export.cells(quantity_field), export.cells(unit_field))
        if split:
            quantities, units = split
            export.set_cells(quantity_field, quantities)
            export.set_cells(unit_field, units)


def find_reference_lines(export: Export) -> list[int]:
    """Return the indices of the lines that are in a drawing for reference only. Ask about types that are unclear."""
    types = export.words("type")
    for field in ("type", "phantom"):
        header = export.headers.get(field)
        if header is None or header in export.selection.answered:
            continue
        if _has_unclear_types(export, field):
            answers: Words = [choose_rows(header), ', and write "phantom" for phantoms']
            ask_about_column(export.table, header, Risk.KIND, answers, export.findings)
    return [index for index, word in enumerate(types) if word in _REFERENCE_TYPES]


def _has_unclear_types(export: Export, field: str) -> bool:
    """Tell whether a column of types sets some lines apart by a word that is not understood and may matter.

    A bare "Type" may hold any category of part, so only suspect words count there. In a column that is surely about
    the structure of the bill, every word must be understood.
    """
    types = set(export.words(field))
    if len(types) <= 1:
        return False

    understood = KIT_TYPES | _REFERENCE_TYPES | _BY_PRODUCT_TYPES | YES | NO
    unclear = [word for word in types - understood if not _ORDINARY_TYPE.fullmatch(word)]
    header = export.headers[field]
    if field == "phantom" or field in export.selection.mapped or "structure" in header.casefold():
        return bool(unclear)
    return any(_SUSPECT_TYPE.fullmatch(word) for word in unclear)


def read_kit_marks(export: Export) -> list[bool]:
    """Tell for each row whether its type, or its column of phantoms, marks it as a kit."""
    types = export.words("type")
    phantoms = export.words("phantom")
    kit_words = KIT_TYPES | YES

    # A column of types that holds nothing but ticks can only be asking whether the item is a phantom.
    holds_only_ticks = set(types) <= YES | NO | {""}
    kit_types = kit_words if holds_only_ticks else KIT_TYPES
    return [word in kit_types or phantom in kit_words for word, phantom in zip(types, phantoms, strict=True)]


def split_attribute_values(cell: str) -> list[str]:
    """Split a cell such as "Legs: Oak,Width: 1,5 m" into its values, here "Legs: Oak" and "Width: 1,5 m"."""
    values = re.split(r",(?=[^,:]+:)", cell)
    return [value.strip() for value in values if value.strip()]


def read_components(export: Export) -> list[Line | None]:
    """Return a line for each row, or None where it names no component. A by-product gets a negative quantity."""
    quantities = export.numbers("yield", signed=True)
    stock_quantities = export.numbers("stock_quantity", signed=True)
    factors = export.numbers("conversion_factor")
    recoveries = export.numbers("recovery", "share")
    units = export.texts("unit")
    stock_units = export.texts("stock_unit")
    bill_ids = export.texts("child_bill")
    variants = export.texts("variants")
    names = export.labels("name")
    types = export.words("type")
    are_kits = export.flags("phantom")

    lines: list[Line | None] = [None] * export.size
    for index, code in enumerate(export.texts("child")):
        if not code:
            continue
        line = Line(
            row=export.table.rows[index],
            item=code,
            quantity=quantities[index],
            unit=units[index],
            stock_unit=stock_units[index],
            name=names[index],
            variants=split_attribute_values(variants[index]),
            bill_id=bill_ids[index],
            is_kit=are_kits[index],
        )
        _use_stock_quantity(line, stock_quantities[index], factors[index])
        if math.isnan(line.quantity):
            export.require("yield", index)
        if types[index] in _BY_PRODUCT_TYPES:
            line.quantity = -abs(line.quantity)
        if not math.isnan(recoveries[index]):
            line.recovery = recoveries[index]
        lines[index] = line
    return lines


def _use_stock_quantity(line: Line, stock_quantity: float, factor: float) -> None:
    """Put a line into its stock unit, if the export gives the quantity in that unit or the factor to it.

    For example, 3 boxes with a factor of 8 become 24. A figure that the export does not give is NaN.
    """
    if math.isnan(stock_quantity):
        stock_quantity = line.quantity * factor
    if math.isnan(stock_quantity):
        return

    # If the stock unit has no name here, the line's unit still holds where the quantity stays the same.
    if line.stock_unit or stock_quantity != line.quantity:
        line.unit = line.stock_unit
    line.quantity = stock_quantity


def read_by_products(export: Export) -> list[Line | None]:
    """Return a line for each row, or None where it names no by-product."""
    lines: list[Line | None] = [None] * export.size
    codes = export.texts("by_product")
    if any(codes) and "by_product_quantity" not in export:
        header = export.layout.header_for("by_product_quantity")
        row = next(row for row, code in zip(export.table.rows, codes, strict=True) if code)
        export.fault("by-product-without-quantity", f'a by-product has no quantity; add "{header}"', rows=[row])
        return lines

    quantities = export.numbers("by_product_quantity")
    units = export.texts("by_product_unit")
    stock_units = export.texts("by_product_stock_unit")
    variants = export.texts("by_product_variants")
    for index, code in enumerate(codes):
        if not code:
            continue
        export.require("by_product_quantity", index)
        lines[index] = Line(
            row=export.table.rows[index],
            item=code,
            quantity=quantities[index],
            unit=units[index],
            stock_unit=stock_units[index],
            variants=split_attribute_values(variants[index]),
        )
    return lines
