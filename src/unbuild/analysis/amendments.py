"""Changes to a problem that come from working with its plan: firm orders, and the remedies of an explanation."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from unbuild.model.errors import amount, listing
from unbuild.model.parsing.periods import Label
from unbuild.model.plan import Order
from unbuild.model.problem import Problem
from unbuild.model.result import Explanation, Remedy

Row = dict[str, Any]
Tables = dict[str, Any]  # as `Problem.to_tables` gives them


class Amendment(NamedTuple):
    """One that `only_restricts` leaves every proved bound standing. A remedy is good for one set of figures only."""

    words: str
    apply: Callable[[Tables], None]
    only_restricts: bool = False
    is_remedy: bool = False


def amended(problem: Problem, amendments: Iterable[Amendment]) -> Problem:
    if not (amendments := list(amendments)):
        return problem
    tables = problem.to_tables()
    for amendment in amendments:
        amendment.apply(tables)
    return Problem.from_tables(**tables)


def firm_order(order: Order, verb: str, was_firm: bool) -> Amendment:
    """A quantity of NaN frees the order."""
    subject = order.item + f" ({order.operation})" * bool(order.operation) + f" in period {order.period}"
    if math.isnan(order.quantity):
        words = f"Leave it to the plan whether to {verb.lower()} {subject}"
    else:
        words = f"{verb} {f'exactly {amount(order.quantity)}' if order.quantity else 'no'} {subject}"
    return Amendment(words, partial(_make_firm, order), only_restricts=not was_firm)


def _make_firm(order: Order, tables: Tables) -> None:
    others = [row for row in tables.get("firm", ()) if (row["item"], row.get("operation"), row["period"]) != order[:3]]
    tables["firm"] = others + [order._asdict()] * (not math.isnan(order.quantity))


def priced_shortages(cost: float) -> Amendment:
    def apply(tables: Tables) -> None:
        for row in tables["items"]:
            row.setdefault("shortage_cost", cost)

    return Amendment(f"A missed unit costs {amount(cost)}, where the item has no shortage cost", apply)


def tried(remedy: Remedy, explanation: Explanation) -> Amendment:
    """For any remedy that has changes."""
    is_too_large = any(shortfall.kind == "firm" for shortfall in explanation.shortfalls)
    change = _lower_firm if remedy.limit == "firm" and is_too_large else _CHANGES[remedy.limit]

    def apply(tables: Tables) -> None:
        for own in remedy.changes:
            change(tables, **own)

    return Amendment(_WORDS[remedy.limit].format(_subjects(remedy)), apply, is_remedy=True)


def _subjects(remedy: Remedy) -> str:
    def named(change: Row) -> str:
        when = f" in period {change['period']}" if remedy.limit in _BY_PERIOD else ""
        return f"{change['subject']}{when}" + f" by {amount(change['amount'])}" * (remedy.limit != "firm")

    return listing(map(named, remedy.changes), 4)


def _arrive(table: str, tables: Tables, subject: str, period: Label, amount: float) -> None:
    tables.setdefault(table, []).append({"item": subject, "period": period, "quantity": amount})


def _add_time(tables: Tables, subject: str, period: Label, amount: float) -> None:
    rows = {row.get("period"): row for row in tables["capacity"] if row["resource"] == subject}
    if period not in rows:
        rows[period] = rows.get(None, {"resource": subject, "available": 0}) | {"period": period}
        tables["capacity"].append(rows[period])
    rows[period]["available"] += amount


def _shift(column: str, sign: int, tables: Tables, subject: str, amount: float, **change: Any) -> None:
    """Of the item and all its operations and offers, or of one supplier's offers."""
    names = ["suppliers"] if "supplier" in change else ["items", "operations"] + ["suppliers"] * (column != "lead_time")
    for row in (row for name in names for row in tables.get(name, ()) if row["item"] == subject and column in row):
        if change.get("supplier", row.get("supplier")) == row.get("supplier"):
            row[column] = max(row[column] + sign * amount, 0)


def _lower_demand(tables: Tables, subject: str, period: Label, amount: float) -> None:
    """Each row by the same share, as they may belong to different scenarios."""
    chances = {row["scenario"]: row["probability"] for row in tables.get("scenarios", ())}
    rows = [row for row in tables["demand"] if (row["item"], row["period"]) == (subject, period)]
    mean = sum(row["quantity"] * chances.get(row.get("scenario"), 1) for row in rows)
    for row in rows if mean else ():
        row["quantity"] = round(row["quantity"] * max(1 - amount / mean, 0), 9)


def _lower_firm(tables: Tables, subject: str, period: Label, amount: float) -> None:
    for row in (row for row in tables["firm"] if (row["item"], row["period"]) == (subject, period)):
        cut = min(amount, row["quantity"])
        row["quantity"], amount = row["quantity"] - cut, amount - cut


def _free_firm(tables: Tables, subject: str, period: Label, amount: float) -> None:
    tables["firm"] = [row for row in tables["firm"] if (row["item"], row["period"]) != (subject, period)]


_CHANGES: dict[str, Callable[..., None]] = {
    "returns": partial(_arrive, "returns"),
    "components": partial(_arrive, "receipts"),
    "capacity": _add_time,
    "demand": _lower_demand,
    "firm": _free_firm,
    **{column: partial(_shift, column, -1) for column in ("lead_time", "safety_stock", "min_lot")},
    **{column: partial(_shift, column, 1) for column in ("max_stock", "max_lot")},
}
_BY_PERIOD = ("returns", "components", "capacity", "demand", "firm")
_WORDS = {
    "returns": "Raise the returns of {}",
    "components": "Raise the receipts of {}",
    "capacity": "Raise the time on {}",
    "demand": "Lower the demand for {}",
    "firm": "Ease the firm order of {}",
    "lead_time": "Shorten the lead time of {}",
    "safety_stock": "Lower the safety stock of {}",
    "min_lot": "Lower the least lot of {}",
    "max_stock": "Raise the storage limit of {}",
    "max_lot": "Raise the greatest lot of {}",
}
