"""Finds out what the headers of a price list mean, and asks about those that may change its offers."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import NumberReader, spelled
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import TABLES, fold, spellings

from .lead_times import DAYS, LEAD_TIME_HEADERS, UNIT_HEADERS, WEEKS, lead_time_headers
from .other_columns import Concern, screen_columns
from .screening import Risk, choose_rows
from .table_columns import cells_or_blanks, fold_synonyms, headers_for, without_columns

PRICED_PACK = "priced_pack"
"""The column with the size of a pack, where the price is for a whole pack and the lots count packs."""

_NAMES_OF_LEAD_TIME = (
    "delivery, delivery time, delivery lead time, planned delivery time, supplier lead time, vendor lead time, "
    "purchase lead time, lieferzeit, planlieferzeit, délai de livraison, plazo, plazo de entrega"
)
_SYNONYMS = {
    DAYS: "planned delivery time, planned deliv time, days, delay",
    "template": "product template, product_tmpl_id",
    "variant": "product variant, product_id",
    "currency": "currency_id, currency code",
    "price_per": "price unit, per, price basis, price base, price quantity",
    "valid_from": "start date, date start, starting date, effective from, effective date, from date, gültig ab",
    "valid_to": (
        "end date, date end, ending date, valid upto, valid until, valid till, valid through, effective to, "
        "effective until, to date, expiry date, expiration date, expires, gültig bis"
    ),
    "discount": "discount percent",
    PRICED_PACK: PRICED_PACK,
}
OFFER_HEADERS = LEAD_TIME_HEADERS | UNIT_HEADERS | lead_time_headers(_NAMES_OF_LEAD_TIME) | fold_synonyms(_SYNONYMS)
"""The column that each folded header of a price list means, beyond those of the format."""

_ALL_HEADERS = OFFER_HEADERS | spellings(TABLES["suppliers"])
_ODOO_HEADERS = {
    "leadtime": DAYS,
    "deliveryleadtime": DAYS,
    "quantity": "min_lot",
    "minqty": "min_lot",
    "partnerid": "supplier",
    "productuomid": "unit",
}
"""The folded headers that have this meaning only in Odoo. Its lead time, for one, is always in days."""
_LOT_HEADERS = fold_synonyms(
    {
        "min_lot": "quantity, qty, min quantity, minimum quantity, from quantity, from qty, quantity from, qty from, "
        "break quantity, break qty, quantity break, qty break, price break, scale quantity, menge, ab menge",
        "max_lot": "max qty, max quantity, maximum quantity, to quantity, to qty, quantity to, qty to",
    }
)
"""The folded headers of the limits on a lot. Each has this meaning unless the list has that limit already."""

# A column that is not understood is asked about if its header has one of these words.
_WORDS_OF_DISCOUNTS = "(discounts?|disc|rebate|rabatt|remise|descuento)(?! (group|code|class))"
_WORDS_OF_LOTS = "moq|(min|minimum) order(?! value| amount)"
_WORDS_OF_VALIDITY = "validity|valid (from|to|until|till|thru)|expir\\w+|(price|contract) (start|end)s?"
_WORDS_OF_LEAD_TIMES = "lead ?time|(delivery|transit|shipping) (time|days|weeks)|\\w*lieferzeit|délai"
_WORDS_OF_PACKS = "(per|in) (pack|box|case|carton|bag)|(box|case|carton|package|packaging) (size|qty|quantity)|vpe"

_NUMERIC_COLUMNS = ("price", "order_cost", "min_lot", "max_lot", "multiple", "discount", "price_per", PRICED_PACK)


def offer_header(table: Table, column: str) -> str | None:
    """Return the header of a column in a price list. The column's own name goes before a synonym."""
    headers = headers_for(table, column, _ALL_HEADERS)
    for header in headers:
        if fold(header) == fold(column):
            return header
    return next(iter(headers), None)


def number_reader(table: Table) -> NumberReader:
    """Make the reader of a price list's numbers, all of which help to tell its decimal mark."""
    headers = [header for header in table.columns if meaning(header, _ALL_HEADERS) in _NUMERIC_COLUMNS]
    return NumberReader(table, headers)


def understood_titles(table: Table) -> dict[str, str]:
    """Return the column that each of a price list's own headers was understood as."""
    titles = {}
    for header in table.columns:
        if column := meaning(header, _ALL_HEADERS):
            titles[table.title(header)] = column
    return titles


