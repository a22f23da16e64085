"""Every quantity in the unit in which its item is stocked, and for one such unit of the parent.

If 2 dozen pumps hold 72 seals, and both are stocked in pieces, then one pump holds 3 seals.
"""

from collections.abc import Iterator
from typing import NamedTuple

from unbuild.model.errors import listing, quote
from unbuild.model.parsing.units import PIECES, factor, is_pack, is_piece, scaled
from unbuild.model.remedies import option

from .bill import Bill, lines_of
from .export import Export


class _Mention(NamedTuple):
    """What the head of a bill, or one line, says about the unit of an item."""

    code: str
    unit: str
    stock_unit: str
    is_head: bool


def convert_to_stock_units(bills: list[Bill], export: Export) -> dict[str, str]:
    """Convert the bills in place, and return each item's stock unit where one is known."""
    stock_units = _find_stock_units(bills, export)

    def in_stock_unit(row: int, code: str, quantity: float, unit: str) -> float:
        if not unit or unit == stock_units[code]:
            return quantity
        scale = factor(unit, stock_units[code])
        if scale is None:
            message = (
                f"{quote(code)} is given in {quote(unit)} but counted in {quote(stock_units[code])}; "
                "use one unit for it"
            )
            export.fault("bom-unit-not-convertible", message, rows=[row])
            return quantity
        return scaled(quantity, scale or 1)

    for bill in bills:
        batch = in_stock_unit(bill.row, bill.product, bill.quantity, bill.unit)
        for line in bill.lines:
            line.quantity = in_stock_unit(line.row, line.item, line.quantity, line.unit) / batch
            if line.unit:
                line.unit = stock_units[line.item]
        bill.quantity = 1.0
        bill.unit = stock_units.get(bill.product, "")
    return stock_units


def _find_stock_units(bills: list[Bill], export: Export) -> dict[str, str]:
    """Return each item's stock unit: from the items table, else from the export's stock units, else by a guess."""
    mentions = list(_mentions_best_first(bills))
    stated: dict[str, str] = {}
    for mention in mentions:
        if unit := export.items.units.get(mention.code):
            stated[mention.code] = unit
    for mention in mentions:
        if mention.stock_unit:
            stated.setdefault(mention.code, mention.stock_unit)
    return stated | _guess_stock_units(mentions, stated, export)


def _mentions_best_first(bills: list[Bill]) -> Iterator[_Mention]:
    """Yield the bills that are not for pieces, then the lines, and then all the bills."""
    heads = [_Mention(bill.product, bill.unit, bill.stock_unit, is_head=True) for bill in bills]
    for head in heads:
        if not is_piece(head.unit):
            yield head
    for line in lines_of(bills):
        yield _Mention(line.item, line.unit, line.stock_unit, is_head=False)
    yield from heads


def _guess_stock_units(mentions: list[_Mention], stated: dict[str, str], export: Export) -> dict[str, str]:
    """Give each item without a stated unit the first one that it is mentioned in.

    Things are made in packs such as dozens, and an ERP's lines may count in them, but they are stocked in pieces.
    """
    pieces = _word_for_pieces(mentions)
    guessed: dict[str, str] = {}
    uncertain: dict[str, str] = {}
    for mention in mentions:
        if not mention.unit or mention.code in stated:
            continue
        if is_pack(mention.unit) and (export.layout.system or mention.is_head):
            guessed.setdefault(mention.code, pieces)
        else:
            guessed.setdefault(mention.code, mention.unit)
        if not is_piece(mention.unit):
            uncertain[mention.code] = guessed[mention.code]

    can_export_stock_units = bool(export.layout.system) and "stock_unit" in export.layout.headers
    if uncertain and can_export_stock_units:
        _warn_of_guesses(export, uncertain)
    return guessed


def _word_for_pieces(mentions: list[_Mention]) -> str:
    """Return the file's own word for single pieces, such as "Units" or "Nos", or ours if it has none."""
    for mention in mentions:
        if is_piece(mention.unit):
            return mention.unit
    return PIECES


def _warn_of_guesses(export: Export, units: dict[str, str]) -> None:
    """Say which units were guessed, and which columns of the ERP would settle them."""
    guesses = listing(f"{quote(code)} in {unit}" for code, unit in units.items())
    headers = listing(quote(export.layout.header_for(field)) for field in ("stock_unit", "parent_unit"))
    export.warn(
        "stock-units-guessed",
        "the units in which items are stocked are not known, so stock and demand are counted for "
        f"{guesses}; if that is wrong, export {headers} too, or give each item's unit with ",
        option("items", "FILE"),
    )
