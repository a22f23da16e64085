"""Completing a plan with a MIP solver, for the items on which the simple rules of `completion` may miss the best."""

from dataclasses import dataclass, replace

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.network import Network

from .completion import overwrite_items

_FEASIBILITY_TOLERANCE = 1e-9
"""This is well within what the evaluator forgives."""


@dataclass(frozen=True)
class ExactCompletionParams:
    """The limits on the effort of completing a plan exactly."""

    most_cells: int = 3_000
    """If hard items x periods is more than this, HiGHS would take more time from the search than it is worth."""
    most_nodes: int = 20
    """HiGHS gets only this many nodes, since the model is solved at the root of the tree or else not soon."""
    gap: float = 0.0
    """HiGHS stops within this share of the hard items' cost."""


DEFAULT_EXACT_COMPLETION = ExactCompletionParams()


def complete_exactly(
    net: Network, plan: Quantities, seconds: float, params: ExactCompletionParams = DEFAULT_EXACT_COMPLETION
) -> Quantities | None:
    """Find the best purchases, disposals, shortages and backlog for the plan's orders.

    With the orders fixed, the items are independent. Only the *hard* items, which have backlog, lost sales or a
    storage limit, go to HiGHS. Returns None if there are none or too many, or if HiGHS finds nothing in the time.
    """
    may_go_unserved = np.isfinite(np.minimum(net.backlog_cost, net.shortage_cost)).any(axis=1)
    is_hard = may_go_unserved | np.isfinite(net.max_stock)
    # An item with a substitute is left as it is, because the demand that it must serve is tied to the orders.
    is_hard[net.op_item[net.substitutes]] = False
    n_cells = is_hard.sum() * net.n_periods
    if not 0 < n_cells <= params.most_cells:
        return None

    # What the orders give and take becomes part of the returns, and no further lot may run.
    orders_fixed = replace(
        net,
        returns=net.inflow(plan.orders),
        stock=0 * net.stock,  # the inflow includes the opening stock
        max_lot=np.zeros(net.max_lot.shape),
    )
    formulation = StockBalance(orders_fixed.part(is_hard))
    solver = Highs(
        formulation.model,
        integer=True,
        mip_max_nodes=params.most_nodes,
        mip_rel_gap=params.gap,
        mip_feasibility_tolerance=_FEASIBILITY_TOLERANCE,
    )
    x = solver.run(seconds).x
    if x is None:
        return None

    better = Quantities(
        orders=plan.orders,
        purchases=plan.purchases.copy(),
        disposals=plan.disposals.copy(),
        shortages=plan.shortages.copy(),
        backlog=plan.backlog.copy(),
    )
    overwrite_items(better, is_hard, formulation.plan(x))
    return better
