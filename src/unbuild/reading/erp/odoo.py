"""Odoo's exports of bills of materials, with labels or with field names as headers.

A header is a path through Odoo's records, such as "BoM Lines/Component" or "bom_line_ids/product_id". An item is
exported by its label, "[code] name (values)", in which the code and the attribute values may be missing.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.table import Table
from unbuild.model.schema import fold
from unbuild.reading.bills.bill import Bill, Line, components_of
from unbuild.reading.bills.continued import read_continued
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.item_list import ItemList, Variant


def _paths(starts: tuple[str, ...], *ends: str) -> str:
    """List the headers "start/end" for all starts and ends, with commas between. A blank end gives the start alone."""
    paths = []
    for end in ends:
        for start in starts:
            if end:
                paths.append(f"{start}/{end}")
            else:
                paths.append(start)
    return ",".join(paths)


# Each of these lists the labels and field names that one step of a path goes by.
_UNIT = ("Unit", "Unit of Measure", "Product Unit of Measure", "UoM", "product_uom_id", "uom_id")
_PRODUCT = ("Product", "Product Template", "product_tmpl_id")
_VARIANT = ("Product Variant", "product_id")
_LINES = ("BoM Lines", "bom_line_ids", "Components")
_COMPONENT = (
    "BoM Lines/Component",
    "BoM Lines/product_id",
    "BoM Lines/Product",
    "bom_line_ids/Component",
    "bom_line_ids/product_id",
    "bom_line_ids/Product",
    "Components/Component",
    "Components/product_id",
    "Components/Product",
)
_BY_PRODUCTS = ("By-products", "byproduct_ids")
_BY_PRODUCT = ("By-products/By-product", "byproduct_ids/product_id")
_VARIANTS = ("Apply on Variants", "bom_product_template_attribute_value_ids")
_CODE = ("Internal Reference", "default_code")

_HEADERS = {
    "bill": "External ID,ID",
    "reference": "Reference,code",
    "sequence": "Sequence",
    "active": "Active",
    "type": "BoM Type,type",
    "parent": _paths(_PRODUCT, "", "Display Name", *_CODE),
    "parent_name": _paths(_PRODUCT, "Name"),
    "variant": _paths(_VARIANT, "", "Display Name", *_CODE),
    "batch": "Quantity,product_qty",
    "batch_unit": _paths(_UNIT, "", "Unit Name", "Name"),
    "parent_unit": _paths(_PRODUCT + _VARIANT, *_UNIT),
    "child": _paths(_COMPONENT, "", "Display Name", *_CODE),
    "name": _paths(_COMPONENT, "Name"),
    "yield": _paths(_LINES, "Quantity", "product_qty"),
    "unit": _paths(_LINES, *_UNIT, "Unit/Unit Name"),
    "stock_unit": _paths(_COMPONENT, *_UNIT),
    "variants": _paths(_LINES, *_VARIANTS),
    "recovery": "recovery,recovery rate",
    "by_product": _paths(_BY_PRODUCT, "", "Display Name", *_CODE),
    "by_product_quantity": _paths(_BY_PRODUCTS, "Quantity", "product_qty"),
    "by_product_unit": _paths(_BY_PRODUCTS, *_UNIT),
    "by_product_stock_unit": _paths(_BY_PRODUCT, *_UNIT),
    "by_product_variants": _paths(_BY_PRODUCTS, *_VARIANTS),
}

_HARMLESS = "|".join(
    (
        # Other tables, and facts about a product or company that a bill merely points to.
        r"(operations?|operation_ids|messages|message_\w+|followers|activities|activity_\w+|ratings|ecos?|tags)\b.*",
        r"(product|product template|product variant|product_tmpl_id|product_id|company|company_id)/.+",
        r"[^/]+/(component|by-product|product_id|product|product template|product_tmpl_id)/.+",
        # Fields of a bill, a line or a by-product.
        r"([^/]+/)?(external id|id|\.id|sequence|display.name|(create|write)_(uid|date)|__last_update|tracking)",
        r"[^/]+/(company|company_id|parent bom|bom|bom_id|sub bom|child_bom_id|(parent )?product template)",
        r"[^/]+/(parent_product_tmpl_id|product_tmpl_id|(consumed|produced) in operation|operation_id|cost.share.*)",
        r"[^/]+/((manual|highlight).consumption|bom lines of the referred bom|child_line_ids|allowed.*)",
        r"([^/]+/)?(possible.product.template.attribute.value.*|.*categor(y|y_id)|operation.count|attachments.count)",
        r"flexible consumption|consumption|manufacturing readiness|ready_to_produce|(allow_)?operation.dependencies",
        r"produce_delay|days.to.prepare.*|(enable.)?batch.size|subcontractor.*|project.*|analytic.*|version|previous.bom.*",
        r"(has.|is.)?(message|follower).*|action needed|number of (actions|errors)|attachment count|sms delivery error",
        r"website messages|next activity.*|show.*|manuf(\.|acturing) lead time",
    )
)

_RISK_IF_LACKING = {
    "batch": "a bill may be for several units",
    "batch_unit": "a bill may be for a dozen or a kilogram",
    "unit": "a line may be in grams or dozens",
    "type": "{products} may be a kit",
    "variant": "the bill of {products} may be for one variant only",
    "variants": "some lines of {products} may be for some variants only",
    "by_product": "the one-line bill of {products} may be a teardown",
    "by_product_unit": "a by-product may be in grams or dozens",
    "sequence": "another bill of {products} may come first",
}
"""What may be wrong if a field was not exported. Each is said only if the bills leave room for it."""

_MOST_LIST_VIEW_COLUMNS = 8
"""A table with more columns than this is not the plain export of Odoo's list of bills."""


