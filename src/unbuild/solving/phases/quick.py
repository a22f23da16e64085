"""The phases that need no worker: first plans, bounds without a solver, and last touches."""

from dataclasses import dataclass

import numpy as np

from unbuild.model.operations import TEARDOWN
from unbuild.solving.bounds.branch_and_bound import search_whole_tree
from unbuild.solving.bounds.subproblem import SIZES, Subproblem, quick_bound
from unbuild.solving.earlier.first_plans import plans_near_earlier
from unbuild.solving.network.limits import runs_out
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.plans.construction import orders_for_all_demand, orders_for_requirements
from unbuild.solving.plans.exact_completion import complete_exactly
from unbuild.solving.runtime.task import PROVING_TASK, Task

from .base import Phase, State


@dataclass(frozen=True)
class Shortcuts(Phase):
    """Settle a tiny problem of the paper's kind: by a lot-sizing recursion for each item, or else by a few branches."""

    name = "shortcuts"

    most_nodes: int = 200
    """So many nodes of our own tree take less time than HiGHS needs to set up a MIP."""

    def is_due(self, state: State) -> bool:
        is_tiny = state.net.max_lot.size <= SIZES.tiny_lots
        return is_tiny and not state.run.exact and state.run.left > 0

    def run(self, state: State) -> None:
        unwatched_task = Task(PROVING_TASK, state.run.left, send=lambda event: None)
        subproblem = self.solve(state.net, unwatched_task)
        state.best.offer(subproblem.plan)
        state.best.raise_bound(subproblem.bound)

    def solve(self, net: Network, task: Task) -> Subproblem:
        """Return the network as a subproblem, with the plan and bound that the shortcuts give."""
        subproblem = Subproblem(net)
        if not subproblem.reduction.cumulative:
            return subproblem
        if items_alone := subproblem.terms.each_alone():
            bound, orders = items_alone
            if bound < np.inf:
                subproblem.offer_plan(complete_plan(net, orders))
                subproblem.raise_bound(bound)
        if not subproblem.closed:
            search_whole_tree(subproblem, task, self.most_nodes)
        return subproblem


@dataclass(frozen=True)
class BaselinePlan(Phase):
    """Offer the paper's heuristic where it applies, and elsewhere the plan that buys everything new."""

    name = "baseline"

    def is_due(self, state: State) -> bool:
        return state.given is not None

    def run(self, state: State) -> None:
        assert state.given
        state.best.offer(state.given.baseline.plan(state.run.overdue))


@dataclass(frozen=True)
class StartFromEarlierPlan(Phase):
    """Offer the plan that the user gave as a start, fitted to the problem as it is now."""

    name = "earlier plan"

    def is_due(self, state: State) -> bool:
        return state.given is not None and state.given.earlier is not None

    def run(self, state: State) -> None:
        given = state.given
        assert given and given.earlier
        earlier = given.fixed.taken_from(given.earlier.kept)
        for plan in plans_near_earlier(given.problem, state.net, earlier, state.run.overdue):
            state.best.offer(plan)


@dataclass(frozen=True)
class CoverRequirements(Phase):
    """If there is no plan yet, cover the requirements backwards, from the parts up to the products."""

    name = "requirements"

    def is_due(self, state: State) -> bool:
        return state.best.plan is None

    def run(self, state: State) -> None:
        orders = orders_for_requirements(state.net, state.run.overdue)
        state.best.offer(complete_plan(state.net, orders))


