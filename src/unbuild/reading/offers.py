"""A system's price list as the suppliers table: Odoo's templates and variants, and lead times in days."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.parsing.cells import BadCell, NumberReader, convert, spelled
from unbuild.model.parsing.dates import first_day, moment, order_shown
from unbuild.model.parsing.periods import CALENDAR, Label, days_in_a_period
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import TABLES, fold, spellings

from .item_list import ItemList
from .options import Options

DAYS = "lead_time_days"
_HEADERS = {
    DAYS: "lead time in days, lead days, delivery days, delivery time days, planned delivery time, "
    "planned deliv time, days, delay",
    "template": "product template, product_tmpl_id",
    "variant": "product variant, product_id",
    "currency": "currency_id, currency code",
    "price_per": "price unit, per, price basis, price base, price quantity",
    "valid_from": "start date, date start",
    "valid_to": "end date, date end, valid upto, valid until",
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


def as_offers(table: Table, items: ItemList, options: Options, findings: Findings) -> Table:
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
    return _by_variant(_net_prices(_current(table, options, findings), findings), items, findings)


def _current(table: Table, options: Options, findings: Findings) -> Table:
    """Without the prices that have expired or do not hold yet."""

    def day(cell: Any) -> dt.date | None:
        if is_blank(cell):
            return None
        if (at := moment(cell, options.date_order or order_shown(cell))) is None or at.scale not in CALENDAR:
            raise BadCell(f"{quote(cell)} is not a date; write it as 2027-01-31")
        return first_day(at)

    if not table.columns.keys() & {"valid_from", "valid_to"}:
        return table
    try:
        today = day(options.as_of) or dt.date.today()
    except BadCell as error:
        raise InputError(f"{option('as_of')}: {error}") from None
    starts, ends = (
        convert(table, name, day, None, findings) if name in table.columns else [None] * len(table.rows)
        for name in ("valid_from", "valid_to")
    )
    gone = [
        k
        for k, (start, end) in enumerate(zip(starts, ends, strict=True))
        if not (start or today) <= today <= (end or today)
    ]
    if gone:
        findings.warn(
            f"{table.source}: prices that do not hold on {today} are not used: row "
            f"{listing(table.rows[k] for k in gone)}"
        )
    table = table.without(gone, f"not valid on {today}")
    return replace(
        table, columns={name: cells for name, cells in table.columns.items() if name not in ("valid_from", "valid_to")}
    )


def _net_prices(table: Table, findings: Findings) -> Table:
    columns = dict(table.columns)
    if len(currencies := set(map(spelled, columns.pop("currency", ()))) - {""}) > 1:
        raise InputError(
            f"{table.source}: has prices in {listing(sorted(c.upper() for c in currencies))}; convert them to one "
            f"currency, or choose with {option('where', table.title('currency') + '=' + min(currencies).upper())}"
        )
    price = next((h for h in columns if meaning(h, spellings(TABLES["suppliers"])) == "price"), None)
    if price and (terms := [name for name in ("discount", "price_per") if name in columns]):
        number = NumberReader(table, [price, *terms])
        prices = convert(table, price, lambda cell: number(cell, "cost"), math.nan, findings)
        for name in terms:
            figures = convert(
                table,
                name,
                lambda cell: number(cell.rstrip("% ") or 0 if isinstance(cell, str) else cell or 0),
                0,
                findings,
            )
            shares = (1 - n / 100 if name == "discount" else 1 / (n or 1) for n in figures)
            prices = [round(own * share, 9) for own, share in zip(prices, shares, strict=True)]
            del columns[name]
        columns[price] = [own if own == own else None for own in prices]
    return replace(table, columns=columns)


def _by_variant(table: Table, items: ItemList, findings: Findings) -> Table:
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
    if "variant" not in table.columns and len(rows) > len(table.rows):
        findings.warn(f'{table.source}: lacks "Product Variant", so each price is taken to hold for all variants')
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