def is_export(headers: list[str]) -> bool:
    """Tell whether these headers include a path into the lines of Odoo's bills."""
    if any(header.casefold().startswith(("bom lines/", "bom_line_ids/")) for header in headers):
        return True
    fields = ODOO.headers_by_field(headers)
    return "child" in fields and "yield" in fields


def refuse_without_lines(table: Table) -> None:
    """Explain why a table without components cannot give links, if it is one of two common exports of Odoo.

    One has ids in place of the components' labels. The other has only the columns of the list view.
    """
    for header in table.columns:
        if re.search(r"(product_id|component)/(\.?id|external id)$", header.casefold()):
            fault = Finding(
                "odoo-ids-exported",
                f"column {quote(header)} holds Odoo's ids of variants, which never match those of the "
                'bills\' templates; export "bom_line_ids/product_id" and "product_tmpl_id" ("BoM Lines/Component" and '
                '"Product") themselves, without /id',
                at=Place(table.source, columns=(header,)),
            )
            raise InputError(fault)

    folded = {fold(header) for header in table.columns}
    lists_bills = {"product", "bomtype"} <= folded and ("reference" in folded or "sequence" in folded)
    if lists_bills and len(folded) <= _MOST_LIST_VIEW_COLUMNS:
        fault = Finding(
            "odoo-bills-without-lines",
            "looks like Odoo's list of bills without their lines; "
            'export it again with "BoM Lines/Component" and "BoM Lines/Quantity"',
            at=Place(table.source),
        )
        raise InputError(fault)


def _read(export: Export) -> list[Bill]:
    """Read the bills, with each item under its code where it has one, and else under its name."""
    codes = export.texts("child")
    if "name" in export:
        names = export.labels("name")
        export.set_cells("child", [code or name for code, name in zip(codes, names, strict=True)])

    bills = read_continued(export)
    _split_labels(export, bills)
    _match_templates_by_name(export, bills)
    _warn_of_lacking_columns(export, bills)
    _refuse_list_of_templates(export, bills)
    return bills


def _all_lines(bills: list[Bill]) -> Iterator[Line]:
    """Yield the components and by-products of all the bills."""
    for bill in bills:
        yield from bill.all_lines


def _split_labels(export: Export, bills: list[Bill]) -> None:
    """Split each label into a code and a name. A product that has a code, or is among the items, is no template."""
    parents_are_codes = fold(export.headers["parent"]).endswith(("reference", "code"))
    for bill in bills:
        has_code = bool(bill.product) if parents_are_codes else bill.product.startswith("[")
        bill.product, bill.name = _code_and_name(bill.product or bill.name, bill.name)
        if has_code or bill.product in export.items:
            bill.for_all_variants = False
    for line in _all_lines(bills):
        line.item, line.name = _code_and_name(line.item, line.name)


def _code_and_name(label: str, name: str) -> tuple[str, str]:
    """Split "[P1] Pump" into "P1" and "Pump". A label without a code is its own code, and keeps the given name."""
    match = re.fullmatch(r"\[(?P<code>.+?)\]\s*(?P<name>.*)", label, re.DOTALL)
    if not match:
        return label, name
    return match["code"].strip(), match["name"]


