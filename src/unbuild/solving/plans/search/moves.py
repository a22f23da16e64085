"""The moves. Each is one transfer (see `lots`) at the lot that covers a random period t:

    MERGE    all of it to the lot before, or after      GROW    some units from nowhere into it
    SPLIT    what is not needed before t, to t          SHRINK  some of it to nowhere
    SHIFT    all of it a few periods on or back         DROP    all of it to nowhere
    ADVANCE  some of the next lot into it               OPEN    a new lot in t, from the next lot or from nowhere
    DELAY    some of it to the next lot                 SWITCH  some or all of it to another use of its input

"Nowhere" is the period after the last, called `never`. A move is a number: its kind, and below that the bits
of its mode, which say what may follow it.
"""

import numpy as np

from unbuild.solving.runtime.compiling import inner

from . import tuning
from .lots import lot_after, lot_before, spare, transfer, uniform
from .state import CEILING, LOWERED, RAISED, VALUE, State

KINDS = 10
MERGE, SPLIT, SHIFT, ADVANCE, DELAY, GROW, SHRINK, DROP, OPEN, SWITCH = range(KINDS)
CARRY = 1 << 6  # beside the bits of `repair`: the lots that take its outputs on arrival move along
SHARE = 1 << 7  # other lots make up for the move on its resources
MODE_BITS = 8


@inner
def make_move(state: State, op: int, kind: int, mode: int) -> bool:
    """False if this kind of move does not apply at the period drawn."""
    cells, periods = state.cells, state.cells.shape[2]
    t = int(uniform(state.counters) * periods)
    source, target, units = _new_lot(state, op, t) if kind == OPEN else _change_of_lot(state, op, t, kind)
    if source < 0 or target < 0 or target == source or (target < periods and cells[op, CEILING, target] == 0):
        return False
    units = min(units, cells[op, VALUE, source]) if source < periods else units
    if units <= 0 or (kind == SWITCH and not _hand_over(state, op, source, units)):
        return False
    if mode & CARRY and source < periods:
        _carry(state, op, source, target, units / cells[op, VALUE, source])
    transfer(state, op, source, target, units)
    if kind not in (MERGE, SPLIT, SHIFT):  # the others change a lot's size on purpose
        state.nodes[op].lock = RAISED if target < source else LOWERED
    return True


@inner
def _some(counters: np.ndarray, most: float) -> float:
    """A whole number from 1 to `most`, with each order of magnitude as likely as any other."""
    return max(1.0, np.floor((most + 1) ** uniform(counters)))


@inner
def _new_lot(state: State, op: int, t: int) -> tuple[int, int, float]:
    cells, node, counters, never = state.cells, state.nodes[op], state.counters, state.cells.shape[2]
    following = lot_after(cells, op, t)
    source = following if uniform(counters) < 0.5 else never
    if uniform(counters) < 0.5:
        units = _some(counters, tuning.LARGEST_NEW_LOT * node.rate)
    else:
        units = np.ceil(node.rate * (following - t) * uniform(counters))
    if source == never and node.opens:
        item = state.links[node.first_input].node
        if state.nodes[item].eager:
            units = max(units, np.floor(cells[item, VALUE, t]))
    return source, t, max(units, node.limit)


@inner
def _change_of_lot(state: State, op: int, t: int, kind: int) -> tuple[int, int, float]:
    """The source, the target and the units. Either period is -1 where there is none."""
    cells, counters, never = state.cells, state.counters, state.cells.shape[2]
    here, following = lot_before(cells, op, t), lot_after(cells, op, t)
    if here < 0:
        return here, here, 0.0
    lot = cells[op, VALUE, here]
    if kind == MERGE:
        forwards = state.nodes[op].eager and uniform(counters) < tuning.EAGER_MERGES_FORWARD
        return here, following if forwards else lot_before(cells, op, here - 1), lot
    if kind == SPLIT:
        units = spare(state, op, here, t)
        if units == 0 or uniform(counters) < tuning.RANDOM_SPLIT:
            least, most = tuning.SPLIT_SHARE
            share_of_time = (following - t) / (following - here)
            units = np.ceil(lot * share_of_time * (least + (most - least) * uniform(counters)))
        return here, t, units
    if kind == SHIFT:
        distance = 1 + int(tuning.LONGEST_SHIFT * uniform(counters) ** 3)
        target = here + distance if uniform(counters) < 0.5 else here - distance
        return here, target if target < never else -1, lot
    if kind == DROP or (kind == SWITCH and uniform(counters) < 0.5):
        return here, never, lot
    some = _some(counters, lot)
    if kind == ADVANCE:
        return following, here, some
    if kind == GROW:
        return never, here, some
    if kind == DELAY:
        return here, following, some
    return here, never, some  # SHRINK, and SWITCH


@inner
def _hand_over(state: State, op: int, t: int, units: float) -> bool:
    """Gives the units to another operation that opens the same item."""
    if not state.nodes[op].opens:
        return False
    item = state.nodes[state.links[state.nodes[op].first_input].node]
    other = state.links[item.first_use + int(uniform(state.counters) * (item.last_use - item.first_use))].node
    if other == op or not state.nodes[other].opens or state.cells[other, CEILING, t] == 0:
        return False
    transfer(state, other, state.cells.shape[2], t, units)
    state.nodes[other].lock = RAISED
    return True


@inner
def _carry(state: State, op: int, source: int, target: int, share: float) -> None:
    """The lots that take this one's outputs as they arrive move along, by the same share."""
    node, cells, periods = state.nodes[op], state.cells, state.cells.shape[2]
    source, target = source + node.lead, min(target + node.lead, periods)
    for k in range(node.first_output, node.last_output):
        item = state.nodes[state.links[k].node]
        for use in range(item.first_use, item.last_use):
            taker = state.links[use].node
            units = np.floor(cells[taker, VALUE, source] * share + 0.5)
            can_follow = units > 0 and (target == periods or cells[taker, CEILING, target] > 0)
            if can_follow and (share == 1 or uniform(state.counters) < tuning.PARTLY_CARRIED):
                transfer(state, taker, source, target, units)
