"""Repair: the changes to other lots that follow a move, and keep the plan in balance.

An item whose stock fell gets more from a source (*pull*), or gives less to its uses (*put off*). One whose stock rose
gets less from its sources (*trim*), or gives more to its uses (*push*). The move's mode says which of these are tried.
Each of them changes further items, which are queued in turn. What is not repaired is priced as a purchase, a lost sale
or a violated rule.

An item's *sources* are the operations that give it, and its *uses* are those that take it. An operation that the move
has raised or lowered on purpose is *locked*, so that repair does not simply change it back. See `layout` for the rows.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.runtime.compiling import inner

from .layout import (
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
from .lots import NO_PERIOD, advance, lock_of, lot_after, lot_before, spare, transfer, uniform
from .moves import PULL_INPUTS, PULL_PARTS, PUSH, PUT_OFF, SPILL, TRIM

_NO_LINK = -1


class RepairParams(NamedTuple):
    """How far repair goes, and how it chooses among the lots that it could change."""

    most_items: int = 400
    """At most this many items are repaired in one move. A longer chain is hardly ever accepted."""
    pull_first_chance: float = 0.7
    """The chance of trying a source before putting off any build, when an input of a build is lacking."""
    new_lot_chance: float = 0.1
    """The chance of covering a shortfall by a new lot, though an earlier one could grow."""
    sources_tried: int = 4
    """This many of an item's sources, from a random one on, are compared before one is pulled."""
    sources_trimmed: int = 3
    """This many of an item's sources, from a random one on, are trimmed."""
    idle_penalty: float = 0.1
    """A source's random score, from 0 to 1, falls by this for each period since its last lot."""
    most_idle_periods: int = 6
    """At most this many periods since a source's last lot count against it."""
    lowered_penalty: int = 2
    """The score of a source that was just lowered falls by this, which puts it below any other."""
    rivals_tried: int = 16
    """This many operations on a resource are looked at, in search of one that runs in the period."""
    nearly_full: float = 0.2
    """A resource counts as having been full if what was free is less than this share of what is free now."""


REPAIR = RepairParams()


@inner
def repair(state: State, mode: int) -> None:
    """Work through the queue of items whose stock has changed."""
    counters = state.counters[0]
    while counters.n_repaired < min(counters.n_queued, REPAIR.most_items):
        item = state.lists[QUEUE, counters.n_repaired]
        counters.n_repaired += 1

        # These are read first, because the repairs may queue the item again.
        node = state.nodes[item]
        start = node.changed_start
        end = node.changed_end
        rose = node.rose
        fell = node.fell
        node.is_queued = False

        if fell:
            _cover_shortfalls(state, item, start, end, mode)
        if fell and node.is_build_input:
            _cover_for_builds(state, item, start, end)
        spills = node.eager and mode & SPILL != 0
        if rose and (spills or mode & PUSH):
            _push(state, item, start, end, spills)
        if rose and mode & TRIM:
            n_sources = node.sources_end - node.sources_start
            first = int(uniform(state.counters) * n_sources)
            for step in range(min(n_sources, REPAIR.sources_trimmed)):
                op = state.links[node.sources_start + (first + step) % n_sources].node
                if lock_of(state, op) != RAISED:
                    _trim(state, op, start - state.nodes[op].lead, end)


@inner
def _cover_shortfalls(state: State, item: int, start: int, end: int, mode: int) -> None:
    """Cover each new shortfall of an item, first by putting off its uses and then by pulling from a source."""
    cells = state.cells
    node = state.nodes[item]
    has_uses = node.uses_end > node.uses_start
    has_sources = node.sources_end > node.sources_start

    pull_bit = PULL_INPUTS if has_uses else PULL_PARTS
    pulls = has_sources and (node.never_short or mode & pull_bit != 0)
    # Whatever the mode, uses are put off if they live on the item's surplus, or if there is no other way.
    always_puts_off = node.eager if has_sources else node.never_short
    puts_off = has_uses and (always_puts_off or mode & PUT_OFF != 0)
    if not (puts_off or pulls):
        return

    source = _NO_LINK
    for t in range(start, end):
        lack = cells[item, FLOOR, t] - cells[item, VALUE, t]  # beyond what the item lacked before the move
        if puts_off and lack > NOISE:
            _put_off_uses(state, item, t, lack, ignores_locks=not has_sources)
            lack = cells[item, FLOOR, t] - cells[item, VALUE, t]
        if pulls and lack > NOISE:
            if source == _NO_LINK:
                source = _choose_source(state, item, t)
            _pull(state, source, t, lack)


