"""The task that proves: independent groups apart, the relaxation first, and branching only where it is needed."""

import heapq

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.task import Job, Task

from . import tuning
from .methods import own_trees, suits_own_trees
from .mip_solver import NO_NODE_LIMIT, QUICK, by_mip_solver
from .relaxation import by_first_order, by_periods, by_simplex
from .subproblem import Subproblem
from .thread_pool import ThreadPool


class Prover:
    """Reports the sum of its subproblems' plans and bounds whenever that is better."""

    def __init__(self, job: Job, task: Task) -> None:
        self.job, self.task = job, task
        self.subproblems = [Subproblem(job.net, job.start, self._changed)]
        self._bound, self._cost, self._next_report = -np.inf, self.subproblems[0].cost, 0.0

    @property
    def closed(self) -> bool:
        return self._infeasible or all(subproblem.closed for subproblem in self.subproblems)

    @property
    def _infeasible(self) -> bool:
        return self._bound == np.inf

    def relax(self) -> None:
        """Method exact leaves all splitting to HiGHS."""
        net, splits = self.job.net, not self.job.exact
        if splits and net.demand.size > tuning.BUNDLE_CELLS and len(bundles := _bundles(net)) > 1:
            self._split(self.subproblems[0], bundles)
        for subproblem in self._open():
            if splits and subproblem.size > tuning.HUGE and subproblem.reduction.cumulative:
                by_periods(subproblem, self.task)
        self._report()
        for subproblem in self._open():
            self._relax(subproblem)
            if splits and not (subproblem.closed or self.task.stopped()) and (groups := subproblem.net.group).any():
                for part in self._split(subproblem, [groups == group for group in range(groups.max() + 1)]):
                    self._relax(part)
        self._report()

    @property
    def needs_no_mip_solver(self) -> bool:
        return all(suits_own_trees(own) and own.size <= tuning.OWN_TREE_ALONE for own in self._open())

    def branch(self) -> None:
        self._find_first_plans()
        if not self.job.exact or self.job.net.n_scenarios > 1:
            self.by_own_trees()
        self.by_mip_solver()

    def by_own_trees(self) -> None:
        """With several open subproblems, each gets work in proportion to its size."""
        subproblems = list(filter(suits_own_trees, self._open()))
        threads = ThreadPool(
            self.task, None if self.needs_no_mip_solver else self.job
        )  # tiny LPs are not worth threads
        sizes = [max(own.size, 1) for own in subproblems]  # items that are only bought have no operations
        seconds = [self.job.seconds * size / sum(sizes) for size in sizes]
        turns = [(0.0, n, own_trees(own, threads, seconds[n])) for n, own in enumerate(subproblems)]
        while turns and not (self.task.stopped() or self._infeasible):
            (spent, n, trees), started = heapq.heappop(turns), self.task.deterministic_time
            if next(trees, "ended") != "ended" and not subproblems[n].closed:
                heapq.heappush(turns, (spent + (self.task.deterministic_time - started) / sizes[n], n, trees))
        self._report()

    def by_mip_solver(self) -> None:
        """With several open subproblems, effort grows for all in turn, so that a hard one does not starve the rest."""
        for subproblem in self._open():
            if subproblem.size <= tuning.TINY and subproblem.nearly_closed:
                self._branch(subproblem, **QUICK)
        nodes = tuning.FIRST_NODES
        while not self.task.stopped():
            subproblems = list(filter(self._worth_branching, self._open()))
            nodes = min(nodes, NO_NODE_LIMIT) if len(subproblems) > 1 else NO_NODE_LIMIT
            for subproblem in subproblems:
                self._branch(subproblem, mip_max_nodes=nodes)
            self._report()
            if nodes == NO_NODE_LIMIT:
                break
            nodes *= tuning.NODE_GROWTH

    def _find_first_plans(self) -> None:
        """There is no plan to show until every subproblem has one, and our own trees are only for those that have."""
        for subproblem in self._open():
            if not subproblem.plan and (len(self.subproblems) > 1 or not self.job.exact):
                self._branch(subproblem, mip_max_improving_sols=1, mip_max_nodes=tuning.FIRST_PLAN_NODES)
        self._report()

    @property
    def _seed(self) -> int:
        return self.job.seed % 2**31

    def _branch(self, subproblem: Subproblem, **options: object) -> None:
        if not self._infeasible:
            by_mip_solver(subproblem, self.task, random_seed=self._seed, **options)

    def _worth_branching(self, subproblem: Subproblem) -> bool:
        """Whether HiGHS is likely to do more in the time given than a second search would."""
        seconds, size = self.job.seconds, subproblem.size
        return (
            self.job.exact
            or not subproblem.plan
            or (subproblem.nearly_closed and size <= tuning.NEARLY_CLOSED_UP_TO)
            or subproblem.lp_ticks < tuning.RELAXATION_SHARE * seconds
            or size < tuning.ALWAYS_BRANCHED + tuning.BRANCHED_PER_SECOND * seconds
        )

    def _open(self) -> list[Subproblem]:
        """The smallest first."""
        unclosed = [] if self._infeasible else [subproblem for subproblem in self.subproblems if not subproblem.closed]
        return sorted(unclosed, key=lambda subproblem: subproblem.size)

    def _relax(self, subproblem: Subproblem) -> None:
        if subproblem.closed or self.task.stopped() or self._infeasible:
            return
        if subproblem.net.demand.size <= tuning.SMALL_CELLS or subproblem.reduction.cumulative or self.job.exact:
            by_simplex(subproblem, self.task)
        else:
            by_first_order(subproblem, self.task)

    def _split(self, subproblem: Subproblem, masks: list[np.ndarray]) -> list[Subproblem]:
        self._report()
        parts = [subproblem.part(mask) for mask in masks]
        self.subproblems.remove(subproblem)
        self.subproblems += parts
        return parts

    def _changed(self, subproblem: Subproblem) -> None:
        if (
            subproblem.bound == np.inf
            or len(self.subproblems) == 1
            or self.task.deterministic_time >= self._next_report
        ):
            self._report()

    def _report(self) -> None:
        self._next_report = self.task.deterministic_time + self.job.net.demand.size * tuning.REPORT_TICKS_PER_CELL
        if (cost := sum(subproblem.cost for subproblem in self.subproblems)) < self._cost:
            self._cost = cost
            self.task.report("plan", self._whole_plan())
        bounds = [min(subproblem.bound, subproblem.cost) for subproblem in self.subproblems]
        if (bound := np.inf if np.inf in bounds else sum(bounds)) > self._bound:
            self._bound = bound
            self.task.report("bound", bound)

    def _whole_plan(self) -> Quantities | None:
        if len(self.subproblems) == 1:
            return self.subproblems[0].plan
        net = self.job.net
        whole = Quantities(np.zeros(net.max_lot.shape), *(np.zeros(net.demand.shape) for _ in range(4)))
        for subproblem in self.subproblems:
            assert subproblem.plan is not None
            whole.orders[subproblem.ops] = subproblem.plan.orders
            for grid, part in zip(whole[1:], subproblem.plan[1:], strict=True):
                grid[subproblem.items] = part
        return whole


def _bundles(net: Network) -> list[np.ndarray]:
    """Masks of items. Groups are bundled, the smallest first, until a bundle is worth an LP of its own."""
    cells = np.bincount(net.group) * net.n_periods
    order = np.argsort(cells, kind="stable")
    bundle = np.empty(len(cells), int)
    bundle[order] = np.cumsum(cells[order]) // tuning.BUNDLE_CELLS
    return [bundle[net.group] == number for number in np.unique(bundle)]
