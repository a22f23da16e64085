"""The moves, and the loop that tries them."""

import math

import numpy as np

from unbuild.solving.runtime.compiling import compiled, inner

from .pricing import note_floor, price
from .repair import LOWERED, RAISED, balance, lot_after, lot_before, share_time, spare, transfer, uniform
from .state import CEILING, OPERATION, SAVED, VALUE, State

MERGE, SPLIT, SHIFT, ADVANCE, DELAY, GROW, SHRINK, DROP, OPEN, SWITCH = range(10)
KINDS = 10
CARRY = 1 << 6  # with the bits of `balance`: the children's lots of the same period move along
SHARE = 1 << 7  # other lots make up for the move on its resources
MODES = 8


@inner
def _some(clock: np.ndarray, most: float) -> float:
    """A whole number from 1 to `most`, with each order of magnitude as likely as any other."""
    return max(1.0, float(math.floor((most + 1) ** uniform(clock))))


@inner
def _carry(state: State, op: int, source: int, target: int, share: float) -> None:
    node, cells, periods = state.nodes[op], state.cells, state.cells.shape[2]
    source, target = source + node.lead, min(target + node.lead, periods)
    for k in range(node.first, node.last):
        child = state.nodes[state.links[k].node]
        for below in range(child.first, child.last):
            units = float(math.floor(cells[below, VALUE, source] * share + 0.5))
            if (
                units > 0
                and (target == periods or cells[below, CEILING, target] > 0)
                and (share == 1 or uniform(state.clock) < 0.6)
            ):
                transfer(state, below, source, target, units)


@inner
def propose(state: State, op: int, kind: int, mode: int) -> bool:
    """Changes one operation's lots near a random period. False if this kind of move does not apply there."""
    cells, node, clock, periods = state.cells, state.nodes[op], state.clock, state.cells.shape[2]
    t = int(uniform(clock) * periods)
    here, following = lot_before(cells, op, t), lot_after(cells, op, t)
    if kind == OPEN:
        source, target = (following if uniform(clock) < 0.5 else periods), t
        units = max(
            node.limit,
            _some(clock, 4 * node.typical)
            if uniform(clock) < 0.5
            else float(math.ceil(node.typical * (following - t) * uniform(clock))),
        )
        if source == periods and state.nodes[node.item].eager:
            units = max(units, float(math.floor(cells[node.item, VALUE, t])))
    elif here < 0:
        return False
    else:
        lot = cells[op, VALUE, here]
        source, target, units = here, periods, lot
        if kind == MERGE:
            target = lot_before(cells, op, here - 1) if not (node.eager and uniform(clock) < 0.7) else following
        elif kind == SPLIT:
            target, units = t, spare(state, op, here, t)
            if units == 0 or uniform(clock) < 0.3:
                units = float(math.ceil(lot * (following - t) / (following - here) * (0.7 + 0.5 * uniform(clock))))
        elif kind == SHIFT:
            target = here + (1 if uniform(clock) < 0.5 else -1) * (1 + int(3 * uniform(clock) ** 3))
            target = target if target < periods else -1
        elif kind in (ADVANCE, GROW):
            source, target, units = (following if kind == ADVANCE else periods), here, _some(clock, lot)
        elif kind != DROP:
            target, units = (following if kind == DELAY else periods), _some(clock, lot)
            units = lot if kind == SWITCH and uniform(clock) < 0.5 else units
    units = min(units, cells[op, VALUE, source]) if source < periods else units
    if target < 0 or target == source or units <= 0 or (target < periods and cells[op, CEILING, target] == 0):
        return False
    if kind == SWITCH:
        item = state.nodes[node.item]
        other = item.first + int(uniform(clock) * (item.last - item.first))
        if other == op or cells[other, CEILING, source] == 0:
            return False
        transfer(state, other, periods, source, units)
        state.nodes[other].lock = RAISED
    if mode & CARRY and source < periods:
        _carry(state, op, source, target, units / cells[op, VALUE, source])
    transfer(state, op, source, target, units)
    if kind >= ADVANCE:
        node.lock = RAISED if target < source else LOWERED
    return True


@compiled
def anneal(
    state: State,
    menu: np.ndarray,
    work: int,
    heat: float,
    penalty: float,
    totals: np.ndarray,
    best: np.ndarray,
    scratch: np.ndarray,
    record: np.ndarray,
) -> None:
    """Tries moves from the `menu` at one temperature, until so much `work` is done.

    `totals` holds the cost, the amount broken and the cost of the `best` orders.
    `record` gathers each move's work and gain.
    """
    cells, nodes, clock = state.cells, state.nodes, state.clock[0]
    first_op, periods = nodes[0].first, cells.shape[2]
    until, next_copy, op = clock.work + work, 0, first_op
    while clock.work < until:
        move = menu[int(uniform(state.clock) * len(menu))]
        clock.move, clock.touched, clock.queued, clock.balanced = clock.move + 1, 0, 0, 0
        if clock.move % 16 == 0:  # staying with one operation for a while keeps its rows in the processor's cache
            op = first_op + int(uniform(state.clock) * len(best))
        if propose(state, op, move >> MODES, move):
            balance(state, move)
            if move & SHARE:
                share_time(state, op)
                balance(state, move)
        spent = 2 + clock.touched + clock.queued // 2
        clock.work += spent
        record[move, 0] += spent
        dearer = worse = 0.0
        setups = False
        for k in range(clock.touched):
            n = state.lists[0, k]
            node = nodes[n]
            node.new_cost, node.new_broken = price(cells[n], node.kind, node.limit, scratch)
            dearer, worse = dearer + node.new_cost - node.cost, worse + node.new_broken - node.broken
        change = dearer + penalty * worse
        accepted = change <= 0 or (change < 20 * heat and uniform(state.clock) < math.exp(-change / heat))
        for k in range(clock.touched):
            n = state.lists[0, k]
            node = nodes[n]
            if accepted:
                node.cost, node.broken = node.new_cost, node.new_broken
                if not node.strict:
                    note_floor(cells[n])
                elif node.kind == OPERATION:
                    for t in range(periods):
                        setups |= (cells[n, VALUE, t] > 0) != (cells[n, SAVED, t] > 0)
            else:
                for t in range(periods):
                    cells[n, VALUE, t] = cells[n, SAVED, t]
        if accepted:
            record[move, 1] += min(abs(change), 5 * heat) * (1.0 if setups else 0.1)
            totals[0], totals[1] = totals[0] + dearer, totals[1] + worse
            if totals[0] < totals[2] - 1e-9 and totals[1] < 1e-6 and clock.work > next_copy:
                totals[2], next_copy = totals[0], clock.work + best.size // 8
                for o in range(len(best)):
                    for t in range(periods):
                        best[o, t] = cells[first_op + o, VALUE, t]
