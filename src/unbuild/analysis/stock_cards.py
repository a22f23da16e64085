"""Each item's account by period: opening stock, what comes in, what goes out, and closing stock."""

from typing import NamedTuple

import numpy as np

from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN

OPENING, CLOSING = "opening stock", "closing stock"


class Entry(NamedTuple):
    """One line of every item's account. `sign` is how it changes the stock, and `cost` what it adds to the plan's."""

    name: str
    sign: int
    units: np.ndarray  # by item and period
    cost: np.ndarray  # by item


def card_lines(ledger: Ledger) -> list[Entry]:
    """Without the entries that no item has. The costs of all, with overtime, are the plan's cost."""
    data, plan, none = ledger.data, ledger.plan, np.zeros(ledger.data.n_items)
    grids = ledger.cost_grids()

    def spent(*kinds: str) -> np.ndarray:
        return sum((grids[kind].sum(axis=1) for kind in kinds if kind in grids), none)

    def on(kind: int) -> np.ndarray:
        lots = ledger.lots_of(kind)
        return ledger.by_item(data.operation_cost * lots + data.setup_cost * (lots > 0)).sum(axis=1)

    bought = (np.where(ledger.purchases > 0, data.purchase_cost, 0) * ledger.purchases).sum(axis=1)
    entries = [
        Entry(OPENING, 0, np.column_stack([data.stock, ledger.stock[:, :-1]]), none),
        Entry("returned", 1, data.returns, none),
        Entry("receipts", 1, data.receipts, none),
        Entry("recovered", 1, ledger.given_by(TEARDOWN), none),
        Entry("built", 1, ledger.given_by(BUILD), on(BUILD)),
        Entry("from suppliers", 1, ledger.given_by(OFFER), on(OFFER)),
        Entry("bought", 1, ledger.purchases, bought),
        Entry("substitutes in its place", 1, ledger.given_by(SUBSTITUTION), on(SUBSTITUTION)),
        Entry("taken apart", -1, ledger.taken_by(TEARDOWN), on(TEARDOWN)),
        Entry("built in", -1, ledger.taken_by(BUILD), none),
        Entry("used in place of others", -1, ledger.taken_by(SUBSTITUTION), none),
        Entry("delivered", -1, ledger.served, none),
        Entry("scrapped", -1, plan.disposals, spent("disposal")),
        Entry(CLOSING, 0, ledger.stock, spent("holding", "end_value")),
        Entry("demand lost", 0, plan.shortages, spent("shortage")),
        Entry("demand waiting", 0, plan.backlog, spent("backlog")),
    ]
    return [entry for entry in entries if entry.units.any() or entry.name in (OPENING, CLOSING)]


def totals(entry: Entry) -> np.ndarray:
    """Over the horizon. For a level, that is the first opening or the last closing one."""
    if entry.name in (OPENING, CLOSING, "demand waiting"):
        return entry.units[:, 0 if entry.name == OPENING else -1]
    return entry.units.sum(axis=1)


def unit_values(ledger: Ledger) -> np.ndarray:
    """An item's lowest price, new; failing that its end value; and NaN where it has neither."""
    data, price = ledger.data, ledger.data.lowest_prices()
    return np.where(np.isfinite(price) & (price > 0), price, np.where(data.end_value > 0, data.end_value, np.nan))
