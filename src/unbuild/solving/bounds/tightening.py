"""Limits on lots from the LP, where the network's own reasoning finds none."""

from dataclasses import dataclass

import numpy as np

from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import NONE, Model, RowBuilder, stack
from unbuild.solving.formulation.stock_balance import StockBalance


@dataclass(frozen=True)
class TighteningParams:
    """When limits are sought by LP, and how safely."""

    most_columns: int = 30_000
    """With more columns than this in all the LPs together, finding the limits takes longer than they save."""
    seconds: float = 1
    """The time limit of one LP."""
    margin: float = 1e-4
    """The share by which the cost and each limit are widened. It is far more than the solver's tolerances."""


def tighten_lot_limits(
    formulation: StockBalance, known_cost: float, params: TighteningParams = TighteningParams()
) -> StockBalance:
    """Return the formulation with a limit on each lot that has a setup but no limit yet, as far as an LP finds one.

    A plan that costs at most `known_cost` cannot have more of an operation than the relaxation allows at that cost. So
    one LP for each such operation maximises its total over all periods.
    """
    model = formulation.model
    n_columns = len(model.cost)
    limits = formulation.limits.lots.copy()
    needs_a_limit = np.isinf(limits) & (formulation.setups != NONE)
    operations = np.flatnonzero(needs_a_limit.any(axis=1)).tolist()
    if known_cost == np.inf or not 0 < len(operations) * n_columns <= params.most_columns:
        return formulation

    affordable = _with_cost_limit(model, known_cost + params.margin * (1 + abs(known_cost)))
    for op in operations:
        is_its_lot = np.isin(np.arange(n_columns), formulation.grids["order"][op])
        outcome = Highs(affordable._replace(cost=-1.0 * is_its_lot)).run(params.seconds)
        if outcome.status == "optimal":
            greatest_total = -outcome.bound
            limits[op] = np.minimum(limits[op], np.floor(greatest_total * (1 + params.margin)) + 1)
    return StockBalance(formulation.net, within=formulation.limits._replace(lots=limits))


def _with_cost_limit(model: Model, limit: float) -> Model:
    """Add a row that keeps the cost at or below the limit."""
    builder = RowBuilder()
    row = builder.rows(np.ones(1, bool), upper=limit)
    builder.put(row, np.arange(len(model.cost)), model.cost)
    return model._replace(rows=stack([model.rows, builder.build()]))
