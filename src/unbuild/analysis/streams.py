"""Each item's units in the order in which they come and go. Laid side by side, the two trace first in, first out."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import InputError
from unbuild.model.evaluator import Books, books_behind, evaluate
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem

SLIVER = 1e-7  # an overlap this small is floating-point noise


class Lot(NamedTuple):
    """The units from `start` to `end` in an item's stream. `op` is the operation that gives or takes them, or -1."""

    kind: str
    period: int
    op: int
    start: float
    end: float


def traceable(problem: Problem, plan: Plan) -> Books:
    evaluation = evaluate(problem, plan)
    if short := [v.message for v in evaluation.violations if v.rule in ("stock", "lead_time", "demand", "whole_units")]:
        raise InputError(f"the plan cannot be traced: {short[0]}; `unbuild check` lists all that is wrong with it")
    return books_behind(evaluation)


class Streams:
    def __init__(self, books: Books) -> None:
        self.books, self.data = books, books.data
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

    def taken_by(self, item: int, op: int, period: int) -> Lot:
        """The stretch of an input's stream that one order takes."""
        return next(lot for lot in self.uses(item) if (lot.op, lot.period) == (op, period))

    def arrival(self, child: int, op: int, period: int) -> float:
        """Where the output of an order in `period` starts in its child's stream."""
        return self._arrivals(child)[op, period + int(self.data.lead_time[op])]

    def _arrival_starts(self, item: int) -> dict[tuple[int, int], float]:
        return {(lot.op, lot.period): lot.start for lot in self.supplies(item)}

    def _supplies(self, item: int) -> list[Lot]:
        data, periods = self.data, self.data.n_periods
        rows = [("stock", -1, data.stock[item] * (np.arange(periods) == 0)), ("returns", -1, data.returns[item])]
        for op, gain in self._sources[item]:
            rows.append(("order", op, np.roll(gain * self.books.plan.orders[op], data.lead_time[op])))
        return _in_line([*rows, ("on order" if data.on_order[item] else "purchase", -1, self.books.purchases[item])])

    def _uses(self, item: int) -> list[Lot]:
        books, at_end = self.books, np.arange(self.data.n_periods) == self.data.n_periods - 1
        rows = [("order", op, quantity * books.plan.orders[op]) for op, quantity in self._takers[item]]
        rows += [("demand", -1, books.served[item]), ("disposal", -1, books.plan.disposals[item])]
        return _in_line([*rows, ("stock", -1, books.stock[item] * at_end)])


def _listed(count: int, owners: np.ndarray, others: np.ndarray, amounts: np.ndarray) -> list[list[tuple[int, float]]]:
    lists: list[list[tuple[int, float]]] = [[] for _ in range(count)]
    for owner, other, amount in zip(owners.tolist(), others.tolist(), amounts.tolist(), strict=True):
        lists[owner].append((other, amount))
    return lists


def _in_line(rows: list[tuple[str, int, np.ndarray]]) -> list[Lot]:
    grid = np.array([row[2] for row in rows]).T
    periods, kinds = np.nonzero(grid > SLIVER / 100)
    ends = np.cumsum(grid[periods, kinds]).tolist()
    cells = zip(kinds.tolist(), periods.tolist(), [0.0, *ends], ends, strict=False)
    return [Lot(rows[k][0], t, rows[k][1], start, end) for k, t, start, end in cells]


def overlaps(lots: list[Lot], start: float, end: float) -> Iterator[tuple[Lot, float, float]]:
    """The lots that share units with a stretch of the stream, and the stretch that each shares."""
    for k in range(bisect_right(lots, start, key=lambda lot: lot.end), len(lots)):
        if lots[k].start >= end:
            break
        low, high = max(start, lots[k].start), min(end, lots[k].end)
        if high - low > SLIVER + 1e-13 * high:
            yield lots[k], low, high
