"""The items table, completed from the bill of materials and from the user's default costs."""

from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, amount, listing, unknown
from unbuild.model.parsing.cells import BadCell, NumberReader
from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.remedies import default
from unbuild.model.schema import COLUMNS, ITEM_COSTS, OPERATION_COSTS

from .bills.links import Links
from .erp.odoo_products import PRODUCTS
from .item_list import item_header, item_texts
from .options import Options

DEFAULTABLE = OPERATION_COSTS + ITEM_COSTS
NOMINAL_COST = {"operation_cost": 1.0}  # with no cost at all, taking apart far too much would be "optimal" too


def complete(
    tables: dict[str, Table], links: list[Links], options: Options, bom_alone: bool, findings: Findings
) -> None:
    """Where there is no items table, the bom supplies it; but only on a sign that none was meant to be there."""
    defaults = _defaults(options, findings)
    names = {code: name for own in links for code, name in own.names.items()}
    units = {code: unit for own in links for code, unit in own.units.items()}
    billed = dict.fromkeys(code for own in links for code in own.codes)
    all_kits = {kit for own in links for kit in own.kits} - billed.keys()
    parents = [code for own in links for code in own.column("parent")]
    if "items" not in tables:
        if not (bom_alone or defaults):
            findings.fault(
                f"the items table is missing; add it, or give default costs, as with {default('operation_cost', 1)}"
            )
        codes = list(billed)
        tables["items"] = Table("the items of the bom", {"item": codes}, range(1, len(codes) + 1))
        findings.warn("there is no items table, so the items are those of the bom")
        defaults = defaults or NOMINAL_COST
    table = tables["items"]
    if table.account.layout == PRODUCTS and not any(item_header(table, column) for column in DEFAULTABLE):
        defaults = defaults or NOMINAL_COST
    if not item_header(table, "item") or not (defaults or names or units or all_kits):
        return
    codes, columns = item_texts(table, "item"), dict(table.columns)
    fills: dict[str, dict[str, Any]] = {"name": names, "unit": units}
    for column, value in defaults.items():
        fills[column] = dict.fromkeys(parents if column in OPERATION_COSTS else codes, value)
    for column, values in fills.items():
        if values:
            cells = columns.get(header := item_header(table, column) or column, [None] * len(codes))
            columns[header] = [values.get(code) if is_blank(c) else c for code, c in zip(codes, cells, strict=True)]
            table.account.added += [header] * (header not in table.columns)
    kits = [k for k, code in enumerate(codes) if code in all_kits]
    tables["items"] = replace(table, columns=columns).without(kits, "kits, which are never on hand")
    findings.if_unknown |= dict.fromkeys(all_kits, "it is a kit, which is never on hand; name its parts instead")
    if defaults:
        stated = listing((f"{column} {amount(value)}" for column, value in defaults.items()), 7)
        findings.warn(f"default costs are used where an item has none: {stated}")


def _defaults(options: Options, findings: Findings) -> dict[str, float]:
    number, defaults = NumberReader(Table("", {}, []), []), {}
    for column, value in options.defaults.items():
        if column == "yield":
            continue
        try:
            if column not in DEFAULTABLE:
                raise BadCell(unknown("cost", column, DEFAULTABLE, f"use one of {', '.join(DEFAULTABLE)}"))
            if not is_blank(value):
                defaults[column] = number(value, COLUMNS[column].kind)
        except BadCell as error:
            findings.fault(f"the default {column}: {error}")
    return defaults