def name_offer_columns(table: Table, findings: Findings) -> Table:
    """Rename the columns that only a price list has. The format's columns keep their headers for now."""
    is_odoo = any(meaning(header, OFFER_HEADERS) in ("template", "variant") for header in table.columns)
    if is_odoo:
        table.account.layout = "Odoo's vendor prices"

    for header in list(table.columns):
        column = meaning(header, OFFER_HEADERS)
        is_mapped = header in table.titles
        if is_odoo and not is_mapped:
            column = _ODOO_HEADERS.get(fold(header), column)
        if column:
            table = _renamed(table, header, column, findings)
        elif is_odoo and fold(header) == "sequence":
            table.account.unused.append(header)
            table = without_columns(table, [header])

    for header in list(table.columns):
        column = meaning(header, _LOT_HEADERS)
        if column and not offer_header(table, column):
            table = _renamed(table, header, column, findings)
    return _with_name_as_supplier(table, is_odoo, findings)


def _renamed(table: Table, header: str, column: str, findings: Findings) -> Table:
    """Return the table with a header renamed in its place. If the name is taken, ask which of the two is meant."""
    title = table.title(header)
    if column != header and column in table.columns:
        titles = (table.title(column), title)
        message = f"columns {listing(map(quote, titles))} both mean {column}; remove one, or choose with "
        place = Place(table.source, columns=titles)
        findings.fault(Finding("ambiguous-columns", message, mapping(column), at=place))
        return without_columns(table, [header])

    table.account.understand(title, column)
    headers = list(table.columns)
    headers[headers.index(header)] = column
    columns = dict(zip(headers, table.columns.values(), strict=True))
    return replace(table, columns=columns, titles={**table.titles, column: title})


def _with_name_as_supplier(table: Table, is_odoo: bool, findings: Findings) -> Table:
    """Read a column "Name" as the supplier, in a list that has none, if it cannot be the name of the item.

    Older releases of Odoo call the vendor so. In any other list, it shows when one item has several names.
    """
    header = next((header for header in table.columns if fold(header) == "name"), None)
    if header is None or offer_header(table, "supplier"):
        return table
    if not is_odoo:
        if not _varies_for_one_item(table, header):
            return table
        message = f"column {quote(header)} is read as the supplier, as one item has several; if it is not, use "
        place = Place(table.source, columns=(header,))
        findings.warn(Finding("name-read-as-supplier", message, option("ignore", header), at=place))
    return _renamed(table, header, "supplier", findings)


def _varies_for_one_item(table: Table, header: str) -> bool:
    names_by_item = defaultdict(set)
    items = cells_or_blanks(table, offer_header(table, "item"))
    for item, name in zip(items, table.columns[header], strict=True):
        if not is_blank(name):
            names_by_item[spelled(item)].add(spelled(name))
    return any(len(names) > 1 for names in names_by_item.values())


def screen_offer_columns(table: Table, findings: Findings) -> None:
    """Ask about each column that is not understood, and may change which offers there are or what they cost."""
    unknown_headers = [header for header in table.columns if not meaning(header, _ALL_HEADERS)]
    concerns = [
        Concern(_WORDS_OF_DISCOUNTS, Risk.PRICE, _read_as("discount"), even_if_constant=True),
        Concern(_WORDS_OF_VALIDITY, Risk.DATE, _read_as("valid_to", "valid_from"), even_if_constant=True),
    ]
    columns = set(understood_titles(table).values())
    if columns.isdisjoint({"lead_time", *LEAD_TIME_HEADERS.values()}):
        concerns.append(Concern(_WORDS_OF_LEAD_TIMES, Risk.DATE, _read_as(DAYS, WEEKS), even_if_constant=True))
    if "min_lot" not in columns:
        concerns.append(Concern(_WORDS_OF_LOTS, Risk.QUANTITY, _read_as("min_lot"), even_if_constant=True))
    if columns.isdisjoint({"multiple", PRICED_PACK}):
        concerns.append(Concern(_WORDS_OF_PACKS, Risk.PACK, _read_as("multiple", PRICED_PACK), even_if_constant=True))
    answers = {
        Risk.STATUS: choose_rows,
        Risk.UNIT: _read_as("unit"),
        Risk.QUANTITY: _read_as("min_lot", "max_lot", "price_per"),
    }
    screen_columns(table, unknown_headers, findings, concerns, answers)


def _read_as(*columns: str) -> Callable[[str], Words]:
    """Make the function that words the answers by which a header is read as one of these columns."""

    def answers(header: str) -> Words:
        words: list[Words] = ["say what it is with ", mapping(columns[0], header)]
        for column in columns[1:]:
            words += [" or ", mapping(column, header)]
        return words

    return answers
