"""Reads stock by location, and sums it into the items table."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from unbuild.model.errors import Findings, InputError, amount, listing, quote
from unbuild.model.findings import Finding, Place, worded
from unbuild.model.parsing.build import item_indexes
from unbuild.model.parsing.cells import NumberReader, convert, spelled, text
from unbuild.model.parsing.table import Table, is_blank, meaning, missing_column_fault
from unbuild.model.parsing.units import convert_units
from unbuild.model.remedies import Phrase, Suggestion, mapping, option
from unbuild.model.schema import fold
from unbuild.model.synonyms import COLUMN_SYNONYMS

from .header_row import without_totals
from .item_list import item_texts, with_item_column
from .screening import Risk, ask_about_column, choose_rows, distinct_values, risk_of
from .table_columns import DECIMALS, fold_synonyms

_SYNONYMS = {
    "item": f"{COLUMN_SYNONYMS['item']}, product_id",
    "quantity": f"qty, stock, {COLUMN_SYNONYMS['stock']}, on hand quantity, actual qty, unrestricted",
    "unit": f"{COLUMN_SYNONYMS['unit']}, product_uom_id, stock uom",
    "location": "location_id, warehouse, storage location, bin",
    "location_type": "location/location type, location_id/usage, usage",
}
STOCK_HEADERS = fold_synonyms(_SYNONYMS)
"""The column that each folded header of a stock list means."""

_EXTERNAL_LOCATION = re.compile(
    r"(virtual locations|partners?( locations)?)/.*|inventory (adjustment|loss)|vendors|customers|production|"
    r".*\b(scrap|reject|rejected|quarantine|blocked|transit|ausschuss|sperrlager|virtuelle)\b.*"
)
"""Matches the name of a location whose stock cannot be used."""
_EXTERNAL_TYPE = re.compile(
    r"inventory( loss)?|vendor.*|supplier|customer.*|production|transit.*|view|virtual|external|scrap"
)
"""Matches the type of such a location."""
_INTERNAL_TYPE = re.compile("internal.*")
_GROUP_COUNT = re.compile(r" \(\d+\)$")
"""Matches the number of rows that ends the heading of a group in a grouped export, as in "WH/Stock (12)"."""
_NEGLIGIBLE = 1e-9
"""A total that is negative by no more than this comes from rounding, and needs no warning."""


def with_stock(items: Table, stock: Table, findings: Findings) -> Table:
    """Return the items with the totals of a stock list in place of their own stock. An item not listed has none."""
    stock = _name_columns(stock, findings)
    stock = _keep_internal_locations(stock, findings)
    locations = dict.fromkeys(str(cell) for cell in stock.columns.get("location", ()) if not is_blank(cell))
    if locations:
        stock.account.layout += f", counting {listing(locations, 12)}"

    codes = item_texts(items, "item")
    values = _read_rows(stock, codes, findings)
    if not stock.rows:
        message = "has no stock at all, so every item starts with none"
        findings.warn(Finding("empty-stock-list", message, at=Place(stock.source)))
    # This converts the quantities in place, and gives an item without a unit that of its stock.
    units = np.array(item_texts(items, "unit"), dtype=object)
    convert_units(stock, values, {"item": np.array(codes, dtype=object), "unit": units}, findings)

    totals: dict[int, float] = defaultdict(float)
    for index, quantity in zip(values["item"].tolist(), values["quantity"].tolist(), strict=True):
        totals[index] += quantity
    _warn_of_negative_totals(totals, codes, stock.source, findings)

    on_hand = []
    for index in range(len(codes)):
        total = round(totals.get(index, 0), DECIMALS)
        on_hand.append(max(total, 0))
    items = with_item_column(items, "unit", [unit or None for unit in units])
    return with_item_column(items, "stock", on_hand)


def _read_rows(stock: Table, codes: list[str], findings: Findings) -> dict[str, np.ndarray]:
    """Read the columns item, quantity and unit. An item is given as its index among the `codes`, or -1 if unknown."""
    listed_codes = np.array(convert(stock, "item", text, "", findings), dtype=object)
    index_of_code = {code: index for index, code in enumerate(codes)}
    indexes = item_indexes(stock, "item", listed_codes, index_of_code, findings)

    read_quantity = partial(NumberReader(stock, ["quantity"]), signed=True)
    quantities = np.nan_to_num(convert(stock, "quantity", read_quantity, math.nan, findings))
    units = [""] * len(listed_codes)
    if "unit" in stock.columns:
        units = convert(stock, "unit", text, "", findings)

    for position in np.flatnonzero((listed_codes == "") & (quantities != 0)).tolist():
        _report_blank(stock, position, "item", findings)
    for position, cell in enumerate(stock.columns["quantity"]):
        if is_blank(cell) and listed_codes[position]:
            _report_blank(stock, position, "quantity", findings)
    return {"item": indexes, "quantity": quantities, "unit": np.array(units, dtype=object)}


def _report_blank(stock: Table, position: int, column: str, findings: Findings) -> None:
    fault = Finding("blank-cell", "it is blank; fill it in or remove the row", at=stock.place(position, column))
    findings.fault(fault, stock.source)


def _warn_of_negative_totals(totals: dict[int, float], codes: list[str], source: str, findings: Findings) -> None:
    negative = []
    for index, total in totals.items():
        if index >= 0 and total < -_NEGLIGIBLE:
            negative.append(f"{quote(codes[index])} ({amount(total)})")
    if negative:
        message = f"negative stock is taken as 0; count it: {listing(negative)}"
        findings.warn(Finding("negative-stock", message, at=Place(source)))


def _name_columns(table: Table, findings: Findings) -> Table:
    """Return the columns of a stock list under their plain names, and without any rows of totals."""
    very_names = {fold(column) for column in _SYNONYMS}
    very_names_first = sorted(table.columns, key=lambda header: fold(header) not in very_names)
    headers: dict[str, str] = {}
    for header in very_names_first:
        column = meaning(header, STOCK_HEADERS)
        if column and column not in headers:
            headers[column] = header
            table.account.understand(table.title(header), column)
        else:
            table.account.unused.append(header)
            _ask_if_it_is_a_status(table, header, findings)

    faults = [_missing_column(table, column) for column in ("item", "quantity") if column not in headers]
    if faults:
        raise InputError(*faults)

    table.account.layout = "stock by location"
    columns = {column: table.columns[header] for column, header in headers.items()}
    titles = {column: table.title(header) for column, header in headers.items()}
    table = replace(table, columns=columns, titles=titles)
    keys = [column for column in ("item", "location") if column in headers]
    return without_totals(table, keys, (), findings)


def _ask_if_it_is_a_status(table: Table, header: str, findings: Findings) -> None:
    """Ask about a column that may say which rows count, as one that marks blocked stock does."""
    values = distinct_values(table.columns[header])
    if len(values) > 1 and risk_of(header, values) == Risk.STATUS:
        ask_about_column(table, header, Risk.STATUS, choose_rows(header), findings)


def _missing_column(table: Table, column: str) -> Finding:
    """Make the fault for a missing column. The command's remedy names the table, as in --map stock.quantity=HEADER."""
    fault = missing_column_fault(table, column)
    prefix = worded(Phrase(command="stock.", python="", page=""))
    words = list(fault.words)
    for position, piece in enumerate(words):
        if isinstance(piece, Suggestion):
            words[position] = mapping(prefix + column)
    return Finding(fault.code, *words, about=fault.place)


