"""Each item's stock card, which has by period: opening stock, what comes in, what goes out, and closing stock."""

from typing import NamedTuple

import numpy as np

from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN

OPENING = "opening stock"
CLOSING = "closing stock"
WAITING = "demand waiting"

# The signs of the lines: their units add to the stock, take from it, or do neither.
IN = 1
OUT = -1
NEITHER = 0


class CardLine(NamedTuple):
    """One line of every item's stock card, such as "bought"."""

    name: str
    sign: int
    """1 if the units add to the stock, -1 if they take from it, and 0 if they do neither."""
    units: np.ndarray
    """The units, by item and period."""
    cost: np.ndarray
    """What the line adds to the plan's cost, by item."""


def card_lines(ledger: Ledger) -> list[CardLine]:
    """List the lines of the cards, without those that no item has. Their costs and overtime add up to the plan's."""
    data = ledger.data
    plan = ledger.plan
    cost_grids = ledger.cost_grids()
    no_cost = np.zeros(data.n_items)

    def cost_of_kinds(*kinds: str) -> np.ndarray:
        costs = [cost_grids[kind].sum(axis=1) for kind in kinds if kind in cost_grids]
        return sum(costs, no_cost)

    def cost_of_operations(kind: int) -> np.ndarray:
        lots = ledger.lots_of(kind)
        costs = data.operation_cost * lots + data.setup_cost * (lots > 0)
        return ledger.by_item(costs).sum(axis=1)

    opening_stock = np.column_stack([data.stock, ledger.stock[:, :-1]])
    prices_paid = np.where(ledger.purchases > 0, data.purchase_cost, 0)
    purchase_costs = (prices_paid * ledger.purchases).sum(axis=1)
    lines = [
        CardLine(OPENING, NEITHER, opening_stock, no_cost),
        CardLine("returned", IN, data.returns, no_cost),
        CardLine("receipts", IN, data.receipts, no_cost),
        CardLine("recovered", IN, ledger.given_by(TEARDOWN), no_cost),
        CardLine("built", IN, ledger.given_by(BUILD), cost_of_operations(BUILD)),
        CardLine("from suppliers", IN, ledger.given_by(OFFER), cost_of_operations(OFFER)),
        CardLine("bought", IN, ledger.purchases, purchase_costs),
        CardLine("substitutes in its place", IN, ledger.given_by(SUBSTITUTION), cost_of_operations(SUBSTITUTION)),
        CardLine("taken apart", OUT, ledger.taken_by(TEARDOWN), cost_of_operations(TEARDOWN)),
        CardLine("built in", OUT, ledger.taken_by(BUILD), no_cost),
        CardLine("used in place of others", OUT, ledger.taken_by(SUBSTITUTION), no_cost),
        CardLine("delivered", OUT, ledger.served, no_cost),
        CardLine("scrapped", OUT, plan.disposals, cost_of_kinds("disposal")),
        CardLine(CLOSING, NEITHER, ledger.stock, cost_of_kinds("holding", "end_value")),
        CardLine("demand lost", NEITHER, plan.shortages, cost_of_kinds("shortage")),
        CardLine(WAITING, NEITHER, plan.backlog, cost_of_kinds("backlog")),
    ]
    return [line for line in lines if line.units.any() or line.name in (OPENING, CLOSING)]


def totals(line: CardLine) -> np.ndarray:
    """Return each item's figure for the whole horizon: the sum of a flow, or a stock at the start or at the end."""
    if line.name == OPENING:
        return line.units[:, 0]
    if line.name in (CLOSING, WAITING):
        return line.units[:, -1]
    return line.units.sum(axis=1)


def unit_values(ledger: Ledger) -> np.ndarray:
    """Value a unit of each item at its lowest price when new, or else at its end value. It is NaN with neither."""
    data = ledger.data
    prices = data.lowest_prices()
    has_price = np.isfinite(prices) & (prices > 0)
    end_values = np.where(data.end_value > 0, data.end_value, np.nan)
    return np.where(has_price, prices, end_values)
