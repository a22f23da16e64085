"""What a file is likely to hold, by its sheets, its name and its headers. It is a guess for the user to check."""

import re
from pathlib import Path

from unbuild.model.errors import Findings, InputError
from unbuild.model.parsing.table import meaning
from unbuild.model.parsing.wide import is_period
from unbuild.model.schema import TABLES, fold, spellings

from .header_row import HEADER_WITHIN
from .options import Options
from .order_lines import plain_header
from .problems import TABLE_NAMES
from .screening import has_word
from .settings import is_settings
from .sheet import Sheet
from .sources import parts_of

# Words of a file's name, tried in this order: "purchase prices" are a price list, and "product stock" is stock.
_NAMES = {
    "suppliers": r"price\w*|supplierinfo|offers?",
    "stock": "stock|quants?|inventory|on hand",
    "bom": "boms?|bills?|structure",
    "returns": "returns?|cores",
    "receipts": "purchases?|receipts?|po",
    "demand": "sales?|demand|forecast",
    "items": "products?|items?|parts|articles|materials",
}
_OF_BILLS = r"bom lines?|bom line ids|components?|child|(bom |explosion )?level"
_OF_PURCHASES = "vendor|supplier|received|arrival"
_SPECIAL_TABLES = ("routing", "capacity", "substitutes", "scenarios")  # each needs a column that no other table has


def role_of(path: Path) -> str | None:
    """A table's name, "stock", "input" for a whole problem, "start" for a plan, or "settings"."""
    if is_settings(path):
        return "settings"
    try:
        parts = parts_of(path, Options(), Findings())
        tables = {TABLE_NAMES.get(fold(title)) for title in parts} - {None, "format"}
        if "orders" in parts and not tables & {"bom", "items"}:
            return "start"
        if len(tables) > 1:
            return "input"
        if len(parts) == 1 and tables and fold(path.stem) not in TABLE_NAMES:
            return tables.pop()
        return _by_name(path.stem) or next((_by_headers(part()) for part in parts.values()), None)
    except InputError:  # reading it in earnest will say what is wrong
        return _by_name(path.stem) or "input"


def _by_name(stem: str) -> str | None:
    stem = re.sub(r" ?\(\d+\)$", "", stem)  # as a browser numbers a second download
    if TABLE_NAMES.get(fold(stem)) in TABLES:
        return TABLE_NAMES[fold(stem)]
    return next((role for role, words in _NAMES.items() if has_word(stem, words)), None)


def _by_headers(sheet: object) -> str | None:
    if not isinstance(sheet, Sheet) or not sheet.rows:
        return None
    row = max(sheet.rows[:HEADER_WITHIN], key=lambda row: sum(bool(cell) for cell in row))
    headers = [cell for cell in row if isinstance(cell, str) and cell]

    def columns(table: str) -> set[str | None]:
        return {meaning(plain_header(header), spellings(TABLES[table])) for header in headers}

    def says(words: str) -> bool:
        return any(has_word(header, words) for header in headers)

    for table in _SPECIAL_TABLES:
        if columns(table) >= set(TABLES[table].required):
            return table
    is_dated = "period" in columns("demand") or says("arrival|expected") or sum(map(is_period, row)) > 1
    if not is_dated and (says(_OF_BILLS) or columns("bom") >= set(TABLES["bom"].required)):
        return "bom"
    if is_dated:
        return "receipts" if says(_OF_PURCHASES) else "demand"
    if columns("suppliers") >= {"supplier", "price"}:
        return "suppliers"
    if says("location|warehouse") and not says("name|description|cost"):
        return "stock"
    return "items" if "item" in columns("items") else None
