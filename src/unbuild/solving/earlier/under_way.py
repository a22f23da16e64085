"""What is *under way*: the deliveries that are still to come from the orders of an earlier plan's past periods.

A build that was started last week with a lead time of two weeks, for example, delivers in the new plan's second week.
The user may have entered such a delivery as a receipt already, and then it must not be counted again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import listing
from unbuild.model.findings import Finding
from unbuild.model.parsing.periods import Label, periods_before
from unbuild.model.plan import Order, Plan, SupplierOrder, entries, key_of, operations_by_key
from unbuild.model.problem import Problem, arrays_of, problem_warnings, problem_with_warnings, with_calendar_of
from unbuild.model.remedies import Phrase
from unbuild.model.wording import pieces

from .matching import at_new_prices, periods_outside

MOST_NAMED = 30
"""At most this many deliveries are named in one message. Further ones are only counted."""

SAME_DELIVERY_WITHIN = 0.1
"""Amounts that differ by no more than this share are taken for the same delivery."""


class MovedDelivery(NamedTuple):
    """A delivery that the receipts have in another period than the earlier plan expected."""

    item: int
    quantity: float
    expected: int
    """The period in which the earlier plan's order would arrive."""
    due: int
    """The period in which the receipts have it."""


class UnderWay(NamedTuple):
    """The deliveries that are under way, by item and period."""

    uncounted: np.ndarray
    """What the problem does not have yet."""
    counted: np.ndarray
    """What the problem seems to have already."""
    moved: list[MovedDelivery]
    """Those of the counted deliveries that the receipts have two or more periods away."""


def under_way_warnings(problem: Problem, plan: Plan) -> list[Finding]:
    """Warn of what is under way from the earlier plan and is not in the problem, if there is any."""
    uncounted = _find_under_way(problem, plan).uncounted
    if not uncounted.any():
        return []
    warning = Finding(
        "under-way-not-counted",
        f"what is under way from the earlier plan's past orders is not counted: {_describe(problem, uncounted)}; ",
        "count it with ",
        Phrase("--count-under-way", "count_under_way=True", page='the box "Count what is under way", under Data'),
        ", or enter it in receipts",
    )
    return [warning]


def with_under_way(problem: Problem, plan: Plan) -> Problem:
    """Return the problem with what is under way from the earlier plan added to its receipts, and with notes on that."""
    under_way = _find_under_way(problem, plan)
    warnings = [*problem_warnings(problem), *_notes(problem, under_way)]
    if under_way.uncounted.any():
        tables = problem.to_tables()
        receipts = [entry._asdict() for entry in entries(problem, under_way.uncounted)]
        tables["receipts"] = tables.get("receipts", []) + receipts
        problem = with_calendar_of(problem, Problem.from_tables(**tables))
    return problem_with_warnings(problem, warnings)


def _notes(problem: Problem, under_way: UnderWay) -> list[Finding]:
    """Say what is added to the receipts, what is taken to be there already, and what the next plan will not know."""
    notes = []
    if under_way.uncounted.any():
        text = f"under way, and counted as receipts: {_describe(problem, under_way.uncounted)}; "
        how_to_keep_it = Phrase(
            command="to check or roll the new plan, give --count-under-way and the earlier plan",
            python="result.problem has it",
            page="so do the downloads",
        )
        notes.append(Finding("under-way-added", text, how_to_keep_it))

    if under_way.counted.any():
        text = f"under way, and taken to be in the problem already: {_describe(problem, under_way.counted)}"
        notes.append(Finding("under-way-added", text))

    notes += _moved_delivery_warnings(problem, under_way.moved)

    after_first_period = under_way.uncounted * (np.arange(len(problem.periods)) > 0)
    if after_first_period.any():
        deliveries = _describe(problem, after_first_period)
        text = f"the new plan will not tell the next one of these, so enter them in receipts: {deliveries}"
        notes.append(Finding("under-way-not-passed-on", text))
    return notes


def _moved_delivery_warnings(problem: Problem, moved: list[MovedDelivery]) -> list[Finding]:
    """Say which deliveries are taken to have moved, since such a receipt could also be another order."""
    if not moved:
        return []
    words = []
    for item, quantity, expected, due in moved:
        delivery = f"{pieces(problem, item, quantity)} {problem.items[item]}"
        words.append(f"{delivery} from {problem.periods[expected]} to {problem.periods[due]}")
    text = (
        f"taken to be the same order as a receipt of that amount, and so to have moved: {listing(words, MOST_NAMED)}; "
        "if it is another order, enter both in receipts"
    )
    return [Finding("under-way-moved", text)]


