"""Lists a plan's first orders, with their dates, their lines, and ids that stay the same from one run to the next."""

import datetime as dt
import hashlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.parsing.calendar import Calendar, as_date, days_of_periods
from unbuild.model.parsing.periods import Label, first_days
from unbuild.model.problem import calendar_of
from unbuild.model.wording import unit_of

KINDS = {TEARDOWN: "teardown", BUILD: "build", OFFER: "purchase", SUBSTITUTION: "substitution"}
"""The name of each kind of operation, in the files and in the ids."""

ID_NAME_LENGTH = 24
"""An id has at most this many characters of a code, so that it stays readable."""

ID_DIGEST_LENGTH = 8
"""An id ends in this many hexadecimal digits."""

Days = Sequence[dt.date | None]
"""The first day of each period. Each is None if the periods are not dates."""


class Line(NamedTuple):
    """A quantity of an item, in the item's unit. That is empty if the problem states none."""

    item: str
    quantity: float
    unit: str


class DatedOrder(NamedTuple):
    """One teardown, build, purchase or substitution."""

    id: str
    kind: str
    """One of the names in `KINDS`."""
    period: Label
    first_day: dt.date | None
    """The first day of its period, if the periods are dates."""
    start: dt.date | None
    """The first day of its period on which it can still start."""
    due: dt.date | None
    """The first day of the period in which its output is there, put off by as many days as its start is."""
    subject: Line
    """What is taken apart, built, bought or replaced."""
    detail: str
    """The name of the operation or the supplier, or where a substitute is used. It is empty if there is none."""
    price: float | None
    """Only a purchase has one."""
    takes: list[Line]
    gives: list[Line]
    """What comes out, with the line that is dearest to hold first."""


def stable_id(prefix: str, name: str, *keys: object) -> str:
    """Make an id that depends only on the arguments, in the form `prefix_core_a_1f2e3d4c` for the name "CORE-A".

    It ends in a digest of the name and the keys, which also tells apart codes that differ only in case or punctuation.
    """
    identity = (name, *(str(key) for key in keys))
    digest = hashlib.sha256(repr(identity).encode()).hexdigest()
    readable = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    parts = (prefix, readable[:ID_NAME_LENGTH], digest[:ID_DIGEST_LENGTH])
    return "_".join(part for part in parts if part)


def dated_orders(ledger: Ledger, periods: int) -> list[DatedOrder]:
    """List the orders of so many periods. Products on order are not listed as purchases: they follow the teardowns."""
    data = ledger.data
    calendar = calendar_of(ledger.problem)
    days: Days = first_days(ledger.problem.periods, calendar.date_order) or [None] * data.n_periods
    days_by_period = days_of_periods(ledger.problem.periods, calendar.date_order)

    def kind_and_depth(op: int) -> tuple[int, int]:
        return data.op_kind[op], data.depth[data.op_item[op]]

    orders = []
    for t in range(min(periods, data.n_periods)):
        running = np.flatnonzero(ledger.plan.orders[:, t]).tolist()
        of_period = [_operation_order(ledger, op, t, days) for op in sorted(running, key=kind_and_depth)]

        bought = ledger.purchases[:, t] * ~data.on_order
        for item in np.flatnonzero(bought).tolist():
            of_period.append(_spot_purchase(ledger, item, t, days))

        if days_by_period:
            of_period = [_on_a_possible_day(order, days_by_period[t], calendar) for order in of_period]
        orders += of_period
    return orders


def today_of(calendar: Calendar) -> dt.date:
    """Return the plan's own today, or else the clock's."""
    if calendar.today is None:
        return dt.date.today()
    return as_date(calendar.today)


def _on_a_possible_day(order: DatedOrder, days_of_period: range, calendar: Calendar) -> DatedOrder:
    """Put an order off until today if its period has begun, and then until a working day if those are stated."""
    assert order.start is not None and order.due is not None  # The periods are dates.
    planned_start = order.start.toordinal()
    today = today_of(calendar).toordinal()
    start = planned_start
    if today in days_of_period:
        start = max(start, today)
    if calendar.is_stated:
        start = calendar.working_day_from(start)

    due = order.due.toordinal() + start - planned_start
    if calendar.is_stated:
        due = calendar.working_day_from(due)
    return order._replace(start=as_date(start), due=as_date(due))


def _operation_order(ledger: Ledger, op: int, t: int, days: Days) -> DatedOrder:
    """Describe the lot of an operation that starts in period `t`."""
    data = ledger.data
    lot = ledger.plan.orders[op, t]
    kind = KINDS[data.op_kind[op]]
    subject = _line(ledger, data.op_item[op], lot * data.op_pack[op])

    inputs = np.flatnonzero(data.input_op == op)
    takes = [_line(ledger, data.input_item[link], data.input_quantity[link] * lot) for link in inputs]

    outputs = np.flatnonzero(data.output_op == op)
    holding_costs = data.output_gain[outputs] * data.holding_cost[data.output_item[outputs], t]
    dearest_first = outputs[np.argsort(-holding_costs, kind="stable")]
    gives = [_line(ledger, data.output_item[link], data.output_gain[link] * lot) for link in dearest_first]

    detail = data.op_name[op]
    price = None
    substitute = ""
    if kind == "purchase":
        price = tidy(float(data.op_price[op]))
    elif kind == "substitution":
        detail = _where_used(ledger, op)
        substitute = takes[0].item

    return DatedOrder(
        id=stable_id(_id_prefix(kind, t, days), subject.item, detail, price, substitute),
        kind=kind,
        period=ledger.problem.periods[t],
        first_day=days[t],
        start=days[t],
        due=days[t + data.lead_time[op]],
        subject=subject,
        detail=detail,
        price=price,
        takes=takes,
        gives=gives,
    )


def _spot_purchase(ledger: Ledger, item: int, t: int, days: Days) -> DatedOrder:
    """Describe the purchase of an item at its `purchase_cost`, which has no supplier and arrives at once."""
    subject = _line(ledger, item, ledger.purchases[item, t])
    return DatedOrder(
        id=stable_id(_id_prefix("purchase", t, days), subject.item, "at once"),
        kind="purchase",
        period=ledger.problem.periods[t],
        first_day=days[t],
        start=days[t],
        due=days[t],
        subject=subject,
        detail="",
        price=tidy(float(ledger.data.purchase_cost[item, t])),
        takes=[],
        gives=[subject],
    )


def _line(ledger: Ledger, item: int, quantity: float) -> Line:
    """Make an order's line, with the noise of floating-point products rounded off."""
    rounded = tidy(round(float(quantity), 9))
    return Line(ledger.problem.items[item], rounded, unit_of(ledger.problem, item))


def _where_used(ledger: Ledger, op: int) -> str:
    """Say in which item a substitute is used, or nothing if it may be used anywhere."""
    used_in = ledger.data.op_used_in[op]
    if used_in < 0:
        return ""
    return f"in {ledger.problem.items[used_in]}"


def _id_prefix(kind: str, t: int, days: Days) -> str:
    """Start an id with the kind of order and its date or, if it has none, the number of its period."""
    if days[t] is None:
        return f"unbuild_{kind}_{t + 1}"
    return f"unbuild_{kind}_{days[t]:%Y%m%d}"
