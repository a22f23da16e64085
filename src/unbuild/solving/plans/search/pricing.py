"""What a node costs as it stands, and by how much it breaks a rule.

The search decides only the lots. What an item buys, loses, delays and scraps follows from its VALUE, in two passes.
"""

import math

import numpy as np

from unbuild.solving.runtime.compiling import compiled, inlined, inner

from .state import (
    AVAILABLE,
    BOUGHT_IN,
    CEILING,
    DEMAND,
    FLEXIBLE,
    FLOOR,
    HELD,
    HOLDING,
    LOSABLE,
    LOSS,
    NOISE,
    OPERATION,
    OVERTIME,
    OVERTIME_COST,
    PRICE,
    PRICE_STEP,
    RESOURCE,
    SCRAP,
    SETUP,
    TRADED,
    TRADED_LATER,
    UNIT_COST,
    VALUE,
    WAIT,
    WASTE,
    WASTE_STEP,
    WEIGHT,
    State,
)

SCRATCH_ROWS = 5
STOCK, BOUGHT, LOST, WAITING, OVERFLOW = range(SCRATCH_ROWS)
UNUSED = LOST  # for a traded item, which loses nothing


@inlined
def _lose_earlier(row: np.ndarray, out: np.ndarray, t: int, lack: float, price: float) -> tuple[float, float]:
    """Keeps units for what an operation takes in t, by losing demand before. Returns how many, and at what cost."""
    units = cost = 0.0
    u = t - 1
    while u >= 0 and units < lack - NOISE and row[LOSS, u] < price and out[WAITING, u] == 0:
        more = min(lack - units, row[LOSABLE, u] - out[LOST, u])
        if more > 0:
            out[LOST, u] += more
            units, cost = units + more, cost + more * row[LOSS, u]
            for held in range(u, t):
                out[STOCK, held] += more
        u -= 1
    return units, cost


@inner
def _flexible_item(row: np.ndarray, room: float, out: np.ndarray, record: bool) -> tuple[float, float]:
    """Forwards, cover each shortfall as late as possible. Backwards, keep only what is used later."""
    periods = row.shape[1]
    cost = broken = waiting = 0.0
    extra = 0.0  # all bought and lost so far, less all scrapped for want of room
    for t in range(periods):
        level, waited, waiting = row[VALUE, t] + extra, waiting, 0.0
        out[LOST, t] = out[WAITING, t] = out[OVERFLOW, t] = 0.0
        if level < -NOISE:
            lack, price, demand = -level, row[PRICE, t], row[DEMAND, t]
            if row[WAIT, t] < np.inf and t < periods - 1:
                # Demand waits if a lasting surplus comes before waiting costs as much as the other remedies.
                patience = min(min(price, row[LOSS, t]) / (row[WAIT, t] + 1e-12), periods - 1.0 - t)
                lasting = 0.0
                for u in range(t + int(patience), periods):
                    lasting = max(lasting, -row[VALUE, u] - extra)
                waiting = min(max(lack - lasting, 0.0), waited + demand)
            lost = bought = 0.0
            if row[LOSS, t] < price:
                lost = min(lack - waiting, demand, waited + demand - waiting)
                cost += lost * row[LOSS, t]
            if waiting == waited == 0:
                earlier, paid = _lose_earlier(row, out, t, lack - lost, price)
                cost, extra, level, lack = cost + paid, extra + earlier, level + earlier, lack - earlier
            rest = lack - waiting - lost
            if rest > NOISE and price < np.inf:
                bought = float(math.ceil(rest - NOISE))
                cost += bought * price
            elif rest > NOISE:
                bought = rest  # as if it could be, so that the shortfall is counted once and not in every period
                broken += rest
            if waiting > 0:
                waiting = max(lack - lost - bought, 0.0)
                cost += waiting * row[WAIT, t]
            extra += lost + bought
            level += lost + bought + waiting
            out[LOST, t], out[WAITING, t] = lost, waiting
            if record:
                out[BOUGHT, int(row[BOUGHT_IN, t])] += bought
        elif level > room + NOISE:
            cost += (level - room) * row[SCRAP, t] if row[SCRAP, t] < np.inf else 0.0
            broken += 0.0 if row[SCRAP, t] < np.inf else level - room
            out[OVERFLOW, t] = level - room if row[SCRAP, t] < np.inf else 0.0
            extra, level = extra - (level - room), room
        out[STOCK, t] = level
    unused, waste = out[STOCK, periods - 1], 0.0
    for t in range(periods - 1, -1, -1):
        unused = min(unused, out[STOCK, t])
        cost += row[HOLDING, t] * (out[STOCK, t] - unused) + (row[WASTE, t] - waste) * unused
        unused, waste = unused + out[OVERFLOW, t], row[WASTE, t]  # what overflows need not have been kept
    return cost, broken


