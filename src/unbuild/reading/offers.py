"""A system's price list as the suppliers table: Odoo's templates and variants, and lead times in days."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.cells import NumberReader, convert, spelled
from unbuild.model.parsing.periods import Label, days_in_a_period
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import TABLES, fold, spellings

from .item_list import ItemList

DAYS = "lead_time_days"
_HEADERS = {
    DAYS: "lead time in days, lead days, delivery days, delivery time days, planned delivery time, days, delay",
    "template": "product template, product_tmpl_id",
    "variant": "product variant, product_id",
    "currency": "currency_id, currency code",
    "discount": "discount percent",
}
OFFER_HEADERS = {fold(s): column for column, names in _HEADERS.items() for s in (column, *names.split(","))}
_IN_ODOO = {
    "leadtime": DAYS,
    "deliveryleadtime": DAYS,
    "quantity": "min_lot",
    "minqty": "min_lot",
    "partnerid": "supplier",
}
_IN_ODOO |= {"productuomid": "unit", "sequence": ""}


def as_offers(table: Table, items: ItemList, findings: Findings) -> Table:
    """With the format's columns, and any lead times in days still under `DAYS`."""
    roles = {header: meaning(header, OFFER_HEADERS) for header in table.columns}
    if {"template", "variant"} & set(roles.values()):
        table.account.layout = "Odoo's vendor prices"
        roles |= {h: _IN_ODOO[fold(h)] for h in table.columns if fold(h) in _IN_ODOO and h not in table.titles}
    columns, titles = {}, dict(table.titles)
    for header, cells in table.columns.items():
        if roles[header] == "":
            table.account.unused.append(header)
            continue
        columns[role := roles[header] or header] = cells
        if roles[header]:
            titles[role] = table.title(header)
            table.account.understand(titles[role], role)
    table = replace(table, columns=columns, titles=titles)
    return _by_variant(_net_prices(table, findings), items)


def _net_prices(table: Table, findings: Findings) -> Table:
    columns = dict(table.columns)
    if len(currencies := set(map(spelled, columns.pop("currency", ()))) - {""}) > 1:
        raise InputError(
            f"{table.source}: has prices in {listing(sorted(c.upper() for c in currencies))}; convert them to one "
            f"currency, or choose with {option('where', table.title('currency') + '=' + min(currencies).upper())}"
        )
    price = next((h for h in columns if meaning(h, spellings(TABLES["suppliers"])) == "price"), None)
    if price and "discount" in columns:
        number = NumberReader(table, [price, "discount"])
        prices = convert(table, price, lambda cell: number(cell, "cost"), math.nan, findings)
        percents = convert(table, "discount", lambda cell: number(str(cell or 0).rstrip("% ")), 0, findings)
        columns[price] = [
            round(p * (1 - d / 100), 9) if p == p else None for p, d in zip(prices, percents, strict=True)
        ]
        del columns["discount"]
    return replace(table, columns=columns)


def _by_variant(table: Table, items: ItemList) -> Table:
    """A price for a template holds for each of its variants."""
    if not table.columns.keys() & {"template", "variant"}:
        return table
    blank = [None] * len(table.rows)
    rows: list[tuple[int, Any]] = []
    for k, (template, variant) in enumerate(
        zip(table.columns.get("template", blank), table.columns.get("variant", blank), strict=True)
    ):
        own = [v.code for v in items.variants.get(str(template).strip(), ())] or [template]
        rows += [(k, code) for code in (own if is_blank(variant) else [variant])]
    table = table.select([k for k, _ in rows])
    columns = {header: cells for header, cells in table.columns.items() if header not in ("template", "variant")}
    table.account.added.append("item")
    return replace(table, columns={"item": [code for _, code in rows], **columns})


def without_days(table: Table) -> Table:
    return replace(table, columns={header: cells for header, cells in table.columns.items() if header != DAYS})


def with_days_as_periods(table: Table, periods: Sequence[Label], findings: Findings) -> Table:
    """Rounded up."""
    if (length := days_in_a_period(periods)) is None:
        raise InputError(
            f"{table.source}: column {quote(table.title(DAYS))} is in days, but the length of a period is not known; "
            "write the periods as dates, weeks or months, or say that it counts periods with "
            f"{mapping('lead_time', table.title(DAYS))}"
        )
    number = NumberReader(table, [DAYS])
    days = convert(table, DAYS, number, math.nan, findings)
    table, header = without_days(table), next((h for h in table.columns if fold(h) == "leadtime"), "lead_time")
    table.account.added.append(header)
    stated = zip(days, table.columns.get(header, [None] * len(days)), strict=True)
    lead_times = [math.ceil(n / length - 1e-9) if n == n else in_periods for n, in_periods in stated]
    return replace(table, columns={**table.columns, header: lead_times})
