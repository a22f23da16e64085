"""What the orders of an earlier plan's past periods have yet to give."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from unbuild.model.errors import listing
from unbuild.model.findings import Finding
from unbuild.model.parsing.cells import BadCell
from unbuild.model.parsing.periods import Label, locator, periods_before
from unbuild.model.plan import Plan, entries, key_of, operations_by_key
from unbuild.model.problem import Problem, arrays_of, problem_warnings, problem_with_warnings
from unbuild.model.remedies import Phrase
from unbuild.model.wording import pieces

from .matching import at_new_prices

MOST_NAMED = 30
LIKE = 0.1  # amounts that differ by no more than this share are taken for the same delivery


def not_yet_counted(problem: Problem, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """By item and period; and the rest, which the problem holds already.

    That is any receipt in the period of an arrival, or a like amount in the returns or in a period beside it.
    """
    data, whole = arrays_of(problem), np.zeros(arrays_of(problem).demand.shape)
    for op, quantity, ago in _past_orders(problem, plan):
        if 0 <= (arrival := data.lead_time[op] - ago) < data.n_periods:
            outputs = data.output_op == op
            whole[data.output_item[outputs], arrival] += data.output_gain[outputs] * quantity / data.op_pack[op]
    due = np.where((np.abs(whole - data.returns) < 1) & (data.returns > 0), 0, whole)
    due, receipts = np.maximum(due - data.receipts, 0), np.maximum(data.receipts - due, 0)
    for item, t in np.argwhere(due > 0).tolist():
        for beside in (u for u in (t + 1, t - 1) if 0 <= u < data.n_periods):
            if abs(receipts[item, beside] - due[item, t]) <= LIKE * due[item, t]:
                due[item, t] = receipts[item, beside] = 0
    due = np.where((due < 1) & (due < whole), 0, due.round(9))  # a receipt may have been rounded
    return due, (whole - due).round(9)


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
    if not (due := not_yet_counted(problem, plan)[0]).any():
        return []
    control = 'the box "Count what is under way", under Data'
    return [
        f"what is under way from the earlier plan's past orders is not counted: {_named(problem, due)}; "
        f"count it with {Phrase('--count-under-way', 'count_under_way=True', control)}, or enter it in receipts"
    ]


def with_under_way(problem: Problem, plan: Plan) -> Problem:
    due, held = not_yet_counted(problem, plan)
    notes: list[Finding] = []
    if held.any():
        text = f"under way, and taken to be in the problem already: {_named(problem, held)}"
        notes.append(Finding("under-way-added", text))
    if (later := due * (np.arange(due.shape[1]) > 0)).any():
        text = f"the new plan will not tell the next one of these, so enter them in receipts: {_named(problem, later)}"
        notes.append(Finding("under-way-not-passed-on", text))
    if not due.any():
        return problem_with_warnings(problem, (*problem_warnings(problem), *notes))
    tables = problem.to_tables()
    tables["receipts"] = tables.get("receipts", []) + [entry._asdict() for entry in entries(problem, due)]
    again = Phrase(
        "to check or roll the new plan, give --count-under-way and the earlier plan",
        "result.problem has it",
        "so do the downloads",
    )
    note = Finding("under-way-added", f"under way, and counted as receipts: {_named(problem, due)}; ", again)
    return problem_with_warnings(Problem.from_tables(**tables), (*problem_warnings(problem), note, *notes))
