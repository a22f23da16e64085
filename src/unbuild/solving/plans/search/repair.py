"""Changes to lots, and the changes to other lots that keep the plan in balance."""

import math

import numpy as np

from unbuild.solving.runtime.compiling import inlined, inner

from .state import AVAILABLE, CEILING, EAGER, FLOOR, NOISE, OVERTIME, RESOURCE, SAVED, UNLIMITED, VALUE, State

# What a move may do by way of balancing, as bits.
TRIM, PUSH, CUT, PULL_PARTS, PULL_WHOLES, SPILL = (1 << bit for bit in range(6))
# An operation's lock: it was changed on purpose, so balancing does not simply change it back.
FREE, RAISED, LOWERED = range(3)
MOST_STEPS = 400


@inlined
def uniform(clock: np.ndarray) -> float:
    """The xorshift* generator."""
    x = clock[0].random
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    clock[0].random = x
    return np.int64((x * np.uint64(2685821657736338717)) >> np.uint64(11)) / 2.0**53


@inlined
def lot_before(cells: np.ndarray, op: int, t: int) -> int:
    """The last period up to t with a lot, or -1."""
    while t >= 0 and cells[op, VALUE, t] == 0:
        t -= 1
    return t


@inlined
def lot_after(cells: np.ndarray, op: int, t: int) -> int:
    """The first period after t with a lot, or the number of periods."""
    t += 1
    while t < cells.shape[2] and cells[op, VALUE, t] == 0:
        t += 1
    return t


@inlined
def _add(state: State, n: int, low: int, high: int, amount: float, is_item: bool) -> None:
    cells, node, clock = state.cells, state.nodes[n], state.clock[0]
    if node.kind == UNLIMITED:
        return
    if node.touched != clock.move:
        node.touched, node.lock, node.queued = clock.move, FREE, 0
        state.lists[0, clock.touched] = n
        clock.touched += 1
        for t in range(cells.shape[2]):
            cells[n, SAVED, t] = cells[n, VALUE, t]
    high = min(high, cells.shape[2])
    for t in range(np.uint64(low), np.uint64(high)):
        cells[n, VALUE, t] += amount
    if is_item and clock.queued < state.lists.shape[1]:
        if not node.queued:
            node.queued, node.low, node.high, node.rose, node.fell = 1, low, high, False, False
            state.lists[1, clock.queued] = n
            clock.queued += 1
        node.low, node.high = min(node.low, low), max(node.high, high)
        node.rose, node.fell = node.rose or amount > 0, node.fell or amount < 0


@inner
def transfer(state: State, op: int, source: int, target: int, units: float) -> None:
    """Moves units from the lot in one period to that in another. The period after the last stands for "never"."""
    node, periods = state.nodes[op], state.cells.shape[2]
    for end in range(2):
        t, change = (target, units) if end else (source, -units)
        if t < periods:
            before = state.cells[op, VALUE, t]
            _add(state, op, t, t + 1, change, op < 0)
            for k in range(node.first_route, node.last_route):
                route = state.links[k]
                time = route.gain * change + route.fixed * (int(before + change > 0) - int(before > 0))
                _add(state, route.node, t, t + 1, time, op < 0)
    low, high, change = (target, source, units) if target < source else (source, target, -units)
    _add(state, node.item, low, high, -change, op >= 0)
    for k in range(node.first, node.last):
        _add(state, state.links[k].node, low + node.lead, high + node.lead, change * state.links[k].gain, op >= 0)


@inner
def spare(state: State, op: int, low: int, high: int) -> float:
    """How much of the lot in `low` could wait until `high` with no child the worse off."""
    node, cells = state.nodes[op], state.cells
    units = cells[op, VALUE, low]
    for k in range(node.first, node.last):
        child, room = state.links[k].node, np.inf
        for t in range(low + node.lead, min(high + node.lead, cells.shape[2])):
            room = min(room, cells[child, VALUE, t] - cells[child, FLOOR, t])
        units = min(units, (room + NOISE) / state.links[k].gain)
        if units < 1:
            return 0.0
    return float(math.floor(units))


@inner
def _trim(state: State, op: int, low: int, high: int) -> None:
    """Puts off whatever the lots over these periods give too early."""
    cells, periods = state.cells, state.cells.shape[2]
    t = lot_before(cells, op, low)
    t = t if t >= 0 else lot_after(cells, op, low)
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
def _advance(state: State, op: int, t: int, units: float) -> None:
    """Raises the lot in t, at the expense of the lots that follow."""
    while units > 0:
        following = lot_after(state.cells, op, t)
        taken = units if following == state.cells.shape[2] else min(units, state.cells[op, VALUE, following])
        transfer(state, op, following, t, taken)
        units -= taken


@inner
def _pull(state: State, t: int, lack: float, link: int) -> None:
    """Covers a shortfall in t from one source: by its last lot before then, or by a new one."""
    cells, op = state.cells, state.links[link].node
    node, latest = state.nodes[op], t - state.nodes[op].lead
    units, when = float(math.ceil(lack / state.links[link].gain - NOISE)), lot_before(cells, op, latest)
    if (
        when < 0
        or cells[op, VALUE, when] + units > cells[op, CEILING, when]
        or (when < latest and uniform(state.clock) < 0.1)
    ):
        when = latest
        while when > 0 and cells[op, VALUE, when] + units > cells[op, CEILING, when]:
            when -= 1
    if when >= 0:
        _advance(state, op, when, max(units, node.limit - cells[op, VALUE, when]))
        node.lock = RAISED


