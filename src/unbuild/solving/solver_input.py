"""A user's problem as the solver takes it, and the check that every plan for it must pass."""

import numpy as np

from unbuild.model.evaluator import Evaluation, Ledger, evaluation_of
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem, arrays_of

from .earlier.start import EarlierPlan
from .fixed_orders import FixedOrders
from .network.network import Network
from .plans.baseline import Baseline
from .rule_costs import RuleCosts


class SolverInput:
    """The problem, any earlier plan, and the network that is left once firm and frozen orders are taken as given.

    The solver's plans and costs are those of that network, and so they leave out the `fixed` orders.
    """

    def __init__(self, problem: Problem, earlier: EarlierPlan | None = None, frozen_periods: int = 0) -> None:
        self.problem = problem
        self.earlier = earlier
        self.fixed = FixedOrders(problem, earlier.kept if earlier else None, frozen_periods)
        self.net = self.fixed.applied_to(Network.of(arrays_of(problem)))
        self.baseline = Baseline(self.net)
        self.rules = RuleCosts(problem, self.net, self.fixed)
        self._last_plan: Quantities | None = None
        self._last_evaluation: Evaluation | None = None

    def evaluate(self, plan: Quantities) -> Evaluation:
        """Add the fixed orders to a plan of the network, and put it through the evaluator.

        The last evaluation is kept, since the last plan that was offered is often the answer.
        """
        if self._last_evaluation is None or plan is not self._last_plan:
            self._last_evaluation = evaluation_of(Ledger(self.problem, self.fixed.added_to(plan)))
            self._last_plan = plan
        return self._last_evaluation

    def checked_cost(self, plan: Quantities) -> float:
        """Return the evaluator's cost for a plan of the network, or infinity if the plan breaks a rule."""
        if any(grid.min(initial=0) < 0 for grid in plan):
            return np.inf
        evaluation = self.evaluate(plan)
        if not evaluation.feasible:
            return np.inf
        return evaluation.cost - self.fixed.cost
