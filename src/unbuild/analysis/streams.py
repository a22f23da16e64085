"""Each item's units, numbered in the order in which they come and in the order in which they go.

An item has two *streams* of the same length: its supplies and its uses. Units move first in, first out, so a position
in one stream is the same unit as that position in the other. For example:

    supplies   | 0  opening stock  4 | 4          teardown in period 1          10 |
    uses       | 0    demand in period 1    6 | 6       demand in period 2      10 |

Here the teardown gives 2 units to the demand of period 1, and 4 to that of period 2.

Each box in the picture is a `Lot`. That is any supply or use here, and not only the quantity of an order.

A substitute is used at once, and never joins the item's stock. So substitutes do not queue with the item's genuine
units: they come at the end of its supplies, and the uses that they fill come at the end of its uses.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import InputError
from unbuild.model.evaluator import Ledger, evaluate, ledger_behind
from unbuild.model.findings import Finding
from unbuild.model.operations import BUILD, NO_ITEM, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem

NO_OP = -1
"""The operation of a lot that no operation gives or takes."""
SLIVER = 1e-7
"""An overlap this small is floating-point noise."""
RELATIVE_SLIVER = 1e-13
"""Far along a stream the noise is larger, by this share of the position."""
SMALLEST_LOT = SLIVER / 100
"""A quantity this small gets no lot."""

LOT_KINDS = {TEARDOWN: "order", BUILD: "build", OFFER: "supplier order", SUBSTITUTION: "substitution"}
"""The kind of the lots that each kind of operation gives and takes. A teardown is called an "order", as in a plan."""

RULES_FOR_TRACING = ("stock", "lead_time", "demand", "whole_units", "substitution")
"""In a plan that breaks one of these rules, the supplies and the uses do not match."""


class Lot(NamedTuple):
    """The units from `start` to `end` in an item's stream, which come or go together."""

    kind: str
    """One of `LOT_KINDS`, or a supply or use without an operation, such as "returns" or "demand"."""
    period: int
    """The period in which the units arrive, or are used."""
    op: int
    """The operation that gives or takes them, or `NO_OP`."""
    start: float
    end: float
    before: float = 0.0
    """The units of the item that the same order takes in earlier lots of the stream.

    If a build takes 6 genuine seals and 4 substitutes, it has two lots, and the second has a `before` of 6.
    """

    @property
    def size(self) -> float:
        """The number of units."""
        return self.end - self.start

    @property
    def is_teardown(self) -> bool:
        """Whether a teardown gives or takes the units."""
        return self.kind == "order"


class _Series(NamedTuple):
    """One kind of supply or use of an item, with its units by period."""

    kind: str
    op: int
    units: np.ndarray


def traceable_ledger(problem: Problem, plan: Plan) -> Ledger:
    """Return the ledger of a plan, or refuse the plan if its units cannot be traced."""
    evaluation = evaluate(problem, plan)
    for violation in evaluation.violations:
        if violation.rule in RULES_FOR_TRACING:
            message = f"the plan cannot be traced: {violation.message}; `unbuild check` lists all that is wrong with it"
            raise InputError(Finding("untraceable-plan", message))
    return ledger_behind(evaluation)


