"""Orders that the solvers may not change: firm ones, and those of an earlier plan's frozen periods."""

from dataclasses import replace

import numpy as np

from unbuild.model.evaluator import Ledger, Violation
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem, arrays_of

from .network.network import Network

_RULES_OF_ORDERS = ("whole_units", "multiple", "min_lot", "max_lot", "lead_time", "capacity", "purchase")
"""If firm orders break one of these rules, no further order can make up for it."""


class FixedOrders:
    """The fixed orders of a problem, and the way between the whole problem and what is left for the solvers.

    The solvers never see a fixed order. What it takes and gives becomes part of the supply, its time comes off the
    capacity, and its operation is closed in that period.

    A frozen order stays exactly as it was, unless a firm order takes its place. The purchases of frozen periods stay
    too, though more may be added to them.

    Attributes
    ----------
    periods
        The number of frozen periods.
    lots
        The fixed lots by operation and period, with NaN where the solvers are free to choose.
    cost
        What the fixed orders and purchases cost, without any overtime.
    violations
        The rules that the firm orders break by themselves.
    """

    def __init__(self, problem: Problem, earlier: Quantities | None = None, frozen_periods: int = 0) -> None:
        data = arrays_of(problem)
        self.periods = frozen_periods
        self.lots = data.firm
        self.cost = 0.0
        self.violations: list[Violation] = []
        self._is_empty = not frozen_periods and np.isnan(data.firm).all()
        if self._is_empty:
            return

        self.violations = _violations_of_firm_orders(problem)
        net = Network.of(data)
        purchases = np.zeros(data.demand.shape)
        if earlier:
            is_frozen = np.arange(data.n_periods) < frozen_periods
            stays = np.isnan(data.firm) & is_frozen & ~net.substitutes[:, None]
            self.lots = np.where(stays, earlier.orders, data.firm)
            purchases = np.floor(earlier.purchases) * is_frozen * np.isfinite(data.purchase_cost)
        self.orders = np.nan_to_num(self.lots)
        # A product that is bought only as it is opened follows its orders.
        self.purchases = np.where(net.just_in_time[:, None], net.taken(self.orders), purchases)

        purchase_costs = np.where(self.purchases > 0, data.purchase_cost, 0) * self.purchases
        order_costs = data.operation_cost * self.orders + data.setup_cost * (self.orders > 0)
        self.cost = float(purchase_costs.sum() + order_costs.sum())

    def applied_to(self, net: Network, lifted: np.ndarray | bool = False) -> Network:
        """Return the network that is left for the solvers. The lots in the mask `lifted` are left free after all."""
        if self._is_empty:
            return net
        firm = np.where(lifted, np.nan, self.lots)
        return replace(net, firm=firm, returns=net.returns + self.purchases).fold_firm_lots()

    def added_to(self, plan: Quantities) -> Quantities:
        """Turn a solver's plan into one of the whole problem."""
        if self._is_empty:
            return plan
        return plan._replace(orders=plan.orders + self.orders, purchases=plan.purchases + self.purchases)

    def taken_from(self, plan: Quantities) -> Quantities:
        """Turn a plan of the whole problem into one that a solver can start from."""
        if self._is_empty:
            return plan
        free_lots = np.where(np.isnan(self.lots), plan.orders, 0)
        further_purchases = np.maximum(plan.purchases - self.purchases, 0)
        return plan._replace(orders=free_lots, purchases=further_purchases)


def _violations_of_firm_orders(problem: Problem) -> list[Violation]:
    """Return the rules that every plan breaks, just by having the firm orders in it."""
    data = arrays_of(problem)
    nothing = np.zeros(data.demand.shape)
    firm_orders_alone = Quantities(np.nan_to_num(data.firm), nothing, nothing, nothing, nothing)
    violations = Ledger(problem, firm_orders_alone).violations_whatever_the_stock()
    return [violation for violation in violations if violation.rule in _RULES_OF_ORDERS]
