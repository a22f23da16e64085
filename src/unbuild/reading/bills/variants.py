"""A template's bill, as one bill for each of its variants.

A template such as "Fan" stands for variants that differ in their attribute values, such as "Size: S" and "Volts: 12".
A line of its bill can be limited to some of those values. The items table tells which variant has which.
"""

from collections import defaultdict
from dataclasses import replace

from unbuild.model.errors import listing, quote
from unbuild.model.findings import Words
from unbuild.model.remedies import option
from unbuild.reading.item_list import Variant

from .bill import Bill, Line, components_of
from .export import Export


def expand_variants(bills: list[Bill], export: Export) -> list[Bill]:
    """Replace each template's bill by one for each variant. Ask for the variants if a line needs them."""
    expanded = []
    for bill in bills:
        limited_lines = [line for line in bill.all_lines if line.variants]
        if not bill.for_all_variants and not limited_lines:
            expanded.append(bill)
            continue

        variants = export.items.variants.get(bill.product, [])
        if limited_lines and not variants:
            variants = _variants_with_code(export, bill.product)
        if unknown_values := _values_of_unknown_attributes(limited_lines, variants):
            way_out = _how_to_leave_out(export, bill, bills)
            _ask_for_variants(export, bill, limited_lines, unknown_values, way_out)
        elif variants:
            expanded += [_bill_for_variant(bill, variant) for variant in variants]
        else:
            expanded.append(bill)
    return expanded


def _variants_with_code(export: Export, code: str) -> list[Variant]:
    """Look up a product that the bom gives by its own code, and not by the name of its template."""
    matches = []
    for variants in export.items.variants.values():
        matches += [variant for variant in variants if variant.code == code]
    return matches


def _attribute_of(value: str) -> str:
    """Return "size" for "Size: S"."""
    attribute, _, _ = value.partition(":")
    return attribute.strip().casefold()


def _values_of_unknown_attributes(lines: list[Line], variants: list[Variant]) -> list[str]:
    """Return the values that the lines are limited to, and whose attribute none of the variants has."""
    known_attributes = set()
    for variant in variants:
        known_attributes |= {_attribute_of(value) for value in variant.values}

    unknown_values = []
    for line in lines:
        unknown_values += [value for value in line.variants if _attribute_of(value) not in known_attributes]
    return unknown_values


def _bill_for_variant(bill: Bill, variant: Variant) -> Bill:
    """Copy a template's bill with the lines that apply to one variant.

    The lines are copied too, as later steps change them in place.
    """
    values = {value.casefold() for value in variant.values}
    lines = [replace(line) for line in bill.lines if _applies(line, values)]
    by_products = [replace(line) for line in bill.by_products if _applies(line, values)]
    return replace(bill, product=variant.code, name="", lines=lines, by_products=by_products)


def _applies(line: Line, variant_values: set[str]) -> bool:
    """Tell whether, for each attribute that a line names, the variant has one of the line's values."""
    wanted: dict[str, set[str]] = defaultdict(set)
    for value in line.variants:
        wanted[_attribute_of(value)].add(value.casefold())
    return all(values & variant_values for values in wanted.values())


def _how_to_leave_out(export: Export, bill: Bill, bills: list[Bill]) -> Words:
    """Suggest the filter that leaves out a bill's product, if there is such a filter and it would leave some bill."""
    if all(other.product == bill.product for other in bills):
        return []

    fields: tuple[str, ...] = ()
    if "parent" in export:
        fields = ("variant", "parent", "parent_name")
    elif bill.product in components_of(bills):
        # In an indented list, a filter takes out a subassembly with the rows under it, but never the top product.
        fields = ("child",)

    # The filter needs the whole cell, such as "[P1] Pump", of which the product's code may be only a part.
    index = export.table.rows.index(bill.row)
    for field in fields:
        if cell := export.labels(field)[index]:
            return ["; or leave the product out with ", option("where", f"{export.headers[field]}!={cell}")]
    return []


def _ask_for_variants(
    export: Export, bill: Bill, limited_lines: list[Line], unknown_values: list[str], way_out: Words
) -> None:
    """Report that lines are limited to values of which it is not known which variants have them."""
    header = export.headers.get("variants") or export.headers["by_product_variants"]
    values = dict.fromkeys(quote(value) for value in unknown_values)
    export.fault(
        "variants-not-known",
        f"which variants of {quote(bill.product)} have {listing(values)}? ",
        f"Column {quote(header)} limits these lines to them. Give the export of product variants with ",
        option("items", "FILE"),
        ', with the columns "Internal Reference", "Name", "Attribute Values" and "Unit"',
        way_out,
        rows=[line.row for line in limited_lines],
    )
