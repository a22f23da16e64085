"""Makes the problem that is left once a plan's first periods have gone as planned."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from .errors import InputError, quote
from .evaluator import Ledger, tidy
from .findings import Finding
from .parsing.periods import Label
from .plan import Plan, entries, to_quantities
from .problem import Problem, arrays_of
from .remedies import Phrase
from .schema import FLOWS

_Rows = list[dict[str, Any]]
"""A table as `Problem.to_tables` gives it."""

_RECEIPT_DECIMALS = 9
"""A receipt's further decimals are floating-point noise."""


def roll(problem: Problem, plan: Plan, by: int = 1) -> Problem:
    """Return the problem that is left once the plan's first periods have gone as planned.

    The stock is what the plan predicts. What is under way or on order becomes receipts, and backlog becomes demand that
    is due at once. Periods keep their labels, but numbered ones start from 1 again.

    Parameters
    ----------
    problem
        The problem that the plan was made for.
    plan
        The plan that is followed.
    by
        How many periods pass. At least one period must be left.

    Returns
    -------
    Problem
        The problem for the periods that are left.

    Raises
    ------
    InputError
        If `by` is out of range, the plan does not fit the problem, or it violates a rule in the periods that pass.

    Examples
    --------
    Five pumps give ten seals in period 1, where four are needed. The other six are then in stock.

    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "pump"}, {"item": "seal"}],
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand=[{"item": "seal", "period": 1, "quantity": 4}, {"item": "seal", "period": 2, "quantity": 6}],
    ... )
    >>> plan = unbuild.Plan.from_tables(orders=[{"item": "pump", "period": 1, "quantity": 5}])
    >>> tables = unbuild.roll(problem, plan).to_tables()
    >>> tables["items"]
    [{'item': 'pump', 'stock': 0}, {'item': 'seal', 'stock': 6}]
    >>> tables["demand"]
    [{'item': 'seal', 'period': 1, 'quantity': 6}]
    """
    _check_arguments(problem, by)
    ledger = Ledger(problem, to_quantities(problem, plan))
    _check_that_it_can_run(ledger, problem.periods[:by])

    tables = _tables_after(ledger, by)
    new_labels = _new_labels(problem.periods, by)
    periods = list(new_labels.values())
    rolled = {name: _relabel(rows, new_labels) for name, rows in tables.items()}

    rolled["suppliers"] = _offers_left(tables.get("suppliers", []), new_labels)

    if tables.get("returns") and not rolled["returns"]:
        # With no row of returns at all, products would be free on order.
        item = tables["returns"][0]["item"]
        rolled["returns"] = [{"item": item, "period": periods[0], "quantity": 0}]
    _pin_the_horizon(rolled, periods, problem)
    return Problem.from_tables(periods=periods, **rolled)


def _check_arguments(problem: Problem, by: int) -> None:
    """Refuse anything but a problem, and a number of periods that leaves at least one."""
    if not isinstance(problem, Problem):
        raise InputError(Finding("not-a-problem", f"expected a Problem, got {type(problem).__name__}"))

    most = len(problem.periods) - 1
    is_whole = isinstance(by, numbers.Integral) and not isinstance(by, bool)
    if not is_whole or not 1 <= by <= most:
        argument = Phrase(command="--by", python="by", page="the periods that pass")
        message = f" must be a whole number from 1 to {most}, so that a period is left, got {quote(by)}"
        raise InputError(Finding("bad-roll-length", argument, message))


def _check_that_it_can_run(ledger: Ledger, passing: Sequence[Label]) -> None:
    """Refuse a plan that violates a rule in the periods that pass. Demand may be lost, even without a cost for that."""
    for violation in ledger.violations():
        if violation.period in passing and violation.rule != "shortage":
            message = f"the plan cannot go as planned: {violation.message}; "
            repair = Phrase(command="`unbuild check INPUT PLAN --repair -o NEW`", python="unbuild.repair")
            raise InputError(Finding("plan-cannot-roll", message, repair, " mends it"))


def _tables_after(ledger: Ledger, by: int) -> dict[str, Any]:
    """Return the tables with the stock, receipts and overdue demand after `by` periods. Past rows are still in them."""
    problem = ledger.problem
    plan = ledger.plan
    positions = np.arange(len(problem.periods))
    last_passed = by - 1
    tables = problem.to_tables()
    del tables["periods"]

    closing_stock = ledger.stock[:, last_passed].tolist()
    for row, stock in zip(tables["items"], closing_stock, strict=True):
        row["stock"] = tidy(stock)

    started = plan._replace(orders=plan.orders * (positions <= last_passed))
    arrivals = Ledger(problem, started).arrivals.round(_RECEIPT_DECIMALS)
    tables["receipts"] = tables.get("receipts", []) + _as_rows(problem, arrivals)

    overdue = _as_rows(problem, plan.backlog * (positions == last_passed))
    for row in overdue:
        row["period"] = problem.periods[by]
    tables["demand"] = overdue + tables["demand"]
    return tables


def _as_rows(problem: Problem, grid: np.ndarray) -> _Rows:
    """Make a row of each cell that is not 0 in a grid by item and period."""
    return [entry._asdict() for entry in entries(problem, grid)]


def _new_labels(periods: Sequence[Label], by: int) -> dict[Label, Label]:
    """Return the new label of each period that is left, by its old one."""
    left = periods[by:]
    if all(isinstance(label, int) for label in periods):
        return {label: number for number, label in enumerate(left, start=1)}
    return {label: label for label in left}


def _relabel(rows: _Rows, new_labels: dict[Label, Label]) -> Any:
    """Return the rows with their periods' new labels, and without those of periods that have passed."""
    kept = []
    for row in rows:
        if "period" not in row:
            kept.append(row)
        elif row["period"] in new_labels:
            kept.append(row | {"period": new_labels[row["period"]]})
    return kept


def _offers_left(offers: _Rows, new_labels: dict[Label, Label]) -> _Rows:
    """Return the offers that have not ended, with the new labels of the periods in which they are valid."""
    left = []
    for offer in offers:
        if "valid_to" in offer and offer["valid_to"] not in new_labels:
            continue
        limits = {column: new_labels.get(offer[column]) for column in ("valid_from", "valid_to") if column in offer}
        left.append(offer | limits)
    return left


def _pin_the_horizon(tables: dict[str, _Rows], periods: list[Label], problem: Problem) -> None:
    """Add a demand of 0 in a first or last period that has no row, so that the tables alone tell the horizon."""
    with_rows = set()
    for name in FLOWS:
        for row in tables.get(name, ()):
            with_rows.add(row["period"])

    total_demand = arrays_of(problem).demand.sum(axis=1)
    most_demanded = problem.items[int(total_demand.argmax())]
    for period in (periods[0], periods[-1]):
        if period not in with_rows:
            tables["demand"].append({"item": most_demanded, "period": period, "quantity": 0})
            with_rows.add(period)
