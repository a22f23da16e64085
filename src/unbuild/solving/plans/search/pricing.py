"""What a node costs as it stands, and by how many units it violates its rules.

The search decides only the lots. What an item buys, loses, delays and scraps follows from its VALUE, in one pass
forwards over the periods and one backwards. Here `rows` are the cells of one node, by row and period.

Most of the search's time is spent here. The conditional expressions in the simple loops let the compiler work on
several periods at once.
"""

import math

import numpy as np

from unbuild.solving.runtime.compiling import compiled, inlined, inner

from .layout import (
    AVAILABLE,
    BACKLOG_COST,
    BOUGHT_IN,
    CEILING,
    DEMAND,
    DISPOSAL_COST,
    FLEXIBLE,
    FLOOR,
    HELD,
    HOLDING_COST,
    LOSABLE,
    NOISE,
    OPERATION,
    OVERTIME,
    OVERTIME_COST,
    PRICE,
    PRICE_STEP,
    RESOURCE,
    SETUP_COST,
    SHORTAGE_COST,
    TRADED,
    TRADED_LATER,
    UNIT_COST,
    VALUE,
    WASTE_COST,
    WASTE_STEP,
    State,
)

# The rows of the scratch array, in which an item is worked out by period.
STOCK = 0
BOUGHT = 1
LOST = 2
WAITING = 3
OVERFLOW = 4  # scrapped for want of room
SCRATCH_ROWS = 5
# A traded item uses two of those rows for other things.
LOWEST = BOUGHT  # the lowest VALUE so far, or 0
NEVER_USED = LOST  # the part of the stock that is never used


@compiled
def price_all(state: State, scratch: np.ndarray) -> tuple[float, float]:
    """Price every node anew, and return the total cost and the total violation."""
    cost = 0.0
    violation = 0.0
    for number in range(len(state.nodes)):
        node = state.nodes[number]
        node.cost, node.violation = price_node(state, number, scratch)
        cost += node.cost
        violation += node.violation
        if not node.never_short:
            note_floor(state.cells[number])
    return cost, violation


@compiled
def complete_items(state: State, scratches: np.ndarray) -> None:
    """Write the purchases, lost demand and backlog that each item's price rests on into a scratch array of its own."""
    for item in range(len(scratches)):
        notes_purchases = item >= 0  # always; for a literal True, Numba would compile a second version
        _price_flexible_item(state.cells[item], state.nodes[item].limit, scratches[item], notes_purchases)


@inner
def note_floor(rows: np.ndarray) -> None:
    """Note how far below zero an item already goes. A move needs repair only where it takes the item further."""
    floor = 0.0
    for t in range(rows.shape[1]):
        floor = min(floor, rows[VALUE, t])
        rows[FLOOR, t] = floor


@inner
def price_node(state: State, number: int, scratch: np.ndarray) -> tuple[float, float]:
    """Return the cost of one node, and the units by which it violates its rules.

    An item is priced in the quickest way that fits its present VALUE, so its kind may change below.
    """
    rows = state.cells[number]
    node = state.nodes[number]
    kind = node.kind
    limit = node.limit
    if kind == TRADED_LATER:
        t = 0
        while rows[PRICE, t] == np.inf and rows[VALUE, t] >= -NOISE:
            t += 1
        is_short_before_it_is_sold = rows[PRICE, t] == np.inf
        kind = FLEXIBLE if is_short_before_it_is_sold else TRADED

    if kind == TRADED:
        cost = _price_traded_item(rows, scratch)
        most_kept = 0.0
        if limit < np.inf:
            for t in range(rows.shape[1]):
                most_kept = max(most_kept, scratch[STOCK, t] - scratch[NEVER_USED, t])
        if most_kept <= limit:
            return cost, 0.0
        kind = FLEXIBLE

    if kind == FLEXIBLE:
        notes_purchases = kind < 0  # never; for a literal False, Numba would compile a second version
        cost, violation = _price_flexible_item(rows, limit, scratch, notes_purchases)
        if node.use_limit:
            violation += _replaced_but_unserved(state.cells[node.use_limit], scratch)
        return cost, violation
    if kind == HELD:
        return _price_held_item(rows)
    if kind == OPERATION:
        return _price_operation(rows, limit)
    if kind == RESOURCE:
        return _price_resource(rows)
    return 0.0, 0.0


