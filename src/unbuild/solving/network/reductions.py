"""Networks that are simpler than they look."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .network import Network


def is_cumulative(net: Network) -> bool:
    """Whether it is the paper's model, in which stock is a fixed sum of cumulative lots.

    So nothing may be bought (but products, as they are opened), disposed of, lost or late, and each item has at most
    one operation, which opens it, takes no time and has no limit other than being closed in a period.
    """
    return bool(
        net.n_ops
        and net.n_scenarios == 1
        and not (len(net.route_op) or net.limit_penalty or net.lead_time.any() or (net.min_lot > 1).any())
        and net.opens.all()
        and (net.input_item == net.op_item).all()
        and (net.op_item[1:] != net.op_item[:-1]).all()
        and (np.isinf(net.max_lot) | (net.max_lot == 0)).all()
        and np.isinf(net.purchase_cost[~net.just_in_time]).all()
        and net.only_held
        and net.holding_cost[:, -1].min() >= 0
        and np.isinf(net.max_stock).all()
    )


class Reduction(NamedTuple):
    """A network as it is formulated and searched. Its costs are those of the `whole`, less the `offset`."""

    whole: Network
    net: Network
    kept: np.ndarray  # a mask of the whole's items
    offset: float
    cumulative: bool


def reduced(whole: Network) -> Reduction:
    """Without the parts that nobody wants, unless the network is cumulative and so has no stock variables anyway.

    Such a part costs its `waste_cost` whatever else happens, so that is added to the operations that give it.
    """
    wanted = whole.demand.any(axis=1) | (whole.safety_stock > 0) | (whole.returns < 0).any(axis=1)
    kept = wanted | whole.is_input | np.isfinite(whole.max_stock)
    kept[whole.op_item] = True
    cumulative = is_cumulative(whole)
    if cumulative or kept.all() or not kept.any() or whole.n_scenarios > 1:
        return Reduction(whole, whole, np.ones(whole.n_items, bool), 0.0, cumulative)
    waste = np.where(kept[:, None], 0, whole.waste_cost)
    folded = replace(whole, operation_cost=whole.operation_cost + whole.over_outputs(waste))
    return Reduction(whole, folded.part(kept), kept, float((waste * whole.supply).sum()), False)
