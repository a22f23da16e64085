"""The loop that tries moves at one temperature T. A move that costs d more is kept with the chance exp(-d / T).

d includes a penalty for each unit by which rules are violated, so the search can pass through infeasible plans.
"""

import math
from typing import NamedTuple

import numpy as np

from unbuild.solving.runtime.compiling import compiled, inlined

from .layout import NOISE, OPERATION, SAVED, TOUCHED, VALUE, State
from .lots import queue_for_repair, uniform
from .moves import MODE_BITS, SHARE, make_move
from .pricing import note_floor, price_node
from .repair import repair, share_time

# The entries of the totals.
COST, VIOLATION, BEST_COST = range(3)
# The columns of the record, which has a row for each move.
WORK, GAIN = range(2)

_FEASIBLE_WITHIN = 1e-9
"""The running total of the violations carries rounding error, so up to this it counts as 0."""

_LEAST_IMPROVEMENT = 1e-9
"""A plan must be cheaper than the best by more than this rounding error to replace it."""


class MetropolisParams(NamedTuple):
    """How the loop draws its moves, counts its work and judges what each move has gained."""

    moves_per_operation: int = 16
    """This many moves in a row go to one operation, which keeps its rows in the processor's cache."""
    work_per_move: int = 2
    """The work of any move. Each row that it touches adds 1, and each item that it queues for repair adds a half."""
    cells_copied_per_work: int = 8
    """When the best orders are saved, copying this many lots counts as one unit of work."""
    hopeless: int = 20
    """A move that is worse by more than this factor times the temperature is refused without drawing a number."""
    most_gain: int = 5
    """A move's gain counts as at most this factor times the temperature, lest one lucky move decide the menu."""
    gain_without_setups: float = 0.1
    """A change that leaves all setups as they are counts for this share only, since the setups are the hard part."""


METROPOLIS = MetropolisParams()


@compiled
def try_moves(
    state: State,
    ops: np.ndarray,
    menu: np.ndarray,
    work: int,
    temperature: float,
    penalty: float,
    totals: np.ndarray,
    best: np.ndarray,
    scratch: np.ndarray,
    record: np.ndarray,
) -> None:
    """Try moves from the `menu` on operations drawn from `ops`, until the given `work` is done.

    `totals` is kept up to date, and `record` gets each move's work and gain. The orders are copied to `best` when they
    are feasible and the cheapest yet.
    """
    counters = state.counters[0]
    n_items = 0  # the items are the nodes before the first operation
    while state.nodes[n_items].kind != OPERATION:
        n_items += 1
    work_at_the_end = counters.work + work
    work_at_next_copy = 0
    op = ops[0]
    next_item = 0  # the items before this one have been checked for violations

    while counters.work < work_at_the_end:
        move = menu[int(uniform(state.counters) * len(menu))]
        counters.move += 1
        counters.n_touched = counters.n_queued = counters.n_repaired = 0
        if counters.move % METROPOLIS.moves_per_operation == 0:
            op = ops[int(uniform(state.counters) * len(ops))]

        # Each item that violates a rule first gets one try at repair, in place of a move.
        while next_item < n_items and state.nodes[next_item].violation <= NOISE:
            next_item += 1
        if next_item < n_items:
            queue_for_repair(state, next_item)
            next_item += 1

        # The move's number serves as its mode, since only its low bits are ever tested.
        if counters.n_queued or make_move(state, op, kind=move >> MODE_BITS, mode=move):
            repair(state, move)
            if move & SHARE:
                share_time(state, op)
                repair(state, move)
        spent = METROPOLIS.work_per_move + counters.n_touched + counters.n_queued // 2
        counters.work += spent
        record[move, WORK] += spent

        more_cost, more_violation = _price_touched_nodes(state, scratch)
        change = more_cost + penalty * more_violation
        if not _is_accepted(state.counters, change, temperature):
            _undo_move(state)
            continue

        setups_changed = _keep_move(state)
        worth = 1.0 if setups_changed else METROPOLIS.gain_without_setups
        # A move that is kept counts as a gain by the size of its change, even if the cost rose.
        record[move, GAIN] += worth * min(abs(change), METROPOLIS.most_gain * temperature)
        totals[COST] += more_cost
        totals[VIOLATION] += more_violation

        is_best = totals[COST] < totals[BEST_COST] - _LEAST_IMPROVEMENT and totals[VIOLATION] < _FEASIBLE_WITHIN
        # Copying takes time too, so it waits until as much work has been done since the last copy.
        if is_best and counters.work > work_at_next_copy:
            totals[BEST_COST] = totals[COST]
            work_at_next_copy = counters.work + best.size // METROPOLIS.cells_copied_per_work
            for row in range(best.shape[0]):
                for t in range(best.shape[1]):
                    best[row, t] = state.cells[n_items + row, VALUE, t]


@inlined
def _is_accepted(counters: np.ndarray, change: float, temperature: float) -> bool:
    """Decide by Metropolis's rule whether to keep a move. One whose change is not a number is refused."""
    if not change < METROPOLIS.hopeless * temperature:
        return False
    return change <= 0 or uniform(counters) < math.exp(-change / temperature)


@inlined
def _price_touched_nodes(state: State, scratch: np.ndarray) -> tuple[float, float]:
    """Price the nodes that the move has changed, and return by how much the cost and the violation have risen."""
    more_cost = 0.0
    more_violation = 0.0
    for position in range(state.counters[0].n_touched):
        number = state.lists[TOUCHED, position]
        node = state.nodes[number]
        node.new_cost, node.new_violation = price_node(state, number, scratch)
        more_cost += node.new_cost - node.cost
        more_violation += node.new_violation - node.violation
    return more_cost, more_violation


@inlined
def _keep_move(state: State) -> bool:
    """Make the new prices of the changed nodes their present ones, and tell whether any setup has changed."""
    cells = state.cells
    setups_changed = False
    for position in range(state.counters[0].n_touched):
        number = state.lists[TOUCHED, position]
        node = state.nodes[number]
        node.cost = node.new_cost
        node.violation = node.new_violation
        if not node.never_short:
            note_floor(cells[number])
        elif node.kind == OPERATION:
            for t in range(cells.shape[2]):
                setups_changed |= (cells[number, VALUE, t] > 0) != (cells[number, SAVED, t] > 0)
    return setups_changed


@inlined
def _undo_move(state: State) -> None:
    """Give each node that the move has changed its saved VALUE again."""
    cells = state.cells
    for position in range(state.counters[0].n_touched):
        number = state.lists[TOUCHED, position]
        for t in range(cells.shape[2]):
            cells[number, VALUE, t] = cells[number, SAVED, t]