@inlined
def _price_operation(rows: np.ndarray, least_lot: float) -> tuple[float, float]:
    """Return the cost of an operation's lots, and the units by which they are too large or too small."""
    cost = 0.0
    violation = 0.0
    for t in range(rows.shape[1]):
        lot = rows[VALUE, t]
        cost += rows[UNIT_COST, t] * lot + (rows[SETUP_COST, t] if lot > 0 else 0.0)
        violation += lot - rows[CEILING, t] if lot > rows[CEILING, t] else 0.0
        violation += least_lot - lot if (lot > 0) & (lot < least_lot) else 0.0
    return cost, violation


@inlined
def _price_resource(rows: np.ndarray) -> tuple[float, float]:
    """Return the cost of a resource's overtime, and its load beyond all overtime."""
    cost = 0.0
    violation = 0.0
    for t in range(rows.shape[1]):
        overtime = rows[VALUE, t] - rows[AVAILABLE, t]
        cost += overtime * rows[OVERTIME_COST, t] if overtime > 0 else 0.0
        is_overloaded = overtime > rows[OVERTIME, t] + NOISE
        violation += overtime - rows[OVERTIME, t] if is_overloaded else 0.0
    return cost, violation


@inlined
def _price_held_item(rows: np.ndarray) -> tuple[float, float]:
    """Return the holding cost of an item that can only be held, and the units by which it is short in all periods."""
    cost = 0.0
    violation = 0.0
    for t in range(rows.shape[1]):
        cost += rows[HOLDING_COST, t] * rows[VALUE, t]
        violation -= rows[VALUE, t] if rows[VALUE, t] < -NOISE else 0.0
    return cost, violation


@inner
def _price_traded_item(rows: np.ndarray, scratch: np.ndarray) -> float:
    """Return the cost of an item that can be held, bought and disposed of. This needs only loops without branches.

    The units bought up to a period are the deepest that VALUE has gone below 0 by then. The units in stock that are
    never used are the least stock still to come. A VALUE of -2, 3, 1 thus buys 2 at once and has a stock of 0, 5, 3,
    of which 0, 3, 3 are never used.

    Both counts are cumulative. So they are multiplied by the steps of their prices, which add up to the price of the
    period in which a unit is first counted.
    """
    n_periods = rows.shape[1]
    lowest = 0.0
    for t in range(n_periods):
        lowest = min(lowest, rows[VALUE, t])
        scratch[LOWEST, t] = lowest

    cost = 0.0
    for t in range(n_periods):
        bought_so_far = np.ceil(-scratch[LOWEST, t] - NOISE)
        cost += bought_so_far * rows[PRICE_STEP, t]
        scratch[STOCK, t] = rows[VALUE, t] + bought_so_far

    never_used = np.inf
    for steps_back in range(n_periods):
        period = np.uint64(n_periods - 1 - steps_back)  # unsigned, which spares the test for a negative index
        never_used = min(never_used, scratch[STOCK, period])
        scratch[NEVER_USED, period] = never_used

    for t in range(n_periods):
        cost += rows[HOLDING_COST, t] * scratch[STOCK, t] + rows[WASTE_STEP, t] * scratch[NEVER_USED, t]
    return cost


