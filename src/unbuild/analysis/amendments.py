"""Changes to a problem that come from working with its plan: firm orders, and the remedies of an explanation."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from unbuild.model.errors import amount, listing
from unbuild.model.plan import Order
from unbuild.model.problem import Problem, with_calendar_of
from unbuild.model.result import Explanation, Remedy

Tables = dict[str, Any]
"""A problem's tables as lists of records, as `Problem.to_tables` gives them."""

RemedyChange = Mapping[str, Any]
"""One of a `Remedy`'s changes: a `subject` and an `amount`, with a `period` or a `supplier` where that applies."""


class Amendment(NamedTuple):
    """One change to a problem."""

    words: str
    """What the change is, as the user is told."""
    apply: Callable[[Tables], None]
    """Makes the change to a problem's tables, in place."""
    only_restricts: bool = False
    """Whether the change only rules plans out, so that every proved bound still stands."""
    is_remedy: bool = False
    """Whether the change is a remedy, which is good for one set of figures only."""


def apply_amendments(problem: Problem, amendments: Iterable[Amendment]) -> Problem:
    """Return the problem with these amendments made, in their order."""
    amendments = list(amendments)
    if not amendments:
        return problem
    tables = problem.to_tables()
    for amendment in amendments:
        amendment.apply(tables)
    return with_calendar_of(problem, Problem.from_tables(**tables))


def firm_order_amendment(order: Order, verb: str, was_firm: bool) -> Amendment:
    """Return the amendment that makes an order firm, or that frees it if its quantity is NaN."""
    subject = order.item
    if order.operation:
        subject += f" ({order.operation})"
    subject += f" in period {order.period}"

    if math.isnan(order.quantity):
        words = f"Leave it to the plan whether to {verb.lower()} {subject}"
    elif order.quantity:
        words = f"{verb} exactly {amount(order.quantity)} {subject}"
    else:
        words = f"{verb} no {subject}"
    # Changing or freeing an order that was firm already lifts a limit, and so may allow a cheaper plan.
    return Amendment(words, partial(_set_firm_order, order), only_restricts=not was_firm)


def _set_firm_order(order: Order, tables: Tables) -> None:
    """Replace the order's row in the firm table, or remove that row if the quantity is NaN."""
    rows = []
    for row in tables.get("firm", ()):
        is_same_operation = row["item"] == order.item and row.get("operation") == order.operation
        if not (is_same_operation and row["period"] == order.period):
            rows.append(row)
    if not math.isnan(order.quantity):
        rows.append(order._asdict())
    tables["firm"] = rows


def shortage_cost_amendment(cost: float) -> Amendment:
    """Return the amendment that gives this shortage cost to each item that has none."""

    def apply(tables: Tables) -> None:
        for row in tables["items"]:
            row.setdefault("shortage_cost", cost)

    words = f"A missed unit costs {amount(cost)}, where the item has no shortage cost"
    return Amendment(words, apply)


def remedy_amendment(remedy: Remedy, explanation: Explanation) -> Amendment:
    """Return the amendment that carries out one of an explanation's remedies. The remedy must have changes."""
    easing = _EASINGS[remedy.limit]
    make_change = easing.make_change
    # Firm orders that cannot run in full are lowered. Those that can run, but stand in the way of demand, are freed.
    firm_is_too_large = any(shortfall.kind == "firm" for shortfall in explanation.shortfalls)
    if remedy.limit == "firm" and firm_is_too_large:
        make_change = _lower_firm_orders

    def apply(tables: Tables) -> None:
        for change in remedy.changes:
            make_change(tables, change)

    subjects = [_describe_change(change, remedy.limit) for change in remedy.changes]
    return Amendment(f"{easing.words} {listing(subjects, 4)}", apply, is_remedy=True)


def _describe_change(change: RemedyChange, limit: str) -> str:
    """Say what a change is made to, and by how much: "CORE in period 2 by 5"."""
    words = str(change["subject"])
    if _EASINGS[limit].is_by_period:
        words += f" in period {change['period']}"
    if limit != "firm":
        words += f" by {amount(change['amount'])}"
    return words


