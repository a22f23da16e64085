"""Stock by location, summed into the items table."""

import math
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from unbuild.model.errors import Findings, InputError, amount, listing, quote
from unbuild.model.parsing.build import item_indexes
from unbuild.model.parsing.cells import NumberReader, convert, spelled, text
from unbuild.model.parsing.table import Table, is_blank, meaning, missing_column
from unbuild.model.parsing.units import convert_units
from unbuild.model.remedies import option
from unbuild.model.schema import fold
from unbuild.model.synonyms import COLUMN_SYNONYMS

from .header_row import without_totals
from .item_list import item_texts, with_item_column
from .screening import Risk, ask, choose_rows, distinct, risk_of

_HEADERS = {
    "item": f"{COLUMN_SYNONYMS['item']}, product_id",
    "quantity": f"qty, stock, {COLUMN_SYNONYMS['stock']}, on hand quantity, actual qty, unrestricted",
    "unit": f"{COLUMN_SYNONYMS['unit']}, product_uom_id, stock uom",
    "location": "location_id, warehouse, storage location, bin",
    "location_type": "location/location type, location_id/usage, usage",
}
STOCK_HEADERS = {fold(s): column for column, names in _HEADERS.items() for s in (column, *names.split(","))}
_OUTSIDE = re.compile(
    r"(virtual locations|partners?( locations)?)/.*|inventory (adjustment|loss)|vendors|customers|production|"
    r".*\b(scrap|reject|rejected|quarantine|blocked|transit|ausschuss|sperrlager|virtuelle)\b.*"
)
_OTHER_TYPES = r"inventory( loss)?|vendor.*|supplier|customer.*|production|transit.*|view|virtual|external|scrap"


def with_stock(items: Table, stock: Table, findings: Findings) -> Table:
    """It takes the place of the items' own stock. An item that it does not list has none."""
    stock = _own_locations(_named(stock, findings), findings)
    if places := dict.fromkeys(str(place) for place in stock.columns.get("location", ()) if not is_blank(place)):
        stock.account.layout += f", counting {listing(places, 12)}"
    codes, number = item_texts(items, "item"), NumberReader(stock, ["quantity"])
    listed = np.array(convert(stock, "item", text, "", findings), dtype=object)
    values = {
        "item": item_indexes(stock, "item", listed, {code: i for i, code in enumerate(codes)}, findings),
        "quantity": np.nan_to_num(
            convert(stock, "quantity", lambda cell: number(cell, signed=True), math.nan, findings)
        ),
        "unit": np.array(
            convert(stock, "unit", text, "", findings) if "unit" in stock.columns else [""] * len(listed), dtype=object
        ),
    }
    for row in np.flatnonzero((listed == "") & (values["quantity"] != 0)).tolist():
        findings.fault(f"{stock.place(row, 'item')}: it is blank; fill it in or remove the row", stock.source)
    for row in (k for k, cell in enumerate(stock.columns["quantity"]) if is_blank(cell) and listed[k]):
        findings.fault(f"{stock.place(row, 'quantity')}: it is blank; fill it in or remove the row", stock.source)
    if not stock.rows:
        findings.warn(f"{stock.source}: has no stock at all, so every item starts with none")
    units = np.array(item_texts(items, "unit"), dtype=object)
    convert_units(stock, values, {"item": np.array(codes, dtype=object), "unit": units}, findings)
    totals: dict[int, float] = defaultdict(float)
    for item, quantity in zip(values["item"].tolist(), values["quantity"].tolist(), strict=True):
        totals[item] += quantity
    if negative := [f"{quote(codes[i])} ({amount(n)})" for i, n in totals.items() if i >= 0 and n < -1e-9]:
        findings.warn(f"{stock.source}: negative stock is taken as 0; count it: {listing(negative)}")
    items = with_item_column(items, "unit", [unit or None for unit in units])
    return with_item_column(items, "stock", [max(round(totals.get(i, 0), 9), 0) for i in range(len(codes))])


def _named(table: Table, findings: Findings) -> Table:
    headers: dict[str, str] = {}
    for header in sorted(table.columns, key=lambda header: fold(header) not in map(fold, _HEADERS)):
        if (column := meaning(header, STOCK_HEADERS)) and column not in headers:
            headers[column] = header
            table.account.understand(table.title(header), column)
            continue
        table.account.unused.append(header)
        values = distinct(table.columns[header])
        if len(values) > 1 and risk_of(header, values) == Risk.STATUS:
            ask(table, header, Risk.STATUS, choose_rows(header), findings)
    if missing := [column for column in ("item", "quantity") if column not in headers]:
        raise InputError(*(missing_column(table, column).replace("--map ", "--map stock.") for column in missing))
    table.account.layout = "stock by location"
    titles = {column: table.title(header) for column, header in headers.items()}
    table = replace(table, columns={column: table.columns[header] for column, header in headers.items()}, titles=titles)
    return without_totals(table, [column for column in ("item", "location") if column in headers], (), findings)


def _own_locations(table: Table, findings: Findings) -> Table:
    if "location" in table.columns:
        pairs = enumerate(zip(table.columns["item"], table.columns["location"], strict=True))
        groups = [
            k for k, pair in pairs if any(map(is_blank, pair)) and any(re.search(r" \(\d+\)$", str(c)) for c in pair)
        ]
        table = table.without(groups, "totals of groups")
    if "location_type" in table.columns:
        kinds = list(map(spelled, table.columns["location_type"]))
        if strange := {k for k in kinds if k and not re.fullmatch(f"internal.*|{_OTHER_TYPES}", k)}:
            title = table.title("location_type")
            findings.warn(
                f"{table.source}: stock of the type {listing(map(quote, sorted(strange)))} counts; if it should "
                f"not, {choose_rows(title)}"
            )
        return table.without(
            [k for k, kind in enumerate(kinds) if re.fullmatch(_OTHER_TYPES, kind)], "not an internal location"
        )
    places = table.columns.get("location", ())
    if outside := [k for k, place in enumerate(places) if _OUTSIDE.fullmatch(spelled(place))]:
        names = listing(dict.fromkeys(quote(places[k]) for k in outside))
        findings.warn(
            f"{table.source}: {names} is not your own stock, and is left out; to count all, use "
            f"{option('ignore', table.title('location'))}"
        )
    return table.without(outside, "not an internal location")
