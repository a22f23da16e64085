"""Finds out what the headers of a stock list mean, and asks about those that may change what is on hand."""

from dataclasses import replace
from typing import NamedTuple

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.table import Table, meaning
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import fold
from unbuild.model.synonyms import COLUMN_SYNONYMS

from .header_units import unit_in_header
from .other_columns import Answers, Concern, screen_columns
from .screening import Risk, choose_rows, distinct_values, has_word
from .table_columns import fold_synonyms, with_renamed_column, without_columns
from .unusable_stock import UNUSABLE, holds_statuses, is_tick_of_unusable_stock

UNUSABLE_QUANTITY = "unusable_quantity"
"""The column with the part of each quantity that cannot be used."""
COUNTED_PACK = "counted_pack"
"""The column with the size of a pack, where the quantities count packs."""

_SYNONYMS = {
    "item": f"{COLUMN_SYNONYMS['item']}, product_id",
    "quantity": f"qty, stock, {COLUMN_SYNONYMS['stock']}, on hand quantity, actual qty, unrestricted",
    "unit": f"{COLUMN_SYNONYMS['unit']}, product_uom_id, stock uom",
    "location": "location_id, warehouse, storage location, bin, location name, location code, warehouse name, "
    "warehouse code, bin code, stock location, subinventory, lager, lagerort, lagerplatz, emplacement",
    "location_type": "location/location type, location_id/usage, usage",
    "owner": "owner_id, stock owner, inventory owner, owner name, owned by, ownership, consignor, eigentümer",
    "status": "stock status, inventory status, quality status, qc status, qa status, lot status, batch status, "
    "stock type, condition, disposition, bestandsart",
    "expiry": "expiry date, expiration, expiration date, expires, expires on, exp date, best before, best before date, "
    "use by, use by date, shelf life expiration date, sled, sled/bbd, lot expiry, lot expiration date, "
    "lot/serial number/expiration date, lot_id/expiration_date, mhd, verfallsdatum, ablaufdatum",
    "blocked": "special stock",
    UNUSABLE_QUANTITY: UNUSABLE_QUANTITY,
    COUNTED_PACK: COUNTED_PACK,
}
STOCK_HEADERS = fold_synonyms(_SYNONYMS)
"""The column that each folded header of a stock list means."""

_HEEDED_EACH_TIME = ("location", "owner", "status", "expiry", "blocked")
"""If several headers mean one of these columns, all count. A bin can be called Damaged in a warehouse that is not."""

_WORDS_OF_FREE_TEXT = "name|description|notes?|comments?|remarks?|memo|text|reason"
_WORDS_OF_PACKS = "(per|in) (pack|box|case|carton|bag)|(pack|box|case|carton) (size|qty|quantity)"
_HARMLESS_IN_STOCK = (
    "lots?|batch|charge|serial|pallet|aisle|rack|bay|slot|reserved|allocated|committed|incoming|outgoing|forecast\\w*"
    "|counted|difference|age|days|abc|min|max|minimum|maximum|turnover|turns|sold|year|month|week"
)


class NamedStock(NamedTuple):
    """A stock list in which the first header for each column has that column's name."""

    table: Table
    meanings: dict[str, str]
    """The column that each header stands for. Headers that are not understood have no entry."""


def name_stock_columns(table: Table) -> NamedStock:
    """Find the meaning of each header, or raise an `InputError` if there is none for the item or the quantity."""
    table = _with_unit_of_header(table)
    own_names = [header for header in table.columns if fold(header) in map(fold, _SYNONYMS)]
    other_names = [header for header in table.columns if header not in own_names]

    columns = {}
    titles = {}
    meanings = {}
    for header in own_names + other_names:
        column = _column_of(table, header)
        name = header
        if column and column not in meanings:
            name = column
        columns[name] = table.columns[header]
        titles[name] = table.title(header)
        if column and (name == column or column in _HEEDED_EACH_TIME):
            meanings[name] = column
            table.account.understand(titles[name], column)
        else:
            table.account.unused.append(header)

    faults = [_missing_column(table, column) for column in ("item", "quantity") if column not in meanings]
    if faults:
        raise InputError(*faults)
    return NamedStock(replace(table, columns=columns, titles=titles), meanings)


