"""The proving task, which splits a problem into independent parts and takes each through the stages of a proof."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.task import Job, Task

from .methods import METHODS, BoundingMethod, Budget, Stage, needs_only_a_tree, suits_own_trees
from .mip_solver import NO_NODE_LIMIT
from .subproblem import Subproblem
from .thread_pool import ThreadPool


@dataclass(frozen=True)
class ProverParams:
    """How the work is shared among subproblems."""

    bundle_cells: int = 2_000
    """Groups of fewer item-periods share one LP at first, since building an LP costs more than solving a small one."""
    first_nodes: int = 100
    """Each of several subproblems first gets so many nodes of a MIP solver, so that a hard one starves no other."""
    node_growth: int = 8
    """In each further round it gets so many times as many."""
    report_seconds_per_cell: float = 2e-6
    """A report on several subproblems assembles the whole plan, so this much deterministic time lies between two."""


class _Turn(NamedTuple):
    """A subproblem's place in the queue for our own trees. The one that has had least work for its size is next."""

    work_per_lot: float
    number: int


class Prover:
    """Applies the bounding methods to the subproblems, and reports the sum of their plans and bounds as it improves.

    A caller runs `relax` and then `branch`. Either returns early if the task is stopped.
    """

    def __init__(self, job: Job, task: Task, params: ProverParams = ProverParams()) -> None:
        self.job = job
        self.task = task
        self._params = params
        whole = Subproblem(job.net, job.start, self._on_improvement)
        self._subproblems = [whole]
        self._reported_cost = whole.cost
        self._reported_bound = -np.inf
        self._next_report = 0.0

    @property
    def closed(self) -> bool:
        """Whether the proof is complete: every subproblem's plan is optimal, or one of them has no plan."""
        return not self._open_subproblems()

    @property
    def needs_only_trees(self) -> bool:
        """Whether every open subproblem can be left to a single tree of our own."""
        return all(suits_own_trees(part) and needs_only_a_tree(part) for part in self._open_subproblems())

    def relax(self) -> None:
        """Split the problem into groups that share nothing, and solve their relaxations.

        Small groups are first relaxed in bundles, and are taken apart only if that does not close their bundle. Method
        exact leaves all splitting to HiGHS.
        """
        may_split = not self.job.exact
        if may_split:
            self._split_into_bundles()
        self._apply_to_all(Stage.ESTIMATE)
        self._report()
        for bundle in self._open_subproblems():
            self._apply(Stage.RELAX, bundle)
            if may_split and not bundle.closed and not self.task.stopped():
                for group in self._split_into_groups(bundle):
                    self._apply(Stage.RELAX, group)
        self._report()

    def branch(self) -> None:
        """Go on from the relaxations, through all the later stages."""
        self._apply_to_all(Stage.FIND_A_PLAN)
        self._report()
        # Method exact is HiGHS's alone, except for the two-stage programme of a hedged plan.
        if not self.job.exact or self.job.net.n_scenarios > 1:
            for _ in self.grow_trees():
                pass
        self.finish()

    def grow_trees(self) -> Iterator[None]:
        """Go through the stage BRANCH, and yield between steps. Each subproblem gets work by its size."""
        subproblems = [part for part in self._open_subproblems() if suits_own_trees(part)]
        # The LPs of such small trees are not worth threads.
        threads = ThreadPool(self.task, None if self.needs_only_trees else self.job)
        # Items that are only bought have no operations, and so a size of 0.
        sizes = [max(part.size, 1) for part in subproblems]
        steps = []
        for part, size in zip(subproblems, sizes, strict=True):
            budget = Budget(self.job, threads, seconds=self.job.seconds * size / sum(sizes))
            steps.append(self._steps(Stage.BRANCH, part, budget))

        queue = [_Turn(0.0, number) for number in range(len(subproblems))]
        while queue and not self._must_stop():
            work_per_lot, number = heapq.heappop(queue)
            started = self.task.deterministic_time
            has_ended = next(steps[number], None) is None
            if not has_ended and not subproblems[number].closed:
                work_per_lot += (self.task.deterministic_time - started) / sizes[number]
                heapq.heappush(queue, _Turn(work_per_lot, number))
            if queue:
                yield
        self._report()

    def finish(self) -> None:
        """Go through the last two stages. With several subproblems, the node limit grows for all of them in turn."""
        self._apply_to_all(Stage.FINISH_QUICKLY)
        nodes = self._params.first_nodes
        while not self.task.stopped():
            subproblems = [part for part in self._open_subproblems() if self._has_a_method(Stage.FINISH, part)]
            if len(subproblems) <= 1 or nodes > NO_NODE_LIMIT:
                nodes = NO_NODE_LIMIT
            for part in subproblems:
                self._apply(Stage.FINISH, part, nodes)
            self._report()
            if nodes == NO_NODE_LIMIT:
                return
            nodes *= self._params.node_growth

    # Applying the methods

    def _apply_to_all(self, stage: Stage) -> None:
        for subproblem in self._open_subproblems():
            self._apply(stage, subproblem)

    def _apply(self, stage: Stage, subproblem: Subproblem, nodes: int = NO_NODE_LIMIT) -> None:
        """Take one subproblem through a stage, in this thread."""
        if subproblem.closed or self._must_stop():
            return
        budget = Budget(self.job, ThreadPool(self.task), self.job.seconds, nodes)
        for _ in self._steps(stage, subproblem, budget):
            if subproblem.closed or self._must_stop():
                return

    def _steps(self, stage: Stage, subproblem: Subproblem, budget: Budget) -> Iterator[BoundingMethod]:
        """Run the stage's methods that suit the subproblem. After each step, yield the method that took it."""
        for method in METHODS:
            if method.stage is not stage or not method.suits(subproblem, self.job):
                continue
            self.task.activity = method.name
            for _ in method.steps(subproblem, budget):
                yield method
                self.task.activity = method.name  # Another subproblem may have had a turn meanwhile.

    def _has_a_method(self, stage: Stage, subproblem: Subproblem) -> bool:
        return any(method.stage is stage and method.suits(subproblem, self.job) for method in METHODS)

    def _must_stop(self) -> bool:
        return self._is_infeasible() or self.task.stopped()

    def _is_infeasible(self) -> bool:
        return self._reported_bound == np.inf

    # The subproblems

    def _open_subproblems(self) -> list[Subproblem]:
        """Return the subproblems that still need work, the smallest first."""
        if self._is_infeasible():
            return []
        unclosed = [part for part in self._subproblems if not part.closed]
        return sorted(unclosed, key=lambda part: part.size)

    def _split_into_bundles(self) -> None:
        net = self.job.net
        if net.demand.size <= self._params.bundle_cells:
            return
        bundles = _bundles(net, self._params.bundle_cells)
        if len(bundles) > 1:
            (whole,) = self._subproblems
            self._split(whole, bundles)

    def _split_into_groups(self, bundle: Subproblem) -> list[Subproblem]:
        """Replace a bundle by its groups, and return those. A bundle of a single group stays, and gives none."""
        group_of_item = bundle.net.group
        n_groups = group_of_item.max() + 1
        if n_groups == 1:
            return []
        return self._split(bundle, [group_of_item == group for group in range(n_groups)])

    def _split(self, subproblem: Subproblem, item_masks: list[np.ndarray]) -> list[Subproblem]:
        self._report()
        parts = [subproblem.part(items) for items in item_masks]
        self._subproblems.remove(subproblem)
        self._subproblems += parts
        return parts

    # Reporting

    def _on_improvement(self, subproblem: Subproblem) -> None:
        is_due = len(self._subproblems) == 1 or self.task.deterministic_time >= self._next_report
        if is_due or subproblem.bound == np.inf:
            self._report()

    def _report(self) -> None:
        """Send the whole plan and the whole bound, each if it is better than the last that was sent."""
        interval = self.job.net.demand.size * self._params.report_seconds_per_cell
        self._next_report = self.task.deterministic_time + interval

        cost = sum(part.cost for part in self._subproblems)
        if cost < self._reported_cost:
            self._reported_cost = cost
            self.task.report("plan", self._whole_plan())

        bounds = [min(part.bound, part.cost) for part in self._subproblems]
        bound = np.inf if np.inf in bounds else sum(bounds)
        if bound > self._reported_bound:
            self._reported_bound = bound
            self.task.report("bound", bound)

    def _whole_plan(self) -> Quantities | None:
        """Put the subproblems' plans together."""
        if len(self._subproblems) == 1:
            return self._subproblems[0].plan
        net = self.job.net
        whole = Quantities(
            orders=np.zeros(net.max_lot.shape),
            purchases=np.zeros(net.demand.shape),
            disposals=np.zeros(net.demand.shape),
            shortages=np.zeros(net.demand.shape),
            backlog=np.zeros(net.demand.shape),
        )
        for part in self._subproblems:
            assert part.plan is not None
            whole.orders[part.ops] = part.plan.orders
            whole.purchases[part.items] = part.plan.purchases
            whole.disposals[part.items] = part.plan.disposals
            whole.shortages[part.items] = part.plan.shortages
            whole.backlog[part.items] = part.plan.backlog
        return whole


def _bundles(net: Network, bundle_cells: int) -> list[np.ndarray]:
    """Bundle the groups, the smallest first, until each bundle is worth an LP of its own. Return masks of items."""
    cells_of_group = np.bincount(net.group) * net.n_periods
    smallest_first = np.argsort(cells_of_group, kind="stable")
    bundle_of_group = np.empty(len(cells_of_group), int)
    bundle_of_group[smallest_first] = np.cumsum(cells_of_group[smallest_first]) // bundle_cells
    bundle_of_item = bundle_of_group[net.group]
    return [bundle_of_item == bundle for bundle in np.unique(bundle_of_group)]
