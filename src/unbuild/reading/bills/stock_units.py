"""Every quantity in the unit in which its item is stocked, and for one such unit of the parent."""

from unbuild.model.errors import listing, quote
from unbuild.model.parsing.units import PIECES, factor, is_pack, is_piece, scaled
from unbuild.model.remedies import option

from .bill import Bill, Line
from .export import Export


def to_stock_units(bills: list[Bill], export: Export) -> dict[str, str]:
    """Changes the bills in place, and returns each item's unit where one is known."""
    units = _stock_units(bills, export)
    for bill in bills:
        parents = _converted(export, bill.row, bill.product, bill.quantity, bill.unit, units)
        for line in bill.lines:
            line.quantity = _converted(export, line.row, line.item, line.quantity, line.unit, units) / parents
            line.unit = units[line.item] if line.unit else ""
        bill.quantity, bill.unit = 1.0, units.get(bill.product, "")
    return units


def _stock_units(bills: list[Bill], export: Export) -> dict[str, str]:
    """The items table knows best, then the export. Failing those, an item takes the unit of its bill or first line."""
    lines = [(line.item, line) for bill in bills for line in bill.lines]
    mentions: list[tuple[str, Bill | Line]] = [
        *((bill.product, bill) for bill in bills if not is_piece(bill.unit)),
        *lines,
        *((b.product, b) for b in bills),
    ]
    units = {code: unit for code, _ in mentions if (unit := export.items.units.get(code))}
    for code, mention in mentions:
        if mention.stock_unit:
            units.setdefault(code, mention.stock_unit)
    stated = set(units)
    pieces = next((mention.unit for _, mention in mentions if is_piece(mention.unit)), PIECES)
    guessed = {}
    for code, mention in mentions:
        if mention.unit and code not in stated:
            unpacked = is_pack(mention.unit) and (export.layout.system or isinstance(mention, Bill))
            units.setdefault(code, pieces if unpacked else mention.unit)
            if not is_piece(mention.unit):
                guessed[code] = f"{quote(code)} in {units[code]}"
    if guessed and "stock_unit" in export.layout.headers and export.layout.system:
        columns = listing(quote(export.layout.header_for(name)) for name in ("stock_unit", "parent_unit"))
        export.warn(
            f"the units in which items are stocked are not known, so stock and demand are counted for "
            f"{listing(guessed.values())}; if that is wrong, export {columns} too, or give each item's unit with "
            f"{option('items', 'FILE')}"
        )
    return units


def _converted(export: Export, row: int, code: str, quantity: float, unit: str, units: dict[str, str]) -> float:
    if not unit or unit == units[code]:
        return quantity
    if (scale := factor(unit, units[code])) is None:
        export.fault(
            [row], f"{quote(code)} is given in {quote(unit)} but counted in {quote(units[code])}; use one unit for it"
        )
    return scaled(quantity, scale or 1)