def _describe(problem: Problem, deliveries: np.ndarray) -> str:
    """List deliveries, each with its amount, its item and its period."""
    words = []
    for item, t in np.argwhere(deliveries).tolist():
        amount = pieces(problem, item, deliveries[item, t])
        words.append(f"{amount} {problem.items[item]} in {problem.periods[t]}")
    return listing(words, MOST_NAMED)


def _find_under_way(problem: Problem, plan: Plan) -> UnderWay:
    """Work out what is under way, and how much of that the problem has already.

    The problem is taken to have a delivery if it has the same amount in that period's returns, or a like amount in
    the receipts of the period before or after. Any receipt in the period of the delivery counts towards it. A receipt
    of the very same amount in any other period is the same order, put off or brought forward.
    """
    data = arrays_of(problem)
    deliveries = _deliveries(problem, plan)
    is_in_returns = (np.abs(deliveries - data.returns) < 1) & (data.returns > 0)
    not_in_returns = np.where(is_in_returns, 0, deliveries)
    uncounted = np.maximum(not_in_returns - data.receipts, 0)
    other_receipts = np.maximum(data.receipts - not_in_returns, 0)  # those that no delivery of their period explains

    for item, t in np.argwhere(uncounted > 0).tolist():
        for beside in (t + 1, t - 1):
            if not 0 <= beside < data.n_periods:
                continue
            difference = abs(other_receipts[item, beside] - uncounted[item, t])
            if difference <= SAME_DELIVERY_WITHIN * uncounted[item, t]:
                uncounted[item, t] = 0
                other_receipts[item, beside] = 0

    moved = _take_out_moved_deliveries(uncounted, other_receipts)

    # Less than a unit is left over where the user has rounded the receipt.
    is_left_by_rounding = (uncounted < 1) & (uncounted < deliveries)
    uncounted = np.where(is_left_by_rounding, 0, uncounted.round(9))
    return UnderWay(uncounted, counted=(deliveries - uncounted).round(9), moved=moved)


def _take_out_moved_deliveries(uncounted: np.ndarray, other_receipts: np.ndarray) -> list[MovedDelivery]:
    """Match each delivery with the nearest other receipt of its amount, and clear both in their grids."""
    moved = []
    for item, t in np.argwhere(uncounted > 0).tolist():
        is_same_amount = (other_receipts[item] > 0) & (np.abs(other_receipts[item] - uncounted[item, t]) < 1)
        candidates = np.flatnonzero(is_same_amount)
        if not len(candidates):
            continue
        nearest = int(candidates[np.abs(candidates - t).argmin()])
        moved.append(MovedDelivery(item, quantity=uncounted[item, t], expected=t, due=nearest))
        uncounted[item, t] = 0
        other_receipts[item, nearest] = 0
    return moved


def _deliveries(problem: Problem, plan: Plan) -> np.ndarray:
    """Return what the plan's past orders deliver within the problem's horizon, by item and period."""
    data = arrays_of(problem)
    deliveries = np.zeros(data.demand.shape)
    for order in _past_orders(problem, plan):
        arrival = data.lead_time[order.op] - order.periods_ago
        if 0 <= arrival < data.n_periods:
            outputs = data.output_op == order.op
            given = data.output_gain[outputs] * order.quantity / data.op_pack[order.op]
            deliveries[data.output_item[outputs], arrival] += given
    return deliveries


class _PastOrder(NamedTuple):
    """An order that was started before the problem's first period. Its quantity is in units, and not in packs."""

    op: int
    quantity: float
    periods_ago: int


def _past_orders(problem: Problem, plan: Plan) -> list[_PastOrder]:
    """Find the plan's orders from before the horizon, for the operations that the problem still has."""
    lists: dict[str, Sequence[Order | SupplierOrder]] = {
        "orders": plan.orders,
        "builds": plan.builds,
        "supplier_orders": at_new_prices(problem, plan.supplier_orders),
    }
    labels: list[Label] = []
    for records in lists.values():
        labels += [record.period for record in records]
    ages = _periods_ago(problem, labels)
    operations = operations_by_key(problem)

    past_orders = []
    for name, records in lists.items():
        for record in records:
            periods_ago = ages.get(record.period, 0)
            if periods_ago <= 0:
                continue
            op = operations.get((name, key_of(record)))
            if op is not None:
                past_orders.append(_PastOrder(op, record.quantity, periods_ago))
    return past_orders


def _periods_ago(problem: Problem, labels: list[Label]) -> dict[Label, int]:
    """For each label outside the horizon, say how many periods it lies before the first.

    Where a label itself does not show that, the labels outside the horizon are taken to be the periods just before it,
    in the plan's order. Of three such labels, the first then lies 3 periods before the horizon, and the last 1.
    """
    outside = periods_outside(problem, labels)
    ages = {}
    for position, label in enumerate(outside):
        age = periods_before(problem.periods, label)
        if age is None:
            age = len(outside) - position
        ages[label] = age
    return ages
