"""Each item's units in the order in which they come and go. Laid side by side, the two trace first in, first out.

Substitutes are never stored as the item, so they and the uses that they fill follow apart, at the end of its streams.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import InputError
from unbuild.model.evaluator import Ledger, evaluate, ledger_behind
from unbuild.model.operations import BUILD, NO_ITEM, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem

SLIVER = 1e-7  # an overlap this small is floating-point noise
KINDS = {TEARDOWN: "order", BUILD: "build", OFFER: "supplier order", SUBSTITUTION: "substitution"}
Row = tuple[str, int, np.ndarray]  # a kind of lot, its operation, and its units by period


class Lot(NamedTuple):
    """The units from `start` to `end` in an item's stream. `op` is the operation that gives or takes them, or -1."""

    kind: str
    period: int
    op: int
    start: float
    end: float
    before: float = 0.0  # the units that the same order takes in its other lots before this one


def traceable(problem: Problem, plan: Plan) -> Ledger:
    evaluation = evaluate(problem, plan)
    if short := [
        v.message
        for v in evaluation.violations
        if v.rule in ("stock", "lead_time", "demand", "whole_units", "substitution")
    ]:
        raise InputError(f"the plan cannot be traced: {short[0]}; `unbuild check` lists all that is wrong with it")
    return ledger_behind(evaluation)


class Streams:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.data = ledger, ledger.data
        data = self.data
        self._inputs = _listed(data.n_ops, data.input_op, data.input_item, data.input_quantity)
        self._outputs = _listed(data.n_ops, data.output_op, data.output_item, data.output_gain)
        self._takers = _listed(data.n_items, data.input_item, data.input_op, data.input_quantity)
        self._sources = _listed(data.n_items, data.output_item, data.output_op, data.output_gain)
        self.supplies, self.uses, self._arrivals = cache(self._supplies), cache(self._uses), cache(self._arrival_starts)

    def takers(self, item: int) -> list[int]:
        return [op for op, _ in self._takers[item]]

    def inputs(self, op: int) -> list[tuple[int, float]]:
        return self._inputs[op]

    def outputs(self, op: int) -> list[tuple[int, float]]:
        return self._outputs[op]

    def taken_by(self, item: int, op: int, period: int) -> list[Lot]:
        """The stretches of an input's stream that one order takes."""
        return [lot for lot in self.uses(item) if (lot.op, lot.period) == (op, period)]

    def quantity(self, op: int, item: int) -> float:
        return dict(self._inputs[op])[item]

    def arrival(self, child: int, op: int, period: int) -> float:
        """Where the output of an order in `period` starts in its child's stream."""
        return self._arrivals(child)[op, period + int(self.data.lead_time[op])]

    def _arrival_starts(self, item: int) -> dict[tuple[int, int], float]:
        return {(lot.op, lot.period): lot.start for lot in self.supplies(item)}

    def _supplies(self, item: int) -> list[Lot]:
        data, opening = self.data, self.data.stock[item] * (np.arange(self.data.n_periods) == 0)
        rows = [("stock", -1, opening), ("returns", -1, data.returns[item]), ("receipt", -1, data.receipts[item])]
        for op, gain in self._sources[item]:
            if data.op_kind[op] != SUBSTITUTION:
                rows.append(
                    (KINDS[data.op_kind[op]], op, np.roll(gain * self.ledger.plan.orders[op], data.lead_time[op]))
                )
        lots = _in_line([*rows, ("on order" if data.on_order[item] else "purchase", -1, self.ledger.purchases[item])])
        return lots + _in_line(self._substitutions(item), self._own_units(item))

    def _substitutions(self, item: int) -> list[Row]:
        """Those for one build first, as they have less choice."""
        ops = [op for op, _ in self._sources[item] if self.data.op_kind[op] == SUBSTITUTION]
        ops.sort(key=lambda op: self.data.op_used_in[op] == NO_ITEM)
        return [(KINDS[SUBSTITUTION], op, self.ledger.plan.orders[op]) for op in ops]

    def _own_units(self, item: int) -> float:
        data, replaced = self.data, sum(row[2].sum() for row in self._substitutions(item))
        given = data.returns[item] + data.receipts[item] + self.ledger.arrivals[item] + self.ledger.purchases[item]
        return float(data.stock[item] + given.sum() - replaced)

    def _uses(self, item: int) -> list[Lot]:
        ledger, data, at_end = self.ledger, self.data, np.arange(self.data.n_periods) == self.data.n_periods - 1
        rows = [(KINDS[data.op_kind[op]], op, each * ledger.plan.orders[op]) for op, each in self._takers[item]]
        rows += [("demand", -1, ledger.served[item].copy()), ("disposal", -1, ledger.plan.disposals[item])]
        filled = []
        for _, substitution, units in self._substitutions(item):
            for kind, op, own in rows:
                only = data.op_used_in[substitution]
                if (kind == "build" and only in (NO_ITEM, data.op_item[op])) or (kind == "demand" and only == NO_ITEM):
                    filled.append((kind, op, np.minimum(own, units)))
                    own -= filled[-1][2]
                    units = units - filled[-1][2]
        lots = _in_line([*rows, ("stock", -1, ledger.stock[item] * at_end)])
        return _numbered(lots + _in_line(filled, self._own_units(item))) if filled else lots


def _numbered(lots: list[Lot]) -> list[Lot]:
    """Each with what its order has taken `before`."""
    taken: dict[tuple[int, int], float] = {}
    for k, lot in enumerate(lots):
        lots[k] = lot._replace(before=taken.get((lot.op, lot.period), 0.0))
        taken[lot.op, lot.period] = lots[k].before + lot.end - lot.start
    return lots


def _listed(count: int, owners: np.ndarray, others: np.ndarray, amounts: np.ndarray) -> list[list[tuple[int, float]]]:
    lists: list[list[tuple[int, float]]] = [[] for _ in range(count)]
    for owner, other, amount in zip(owners.tolist(), others.tolist(), amounts.tolist(), strict=True):
        lists[owner].append((other, amount))
    return lists


def _in_line(rows: list[Row], start: float = 0.0) -> list[Lot]:
    if not rows:
        return []
    grid = np.array([row[2] for row in rows]).T
    periods, kinds = np.nonzero(grid > SLIVER / 100)
    ends = (start + np.cumsum(grid[periods, kinds])).tolist()
    cells = zip(kinds.tolist(), periods.tolist(), [start, *ends], ends, strict=False)
    return [Lot(rows[k][0], t, rows[k][1], start, end) for k, t, start, end in cells]


def overlaps(lots: list[Lot], start: float, end: float) -> Iterator[tuple[Lot, float, float]]:
    """The lots that share units with a stretch of the stream, and the stretch that each shares."""
    for k in range(bisect_right(lots, start, key=lambda lot: lot.end), len(lots)):
        if lots[k].start >= end:
            break
        low, high = max(start, lots[k].start), min(end, lots[k].end)
        if high - low > SLIVER + 1e-13 * high:
            yield lots[k], low, high
