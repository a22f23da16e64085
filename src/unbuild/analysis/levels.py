"""Levelling: how deep each unit of each product is taken apart."""

import math
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem

from .streams import Streams, traceable

# What becomes of a unit: how many levels deep it is opened, and two bits for each subassembly below it:
# whether some of that is opened, and whether some stays whole.
Fate = tuple[int, int]
NOISE = 1e-6


@dataclass(frozen=True)
class Level:
    """`units` of `product` that are treated alike. At `depth` 0 they stay whole, and at 1 only they are opened.

    `opened` and `whole` name their subassemblies. One that comes out several times from a unit can be in both.
    """

    product: str
    operation: str | None
    depth: int
    units: float
    opened: tuple[str, ...]
    whole: tuple[str, ...]


def levels(problem: Problem, plan: Plan) -> tuple[Level, ...]:
    """For each product, how many units stop at which depth. Shared items are traced first in, first out."""
    return levels_of(traceable(problem, plan))


def levels_of(ledger: Ledger, products: list[int] | None = None) -> tuple[Level, ...]:
    tracer, data, codes = _Tracer(ledger), ledger.data, ledger.problem.items
    result = []
    for item in sorted(_opened_items(data, data.depth == 0) if products is None else products):
        counts: Counter[tuple[int, int, int]] = Counter()
        for lot in tracer.streams.uses(item):
            for units, (depth, bits) in (
                tracer.opened(lot.op, lot.period) if lot.kind == "order" else [(lot.end - lot.start, (0, 0))]
            ):
                counts[depth, lot.op if lot.kind == "order" else -1, bits] += units  # type: ignore[assignment]
        for (depth, op, bits), units in sorted(counts.items()):
            opened, whole = tracer.named(bits)
            result.append(
                Level(codes[item], (data.op_name[op] or None) if op >= 0 else None, depth, tidy(units), opened, whole)
            )
    return tuple(result)


def _opened_items(data: Arrays, among: np.ndarray) -> set[int]:
    return set(data.op_item[among[data.op_item] & (data.op_kind == TEARDOWN)].tolist())


class _Tracer:
    def __init__(self, ledger: Ledger) -> None:
        self.streams, self.orders = Streams(ledger), ledger.plan.orders
        data = ledger.data
        subassemblies = sorted(_opened_items(data, data.depth > 0))
        self.codes = [ledger.problem.items[item] for item in subassemblies]
        self.bit = {item: 1 << 2 * k for k, item in enumerate(subassemblies)}
        self.below = [[link for link in self.streams.outputs(op) if link[0] in self.bit] for op in range(data.n_ops)]
        self.fates = cache(self._along_stream)

    def named(self, bits: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        names: tuple[list[str], list[str]] = ([], [])
        while bits:
            position = (bits & -bits).bit_length() - 1
            names[position % 2].append(self.codes[position // 2])
            bits &= bits - 1
        return tuple(names[0]), tuple(names[1])

    def _along_stream(self, item: int) -> tuple[list[float], list[Fate]]:
        """Where each stretch of a subassembly's stream ends, and its fate."""
        ends: list[float] = []
        fates: list[Fate] = []
        for lot in self.streams.uses(item):
            own, position = self.bit[item] << (lot.kind != "order"), lot.start
            for units, (depth, bits) in (
                self.opened(lot.op, lot.period) if lot.kind == "order" else [(lot.end - lot.start, (0, 0))]
            ):
                position += units
                if fates and fates[-1] == (depth, bits | own):
                    ends[-1] = position
                else:
                    ends.append(position)
                    fates.append((depth, bits | own))
        return ends, fates

    def opened(self, op: int, period: int) -> list[tuple[float, Fate]]:
        """An order's units, in runs that share a fate."""
        size = int(self.orders[op, period])
        children = [
            (self.streams.arrival(c, op, period), gain, *self.fates(c))
            for c, gain in self.below[op]
            if gain * size > NOISE
        ]
        cuts = {0, size}
        for start, gain, ends, _ in children:
            for end in ends[bisect_right(ends, start + NOISE) : bisect_right(ends, start + gain * size - NOISE)]:
                cuts.update((math.floor((end - start + NOISE) / gain), math.ceil((end - start - NOISE) / gain)))
        runs: list[tuple[float, Fate]] = []
        for low, high in pairwise(sorted(cut for cut in cuts if 0 <= cut <= size)):
            depth = bits = 0
            for start, gain, ends, fates in children:
                first, last = (
                    bisect_right(ends, start + gain * low + NOISE),
                    bisect_right(ends, start + gain * high - NOISE),
                )
                for below, more in fates[first : last + 1]:
                    depth, bits = max(depth, below), bits | more
            runs.append((high - low, (depth + 1, bits)))
        return runs
