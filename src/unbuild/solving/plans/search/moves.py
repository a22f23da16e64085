"""The moves. Each is one transfer (see `lots`) at the last lot up to a random period t, which *covers* t:

    MERGE    all of it to the lot before, or after      GROW    some units from nowhere into it
    SPLIT    what is not needed before t, to t          SHRINK  some of it to nowhere
    SHIFT    all of it a few periods on or back         DROP    all of it to nowhere
    ADVANCE  some of the next lot into it               OPEN    a new lot in t, from the next lot or from nowhere
    DELAY    some of it to the next lot                 SWITCH  some or all of it to another use of its input

"Nowhere" is the period after the last, called `never`. A move is a number. Its high bits are its kind, and its low bits
are its *mode*, which says what may follow it.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.runtime.compiling import inner

from .layout import CEILING, LOWERED, RAISED, VALUE, State
from .lots import NO_PERIOD, lot_after, lot_before, spare, transfer, uniform

KINDS = 10
MERGE, SPLIT, SHIFT, ADVANCE, DELAY, GROW, SHRINK, DROP, OPEN, SWITCH = range(KINDS)

# The bits of a mode. An item that can cover a shortfall in no other way is repaired whatever the mode says.
TRIM = 1 << 0  # an item whose stock rose gets less from its sources
PUSH = 1 << 1  # an item whose stock rose gives that to its uses
PUT_OFF = 1 << 2  # an item whose stock fell gives less to its uses
PULL_PARTS = 1 << 3  # an item whose stock fell gets more from a source, if no operation takes it
PULL_INPUTS = 1 << 4  # the same, for an item that some operation takes
SPILL = 1 << 5  # an item whose stock rose gives an eager use all that it can spare
CARRY = 1 << 6  # the lots that take the moved lot's outputs on arrival move along
SHARE = 1 << 7  # other lots make up for the move on its resources
MODE_BITS = 8


class MoveParams(NamedTuple):
    """How the sizes and the directions of moves are drawn."""

    largest_new_lot: int = 4
    """A new lot of random size is at most this many periods' worth."""
    eager_merges_forward: float = 0.7
    """The chance that an eager operation merges into its next lot. It runs on what comes back, so it cannot run sooner.

    An operation is *eager* if running it may pay even though nobody needs its outputs.
    """
    split_by_time: float = 0.3
    """The chance of splitting a lot by the share of time, and not by what its outputs can spare."""
    least_split_factor: float = 0.7
    """The least random factor by which the share of time is multiplied."""
    most_split_factor: float = 1.2
    """The greatest random factor on that share of time."""
    longest_shift: int = 3
    """A lot shifts by at most this many periods. Short shifts are far likelier."""
    partly_carried: float = 0.6
    """The chance that a later operation follows a lot that moves only in part."""


MOVES = MoveParams()


class _Transfer(NamedTuple):
    """A transfer that a move proposes. Either period is negative if the lot that it would need does not exist."""

    source: int
    target: int
    units: float


@inner
def make_move(state: State, op: int, kind: int, mode: int) -> bool:
    """Make a move on an operation, at a random period. Returns False if that kind of move does not apply there."""
    cells = state.cells
    never = cells.shape[2]
    t = int(uniform(state.counters) * state.counters[0].n_open_periods)
    if kind == OPEN:
        source, target, units = _propose_new_lot(state, op, t)
    else:
        source, target, units = _propose_change(state, op, t, kind)

    if source < 0 or target < 0 or target == source:
        return False
    if target < never and cells[op, CEILING, target] == 0:
        return False
    if source < never:
        units = min(units, cells[op, VALUE, source])
    if units <= 0:
        return False

    if kind == SWITCH and not _hand_over(state, op, source, units):
        return False
    if mode & CARRY and source < never:
        _carry(state, op, source, target, units / cells[op, VALUE, source])
    transfer(state, op, source, target, units)
    if kind not in (MERGE, SPLIT, SHIFT):  # the others change a lot's size on purpose
        state.nodes[op].lock = RAISED if target < source else LOWERED
    return True


@inner
def _random_units(counters: np.ndarray, most: float) -> float:
    """Draw a whole number from 1 to `most`, with each order of magnitude as likely as any other."""
    return max(1.0, np.floor((most + 1) ** uniform(counters)))


