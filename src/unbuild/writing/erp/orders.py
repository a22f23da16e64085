"""A plan's first orders with their dates, their lines and ids that stay the same."""

import datetime as dt
import hashlib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.parsing.periods import Label, first_days
from unbuild.model.wording import unit_of

KINDS = {TEARDOWN: "teardown", BUILD: "build", OFFER: "purchase", SUBSTITUTION: "substitution"}


class Line(NamedTuple):
    item: str
    quantity: float
    unit: str


class DatedOrder(NamedTuple):
    """`way` is a named operation or a supplier. The dates are the first days of periods, if those have any."""

    id: str
    kind: str
    period: Label
    start: dt.date | None
    due: dt.date | None
    head: Line
    way: str
    price: float | None
    takes: list[Line]
    gives: list[Line]


def stable_id(prefix: str, name: str, *keys: Any) -> str:
    """Readable, and ending in a digest that tells apart codes which differ only in case or punctuation."""
    digest = hashlib.sha256(repr((name, *map(str, keys))).encode()).hexdigest()[:8]
    return "_".join(filter(None, (prefix, re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:24], digest)))


def dated_orders(ledger: Ledger, periods: int) -> list[DatedOrder]:
    """Products that are on order are left out, as they follow the teardowns."""
    data, problem, orders = ledger.data, ledger.problem, []
    days: Sequence[dt.date | None] = first_days(problem.periods) or [None] * data.n_periods

    def lines(items: Any, quantities: Any) -> list[Line]:
        return [
            Line(problem.items[i], tidy(round(float(n), 9)), unit_of(problem, i))
            for i, n in zip(items, quantities, strict=True)
        ]

    def prefix(kind: str, t: int) -> str:
        return f"unbuild_{kind}_" + (f"{days[t]:%Y%m%d}" if days[t] else str(t + 1))

    for t in range(min(periods, data.n_periods)):
        for op in sorted(
            np.flatnonzero(ledger.plan.orders[:, t]).tolist(),
            key=lambda op: (data.op_kind[op], data.depth[data.op_item[op]]),
        ):
            lot, kind, inputs, outputs = (
                ledger.plan.orders[op, t],
                KINDS[data.op_kind[op]],
                data.input_op == op,
                data.output_op == op,
            )
            (head,), way = lines([data.op_item[op]], [lot * data.op_pack[op]]), data.op_name[op]
            dearest_first = np.argsort(
                -(data.output_gain * data.holding_cost[data.output_item, t])[outputs], kind="stable"
            )
            outputs = np.flatnonzero(outputs)[dearest_first]
            takes = lines(data.input_item[inputs], data.input_quantity[inputs] * lot)
            gives = lines(data.output_item[outputs], data.output_gain[outputs] * lot)
            price = tidy(float(data.op_price[op])) if kind == "purchase" else None
            if kind == "substitution":
                way = f"in {problem.items[data.op_used_in[op]]}" if data.op_used_in[op] >= 0 else ""
            own = stable_id(prefix(kind, t), head.item, way, price, takes[0].item if kind == "substitution" else "")
            orders.append(
                DatedOrder(
                    own, kind, problem.periods[t], days[t], days[t + data.lead_time[op]], head, way, price, takes, gives
                )
            )
        for item in np.flatnonzero(ledger.purchases[:, t] * ~data.on_order).tolist():
            (head,), price = lines([item], [ledger.purchases[item, t]]), tidy(float(data.purchase_cost[item, t]))
            own = stable_id(prefix("purchase", t), head.item, "at once")
            orders.append(
                DatedOrder(own, "purchase", problem.periods[t], days[t], days[t], head, "", price, [], [head])
            )
    return orders
