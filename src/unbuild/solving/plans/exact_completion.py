"""The best purchases, disposals and delays for given orders, where the simple rules may miss them."""

from dataclasses import replace

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.network import Network

from . import tuning


def completed_exactly(net: Network, plan: Quantities, seconds: float) -> Quantities | None:
    """With the orders fixed, items are independent. Those with backlog, lost sales or a storage limit go to HiGHS."""
    may_go_unserved = np.isfinite(np.minimum(net.backlog_cost, net.shortage_cost)).any(axis=1)
    subtle = may_go_unserved | np.isfinite(net.max_stock)
    subtle[net.op_item[net.substitutes]] = False  # what they serve is tied to the orders
    if not 0 < subtle.sum() * net.n_periods <= tuning.EXACT_COMPLETION_CELLS:
        return None
    given = replace(net, returns=net.inflow(plan.orders), stock=0 * net.stock, max_lot=np.zeros(net.max_lot.shape))
    formulation = StockBalance(given.part(subtle))
    x = (
        Highs(
            formulation.model, integer=True, mip_max_nodes=tuning.EXACT_COMPLETION_NODES, mip_feasibility_tolerance=1e-9
        )
        .run(seconds)
        .x
    )
    if x is None:
        return None
    better = Quantities(plan.orders, *(grid.copy() for grid in plan[1:]))
    for grid, part in zip(better[1:], formulation.plan(x)[1:], strict=True):
        grid[subtle] = part
    return better
