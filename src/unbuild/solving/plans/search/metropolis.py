"""The loop that tries moves at one temperature T. One that costs d more is kept with the chance exp(-d / T).

d includes a penalty for each unit by which rules are broken, so the search can pass through plans that are not sound.
"""

import math

import numpy as np

from unbuild.solving.runtime.compiling import compiled, inlined

from . import tuning
from .lots import queue_for_repair, uniform
from .moves import MODE_BITS, SHARE, make_move
from .pricing import note_floor, price
from .repair import repair, share_time
from .state import NOISE, OPERATION, SAVED, TOUCHED, VALUE, State

COST, BROKEN, BEST_COST = range(3)  # of the totals
WORK, GAIN = range(2)  # of each move's record


@compiled
def try_moves(
    state: State,
    movable: np.ndarray,
    menu: np.ndarray,
    work: int,
    temperature: float,
    penalty: float,
    totals: np.ndarray,
    best: np.ndarray,
    scratch: np.ndarray,
    record: np.ndarray,
) -> None:
    """Until so much `work` is done. `best` gets the orders whenever they are sound and the cheapest yet."""
    counters, first_op = state.counters[0], 0
    while state.nodes[first_op].kind != OPERATION:
        first_op += 1
    until, next_copy, op = counters.work + work, 0, movable[0]
    short = 0
    while counters.work < until:
        move = menu[int(uniform(state.counters) * len(menu))]
        counters.move += 1
        counters.touched = counters.queued = counters.repaired = 0
        if counters.move % tuning.MOVES_PER_OPERATION == 0:
            op = movable[int(uniform(state.counters) * len(movable))]
        while short < first_op and state.nodes[short].broken <= NOISE:
            short += 1
        if short < first_op:  # each item that breaks a rule first gets one try at repair
            queue_for_repair(state, short)
            short += 1
        if counters.queued or make_move(state, op, move >> MODE_BITS, move):
            repair(state, move)
            if move & SHARE:
                share_time(state, op)
                repair(state, move)
        spent = tuning.WORK_OF_A_MOVE + counters.touched + counters.queued // 2
        counters.work += spent
        record[move, WORK] += spent
        dearer, more_broken = _price_touched(state, scratch)
        change = dearer + penalty * more_broken
        hopeless = not change < tuning.HOPELESS * temperature
        if hopeless or (change > 0 and uniform(state.counters) >= math.exp(-change / temperature)):
            _undo(state)
            continue
        worth = 1.0 if _keep(state) else tuning.GAIN_WITHOUT_SETUPS
        record[move, GAIN] += worth * min(abs(change), tuning.GAIN_CAP * temperature)
        totals[COST] += dearer
        totals[BROKEN] += more_broken
        # Copying takes time too, so it waits until as much work has been done since the last copy.
        if (
            totals[COST] < totals[BEST_COST] - 1e-9
            and totals[BROKEN] < tuning.SOUND_WITHIN
            and counters.work > next_copy
        ):
            totals[BEST_COST], next_copy = totals[COST], counters.work + best.size // tuning.CELLS_COPIED_PER_WORK
            for o in range(best.shape[0]):
                for t in range(best.shape[1]):
                    best[o, t] = state.cells[first_op + o, VALUE, t]


@inlined
def _price_touched(state: State, scratch: np.ndarray) -> tuple[float, float]:
    dearer = more_broken = 0.0
    for k in range(state.counters[0].touched):
        n = state.lists[TOUCHED, k]
        node = state.nodes[n]
        node.new_cost, node.new_broken = price(state.cells[n], node.kind, node.limit, scratch)
        dearer += node.new_cost - node.cost
        more_broken += node.new_broken - node.broken
    return dearer, more_broken


@inlined
def _keep(state: State) -> bool:
    """Returns whether any setup changed."""
    cells, setups_changed = state.cells, False
    for k in range(state.counters[0].touched):
        n = state.lists[TOUCHED, k]
        node = state.nodes[n]
        node.cost, node.broken = node.new_cost, node.new_broken
        if not node.strict:
            note_floor(cells[n])
        elif node.kind == OPERATION:
            for t in range(cells.shape[2]):
                setups_changed |= (cells[n, VALUE, t] > 0) != (cells[n, SAVED, t] > 0)
    return setups_changed


@inlined
def _undo(state: State) -> None:
    cells = state.cells
    for k in range(state.counters[0].touched):
        n = state.lists[TOUCHED, k]
        for t in range(cells.shape[2]):
            cells[n, VALUE, t] = cells[n, SAVED, t]