@inner
def _cover_for_builds(state: State, item: int, start: int, end: int) -> None:
    """Make sure that what builds take of an item is there, in up to three attempts for each period.

    The first attempt may pull from a source. The second puts off the item's uses, except for those that were just
    raised, and the third puts off those too.
    """
    cells = state.cells
    node = state.nodes[item]
    has_sources = node.sources_end > node.sources_start
    for t in range(start, end):
        for attempt in range(3):
            lack = cells[item, BOTTOM, t] - cells[item, VALUE, t]
            if lack <= NOISE:
                break
            if attempt > 0:
                _put_off_uses(state, item, t, lack, ignores_locks=attempt > 1)
            elif has_sources and uniform(state.counters) < REPAIR.pull_first_chance:
                _pull(state, _choose_source(state, item, t), t, lack)


@inner
def _choose_source(state: State, item: int, t: int) -> int:
    """Draw a link to a source of the item, favouring one that ran shortly before t and was not just lowered."""
    node = state.nodes[item]
    n_sources = node.sources_end - node.sources_start
    first = int(uniform(state.counters) * n_sources)
    best_link = _NO_LINK
    best_score = -np.inf
    for step in range(min(n_sources, REPAIR.sources_tried)):
        link = node.sources_start + (first + step) % n_sources
        op = state.links[link].node
        last_lot = lot_before(state.cells, op, t - state.nodes[op].lead)
        idle_periods = REPAIR.most_idle_periods
        if last_lot >= 0:
            idle_periods = min(t - last_lot, idle_periods)
        score = uniform(state.counters) - REPAIR.idle_penalty * idle_periods
        if lock_of(state, op) >= LOWERED:
            score -= REPAIR.lowered_penalty
        if score > best_score:
            best_link = link
            best_score = score
    return best_link


@inner
def _pull(state: State, link: int, t: int, lack: float) -> None:
    """Cover a shortfall in period t by topping up one source: in its last lot before then, or in a new one."""
    cells = state.cells
    op = state.links[link].node
    node = state.nodes[op]
    units = np.ceil(lack / state.links[link].amount - NOISE)
    latest = t - node.lead
    if lock_of(state, op) == STARVED:  # it was just lowered for want of an input, so it is not raised again
        latest = NO_PERIOD

    period = lot_before(cells, op, latest)
    fits = period >= 0 and cells[op, VALUE, period] + units <= cells[op, CEILING, period]
    if not fits or (period < latest and uniform(state.counters) < REPAIR.new_lot_chance):
        # Take the latest period that has room.
        period = latest
        while period > 0 and cells[op, VALUE, period] + units > cells[op, CEILING, period]:
            period -= 1
    if period >= 0:
        below_least_lot = node.limit - cells[op, VALUE, period]
        advance(state, op, period, max(units, below_least_lot))
        node.lock = RAISED


@inner
def _put_off_uses(state: State, item: int, t: int, lack: float, ignores_locks: bool) -> None:
    """Cover a shortfall in period t by moving units of the lots that take the item until then to their next lots."""
    cells = state.cells
    node = state.nodes[item]
    n_uses = node.uses_end - node.uses_start
    first = 0
    new_lock = LOWERED
    if node.is_build_input:
        first = int(uniform(state.counters) * n_uses)
        new_lock = STARVED

    for step in range(n_uses):
        use = state.links[node.uses_start + (first + step) % n_uses]
        op = use.node
        quantity = use.amount
        if not ignores_locks and lock_of(state, op) == RAISED:
            continue
        period = lot_before(cells, op, t)
        following = lot_after(cells, op, t)
        while lack > NOISE and period >= 0:
            lot = cells[op, VALUE, period]
            units = np.ceil(lack / quantity - NOISE)
            if lot - units < state.nodes[op].limit:  # less than a least lot would be left
                units = lot
            transfer(state, op, period, following, units)
            state.nodes[op].lock = new_lock
            lack = lack - units * quantity
            period = lot_before(cells, op, period - 1)


