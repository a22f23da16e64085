"""Limits on lots from the LP, where the network's own reasoning finds none."""

import numpy as np

from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE, RowBuilder, stack
from unbuild.solving.formulation.stock_balance import StockBalance

from . import tuning


def tightened(formulation: StockBalance, known_cost: float) -> StockBalance:
    """No plan within `known_cost` has more of an operation in all than the relaxation allows at that cost."""
    model, columns, lots = formulation.model, formulation.grids["order"], formulation.limits.lots.copy()
    unlimited = np.flatnonzero((np.isinf(lots) & (formulation.setups != NONE)).any(axis=1))
    if known_cost == np.inf or not 0 < len(unlimited) * len(model.cost) <= tuning.TIGHTENED_COLUMNS:
        return formulation
    budget = RowBuilder()
    row = budget.rows(np.ones(1, bool), upper=known_cost + tuning.TIGHTENING_ROOM * (1 + abs(known_cost)))
    budget.put(row, np.arange(len(model.cost)), model.cost)
    within_budget = model._replace(rows=stack([model.rows, budget.build()]))
    for op in unlimited.tolist():
        total = np.isin(np.arange(len(model.cost)), columns[op])
        outcome = Highs(within_budget._replace(cost=-1.0 * total)).run(tuning.TIGHTENING_SECONDS)
        if outcome.status == "optimal":
            lots[op] = np.minimum(lots[op], np.floor(-outcome.bound * (1 + tuning.TIGHTENING_ROOM)) + 1)
    return StockBalance(formulation.net, within=formulation.limits._replace(lots=lots))
