"""Converts a quantity that is given in another unit than its item's, or refuses it if the two do not match."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place

from .cells import hashable
from .table import NO_ITEM, Table, Values

PIECES = "pcs"
"""The unit of things that are counted one by one."""

_SIZES = {
    "count": {
        "pcs pc pce piece pieces ea each unit units unit(s) nos no st stk stück einheit einheiten einheit(en)": 1.0,
        "unidad unidades unidad(es) ud uds un unité unités unité(s) pièce pièces unità pz stuk stuks": 1.0,
        "pair pairs paar": 2.0,
        "dozen dozens dozen(s) dz doz dutzend dutzende docena docenas douzaine douzaines": 12.0,
        "hundred hundreds": 100.0,
        "thousand thousands": 1000.0,
    },
    "mass": {
        "mg milligram": 1e-3,
        "g gram grams gramme": 1.0,
        "kg kgs kilogram kilograms": 1e3,
        "t tonne tonnes": 1e6,
        "lb lbs lb(s) lbmass pound pounds": 453.59237,
        "oz oz(s) ounce ounces": 28.349523125,
    },
    "length": {
        "mm millimeter millimetre": 1.0,
        "cm centimeter centimetre": 10.0,
        "m metre meter metres meters": 1e3,
        "km kilometer kilometre": 1e6,
        "in inch inches": 25.4,
        "ft foot feet": 304.8,
        "yd yard": 914.4,
    },
    "area": {"mm2": 1.0, "cm2": 100.0, "m2 sqm": 1e6, "ft2 sqft": 92903.04},
    "volume": {
        "ml cm3": 1.0,
        "cl": 10.0,
        "l litre liter litres liters liter(s)": 1e3,
        "m3": 1e6,
        "in3": 16.387064,
        "ft3": 28316.846592,
        "floz(us)": 29.5735295625,
        "qt(us)": 946.352946,
        "gal(us)": 3785.411784,
    },
}
"""For each dimension, the size of each unit. A key holds the names of one unit, with spaces between them."""

_CONTAINERS = (
    "box boxes bx",
    "pack packs pk pkg package packages packet packets",
    "case cases cs",
    "carton cartons ctn",
    "bag bags",
    "pallet pallets plt",
    "crate crates",
    "drum drums",
    "roll rolls",
    "reel reels",
    "bundle bundles",
    "set sets",
)
"""The units that hold a number of pieces which they do not tell. An entry has the names of one unit."""

_PACK = re.compile(r"(?:pack|box|set|bag|case|carton|paquete|paquet|packung)(?:of|de|mit)?([1-9]\d*)")
"""Matches a unit such as "box of 10", once its spaces are gone."""

_NUMBER_AND_UNIT = re.compile(r"\s*([+-]?[\d.,][\d.,' ]*?)\s*([^\W\d].*?)\s*")
"""Matches a cell such as "500 mm"."""


class _Measure(NamedTuple):
    """What a unit measures, and how large it is beside the other units of that dimension."""

    dimension: str
    size: float


class NumbersAndUnits(NamedTuple):
    """A column of quantities, split into one of numbers and one of units."""

    numbers: list[Any]
    units: list[Any]


def _known_measures() -> dict[str, _Measure]:
    measures = {}
    for dimension, sizes in _SIZES.items():
        for names, size in sizes.items():
            for name in names.split():
                measures[name] = _Measure(dimension, size)
    for names in _CONTAINERS:
        for name in names.split():
            measures[name] = _Measure(names, 1.0)
    return measures


_MEASURES = _known_measures()


@cache
def _measure(unit: str) -> _Measure:
    """Look up a unit, however it is spelled. One that is not known is a dimension of its own."""
    name = unicodedata.normalize("NFKC", unit).casefold()
    name = name.rstrip(".").replace(" ", "")
    if pack := _PACK.fullmatch(name):
        return _Measure("count", float(pack.group(1)))
    return _MEASURES.get(name, _Measure(f"unit {name}", 1.0))


def factor(given: str, wanted: str) -> float | None:
    """Return how many of the `wanted` unit make one of the `given`, or None if they measure different things."""
    given_measure = _measure(given)
    wanted_measure = _measure(wanted)
    if given_measure.dimension != wanted_measure.dimension:
        return None
    return given_measure.size / wanted_measure.size


def is_unit(word: str) -> bool:
    """Tell whether a word is a unit that is known here."""
    return _measure(word).dimension in _SIZES


def is_container(word: str) -> bool:
    """Tell whether a word is a unit such as "box", which does not say how much it holds."""
    return _measure(word).dimension in _CONTAINERS


def is_piece(unit: str) -> bool:
    """Tell whether a unit means one piece, as "each" does."""
    return factor(unit, PIECES) == 1


def is_pack(unit: str) -> bool:
    """Tell whether a unit is a dozen or the like, in which things are sold and made but hardly ever stocked.

    A pair is no pack, since pairs are stocked as pairs.
    """
    pieces = factor(unit, PIECES)
    return pieces is not None and pieces > 2


def scaled(quantity: float, scale: float) -> float:
    """Multiply a quantity by a scale, without the noise that would turn 350 g into 0.35000000000000003 kg."""
    if scale == 1:
        return quantity
    return float(f"{quantity * scale:.15g}")


def split_units(cells: Sequence[Any], units: Sequence[Any] | None) -> NumbersAndUnits | None:
    """Split quantities that are written with their unit, as "500 mm" is. Return None if there are none such.

    The other cells stay as they are, and keep what `units` has for them.
    """
    cells = hashable(cells)
    parts_of = {}
    for cell in set(cells):
        if not isinstance(cell, str) or cell.isdigit():
            continue
        if match := _NUMBER_AND_UNIT.fullmatch(cell):
            number, unit = match.groups()
            if is_unit(unit):
                parts_of[cell] = (number, unit)
    if not parts_of:
        return None

    if not units:
        units = [None] * len(cells)
    split = NumbersAndUnits([], [])
    for cell, stated_unit in zip(cells, units, strict=True):
        number, unit = parts_of.get(cell, (cell, stated_unit))
        split.numbers.append(number)
        split.units.append(unit)
    return split


def convert_units(table: Table, values: Values, items: Values, findings: Findings) -> None:
    """Convert a table's quantities to the units of their items, and remove its `unit` column.

    An item without a unit takes the first that it is given in.
    """
    given_units = values.pop("unit")
    item_column = next(column for column in ("child", "component", "item") if column in values)
    is_bom = item_column == "child"
    quantity_column = "yield" if is_bom else "quantity"
    item_units = items["unit"]

    has_unit = (given_units != "") & (values[item_column] != NO_ITEM)
    guessed = []
    for row in np.flatnonzero(has_unit).tolist():
        item = values[item_column][row]
        given = given_units[row]
        if not item_units[item]:
            item_units[item] = _first_unit(given, is_bom)
            if not is_unit(given):
                guessed.append(f"{quote(items['item'][item])} in {quote(given)}")
        wanted = item_units[item]
        if given == wanted:
            continue

        scale = factor(given, wanted)
        if scale is None:
            code = items["item"][item]
            message = f"{quote(code)} is given in {quote(given)} but counted in {quote(wanted)}; use one unit for it"
            fault = Finding("units-do-not-match", message, at=table.place(row, "unit"))
            findings.fault(fault, f"{table.source}, column unit")
        elif "price" in values:
            _convert_offer(values, row, scale)
        else:
            quantities = values[quantity_column]
            quantities[row] = scaled(quantities[row], scale)

    is_traded = "period" in values or "price" in values
    if guessed and is_traded:
        message = (
            "the units in which items are stocked are not known, so stock, bills and orders all count "
            f'{listing(guessed)}; if that is wrong, give each item its unit, and write a pack as "box of 10"'
        )
        findings.warn(Finding("stock-units-guessed", message, at=Place(table.source)))


def _first_unit(given: str, is_bom: bool) -> str:
    """Choose the unit of an item that has none yet, and is now given in one.

    The bom is converted first. So if a later table gives the item in packs, the bom has counted it in pieces, or the
    item would have a unit by now.
    """
    if is_pack(given) and not is_bom:
        return PIECES
    return given


def _convert_offer(offers: Values, row: int, scale: float) -> None:
    """Convert an offer to its item's unit. An offer by the dozen becomes one by the piece, in packs of 12."""
    offers["price"][row] = scaled(offers["price"][row], 1 / scale)
    multiple = np.nan_to_num(offers["multiple"][row], nan=1)
    offers["multiple"][row] = scaled(multiple, scale)
    for column in ("min_lot", "max_lot"):
        offers[column][row] = scaled(offers[column][row], scale)