@dataclass(frozen=True)
class Mrp(Phase):
    """Build and order for all demand as MRP would, and let teardowns replace what they can of the buying."""

    name = "MRP"

    build_intervals: tuple[int, ...] = (3, 1)
    """One plan is made for each of these numbers of periods between builds. Batches save time, but need parts early."""

    def is_due(self, state: State) -> bool:
        has_only_teardowns = (state.net.op_kind == TEARDOWN).all()
        return not has_only_teardowns and state.net.n_scenarios == 1

    def run(self, state: State) -> None:
        for interval in self.build_intervals:
            # Buying everything, or giving up all sales, is no plan for which MRP may be skipped.
            has_orders = state.best.plan is not None and state.best.plan.orders.any()
            if has_orders and state.run.left <= 0:
                return
            orders = orders_for_all_demand(state.net, state.run.overdue, interval)
            state.best.offer(complete_plan(state.net, orders))
            if state.run.overdue():
                return


@dataclass(frozen=True)
class SupplyCheck(Phase):
    """If there is still no plan, see whether the supply is plainly too little for any."""

    name = "supply check"

    def is_due(self, state: State) -> bool:
        return state.best.plan is None

    def run(self, state: State) -> None:
        if runs_out(state.net):
            state.best.raise_bound(np.inf)


@dataclass(frozen=True)
class QuickBound(Phase):
    """Work out the bound that needs no solver, unless a better one is only a moment away."""

    name = "quick bound"

    def is_due(self, state: State) -> bool:
        if not state.is_small and state.run.is_past_its_grace():
            return False
        may_end_the_run = state.run.gap > 0
        return not state.is_small or may_end_the_run or not state.run.has_time_for_workers

    def run(self, state: State) -> None:
        state.best.raise_bound(quick_bound(state.net))


@dataclass(frozen=True)
class LateQuickBound(QuickBound):
    """Work out that bound for a small problem after all, in case the tasks were stopped before they had one."""

    def is_due(self, state: State) -> bool:
        return state.is_small


@dataclass(frozen=True)
class LastTouchParams:
    """When a run ends with last touches, which keep a short run from losing to a plan that is easy to find."""

    most_cells: int = 3_000
    """On up to so many item-periods, they are quick enough to try."""
    completion_seconds: float = 0.15
    """Finding the best purchases and delays for given orders takes at most this long."""
    most_share: float = 0.05
    """At most this share of the time limit is kept back for them."""

    def seconds_kept_back(self, cells: int, seconds: float) -> float:
        """Return how much of a time limit to keep for the last touches, on a problem of so many item-periods."""
        if cells > self.most_cells:
            return 0.0
        return min(self.most_share * seconds, 2 * self.completion_seconds)

    def are_due(self, state: State) -> bool:
        """Tell whether the user's own problem is small enough, and its answer could still be improved."""
        if state.given is None or state.run.interrupt.is_set():
            return False
        return state.net.demand.size <= self.most_cells and not state.tasks_met_the_gap


@dataclass(frozen=True)
class ExactCompletion(Phase):
    """Keep the best plan's orders, and let HiGHS find the best purchases, disposals and delays for them."""

    name = "exact completion"

    params: LastTouchParams = LastTouchParams()

    def is_due(self, state: State) -> bool:
        return self.params.are_due(state) and state.best.plan is not None

    def run(self, state: State) -> None:
        assert state.best.plan
        state.best.offer(complete_exactly(state.net, state.best.plan, self.params.completion_seconds))


@dataclass(frozen=True)
class UsualRules(Phase):
    """Offer the plans of the rules that plants use without an optimiser, so that the answer is never dearer than they.

    They have usually been worked out while the workers loaded. They are offered again, since an answer that has met
    its gap is made of the tasks' reports alone.
    """

    name = "usual rules"

    params: LastTouchParams = LastTouchParams()

    def is_due(self, state: State) -> bool:
        return state.given is not None and (state.given.rules.are_pending or bool(state.given.rules.plans))

    def run(self, state: State) -> None:
        assert state.given
        run = state.run
        if state.net.demand.size <= self.params.most_cells:
            # This takes only a moment, for which time was kept back. So Ctrl-C does not stop it.
            state.given.rules.work_out(run.is_past_its_grace)
        else:
            state.given.rules.work_out(run.is_over)
        for plan in state.given.rules.plans:
            state.best.offer(plan)
