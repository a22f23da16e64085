"""First plans for a changed problem that stay close to the earlier plan."""

from collections.abc import Callable, Iterator

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem
from unbuild.solving.network.costing import cost_by_item, plan_cost
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import completed
from unbuild.solving.plans.construction import topped_up

from .trimming import as_far_as_they_run


def mended(problem: Problem, net: Network, earlier: Quantities, stopped: Callable[[], bool]) -> Iterator[Quantities]:
    """Its orders cut to what can run, added to where they fall short, or both. These plans may break a rule."""
    cut = as_far_as_they_run(problem, net, earlier.orders, net.n_periods)[0]
    yield _completed_like(net, cut, earlier)
    if plan_cost(net, earlier) < np.inf:
        yield earlier
        return
    for orders in (earlier.orders, cut)[: 1 + (cut != earlier.orders).any()]:
        if ((more := topped_up(net, earlier._replace(orders=orders), stopped)) != cut).any():
            yield _completed_like(net, more, earlier)


def _completed_like(net: Network, orders: np.ndarray, earlier: Quantities) -> Quantities:
    """Given the orders, items are independent. Each is bought, scrapped and delayed as before, where that is better."""
    old, new = earlier._replace(orders=orders), completed(net, orders)
    as_before = (cost_by_item(net, old) < cost_by_item(net, new))[:, None]
    return Quantities(orders, *(np.where(as_before, *grids) for grids in zip(old[1:], new[1:], strict=True)))
