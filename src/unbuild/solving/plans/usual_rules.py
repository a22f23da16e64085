"""The two rules by which plants plan without an optimiser. Both keep to supply and capacity, and buy what is left.

They are given every advantage outside the teardowns: what is bought, scrapped and ordered is chosen with care.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from unbuild.model.operations import BUILD, TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import whole_down
from unbuild.solving.network.network import Network

from . import tuning
from .completion import completed
from .construction import from_requirements
from .rounding import rounded, within_capacity
from .supplier_orders import with_offers_as_prices, with_supplier_orders

AS_NEEDED, ON_ARRIVAL = "taking apart what each period needs", "taking everything apart as it arrives"


def plans_by_rule(net: Network) -> Iterator[tuple[str, Quantities]]:
    """One or more tries for each rule. They may break a rule of the problem."""
    shop = with_offers_as_prices(replace(net, shortage_cost=np.full(net.demand.shape, np.inf)))
    # The builds come first under either rule. A second try also puts first the teardowns that nothing can replace.
    needed = from_requirements(shop, lambda: False)
    builds = needed * (net.op_kind == BUILD)[:, None]
    for start in (builds, needed) if net.demand.size <= tuning.RULE_TRIES_CELLS and needed.any() else (builds,):
        yield from _on_top_of(net, shop, start)


def _on_top_of(net: Network, shop: Network, start: np.ndarray) -> Iterator[tuple[str, Quantities]]:
    taken, is_teardown = net.taken(start), (net.op_kind == TEARDOWN)[:, None]
    rest = replace(shop, returns=net.returns + net.flows(start) + taken, demand=net.demand + taken)
    rest = replace(
        rest, available=net.available - net.load(start), max_lot=np.where(is_teardown, net.max_lot - start, 0)
    )
    tries = [(AS_NEEDED, _as_needed(rest, net.on_order)), (AS_NEEDED, _as_needed(rest, net.depth == 0))]
    for name, teardowns in tries + [(ON_ARRIVAL, _on_arrival(rest))] * (not net.on_order.any()):
        orders = start + teardowns
        yield name, completed(net, rounded(net, orders, (orders > 0) * 1.0))
        yield name, completed(net, with_supplier_orders(net, orders))


def _as_needed(net: Network, bought: np.ndarray) -> np.ndarray:
    """Only these items are `bought` for it."""
    return from_requirements(
        replace(net, purchase_cost=np.where(bought[:, None], net.purchase_cost, np.inf)), lambda: False
    )


def _on_arrival(net: Network) -> np.ndarray:
    """By each item's first operation, unless it is wanted whole. What finds no time waits for the next period."""
    lots = np.zeros(net.max_lot.shape)
    teardowns = np.flatnonzero(net.op_kind == TEARDOWN)
    first = np.isin(np.arange(net.n_ops), teardowns[np.unique(net.op_item[teardowns], return_index=True)[1]])
    stock, flow = -net.safety_stock, net.supply - net.demand
    for t in range(net.n_periods):
        most = np.where(first, net.lot_ceiling[:, t], 0)
        for _ in range(2):  # as it would be with time enough, and then within the share that there is time for
            after, later = stock + flow[:, t], flow.copy()
            for _, ops, _, outputs in net.levels:
                lots[ops, t] = np.clip(whole_down(after[net.op_item[ops]]), 0, most[ops])
                lots[ops, t] *= lots[ops, t] >= net.min_lot[ops]
                np.subtract.at(after, net.op_item[ops], lots[ops, t])
                given, lead = net.output_gain[outputs] * lots[net.output_op[outputs], t], net.output_lead[outputs]
                np.add.at(after, net.output_item[outputs], given * (lead == 0))
                np.add.at(
                    later, (net.output_item[outputs], np.minimum(t + lead, net.n_periods - 1)), given * (lead > 0)
                )
            most = within_capacity(net, lots)[:, t]
        stock, flow = np.where(np.isinf(net.purchase_cost[:, t]), after, np.maximum(after, 0)), later
    return lots
