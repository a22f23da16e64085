"""What-if changes as the page's form offers them."""

from typing import NamedTuple

from unbuild.analysis.changes import WhatIf
from unbuild.model.errors import InputError, amount, quote
from unbuild.model.findings import Finding
from unbuild.model.problem import Problem, tables_of


class Target(NamedTuple):
    """A figure that can be changed."""

    label: str
    table: str
    """If this table is empty, there is nothing to change."""


class Way(NamedTuple):
    """A way of changing a figure."""

    label: str
    """What the form shows."""
    description: str
    """How the change is named once it is made, with {} for its size."""


TARGETS = {
    "demand": Target("Demand", "demand"),
    "returns": Target("Returns", "returns"),
    "capacity": Target("Capacity", "capacity"),
    "overtime": Target("Overtime allowed", "capacity"),
    "recovery": Target("Recovery rate", "bom"),
    "supplier_price": Target("Suppliers' prices", "suppliers"),
    "supplier_lead_time": Target("Suppliers' lead time", "suppliers"),
    "purchase_cost": Target("Cost of buying at once", "items"),
    "setup_cost": Target("Setup cost", "items"),
    "operation_cost": Target("Operation cost", "items"),
    "holding_cost": Target("Holding cost", "items"),
    "shortage_cost": Target("Shortage cost", "items"),
    "lead_time": Target("Lead time", "items"),
    "stock": Target("Stock", "items"),
    "safety_stock": Target("Safety stock", "items"),
}
WAYS = {
    "up-share": Way("up by %", "up {}%"),
    "down-share": Way("down by %", "down {}%"),
    "+": Way("up by", "up by {}"),
    "-": Way("down by", "down by {}"),
    "=": Way("set to", "set to {}"),
}


def targets_of(problem: Problem) -> dict[str, str]:
    """Return the labels of the figures that this problem has, by their names."""
    tables = tables_of(problem)
    labels = {}
    for name, target in TARGETS.items():
        first_column = next(iter(tables[target.table].values()))
        if len(first_column) > 0:
            labels[name] = target.label
    return labels


def subjects_of(problem: Problem) -> list[str]:
    """List what a change can be limited to: the work centres, the suppliers and the items."""
    tables = tables_of(problem)
    work_centres = tables["capacity"]["resource"].tolist()
    suppliers = tables["suppliers"]["supplier"].tolist()
    names = dict.fromkeys([*work_centres, *suppliers, *problem.items])
    return [name for name in names if name]


def make_change(target: str, subject: str, way: str, value: float) -> WhatIf:
    """Turn a row of the form into a change. The `subject` is an item, a work centre, a supplier, or blank for all."""
    if target not in TARGETS or way not in WAYS:
        message = f"{quote(target)} cannot be changed in that way; load the page again"
        raise InputError(Finding("impossible-what-if", message))

    description = TARGETS[target].label
    if subject:
        description += f" of {subject}"
    description += " " + WAYS[way].description.format(amount(value))

    if way == "up-share":
        way = "*"
        value = 1 + value / 100
    elif way == "down-share":
        way = "*"
        value = 1 - value / 100
    return WhatIf(words=description, target=target, subject=subject or None, sign=way, value=value)
