"""The one way in which the search changes a plan, and ways to look at an operation's lots.

A *transfer* moves u units of an operation from period a to period b. If b < a, each input's stock falls by
quantity x u in b..a-1, and each output's rises by gain x u in those periods plus the lead time; if b > a, the reverse.
The period after the last stands for "never", so that a transfer can also make or drop units.

Here and in the other compiled modules, `op` and `item` are numbers of nodes, and a run of periods from `start` to `end`
includes the start but not the end.
"""

import math

import numpy as np

from unbuild.solving.runtime.compiling import inlined, inner

from .layout import FLOOR, FREE, NOISE, QUEUE, SAVED, TOUCHED, UNLIMITED, VALUE, State

NO_PERIOD = -1


@inlined
def uniform(counters: np.ndarray) -> float:
    """Draw a random number from 0 to below 1, by the xorshift* generator."""
    bits = counters[0].random
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    counters[0].random = bits
    top_53_bits = (bits * np.uint64(2685821657736338717)) >> np.uint64(11)
    return np.int64(top_53_bits) / 2.0**53


@inlined
def lot_before(cells: np.ndarray, op: int, t: int) -> int:
    """Return the last period up to and including t in which the operation has a lot. It is negative if none has."""
    while t >= 0 and cells[op, VALUE, t] == 0:
        t -= 1
    return t


@inlined
def lot_after(cells: np.ndarray, op: int, t: int) -> int:
    """Return the first period after t in which the operation has a lot, or "never"."""
    t += 1
    while t < cells.shape[2] and cells[op, VALUE, t] == 0:
        t += 1
    return t


@inlined
def lock_of(state: State, op: int) -> int:
    """Tell how the current move has changed the operation on purpose: FREE, RAISED, LOWERED or STARVED."""
    if state.nodes[op].last_move == state.counters[0].move:
        return state.nodes[op].lock
    return FREE


@inlined
def _add(state: State, number: int, start: int, end: int, amount: float) -> None:
    """Add an amount to a node's VALUE in a run of periods. The first time in a move, save the row beforehand."""
    cells = state.cells
    node = state.nodes[number]
    counters = state.counters[0]
    if node.last_move != counters.move:
        node.last_move = counters.move
        node.lock = FREE
        node.is_queued = False
        state.lists[TOUCHED, counters.n_touched] = number
        counters.n_touched += 1
        for t in range(cells.shape[2]):
            cells[number, SAVED, t] = cells[number, VALUE, t]
    for t in range(np.uint64(start), np.uint64(end)):  # unsigned, which spares the test for a negative index
        cells[number, VALUE, t] += amount


@inlined
def _add_to_stock(state: State, item: int, start: int, end: int, amount: float) -> None:
    """Add an amount to an item's stock in a run of periods, and queue the item for repair."""
    node = state.nodes[item]
    counters = state.counters[0]
    if node.kind == UNLIMITED:
        return
    end = min(end, state.cells.shape[2])
    _add(state, item, start, end, amount)

    if counters.n_queued >= state.lists.shape[1]:  # the queue is full, so the item is priced without repair
        return
    if not node.is_queued:
        node.is_queued = True
        node.changed_start = start
        node.changed_end = end
        node.rose = False
        node.fell = False
        state.lists[QUEUE, counters.n_queued] = item
        counters.n_queued += 1
    node.changed_start = min(node.changed_start, start)
    node.changed_end = max(node.changed_end, end)
    node.rose |= amount > 0
    node.fell |= amount < 0


@inner
def queue_for_repair(state: State, item: int) -> None:
    """Queue an item as if its stock had fallen in all periods."""
    start = np.int64(0)  # for a literal 0, Numba would compile a second version of the function
    _add_to_stock(state, item, start, state.cells.shape[2], 0.0)
    state.nodes[item].fell = True


@inlined
def _change_lot(state: State, op: int, t: int, change: float) -> None:
    """Change an operation's lot in period t, and with it the load on its resources."""
    node = state.nodes[op]
    before = state.cells[op, VALUE, t]
    more_setups = int(before + change > 0) - int(before > 0)
    _add(state, op, t, t + 1, change)
    for link in range(node.routes_start, node.routes_end):
        route = state.links[link]
        _add(state, route.node, t, t + 1, route.amount * change + route.setup_time * more_setups)


@inner
def transfer(state: State, op: int, source: int, target: int, units: float) -> None:
    """Move units of an operation from the source period to the target period. Either may be "never"."""
    node = state.nodes[op]
    links = state.links
    never = state.cells.shape[2]
    if source < never:
        _change_lot(state, op, source, -units)
    if target < never:
        _change_lot(state, op, target, units)

    start = min(source, target)
    end = max(source, target)
    units_earlier = units if target < source else -units
    for link in range(node.inputs_start, node.inputs_end):
        _add_to_stock(state, links[link].node, start, end, -units_earlier * links[link].amount)
    for link in range(node.outputs_start, node.outputs_end):
        _add_to_stock(state, links[link].node, start + node.lead, end + node.lead, units_earlier * links[link].amount)


@inner
def advance(state: State, op: int, t: int, units: float) -> None:
    """Raise the lot in period t by `units`. They come from the lots that follow, and are new once those run out."""
    never = state.cells.shape[2]
    while units > 0:
        following = lot_after(state.cells, op, t)
        taken = units
        if following != never:
            taken = min(units, state.cells[op, VALUE, following])
        transfer(state, op, following, t, taken)
        units -= taken


@inner
def spare(state: State, op: int, start: int, end: int) -> float:
    """Return how many units of the lot in `start` could wait until `end`, with no output falling further short."""
    cells = state.cells
    node = state.nodes[op]
    units = cells[op, VALUE, start]
    for link in range(node.outputs_start, node.outputs_end):
        item = state.links[link].node
        surplus = np.inf
        for t in range(start + node.lead, min(end + node.lead, cells.shape[2])):
            surplus = min(surplus, cells[item, VALUE, t] - cells[item, FLOOR, t])
        units = min(units, (surplus + NOISE) / state.links[link].amount)
        if units < 1:
            return 0.0
    return float(math.floor(units))
