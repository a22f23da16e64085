"""What-if changes to a problem, written as on the command line: "demand+20% and returns:PACK-40*0.5"."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, quote, unknown
from unbuild.model.parsing.table import Table
from unbuild.model.problem import Problem, assemble, columns_of
from unbuild.model.schema import ITEM_COSTS, OPERATION_TERMS, TABLES

# What each target changes: tables, each with its column and the column that a subject is looked up in.
_TARGETS: dict[str, list[tuple[str, str, str]]] = {
    **{name: [(name, "quantity", "item")] for name in ("demand", "returns", "receipts")},
    "capacity": [("capacity", "available", "resource")],
    **{column: [("capacity", column, "resource")] for column in ("overtime", "overtime_cost")},
    **{column: [("bom", column, "child")] for column in ("yield", "recovery")},
    **{
        column: [
            (name, column, "item")
            for name in ("items", "operations", "costs", "suppliers")
            if column in TABLES[name].columns
        ]
        for column in (*OPERATION_TERMS, *ITEM_COSTS, "stock", "safety_stock", "max_stock", "end_value")
    },
    **{column: [("suppliers", column, "item")] for column in ("price", "order_cost", "multiple")},
    **{
        f"supplier_{column}": [("suppliers", column, "item")] for column in ("price", "lead_time", "min_lot", "max_lot")
    },
    "substitution_cost": [("substitutes", "cost", "item")],
}
_BLANK = {"recovery": 1.0, "multiple": 1.0} | dict.fromkeys(
    (
        "setup_cost",
        "operation_cost",
        "holding_cost",
        "stock",
        "safety_stock",
        "lead_time",
        "overtime",
        "end_value",
        "order_cost",
        "cost",
    ),
    0.0,
)
_CHANGE = re.compile(r"(\w+)(?::(.+?))?\s*([=*+-])\s*(-?(?:\d+\.?\d*|\.\d+))(%?)")


class WhatIf(NamedTuple):
    """The `target` of one `subject`, or of all, is set to, multiplied by, raised by or lowered by the `value`."""

    words: str
    target: str
    subject: str | None
    sign: str  # one of =*+-
    value: float


def changed(problem: Problem, changes: str) -> Problem:
    return changed_by(problem, [_parsed(change.strip()) for change in changes.split(" and ")])


def changed_by(problem: Problem, changes: Sequence[WhatIf]) -> Problem:
    tables = columns_of(problem)
    for change in changes:
        _apply(tables, change)
    given = {
        name: Table(name, dict(columns), range(1, len(next(iter(columns.values()))) + 1))
        for name, columns in tables.items()
    }
    try:
        return assemble(given, problem.periods, None, None, Findings())
    except InputError as error:
        words = " and ".join(change.words for change in changes)
        raise InputError(f"the change {quote(words)} makes the problem invalid: {error.faults[0]}") from None


def _parsed(change: str) -> WhatIf:
    if not (found := _CHANGE.fullmatch(change)):
        raise InputError(
            f"{quote(change)} is not a change; write it like demand+20%, returns:ITEM*0.5 or purchase_cost:ITEM=40"
        )
    target, subject, sign, number, percent = found.groups()
    if target not in _TARGETS:
        raise InputError(
            f"{quote(change)}: " + unknown("target", target, _TARGETS, f"use one of {', '.join(_TARGETS)}")
        )
    value = float(number) / (100 if percent else 1)
    if percent and sign in "+-":
        sign, value = "*", 1 + (value if sign == "+" else -value)
    return WhatIf(change, target, subject, sign, value)


def _apply(tables: dict[str, dict[str, list[Any]]], what_if: WhatIf) -> None:
    change, target, subject, sign, value = what_if
    subjects, touched = set[str](), 0
    for name, column, key in _TARGETS[target]:
        keys = tables.get(name, {}).get(key, [])
        suppliers = tables.get(name, {}).get("supplier", keys)  # which can be the subject too
        subjects.update(keys, filter(None, suppliers))
        cells = tables[name].setdefault(column, [None] * len(keys)) if keys else []
        for row in (row for row, owner in enumerate(keys) if subject in (None, owner, suppliers[row])):
            old: Any = _BLANK.get(column) if cells[row] is None and name != "costs" else cells[row]
            if old is not None or (sign == "=" and name != "costs"):
                new = value if sign == "=" else old * value if sign == "*" else old + (value if sign == "+" else -value)
                cells[row], touched = (
                    min(new, 1) if column == "recovery" and sign != "=" else float(f"{new:.14g}"),
                    touched + 1,
                )
    if subject and subject not in subjects:
        raise InputError(f"{quote(change)}: " + unknown("subject", subject, subjects, f"it has no {target}"))
    if not touched:
        raise InputError(
            f"{quote(change)}: the problem has no {target} to change" + "; set one with =" * (target not in TABLES)
        )