@inner
def _traded_item(row: np.ndarray, out: np.ndarray) -> float:
    """The same for an item that can only be bought and disposed of, in loops without branches.

    All bought so far is the deepest that VALUE has gone below 0. All never used is the least stock still to come.
    """
    periods = row.shape[1]
    cost = floor = 0.0
    for t in range(periods):
        floor = out[BOUGHT, t] = min(floor, row[VALUE, t])
    for t in range(periods):
        bought = np.ceil(-out[BOUGHT, t] - NOISE)
        cost += bought * row[PRICE_STEP, t]
        out[STOCK, t] = row[VALUE, t] + bought
    unused = np.inf
    for back in range(periods):
        u = np.uint64(periods - 1 - back)  # unsigned, which spares the test for a negative index
        unused = out[UNUSED, u] = min(unused, out[STOCK, u])
    for t in range(periods):
        cost += row[HOLDING, t] * out[STOCK, t] + row[WASTE_STEP, t] * out[UNUSED, t]
    return cost


@inner
def price(row: np.ndarray, kind: int, limit: float, scratch: np.ndarray) -> tuple[float, float]:
    """The cost of one node, and the units by which it breaks its rules."""
    cost = broken = 0.0
    if kind == TRADED_LATER:
        t = 0
        while row[PRICE, t] == np.inf and row[VALUE, t] >= -NOISE:
            t += 1
        kind = FLEXIBLE if row[PRICE, t] == np.inf else TRADED
    if kind == TRADED:
        cost, most_kept = _traded_item(row, scratch), 0.0
        for t in range(row.shape[1] if limit < np.inf else 0):
            most_kept = max(most_kept, scratch[STOCK, t] - scratch[UNUSED, t])
        if most_kept <= limit:
            return cost, 0.0
        kind = FLEXIBLE
    if kind == FLEXIBLE:
        record = kind < 0  # never; for a literal False, Numba would compile a second version
        return _flexible_item(row, limit, scratch, record)
    if kind == HELD:
        for t in range(row.shape[1]):
            cost += row[HOLDING, t] * row[VALUE, t]
            broken -= row[VALUE, t] if row[VALUE, t] < -NOISE else 0.0
    elif kind == OPERATION:
        for t in range(row.shape[1]):
            lot = row[VALUE, t]
            cost += row[UNIT_COST, t] * lot + (row[SETUP, t] if lot > 0 else 0.0)
            broken += lot - row[CEILING, t] if lot > row[CEILING, t] else 0.0
            broken += limit - lot if (lot > 0) & (lot < limit) else 0.0
    elif kind == RESOURCE:
        for t in range(row.shape[1]):
            over = row[VALUE, t] - row[AVAILABLE, t]
            cost += over * row[OVERTIME_COST, t] if over > 0 else 0.0
            broken += (over - row[OVERTIME, t]) * row[WEIGHT, t] if over > row[OVERTIME, t] + NOISE else 0.0
    return cost, broken


@inner
def note_floor(row: np.ndarray) -> None:
    """How far below zero an item already goes. A move needs mending only where it takes the item further."""
    floor = 0.0
    for t in range(row.shape[1]):
        floor = row[FLOOR, t] = min(floor, row[VALUE, t])


@compiled
def price_all(state: State, scratch: np.ndarray) -> tuple[float, float]:
    cost = broken = 0.0
    for n in range(len(state.nodes)):
        node = state.nodes[n]
        node.cost, node.broken = price(state.cells[n], node.kind, node.limit, scratch)
        cost, broken = cost + node.cost, broken + node.broken
        if not node.strict:
            note_floor(state.cells[n])
    return cost, broken


@compiled
def remedies(state: State, out: np.ndarray) -> None:
    """Writes down, for each item, the purchases, lost demand and backlog that its price rests on."""
    for n in range(len(out)):
        _flexible_item(state.cells[n], state.nodes[n].limit, out[n], n >= 0)  # always; see `price`
