"""Finds the unit that a header names, as "Qty (kg)" and "Run time in minutes" do."""

import re
from collections.abc import Callable
from typing import NamedTuple

from unbuild.model.parsing.units import is_container, is_unit

_PLACES_OF_A_UNIT = (
    re.compile(r"(.+?)\s*[(\[](?:in )?([^()\[\]]+)[)\]]", re.IGNORECASE),
    re.compile(r"(.+?)[ _]in[ _](.+)", re.IGNORECASE),
    re.compile(r"(.+?)[ _,/]+([^ _,/]+)"),
)
"""These match "Qty (kg)", "Qty in kg" and "Qty kg", and are tried in this order."""


class HeaderWithUnit(NamedTuple):
    """The two parts of a header such as "Qty (kg)"."""

    name: str
    unit: str


def _is_unit_of_goods(word: str) -> bool:
    # These are units in a cell, but in a header they are ordinary words, as in "Order No" and "Qty In".
    is_ordinary_word = word.casefold().rstrip(".") in ("no", "in", "unit")
    return not is_ordinary_word and (is_unit(word) or is_container(word))


def unit_in_header(header: str, is_known: Callable[[str], bool] = _is_unit_of_goods) -> HeaderWithUnit | None:
    """Split a header that ends with a unit of goods, or with any unit that `is_known`. Return None for other headers.

    >>> unit_in_header("Qty (kg)")
    HeaderWithUnit(name='Qty', unit='kg')
    """
    for pattern in _PLACES_OF_A_UNIT:
        match = pattern.fullmatch(header.strip())
        if match and is_known(match[2].strip()):
            return HeaderWithUnit(match[1], match[2].strip())
    return None
