"""After a move, the changes to other lots that keep the plan in balance.

An item whose stock fell gets more from a source (*pull*), or gives less to its uses (*cut*). One whose stock rose
gets less from its sources (*trim*), or gives more to its uses (*push*). Each of these changes further items, which are
queued in turn. What is not repaired is priced as a purchase, a lost sale or a broken rule.
"""

import numpy as np

from unbuild.solving.runtime.compiling import inner

from . import tuning
from .lots import advance, lock_of, lot_after, lot_before, spare, transfer, uniform
from .state import (
    AVAILABLE,
    BOTTOM,
    CEILING,
    EAGER,
    FLOOR,
    LOWERED,
    NOISE,
    OVERTIME,
    QUEUE,
    RAISED,
    RESOURCE,
    SAVED,
    STARVED,
    TOUCHED,
    VALUE,
    State,
)

# What a move may do by way of repair, as bits of its mode. An item that can cover a shortfall in no other way is always
# repaired. PULL_PARTS and PULL_INPUTS are for the others, and SPILL gives an eager use all that there is to spare.
TRIM, PUSH, CUT, PULL_PARTS, PULL_INPUTS, SPILL = (1 << bit for bit in range(6))


@inner
def repair(state: State, mode: int) -> None:
    """Works through the items that changed."""
    counters = state.counters[0]
    while counters.repaired < min(counters.queued, tuning.MOST_REPAIRS):
        item = state.lists[QUEUE, counters.repaired]
        node = state.nodes[item]
        counters.repaired += 1
        low, high, rose, fell = node.low, node.high, node.rose, node.fell
        node.queued = False
        if fell:
            _cover(state, item, low, high, mode)
        if fell and node.built_in:
            _cover_by_force(state, item, low, high)
        spills = node.eager and mode & SPILL != 0
        if rose and (spills or mode & PUSH):
            _push(state, item, low, high, spills)
        if rose and mode & TRIM:
            count = node.last_source - node.first_source
            start = int(uniform(state.counters) * count)
            for k in range(min(count, tuning.SOURCES_TRIMMED)):
                op = state.links[node.first_source + (start + k) % count].node
                if lock_of(state, op) != RAISED:
                    _trim(state, op, low - state.nodes[op].lead, high)


@inner
def _cover(state: State, item: int, low: int, high: int, mode: int) -> None:
    """Covers each new shortfall of an item, by cutting and then by pulling."""
    cells, node, source = state.cells, state.nodes[item], -1
    has_uses, has_sources = node.last_use > node.first_use, node.last_source > node.first_source
    pull_bit = PULL_INPUTS if has_uses else PULL_PARTS
    pulls = has_sources and (node.strict or mode & pull_bit != 0)
    always_cuts = node.eager if has_sources else node.strict  # its uses live on its surplus, or there is no other way
    cuts = has_uses and (always_cuts or mode & CUT != 0)
    if not (cuts or pulls):
        return
    for t in range(low, high):
        lack = cells[item, FLOOR, t] - cells[item, VALUE, t]
        if cuts and lack > NOISE:
            _cut(state, item, t, lack, not has_sources)
            lack = cells[item, FLOOR, t] - cells[item, VALUE, t]
        if pulls and lack > NOISE:
            source = source if source >= 0 else _some_source(state, item, t)
            _pull(state, source, t, lack)


@inner
def _cover_by_force(state: State, item: int, low: int, high: int) -> None:
    """What a build takes must be there. If no source can give it, other builds give way, and at last that one."""
    cells, node = state.cells, state.nodes[item]
    for t in range(low, high):
        for attempt in range(3):
            lack = cells[item, BOTTOM, t] - cells[item, VALUE, t]
            if lack <= NOISE:
                break
            if attempt > 0:
                _cut(state, item, t, lack, attempt > 1)
            elif node.last_source > node.first_source and uniform(state.counters) < tuning.PULL_BEFORE_CUT:
                _pull(state, _some_source(state, item, t), t, lack)


@inner
def _some_source(state: State, item: int, t: int) -> int:
    """A link into the item, drawn at random but favouring one that runs about then and was not just lowered."""
    node, best, best_score = state.nodes[item], -1, -np.inf
    count = node.last_source - node.first_source
    start = int(uniform(state.counters) * count)
    for k in range(min(count, tuning.SOURCES_TRIED)):
        link = node.first_source + (start + k) % count
        op = state.links[link].node
        last_lot = lot_before(state.cells, op, t - state.nodes[op].lead)
        idle = min(t - last_lot, tuning.IDLE_PERIODS) if last_lot >= 0 else tuning.IDLE_PERIODS
        score = uniform(state.counters) - tuning.IDLE_MALUS * idle
        if lock_of(state, op) >= LOWERED:
            score -= 2  # below any other
        if score > best_score:
            best, best_score = link, score
    return best


