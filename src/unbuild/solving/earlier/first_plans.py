"""First plans for a changed problem that stay close to the earlier plan."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem
from unbuild.solving.network.costing import cost_by_item, plan_cost
from unbuild.solving.network.grids import increments
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.construction import top_up

from .trimming import trim_to_what_can_run


def plans_near_earlier(
    problem: Problem, net: Network, earlier: Quantities, stopped: Callable[[], bool]
) -> Iterator[Quantities]:
    """Yield plans whose orders are the earlier plan's: trimmed to what can run, topped up, or both.

    An earlier plan that is still feasible is yielded too, and needs no topping up. The other plans may be infeasible.
    """
    whole_horizon = net.n_periods
    trimmed = trim_to_what_can_run(problem, net, earlier.orders, first_periods=whole_horizon).lots
    yield _complete_as_before(net, trimmed, earlier)
    if plan_cost(net, earlier) < np.inf:
        yield earlier
        return

    starts = [earlier.orders]
    if (trimmed != earlier.orders).any():
        starts.append(trimmed)
    # Demand that waited in the earlier plan may go on waiting, so it is no shortfall. But `top_up` knows nothing of
    # backlog. So the backlog goes into `returns`, which stands for any given inflow and may be negative: a backlog of
    # 0, 4, 0 adds 4 units in the second period, and takes them out again in the third.
    net_with_backlog = replace(net, returns=net.returns + increments(earlier.backlog))
    for orders in starts:
        raised = top_up(net_with_backlog, orders, stopped)
        if (raised != trimmed).any():  # the trimmed orders have been yielded already
            yield _complete_as_before(net, raised, earlier)


def _complete_as_before(net: Network, orders: np.ndarray, earlier: Quantities) -> Quantities:
    """Complete the orders, but buy, scrap and delay an item as the earlier plan did wherever that is cheaper.

    The choice can be made item by item, because the items are independent once the orders are given.
    """
    old = earlier._replace(orders=orders)
    new = complete_plan(net, orders)
    keeps_old = (cost_by_item(net, old) < cost_by_item(net, new))[:, None]
    return Quantities(
        orders=orders,
        purchases=np.where(keeps_old, old.purchases, new.purchases),
        disposals=np.where(keeps_old, old.disposals, new.disposals),
        shortages=np.where(keeps_old, old.shortages, new.shortages),
        backlog=np.where(keeps_old, old.backlog, new.backlog),
    )