def _concerns(change: RemedyChange, row: Mapping[str, Any]) -> bool:
    """Tell whether a row is for the item and the period of a change."""
    return row["item"] == change["subject"] and row["period"] == change["period"]


def _add_supply(table: str, tables: Tables, change: RemedyChange) -> None:
    """Add a row to the returns or the receipts."""
    row = {"item": change["subject"], "period": change["period"], "quantity": change["amount"]}
    tables.setdefault(table, []).append(row)


def _add_time(tables: Tables, change: RemedyChange) -> None:
    """Give a resource more time in one period, which first gets a row of its own if it has none."""
    resource = change["subject"]
    period = change["period"]
    by_period = {row.get("period"): row for row in tables["capacity"] if row["resource"] == resource}
    row = by_period.get(period)
    if row is None:
        usual_row = by_period.get(None, {"resource": resource, "available": 0})
        row = usual_row | {"period": period}
        tables["capacity"].append(row)
    row["available"] += change["amount"]


def _move_limit(tables: Tables, change: RemedyChange, column: str, sign: int) -> None:
    """Move a limit of an item and of all its operations and offers, or of one supplier's offers alone.

    A `sign` of 1 raises the limit by the change's amount, and -1 lowers it.
    """
    if "supplier" in change:
        rows = [row for row in tables.get("suppliers", ()) if row.get("supplier") == change["supplier"]]
    else:
        rows = [*tables["items"], *tables.get("operations", ())]
        # A supplier's lead time has a change of its own, which names the supplier.
        if column != "lead_time":
            rows += tables.get("suppliers", ())

    for row in rows:
        if row["item"] == change["subject"] and column in row:
            row[column] = max(row[column] + sign * change["amount"], 0)


def _lower_demand(tables: Tables, change: RemedyChange) -> None:
    """Lower the mean demand. Each row is lowered by the same share, as the rows may belong to different scenarios."""
    probabilities = {row["scenario"]: row["probability"] for row in tables.get("scenarios", ())}
    rows = [row for row in tables["demand"] if _concerns(change, row)]
    mean = sum(row["quantity"] * probabilities.get(row.get("scenario"), 1) for row in rows)
    if not mean:
        return
    share_kept = max(1 - change["amount"] / mean, 0)
    for row in rows:
        row["quantity"] = round(row["quantity"] * share_kept, 9)


def _lower_firm_orders(tables: Tables, change: RemedyChange) -> None:
    """Take the amount off the item's firm orders in the period, one order after another."""
    left = change["amount"]
    for row in tables["firm"]:
        if _concerns(change, row):
            cut = min(left, row["quantity"])
            row["quantity"] -= cut
            left -= cut


def _free_firm_orders(tables: Tables, change: RemedyChange) -> None:
    """Remove the item's firm orders in the period, so that the plan may choose them."""
    tables["firm"] = [row for row in tables["firm"] if not _concerns(change, row)]


class _Easing(NamedTuple):
    """How one kind of limit is eased."""

    words: str
    make_change: Callable[[Tables, RemedyChange], None]
    is_by_period: bool = False


_EASINGS = {
    "returns": _Easing("Raise the returns of", partial(_add_supply, "returns"), is_by_period=True),
    "components": _Easing("Raise the receipts of", partial(_add_supply, "receipts"), is_by_period=True),
    "capacity": _Easing("Raise the time on", _add_time, is_by_period=True),
    "demand": _Easing("Lower the demand for", _lower_demand, is_by_period=True),
    "firm": _Easing("Ease the firm order of", _free_firm_orders, is_by_period=True),
    "lead_time": _Easing("Shorten the lead time of", partial(_move_limit, column="lead_time", sign=-1)),
    "safety_stock": _Easing("Lower the safety stock of", partial(_move_limit, column="safety_stock", sign=-1)),
    "min_lot": _Easing("Lower the least lot of", partial(_move_limit, column="min_lot", sign=-1)),
    "max_stock": _Easing("Raise the storage limit of", partial(_move_limit, column="max_stock", sign=1)),
    "max_lot": _Easing("Raise the greatest lot of", partial(_move_limit, column="max_lot", sign=1)),
}
"""The easing for each `Remedy.limit`."""
