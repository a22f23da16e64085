"""Reads a system's price list as the suppliers table.

Such a list can have dates of validity, discounts, prices for several units, lead times in days, and in Odoo one price
for all the variants of a template. The format has none of these, so each is worked into the columns that it does have.
"""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import BadCell, NumberReader, convert, spelled
from unbuild.model.parsing.dates import first_day, moment, order_shown
from unbuild.model.parsing.periods import CALENDAR, Label, days_in_a_period
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import TABLES, fold, spellings

from .item_list import ItemList
from .options import Options
from .table_columns import DECIMALS, cells_or_blanks, first_header_for, fold_synonyms, with_column, without_columns

DAYS = "lead_time_days"
"""The column of lead times in days, which stays in the table until the length of a period is known."""
OFFER_HEADERS = fold_synonyms(
    {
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
)
"""The column that each folded header of a price list means, beyond those of the format."""

_ODOO_HEADERS = {
    "leadtime": DAYS,
    "deliveryleadtime": DAYS,
    "quantity": "min_lot",
    "minqty": "min_lot",
    "partnerid": "supplier",
    "productuomid": "unit",
}
"""The folded headers that have this meaning only in Odoo. Its lead time, for one, is always in days."""
_ROUNDING_SLACK = 1e-9
"""A lead time that is past a whole number of periods by no more than this is not rounded up."""


def as_offers(table: Table, items: ItemList, options: Options, findings: Findings) -> Table:
    """Return a price list with the format's columns. Any lead times in days are still under `DAYS`."""
    table = _name_columns(table)
    table = _keep_valid_prices(table, options, findings)
    table = _check_currency(table)
    table = _with_net_prices(table, findings)
    return _expand_templates(table, items, findings)


def _name_columns(table: Table) -> Table:
    """Rename the columns that only a price list has. The format's columns keep their headers for now."""
    is_odoo = any(meaning(header, OFFER_HEADERS) in ("template", "variant") for header in table.columns)
    if is_odoo:
        table.account.layout = "Odoo's vendor prices"

    columns = {}
    titles = dict(table.titles)
    for header, cells in table.columns.items():
        column = meaning(header, OFFER_HEADERS)
        is_mapped = header in table.titles
        if is_odoo and not is_mapped:
            if fold(header) == "sequence":
                table.account.unused.append(header)
                continue
            column = _ODOO_HEADERS.get(fold(header), column)
        if column:
            columns[column] = cells
            titles[column] = table.title(header)
            table.account.understand(titles[column], column)
        else:
            columns[header] = cells
    return replace(table, columns=columns, titles=titles)


def _keep_valid_prices(table: Table, options: Options, findings: Findings) -> Table:
    """Leave out the prices that have expired or do not hold yet, and then the columns of their dates."""
    if "valid_from" not in table.columns and "valid_to" not in table.columns:
        return table
    try:
        today = _read_day(options.as_of, options.date_order) or dt.date.today()
    except BadCell as error:
        raise InputError(Finding(error.code, option("as_of"), ": ", error.words)) from None

    starts = _read_days(table, "valid_from", options, findings)
    ends = _read_days(table, "valid_to", options, findings)
    invalid = []
    for position, (start, end) in enumerate(zip(starts, ends, strict=True)):
        starts_later = start is not None and start > today
        has_expired = end is not None and end < today
        if starts_later or has_expired:
            invalid.append(position)

    if invalid:
        rows = tuple(table.rows[position] for position in invalid)
        message = f"prices that do not hold on {today} are not used: row {listing(rows)}"
        findings.warn(Finding("prices-not-valid", message, at=Place(table.source), about=Place(table.source, rows)))
    table = table.without(invalid, f"not valid on {today}")
    return without_columns(table, ["valid_from", "valid_to"])


def _read_days(table: Table, column: str, options: Options, findings: Findings) -> list[dt.date | None]:
    """Return the dates in a column, with None for each blank. A missing column is all blanks."""
    if column not in table.columns:
        return [None] * len(table.rows)
    return convert(table, column, partial(_read_day, date_order=options.date_order), None, findings)


def _read_day(cell: Any, date_order: str | None) -> dt.date | None:
    """Read a cell as a date. A week or a month stands for its first day."""
    if is_blank(cell):
        return None
    when = moment(cell, date_order or order_shown(cell))
    if when is None or when.scale not in CALENDAR:
        raise BadCell(f"{quote(cell)} is not a date; write it as 2027-01-31", code="price-date-unreadable")
    return first_day(when)


def _check_currency(table: Table) -> Table:
    """Refuse prices in several currencies, and return the table without its column of currencies."""
    currencies = {spelled(cell) for cell in table.columns.get("currency", ())}
    currencies.discard("")
    if len(currencies) > 1:
        names = sorted(currency.upper() for currency in currencies)
        message = f"has prices in {listing(names)}; convert them to one currency, or choose with "
        rule = f"{table.title('currency')}={min(currencies).upper()}"
        fault = Finding("prices-in-several-currencies", message, option("where", rule), at=Place(table.source))
        raise InputError(fault)
    return without_columns(table, ["currency"])


def _with_net_prices(table: Table, findings: Findings) -> Table:
    """Make each price that of one unit after any discount. A price of 300 per 100, less 20%, becomes 2.4."""
    price_header = first_header_for(table, "price", spellings(TABLES["suppliers"]))
    terms = [column for column in ("discount", "price_per") if column in table.columns]
    if not price_header or not terms:
        return table

    read_number = NumberReader(table, [price_header, *terms])

    def read_term(cell: Any) -> float:
        if isinstance(cell, str):
            cell = cell.rstrip("% ")
        return read_number(cell or 0)

    prices = convert(table, price_header, lambda cell: read_number(cell, "cost"), math.nan, findings)
    for column in terms:
        figures = convert(table, column, read_term, 0, findings)
        for position, figure in enumerate(figures):
            prices[position] = round(prices[position] * _price_factor(column, figure), DECIMALS)

    cells = [None if math.isnan(price) else price for price in prices]
    return with_column(without_columns(table, terms), price_header, cells)


def _price_factor(column: str, figure: float) -> float:
    """Return what a price is multiplied by for a discount in per cent, or for being that of so many units."""
    if column == "discount":
        return 1 - figure / 100
    if figure == 0:  # The cell is blank.
        return 1.0
    return 1 / figure


def _expand_templates(table: Table, items: ItemList, findings: Findings) -> Table:
    """Give each row an item. A price for a whole template becomes one row for each of its variants."""
    if "template" not in table.columns and "variant" not in table.columns:
        return table
    templates = cells_or_blanks(table, "template")
    variants = cells_or_blanks(table, "variant")
    positions = []
    codes = []
    for position, (template, variant) in enumerate(zip(templates, variants, strict=True)):
        for code in _codes_for_price(template, variant, items):
            positions.append(position)
            codes.append(code)

    if "variant" not in table.columns and len(positions) > len(table.rows):
        message = 'lacks "Product Variant", so each price is taken to hold for all variants'
        findings.warn(Finding("prices-for-all-variants", message, at=Place(table.source)))
    table = without_columns(table.select(positions), ["template", "variant"])
    table.account.added.append("item")
    return replace(table, columns={"item": codes, **table.columns})


def _codes_for_price(template: Any, variant: Any, items: ItemList) -> list[Any]:
    """Return the items that one row's price is for. A template with no known variants is an item itself."""
    if not is_blank(variant):
        return [variant]
    if known_variants := items.variants.get(str(template).strip()):
        return [known.code for known in known_variants]
    return [template]


def with_days_as_periods(table: Table, periods: Sequence[Label], findings: Findings) -> Table:
    """Turn the lead times in days into periods, rounded up. A row without days keeps any lead time in periods."""
    days_per_period = days_in_a_period(periods)
    if days_per_period is None:
        title = table.title(DAYS)
        message = (
            f"column {quote(title)} is in days, but the length of a period is not known; "
            "write the periods as dates, weeks or months, or say that it counts periods with "
        )
        place = Place(table.source, columns=(title,))
        raise InputError(Finding("period-length-unknown", message, mapping("lead_time", title), at=place))

    all_days = convert(table, DAYS, NumberReader(table, [DAYS]), math.nan, findings)
    header = next((header for header in table.columns if fold(header) == "leadtime"), "lead_time")
    lead_times = list(cells_or_blanks(table, header))
    for position, days in enumerate(all_days):
        if not math.isnan(days):
            lead_times[position] = math.ceil(days / days_per_period - _ROUNDING_SLACK)
    table.account.added.append(header)
    return with_column(without_columns(table, [DAYS]), header, lead_times)
