"""What-if changes as the page's form offers them."""

from unbuild.analysis.changes import WhatIf
from unbuild.model.errors import InputError, amount, quote
from unbuild.model.problem import Problem, tables_of

# The words for each, and the table without which there is nothing to change.
_TARGETS = {
    "demand": ("Demand", "demand"),
    "returns": ("Returns", "returns"),
    "capacity": ("Capacity", "capacity"),
    "overtime": ("Overtime allowed", "capacity"),
    "recovery": ("Recovery rate", "bom"),
    "supplier_price": ("Suppliers' prices", "suppliers"),
    "supplier_lead_time": ("Suppliers' lead time", "suppliers"),
    "purchase_cost": ("Cost of buying at once", "items"),
    "setup_cost": ("Setup cost", "items"),
    "operation_cost": ("Operation cost", "items"),
    "holding_cost": ("Holding cost", "items"),
    "shortage_cost": ("Shortage cost", "items"),
    "lead_time": ("Lead time", "items"),
    "stock": ("Stock", "items"),
    "safety_stock": ("Safety stock", "items"),
}
WAYS = {
    "up-share": ("up by %", "up {}%"),
    "down-share": ("down by %", "down {}%"),
    "+": ("up by", "up by {}"),
    "-": ("down by", "down by {}"),
    "=": ("set to", "set to {}"),
}


def targets_of(problem: Problem) -> dict[str, str]:
    tables = tables_of(problem)
    return {name: words for name, (words, table) in _TARGETS.items() if len(next(iter(tables[table].values())))}


def subjects_of(problem: Problem) -> list[str]:
    tables = tables_of(problem)
    names = (*tables["capacity"]["resource"].tolist(), *tables["suppliers"]["supplier"].tolist(), *problem.items)
    return list(filter(None, dict.fromkeys(names)))


def change(target: str, subject: str, way: str, value: float) -> WhatIf:
    """The `subject` is an item, a work centre, a supplier, or blank for all."""
    if target not in _TARGETS or way not in WAYS:
        raise InputError(f"{quote(target)} cannot be changed in that way; load the page again")
    words = _TARGETS[target][0] + f" of {subject}" * bool(subject) + " " + WAYS[way][1].format(amount(value))
    if way.endswith("share"):
        way, value = "*", 1 + (value if way == "up-share" else -value) / 100
    return WhatIf(words, target, subject or None, way, value)