def _template_name(variant_name: str) -> str:
    """Return "Desk" for "Desk (Oak, 120 cm)". A name without attribute values stays as it is."""
    return re.sub(r" \([^()]*\)$", "", variant_name)


def _match_templates_by_name(export: Export, bills: list[Bill]) -> None:
    """Take the components of a template's name for its variants, where the items table does not list those.

    A template is exported by its name alone, as "Fan", while its variants, as components, read "[F1] Fan (Small)".
    """
    codes_by_name: dict[str, list[str]] = defaultdict(list)
    for line in _all_lines(bills):
        name = line.name or line.item
        for template in dict.fromkeys([name, _template_name(name)]):
            if template != line.item:
                codes_by_name[template].append(line.item)

    unmatched = {bill.product for bill in bills if bill.for_all_variants}
    unmatched -= {line.item for line in _all_lines(bills)}
    unmatched -= export.items.variants.keys()

    variants = {}
    matches = []
    for template, codes in codes_by_name.items():
        if template in unmatched:
            distinct_codes = dict.fromkeys(codes)
            variants[template] = [Variant(code, frozenset()) for code in distinct_codes]
            matches.append(f"{quote(template)} for {listing(distinct_codes)}")

    if variants:
        export.items = replace(export.items, variants=variants | export.items.variants)
        message = f"products without a code are taken for the components of that name: {listing(matches)}"
        export.warn("templates-matched-by-name", message)


def _warn_of_lacking_columns(export: Export, bills: list[Bill]) -> None:
    """Name in one warning the columns that were not exported and could change these bills."""
    products_at_risk = _products_at_risk(export.items, bills)
    lacking = []
    for field, risk in _RISK_IF_LACKING.items():
        if field in export:
            continue
        if field in products_at_risk:
            products = products_at_risk[field]
            if not products:
                continue
            risk = risk.format(products=_name_examples(products))
        lacking.append(f"{quote(ODOO.header_for(field))} ({risk})")

    if lacking:
        columns = listing(lacking, most=len(lacking))
        export.warn("export-lacks-columns", f"the plan may be wrong, as the export lacks {columns}; export these too")


def _products_at_risk(items: ItemList, bills: list[Bill]) -> dict[str, list[str]]:
    """Return the products whose bills each field could change. A field that could change any bill has no entry."""
    components = components_of(bills)
    subassemblies = []
    templates = []
    for bill in bills:
        variants = items.variants.get(bill.product, [])
        if bill.product in components or any(variant.code in components for variant in variants):
            subassemblies.append(bill.product)
        has_one_variant = len(variants) == 1 and variants[0].code in items
        if bill.for_all_variants and not has_one_variant:
            templates.append(bill.product)

    bill_counts = Counter(bill.product for bill in bills)
    return {
        "type": subassemblies,
        "variant": templates,
        "variants": templates,
        "by_product": [bill.product for bill in bills if len(bill.lines) == 1],
        "by_product_unit": [bill.product for bill in bills if bill.by_products],
        "sequence": [product for product, count in bill_counts.items() if count > 1],
    }


def _name_examples(products: list[str]) -> str:
    """Name the first two of some products, as in: "PUMP" or "FAN" or others."""
    distinct_products = list(dict.fromkeys(products))
    examples = [quote(product) for product in distinct_products[:2]]
    if len(distinct_products) > len(examples):
        examples.append("others")
    return " or ".join(examples)


def _refuse_list_of_templates(export: Export, bills: list[Bill]) -> None:
    """Refuse an items table that lists a template, but not a variant of it that a bill holds.

    Odoo's list "Products" has one row for a template, with no code. The variants are in another list.
    """
    for line in _all_lines(bills):
        if line.item in export.items:
            continue
        template = _template_name(line.name)
        if template != line.name and template in export.items:
            fault = Finding(
                "items-are-templates",
                f"{quote(line.item)} is a variant of {quote(template)}, and the items table lists only the template; "
                'export the items from "Product Variants", not from "Products"',
                at=Place(export.table.source, rows=(line.row,)),
            )
            raise InputError(fault)


ODOO = Layout(
    name="an export of Odoo",
    headers=_HEADERS,
    read=_read,
    harmless=_HARMLESS,
    system="Odoo",
    choice_rule="the one that Odoo would take",
    first_bill_wins=True,
    by_products_mean_teardown=True,
)
