"""The simple alternative that a plan is compared with, and that is the first plan too."""

from collections.abc import Callable

import numpy as np

from unbuild.model.evaluator import tidy
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.network import Network

from .completion import completed
from .two_phase import heuristic_plan, unsupported_features


class Baseline:
    """The paper's heuristic where it applies, and buying new elsewhere. Worked out once."""

    def __init__(self, net: Network) -> None:
        self._net, self._plans = net, list[Quantities | None]()

    def plan(self, stopped: Callable[[], bool] = lambda: False) -> Quantities | None:
        net = self._net
        if not self._plans and unsupported_features(net):
            self._plans.append(completed(net, np.zeros(net.max_lot.shape)))
        elif not self._plans:
            self._plans.append(heuristic_plan(net, 2, stopped))
        return self._plans[0]

    def priced(self) -> tuple[str, float] | None:
        plan, buying = self.plan(), bool(unsupported_features(self._net))
        if (self._net.op_kind != TEARDOWN).any() or not np.isnan(self._net.firm).all():
            return None  # doing nothing but buy at once is then no alternative that anyone would choose
        if plan is None or (buying and not plan.purchases.any()) or (cost := plan_cost(self._net, plan)) == np.inf:
            return None
        return "buying new" if buying else "two-phase", tidy(cost)