@inner
def _pull(state: State, link: int, t: int, lack: float) -> None:
    """Covers a shortfall in t from one source: by its last lot before then, or by a new one."""
    cells, op = state.cells, state.links[link].node
    node, units = state.nodes[op], np.ceil(lack / state.links[link].amount - NOISE)
    latest = -1 if lock_of(state, op) == STARVED else t - node.lead
    when = lot_before(cells, op, latest)
    fits = when >= 0 and cells[op, VALUE, when] + units <= cells[op, CEILING, when]
    if not fits or (when < latest and uniform(state.counters) < tuning.NEW_LOT_CHANCE):
        when = latest
        while when > 0 and cells[op, VALUE, when] + units > cells[op, CEILING, when]:
            when -= 1
    if when >= 0:
        advance(state, op, when, max(units, node.limit - cells[op, VALUE, when]))
        node.lock = RAISED


@inner
def _cut(state: State, item: int, t: int, lack: float, forced: bool) -> None:
    """Covers a shortfall in t by putting off the lots that take the item until then."""
    cells, node = state.cells, state.nodes[item]
    count = node.last_use - node.first_use
    start = int(uniform(state.counters) * count) if node.built_in else 0
    for k in range(count):
        link = state.links[node.first_use + (start + k) % count]
        op, quantity = link.node, link.amount
        if forced or lock_of(state, op) != RAISED:
            when, following = lot_before(cells, op, t), lot_after(cells, op, t)
            while lack > NOISE and when >= 0:
                lot, units = cells[op, VALUE, when], np.ceil(lack / quantity - NOISE)
                taken = lot if lot - units < state.nodes[op].limit else units
                transfer(state, op, when, following, taken)
                state.nodes[op].lock = STARVED if node.built_in else LOWERED
                lack, when = lack - taken * quantity, lot_before(cells, op, when - 1)


@inner
def _trim(state: State, op: int, low: int, high: int) -> None:
    """Puts off whatever the lots over these periods give too early."""
    cells, periods = state.cells, state.cells.shape[2]
    t = lot_before(cells, op, low)
    t = t if t >= 0 else lot_after(cells, op, max(low, -1))
    while t < min(high, periods):
        following = lot_after(cells, op, t)
        units = 0.0 if cells[op, EAGER, t] else spare(state, op, t, following)
        if units < cells[op, VALUE, t]:
            units = min(units, cells[op, VALUE, t] - state.nodes[op].limit)
        if units > 0:
            transfer(state, op, t, following, units)
            high = max(high, following + 1)
        t = following


@inner
def _push(state: State, item: int, low: int, high: int, everything: bool) -> None:
    """Lets the item's uses take what it has to spare: all of it where they are eager, or what this move brought."""
    cells, periods, kept = state.cells, state.cells.shape[2], FLOOR if everything else SAVED
    for k in range(state.nodes[item].first_use, state.nodes[item].last_use):
        op, quantity = state.links[k].node, state.links[k].amount
        t = periods if lock_of(state, op) >= LOWERED else lot_after(cells, op, low - 1)
        while t < min(high, periods):
            following, units = lot_after(cells, op, t), cells[op, CEILING, t] - cells[op, VALUE, t]
            for u in range(t, following):
                units = min(units, (cells[item, VALUE, u] - cells[item, kept, u]) / quantity)
            units = min(units, cells[op, VALUE, following]) if following < periods else units
            if units + NOISE >= 1 and (cells[op, EAGER, t] or not everything):
                transfer(state, op, following, t, np.floor(units + NOISE))
                state.nodes[op].lock = RAISED
            t = lot_after(cells, op, t)


@inner
def share_time(state: State, moved: int) -> None:
    """Where the move overloads a resource, another lot there gives way. Where it frees a full one, another grows."""
    cells = state.cells
    for k in range(state.counters[0].touched):
        resource = state.lists[TOUCHED, k]
        for t in range(cells.shape[2] if state.nodes[resource].kind == RESOURCE else 0):
            most = cells[resource, AVAILABLE, t] + cells[resource, OVERTIME, t]
            over, over_before = cells[resource, VALUE, t] - most, cells[resource, SAVED, t] - most
            overloaded = over > NOISE and over > over_before
            freed = over < min(over_before, 0) and over_before > tuning.NEARLY_FULL * over
            if overloaded or freed:
                _resize_another(state, resource, t, over, moved)


@inner
def _resize_another(state: State, resource: int, t: int, over: float, moved: int) -> None:
    """One lot in t gives up the time that is `over`, or takes up what is free: to or from its neighbour, or nowhere."""
    cells, node, periods = state.cells, state.nodes[resource], state.cells.shape[2]
    count = node.last_route - node.first_route
    start = int(uniform(state.counters) * count)
    for k in range(min(count, tuning.RIVALS_TRIED)):
        route = state.links[node.first_route + (start + k) % count]
        op = route.node
        if op == moved or route.amount <= 0 or cells[op, VALUE, t] == 0:
            continue
        other, choice = periods, int(3 * uniform(state.counters))
        if choice == 0 and lot_before(cells, op, t - 1) >= 0:
            other = lot_before(cells, op, t - 1)
        elif choice == 1:
            other = lot_after(cells, op, t)
        source, target = (t, other) if over > 0 else (other, t)
        units = abs(np.ceil(over / route.amount))
        units = min(units, cells[op, VALUE, source]) if source < periods else units
        if units > 0:
            transfer(state, op, source, target, units)
            state.nodes[op].lock = RAISED if target < source else LOWERED
        return
