"""What a node costs as it stands, and by how much it breaks a rule."""

import math

import numpy as np

from unbuild.solving.runtime.compiling import compiled, inner

from .state import (
    AVAILABLE,
    CEILING,
    DEMAND,
    EACH,
    FIRM,
    FLEXIBLE,
    FLOOR,
    HOLDING,
    LOSS,
    NOISE,
    OFFER,
    OPERATION,
    OVERTIME,
    PRICE,
    PRICE_STEP,
    RESOURCE,
    SCRAP,
    SETUP,
    TRADED,
    VALUE,
    WAIT,
    WASTE,
    WASTE_STEP,
    State,
)

STOCK, BOUGHT, LOST, WAITING = range(4)  # rows of the scratch space


@inner
def _flexible_item(row: np.ndarray, room: float, out: np.ndarray, record: bool) -> tuple[float, float]:
    """Forwards, cover each shortfall as late as possible. Backwards, keep only what is used later."""
    periods = row.shape[1]
    cost = broken = extra = waiting = 0.0
    for t in range(periods):
        level, waited, waiting = row[VALUE, t] + extra, waiting, 0.0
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
            if lack - waiting - lost > NOISE:
                bought = math.ceil(lack - waiting - lost - NOISE) if price < np.inf else lack - waiting - lost
                cost += bought * price if price < np.inf else 0.0
                broken += 0.0 if price < np.inf else bought
            if waiting > 0:
                waiting = max(lack - lost - bought, 0.0)
                cost += waiting * row[WAIT, t]
            extra += lost + bought
            level += lost + bought + waiting
            if record:
                out[BOUGHT, int(row[OFFER, t])] += bought
                out[LOST, t], out[WAITING, t] = lost, waiting
        elif level > room + NOISE:
            cost += (level - room) * row[SCRAP, t] if row[SCRAP, t] < np.inf else 0.0
            broken += 0.0 if row[SCRAP, t] < np.inf else level - room
            extra, level = extra - (level - room), room
        out[STOCK, t] = level
    unused, waste = out[STOCK, periods - 1], 0.0
    for t in range(periods - 1, -1, -1):
        unused = min(unused, out[STOCK, t])
        cost += row[HOLDING, t] * (out[STOCK, t] - unused) + (row[WASTE, t] - waste) * unused
        waste = row[WASTE, t]
    return cost, broken


@inner
def _traded_item(row: np.ndarray, out: np.ndarray) -> float:
    """The same for an item that can only be bought and disposed of, in loops without branches."""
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
        unused = out[LOST, u] = min(unused, out[STOCK, u])
    for t in range(periods):
        cost += row[HOLDING, t] * out[STOCK, t] + row[WASTE_STEP, t] * out[LOST, t]
    return cost


@inner
def price(row: np.ndarray, kind: int, limit: float, scratch: np.ndarray) -> tuple[float, float]:
    cost = broken = 0.0
    if kind == TRADED:
        return _traded_item(row, scratch), 0.0
    if kind == FLEXIBLE:
        return _flexible_item(row, limit, scratch, kind < 0)
    if kind == FIRM:
        for t in range(row.shape[1]):
            cost += row[HOLDING, t] * row[VALUE, t]
            broken -= row[VALUE, t] if row[VALUE, t] < -NOISE else 0.0
    elif kind == OPERATION:
        for t in range(row.shape[1]):
            lot = row[VALUE, t]
            cost += row[EACH, t] * lot + (row[SETUP, t] if lot > 0 else 0.0)
            broken += lot - row[CEILING, t] if lot > row[CEILING, t] else 0.0
            broken += limit - lot if (lot > 0) & (lot < limit) else 0.0
    elif kind == RESOURCE:
        for t in range(row.shape[1]):
            over = row[VALUE, t] - row[AVAILABLE, t]
            cost += over * row[EACH, t] if over > 0 else 0.0
            broken += over - row[OVERTIME, t] if over > row[OVERTIME, t] + NOISE else 0.0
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
        _flexible_item(state.cells[n], state.nodes[n].limit, out[n], n >= 0)
