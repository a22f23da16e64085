"""Puts quantities and operations into the words of the shop."""

import math
from typing import NamedTuple

import numpy as np

from .errors import amount
from .operations import BUILD, NO_ITEM, OFFER, SUBSTITUTION, TEARDOWN
from .parsing.units import PIECES, factor
from .problem import Problem, arrays_of, tables_of

VERBS = {TEARDOWN: "Take apart", BUILD: "Build", OFFER: "Order", SUBSTITUTION: "Use"}
"""The verb that starts an instruction for each kind of operation."""

_NOISE = 1e-6
"""A quantity that lies no more than this above a whole number is not rounded up."""
_BELOW_A_HALF = 1e-9
"""This is taken off before rounding to the nearest piece, so that exactly half a piece is rounded down."""


class Subject(NamedTuple):
    """What follows the verb in an instruction, such as "Order SEAL from Acme at 2.5"."""

    item: int
    """The position of the item that is named after the verb."""
    detail: str
    """The words after the item's code, if there are any."""


def unit_of(problem: Problem, item: int) -> str:
    """Return the unit that an item is counted in, or "" if it has none."""
    return tables_of(problem)["items"]["unit"][item]


def is_counted(problem: Problem, item: int) -> bool:
    """Tell whether an item is counted in pieces, and not measured as oil or wire is.

    An item without a unit is taken to be measured if its bills or its demand have fractions.
    """
    unit = unit_of(problem, item)
    if unit:
        return factor(unit, PIECES) is not None

    tables = tables_of(problem)
    bom = tables["bom"]
    builds = tables["builds"]
    demand = tables["demand"]
    stated = np.concatenate(
        [
            bom["yield"][bom["child"] == item],
            builds["quantity"][builds["component"] == item],
            demand["quantity"][demand["item"] == item],
        ]
    )
    return not (stated % 1).any()


def to_act_on(problem: Problem, item: int, quantity: float, up: bool = False) -> float:
    """Round an expected quantity so that someone can count it: to the nearest piece, or `up` to the next.

    So 7.4 seals become 7, or 8 with `up`. An item that is measured keeps a few decimals: 7.456 kg become 7.46.
    """
    if quantity % 1 == 0 or not is_counted(problem, item):
        decimals = 6 if quantity < 1 else 2
        return round(float(quantity), decimals)
    if up:
        return math.ceil(quantity - _NOISE)
    return math.floor(quantity + 0.5 - _BELOW_A_HALF)


def pieces(problem: Problem, item: int, quantity: float) -> str:
    """Write an expected quantity as someone can count it, such as "12", "less than 1" or "2.5 kg"."""
    rounded = to_act_on(problem, item, quantity)
    if rounded == 0 and quantity > 0:
        return "less than 1"
    if is_counted(problem, item):
        return amount(rounded)
    return f"{amount(rounded)} {unit_of(problem, item)}".strip()


def subject_of(problem: Problem, op: int) -> Subject:
    """Return what follows an operation's verb: an item, and any words after it."""
    data = arrays_of(problem)
    item = data.op_item[op]
    name = data.op_name[op]

    if data.op_kind[op] == OFFER:
        detail = f"at {amount(data.op_price[op])}"
        if name:
            detail = f"from {name} {detail}"
        return Subject(item, detail)

    if data.op_kind[op] == SUBSTITUTION:
        detail = f"in place of {problem.items[item]}"
        used_in = data.op_used_in[op]
        if used_in != NO_ITEM:
            detail += f" in {problem.items[used_in]}"
        return Subject(data.op_substitute[op], detail)

    return Subject(item, name)
