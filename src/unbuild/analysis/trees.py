"""One item's bill as an indented tree, level by level."""

from collections import defaultdict
from typing import Any, NamedTuple

from unbuild.model.errors import InputError, unknown
from unbuild.model.findings import Finding
from unbuild.model.problem import Problem, columns_of

Columns = dict[str, list[Any]]
"""One table, as the cells of each column that is in use."""


class Branch(NamedTuple):
    """One line of the tree. Its parent is the nearest line above it that is one level higher."""

    level: int
    item: str
    name: str | None
    quantity: float
    """How much of the item is in one unit of its parent."""
    unit: str | None
    recovery: float | None
    operation: str | None
    as_above: bool
    """Whether the item's own bill is left out here, because it has been shown already."""


class _Link(NamedTuple):
    """One row of a parent's bill."""

    child: str
    quantity: float
    recovery: float | None = None
    operation: str | None = None


def bill_tree(problem: Problem, item: str) -> list[Branch]:
    """List an item and everything below it, depth first.

    A built item shows what it is made of, and not what could come out of its components.
    """
    if item not in problem.items:
        fault = unknown("item", item, problem.items, "name a product or a subassembly, but not a kit")
        raise InputError(Finding("unknown-item-for-tree", fault))

    tables = columns_of(problem)
    names = dict(zip(problem.items, tables["items"].get("name", ()), strict=False))
    units = dict(zip(problem.items, tables["items"].get("unit", ()), strict=False))
    if "builds" in tables and item in tables["builds"]["item"]:
        bills = _bills_by_parent(tables["builds"], parent="item", child="component", quantity="quantity")
    else:
        bills = _bills_by_parent(tables["bom"], parent="parent", child="child", quantity="yield")

    branches = []
    shown: set[str] = set()

    def add_branches(link: _Link, level: int) -> None:
        code = link.child
        bill = bills.get(code, [])
        as_above = code in shown and len(bill) > 0
        shown.add(code)
        branch = Branch(
            level=level,
            item=code,
            name=names.get(code),
            quantity=link.quantity,
            unit=units.get(code),
            recovery=link.recovery,
            operation=link.operation,
            as_above=as_above,
        )
        branches.append(branch)
        if not as_above:
            for link_below in sorted(bill, key=lambda link: link.operation or ""):
                add_branches(link_below, level + 1)

    add_branches(_Link(item, quantity=1), level=0)
    return branches


def _bills_by_parent(table: Columns, parent: str, child: str, quantity: str) -> dict[str, list[_Link]]:
    """Group the rows of the bom or the builds by their parent. The arguments name the table's columns."""
    blanks = [None] * len(table[parent])
    recoveries = table.get("recovery", blanks)
    operations = table.get("operation", blanks)
    bills = defaultdict(list)
    for row, code in enumerate(table[parent]):
        link = _Link(table[child][row], table[quantity][row], recoveries[row], operations[row])
        bills[code].append(link)
    return bills
