"""Heeds what an order's columns say of the unit of its quantities: a unit in a header, or the size of a pack."""

import math
from collections.abc import Mapping
from functools import cache, partial

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import NumberReader, code_of, convert, text
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.parsing.units import factor, is_container, is_piece, is_unit, scaled
from unbuild.model.remedies import mapping

from .header_units import unit_in_header
from .order_exports import FLOW_HEADERS, ORDER_HEADERS
from .screening import Risk, ask_about_column, distinct_values, has_word
from .table_columns import cells_or_blanks, first_header_for, with_column, with_renamed_column, without_columns

_AMOUNTS = ("quantity", "open", "delivered")
_WORDS_OF_PACK_SIZES = (
    "(pack|package|packing|box|case|carton|bag) size|per (pack|package|box|case|carton|bag)|case pack"
    "|conversion factor|per unit of measure|vpe|gebindegrö\\w+"
)
"""A column with these words has the size of a pack, but does not tell whether the quantities count packs."""
_WORDS_OF_OTHER_FIGURES = "price|cost|weight|volume|kg"


def with_units_of_headers(table: Table, findings: Findings) -> Table:
    """Read a header such as "Qty (kg)" as that of the quantities, and give the rows its unit."""
    known = FLOW_HEADERS | ORDER_HEADERS
    units = {}
    for header in list(table.columns):
        title = table.title(header)
        parts = unit_in_header(title)
        if not parts:
            continue
        column = meaning(header, known)
        if not column:
            column = meaning(parts.name, known)
            if not column or column not in _AMOUNTS or first_header_for(table, column, known):
                continue
            table = with_renamed_column(without_columns(table, [header]), column, table.columns[header], title)
        if column in _AMOUNTS:
            units[title] = parts.unit
    if not units:
        return table

    title, unit = next(iter(units.items()))
    if any(factor(other, unit) != 1 for other in units.values()):
        message = f"columns {listing(map(quote, units))} are in different units; give them all in one"
        findings.fault(Finding("columns-in-different-units", message, at=Place(table.source, columns=tuple(units))))
    if is_piece(unit):
        return table  # "Qty (units)" is as often said of what is counted in the item's own unit.
    return _with_unit(table, unit, title, findings)


def _with_unit(table: Table, unit: str, title: str, findings: Findings) -> Table:
    """Give each row the unit that the header `title` names. A row that states another unit is a fault."""
    unit_header = first_header_for(table, "unit", FLOW_HEADERS)
    if not unit_header:
        return with_renamed_column(table, "unit", [unit] * len(table.rows), title)
    for position, cell in enumerate(table.columns[unit_header]):
        if not is_blank(cell) and factor(str(cell), unit) != 1:
            message = f"is {quote(cell)}, but the quantities are headed {quote(title)}; correct one of the two"
            findings.fault(Finding("unit-against-header", message, at=table.place(position, unit_header)))
            break
    return with_column(table, unit_header, [unit] * len(table.rows))


def with_packs_multiplied(table: Table, stock_units: Mapping[str, str], is_export: bool, findings: Findings) -> Table:
    """Multiply each quantity that counts packs by the size of its pack, so that 4 packs of 10 are 40.

    A quantity counts packs unless its row names a known unit such as "pcs", or the item is stocked in those packs.
    """
    stated_header = first_header_for(table, "pack_quantity", ORDER_HEADERS)
    header = stated_header or _header_of_pack_sizes(table)
    item_header = first_header_for(table, "item", FLOW_HEADERS)
    quantity_header = first_header_for(table, "quantity", FLOW_HEADERS)
    if not header or not item_header or not quantity_header:
        return table
    if not stated_header and has_word(table.title(quantity_header), "stock|base"):
        return table

    unit_header = first_header_for(table, "unit", FLOW_HEADERS)
    units = list(cells_or_blanks(table, unit_header))
    codes = convert(table, item_header, text, "", Findings())
    sizes = table.columns[header]
    positions = []
    for position, (code, unit, size) in enumerate(zip(codes, units, sizes, strict=True)):
        stock_unit = stock_units.get(code) or stock_units.get(code_of(code), "")
        if not is_blank(size) and _may_count_packs(str(unit or "").strip(), stock_unit):
            positions.append(position)

    packed = table.select(positions)
    is_in_doubt = not stated_header and any(is_blank(units[position]) for position in positions)
    if is_in_doubt:
        if not is_export or distinct_values(packed.columns[header]) <= {"", "1", "1.0"}:
            return table
        answers: Words = ["have the quantities multiplied by it with ", mapping("pack_quantity", header)]
        ask_about_column(table, header, Risk.PACK, answers, findings)
        return without_columns(table, [header])
    if not stated_header and not positions:
        return table

    read_number = NumberReader(table, [quantity_header, header])
    counts = convert(packed, quantity_header, partial(read_number, signed=True), math.nan, findings)
    pack_sizes = convert(packed, header, read_number, math.nan, findings)
    quantities = list(table.columns[quantity_header])
    multiplied = []
    for position, count, size in zip(positions, counts, pack_sizes, strict=True):
        if size > 0 and size != 1 and not math.isnan(count):
            quantities[position] = scaled(count, size)
            units[position] = None
            multiplied.append(position)

    _say_what_is_multiplied(table, header, multiplied, findings)
    if unit_header:
        table = with_column(table, unit_header, units)
    return with_column(without_columns(table, [header]), quantity_header, quantities)


def _header_of_pack_sizes(table: Table) -> str | None:
    for header in table.columns:
        if has_word(header, _WORDS_OF_PACK_SIZES) and not has_word(header, _WORDS_OF_OTHER_FIGURES):
            return header
    return None


@cache
def _may_count_packs(unit: str, stock_unit: str) -> bool:
    """Tell whether a quantity in this unit, which may be blank, must be multiplied to be in the stock unit."""
    if not unit:
        return not is_container(stock_unit)
    return not is_unit(unit) and factor(unit, stock_unit) is None


def _say_what_is_multiplied(table: Table, header: str, positions: list[int], findings: Findings) -> None:
    title = table.title(header)
    table.account.understand(title, "pack_quantity")
    if positions:
        place = table.place_of_rows(positions)
        message = f"quantities count packs, and are multiplied by {quote(title)}: row {listing(place.rows)}"
        findings.warn(Finding("packs-multiplied", message, at=Place(table.source), about=place))
    elif not distinct_values(table.columns[header]) <= {"", "1", "1.0"}:
        message = f"no quantity is multiplied by {quote(title)}, as each is in a known unit or in its item's own"
        findings.warn(Finding("packs-not-multiplied", message, at=Place(table.source)))
