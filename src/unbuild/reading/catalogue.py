"""The items table, completed from the bill of materials and from the user's default costs."""

import math
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, amount, listing, quote, unknown
from unbuild.model.findings import Finding
from unbuild.model.parsing.cells import BadCell, NumberReader, convert
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.remedies import default, mapping, option
from unbuild.model.schema import COLUMNS, ITEM_COSTS, OPERATION_COSTS

from .bills.links import Links
from .erp.odoo_products import PRODUCTS
from .item_list import item_header, item_texts, with_item_column
from .options import Options

DEFAULTABLE = OPERATION_COSTS + ITEM_COSTS
COST_HEADERS = dict.fromkeys(("cost", "unitcost", "standardcost", "standardprice", "valuationrate"), "unit_cost")
_OF_THE_BOM = "the items of the bom"
NOMINAL_COST = {"operation_cost": 1.0}  # with no cost at all, taking apart far too much would be "optimal" too


def listed_by_bills(links: list[Links], options: Options, bom_alone: bool, findings: Findings) -> Table:
    """Where there is no items table, the bom supplies it; but only on a sign that none was meant to be there."""
    if not (bom_alone or options.defaults.keys() - {"yield"}):
        findings.fault(
            f"the items table is missing; add it, or give default costs, as with {default('operation_cost', 1)}"
        )
    codes = list(dict.fromkeys(code for own in links for code in own.codes))
    findings.warn(Finding("no-items-table", "there is no items table, so the items are those of the bom"))
    return Table(_OF_THE_BOM, {"item": codes}, range(1, len(codes) + 1))


def complete(tables: dict[str, Table], links: list[Links], options: Options, findings: Findings) -> None:
    """With names and units from the bills and with default costs, and without kits."""
    defaults = _defaults(options, findings)
    names = {code: name for own in links for code, name in own.names.items()}
    units = {code: unit for own in links for code, unit in own.units.items()}
    all_kits = {kit for own in links for kit in own.kits}
    if all_kits and len(links) > 1:
        all_kits -= {code for own in links for code in own.codes}
    parents = [code for own in links for code in own.column("parent")]
    table = tables["items"]
    has_costs = any(item_header(table, column) for column in DEFAULTABLE)
    if (table.account.layout == PRODUCTS or table.source == _OF_THE_BOM) and not has_costs:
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
        findings.warn(Finding("default-costs", f"default costs are used where an item has none: {stated}"))


def with_holding_costs(items: Table, options: Options, findings: Findings) -> Table:
    """An item's cost in the ERP is what it is worth, and not a price at which it can be bought at once."""
    header = next((header for header in items.columns if meaning(header, COST_HEADERS)), None)
    if options.holding_rate is None:
        if (
            header
            and items.account.layout == PRODUCTS
            and not item_header(items, "holding_cost")
            and "holding_cost" not in options.defaults
        ):
            findings.warn(
                f"{items.source}: holding costs nothing; {option('holding_rate', '0.5%')} makes it that share of "
                f"{quote(header)} a period"
            )
            items.account.unused.append(header)
            return replace(items, columns={title: cells for title, cells in items.columns.items() if title != header})
        return items
    if header is None:
        raise InputError(
            f"{items.source}: {option('holding_rate')} needs each item's cost; name that column with "
            f"{mapping('unit_cost')}"
        )
    try:
        rate = NumberReader(Table("", {}, []), [])(options.holding_rate, "share")
    except BadCell as error:
        raise InputError(f"{option('holding_rate')}: {error}") from None
    number = NumberReader(items, list(items.columns))
    costs = convert(items, header, lambda cell: number(cell, "cost"), math.nan, findings)
    stated = items.columns.get(item_header(items, "holding_cost") or "", [None] * len(costs))
    holding = [
        round(rate * cost, 9) if is_blank(own) and cost == cost else own
        for cost, own in zip(costs, stated, strict=True)
    ]
    items.account.understand(items.title(header), "unit_cost")
    items = replace(items, columns={title: cells for title, cells in items.columns.items() if title != header})
    return with_item_column(items, "holding_cost", holding)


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
