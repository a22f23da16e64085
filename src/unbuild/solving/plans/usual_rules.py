"""The two rules by which plants plan without an optimiser: take apart what is needed, or all that arrives.

Both rules keep to supply and capacity, and buy what is left. They are given every advantage outside the teardowns:
what is bought, scrapped and ordered is chosen with care.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from unbuild.model.operations import BUILD, TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import whole_down
from unbuild.solving.network.network import Network

from .completion import complete_plan
from .construction import orders_for_requirements
from .rounding import round_and_trim
from .supplier_orders import with_offers_as_prices, with_supplier_orders
from .trimming import trim_to_capacity

AS_NEEDED = "taking apart what each period needs"
ON_ARRIVAL = "taking everything apart as it arrives"


@dataclass(frozen=True)
class UsualRuleParams:
    """How much effort goes into the usual rules."""

    most_cells_for_all_tries: int = 10_000
    """If items x periods is more than this, each rule is tried in fewer ways, to save time."""


DEFAULT_USUAL_RULES = UsualRuleParams()


def plans_by_rule(
    net: Network, stopped: Callable[[], bool], params: UsualRuleParams = DEFAULT_USUAL_RULES
) -> Iterator[tuple[str, Quantities]]:
    """Yield several tries at each rule, each as the rule's name and a plan. The plans may be infeasible.

    Once it is `stopped`, it soon ends, and its last plan may not be true to the rule.
    """
    priced_net = with_offers_as_prices(net)
    no_lost_sales = priced_net.with_figures(shortage_cost=np.full(net.demand.shape, np.inf))
    needed = orders_for_requirements(no_lost_sales, stopped)

    # The builds come first under either rule. A second try also puts first the teardowns that nothing can replace.
    builds = needed * (net.op_kind == BUILD)[:, None]
    starts = [builds]
    if net.demand.size <= params.most_cells_for_all_tries and needed.any():
        starts.append(needed)

    for start in starts:
        for name, teardowns in _teardowns_by_rule(net, no_lost_sales, start, stopped):
            if stopped():
                return
            orders = start + teardowns
            trimmed = round_and_trim(priced_net, orders)
            yield name, complete_plan(net, with_supplier_orders(net, trimmed, stopped=stopped))
            if (trimmed != orders).any() and not stopped():
                yield name, complete_plan(net, with_supplier_orders(net, orders, stopped=stopped))


def _teardowns_by_rule(
    net: Network, priced_net: Network, start: np.ndarray, stopped: Callable[[], bool]
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each rule's name with the teardowns that it adds to the orders in `start`."""
    # For the teardowns, what those orders take is demand, and what they give is supply.
    taken = net.taken(start)
    is_teardown = (net.op_kind == TEARDOWN)[:, None]
    rest = priced_net.with_figures(
        returns=net.returns + net.flows(start) + taken,
        demand=net.demand + taken,
        available=net.available - net.load(start),
        max_lot=np.where(is_teardown, net.max_lot - start, 0),
    )
    # The first try may buy only products that can be had in any quantity, and the second any item that no other gives.
    yield AS_NEEDED, _take_apart_as_needed(rest, net.on_order, stopped)
    yield AS_NEEDED, _take_apart_as_needed(rest, net.depth == 0, stopped)
    if not net.on_order.any():
        yield ON_ARRIVAL, _take_apart_on_arrival(rest, stopped)


def _take_apart_as_needed(net: Network, may_be_bought: np.ndarray, stopped: Callable[[], bool]) -> np.ndarray:
    """Return the teardowns that cover each period's demand, if only the items in this mask may be bought."""
    prices = np.where(may_be_bought[:, None], net.purchase_cost, np.inf)
    return orders_for_requirements(net.with_figures(purchase_cost=prices), stopped)


def _take_apart_on_arrival(net: Network, stopped: Callable[[], bool]) -> np.ndarray:
    """Return the teardowns that take each unit apart at once, by its item's first operation, unless it is wanted whole.

    What there is no time for waits for the next period.
    """
    teardowns = np.flatnonzero(net.op_kind == TEARDOWN)
    _, first_of_each_item = np.unique(net.op_item[teardowns], return_index=True)
    is_used = np.isin(np.arange(net.n_ops), teardowns[first_of_each_item])

    lots = np.zeros(net.max_lot.shape)
    stock = -net.safety_stock
    flow = net.supply - net.demand
    for t in range(net.n_periods):
        if stopped():
            break
        # The period is planned as if there were time enough, and then within the share that there is time for.
        # `_take_apart_all` changes the stock that it is given, so the first call gets a temporary array.
        lots[:, t] = _take_apart_all(net, stock + flow[:, t], most=np.where(is_used, net.lot_ceiling[:, t], 0))
        with_time = trim_to_capacity(net, lots)[:, t]
        stock = stock + flow[:, t]
        lots[:, t] = _take_apart_all(net, stock, most=with_time)

        for level in net.levels:
            _book_later_arrivals(net, level.outputs, lots[:, t], t, flow)
        can_be_bought = np.isfinite(net.purchase_cost[:, t])
        stock = np.where(can_be_bought, np.maximum(stock, 0), stock)
    return lots


def _take_apart_all(net: Network, stock: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Return one period's lots, which take apart all the stock level by level, but no more than `most`.

    The stock is changed to what is left, with the parts that arrive in the same period.
    """
    lots = np.zeros(net.n_ops)
    for level in net.levels:
        ops = level.ops
        units = np.clip(whole_down(stock[net.op_item[ops]]), 0, most[ops])
        lots[ops] = units * (units >= net.min_lot[ops])
        np.subtract.at(stock, net.op_item[ops], lots[ops])

        outputs = level.outputs
        given = net.output_gain[outputs] * lots[net.output_op[outputs]]
        np.add.at(stock, net.output_item[outputs], given * (net.output_lead[outputs] == 0))
    return lots


def _book_later_arrivals(net: Network, outputs: np.ndarray, lots: np.ndarray, t: int, flow: np.ndarray) -> None:
    """Add to the flow what the lots of period t give in later periods, by these outputs."""
    lead = net.output_lead[outputs]
    arrival = np.minimum(t + lead, net.n_periods - 1)
    given = net.output_gain[outputs] * lots[net.output_op[outputs]]
    np.add.at(flow, (net.output_item[outputs], arrival), given * (lead > 0))
