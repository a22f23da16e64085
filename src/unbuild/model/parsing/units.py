"""Quantities given in another unit than their item's are converted, or refused."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, quote

from .cells import hashable
from .table import Table

PIECES = "pcs"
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
_UNITS = {
    name: (kind, size) for kind, sizes in _SIZES.items() for names, size in sizes.items() for name in names.split()
}
_PACK = re.compile(r"(?:pack|box|set|bag|case|carton|paquete|paquet|packung)(?:of|de|mit)?([1-9]\d*)")
_WITH_UNIT = re.compile(r"\s*([+-]?[\d.,][\d.,' ]*?)\s*([^\W\d].*?)\s*")


@cache
def _measure(unit: str) -> tuple[str, float]:
    """What a unit measures, and its size. One that is not known measures only itself."""
    name = unicodedata.normalize("NFKC", unit).casefold().rstrip(".").replace(" ", "")
    if pack := _PACK.fullmatch(name):
        return "count", float(pack[1])
    return _UNITS.get(name, (f"unit {name}", 1.0))


def factor(given: str, wanted: str) -> float | None:
    """How many `wanted` make one `given`, if they measure the same thing."""
    (kind, size), (wanted_kind, wanted_size) = _measure(given), _measure(wanted)
    return size / wanted_size if kind == wanted_kind else None


def is_unit(word: str) -> bool:
    return _measure(word)[0] in _SIZES


def is_piece(unit: str) -> bool:
    return factor(unit, PIECES) == 1


def is_pack(unit: str) -> bool:
    """A dozen or the like, in which things are sold and made but hardly ever stocked. Pairs are stocked as pairs."""
    return (factor(unit, PIECES) or 0) > 2


def scaled(quantity: float, scale: float) -> float:
    """Without the noise that would turn 350 g into 0.35000000000000003 kg."""
    return quantity if scale == 1 else float(f"{quantity * scale:.15g}")


def split_units(cells: Sequence[Any], units: Sequence[Any] | None) -> tuple[list[Any], list[Any]] | None:
    """The numbers and the units of a column of quantities, if any is written with its unit, as `500 mm` is."""
    cells = hashable(cells)
    found = {cell: _WITH_UNIT.fullmatch(cell) for cell in set(cells) if isinstance(cell, str) and not cell.isdigit()}
    parts = {cell: match.groups() for cell, match in found.items() if match and is_unit(match[2])}
    if not parts:
        return None
    pairs = [parts.get(cell, (cell, unit)) for cell, unit in zip(cells, units or [None] * len(cells), strict=True)]
    return [number for number, _ in pairs], [unit for _, unit in pairs]


def convert_units(
    table: Table, values: dict[str, np.ndarray], items: dict[str, np.ndarray], findings: Findings
) -> None:
    """Fold a table's `unit` column into its quantities. An item without a unit takes the first it is given in."""
    given = values.pop("unit")
    item = next(column for column in ("child", "component", "item") if column in values)
    units = items["unit"]
    for row in np.flatnonzero((given != "") & (values[item] >= 0)).tolist():
        i = values[item][row]
        if not units[i] and is_pack(given[row]) and item != "child":
            units[i] = PIECES  # as the bom has counted it, or it would have given the item a unit
        units[i] = units[i] or given[row]
        if given[row] == units[i]:
            continue
        if (scale := factor(given[row], units[i])) is None:
            findings.fault(
                f"{table.place(row, 'unit')}: {quote(items['item'][i])} is given in {quote(given[row])} but counted in "
                f"{quote(units[i])}; use one unit for it",
                f"{table.source}, column unit",
            )
        elif "price" in values:
            _convert_offer(values, row, scale)
        else:
            quantities = values["yield" if item == "child" else "quantity"]
            quantities[row] = scaled(quantities[row], scale)


def _convert_offer(offers: dict[str, np.ndarray], row: int, scale: float) -> None:
    """An offer by the dozen is one in packs of 12."""
    offers["price"][row] = scaled(offers["price"][row], 1 / scale)
    offers["multiple"][row] = scaled(np.nan_to_num(offers["multiple"][row], nan=1), scale)
    for column in ("min_lot", "max_lot"):
        offers[column][row] = scaled(offers[column][row], scale)
