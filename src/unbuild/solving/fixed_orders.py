"""Orders that the solvers may not change: firm ones, and those of an earlier plan's frozen periods."""

from dataclasses import replace

import numpy as np

from unbuild.model.evaluator import Ledger, Violation
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem, arrays_of

from .network.network import Network

_OWN_RULES = ("whole_units", "multiple", "min_lot", "max_lot", "lead_time", "capacity", "purchase")


class FixedOrders:
    """Frozen orders stay exactly as they were, unless they are firm. Their purchases stay too, and more may be added.

    The solvers never see this: what is fixed becomes supply and load, and is closed to new orders.
    `broken` are the rules that firm orders break by themselves, and `cost` leaves out overtime.
    """

    def __init__(self, problem: Problem, earlier: Quantities | None = None, frozen_periods: int = 0) -> None:
        data = arrays_of(problem)
        self.periods, self.cost, self.broken = frozen_periods, 0.0, list[Violation]()
        self.lots, self._any = data.firm, bool(frozen_periods) or not np.isnan(data.firm).all()
        if not self._any:
            return
        net, is_frozen = Network.of(data), np.arange(data.n_periods) < frozen_periods
        self.purchases = nothing = np.zeros(data.demand.shape)
        self.broken = _own_faults(Ledger(problem, Quantities(np.nan_to_num(data.firm), *[nothing] * 4)))
        if earlier:
            self.lots = np.where(np.isnan(data.firm) & is_frozen & ~net.substitutes[:, None], earlier.orders, data.firm)
            self.purchases = np.floor(earlier.purchases) * is_frozen * np.isfinite(data.purchase_cost)
        self.orders = np.nan_to_num(self.lots)
        self.purchases = np.where(net.just_in_time[:, None], net.taken(self.orders), self.purchases)
        bought = np.where(self.purchases > 0, data.purchase_cost, 0) * self.purchases
        self.cost = float(
            bought.sum() + (data.operation_cost * self.orders + data.setup_cost * (self.orders > 0)).sum()
        )

    def applied_to(self, net: Network, lifted: np.ndarray | bool = False) -> Network:
        """But for the `lifted` lots."""
        if not self._any:
            return net
        return replace(net, firm=np.where(lifted, np.nan, self.lots), returns=net.returns + self.purchases).folded()

    def added_to(self, plan: Quantities) -> Quantities:
        if not self._any:
            return plan
        return plan._replace(orders=plan.orders + self.orders, purchases=plan.purchases + self.purchases)

    def taken_from(self, plan: Quantities) -> Quantities:
        if not self._any:
            return plan
        free_lots = np.where(np.isnan(self.lots), plan.orders, 0)
        return plan._replace(orders=free_lots, purchases=np.maximum(plan.purchases - self.purchases, 0))


def _own_faults(ledger: Ledger) -> list[Violation]:
    return [violation for violation in ledger.violations_whatever_the_stock() if violation.rule in _OWN_RULES]