def _keep_internal_locations(table: Table, findings: Findings) -> Table:
    """Leave out the stock that is not the shop's to use, by the type of its location or else by the name."""
    if "location" in table.columns:
        table = _without_group_headings(table)
    if "location_type" in table.columns:
        external = _external_by_type(table, findings)
    else:
        external = _external_by_name(table, findings)
    return table.without(external, "not an internal location")


def _without_group_headings(table: Table) -> Table:
    """Leave out the rows that sum up a group. Such a row names an item or a location, with a count, but not both."""
    headings = []
    rows = zip(table.columns["item"], table.columns["location"], strict=True)
    for position, (item, location) in enumerate(rows):
        if not is_blank(item) and not is_blank(location):
            continue
        if _GROUP_COUNT.search(str(item)) or _GROUP_COUNT.search(str(location)):
            headings.append(position)
    return table.without(headings, "totals of groups")


def _external_by_type(table: Table, findings: Findings) -> list[int]:
    """Return the positions of the rows whose type of location is external. An unknown type counts, with a warning."""
    types = [spelled(cell) for cell in table.columns["location_type"]]
    distinct_types = set(types) - {""}
    external_types = {name for name in distinct_types if _EXTERNAL_TYPE.fullmatch(name)}
    internal_types = {name for name in distinct_types if _INTERNAL_TYPE.fullmatch(name)}
    unknown_types = sorted(distinct_types - external_types - internal_types)
    if unknown_types:
        message = f"stock of the type {listing(quote(name) for name in unknown_types)} counts; if it should not, "
        remedy = choose_rows(table.title("location_type"))
        findings.warn(Finding("unknown-location-type", message, remedy, at=Place(table.source)))
    return [position for position, name in enumerate(types) if name in external_types]


def _external_by_name(table: Table, findings: Findings) -> list[int]:
    """Return the positions of the rows whose location has a name such as Scrap, and warn that they are left out."""
    locations = table.columns.get("location", ())
    external = [position for position, cell in enumerate(locations) if _EXTERNAL_LOCATION.fullmatch(spelled(cell))]
    if external:
        names = dict.fromkeys(quote(locations[position]) for position in external)
        message = f"{listing(names)} is not your own stock, and is left out; to count all, use "
        remedy = option("ignore", table.title("location"))
        findings.warn(Finding("external-stock-left-out", message, remedy, at=Place(table.source)))
    return external
