"""The simple alternative that a plan is compared with. It also serves as the solver's first plan."""

from collections.abc import Callable

import numpy as np

from unbuild.model.evaluator import tidy
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.network import Network

from .completion import complete_plan
from .two_phase import heuristic_plan, unsupported_features


class Baseline:
    """The plan of the heuristic in `two_phase` where that applies, and otherwise the plan that buys everything new."""

    def __init__(self, net: Network) -> None:
        self._net = net
        self._plan: Quantities | None = None
        self._is_worked_out = False

    def plan(self, stopped: Callable[[], bool] = lambda: False) -> Quantities | None:
        """Return the plan, which is worked out only once. It is None if the heuristic ran out of returns or time."""
        if not self._is_worked_out:
            if self._buys_new():
                self._plan = complete_plan(self._net, np.zeros(self._net.max_lot.shape))
            else:
                self._plan = heuristic_plan(self._net, phases=2, stopped=stopped)
            self._is_worked_out = True
        return self._plan

    def name_and_cost(self) -> tuple[str, float] | None:
        """Return the alternative's name and cost, or None if it is not worth comparing with."""
        net = self._net
        if (net.op_kind != TEARDOWN).any() or not np.isnan(net.firm).all():
            # With builds, suppliers, substitutes or firm orders, nobody would choose to do nothing but buy at once.
            return None
        plan = self.plan()
        cost = plan_cost(net, plan)
        if plan is None or cost == np.inf:
            return None
        if not self._buys_new():
            return "two-phase", tidy(cost)
        if plan.purchases.any():
            return "buying new", tidy(cost)
        return None

    def _buys_new(self) -> bool:
        """Tell whether the baseline buys everything new, as it does where the paper's heuristic does not apply."""
        return bool(unsupported_features(self._net))