def _column_of(table: Table, header: str) -> str | None:
    """Return the column that a header stands for. A tick such as "Blocked", and a status, are known by their values."""
    column = meaning(header, STOCK_HEADERS)
    is_mapped = header in table.titles
    if is_mapped or (column and not has_word(header, UNUSABLE)) or column == UNUSABLE_QUANTITY:
        return column
    if is_tick_of_unusable_stock(header, table.columns[header]):
        return "blocked"
    if not has_word(header, _WORDS_OF_FREE_TEXT) and holds_statuses(table.columns[header]):
        return "status"
    return None


def _with_unit_of_header(table: Table) -> Table:
    """Read a header such as "On hand (kg)" as the quantity and its unit, in a list that has neither."""
    columns = {meaning(header, STOCK_HEADERS) for header in table.columns}
    if not columns.isdisjoint({"quantity", "unit"}):
        return table
    for header, cells in table.columns.items():
        parts = unit_in_header(header)
        if parts and meaning(parts.name, STOCK_HEADERS) == "quantity":
            table = with_renamed_column(without_columns(table, [header]), "quantity", cells, header)
            return with_renamed_column(table, "unit", [parts.unit] * len(cells), header)
    return table


def _missing_column(table: Table, column: str) -> Finding:
    """Make the fault for a missing column. Its remedy names the table, since others have a column of that name."""
    headers = [quote(table.title(header)) for header in table.columns]
    message = f"column {column} is missing (found {listing(headers, most=12)}); add it, or name it with "
    return Finding("missing-column", message, mapping(column)._replace(table="stock"), at=Place(table.source))


def screen_stock_columns(table: Table, meanings: dict[str, str], findings: Findings) -> None:
    """Ask about each column that is not understood, and may mark stock that cannot be used."""
    headers = [header for header in table.columns if header not in meanings]
    if has_word(table.title("quantity"), "unrestricted|available|usable"):  # The rest is not a part of that.
        headers = [header for header in headers if not has_word(header, f"{UNUSABLE}|quality|restricted")]
    pack_headers = [header for header in headers if has_word(header, _WORDS_OF_PACKS)]
    for header in pack_headers:
        _warn_of_packs(table, header, findings)
        headers.remove(header)

    concerns = [
        Concern("owners?|owned|ownership|propriétaire|propietario", Risk.OWNER, _read_as("owner")),
        Concern("company|plant|werk", Risk.OWNER, choose_rows),
        Concern(f"{UNUSABLE}|inspection|restricted", Risk.STATUS, _how_to_heed_unusable, even_if_constant=True),
        Concern("expir\\w+|best before|use by|valid (to|until)", Risk.DATE, _read_as("expiry"), even_if_constant=True),
        Concern("status|state|quality|qc|qa", Risk.STATUS, choose_rows),
        Concern(_HARMLESS_IN_STOCK, Risk.UNKNOWN, _no_question),
    ]
    answers: dict[Risk, Answers] = {Risk.STATUS: choose_rows, Risk.UNKNOWN: choose_rows}
    if "unit" not in meanings:
        answers[Risk.UNIT] = _read_as("unit")
    screen_columns(table, headers, findings, concerns, answers)


def _read_as(column: str) -> Answers:
    return lambda header: ["say what it is with ", mapping(column, header)]


def _no_question(header: str) -> Words:
    return ""


def _how_to_heed_unusable(header: str) -> Words:
    return [
        "take its figures off the quantity with ",
        mapping(UNUSABLE_QUANTITY, header),
        ", or leave out the rows that it marks with ",
        mapping("blocked", header),
    ]


def _warn_of_packs(table: Table, header: str, findings: Findings) -> None:
    """Warn that the quantities are taken to count units, though the list has sizes of packs."""
    if COUNTED_PACK in table.columns or distinct_values(table.columns[header]) <= {"", "1", "1.0"}:
        return
    findings.warn(
        Finding(
            "stock-taken-in-units",
            f"the quantities are taken to count units. If they count packs of {quote(header)}, say so with ",
            mapping(COUNTED_PACK, header),
            "; if not, leave that column out with ",
            option("ignore", header),
            at=Place(table.source, columns=(header,)),
        )
    )
