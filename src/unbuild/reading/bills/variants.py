"""A template's bill, as one bill for each of its variants."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from unbuild.model.errors import listing, quote
from unbuild.model.remedies import option
from unbuild.reading.item_list import Variant

from .bill import Bill, Line
from .export import Export


def for_each_variant(bills: list[Bill], export: Export) -> list[Bill]:
    expanded = []
    for bill in bills:
        limited = [line for line in bill.lines + bill.by_products if line.variants]
        variants = export.items.variants.get(bill.product, []) if bill.for_all_variants or limited else []
        known = {_attribute(value) for variant in variants for value in variant.values}
        if lacking := {_attribute(value) for line in limited for value in line.variants} - known:
            _ask_for_variants(export, bill, limited, lacking)
        elif not variants:
            expanded.append(bill)
        else:
            expanded += [_for_variant(bill, variant) for variant in variants]
    return expanded


def _attribute(value: str) -> str:
    return value.partition(":")[0].strip().casefold()


def _for_variant(bill: Bill, variant: Variant) -> Bill:
    has = {value.casefold() for value in variant.values}

    def applies(line: Line) -> bool:
        """For each attribute that the line names, the variant has one of the line's values."""
        wanted: Mapping[str, set[str]] = defaultdict(set)
        for value in line.variants:
            wanted[_attribute(value)].add(value.casefold())
        return all(values & has for values in wanted.values())

    lines, by_products = ([replace(line) for line in own if applies(line)] for own in (bill.lines, bill.by_products))
    return replace(bill, product=variant.code, name="", lines=lines, by_products=by_products)


def _ask_for_variants(export: Export, bill: Bill, limited: list[Line], lacking: set[str]) -> None:
    header = export.headers.get("variants") or export.headers["by_product_variants"]
    values = dict.fromkeys(quote(v) for line in limited for v in line.variants if _attribute(v) in lacking)
    leave_out = option("where", f"{export.headers['parent']}!={bill.product}")
    export.fault(
        [line.row for line in limited],
        f"which variants of {quote(bill.product)} have {listing(values)}? Column {quote(header)} limits these lines "
        f"to them. Give the export of product variants with {option('items', 'FILE')}, with the columns "
        f'"Internal Reference", "Name", "Attribute Values" and "Unit"; or leave the product out with {leave_out}',
    )
