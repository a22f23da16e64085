"""A part of a problem that can be solved by itself, with its best plan and bound."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.base import Formulation
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.cumulative_terms import CumulativeTerms
from unbuild.solving.formulation.highs import is_faithful
from unbuild.solving.formulation.linear import Model
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.costing import meets, plan_cost, refutes
from unbuild.solving.network.network import Network
from unbuild.solving.network.reductions import Reduction, is_cumulative, reduce_network
from unbuild.solving.network.surplus import simple_bound
from unbuild.solving.plans.completion import complete_whole_plan
from unbuild.solving.plans.rounding import plans_near

from .tightening import tighten_lot_limits


@dataclass(frozen=True)
class SizeParams:
    """The sizes at which several phases and methods change their ways.

    *Cells* are items times periods, and *lots* are operations times periods.
    """

    tree_only_lots: int = 72
    """Up to this, our own tree settles the whole lots too, and sooner than HiGHS does."""
    tiny_lots: int = 200
    """Up to this, a few branches of our own or a quick run of HiGHS usually close a problem."""
    small_cells: int = 1_500
    """Up to this, the simplex method beats the first-order one, and nothing need be compiled."""
    huge_cells: int = 150_000
    """Above this, memory is scarcer than time."""
    recursion_steps: float = 2e7
    """Up to so many lots times periods, Wagner and Whitin's recursion is quick."""
    closable_gap: float = 0.01
    """Branching is likely to close a gap of this share."""
    closable_lots: int = 4_000
    """Up to this, HiGHS is the best at closing such a gap."""


SIZES = SizeParams()

LARGEST_TRUSTED_QUANTITY = 100_000
"""With more units of an item than this, HiGHS's MIP solver has been seen to cut off the optimum."""

_COST_NOISE = 1e-13
"""A plan that is cheaper by less than this share differs only by rounding error."""


class Relaxation(NamedTuple):
    """A solution of a subproblem's linear relaxation."""

    x: np.ndarray
    """The value of each column."""
    multipliers: np.ndarray
    """The dual value of each row."""


def quick_bound(net: Network) -> float:
    """Return the best bound that needs no solver."""
    recursion_is_quick = net.max_lot.size * net.n_periods < SIZES.recursion_steps
    if recursion_is_quick and is_cumulative(net) and (items_alone := CumulativeTerms(net).each_alone()):
        bound, _ = items_alone
        if bound < np.inf:
            return bound
    return simple_bound(net)


def _tell_nobody(subproblem: "Subproblem") -> None:
    """Stand in for the observer of a subproblem that has none."""


class Subproblem:
    """A network with its best plan and bound, and with what the bounding methods hand on to each other.

    `on_improvement` is called whenever the plan or the bound gets better.

    Attributes
    ----------
    items, ops
        Where the network's items and operations stand in the whole problem.
    relaxation
        The solution of the relaxation of `model`, once a method has found one.
    simplex_time
        The deterministic time that the simplex method needed for the relaxation, or infinity if it was not used.
    """

    def __init__(
        self,
        net: Network,
        plan: Quantities | None = None,
        on_improvement: Callable[["Subproblem"], None] = _tell_nobody,
    ) -> None:
        self.net = net
        self.plan = plan
        self.cost = plan_cost(net, plan)
        self.bound = -np.inf
        self.items = np.arange(net.n_items)
        self.ops = np.arange(net.n_ops)
        self.relaxation: Relaxation | None = None
        self.simplex_time = np.inf
        self._on_improvement = on_improvement

    @cached_property
    def reduction(self) -> Reduction:
        """The network without the items that need no variables of their own."""
        return reduce_network(self.net)

    @cached_property
    def terms(self) -> CumulativeTerms:
        """The network in terms of cumulative lots. This is only for the paper's model."""
        return CumulativeTerms(self.net)

    @cached_property
    def formulation(self) -> Formulation:
        """The mixed-integer model. The cost of the plan in hand limits its lots."""
        if self.reduction.cumulative:
            return Cumulative(self.terms, self.cost)
        known_cost = self.cost - self.reduction.offset
        return tighten_lot_limits(StockBalance(self.reduction.net, known_cost), known_cost)

    @cached_property
    def model(self) -> Model:
        """The formulation's model at first. A relaxation replaces it by one that has the cuts too."""
        model = self.formulation.model
        return model._replace(offset=model.offset + self.reduction.offset)

    @property
    def size(self) -> int:
        """The number of lots, which is operations times periods."""
        return self.net.max_lot.size

    @property
    def closed(self) -> bool:
        """Whether its plan is proved optimal, or it is proved to have none."""
        return self.bound == np.inf or meets(self.cost, self.bound)

    @property
    def nearly_closed(self) -> bool:
        """Whether the gap is so narrow that branching is likely to close it."""
        return meets(self.cost, self.bound, SIZES.closable_gap)

    @property
    def has_extreme_figures(self) -> bool:
        """Whether its figures are so large or small that a bound from HiGHS's MIP solver is not to be trusted."""
        if self._has_extreme_data:
            return True
        if self.plan is None:
            return False
        largest = max(self.plan.orders.max(initial=0), self.plan.purchases.max(initial=0))
        return bool(largest > LARGEST_TRUSTED_QUANTITY)

    @cached_property
    def _has_extreme_data(self) -> bool:
        net = self.net
        flow_by_item = (net.demand + np.abs(net.supply)).sum(axis=1)
        lot_for_one_unit = 1 / net.output_gain.min(initial=1)
        if max(flow_by_item.max(), lot_for_one_unit) > LARGEST_TRUSTED_QUANTITY:
            return True
        return not is_faithful(self.formulation.model)

    def solution(self) -> np.ndarray | None:
        """Return the plan as a solution of the model, if there is a plan."""
        if self.plan is None:
            return None
        return self.formulation.vector(self.net.plan_of_part(self.plan, self.reduction.kept))

    def offer_solution(self, x: np.ndarray) -> None:
        """Round a solution of the model to plans, and keep one if it is better."""
        for plan in plans_near(self.formulation, x):
            self.offer_plan(complete_whole_plan(self.reduction, plan))

    def offer_plan(self, plan: Quantities) -> None:
        """Keep a plan if it is feasible and cheaper. A bound that it refutes is dropped."""
        cost = plan_cost(self.net, plan)
        if cost < self.cost - _COST_NOISE * abs(cost):
            self.plan = plan
            self.cost = cost
            if refutes(cost, self.bound):
                self.bound = -np.inf
            self._on_improvement(self)

    def raise_bound(self, bound: float) -> None:
        """Keep a higher bound, unless the plan in hand shows it to be wrong. Infinity means that there is no plan."""
        if self.bound < bound and not refutes(self.cost, bound):
            self.bound = bound
            self._on_improvement(self)

    def part(self, items: np.ndarray) -> "Subproblem":
        """Return the subproblem of the items in a mask. Nothing may tie those to the other items."""
        plan = self.net.plan_of_part(self.plan, items) if self.plan else None
        part = Subproblem(self.net.part(items), plan, self._on_improvement)
        part.items = self.items[items]
        part.ops = self.ops[items[self.net.op_item]]
        part.bound = quick_bound(part.net)
        return part
