"""What the usual rules would cost, for an honest figure of what a plan saves."""

import numpy as np

from unbuild.model.evaluator import Books, evaluation_of
from unbuild.model.operations import TEARDOWN
from unbuild.model.problem import Problem, arrays_of

from .fixed_orders import FixedOrders
from .network.costing import plan_cost
from .network.network import Network
from .plans.usual_rules import plans_by_rule
from .runtime.tuning import MOST_RULE_CELLS


class RuleCosts:
    """Worked out once, when first called. A rule that gives no sound plan is left out."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._costs: dict[str, float] | None = None

    def __call__(self) -> dict[str, float]:
        if self._costs is None:
            with np.errstate(over="ignore", invalid="ignore"):
                self._costs = dict(sorted(self._priced().items(), key=lambda rule: rule[1]))
        return self._costs

    def _priced(self) -> dict[str, float]:
        data, costs = arrays_of(self._problem), dict[str, float]()
        if data.demand.size > MOST_RULE_CELLS or TEARDOWN not in data.op_kind:
            return costs
        fixed = FixedOrders(self._problem)
        for name, plan in plans_by_rule(net := fixed.applied_to(Network.of(data))):
            if (
                plan_cost(net, plan) < np.inf
                and (checked := evaluation_of(Books(self._problem, fixed.added_to(plan)))).feasible
            ):
                costs[name] = min(costs.get(name, np.inf), checked.cost)
        return costs
