"""An earlier plan as a starting point, and its first periods frozen."""

from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.errors import InputError, listing
from unbuild.model.evaluator import Books
from unbuild.model.parsing.cells import BadCell
from unbuild.model.parsing.periods import locator
from unbuild.model.plan import LISTS, Plan, Quantities, to_quantities
from unbuild.model.problem import Problem, arrays_of, item_index, operation_index

from .network.network import Network


def earlier_quantities(problem: Problem, plan: Plan, strict: bool, warnings: list[str]) -> Quantities:
    """The plan on this problem's grids. Periods that have passed are dropped; so are unknown items, unless `strict`."""
    if not isinstance(plan, Plan):
        raise InputError(f"start must be a Plan, got {type(plan).__name__}")
    locate, past = locator(problem.periods), []
    periods = dict.fromkeys(record.period for name in LISTS for record in getattr(plan, name))
    for period in periods:
        try:
            locate(period)
        except BadCell:
            past.append(period)
    ops = {(problem.items[i], name or None) for i, name in operation_index(problem)}
    gone = {r.item for name in LISTS for r in getattr(plan, name) if r.item not in item_index(problem)}
    gone = set() if strict else gone | {order.item for order in plan.orders if order[:2] not in ops}
    if strict and past and len(past) == len(periods):
        raise InputError(
            f"no period of the earlier plan ({listing(past)}) is in the horizon, {problem.periods[0]} to "
            f"{problem.periods[-1]}, so there is nothing to freeze; write the periods the same way in both"
        )
    if past:
        warnings.append(f"the earlier plan's periods outside the horizon are left out: {listing(past)}")
    if gone:
        warnings.append(f"the earlier plan no longer fits, and is left out, for {listing(sorted(gone))}")
    lists: list[Any] = [
        tuple(r for r in getattr(plan, n) if r.period not in past and r.item not in gone) for n in LISTS
    ]
    return to_quantities(problem, Plan(*lists))


class Frozen:
    """The orders of the first periods stay exactly as they were. Their purchases stay too, and more may be added.

    The solvers never see this: what is frozen becomes supply, and those periods are closed to new orders.
    """

    def __init__(self, problem: Problem, earlier: Quantities | None, periods: int) -> None:
        self.periods, self.cost = periods, 0.0
        if not periods or earlier is None:
            return
        data, first = arrays_of(problem), np.arange(len(problem.periods)) < periods
        net = Network.of(data)
        self.orders = earlier.orders * first
        self.purchases = np.where(net.just_in_time[:, None], net.taken(self.orders), earlier.purchases * first)
        nothing = np.zeros(data.demand.shape)
        books = Books(problem, Quantities(self.orders, self.purchases, nothing, nothing, nothing))
        own_rules = ("whole_units", "min_lot", "max_lot", "lead_time", "capacity", "purchase")
        faults = [v.message for v in books.violations() if v.rule in own_rules]
        self.flow = self.purchases + net.inflow(self.orders) - net.supply
        lacking = (np.cumsum(net.supply + self.flow, axis=1) < -1e-7) & (
            np.cumsum(np.isfinite(net.purchase_cost), axis=1) == 0
        )
        for i in np.flatnonzero(lacking.any(axis=1)):
            faults.append(
                f"there is too little of {problem.items[i]} for its order in period "
                f"{problem.periods[lacking[i].argmax()]}"
            )
        if faults:
            raise InputError(
                *(f"frozen periods: {fault}; edit the plan or freeze fewer periods" for fault in faults[:25])
            )
        grids = books.cost_grids()
        bought = np.where(self.purchases > 0, data.purchase_cost, 0) * self.purchases
        self.cost = float(
            bought.sum() + sum(grids[kind].sum() for kind in ("setup", "operation", "overtime") if kind in grids)
        )

    def applied_to(self, net: Network) -> Network:
        if not self.periods:
            return net
        closed = np.arange(net.n_periods) < self.periods
        return replace(net, returns=net.returns + self.flow, max_lot=np.where(closed, 0, net.max_lot))

    def added_to(self, plan: Quantities) -> Quantities:
        if not self.periods:
            return plan
        return plan._replace(orders=plan.orders + self.orders, purchases=plan.purchases + self.purchases)

    def taken_from(self, plan: Quantities) -> Quantities:
        if not self.periods:
            return plan
        return plan._replace(orders=plan.orders - self.orders, purchases=np.maximum(plan.purchases - self.purchases, 0))
