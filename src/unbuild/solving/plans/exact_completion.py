"""The best purchases, disposals and delays for given orders, where the simple rules may miss them."""

from dataclasses import replace

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.stock_balance import Flows
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.task import Lane

LARGEST = 3_000  # item-periods


def repriced(net: Network, plan: Quantities, lane: Lane) -> Quantities | None:
    """With the orders fixed, items are independent. Those with backlog, lost sales or a storage limit go to HiGHS."""
    subtle = (
        np.isfinite(net.backlog_cost).any(axis=1)
        | np.isfinite(net.shortage_cost).any(axis=1)
        | np.isfinite(net.max_stock)
    )
    if not 0 < subtle.sum() * net.n_periods <= LARGEST:
        return None
    given = replace(net, returns=net.inflow(plan.orders), stock=0 * net.stock, max_lot=np.zeros(net.max_lot.shape))
    flows = Flows(given.part(subtle))
    x = Highs(flows.model, integer=True, mip_max_nodes=20).run(lane.seconds_left).x
    if x is None:
        return None
    better = Quantities(plan.orders, *(grid.copy() for grid in plan[1:]))
    for grid, part in zip(better[1:], list(flows.plans(x))[-1][1:], strict=True):
        grid[subtle] = part
    return better
