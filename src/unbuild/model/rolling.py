"""The problem that is left once a plan's first periods have gone as planned."""

import numbers
from typing import Any

import numpy as np

from .errors import InputError, quote
from .evaluator import Ledger, tidy
from .parsing.periods import Label
from .plan import Plan, entries, to_quantities
from .problem import Problem, arrays_of
from .remedies import Phrase


def roll(problem: Problem, plan: Plan, by: int = 1) -> Problem:
    """Stock is as predicted, what is under way or on order becomes receipts, and backlog becomes demand that is due.

    Periods keep their labels, but numbered ones start from 1 again.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, got {type(problem).__name__}")
    periods = problem.periods
    if isinstance(by, bool) or not isinstance(by, numbers.Integral) or not 0 < by < len(periods):
        raise InputError(
            f"{Phrase('--by', 'by', 'the periods that pass')} must be a whole number from 1 to {len(periods) - 1}, "
            f"so that a period is left, got {quote(by)}"
        )
    ledger = Ledger(problem, quantities := to_quantities(problem, plan))
    if broken := [v.message for v in ledger.violations() if v.period in periods[:by] and v.rule != "shortage"]:
        remedy = Phrase("`unbuild check INPUT PLAN --repair -o NEW`", "unbuild.repair")
        raise InputError(f"the plan cannot go as planned: {broken[0]}; {remedy} mends it")
    started = Ledger(problem, quantities._replace(orders=quantities.orders * (np.arange(len(periods)) < by)))
    tables, first = problem.to_tables(), periods[by]
    for row, stock in zip(tables["items"], ledger.stock[:, by - 1].tolist(), strict=True):
        row["stock"] = tidy(stock)
    tables["receipts"] = tables.get("receipts", []) + _rows(problem, started.arrivals.round(9))
    overdue = quantities.backlog * (np.arange(len(periods)) == by - 1)
    tables["demand"] = [row | {"period": first} for row in _rows(problem, overdue)] + tables["demand"]
    is_numbered = all(isinstance(label, int) for label in periods)
    labels: dict[Label, Label] = {label: n if is_numbered else label for n, label in enumerate(periods[by:], 1)}
    rolled = {name: _relabelled(rows, labels) for name, rows in tables.items() if name != "periods"}
    if tables.get("returns") and not rolled["returns"]:  # with no row at all, products would be free on order
        rolled["returns"] = [{"item": tables["returns"][0]["item"], "period": labels[first], "quantity": 0}]
    _pin_the_horizon(rolled, list(labels.values()), problem)
    return Problem.from_tables(periods=list(labels.values()), **rolled)


def _rows(problem: Problem, grid: np.ndarray) -> list[dict[str, Any]]:
    return [entry._asdict() for entry in entries(problem, grid)]


def _relabelled(rows: list[dict[str, Any]], labels: dict[Label, Label]) -> Any:
    kept = [row for row in rows if "period" not in row or row["period"] in labels]
    return [row | {"period": labels[row["period"]]} if "period" in row else row for row in kept]


def _pin_the_horizon(tables: dict[str, Any], labels: list[Label], problem: Problem) -> None:
    """Demand of 0 in a first or last period that has no row, so that the tables alone tell the horizon."""
    named = {row["period"] for name in ("demand", "returns", "receipts") for row in tables.get(name, ())}
    item = problem.items[int(arrays_of(problem).demand.sum(axis=1).argmax())]
    tables["demand"] += [
        {"item": item, "period": t, "quantity": 0} for t in dict.fromkeys((labels[0], labels[-1])) if t not in named
    ]
