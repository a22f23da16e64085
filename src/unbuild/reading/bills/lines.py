"""The component and the by-product that each row of a bom holds."""

import math
import re

from unbuild.model.parsing.units import split_units
from unbuild.reading.screening import NO, YES, Risk, ask, choose_rows

from .bill import Line
from .export import Export

KITS = {"kit", "phantom", "phantom assembly", "production bom", "fantôme", "fantasma", "bausatz", "baukasten"}
_GIVE_NOTHING = {"reference", "reference only", "référence", "referenz", "referencia"}
_BY_PRODUCTS = {"by-product", "byproduct", "by product", "co-product", "coproduct", "co product"}
_IN_DOUBT = (
    "alternative|alternate|substitute|optional|option|output|finished good|labou?r|resource|tool|service|overhead"
)
_ORDINARY = (
    "|normal|standard|item|part|component|material|raw.*|stock.*|purchased?|buy|make|manufactur.*|(sub-?)?assembly"
    "|inseparable|production"
)


def separate_units(export: Export) -> None:
    """A quantity such as `500 mm` gives its unit to the unit column."""
    for quantity, unit in (("yield", "unit"), ("batch", "batch_unit"), ("by_product_quantity", "by_product_unit")):
        if split := split_units(export.cells(quantity), export.cells(unit)):
            export.set_cells(quantity, split[0])
            export.set_cells(unit, split[1])


def references(export: Export) -> list[int]:
    """The positions of lines that are in a drawing for reference only."""
    kinds = export.words("type")
    for name in ("type", "phantom"):
        if (
            name in export
            and export.headers[name] not in export.selection.answered
            and _has_strange_kinds(export, name)
        ):
            header = export.headers[name]
            ask(
                export.table,
                header,
                Risk.KIND,
                f'{choose_rows(header)}, and write "phantom" for phantoms',
                export.findings,
            )
    return [k for k, kind in enumerate(kinds) if kind in _GIVE_NOTHING]


def _has_strange_kinds(export: Export, name: str) -> bool:
    """A bare "Type" may hold any category of part. A column that is surely about structure must be understood."""
    kinds = set(export.words(name))
    strange = {
        kind for kind in kinds - KITS - _GIVE_NOTHING - _BY_PRODUCTS - YES - NO if not re.fullmatch(_ORDINARY, kind)
    }
    about_structure = (
        name == "phantom" or name in export.selection.mapped or "structure" in export.headers[name].casefold()
    )
    return len(kinds) > 1 and any(about_structure or re.fullmatch(_IN_DOUBT, kind) for kind in strange)


def kit_marks(export: Export) -> list[bool]:
    """A type column of nothing but ticks can only be asking whether the item is a phantom."""
    kinds = export.words("type")
    ticks = YES if set(kinds) - {"", *NO} <= YES else set()
    marks = zip(kinds, export.words("phantom"), strict=True)
    return [kind in KITS or kind in ticks or flag in YES or flag in KITS for kind, flag in marks]


def attribute_values(cell: str) -> list[str]:
    """Splits "Legs: Oak,Width: 1,5 m" in two."""
    return [value.strip() for value in re.split(r",(?=[^,:]+:)", cell) if value.strip()]


def components(export: Export) -> list[Line | None]:
    """One for each row, or None where it names no component. A by-product has a negative quantity."""
    quantities, in_stock_units = (export.numbers(name, signed=True) for name in ("yield", "stock_quantity"))
    factors, recoveries = export.numbers("conversion_factor"), export.numbers("recovery", "share")
    units, stock_units, own_bills, variants = map(export.texts, ("unit", "stock_unit", "child_bill", "variants"))
    names, kinds, kits = export.labels("name"), export.words("type"), export.flags("phantom")
    lines: list[Line | None] = []
    for k, code in enumerate(export.texts("child")):
        if not code:
            lines.append(None)
            continue
        line = Line(export.table.rows[k], code, quantities[k], units[k], stock_units[k], names[k])
        converted = quantities[k] * factors[k] if math.isnan(in_stock_units[k]) else in_stock_units[k]
        if not math.isnan(converted):
            line.quantity, line.unit = converted, stock_units[k] or (units[k] if converted == quantities[k] else "")
        elif math.isnan(line.quantity):
            export.require("yield", k)
        if kinds[k] in _BY_PRODUCTS:
            line.quantity = -abs(line.quantity)
        line.recovery = None if math.isnan(recoveries[k]) else recoveries[k]
        line.variants, line.own_bill, line.kit = attribute_values(variants[k]), own_bills[k], kits[k]
        lines.append(line)
    return lines


def by_products(export: Export) -> list[Line | None]:
    """One for each row, or None where it names none."""
    codes = export.texts("by_product")
    if any(codes) and "by_product_quantity" not in export:
        wanted = export.layout.header_for("by_product_quantity")
        export.fault([export.table.rows[codes.index(max(codes))]], f'a by-product has no quantity; add "{wanted}"')
        return [None] * export.size
    quantities = export.numbers("by_product_quantity")
    units, stock_units, variants = map(
        export.texts, ("by_product_unit", "by_product_stock_unit", "by_product_variants")
    )
    lines: list[Line | None] = [None] * export.size
    for k, code in enumerate(codes):
        if code:
            export.require("by_product_quantity", k)
            values = attribute_values(variants[k])
            lines[k] = Line(export.table.rows[k], code, quantities[k], units[k], stock_units[k], variants=values)
    return lines
