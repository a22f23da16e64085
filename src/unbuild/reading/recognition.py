"""Guesses what a file holds, by its sheets, its name and its headers. The guess is for the user to check."""

import re
from pathlib import Path

from unbuild.model.errors import Findings, InputError
from unbuild.model.parsing.table import meaning
from unbuild.model.parsing.wide import is_period
from unbuild.model.schema import TABLES, fold, spellings

from .header_row import HEADER_WITHIN, Row
from .options import Options
from .order_exports import plain_header
from .screening import has_word
from .settings import is_settings
from .sheet import Sheet
from .sources import TABLE_NAMES, parts_of

_WORDS_IN_FILE_NAMES = {
    "suppliers": r"price\w*|supplierinfo|offers?",
    "stock": "stock|quants?|inventory|on hand",
    "bom": "boms?|bills?|structure",
    "returns": "returns?|cores",
    "receipts": "purchases?|receipts?|po",
    "demand": "sales?|demand|forecast",
    "items": "products?|items?|parts|articles|materials",
}
"""These are tried in this order, so that "purchase prices" are a price list, and "product stock" is stock."""
_WORDS_OF_BILLS = r"bom lines?|bom line ids|components?|child|(bom |explosion )?level"
_WORDS_OF_PURCHASES = "vendor|supplier|received|arrival"
_UNMISTAKABLE_TABLES = ("routing", "capacity", "substitutes", "scenarios")
"""Each of these tables is known by its required columns, which no other table has together."""


def role_of(path: Path) -> str | None:
    """Guess what a file holds, or return None if nothing tells.

    The role is a table's name, "stock", "input" for a whole problem, "start" for a plan, or "settings".
    """
    if is_settings(path):
        return "settings"
    try:
        return _role_of_readable_file(path)
    except InputError:  # Reading it in earnest will say what is wrong.
        return _role_by_name(path.stem) or "input"


def _role_of_readable_file(path: Path) -> str | None:
    """Go by the titles of the file's parts, then by its name, and then by the headers of its first part."""
    parts = parts_of(path, Options(), Findings())
    tables = {TABLE_NAMES.get(fold(title)) for title in parts} - {None, "format"}
    if "orders" in parts and tables.isdisjoint({"bom", "items"}):
        return "start"
    if len(tables) > 1:
        return "input"
    if len(parts) == 1 and tables and fold(path.stem) not in TABLE_NAMES:
        return tables.pop()
    if role := _role_by_name(path.stem):
        return role
    if not parts:
        return None

    load_first_part = next(iter(parts.values()))
    sheet = load_first_part()
    if not isinstance(sheet, Sheet) or not sheet.rows:
        return None
    return _role_by_headers(max(sheet.rows[:HEADER_WITHIN], key=_count_filled))


def _count_filled(row: Row) -> int:
    return sum(bool(cell) for cell in row)


def _role_by_name(stem: str) -> str | None:
    """Guess a file's role by its name, which is a table's name or holds a telling word."""
    stem = re.sub(r" ?\(\d+\)$", "", stem)  # A browser calls a second download "sales (2)".
    table = TABLE_NAMES.get(fold(stem))
    if table in TABLES:
        return table
    for role, words in _WORDS_IN_FILE_NAMES.items():
        if has_word(stem, words):
            return role
    return None


def _role_by_headers(row: Row) -> str | None:
    """Guess a table's role by the row that is most likely its header."""
    headers = [cell for cell in row if isinstance(cell, str) and cell]

    def has_columns(table: str, columns: tuple[str, ...]) -> bool:
        known = spellings(TABLES[table])
        found = {meaning(plain_header(header), known) for header in headers}
        return found.issuperset(columns)

    def mentions(words: str) -> bool:
        return any(has_word(header, words) for header in headers)

    for table in _UNMISTAKABLE_TABLES:
        if has_columns(table, TABLES[table].required):
            return table

    has_column_for_each_period = sum(is_period(cell) for cell in row) > 1
    has_dates = has_columns("demand", ("period",)) or mentions("arrival|expected")
    if has_dates or has_column_for_each_period:
        if mentions(_WORDS_OF_PURCHASES):
            return "receipts"
        return "demand"

    if mentions(_WORDS_OF_BILLS) or has_columns("bom", TABLES["bom"].required):
        return "bom"
    if has_columns("suppliers", ("supplier", "price")):
        return "suppliers"
    if mentions("location|warehouse") and not mentions("name|description|cost"):
        return "stock"
    if has_columns("items", ("item",)):
        return "items"
    return None
