"""Pegging: which demands an order serves, and where a part's units come from. Units move first in, first out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

from unbuild.model.errors import InputError, unknown
from unbuild.model.evaluator import tidy
from unbuild.model.parsing.cells import BadCell
from unbuild.model.parsing.periods import Label, locator
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, arrays_of, item_index
from unbuild.model.schema import FORMAT

from .streams import Lot, Streams, overlaps, traceable

Stretch = tuple[float, float, float]  # from, to, and what each unit of it counts for
Tally = dict[tuple[int, str, int, int], float]  # by item, kind, period and operation


@dataclass(frozen=True)
class Flow:
    """`kind` is "order", "stock", "returns", "purchase", "on order", "demand" or "disposal"."""

    kind: str
    item: str
    operation: str | None
    period: Label
    quantity: float


@dataclass(frozen=True)
class Trace:
    """One item's units, in one period or in all.

    `uses` is what becomes of them. `sources` are the orders and supplies that they come from, and `origins` the
    supplies at the top of those chains; all three are in units of the item, and have the same sum.
    `serves` is what becomes of everything that comes out of the item's orders, at every level, in its own units.
    """

    item: str
    period: Label | None
    uses: tuple[Flow, ...]
    sources: tuple[Flow, ...]
    origins: tuple[Flow, ...]
    serves: tuple[Flow, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT} | {
            key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()
        }


def why(problem: Problem, plan: Plan, item: str, period: Label | None = None) -> Trace:
    """Trace the units of `item` that the plan uses in `period`, or in all periods."""
    if str(item) not in item_index(problem):
        raise InputError(unknown("item", str(item), problem.items, "give a code from the items table"))
    try:
        when = None if period is None else locator(problem.periods)(period)
    except BadCell as error:
        raise InputError(str(error).split(";")[0]) from None
    streams, own = Streams(traceable(problem, plan)), item_index(problem)[str(item)]
    used = [lot for lot in streams.uses(own) if when in (None, lot.period)]
    sources, origins = _upwards(streams, own, used)
    uses = {(own, lot.kind, lot.period, lot.op): lot.end - lot.start for lot in used}
    tallies = (uses, sources, origins, _downwards(streams, [lot for lot in used if lot.op >= 0]))
    return Trace(
        str(item), None if when is None else problem.periods[when], *(_flows(problem, tally) for tally in tallies)
    )


def _flows(problem: Problem, tally: Tally) -> tuple[Flow, ...]:
    data = arrays_of(problem)
    return tuple(
        Flow(
            kind,
            problem.items[item],
            (data.op_name[op] or None) if op >= 0 else None,
            problem.periods[t],
            tidy(round(units, 9)),
        )
        for (item, kind, t, op), units in sorted(
            tally.items(), key=lambda entry: (data.depth[entry[0][0]], entry[0][0], entry[0][2])
        )
    )


def _pieces(lots: list[Lot], stretches: list[Stretch]) -> Iterator[tuple[Lot, float, float, float]]:
    """Stretches cut at the lots' ends. Those that overlap are summed first, or shared parts would multiply them."""
    steps: dict[float, float] = defaultdict(float)
    for low, high, weight in stretches:
        steps[low] += weight
        steps[high] -= weight
    weight, least = 0.0, 1e-9 * min(stretch[2] for stretch in stretches)
    for low, high in pairwise(sorted(point for point, step in steps.items() if abs(step) > least)):
        weight += steps[low]
        for lot, start, end in overlaps(lots, low, high) if weight > least else ():
            yield lot, start, end, weight


def _downwards(streams: Streams, orders: list[Lot]) -> Tally:
    tally: Tally = defaultdict(float)
    waiting: dict[int, list[Stretch]] = defaultdict(list)

    def pass_on(lot: Lot, low: float, high: float) -> None:
        per_unit = (lot.end - lot.start) / streams.books.plan.orders[lot.op, lot.period]
        first, last = (low - lot.start) / per_unit, (high - lot.start) / per_unit  # of the order's own units
        for item, gain in streams.outputs(lot.op):
            start = streams.arrival(item, lot.op, lot.period)
            waiting[item].append((start + gain * first, start + gain * last, 1.0))

    for lot in orders:
        pass_on(lot, lot.start, lot.end)
    while waiting:
        item = min(waiting, key=lambda i: streams.data.depth[i])
        for lot, low, high, _ in _pieces(streams.uses(item), waiting.pop(item)):
            tally[item, lot.kind, lot.period, lot.op] += high - low
            if lot.op >= 0:
                pass_on(lot, low, high)
    return tally


def _upwards(streams: Streams, own: int, used: list[Lot]) -> tuple[Tally, Tally]:
    sources: Tally = defaultdict(float)
    origins: Tally = defaultdict(float)
    data, waiting = streams.data, {own: [(lot.start, lot.end, 1.0) for lot in used]} if used else {}
    while waiting:
        item = max(waiting, key=lambda i: data.depth[i])
        for lot, low, high, weight in _pieces(streams.supplies(item), waiting.pop(item)):
            key = (item, lot.kind, lot.period, lot.op)
            if lot.op < 0:
                origins[key] += (high - low) * weight
            else:
                ordered, inputs = lot.period - int(data.lead_time[lot.op]), streams.inputs(lot.op)
                key = (int(data.op_item[lot.op]), lot.kind, ordered, lot.op)
                for parent, _ in inputs:
                    taken = streams.taken_by(parent, lot.op, ordered)
                    gain = (lot.end - lot.start) / (taken.end - taken.start)
                    start, end = (taken.start + (point - lot.start) / gain for point in (low, high))
                    waiting.setdefault(parent, []).append((start, end, weight * gain / len(inputs)))
            if item == own:
                sources[key] += high - low
    return sources, origins
