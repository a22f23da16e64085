"""Quantities given in another unit than their item's are converted, or refused."""

import numpy as np

from unbuild.model.errors import Findings, quote

from .table import Table

_SIZES = {
    "count": {
        "pcs pc piece pieces ea each unit units unit(s) nos no st stk": 1.0,
        "pair pairs": 2.0,
        "dozen dozens": 12.0,
    },
    "mass": {
        "mg": 1e-3,
        "g gram grams gramme": 1.0,
        "kg kgs kilogram kilograms": 1e3,
        "t tonne tonnes": 1e6,
        "lb lbs pound pounds": 453.59237,
        "oz ounce ounces": 28.349523125,
    },
    "length": {"mm": 1.0, "cm": 10.0, "m metre meter metres meters": 1e3, "in inch": 25.4, "ft foot feet": 304.8},
    "volume": {"ml": 1.0, "l litre liter litres liters": 1e3},
}
_UNITS = {
    name: (kind, size) for kind, sizes in _SIZES.items() for names, size in sizes.items() for name in names.split()
}


def factor(given: str, wanted: str) -> float | None:
    """How many `wanted` make one `given`, if they measure the same thing."""
    (kind, size), (wanted_kind, wanted_size) = (
        _UNITS.get(unit.casefold().rstrip("."), (unit.casefold(), 1.0)) for unit in (given, wanted)
    )
    return size / wanted_size if kind == wanted_kind else None


def convert_units(
    table: Table, values: dict[str, np.ndarray], items: dict[str, np.ndarray], findings: Findings
) -> None:
    """Fold a table's `unit` column into its quantities. An item without a unit takes the first it is given in."""
    given = values.pop("unit")
    item, quantity = ("child", "yield") if "child" in values else ("item", "quantity")
    units = items["unit"]
    for row in np.flatnonzero((given != "") & (values[item] >= 0)).tolist():
        i = values[item][row]
        units[i] = units[i] or given[row]
        if given[row] == units[i]:
            continue
        if (scale := factor(given[row], units[i])) is None:
            findings.fault(
                f"{table.place(row, 'unit')}: {quote(items['item'][i])} is given in {quote(given[row])} but counted in "
                f"{quote(units[i])}; use one unit for it",
                f"{table.source}, column unit",
            )
        else:
            values[quantity][row] = float(f"{values[quantity][row] * scale:.15g}")
