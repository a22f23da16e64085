"""Completes the items table from the bills of materials, the user's default costs and the holding rate."""

import math
from collections.abc import Mapping
from typing import Any

from unbuild.model.errors import Findings, InputError, amount, listing, quote, unknown
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import BadCell, NumberReader, convert
from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.remedies import default, mapping, option
from unbuild.model.schema import COLUMNS, ITEM_COSTS, OPERATION_COSTS, Kind

from .bills.links import Links
from .erp.odoo_products import ODOO_PRODUCTS_LAYOUT
from .item_list import item_header, item_texts, with_item_column
from .options import Options
from .table_columns import DECIMALS, cells_or_blanks, first_header_for, without_columns

DEFAULTABLE = OPERATION_COSTS + ITEM_COSTS
"""The costs for which the user can give a default."""
COST_HEADERS = dict.fromkeys(("cost", "unitcost", "standardcost", "standardprice", "valuationrate"), "unit_cost")
"""The folded headers under which an ERP exports what an item is worth."""

_ITEMS_OF_THE_BOM = "the items of the bom"
"""The source of an items table that was made from the bills."""
_NOMINAL_COSTS = {"operation_cost": 1.0}
"""The defaults where no cost is known. With no cost at all, taking apart far too much would be optimal too."""


def items_of_bills(links: list[Links], options: Options, needs_items_table: bool, findings: Findings) -> Table:
    """Make an items table of the codes in the bills, for a problem that has none.

    If the problem `needs_items_table`, the user may have forgotten it, and that is a fault. Default costs are a sign
    that none was meant to be there.
    """
    has_default_costs = any(column != "yield" for column in options.defaults)
    if needs_items_table and not has_default_costs:
        message = "the items table is missing; add it, or give default costs, as with "
        findings.fault(Finding("items-table-missing", message, default("operation_cost", 1)))
    codes = _codes_of(links)
    findings.warn(Finding("no-items-table", "there is no items table, so the items are those of the bom"))
    return Table(_ITEMS_OF_THE_BOM, {"item": codes}, range(1, len(codes) + 1))


def _codes_of(links: list[Links]) -> list[str]:
    """Return the code of each item in the links, in the order in which they first appear."""
    codes = []
    for bills in links:
        codes += bills.codes
    return list(dict.fromkeys(codes))


def kits_of(links: list[Links]) -> set[str]:
    """Return the codes of the kits, which were dissolved into their parents when the bills were read."""
    kits: set[str] = set()
    for bills in links:
        kits |= bills.kits
    return kits


def complete_items(items: Table, links: list[Links], options: Options, findings: Findings) -> Table:
    """Return the items with their blank names, units and costs filled in, and without the kits."""
    defaults = _read_default_costs(options, findings)
    if not defaults and _needs_nominal_costs(items):
        defaults = _NOMINAL_COSTS
    if not item_header(items, "item"):
        return items

    names: dict[str, str] = {}
    units: dict[str, str] = {}
    parents: list[str] = []
    for bills in links:
        names |= bills.names
        units |= bills.units
        parents += bills.column("parent")

    codes = item_texts(items, "item")
    items = _fill_blanks(items, "name", codes, names)
    items = _fill_blanks(items, "unit", codes, units)
    for column, cost in defaults.items():
        if column in OPERATION_COSTS:
            items = _fill_blanks(items, column, codes, dict.fromkeys(parents, cost))
        else:
            items = _fill_blanks(items, column, codes, dict.fromkeys(codes, cost))

    if defaults:
        stated = [f"{column} {amount(cost)}" for column, cost in defaults.items()]
        message = f"default costs are used where an item has none: {listing(stated, len(DEFAULTABLE))}"
        findings.warn(Finding("default-costs", message))
    return _without_kits(items, codes, links, findings)


def _needs_nominal_costs(items: Table) -> bool:
    """Tell whether the items have no costs because they come from an export or from the bills, and not by choice."""
    has_costs = any(item_header(items, column) for column in DEFAULTABLE)
    is_export = items.account.layout == ODOO_PRODUCTS_LAYOUT
    return not has_costs and (is_export or items.source == _ITEMS_OF_THE_BOM)


