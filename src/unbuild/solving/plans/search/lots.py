"""The one way in which the search changes a plan, and ways to look at an operation's lots.

A *transfer* moves u units of an operation from period a to period b. If b < a, each input's stock falls by
quantity x u in b..a-1, and each output's rises by gain x u in those periods plus the lead time; if b > a, the reverse.
The period after the last stands for "never", so that a transfer can also make or drop units.
"""

import math

import numpy as np

from unbuild.solving.runtime.compiling import inlined, inner

from .state import FLOOR, FREE, NOISE, QUEUE, SAVED, TOUCHED, UNLIMITED, VALUE, State


@inlined
def uniform(counters: np.ndarray) -> float:
    """A random number from 0 to below 1, by the xorshift* generator."""
    x = counters[0].random
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    counters[0].random = x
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
def lock_of(state: State, op: int) -> int:
    """A lock lasts for one move."""
    return state.nodes[op].lock if state.nodes[op].touched == state.counters[0].move else FREE


@inlined
def _add(state: State, n: int, low: int, high: int, amount: float, is_item: bool) -> None:
    """Adds to a node's VALUE in low..high-1. Its row is saved first, and an item is queued for repair."""
    cells, node, counters = state.cells, state.nodes[n], state.counters[0]
    if node.kind == UNLIMITED:
        return
    if node.touched != counters.move:
        node.touched, node.lock, node.queued = counters.move, FREE, False
        state.lists[TOUCHED, counters.touched] = n
        counters.touched += 1
        for t in range(cells.shape[2]):
            cells[n, SAVED, t] = cells[n, VALUE, t]
    high = min(high, cells.shape[2])
    for t in range(np.uint64(low), np.uint64(high)):  # unsigned, which spares the test for a negative index
        cells[n, VALUE, t] += amount
    if is_item and counters.queued < state.lists.shape[1]:
        if not node.queued:
            node.queued, node.low, node.high, node.rose, node.fell = True, low, high, False, False
            state.lists[QUEUE, counters.queued] = n
            counters.queued += 1
        node.low, node.high = min(node.low, low), max(node.high, high)
        node.rose, node.fell = node.rose or amount > 0, node.fell or amount < 0


@inner
def queue_for_repair(state: State, item: int) -> None:
    _add(state, item, 0, state.cells.shape[2], 0.0, item >= 0)
    state.nodes[item].fell = True


@inner
def transfer(state: State, op: int, source: int, target: int, units: float) -> None:
    node, links, periods = state.nodes[op], state.links, state.cells.shape[2]
    an_item, no_item = op >= 0, op < 0  # for the literals True and False, Numba would compile two versions
    for end in range(2):
        t, change = (target, units) if end else (source, -units)
        if t < periods:
            before = state.cells[op, VALUE, t]
            setups = int(before + change > 0) - int(before > 0)
            _add(state, op, t, t + 1, change, no_item)
            for k in range(node.first_route, node.last_route):
                _add(state, links[k].node, t, t + 1, links[k].amount * change + links[k].setup_time * setups, no_item)
    low, high, earlier = (target, source, units) if target < source else (source, target, -units)
    for k in range(node.first_input, node.last_input):
        _add(state, links[k].node, low, high, -earlier * links[k].amount, an_item)
    for k in range(node.first_output, node.last_output):
        _add(state, links[k].node, low + node.lead, high + node.lead, earlier * links[k].amount, an_item)


@inner
def advance(state: State, op: int, t: int, units: float) -> None:
    """Raises the lot in t, at the expense of the lots that follow."""
    while units > 0:
        following = lot_after(state.cells, op, t)
        taken = units if following == state.cells.shape[2] else min(units, state.cells[op, VALUE, following])
        transfer(state, op, following, t, taken)
        units -= taken


@inner
def spare(state: State, op: int, low: int, high: int) -> float:
    """How much of the lot in `low` could wait until `high` with no output the worse off."""
    node, cells = state.nodes[op], state.cells
    units = cells[op, VALUE, low]
    for k in range(node.first_output, node.last_output):
        item, room = state.links[k].node, np.inf
        for t in range(low + node.lead, min(high + node.lead, cells.shape[2])):
            room = min(room, cells[item, VALUE, t] - cells[item, FLOOR, t])
        units = min(units, (room + NOISE) / state.links[k].amount)
        if units < 1:
            return 0.0
    return float(math.floor(units))
