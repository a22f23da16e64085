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
from unbuild.solving.network.substitutes import stages_of, stand_ins_of

from .obstacles import Unserved, unserved
from .streams import Lot, Streams, overlaps, traceable

Stretch = tuple[float, float, float]  # from, to, and what each unit of it counts for
Tally = dict[tuple[int, str, int, int], float]  # by item, kind, period and operation
MOST_VISITS = 100  # to each item; only a unit that is built from itself, by way of a substitute, needs more
_ORIGINS = {"order": 0, "returns": 0, "purchase": 1, "supplier order": 1, "stock": 2, "receipt": 2}  # as in `Part`


@dataclass(frozen=True)
class Flow:
    """`kind` is "order", "stock", "returns", "purchase", "on order", "demand" or "disposal".

    In format 2 it can also be "receipt", "supplier order" (whose `operation` is the supplier), "build" or
    "substitution". For the last two, `item` is the other item: what is built or replaced, or the substitute.
    """

    kind: str
    item: str
    operation: str | None
    period: Label
    quantity: float


@dataclass(frozen=True)
class Part:
    """Units that go into what is built. They are `recovered` from returns, bought `new`, or `on_hand` already."""

    item: str
    recovered: float
    new: float
    on_hand: float  # opening stock and receipts, whose origin is not known


@dataclass(frozen=True)
class Trace:
    """One item's units, in one period or in all.

    `uses` is what becomes of them. `sources` are the orders and supplies that they come from, and `origins` the
    supplies at the top of those chains; all three are in units of the item, and have the same sum.
    `serves` is what becomes of everything that comes out of the item's orders, at every level, in its own units.
    `made_of` has the parts of the units that are built, down through all levels of builds.
    `unserved` is the demand that is lost or late, with what stands in its way.
    """

    item: str
    period: Label | None
    uses: tuple[Flow, ...]
    sources: tuple[Flow, ...]
    origins: tuple[Flow, ...]
    serves: tuple[Flow, ...]
    made_of: tuple[Part, ...] = ()
    unserved: tuple[Unserved, ...] = ()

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
    uses: Tally = defaultdict(float)
    for lot in used:
        uses[streams.data.op_item[lot.op] if lot.op >= 0 else own, lot.kind, lot.period, lot.op] += lot.end - lot.start
    tallies = (uses, sources, origins, _downwards(streams, own, [lot for lot in used if lot.op >= 0]))
    flows = [_flows(problem, tally) for tally in tallies]
    period = None if when is None else problem.periods[when]
    parts, missed = _made_of(streams, own, used), unserved(streams.ledger, own, when)
    return Trace(str(item), period, flows[0], flows[1], flows[2], flows[3], parts, missed)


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


def _in_turn(streams: Streams, waiting: dict[int, list[Stretch]], upwards: bool) -> Iterator[tuple[int, list[Stretch]]]:
    """The items that wait, each after all that lead to it. The caller adds more meanwhile."""
    stages = stages_of(streams.data, stand_ins_of(streams.data))
    rank = (streams.data.depth if stages is None else stages) * (-1 if upwards else 1)
    for _ in range(MOST_VISITS * streams.data.n_items):
        if not waiting:
            return
        item = min(waiting, key=lambda i: rank[i])
        yield item, waiting.pop(item)


def _downwards(streams: Streams, own: int, orders: list[Lot]) -> Tally:
    tally: Tally = defaultdict(float)
    waiting: dict[int, list[Stretch]] = defaultdict(list)

    def pass_on(item: int, lot: Lot, low: float, high: float) -> None:
        first, last = ((lot.before + point - lot.start) / streams.quantity(lot.op, item) for point in (low, high))
        for output, gain in streams.outputs(lot.op):
            start = streams.arrival(output, lot.op, lot.period)
            waiting[output].append((start + gain * first, start + gain * last, 1.0))

    for lot in orders:
        pass_on(own, lot, lot.start, lot.end)
    for item, stretches in _in_turn(streams, waiting, upwards=False):
        for lot, low, high, _ in _pieces(streams.uses(item), stretches):
            if lot.kind not in ("build", "substitution"):  # those show as the demand that they serve
                tally[item, lot.kind, lot.period, lot.op] += high - low
            if lot.op >= 0:
                pass_on(item, lot, low, high)
    return tally


def _behind(streams: Streams, lot: Lot, low: float, high: float) -> Iterator[tuple[int, float, float, float]]:
    """For a stretch of an order's output: each input, the stretch of it that went in, and the output for one unit."""
    ordered = lot.period - int(streams.data.lead_time[lot.op])
    gain = (lot.end - lot.start) / streams.ledger.plan.orders[lot.op, ordered]
    for item, quantity in streams.inputs(lot.op):
        first, last = ((point - lot.start) / gain * quantity for point in (low, high))
        for taken in streams.taken_by(item, lot.op, ordered):
            shift = taken.start - taken.before
            if (start := max(first + shift, taken.start)) < (end := min(last + shift, taken.end)):
                yield item, start, end, gain / quantity


def _upwards(streams: Streams, own: int, used: list[Lot]) -> tuple[Tally, Tally]:
    """A built unit is put down to its components in equal shares."""
    sources: Tally = defaultdict(float)
    origins: Tally = defaultdict(float)
    data, waiting = streams.data, {own: [(lot.start, lot.end, 1.0) for lot in used]} if used else {}
    for visit, (item, stretches) in enumerate(_in_turn(streams, waiting, upwards=True)):
        for lot, low, high, weight in _pieces(streams.supplies(item), stretches):
            key, inputs = (item, lot.kind, lot.period, lot.op), streams.inputs(lot.op) if lot.op >= 0 else []
            if lot.op >= 0:
                subject = data.op_substitute[lot.op] if lot.kind == "substitution" else data.op_item[lot.op]
                key = (int(subject), lot.kind, lot.period - int(data.lead_time[lot.op]), lot.op)
            if not inputs:
                origins[key] += (high - low) * weight
            for parent, start, end, gain in _behind(streams, lot, low, high) if inputs else ():
                waiting.setdefault(parent, []).append((start, end, weight * gain / len(inputs)))
            if visit == 0:
                sources[key] += high - low
    return sources, origins


def _made_of(streams: Streams, own: int, used: list[Lot]) -> tuple[Part, ...]:
    units: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    waiting = {own: [(lot.start, lot.end, 1.0) for lot in used]} if used else {}
    for visit, (item, stretches) in enumerate(_in_turn(streams, waiting, upwards=True)):
        for lot, low, high, _ in _pieces(streams.supplies(item), stretches):
            if lot.kind == "build" or (visit > 0 and lot.kind == "substitution"):
                for part, start, end, _ in _behind(streams, lot, low, high):
                    waiting.setdefault(part, []).append((start, end, 1.0))
            elif visit > 0:
                units[item][_ORIGINS[lot.kind]] += high - low
    return tuple(Part(streams.ledger.problem.items[i], *(tidy(round(n, 9)) for n in units[i])) for i in sorted(units))
