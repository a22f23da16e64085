"""Odoo's exports of bills of materials, with labels or with field names as headers."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.parsing.table import Table
from unbuild.model.schema import fold
from unbuild.reading.bills.bill import Bill
from unbuild.reading.bills.continued import read_continued
from unbuild.reading.bills.export import Export, Layout
from unbuild.reading.item_list import ItemList, Variant

_UNIT = ("Unit", "Unit of Measure", "Product Unit of Measure", "UoM", "product_uom_id", "uom_id")
_PRODUCT = ("Product", "Product Template", "product_tmpl_id")
_VARIANT = ("Product Variant", "product_id")
_LINES = ("BoM Lines", "bom_line_ids", "Components")
_COMPONENT = tuple(f"{lines}/{item}" for lines in _LINES for item in ("Component", "product_id", "Product"))
_BY_PRODUCTS = ("By-products", "byproduct_ids")
_BY_PRODUCT = ("By-products/By-product", "byproduct_ids/product_id")
_VARIANTS = ("Apply on Variants", "bom_product_template_attribute_value_ids")
_CODE = ("Internal Reference", "default_code")


def _paths(starts: tuple[str, ...], *ends: str) -> str:
    return ",".join(f"{start}/{end}" if end else start for end in ends for start in starts)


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
# What may be wrong if a column was not exported. Each is said only if the bills leave room for it.
_IF_LACKING = {
    "batch": "a bill may be for several units",
    "batch_unit": "a bill may be for a dozen or a kilogram",
    "unit": "a line may be in grams or dozens",
    "type": "{} may be a kit",
    "variant": "the bill of {} may be for one variant only",
    "variants": "some lines of {} may be for some variants only",
    "by_product": "the one-line bill of {} may be a teardown",
    "by_product_unit": "a by-product may be in grams or dozens",
    "sequence": "another bill of {} may come first",
}


def is_export(headers: list[str]) -> bool:
    return any(re.match(r"(bom lines|bom_line_ids)/", header.casefold()) for header in headers) or (
        "child" in ODOO.claims(headers) and "yield" in ODOO.claims(headers)
    )


def refuse_without_lines(table: Table) -> None:
    """The list view's own columns, and ids in place of names, cannot give links."""
    headers = {fold(header): header for header in table.columns}
    if by_id := [h for h in table.columns if re.search(r"(product_id|component)/(\.?id|external id)$", h.casefold())]:
        raise InputError(
            f"{table.source}: column {quote(by_id[0])} holds Odoo's ids of variants, which never match those of the "
            'bills\' templates; export "bom_line_ids/product_id" and "product_tmpl_id" ("BoM Lines/Component" and '
            '"Product") themselves, without /id'
        )
    if {"product", "bomtype"} <= headers.keys() and headers.keys() & {"reference", "sequence"} and len(headers) < 9:
        raise InputError(
            f"{table.source}: looks like Odoo's list of bills without their lines; "
            'export it again with "BoM Lines/Component" and "BoM Lines/Quantity"'
        )


def _read(export: Export) -> list[Bill]:
    codes = export.texts("child")
    if "name" in export:  # an item without an internal reference goes by its name
        export.set_cells("child", [code or name for code, name in zip(codes, export.labels("name"), strict=True)])
    bills = read_continued(export)
    by_reference = fold(export.headers["parent"]).endswith(("reference", "code"))
    for bill in bills:
        coded = bool(bill.product) if by_reference else bill.product.startswith("[")
        bill.product, bill.name = _code_and_name(bill.product or bill.name, bill.name)
        bill.for_all_variants &= not coded and bill.product not in export.items
        for line in bill.lines + bill.by_products:
            line.item, line.name = _code_and_name(line.item, line.name)
    _match_by_name(export, bills)
    _warn_of_lacking_columns(export, bills)
    _refuse_templates(export, bills)
    return bills


def _refuse_templates(export: Export, bills: list[Bill]) -> None:
    """The list of products has one row for a template, with no code. Its variants are in another list."""
    for line in (line for bill in bills for line in bill.lines + bill.by_products if line.item not in export.items):
        if (template := _without_values(line.name)) != line.name and template in export.items:
            raise InputError(
                f"{export.table.source} row {line.row}: {quote(line.item)} is a variant of {quote(template)}, and the "
                'items table lists only the template; export the items from "Product Variants", not from "Products"'
            )


def _without_values(name: str) -> str:
    return re.sub(r" \([^()]*\)$", "", name)


def _code_and_name(label: str, name: str) -> tuple[str, str]:
    found = re.fullmatch(r"\[(.+?)\]\s*(.*)", label, re.DOTALL)
    return (found[1].strip(), found[2]) if found else (label, name)


def _match_by_name(export: Export, bills: list[Bill]) -> None:
    """A template is exported by its name alone, while its variants, as components, read "[code] name (values)"."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    lines = [line for bill in bills for line in bill.lines + bill.by_products]
    for line in lines:
        label = line.name or line.item
        for template in {label, _without_values(label)} - {line.item}:
            found[template][line.item] = None
    codes = {line.item for line in lines}
    unknown = {bill.product for bill in bills if bill.for_all_variants} - codes - export.items.variants.keys()
    variants = {name: [Variant(code, frozenset()) for code in own] for name, own in found.items() if name in unknown}
    if variants:
        export.items = replace(export.items, variants=variants | export.items.variants)
        matches = (f"{quote(name)} for {listing(found[name])}" for name in variants)
        export.warn(f"products without a code are taken for the components of that name: {listing(matches)}")


def _warn_of_lacking_columns(export: Export, bills: list[Bill]) -> None:
    components = {line.item for bill in bills for line in bill.lines}
    counts = Counter(bill.product for bill in bills)
    templates = [b.product for b in bills if b.for_all_variants and not _has_one_variant(export.items, b.product)]
    concerned = {
        "type": [bill.product for bill in bills if _codes_of(export.items, bill.product) & components],
        "variant": templates,
        "variants": templates,
        "by_product": [bill.product for bill in bills if len(bill.lines) == 1],
        "by_product_unit": [bill.product for bill in bills if bill.by_products],
        "sequence": [product for product, count in counts.items() if count > 1],
    }
    doubts = []
    for name, doubt in _IF_LACKING.items():
        if name not in export and (products := list(dict.fromkeys(concerned.get(name, ["any"])))):
            others = " or others" * (len(products) > 2)
            doubts.append(
                f"{quote(ODOO.header_for(name))} ({doubt.format(' or '.join(map(quote, products[:2])) + others)})"
            )
    if doubts:
        export.warn(f"the plan may be wrong, as the export lacks {listing(doubts, len(doubts))}; export these too")


def _codes_of(items: ItemList, product: str) -> set[str]:
    return {product, *(variant.code for variant in items.variants.get(product, ()))}


def _has_one_variant(items: ItemList, template: str) -> bool:
    variants = items.variants.get(template, [])
    return len(variants) == 1 and variants[0].code in items


ODOO = Layout(
    "an export of Odoo",
    _HEADERS,
    _read,
    harmless=_HARMLESS,
    system="Odoo",
    rule="the one that Odoo would take",
    first_bill_wins=True,
    by_products_mean_teardown=True,
)
