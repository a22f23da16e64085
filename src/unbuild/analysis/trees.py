"""One item's bill, level by level."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from unbuild.model.errors import InputError, unknown
from unbuild.model.problem import Problem, columns_of


class Branch(NamedTuple):
    """So much of `item` is in one of the nearest branch above it that is a level higher."""

    level: int
    item: str
    name: str | None
    quantity: float
    unit: str | None
    recovery: float | None
    operation: str | None
    as_above: bool  # its own bill has been shown already


def bill_tree(problem: Problem, item: str) -> list[Branch]:
    if item not in problem.items:
        raise InputError(unknown("item", item, problem.items, "name a product or a subassembly, but not a kit"))
    tables = columns_of(problem)
    items, bom = tables["items"], tables["bom"]
    names, units = (dict(zip(problem.items, items.get(column, ()), strict=False)) for column in ("name", "unit"))
    blanks = [None] * len(bom["parent"])
    below = defaultdict(list)
    for parent, *link in zip(
        *(bom.get(c, blanks) for c in ("parent", "child", "yield", "recovery", "operation")), strict=True
    ):
        below[parent].append(link)
    if builds := tables.get("builds") if item in tables.get("builds", {}).get("item", ()) else None:
        below.clear()  # what a built item is made of, and not what could come out of its components
        operations = builds.get("operation", [None] * len(builds["item"]))
        for built, component, quantity, operation in zip(
            builds["item"], builds["component"], builds["quantity"], operations, strict=True
        ):
            below[built].append([component, quantity, None, operation])
    shown: set[str] = set()

    def walk(level: int, code: str, quantity: float, recovery: float | None, operation: str | None) -> Iterator[Branch]:
        as_above = code in shown and bool(below[code])
        shown.add(code)
        yield Branch(level, code, names.get(code), quantity, units.get(code), recovery, operation, as_above)
        for link in () if as_above else sorted(below[code], key=lambda link: link[-1] or ""):
            yield from walk(level + 1, *link)

    return list(walk(0, item, 1, None, None))