@inner
def _cut(state: State, item: int, t: int, lack: float, forced: bool) -> None:
    """Covers a shortfall in t by opening less of the item until then."""
    cells, units = state.cells, float(math.ceil(lack - NOISE))
    for op in range(state.nodes[item].first, state.nodes[item].last):
        node = state.nodes[op]
        if forced or node.touched != state.clock[0].move or node.lock != RAISED:
            when, following = lot_before(cells, op, t), lot_after(cells, op, t)
            while units > 0 and when >= 0:
                lot = cells[op, VALUE, when]
                taken = lot if lot - units < node.limit else units
                transfer(state, op, when, following, taken)
                node.lock = LOWERED
                units, when = units - taken, lot_before(cells, op, when)


@inner
def _push(state: State, item: int, low: int, high: int, everything: bool) -> None:
    """Lets the item's lots take what it has to spare: all of it where they are eager, or what this move brought."""
    cells, periods = state.cells, state.cells.shape[2]
    for op in range(state.nodes[item].first, state.nodes[item].last):
        if state.nodes[op].touched == state.clock[0].move and state.nodes[op].lock == LOWERED:
            continue
        t = lot_after(cells, op, low - 1)
        while t < min(high, periods):
            following, units = lot_after(cells, op, t), cells[op, CEILING, t] - cells[op, VALUE, t]
            for u in range(t, following):
                units = min(units, cells[item, VALUE, u] - cells[item, FLOOR if everything else SAVED, u])
            units = min(units, cells[op, VALUE, following]) if following < periods else units
            if units + NOISE >= 1 and (cells[op, EAGER, t] or not everything):
                transfer(state, op, following, t, float(math.floor(units + NOISE)))
                state.nodes[op].lock = RAISED
            t = lot_after(cells, op, t)


@inner
def _source(state: State, item: int, t: int) -> int:
    """A link into the item, drawn at random but favouring one that runs about then and was not just lowered."""
    node, best, best_score = state.nodes[item], -1, -np.inf
    count = node.last_source - node.first_source
    start = int(uniform(state.clock) * count)
    for k in range(min(count, 4)):
        link = node.first_source + (start + k) % count
        op = state.links[link].node
        when = lot_before(state.cells, op, t - state.nodes[op].lead)
        score = uniform(state.clock) - 0.1 * min(t - when if when >= 0 else 6, 6)
        score -= 2 * (state.nodes[op].touched == state.clock[0].move and state.nodes[op].lock == LOWERED)
        if score > best_score:
            best, best_score = link, score
    return best


@inner
def balance(state: State, mode: int) -> None:
    """Works through the items that changed: shortfalls are covered, and gains passed on or given back."""
    cells, clock = state.cells, state.clock[0]
    while clock.balanced < min(clock.queued, MOST_STEPS):
        item = state.lists[1, clock.balanced]
        node = state.nodes[item]
        clock.balanced += 1
        low, high, rose, fell, node.queued = node.low, node.high, node.rose, node.fell, 0
        opens, link, sourced = node.last > node.first, -1, node.last_source > node.first_source
        pulls = sourced and (node.strict or mode & (PULL_WHOLES if opens else PULL_PARTS) != 0)
        cuts = opens and (mode & CUT != 0 or (node.eager if sourced else node.strict))
        for t in range(low, high if fell and (cuts or pulls) else low):
            lack = cells[item, FLOOR, t] - cells[item, VALUE, t]
            if cuts and lack > NOISE:
                _cut(state, item, t, lack, not sourced)
                lack = cells[item, FLOOR, t] - cells[item, VALUE, t]
            if pulls and lack > NOISE:
                link = link if link >= 0 else _source(state, item, t)
                _pull(state, t, lack, link)
        if rose and opens and ((node.eager and mode & SPILL) or mode & PUSH):
            _push(state, item, low, high, node.eager and mode & SPILL != 0)
        if rose and sourced and mode & TRIM:
            count = node.last_source - node.first_source
            start = int(uniform(state.clock) * count)
            for k in range(min(count, 3)):
                op = state.links[node.first_source + (start + k) % count].node
                if state.nodes[op].touched != clock.move or state.nodes[op].lock != RAISED:
                    _trim(state, op, low - state.nodes[op].lead, high)


@inner
def share_time(state: State, moved: int) -> None:
    """Where the move overloads a resource, another lot there gives way. Where it frees a full one, another grows."""
    cells, clock, periods = state.cells, state.clock, state.cells.shape[2]
    for k in range(clock[0].touched):
        n = state.lists[0, k]
        node = state.nodes[n]
        for t in range(periods if node.kind == RESOURCE else 0):
            most, before = cells[n, AVAILABLE, t] + cells[n, OVERTIME, t], cells[n, SAVED, t]
            over, count = cells[n, VALUE, t] - most, node.last_route - node.first_route
            gives_way = over > NOISE and cells[n, VALUE, t] > before
            if gives_way or (over < 0 and before > most + 0.2 * over and cells[n, VALUE, t] < before):
                start = int(uniform(clock) * count)
                for j in range(min(count, 16)):
                    route = state.links[node.first_route + (start + j) % count]
                    op, draw = route.node, uniform(clock)
                    if op != moved and route.gain > 0 and cells[op, VALUE, t] > 0:
                        other = (
                            lot_before(cells, op, t - 1)
                            if draw < 0.33
                            else lot_after(cells, op, t)
                            if draw < 0.67
                            else -1
                        )
                        other = periods if other < 0 else other
                        source, target = (t, other) if gives_way else (other, t)
                        units = abs(float(math.ceil(over / route.gain)))
                        units = min(units, cells[op, VALUE, source]) if source < periods else units
                        if units > 0:
                            transfer(state, op, source, target, units)
                            state.nodes[op].lock = RAISED if target < source else LOWERED
                        break
