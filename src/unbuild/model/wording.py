"""Quantities and operations in the words of the shop."""

import math

import numpy as np

from .errors import amount
from .operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from .parsing.units import PIECES, factor
from .problem import Problem, arrays_of, tables_of

VERBS = {TEARDOWN: "Take apart", BUILD: "Build", OFFER: "Order", SUBSTITUTION: "Use"}


def unit_of(problem: Problem, item: int) -> str:
    return tables_of(problem)["items"]["unit"][item]


def is_counted(problem: Problem, item: int) -> bool:
    """As opposed to measured. Without a unit, an item is measured if its bills or its demand have fractions."""
    if unit := unit_of(problem, item):
        return factor(unit, PIECES) is not None
    bom, builds, demand = (tables_of(problem)[name] for name in ("bom", "builds", "demand"))
    stated = (bom["yield"][bom["child"] == item], builds["quantity"][builds["component"] == item])
    return not (np.concatenate([*stated, demand["quantity"][demand["item"] == item]]) % 1).any()


def to_act_on(problem: Problem, item: int, quantity: float, up: bool = False) -> float:
    """An expected quantity as someone can count it: to the nearest piece, or `up` to the next."""
    if quantity % 1 == 0 or not is_counted(problem, item):
        return round(float(quantity), 6 if quantity < 1 else 2)
    return math.ceil(quantity - 1e-6) if up else math.floor(quantity + 0.5 - 1e-9)


def pieces(problem: Problem, item: int, quantity: float) -> str:
    """The same as text, with its unit where that is a measure."""
    if (shown := to_act_on(problem, item, quantity)) == 0 and quantity > 0:
        return "less than 1"
    return amount(shown) if is_counted(problem, item) else f"{amount(shown)} {unit_of(problem, item)}".strip()


def subject_of(problem: Problem, op: int) -> tuple[int, str]:
    """What follows an operation's verb: an item, and any words after it."""
    data, codes = arrays_of(problem), problem.items
    if data.op_kind[op] == OFFER:
        return data.op_item[op], f"from {data.op_name[op]} " * bool(
            data.op_name[op]
        ) + f"at {amount(data.op_price[op])}"
    if data.op_kind[op] == SUBSTITUTION:
        where = f" in {codes[data.op_used_in[op]]}" * bool(data.op_used_in[op] >= 0)
        return data.op_substitute[op], f"in place of {codes[data.op_item[op]]}{where}"
    return data.op_item[op], data.op_name[op]
