"""Odoo's export of product variants, as the items table.

Its column "Name" holds the name of the template, and a variant's second attribute value may have a row to itself:

    Internal Reference  Name  Attribute Values
    F-S12               Fan   Size: S
                              Volts: 12
    F-L24               Fan   Size: L,Volts: 24
"""

from collections import defaultdict
from dataclasses import replace

from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.schema import fold
from unbuild.reading.bills.lines import split_attribute_values
from unbuild.reading.item_list import ItemList, Variant, item_header, item_texts, stock_units

ODOO_PRODUCTS_LAYOUT = "an export of Odoo's products"
"""The name of this layout, in the account of the table."""

ATTRIBUTE_HEADERS = {
    fold("Attribute Values"): "attribute_values",
    fold("Variant Values"): "attribute_values",
    fold("product_template_attribute_value_ids"): "attribute_values",
    fold("product_template_variant_value_ids"): "attribute_values",
}
"""The folded headers of the column of attribute values, each with what it is read as."""

_CODE_HEADERS = ("internalreference", "defaultcode")
"""Odoo's folded headers for an item's code."""

_HARMLESS = ("salesprice", "listprice", "forecastedquantity", "virtualavailable")
"""The folded headers of Odoo's usual columns that a plan has no use for. They are dropped without a warning."""


def read_item_list(table: Table) -> tuple[Table, ItemList]:
    """Return an items table, and what it tells the reader of the bom.

    An export of Odoo's is made into one row for each variant. Any other table is returned as it is.
    """
    code_header = item_header(table, "item")
    attribute_header = _find_attribute_header(table)
    if code_header is None:
        return table, ItemList(stock_units(table))
    if attribute_header is None and fold(table.title(code_header)) not in _CODE_HEADERS:
        return table, ItemList(stock_units(table))

    table.account.layout = ODOO_PRODUCTS_LAYOUT
    table, value_lists = _join_rows_of_variants(table, attribute_header)
    templates = item_texts(table, "name")
    labels = [_label(template, values) for template, values in zip(templates, value_lists, strict=True)]
    table = _drop_columns(table, attribute_header)
    table = _fill_in_labels(table, code_header, labels)

    variants = defaultdict(list)
    codes = item_texts(table, "item")
    for template, code, values in zip(templates, codes, value_lists, strict=True):
        variants[template].append(Variant(code, frozenset(values)))
    return table, ItemList(stock_units(table), dict(variants))


def _find_attribute_header(table: Table) -> str | None:
    for header in table.columns:
        if fold(header) in ATTRIBUTE_HEADERS:
            return header
    return None


def _join_rows_of_variants(table: Table, attribute_header: str | None) -> tuple[Table, list[list[str]]]:
    """Return the table with one row for each variant, and the attribute values of each of those rows."""
    if attribute_header is None:
        return table, [[] for _ in table.rows]
    table.account.understand(table.title(attribute_header), "attribute_values")

    codes = item_texts(table, "item")
    names = item_texts(table, "name")
    kept: list[int] = []
    value_lists: list[list[str]] = []
    for index, cell in enumerate(table.columns[attribute_header]):
        values = [] if is_blank(cell) else split_attribute_values(str(cell))
        has_only_values = bool(values) and not codes[index] and not names[index]
        if has_only_values and kept:
            value_lists[-1] += values
        else:
            kept.append(index)
            value_lists.append(values)
    return table.select(kept), value_lists


def _label(template: str, values: list[str]) -> str:
    """Name a variant as Odoo does: "Desk (Oak, 120 cm)" for the values "Legs: Oak" and "Width: 120 cm"."""
    if not values:
        return template
    bare_values = []
    for value in values:
        _, _, bare_value = value.partition(":")
        bare_values.append(bare_value.strip())
    return f"{template} ({', '.join(bare_values)})"


def _drop_columns(table: Table, attribute_header: str | None) -> Table:
    """Remove the attribute values, which have been read, and the columns that a plan has no use for."""
    columns = {}
    for header, cells in table.columns.items():
        if fold(header) in _HARMLESS:
            table.account.unused.append(header)
        elif header != attribute_header:
            columns[header] = cells
    return replace(table, columns=columns)


def _fill_in_labels(table: Table, code_header: str, labels: list[str]) -> Table:
    """Use each variant's label as its name, and as its code too if it has none, as Odoo itself does."""
    columns = dict(table.columns)
    rows = zip(columns[code_header], labels, strict=True)
    columns[code_header] = [label if is_blank(code) else code for code, label in rows]
    if name_header := item_header(table, "name"):
        columns[name_header] = labels
    return replace(table, columns=columns)