@inner
def _trim(state: State, op: int, start: int, end: int) -> None:
    """Lower each lot that covers these periods by what it gives too early, and move that to the next lot."""
    cells = state.cells
    never = cells.shape[2]
    t = lot_before(cells, op, start)
    if t < 0:
        t = lot_after(cells, op, max(start, -1))
    while t < min(end, never):
        following = lot_after(cells, op, t)
        lot = cells[op, VALUE, t]
        units = 0.0
        if not cells[op, EAGER, t]:
            units = spare(state, op, t, following)
        if units < lot:  # what stays must be a least lot
            units = min(units, lot - state.nodes[op].limit)
        if units > 0:
            transfer(state, op, t, following, units)
            end = max(end, following + 1)  # the next lot has grown, so it is trimmed too
        t = following


@inner
def _push(state: State, item: int, start: int, end: int, spills: bool) -> None:
    """Let the lots that take an item in these periods grow, at the expense of their next lots.

    They take what this move has added to the item's stock. If it `spills`, eager lots take all that it can spare.
    """
    cells = state.cells
    never = cells.shape[2]
    kept_row = FLOOR if spills else SAVED  # the row below which the item's VALUE is not taken
    for use in range(state.nodes[item].uses_start, state.nodes[item].uses_end):
        op = state.links[use].node
        quantity = state.links[use].amount
        if lock_of(state, op) >= LOWERED:
            continue
        t = lot_after(cells, op, start - 1)
        while t < min(end, never):
            following = lot_after(cells, op, t)
            units = cells[op, CEILING, t] - cells[op, VALUE, t]
            for later in range(t, following):
                units = min(units, (cells[item, VALUE, later] - cells[item, kept_row, later]) / quantity)
            if following < never:
                units = min(units, cells[op, VALUE, following])
            if units + NOISE >= 1 and (cells[op, EAGER, t] or not spills):
                transfer(state, op, following, t, np.floor(units + NOISE))
                state.nodes[op].lock = RAISED
            t = lot_after(cells, op, t)


@inner
def share_time(state: State, moved_op: int) -> None:
    """Where the move overloads a resource, let another lot there give way. Where it frees a full one, let one grow."""
    cells = state.cells
    for position in range(state.counters[0].n_touched):
        resource = state.lists[TOUCHED, position]
        if state.nodes[resource].kind != RESOURCE:
            continue
        for t in range(cells.shape[2]):
            capacity = cells[resource, AVAILABLE, t] + cells[resource, OVERTIME, t]
            # These are negative where time is free.
            overload = cells[resource, VALUE, t] - capacity
            overload_before = cells[resource, SAVED, t] - capacity
            is_overloaded = overload > NOISE and overload > overload_before
            is_freed = overload < min(overload_before, 0) and overload_before > REPAIR.nearly_full * overload
            if is_overloaded or is_freed:
                _resize_another_lot(state, resource, t, overload, moved_op)


@inner
def _resize_another_lot(state: State, resource: int, t: int, overload: float, moved_op: int) -> None:
    """Let one other lot on a resource in period t give up the overload, or take up the time that is free.

    The units go to or come from its previous lot, its next lot or nowhere, each with the same chance.
    """
    cells = state.cells
    node = state.nodes[resource]
    never = cells.shape[2]
    n_routes = node.routes_end - node.routes_start
    first = int(uniform(state.counters) * n_routes)
    for step in range(min(n_routes, REPAIR.rivals_tried)):
        route = state.links[node.routes_start + (first + step) % n_routes]
        op = route.node
        if op == moved_op or route.amount <= 0 or cells[op, VALUE, t] == 0:
            continue

        other_period = never
        choice = int(3 * uniform(state.counters))
        if choice == 0 and lot_before(cells, op, t - 1) >= 0:
            other_period = lot_before(cells, op, t - 1)
        elif choice == 1:
            other_period = lot_after(cells, op, t)
        if overload > 0:
            source = t
            target = other_period
        else:
            source = other_period
            target = t

        units = abs(np.ceil(overload / route.amount))
        if source < never:
            units = min(units, cells[op, VALUE, source])
        if units > 0:
            transfer(state, op, source, target, units)
            state.nodes[op].lock = RAISED if target < source else LOWERED
        return
