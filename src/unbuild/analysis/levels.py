"""Levelling: how deep each unit of each product is taken apart.

Units are followed first in, first out. An item's *stream* is all its units numbered in that order, and a `Lot` is a
stretch of a stream whose units come or go together; `streams.py` has a picture. A unit's *fate* is what becomes of it
and of the subassemblies in it.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem

from .streams import NO_OP, Lot, Streams, traceable_ledger

NOISE = 1e-6
"""Positions in a stream that are this close are the same."""


@dataclass(frozen=True)
class Level:
    """Some units of a product that are all treated alike.

    A subassembly that comes out several times from one unit can be both in `opened` and in `whole`.
    """

    product: str
    operation: str | None
    """The named teardown by which they are taken apart, or None."""
    depth: int
    """At 0 the units stay whole, at 1 only they are opened, at 2 some of their subassemblies are too, and so on."""
    units: float
    opened: tuple[str, ...]
    """Their subassemblies that are taken apart."""
    whole: tuple[str, ...]
    """Their subassemblies that stay whole."""


def levels(problem: Problem, plan: Plan) -> tuple[Level, ...]:
    """Say, for each product, how many units are taken apart to which depth.

    Items that several products share are traced first in, first out.

    Parameters
    ----------
    problem
        The problem that the plan is for.
    plan
        The plan, such as a result's.

    Returns
    -------
    tuple of Level
        One for each group of a product's units that are treated alike, with its `product`, `operation`, `depth` and
        `units`, and the subassemblies that are `opened` or stay `whole`.

    Raises
    ------
    InputError
        If the plan cannot be traced, as when it uses units that are not there.

    Examples
    --------
    Three pumps are opened for their motors, and one of those motors for its rotor.

    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "PUMP"}, {"item": "MOTOR"}, {"item": "ROTOR"}],
    ...     bom=[{"parent": "PUMP", "child": "MOTOR", "yield": 1}, {"parent": "MOTOR", "child": "ROTOR", "yield": 1}],
    ...     demand=[{"item": "MOTOR", "period": 1, "quantity": 2}, {"item": "ROTOR", "period": 1, "quantity": 1}],
    ... )
    >>> plan = unbuild.Plan.from_tables(
    ...     orders=[{"item": "PUMP", "period": 1, "quantity": 3}, {"item": "MOTOR", "period": 1, "quantity": 1}]
    ... )
    >>> for level in unbuild.levels(problem, plan):
    ...     print(level.units, level.product, level.depth, level.opened)
    2 PUMP 1 ()
    1 PUMP 2 ('MOTOR',)
    """
    return levels_of(traceable_ledger(problem, plan))


def levels_of(ledger: Ledger, products: list[int] | None = None) -> tuple[Level, ...]:
    """Return the levels of these products, or of all that can be taken apart."""
    if products is None:
        products = _items_with_teardowns(ledger.data, among=ledger.data.depth == 0)
    tracer = _FateTracer(ledger)
    result = []
    for product in sorted(products):
        result += _levels_of_product(ledger, tracer, product)
    return tuple(result)


def _levels_of_product(ledger: Ledger, tracer: "_FateTracer", product: int) -> list[Level]:
    """Count a product's units by their depth, their teardown and the fate of their subassemblies."""
    counts: dict[tuple[int, int, int], float] = defaultdict(float)
    for lot in tracer.streams.uses(product):
        op = lot.op if lot.is_teardown else NO_OP
        for units, fate in tracer.split_by_fate(lot):
            counts[fate.depth, op, fate.marks] += units

    result = []
    for (depth, op, marks), units in sorted(counts.items()):
        operation = None
        if op != NO_OP:
            operation = ledger.data.op_name[op] or None
        opened, whole = tracer.name_subassemblies(marks)
        result.append(Level(ledger.problem.items[product], operation, depth, tidy(units), opened, whole))
    return result


def _items_with_teardowns(data: Arrays, among: np.ndarray) -> list[int]:
    """List the items of a mask that can be taken apart, in their order."""
    teardowns = among[data.op_item] & (data.op_kind == TEARDOWN)
    return sorted(set(data.op_item[teardowns].tolist()))


class _Fate(NamedTuple):
    """What becomes of one unit."""

    depth: int
    """How many levels deep it is opened."""
    marks: int
    """Two bits for each subassembly: the lower is set if any of its units is opened, the higher if any stays whole.

    For example, 0b1001 means that subassembly 0 is opened, and subassembly 1 stays whole.
    """


_STAYS_WHOLE = _Fate(depth=0, marks=0)


