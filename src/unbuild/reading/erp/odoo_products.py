"""Odoo's export of product variants, as the items table."""

from collections import defaultdict
from dataclasses import replace

from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.schema import fold
from unbuild.reading.bills.lines import attribute_values
from unbuild.reading.item_list import ItemList, Variant, item_header, item_texts, stock_units

PRODUCTS = "an export of Odoo's products"
_CODE_HEADERS = ("internalreference", "defaultcode")
_HARMLESS = ("salesprice", "listprice", "forecastedquantity", "virtualavailable")
ATTRIBUTE_HEADERS = {
    fold(header): "attribute_values"
    for header in (
        "Attribute Values",
        "Variant Values",
        "product_template_attribute_value_ids",
        "product_template_variant_value_ids",
    )
}


def listed_items(table: Table) -> tuple[Table, ItemList]:
    """Any items table, and what it tells the bom. An export of Odoo's is made into one row for each variant."""
    attributes = next((header for header in table.columns if fold(header) in ATTRIBUTE_HEADERS), None)
    code_header = item_header(table, "item")
    if code_header is None or (attributes is None and fold(table.title(code_header)) not in _CODE_HEADERS):
        return table, ItemList(stock_units(table))
    table.account.layout = PRODUCTS
    table, values = _one_row_each(table, attributes)
    templates = item_texts(table, "name")
    labels = list(map(_label, templates, values))
    harmless = [header for header in table.columns if fold(header) in _HARMLESS]
    table.account.unused += harmless
    columns = {header: cells for header, cells in table.columns.items() if header not in (attributes, *harmless)}
    # Odoo itself knows a product without an internal reference by its label.
    codes = zip(columns[code_header], labels, strict=True)
    columns[code_header] = [label if is_blank(code) else code for code, label in codes]
    if name_header := item_header(table, "name"):
        columns[name_header] = labels
    table = replace(table, columns=columns)
    variants = defaultdict(list)
    for template, code, own in zip(templates, item_texts(table, "item"), values, strict=True):
        variants[template].append(Variant(code, frozenset(own)))
    return table, ItemList(stock_units(table), dict(variants))


def _one_row_each(table: Table, attributes: str | None) -> tuple[Table, list[list[str]]]:
    """A variant's second attribute value has a row of its own, or follows a comma."""
    if attributes is None:
        return table, [[] for _ in table.rows]
    table.account.understand(table.title(attributes), "attribute_values")
    rows = zip(item_texts(table, "item"), item_texts(table, "name"), table.columns[attributes], strict=True)
    values: dict[int, list[str]] = {}
    for k, (code, name, cell) in enumerate(rows):
        own = [] if is_blank(cell) else attribute_values(str(cell))
        if code or name or not values or not own:
            values[k] = own
        else:
            values[next(reversed(values))] += own
    return table.select(list(values)), list(values.values())


def _label(template: str, values: list[str]) -> str:
    """As "Desk (Oak, 120 cm)"."""
    return f"{template} ({', '.join(value.partition(':')[2].strip() for value in values)})" if values else template
