"""Following an item's units through the streams: down to what they serve, and up to where they come from.

An item's *stream* is all its units, numbered first in, first out. A `Lot` is a stretch of a stream whose units come or
go together; `streams.py` has a picture.

Each walk keeps, for each item that it has reached, the stretches of that item's stream that are still to be followed.
It cuts them at the ends of the lots there, and passes each piece on through the lot's operation.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from unbuild.solving.network.substitutes import stages_of, stand_ins_of

from .streams import NO_OP, Lot, Streams, overlaps

MOST_VISITS = 100
"""The most visits to each item. Only a unit that is built from itself, by way of a substitute, needs more."""
WEIGHT_NOISE = 1e-9
"""A sum of weights that is at most this share of the smallest weight is floating-point noise."""


class FlowKey(NamedTuple):
    """What traced units are summed by. `kind` and `op` are those of a `Lot`."""

    item: int
    kind: str
    period: int
    op: int


Tally = dict[FlowKey, float]
"""Units, by where they come from or go."""


class _Stretch(NamedTuple):
    """The units from `start` to `end` in an item's stream."""

    start: float
    end: float
    weight: float = 1.0
    """How many units of the traced item each of them stands for."""


class _Piece(NamedTuple):
    """A stretch that lies within one lot."""

    lot: Lot
    start: float
    end: float
    weight: float = 1.0

    @property
    def size(self) -> float:
        return self.end - self.start


class _Input(NamedTuple):
    """The stretch of an input's stream that went into a piece of an order's output."""

    item: int
    start: float
    end: float
    output_per_unit: float


class _Frontier:
    """The stretches that a walk has still to follow, by item."""

    def __init__(self, streams: Streams, upwards: bool) -> None:
        data = streams.data
        stages = stages_of(data, stand_ins_of(data))
        if stages is None:
            stages = data.depth
        # An item's stage is its depth, but with substitutes above what they go into. The lowest rank is visited first.
        self._rank = -stages if upwards else stages
        self._most_visits = MOST_VISITS * data.n_items
        self._waiting: dict[int, list[_Stretch]] = {}

    def add(self, item: int, stretch: _Stretch) -> None:
        """Note a stretch to follow. This may be done while `visits` is running."""
        self._waiting.setdefault(item, []).append(stretch)

    def visits(self) -> Iterator[tuple[int, list[_Stretch]]]:
        """Yield each item that waits, with its stretches, after all the items that lead to it."""
        for _ in range(self._most_visits):
            if not self._waiting:
                return
            item = min(self._waiting, key=lambda item: self._rank[item])
            yield item, self._waiting.pop(item)


def tally_uses(streams: Streams, item: int, used: list[Lot]) -> Tally:
    """Sum some lots of an item's uses. Where an operation takes them, they count under that operation's item."""
    tally: Tally = defaultdict(float)
    for lot in used:
        subject = item
        if lot.op != NO_OP:
            subject = streams.data.op_item[lot.op]
        tally[FlowKey(subject, lot.kind, lot.period, lot.op)] += lot.size
    return tally


def trace_downwards(streams: Streams, item: int, used: list[Lot]) -> Tally:
    """Find what becomes of all that comes out of some lots of an item's uses, at every level and in its own units."""
    frontier = _Frontier(streams, upwards=False)
    for lot in used:
        if lot.op != NO_OP:
            _add_outputs(streams, frontier, item, _Piece(lot, lot.start, lot.end))

    tally: Tally = defaultdict(float)
    for reached, stretches in frontier.visits():
        for piece in _cut_at_lots(streams.uses(reached), stretches):
            lot = piece.lot
            # Builds and substitutions show as the demand that they go on to serve.
            if lot.kind not in ("build", "substitution"):
                tally[FlowKey(reached, lot.kind, lot.period, lot.op)] += piece.size
            if lot.op != NO_OP:
                _add_outputs(streams, frontier, reached, piece)
    return tally


def _add_outputs(streams: Streams, frontier: _Frontier, item: int, piece: _Piece) -> None:
    """Add to the frontier all that an order gives for one piece of its input `item`."""
    lot = piece.lot
    quantity = streams.inputs[lot.op][item]
    # The piece goes into these units of the order.
    first = (lot.before + piece.start - lot.start) / quantity
    last = (lot.before + piece.end - lot.start) / quantity
    for output, gain in streams.outputs[lot.op].items():
        start = streams.output_start(output, lot.op, lot.period)
        frontier.add(output, _Stretch(start + gain * first, start + gain * last))