class _FateStream(NamedTuple):
    """A subassembly's stream of uses, in stretches. The units from `ends[k - 1]` to `ends[k]` all have `fates[k]`."""

    ends: list[float]
    fates: list[_Fate]


class _Output(NamedTuple):
    """What one order gives of a subassembly: `gain` units for each unit opened, from `start` in its stream."""

    start: float
    gain: float
    stream: _FateStream


class _FateTracer:
    """Finds the fates of an order's units, from the fates of the subassemblies that come out of them."""

    def __init__(self, ledger: Ledger) -> None:
        self.streams = Streams(ledger)
        self._orders = ledger.plan.orders
        subassemblies = _items_with_teardowns(ledger.data, among=ledger.data.depth > 0)
        self._codes = [ledger.problem.items[item] for item in subassemblies]
        self._opened_mark = {item: 1 << (2 * number) for number, item in enumerate(subassemblies)}
        self._fate_stream = cache(self._trace_stream)
        self._subassemblies_from = cache(self._find_subassemblies)

    def name_subassemblies(self, marks: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Return the codes of the subassemblies that are marked as opened, and of those marked as whole."""
        opened = []
        whole = []
        while marks:
            lowest_mark = marks & -marks  # This keeps only the lowest bit that is set.
            marks -= lowest_mark
            number, is_whole = divmod(lowest_mark.bit_length() - 1, 2)
            if is_whole:
                whole.append(self._codes[number])
            else:
                opened.append(self._codes[number])
        return tuple(opened), tuple(whole)

    def split_by_fate(self, lot: Lot) -> list[tuple[float, _Fate]]:
        """Split the lot of one use into runs of units that share a fate, and return each run's size and fate."""
        if not lot.is_teardown:
            return [(lot.size, _STAYS_WHOLE)]

        size = int(self._orders[lot.op, lot.period])
        outputs = []
        for child, gain in self._subassemblies_from(lot.op).items():
            if gain * size > NOISE:
                start = self.streams.output_start(child, lot.op, lot.period)
                outputs.append(_Output(start, gain, self._fate_stream(child)))

        cuts = _where_fates_change(outputs, size)
        return [(last - first, _fate_of_run(outputs, first, last)) for first, last in pairwise(cuts)]

    def _find_subassemblies(self, op: int) -> dict[int, float]:
        """Return the gains of those outputs of a teardown that can be taken apart in turn."""
        outputs = self.streams.outputs[op]
        return {child: gain for child, gain in outputs.items() if child in self._opened_mark}

    def _trace_stream(self, subassembly: int) -> _FateStream:
        """Find the fates along a subassembly's stream. Each has the subassembly's own mark as well."""
        ends: list[float] = []
        fates: list[_Fate] = []
        for lot in self.streams.uses(subassembly):
            mark = self._opened_mark[subassembly]
            if not lot.is_teardown:
                mark <<= 1  # The next higher bit marks it as whole.
            position = lot.start
            for units, fate_below in self.split_by_fate(lot):
                position += units
                fate = _Fate(fate_below.depth, fate_below.marks | mark)
                if fates and fates[-1] == fate:
                    ends[-1] = position
                else:
                    ends.append(position)
                    fates.append(fate)
        return _FateStream(ends, fates)


def _where_fates_change(outputs: list[_Output], size: int) -> list[int]:
    """List the counts of an order's units, from 0 to its size, after which the fate of some output changes.

    If the change falls within one unit's output, there is a cut on both sides of that unit. Say 4 pumps give 2 motors
    each, and the first 3 motors are opened. The cuts are then 0, 1, 2 and 4, since the second pump has one of each.
    """
    cuts = {0, size}
    for start, gain, stream in outputs:
        first = bisect_right(stream.ends, start + NOISE)
        last = bisect_right(stream.ends, start + gain * size - NOISE)
        for end in stream.ends[first:last]:
            cuts.add(math.floor((end - start + NOISE) / gain))
            cuts.add(math.ceil((end - start - NOISE) / gain))
    return sorted(cut for cut in cuts if 0 <= cut <= size)


def _fate_of_run(outputs: list[_Output], from_unit: int, to_unit: int) -> _Fate:
    """Combine the fates of all that comes out of a run of an order's units."""
    depth_below = 0
    marks = 0
    for start, gain, stream in outputs:
        first = bisect_right(stream.ends, start + gain * from_unit + NOISE)
        last = bisect_right(stream.ends, start + gain * to_unit - NOISE)
        for fate in stream.fates[first : last + 1]:
            depth_below = max(depth_below, fate.depth)
            marks |= fate.marks
    return _Fate(depth_below + 1, marks)
