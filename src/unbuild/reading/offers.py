"""Reads a system's price list as the suppliers table.

Such a list can have discounts, prices for several units or for a pack, prices that were never entered, and in Odoo one
price for all the variants of a template. The format has none of these, so each is worked into the columns that it does
have. Lead times and dates of validity must wait until the periods are known.
"""

import math
from dataclasses import replace
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import convert, spelled
from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import fold

from .item_list import ItemList
from .offer_columns import (
    PRICED_PACK,
    name_offer_columns,
    number_reader,
    offer_header,
    screen_offer_columns,
    understood_titles,
)
from .offer_validity import without_prices_of_other_days
from .options import Options
from .screening import distinct_values, has_word
from .table_columns import DECIMALS, cells_or_blanks, with_column, without_columns

_WORDS_OF_UNIT_PRICES = "unit|each|piece"
_WORDS_OF_PACK_PRICES = "pack|box|case|carton"


def as_offers(table: Table, items: ItemList, options: Options, findings: Findings) -> Table:
    """Return a price list with one item and one price for a unit in each row."""
    table = name_offer_columns(table, findings)
    screen_offer_columns(table, findings)
    table = _without_missing_prices(table, findings)
    table = _check_currency(table, options, findings)
    _ask_what_the_price_is_for(table, findings)
    table = _with_net_prices(table, findings)
    table = _with_packs_as_units(table, findings)
    return _expand_templates(table, items, findings)


def _without_missing_prices(table: Table, findings: Findings) -> Table:
    """Leave out the rows of an export whose price is 0, which is what an ERP shows until a price is entered.

    Under the format's own headers, such an offer is free. If they differ only in letter case, it is so with a warning.
    """
    price_header = offer_header(table, "price")
    titles = understood_titles(table)
    if price_header is None or all(title == column for title, column in titles.items()):
        return table
    prices = convert(table, price_header, number_reader(table), math.nan, Findings())  # Bad cells are reported later.
    positions = [position for position, price in enumerate(prices) if price == 0]
    if not positions:
        return table

    rows = table.place_of_rows(positions)
    place = Place(table.source)
    if all(fold(title) == fold(column) for title, column in titles.items()):
        message = f"a price of 0 is taken to mean free; if it was not entered, remove row {listing(rows.rows)}"
        findings.warn(Finding("free-offers", message, at=place, about=rows))
        return table
    message = (
        f"a price of 0 is taken as not entered, so these offers are not used: row {listing(rows.rows)}. "
        "Enter their prices, or a tiny one for what is free"
    )
    findings.warn(Finding("prices-not-entered", message, at=place, about=rows))
    return table.without(positions, "no price entered")


def _check_currency(table: Table, options: Options, findings: Findings) -> Table:
    """Refuse prices in several currencies, and return the table without its column of currencies.

    A list may keep its old prices in another currency. So if it has several, only the prices that hold today count.
    """
    if "currency" not in table.columns:
        return table
    currencies = [spelled(cell) for cell in table.columns["currency"]]
    if len(set(currencies) - {""}) > 1:
        table = without_prices_of_other_days(table, options, findings)
        currencies = [spelled(cell) for cell in table.columns["currency"]]

    names = sorted({currency.upper() for currency in currencies if currency})
    if len(names) > 1:
        message = f"has prices in {listing(names)}; convert them to one currency, or choose with "
        rule = f"{table.title('currency')}={names[0]}"
        fault = Finding("prices-in-several-currencies", message, option("where", rule), at=Place(table.source))
        raise InputError(fault)
    return without_columns(table, ["currency"])


def _ask_what_the_price_is_for(table: Table, findings: Findings) -> None:
    """Ask whether a price is for a pack or for a unit, if the list has sizes of packs and its headers do not say.

    The reading stops if there is a sign of prices for packs: the price's header, or price breaks under a bare
    "Quantity", as InvenTree has them. Otherwise the price is for a unit, with a warning.
    """
    price_header = offer_header(table, "price")
    pack_header = offer_header(table, "multiple")
    if price_header is None or pack_header is None or not has_word(pack_header, "pack"):
        return
    price_title = table.title(price_header)
    says_what_it_is_for = has_word(price_title, _WORDS_OF_UNIT_PRICES) or "price_per" in table.columns
    has_packs = distinct_values(table.columns[pack_header]) - {"", "1", "1.0"}
    if says_what_it_is_for or not has_packs:
        return

    words: list[Words] = [
        f"is {quote(price_title)} for one unit, or for a pack of {quote(pack_header)}? If for a unit, say so with ",
        mapping("multiple", pack_header),
        "; if it is for a pack, and any least and greatest lots count packs, with ",
        mapping(PRICED_PACK, pack_header),
    ]
    place = Place(table.source, columns=(pack_header,))
    if has_word(price_title, _WORDS_OF_PACK_PRICES) or fold(table.title("min_lot")) in ("quantity", "qty"):
        findings.fault(Finding("price-for-pack-or-unit", *words, at=place))
    else:
        findings.warn(Finding("price-taken-for-a-unit", *words, ". It is read as for a unit", at=place))


def _with_net_prices(table: Table, findings: Findings) -> Table:
    """Make each price that of one unit after any discount. A price of 300 per 100, less 20%, becomes 2.4."""
    price_header = offer_header(table, "price")
    terms = [column for column in ("discount", "price_per", PRICED_PACK) if column in table.columns]
    if not price_header or not terms:
        return table

    read_number = number_reader(table)

    def read_term(cell: Any) -> float:
        if isinstance(cell, str):
            cell = cell.rstrip("% ")
        return read_number(cell or 0)

    prices = convert(table, price_header, lambda cell: read_number(cell, "cost"), math.nan, findings)
    for column in terms:
        figures = convert(table, column, read_term, 0, findings)
        for position, figure in enumerate(figures):
            prices[position] = round(prices[position] * _price_factor(column, figure), DECIMALS)
    return with_column(without_columns(table, ["discount", "price_per"]), price_header, _as_cells(prices))


def _price_factor(column: str, figure: float) -> float:
    """Return what a price is multiplied by for a discount in per cent, or for being that of so many units."""
    if column == "discount":
        return 1 - figure / 100
    if figure == 0:  # The cell is blank.
        return 1.0
    return 1 / figure


def _as_cells(numbers: list[float]) -> list[float | None]:
    return [None if math.isnan(number) else number for number in numbers]


def _with_packs_as_units(table: Table, findings: Findings) -> Table:
    """Turn lots that count priced packs into units. From 2 packs of 6 becomes from 12 units, in multiples of 6."""
    if PRICED_PACK not in table.columns:
        return table
    read_number = number_reader(table)
    sizes = convert(table, PRICED_PACK, read_number, math.nan, findings)
    table = without_columns(table, [PRICED_PACK])
    if not offer_header(table, "multiple"):
        table.account.added.append("multiple")
        table = with_column(table, "multiple", cells_or_blanks(table, None))

    for column in ("min_lot", "max_lot", "multiple"):
        header = offer_header(table, column)
        if header is None:
            continue
        lots = convert(table, header, read_number, math.nan, findings)
        for position, size in enumerate(sizes):
            if math.isnan(size) or size == 0:
                continue
            if column == "multiple" and math.isnan(lots[position]):
                lots[position] = 1
            lots[position] = round(lots[position] * size, DECIMALS)
        table = with_column(table, header, _as_cells(lots))
    return table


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