def _fill_blanks(items: Table, column: str, codes: list[str], value_by_code: Mapping[str, Any]) -> Table:
    """Return the items with each blank cell of a column filled in with the value for its row's code."""
    if not value_by_code:
        return items
    cells = list(cells_or_blanks(items, item_header(items, column)))
    for position, code in enumerate(codes):
        if is_blank(cells[position]):
            cells[position] = value_by_code.get(code)
    return with_item_column(items, column, cells)


def _without_kits(items: Table, codes: list[str], links: list[Links], findings: Findings) -> Table:
    """Return the items without the kits, and note what to say if another table names one."""
    kits = kits_of(links)
    if kits and len(links) > 1:
        kits -= set(_codes_of(links))  # A kit of the builds may be a real item of the bom, or the other way round.
    for kit in kits:
        findings.if_unknown[kit] = "it is a kit, which is never on hand; name its parts instead"
    positions = [position for position, code in enumerate(codes) if code in kits]
    return items.without(positions, "kits, which are never on hand")


def _read_default_costs(options: Options, findings: Findings) -> dict[str, float]:
    """Return the user's default costs as numbers. The default yield is left to the reader of bills."""
    costs = {}
    for column, value in options.defaults.items():
        if column == "yield":
            continue
        start = f"the default {column}: "
        if column not in DEFAULTABLE:
            message = unknown("cost", column, DEFAULTABLE, f"use one of {', '.join(DEFAULTABLE)}")
            findings.fault(Finding("unknown-default", start, message))
        elif not is_blank(value):
            try:
                costs[column] = _read_number(value, COLUMNS[column].kind)
            except BadCell as error:
                findings.fault(Finding(error.code, start, error.words))
    return costs


def _read_number(value: Any, kind: Kind) -> float:
    """Read the value of an option as a cell would be read, so that it can be written as "0.5%" or "$3"."""
    read = NumberReader(Table("", {}, []), [])
    return read(value, kind)


def with_holding_costs(items: Table, options: Options, findings: Findings) -> Table:
    """Return the items with each blank holding cost set to the holding rate's share of the item's unit cost.

    An item's cost in the ERP is what it is worth, and not a price at which it can be bought at once. So this is the
    only use of that column.
    """
    cost_header = first_header_for(items, "unit_cost", COST_HEADERS)
    if options.holding_rate is None:
        if cost_header and _is_export_without_holding_costs(items, options):
            return _suggest_holding_rate(items, cost_header, findings)
        return items
    if cost_header is None:
        words: Words = [
            option("holding_rate"),
            " needs each item's cost; name that column with ",
            mapping("unit_cost"),
        ]
        raise InputError(Finding("holding-rate-needs-costs", words, at=Place(items.source)))
    try:
        rate = _read_number(options.holding_rate, "share")
    except BadCell as error:
        raise InputError(Finding(error.code, option("holding_rate"), ": ", error.words)) from None

    read = NumberReader(items, list(items.columns))
    unit_costs = convert(items, cost_header, lambda cell: read(cell, "cost"), math.nan, findings)
    holding_costs = list(cells_or_blanks(items, item_header(items, "holding_cost")))
    for position, unit_cost in enumerate(unit_costs):
        if is_blank(holding_costs[position]) and not math.isnan(unit_cost):
            holding_costs[position] = round(rate * unit_cost, DECIMALS)
    items.account.understand(items.title(cost_header), "unit_cost")
    items = without_columns(items, [cost_header])
    return with_item_column(items, "holding_cost", holding_costs)


def _is_export_without_holding_costs(items: Table, options: Options) -> bool:
    if items.account.layout != ODOO_PRODUCTS_LAYOUT:
        return False
    return not item_header(items, "holding_cost") and "holding_cost" not in options.defaults


def _suggest_holding_rate(items: Table, cost_header: str, findings: Findings) -> Table:
    """Warn that holding costs nothing without a holding rate, and return the items without their unit costs."""
    findings.warn(
        Finding(
            "holding-costs-nothing",
            "holding costs nothing; ",
            option("holding_rate", "0.5%"),
            f" makes it that share of {quote(cost_header)} a period",
            at=Place(items.source),
        )
    )
    items.account.unused.append(cost_header)
    return without_columns(items, [cost_header])