def trace_upwards(streams: Streams, item: int, used: list[Lot]) -> tuple[Tally, Tally]:
    """Find the direct sources of some lots of an item's uses, and the origins at the top of those chains.

    Both are in units of the item. A built unit is put down to its components in equal shares.
    """
    sources: Tally = defaultdict(float)
    origins: Tally = defaultdict(float)
    frontier = _frontier_above(streams, item, used)
    for visit, (reached, stretches) in enumerate(frontier.visits()):
        for piece in _cut_at_lots(streams.supplies(reached), stretches):
            key = _source_key(streams, reached, piece.lot)
            if visit == 0:  # The first visit is to the traced item itself.
                sources[key] += piece.size

            if key.op == NO_OP or not streams.inputs[key.op]:
                origins[key] += piece.size * piece.weight
                continue
            n_inputs = len(streams.inputs[key.op])
            for taken in _inputs_behind(streams, piece):
                weight = piece.weight * taken.output_per_unit / n_inputs
                frontier.add(taken.item, _Stretch(taken.start, taken.end, weight))
    return sources, origins


def trace_components(streams: Streams, item: int, used: list[Lot]) -> Iterator[tuple[int, str, float]]:
    """Yield the parts of the built units among some lots of an item's uses, down through all levels of builds.

    Each is given as the part, the kind of the lot that supplied it, and a number of units.
    """
    frontier = _frontier_above(streams, item, used)
    for visit, (reached, stretches) in enumerate(frontier.visits()):
        is_component = visit > 0
        for piece in _cut_at_lots(streams.supplies(reached), stretches):
            kind = piece.lot.kind
            if kind == "build" or (is_component and kind == "substitution"):
                for taken in _inputs_behind(streams, piece):
                    frontier.add(taken.item, _Stretch(taken.start, taken.end))
            elif is_component:
                yield reached, kind, piece.size


def _frontier_above(streams: Streams, item: int, used: list[Lot]) -> _Frontier:
    """Start a walk upwards from some lots of an item's uses."""
    frontier = _Frontier(streams, upwards=True)
    for lot in used:
        frontier.add(item, _Stretch(lot.start, lot.end))
    return frontier


def _source_key(streams: Streams, item: int, supply: Lot) -> FlowKey:
    """Name a lot of an item's supplies. An order goes by its own item, or its substitute, and when it is placed."""
    if supply.op == NO_OP:
        return FlowKey(item, supply.kind, supply.period, NO_OP)
    data = streams.data
    subject = data.op_item[supply.op]
    if supply.kind == "substitution":
        subject = data.op_substitute[supply.op]
    placed = supply.period - int(data.lead_time[supply.op])
    return FlowKey(int(subject), supply.kind, placed, supply.op)


def _inputs_behind(streams: Streams, piece: _Piece) -> Iterator[_Input]:
    """Yield the stretches of an order's inputs that went into one piece of its output."""
    supply = piece.lot
    placed = supply.period - int(streams.data.lead_time[supply.op])
    gain = supply.size / streams.ledger.plan.orders[supply.op, placed]
    for item, quantity in streams.inputs[supply.op].items():
        # The piece comes of these units, among all that the order takes of the item.
        first = (piece.start - supply.start) / gain * quantity
        last = (piece.end - supply.start) / gain * quantity
        for taken in streams.taken_by(item, supply.op, placed):
            # Adding `shift` turns a count of the units that the order takes into a position in the item's stream.
            shift = taken.start - taken.before
            start = max(first + shift, taken.start)
            end = min(last + shift, taken.end)
            if start < end:
                yield _Input(item, start, end, gain / quantity)


def _cut_at_lots(lots: list[Lot], stretches: list[_Stretch]) -> Iterator[_Piece]:
    """Cut stretches at the ends of the lots in their stream.

    Stretches that overlap are first merged, or shared parts would make their number multiply from level to level.
    Their weights are summed: 0 to 4 and 2 to 6, each of weight 1, become 0 to 2, 2 to 4 with weight 2, and 4 to 6.
    """
    weight_steps: dict[float, float] = defaultdict(float)
    for stretch in stretches:
        weight_steps[stretch.start] += stretch.weight
        weight_steps[stretch.end] -= stretch.weight
    noise = WEIGHT_NOISE * min(stretch.weight for stretch in stretches)
    positions = sorted(position for position, step in weight_steps.items() if abs(step) > noise)

    weight = 0.0
    for position, next_position in pairwise(positions):
        weight += weight_steps[position]
        if weight > noise:
            for lot, start, end in overlaps(lots, position, next_position):
                yield _Piece(lot, start, end, weight)
