"""What-if changes to a problem, written as on the command line: "demand+20% and returns:PACK-40*0.5"."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, faults_of, quote, unknown
from unbuild.model.findings import Finding
from unbuild.model.parsing.table import Table
from unbuild.model.problem import Problem, assemble, columns_of, with_calendar_of
from unbuild.model.schema import ITEM_COSTS, OPERATION_TERMS, TABLES

Columns = dict[str, list[Any]]
"""One table, as the cells of each column, with None for a blank."""

_CHANGE = re.compile(
    r"""
    (?P<target>\w+)
    (?::(?P<subject>.+?))?
    \s*(?P<sign>[=*+-])\s*
    (?P<number>-?(?:\d+\.?\d*|\.\d+))
    (?P<percent>%?)
    """,
    re.VERBOSE,
)

_VALUE_OF_BLANK = {
    "recovery": 1.0,
    "multiple": 1.0,
    "setup_cost": 0.0,
    "operation_cost": 0.0,
    "holding_cost": 0.0,
    "stock": 0.0,
    "safety_stock": 0.0,
    "lead_time": 0.0,
    "overtime": 0.0,
    "end_value": 0.0,
    "order_cost": 0.0,
    "cost": 0.0,
}
"""What a blank cell stands for. In other columns it means that there is no such option or limit."""


class WhatIf(NamedTuple):
    """One change to a problem's figures."""

    words: str
    """The change as the user wrote it."""
    target: str
    """What is changed, such as "demand" or "setup_cost"."""
    subject: str | None
    """The item, resource or supplier that it is changed for, or None for all."""
    sign: str
    """With "=", "*", "+" or "-", the target is set to, multiplied by, raised by or lowered by the value."""
    value: float


class _TargetColumn(NamedTuple):
    """A column that a target changes."""

    table: str
    column: str
    subject_column: str = "item"


def _list_targets() -> dict[str, list[_TargetColumn]]:
    """Return the columns that each target changes."""
    targets = {}
    for table in ("demand", "returns", "receipts"):
        targets[table] = [_TargetColumn(table, "quantity")]
    targets["capacity"] = [_TargetColumn("capacity", "available", "resource")]
    for column in ("overtime", "overtime_cost"):
        targets[column] = [_TargetColumn("capacity", column, "resource")]
    for column in ("yield", "recovery"):
        targets[column] = [_TargetColumn("bom", column, "child")]

    item_tables = ("items", "operations", "costs", "suppliers")
    for column in (*OPERATION_TERMS, *ITEM_COSTS, "stock", "safety_stock", "max_stock", "end_value"):
        targets[column] = [_TargetColumn(table, column) for table in item_tables if column in TABLES[table].columns]

    for column in ("price", "order_cost", "multiple"):
        targets[column] = [_TargetColumn("suppliers", column)]
    for column in ("price", "lead_time", "min_lot", "max_lot"):
        targets[f"supplier_{column}"] = [_TargetColumn("suppliers", column)]
    targets["substitution_cost"] = [_TargetColumn("substitutes", "cost")]
    return targets


_TARGETS = _list_targets()


def parse_changes(text: str) -> list[WhatIf]:
    """Read one change, or several that are joined by " and "."""
    return [_parse_change(words.strip()) for words in text.split(" and ")]


def _parse_change(words: str) -> WhatIf:
    """Read one change. A rise or fall in per cent becomes a factor, so "demand+20%" is "demand*1.2"."""
    match = _CHANGE.fullmatch(words)
    if match is None:
        message = f"{quote(words)} is not a change; write it like demand+20%, returns:ITEM*0.5 or purchase_cost:ITEM=40"
        raise InputError(Finding("not-a-change", message))

    target = match["target"]
    if target not in _TARGETS:
        fault = unknown("target", target, _TARGETS, f"use one of {', '.join(_TARGETS)}")
        raise InputError(Finding("unknown-change-target", f"{quote(words)}: ", fault))

    sign = match["sign"]
    value = float(match["number"])
    if match["percent"]:
        value /= 100
        if sign == "+":
            sign = "*"
            value = 1 + value
        elif sign == "-":
            sign = "*"
            value = 1 - value
    return WhatIf(words, target, match["subject"], sign, value)


def apply_changes(problem: Problem, changes: Sequence[WhatIf]) -> Problem:
    """Return the problem with these changes made, in their order. It is checked again as a whole."""
    columns_by_table = columns_of(problem)
    for change in changes:
        _apply(columns_by_table, change)

    tables = {}
    for name, columns in columns_by_table.items():
        first_column = next(iter(columns.values()))
        row_numbers = range(1, len(first_column) + 1)
        tables[name] = Table(name, dict(columns), row_numbers)
    try:
        changed = assemble(tables, problem.periods, date_order=None, bucket=None, findings=Findings())
        return with_calendar_of(problem, changed)
    except InputError as error:
        words = " and ".join(change.words for change in changes)
        lead = f"the change {quote(words)} makes the problem invalid: "
        first_fault = faults_of(error)[0]
        raise InputError(Finding("change-makes-invalid", lead, *first_fault.words)) from None


def _apply(tables: dict[str, Columns], change: WhatIf) -> None:
    """Make a change to the tables in place. It is a fault if there is nothing to change."""
    known_subjects: set[str] = set()
    n_changed = 0
    for target in _TARGETS[change.target]:
        columns = tables.get(target.table)
        if columns is None:
            continue
        subjects_by_row = _subjects_by_row(columns, target.subject_column)
        cells = columns.setdefault(target.column, [None] * len(subjects_by_row))
        for row, subjects in enumerate(subjects_by_row):
            known_subjects.update(subjects)
            if change.subject is not None and change.subject not in subjects:
                continue
            value = _new_value(cells[row], target, change)
            if value is not None:
                cells[row] = value
                n_changed += 1

    lead = f"{quote(change.words)}: "
    if change.subject and change.subject not in known_subjects:
        fault = unknown("subject", change.subject, known_subjects, f"it has no {change.target}")
        raise InputError(Finding("unknown-change-subject", lead, fault))
    if n_changed == 0:
        message = f"the problem has no {change.target} to change"
        if change.target not in TABLES:
            message += "; set one with ="
        raise InputError(Finding("nothing-to-change", lead, message))


def _subjects_by_row(columns: Columns, subject_column: str) -> list[list[str]]:
    """Return the names by which a change can pick each row. An offer goes by its supplier as well as its item."""
    subjects = [[name] for name in columns[subject_column]]
    for row, supplier in enumerate(columns.get("supplier", ())):
        if supplier:
            subjects[row].append(supplier)
    return subjects


def _new_value(old: float | None, target: _TargetColumn, change: WhatIf) -> float | None:
    """Return what a change makes of one cell, or None if the cell stays blank."""
    if old is None:
        # In the costs by period, a blank leaves the item's usual cost, and that is changed in its own table.
        if target.table == "costs":
            return None
        old = _VALUE_OF_BLANK.get(target.column)

    if change.sign == "=":
        return _without_noise(change.value)
    if old is None:
        return None

    if change.sign == "*":
        new = old * change.value
    elif change.sign == "+":
        new = old + change.value
    else:
        new = old - change.value
    if target.column == "recovery":
        return min(new, 1)  # A recovery that is raised stops at 100%.
    return _without_noise(new)


def _without_noise(value: float) -> float:
    """Drop the last digits, so that 3 x 1.1 is 3.3 and not 3.3000000000000003."""
    return float(f"{value:.14g}")