class Streams:
    """The streams of all items under one plan. Each is worked out when it is first asked for, and then kept.

    Attributes
    ----------
    supplies, uses
        Functions that give an item's two streams, as lists of lots.
    inputs, outputs
        For each operation, the items that it takes and gives, with the quantity for one unit of its lot.
    takers
        For each item, the operations that take it, with the same quantities.
    """

    def __init__(self, ledger: Ledger) -> None:
        data = ledger.data
        self.ledger = ledger
        self.data = data
        self.inputs = _group_amounts(data.n_ops, data.input_op, data.input_item, data.input_quantity)
        self.outputs = _group_amounts(data.n_ops, data.output_op, data.output_item, data.output_gain)
        self.takers = _group_amounts(data.n_items, data.input_item, data.input_op, data.input_quantity)
        self._givers = _group_amounts(data.n_items, data.output_item, data.output_op, data.output_gain)
        self.supplies = cache(self._list_supplies)
        self.uses = cache(self._list_uses)
        self._supply_starts = cache(self._find_supply_starts)

    def taken_by(self, item: int, op: int, period: int) -> list[Lot]:
        """Return the lots of an input that one order takes."""
        return [lot for lot in self.uses(item) if lot.op == op and lot.period == period]

    def output_start(self, item: int, op: int, period: int) -> float:
        """Return the position in an item's stream at which the output of an order that is placed in `period` starts."""
        arrival = period + int(self.data.lead_time[op])
        return self._supply_starts(item)[op, arrival]

    def _find_supply_starts(self, item: int) -> dict[tuple[int, int], float]:
        return {(lot.op, lot.period): lot.start for lot in self.supplies(item)}

    def _list_supplies(self, item: int) -> list[Lot]:
        """Line up an item's supplies. Within a period, what is there anyway comes first, and purchases last."""
        data = self.data
        opening_stock = np.zeros(data.n_periods)
        opening_stock[0] = data.stock[item]
        supplies = [
            _Series("stock", NO_OP, opening_stock),
            _Series("returns", NO_OP, data.returns[item]),
            _Series("receipt", NO_OP, data.receipts[item]),
        ]
        for op, gain in self._givers[item].items():
            if data.op_kind[op] != SUBSTITUTION:
                # Only zeros wrap round, since no order of a traceable plan ends after the horizon.
                arrivals = np.roll(gain * self.ledger.plan.orders[op], data.lead_time[op])
                supplies.append(_Series(LOT_KINDS[data.op_kind[op]], op, arrivals))
        purchase_kind = "on order" if data.on_order[item] else "purchase"
        supplies.append(_Series(purchase_kind, NO_OP, self.ledger.purchases[item]))

        substitutes = _line_up(self._substitutions(item), start=self._genuine_units(item))
        return _line_up(supplies) + substitutes

    def _list_uses(self, item: int) -> list[Lot]:
        """Line up an item's uses. Within a period, operations come first, then demand, and then disposal."""
        data = self.data
        ledger = self.ledger
        uses = []
        for op, quantity in self.takers[item].items():
            uses.append(_Series(LOT_KINDS[data.op_kind[op]], op, quantity * ledger.plan.orders[op]))
        # The demand is copied, since `_split_off_substituted` changes it in place.
        uses.append(_Series("demand", NO_OP, ledger.served[item].copy()))
        uses.append(_Series("disposal", NO_OP, ledger.plan.disposals[item]))
        final_stock = np.zeros(data.n_periods)
        final_stock[-1] = ledger.stock[item, -1]
        uses.append(_Series("stock", NO_OP, final_stock))

        filled = self._split_off_substituted(item, uses)
        if not filled:
            return _line_up(uses)
        lots = _line_up(uses) + _line_up(filled, start=self._genuine_units(item))
        return _count_units_before(lots)

    def _split_off_substituted(self, item: int, uses: list[_Series]) -> list[_Series]:
        """Take the units that substitutes fill out of an item's uses, in place, and return them as further uses."""
        filled = []
        for substitution in self._substitutions(item):
            left = substitution.units
            for use in uses:
                if self._may_fill(substitution.op, use):
                    units = np.minimum(use.units, left)
                    filled.append(_Series(use.kind, use.op, units))
                    use.units[:] -= units
                    left = left - units
        return filled

    def _may_fill(self, substitution: int, use: _Series) -> bool:
        """Tell whether a substitute may go to a use. One that is only for the builds of one item serves no demand."""
        used_in = self.data.op_used_in[substitution]
        if use.kind == "build":
            return used_in in (NO_ITEM, self.data.op_item[use.op])
        return use.kind == "demand" and used_in == NO_ITEM

    def _substitutions(self, item: int) -> list[_Series]:
        """List the substitutions for an item. Those for one build come first, as they have less choice."""
        data = self.data
        ops = [op for op in self._givers[item] if data.op_kind[op] == SUBSTITUTION]
        ops.sort(key=lambda op: data.op_used_in[op] == NO_ITEM)  # False sorts first.
        return [_Series("substitution", op, self.ledger.plan.orders[op]) for op in ops]

    def _genuine_units(self, item: int) -> float:
        """Count an item's supply without its substitutes, which is where those start in its streams."""
        data = self.data
        inflow = data.returns[item] + data.receipts[item] + self.ledger.arrivals[item] + self.ledger.purchases[item]
        substituted = sum(substitution.units.sum() for substitution in self._substitutions(item))
        return float(data.stock[item] + inflow.sum() - substituted)


def overlaps(lots: list[Lot], start: float, end: float) -> Iterator[tuple[Lot, float, float]]:
    """Yield each lot that has units between `start` and `end`, with the start and the end of those units.

    The `lots` must be in the order of their stream.
    """
    first = bisect_right(lots, start, key=lambda lot: lot.end)
    for position in range(first, len(lots)):
        lot = lots[position]
        if lot.start >= end:
            break
        shared_start = max(start, lot.start)
        shared_end = min(end, lot.end)
        if shared_end - shared_start > SLIVER + RELATIVE_SLIVER * shared_end:
            yield lot, shared_start, shared_end


def _group_amounts(count: int, owners: np.ndarray, keys: np.ndarray, amounts: np.ndarray) -> list[dict[int, float]]:
    """Return, for each of `count` owners, its amounts by their keys."""
    groups: list[dict[int, float]] = [{} for _ in range(count)]
    for owner, key, amount in zip(owners.tolist(), keys.tolist(), amounts.tolist(), strict=True):
        groups[owner][key] = amount
    return groups


def _line_up(all_series: list[_Series], start: float = 0.0) -> list[Lot]:
    """Lay the units of some series end to end from `start`: by period, and within a period in the series' order."""
    if not all_series:
        return []
    by_period = np.array([series.units for series in all_series]).T
    periods, columns = np.nonzero(by_period > SMALLEST_LOT)
    ends = start + np.cumsum(by_period[periods, columns])

    lots = []
    for period, column, end in zip(periods.tolist(), columns.tolist(), ends.tolist(), strict=True):
        series = all_series[column]
        lots.append(Lot(series.kind, period, series.op, start, end))
        start = end
    return lots


def _count_units_before(lots: list[Lot]) -> list[Lot]:
    """Fill in each lot's `before`. An order has several lots where substitutes fill a part of it."""
    taken: dict[tuple[int, int], float] = {}
    counted = []
    for lot in lots:
        before = taken.get((lot.op, lot.period), 0.0)
        counted.append(lot._replace(before=before))
        taken[lot.op, lot.period] = before + lot.end - lot.start
    return counted
