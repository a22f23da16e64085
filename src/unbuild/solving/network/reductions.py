"""Some networks are simpler than they look. This module recognises the paper's model, and drops unwanted parts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .network import Network


def is_cumulative(net: Network) -> bool:
    """Tell whether a network is the paper's model, in which stock is a fixed sum of cumulative lots.

    The paper is Kim, Doh and Lee (2018). In its model nothing may be disposed of, lost or late, and nothing is bought
    but products, as they are taken apart. Each item has at most one operation, which takes it apart and needs no time.
    In each period, that operation either has no greatest lot or cannot run at all.
    """
    if not net.n_ops or net.n_scenarios != 1 or net.limit_penalty:
        return False
    return _has_only_plain_teardowns(net) and _has_only_plain_stock(net)


def _has_only_plain_teardowns(net: Network) -> bool:
    """Tell whether each operation is the only one to open its item, and has no lead time, load or limit."""
    if len(net.route_op) or net.lead_time.any() or (net.min_lot > 1).any():
        return False
    if not net.opens.all() or (net.input_item != net.op_item).any():
        return False
    shares_an_item = net.op_item[1:] == net.op_item[:-1]  # operations are sorted by item
    is_unlimited_or_barred = np.isinf(net.max_lot) | (net.max_lot == 0)
    return bool(is_unlimited_or_barred.all() and not shares_an_item.any())


def _has_only_plain_stock(net: Network) -> bool:
    """Tell whether what is not used can only be held, with no limit and no gain at the end, and no part is bought."""
    nothing_else_is_bought = np.isinf(net.purchase_cost[~net.just_in_time]).all()
    keeping_never_pays = net.holding_cost[:, -1].min() >= 0
    has_endless_room = np.isinf(net.max_stock).all()
    return bool(nothing_else_is_bought and net.only_held and keeping_never_pays and has_endless_room)


class Reduction(NamedTuple):
    """A network, and the smaller one that is formulated and searched in its place."""

    whole: Network
    net: Network
    """The smaller network."""
    kept: np.ndarray
    """A mask of the whole's items that are in the smaller network."""
    offset: float
    """What a plan costs on the whole, beyond its cost on the smaller network."""
    cumulative: bool
    """Whether the network is the paper's model."""


def reduce_network(whole: Network) -> Reduction:
    """Drop the parts that nobody wants, unless the network is cumulative and so has no stock variables anyway.

    Such a part costs its `waste_cost` whatever else happens, so that cost is added to the operations that give it.
    """
    taken_by_firm_lots = (whole.returns < 0).any(axis=1)  # see `Network.fold_firm_lots`
    is_wanted = whole.demand.any(axis=1) | (whole.safety_stock > 0) | taken_by_firm_lots
    kept = is_wanted | whole.is_input | np.isfinite(whole.max_stock)
    kept[whole.op_item] = True

    cumulative = is_cumulative(whole)
    if cumulative or kept.all() or not kept.any() or whole.n_scenarios > 1:
        all_items = np.ones(whole.n_items, bool)
        return Reduction(whole, net=whole, kept=all_items, offset=0.0, cumulative=cumulative)

    waste_cost = np.where(kept[:, None], 0, whole.waste_cost)
    operation_cost = whole.operation_cost + whole.over_outputs(waste_cost)
    smaller = replace(whole, operation_cost=operation_cost).part(kept)
    cost_of_unwanted_supply = float((waste_cost * whole.supply).sum())
    return Reduction(whole, smaller, kept, offset=cost_of_unwanted_supply, cumulative=False)
