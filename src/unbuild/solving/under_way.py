"""What the orders of an earlier plan's past periods have yet to give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.errors import listing
from unbuild.model.parsing.cells import BadCell
from unbuild.model.parsing.periods import Label, locator, periods_before
from unbuild.model.plan import Plan, entries, key_of, operations_by_key
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import either
from unbuild.model.wording import pieces

from .earlier_plan import at_new_prices

MOST_NAMED = 30
NEAR = 1  # period; a receipt so near an arrival is taken to be that arrival


def not_yet_counted(problem: Problem, plan: Plan) -> np.ndarray:
    """By item and period, less what the problem's receipts hold already, or its returns to within a unit."""
    data, due = arrays_of(problem), np.zeros(arrays_of(problem).demand.shape)
    for op, quantity, ago in _past_orders(problem, plan):
        if 0 <= (arrival := data.lead_time[op] - ago) < data.n_periods:
            outputs = data.output_op == op
            due[data.output_item[outputs], arrival] += data.output_gain[outputs] * quantity / data.op_pack[op]
    due[(np.abs(due - data.returns) < 1) & (data.returns > 0)] = 0
    receipts, whole = data.receipts.copy(), due.copy()
    for distance in sorted(range(-NEAR, NEAR + 1), key=abs):
        for item, t in np.argwhere(due > 0).tolist():
            if 0 <= t + distance < data.n_periods:
                matched = min(due[item, t], receipts[item, t + distance])
                due[item, t] -= matched
                receipts[item, t + distance] -= matched
    return np.where((due < 1) & (due < whole), 0, due.round(9))  # a receipt may have been rounded


def _past_orders(problem: Problem, plan: Plan) -> Iterator[tuple[int, float, int]]:
    """Each with its operation, its units and how many periods ago it started."""
    lists: dict[str, Sequence[Any]] = {
        "orders": plan.orders,
        "builds": plan.builds,
        "supplier_orders": at_new_prices(problem, plan.supplier_orders),
    }
    ops, ago = operations_by_key(problem), _periods_ago(problem, [r.period for own in lists.values() for r in own])
    for name, records in lists.items():
        for record in records:
            if ago.get(record.period, 0) > 0 and (op := ops.get((name, key_of(record)))) is not None:
                yield op, record.quantity, ago[record.period]


def _periods_ago(problem: Problem, labels: list[Label]) -> dict[Label, int]:
    """Labels that tell nothing are taken to follow each other as they do in the plan."""
    locate, outside = locator(problem.periods), []
    for label in dict.fromkeys(labels):
        try:
            locate(label)
        except BadCell:
            outside.append(label)
    told = {label: periods_before(problem.periods, label) for label in outside}
    return {label: len(outside) - k if (ago := told[label]) is None else ago for k, label in enumerate(outside)}


def _named(problem: Problem, due: np.ndarray) -> str:
    cells = np.argwhere(due).tolist()
    return listing(
        (f"{pieces(problem, i, due[i, t])} {problem.items[i]} in {problem.periods[t]}" for i, t in cells), MOST_NAMED
    )


def under_way_warnings(problem: Problem, plan: Plan) -> list[str]:
    if not (due := not_yet_counted(problem, plan)).any():
        return []
    return [
        f"what is under way from the earlier plan's past orders is not counted: {_named(problem, due)}; "
        f"count it with {either('--count-under-way', 'count_under_way=True')}, or enter it in receipts"
    ]


def with_under_way(problem: Problem, plan: Plan) -> Problem:
    if not (due := not_yet_counted(problem, plan)).any():
        return problem
    tables = problem.to_tables()
    tables["receipts"] = tables.get("receipts", []) + [entry._asdict() for entry in entries(problem, due)]
    again = either(
        "to check or roll the new plan, give --count-under-way and the earlier plan", "result.problem has it"
    )
    note = f"under way, and counted as receipts: {_named(problem, due)}; {again}"
    return replace(Problem.from_tables(**tables), warnings=(*problem.warnings, note))