@inner
def _propose_new_lot(state: State, op: int, t: int) -> _Transfer:
    """Propose a move of the kind OPEN, in period t."""
    cells = state.cells
    counters = state.counters
    node = state.nodes[op]
    never = cells.shape[2]
    following = lot_after(cells, op, t)

    source = never
    if uniform(counters) < 0.5:
        source = following
    if uniform(counters) < 0.5:
        units = _random_units(counters, MOVES.largest_new_lot * node.rate)
    else:
        units = np.ceil(node.rate * (following - t) * uniform(counters))

    if source == never and node.opens:
        item = state.links[node.inputs_start].node
        if state.nodes[item].eager:  # it may then pay to open all that is in stock
            units = max(units, np.floor(cells[item, VALUE, t]))
    return _Transfer(source, t, max(units, node.limit))  # an operation's limit is its least lot


@inner
def _propose_change(state: State, op: int, t: int, kind: int) -> _Transfer:
    """Propose a move of any other kind, at the lot that covers period t."""
    cells = state.cells
    counters = state.counters
    never = cells.shape[2]
    here = lot_before(cells, op, t)
    following = lot_after(cells, op, t)
    if here < 0:
        return _Transfer(here, here, 0.0)  # no lot covers t, and `make_move` refuses a negative period
    lot = cells[op, VALUE, here]

    if kind == MERGE:
        if state.nodes[op].eager and uniform(counters) < MOVES.eager_merges_forward:
            return _Transfer(here, following, lot)
        return _Transfer(here, lot_before(cells, op, here - 1), lot)

    if kind == SPLIT:
        units = spare(state, op, here, t)
        if units == 0 or uniform(counters) < MOVES.split_by_time:
            least = MOVES.least_split_factor
            most = MOVES.most_split_factor
            share_of_time = (following - t) / (following - here)
            units = np.ceil(lot * share_of_time * (least + (most - least) * uniform(counters)))
        return _Transfer(here, t, units)

    if kind == SHIFT:
        distance = 1 + int(MOVES.longest_shift * uniform(counters) ** 3)
        target = here - distance
        if uniform(counters) < 0.5:
            target = here + distance
        if target >= never:
            target = NO_PERIOD
        return _Transfer(here, target, lot)

    if kind == DROP or (kind == SWITCH and uniform(counters) < 0.5):
        return _Transfer(here, never, lot)

    some = _random_units(counters, lot)
    if kind == ADVANCE:
        return _Transfer(following, here, some)
    if kind == GROW:
        return _Transfer(never, here, some)
    if kind == DELAY:
        return _Transfer(here, following, some)
    return _Transfer(here, never, some)  # SHRINK, and SWITCH


@inner
def _hand_over(state: State, op: int, t: int, units: float) -> bool:
    """Add the units to a random other operation that takes the same item apart. Returns False if that fails."""
    node = state.nodes[op]
    if not node.opens:
        return False
    item = state.nodes[state.links[node.inputs_start].node]
    n_uses = item.uses_end - item.uses_start
    other = state.links[item.uses_start + int(uniform(state.counters) * n_uses)].node
    if other == op or not state.nodes[other].opens or state.cells[other, CEILING, t] == 0:
        return False
    never = state.cells.shape[2]
    transfer(state, other, never, t, units)
    state.nodes[other].lock = RAISED
    return True


@inner
def _carry(state: State, op: int, source: int, target: int, share: float) -> None:
    """Move along the lots that take the moved lot's outputs as they arrive, each by the same share of its units."""
    cells = state.cells
    node = state.nodes[op]
    never = cells.shape[2]
    old_arrival = source + node.lead
    new_arrival = min(target + node.lead, never)
    for output in range(node.outputs_start, node.outputs_end):
        item = state.nodes[state.links[output].node]
        for use in range(item.uses_start, item.uses_end):
            taker = state.links[use].node
            units = np.floor(cells[taker, VALUE, old_arrival] * share + 0.5)
            can_follow = units > 0 and (new_arrival == never or cells[taker, CEILING, new_arrival] > 0)
            if can_follow and (share == 1 or uniform(state.counters) < MOVES.partly_carried):
                transfer(state, taker, old_arrival, new_arrival, units)