@inner
def _price_flexible_item(
    rows: np.ndarray, room: float, scratch: np.ndarray, notes_purchases: bool
) -> tuple[float, float]:
    """Return the cost and the violation of any item, by covering each shortfall as late as possible.

    A shortfall is covered by letting demand wait, by losing demand and by buying, in that order and as far as each
    pays. Stock for which there is no room is scrapped.
    """
    cost = 0.0
    violation = 0.0
    waiting = 0.0
    adjustment = 0.0  # to VALUE: all bought and lost so far, less all scrapped for want of room
    for t in range(rows.shape[1]):
        stock = rows[VALUE, t] + adjustment
        waited = waiting
        waiting = 0.0
        scratch[LOST, t] = scratch[WAITING, t] = scratch[OVERFLOW, t] = 0.0

        if stock < -NOISE:
            lack = -stock
            price = rows[PRICE, t]
            demand = rows[DEMAND, t]
            if rows[BACKLOG_COST, t] < np.inf and t < rows.shape[1] - 1:
                lasting = _lasting_lack(rows, t, adjustment)
                waiting = min(max(lack - lasting, 0.0), waited + demand)

            lost = 0.0
            if rows[SHORTAGE_COST, t] < price:
                lost = min(lack - waiting, demand, waited + demand - waiting)
                cost += lost * rows[SHORTAGE_COST, t]
            if waiting == waited == 0:
                lost_earlier, cost_of_losing = _lose_earlier_demand(rows, scratch, t, lack - lost, price)
                cost += cost_of_losing
                adjustment += lost_earlier
                stock += lost_earlier
                lack -= lost_earlier

            bought = 0.0
            rest = lack - waiting - lost
            if rest > NOISE and price < np.inf:
                bought = float(math.ceil(rest - NOISE))
                cost += bought * price
            elif rest > NOISE:
                bought = rest  # as if it could be, so that the shortfall is counted once and not in every period
                violation += rest

            if waiting > 0:
                waiting = max(lack - lost - bought, 0.0)
                cost += waiting * rows[BACKLOG_COST, t]
            adjustment += lost + bought
            stock += lost + bought + waiting
            scratch[LOST, t] = lost
            scratch[WAITING, t] = waiting
            if notes_purchases:
                scratch[BOUGHT, int(rows[BOUGHT_IN, t])] += bought

        elif stock > room + NOISE:
            can_scrap = rows[DISPOSAL_COST, t] < np.inf
            cost += (stock - room) * rows[DISPOSAL_COST, t] if can_scrap else 0.0
            violation += 0.0 if can_scrap else stock - room
            scratch[OVERFLOW, t] = stock - room if can_scrap else 0.0
            adjustment -= stock - room
            stock = room

        scratch[STOCK, t] = stock
    return _add_cost_of_stock(rows, scratch, cost), violation


@inlined
def _replaced_but_unserved(limit_rows: np.ndarray, scratch: np.ndarray) -> float:
    """Return the units of demand that substitutes are said to serve, though the item's pricing leaves them unserved."""
    units = 0.0
    waited = 0.0
    for t in range(limit_rows.shape[1]):
        unserved = scratch[LOST, t] + scratch[WAITING, t] - waited
        excess = min(unserved, limit_rows[VALUE, t] + unserved - limit_rows[AVAILABLE, t])
        units += excess if excess > NOISE else 0.0
        waited = scratch[WAITING, t]
    return units


@inlined
def _lasting_lack(rows: np.ndarray, t: int, adjustment: float) -> float:
    """Return the lack that remains even if demand waits from period t until buying or losing it is as cheap."""
    n_periods = rows.shape[1]
    other_remedy = min(rows[PRICE, t], rows[SHORTAGE_COST, t])
    longest_wait = min(other_remedy / (rows[BACKLOG_COST, t] + 1e-12), n_periods - 1.0 - t)
    lasting = 0.0
    for later in range(t + int(longest_wait), n_periods):
        lasting = max(lasting, -rows[VALUE, later] - adjustment)
    return lasting


@inlined
def _lose_earlier_demand(
    rows: np.ndarray, scratch: np.ndarray, t: int, lack: float, price: float
) -> tuple[float, float]:
    """Keep units for what an operation takes in period t, by losing earlier demand while that is cheaper than buying.

    Returns how many units that keeps, and what it costs.
    """
    units = 0.0
    cost = 0.0
    earlier = t - 1
    while (
        earlier >= 0
        and units < lack - NOISE
        and rows[SHORTAGE_COST, earlier] < price
        and scratch[WAITING, earlier] == 0
    ):
        more = min(lack - units, rows[LOSABLE, earlier] - scratch[LOST, earlier])
        if more > 0:
            scratch[LOST, earlier] += more
            units += more
            cost += more * rows[SHORTAGE_COST, earlier]
            for held_in in range(earlier, t):
                scratch[STOCK, held_in] += more
        earlier -= 1
    return units, cost


@inlined
def _add_cost_of_stock(rows: np.ndarray, scratch: np.ndarray, cost: float) -> float:
    """Add the cost of a flexible item's stock to `cost`. What is used later is held, and the rest is waste."""
    last = rows.shape[1] - 1
    never_used = scratch[STOCK, last]
    later_waste_cost = 0.0
    for t in range(last, -1, -1):
        never_used = min(never_used, scratch[STOCK, t])
        held = scratch[STOCK, t] - never_used
        cost += rows[HOLDING_COST, t] * held + (rows[WASTE_COST, t] - later_waste_cost) * never_used
        never_used += scratch[OVERFLOW, t]  # what overflows need not have been kept
        later_waste_cost = rows[WASTE_COST, t]
    return cost
