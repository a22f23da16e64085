"""The ways of bounding a subproblem, and which subproblems each is for.

To add one, write a `BoundingMethod` and put it in `METHODS`, at the end of this file.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar

import numpy as np

from unbuild.solving.formulation.highs import WITHOUT_EXTRAS
from unbuild.solving.runtime.task import Job, Task

from . import relaxation
from .blocks import block_sizes, branch_in_blocks
from .branch_and_bound import grow_whole_tree
from .mip_solver import NO_NODE_LIMIT, solve_as_mip
from .subproblem import SIZES, Subproblem
from .thread_pool import ThreadPool


class Stage(Enum):
    """When a method has its turn. The `Prover` goes through the stages in this order."""

    ESTIMATE = auto()
    """A first bound, for all subproblems before any is relaxed."""
    RELAX = auto()
    FIND_A_PLAN = auto()
    BRANCH = auto()
    """Our own trees. The subproblems take turns, one step at a time."""
    FINISH_QUICKLY = auto()
    FINISH = auto()
    """This is repeated, with more nodes each time, for as long as several subproblems are open."""


@dataclass(frozen=True)
class Budget:
    """What a method may spend on one subproblem."""

    job: Job
    threads: ThreadPool
    seconds: float
    """The subproblem's share of the time limit."""
    nodes: int = NO_NODE_LIMIT
    """The most nodes for a MIP solver."""

    @property
    def task(self) -> Task:
        """The task whose clocks the method must heed."""
        return self.threads.task


class BoundingMethod(ABC):
    """One way of raising a subproblem's bound.

    A method is a frozen dataclass, whose fields are the figures that it is tuned by.
    """

    name: ClassVar[str]
    """What `unbuild plan --verbose` calls it."""
    stage: ClassVar[Stage]

    @abstractmethod
    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        """Tell whether the method is worth its time on this subproblem."""

    @abstractmethod
    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        """Pass bounds to `subproblem.raise_bound`, and yield wherever another subproblem may have a turn."""


@dataclass(frozen=True)
class PeriodsApart(BoundingMethod):
    """One LP for each period, while the relaxation of a large problem of the paper's kind would still be running."""

    name = "periods apart"
    stage = Stage.ESTIMATE

    from_lots: int = 5_000
    """On a smaller subproblem, the whole relaxation is quick enough."""

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        return not job.exact and subproblem.size > self.from_lots and subproblem.reduction.cumulative

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        relaxation.relax_periods_apart(subproblem, budget.task)
        yield


@dataclass(frozen=True)
class Simplex(BoundingMethod):
    """The relaxation with cuts, by HiGHS's simplex method."""

    name = "simplex method"
    stage = Stage.RELAX

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        is_small = subproblem.net.demand.size <= SIZES.small_cells
        return is_small or subproblem.reduction.cumulative or job.exact

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        relaxation.relax_by_simplex(subproblem, budget.task)
        yield


@dataclass(frozen=True)
class FirstOrder(BoundingMethod):
    """The relaxation with cuts, by the first-order method, wherever the simplex method would be too slow."""

    name = "first-order method"
    stage = Stage.RELAX

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        return not Simplex().suits(subproblem, job)

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        relaxation.relax_by_first_order(subproblem, budget.task)
        yield


@dataclass(frozen=True)
class MipForAPlan(BoundingMethod):
    """HiGHS's MIP solver, until it has any plan or has shown that there is none.

    There is no plan to show until every subproblem has one, and our own trees need one too.
    """

    name = "MIP solver"
    stage = Stage.FIND_A_PLAN

    nodes: int = 500
    """After so many nodes, the other subproblems have their turn."""

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        # Method exact gives the whole problem to HiGHS in the last stage anyway.
        return subproblem.plan is None and not job.exact

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        _solve_with_seed(subproblem, budget, mip_max_improving_sols=1, mip_max_nodes=self.nodes)
        yield


def suits_own_trees(subproblem: Subproblem) -> bool:
    """Tell whether a subproblem is to go through the stage BRANCH.

    Unless it needs only a tree, HiGHS is better at settling whether there is a plan, and at the last steps of a proof.
    """
    if subproblem.relaxation is None or subproblem.reduction.cumulative:
        return False
    if needs_only_a_tree(subproblem):
        return True
    return subproblem.plan is not None and not _is_at_its_last_steps(subproblem)


def needs_only_a_tree(subproblem: Subproblem) -> bool:
    """Tell whether a subproblem has so few lots that one tree of our own settles it soonest, whole lots and all."""
    return subproblem.size <= SIZES.tree_only_lots


def _is_at_its_last_steps(subproblem: Subproblem) -> bool:
    return subproblem.nearly_closed and subproblem.size <= SIZES.closable_lots


@dataclass(frozen=True)
class AggregationCuts(BoundingMethod):
    """Further rounds of slower cuts, by the method that solved the relaxation."""

    name = "aggregation cuts"
    stage = Stage.BRANCH

    simplex_share: float = 0.25
    """They get at most this share of the time with the simplex method, as the rest gains more in trees."""
    first_order_share: float = 0.16
    """With the first-order method they get this share."""
    most_cells: int = 20_000
    """On more item-periods, the few sums of a round are lost in the plant."""

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        return not needs_only_a_tree(subproblem)

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        task = budget.task
        if subproblem.simplex_time < np.inf:
            with task.for_at_most(self.simplex_share * budget.seconds, by_clock=False):
                relaxation.aggregate_by_simplex(subproblem, task)
        elif subproblem.net.demand.size <= self.most_cells:
            with task.for_at_most(self.first_order_share * budget.seconds, by_clock=False):
                relaxation.aggregate_by_first_order(subproblem, task)
        yield


@dataclass(frozen=True)
class Blocks(BoundingMethod):
    """A tree in each block of the relaxation's rows, and then again in ever larger blocks."""

    name = "blocks"
    stage = Stage.BRANCH

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        return not needs_only_a_tree(subproblem)

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        seconds_of_all_threads = budget.seconds * budget.threads.size
        for fractionality in block_sizes(subproblem, seconds_of_all_threads):
            yield from branch_in_blocks(subproblem, budget.threads, fractionality)


@dataclass(frozen=True)
class WholeTree(BoundingMethod):
    """One tree on the whole subproblem's setups. If that leaves a gap, a second tree splits the lots too.

    A subproblem that needs only a tree gets the second at once.
    """

    name = "whole tree"
    stage = Stage.BRANCH

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        return True

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        highs_can_take_over = not subproblem.has_extreme_figures
        if not needs_only_a_tree(subproblem):
            yield from grow_whole_tree(subproblem, budget.threads, setups_alone=True, may_give_up=highs_can_take_over)
            if subproblem.nearly_closed:
                return
        yield from grow_whole_tree(subproblem, budget.threads, may_give_up=highs_can_take_over)


@dataclass(frozen=True)
class QuickMip(BoundingMethod):
    """A few nodes of HiGHS's MIP solver without its heuristics, for a tiny subproblem that is nearly closed."""

    name = "MIP solver"
    stage = Stage.FINISH_QUICKLY

    nodes: int = 20
    """These usually close it, in less time than HiGHS's heuristics would take to start."""

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        return subproblem.size <= SIZES.tiny_lots and subproblem.nearly_closed

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        _solve_with_seed(subproblem, budget, **WITHOUT_EXTRAS, mip_max_nodes=self.nodes)
        yield


@dataclass(frozen=True)
class FullMip(BoundingMethod):
    """HiGHS's MIP solver, wherever it is likely to do more in the time given than a second search would."""

    name = "MIP solver"
    stage = Stage.FINISH

    relaxation_share: float = 1 / 4
    """If the relaxation took more than this share of the time limit, branching will get nowhere."""
    lots_in_any_time: int = 300
    """A subproblem with fewer lots than this is worth branching on all the same."""
    lots_per_second: int = 10
    """That size grows by so many lots for each second of the time limit."""

    def suits(self, subproblem: Subproblem, job: Job) -> bool:
        if job.exact or subproblem.plan is None or _is_at_its_last_steps(subproblem):
            return True
        if subproblem.simplex_time < self.relaxation_share * job.seconds:
            return True
        return subproblem.size < self.lots_in_any_time + self.lots_per_second * job.seconds

    def steps(self, subproblem: Subproblem, budget: Budget) -> Iterator[None]:
        _solve_with_seed(subproblem, budget, mip_max_nodes=budget.nodes)
        yield


def _solve_with_seed(subproblem: Subproblem, budget: Budget, **options: object) -> None:
    """Run HiGHS's MIP solver with these options and the job's seed, which HiGHS needs below 2^31."""
    solve_as_mip(subproblem, budget.task, {"random_seed": budget.job.seed % 2**31, **options})


METHODS: list[BoundingMethod] = [
    PeriodsApart(),
    Simplex(),
    FirstOrder(),
    MipForAPlan(),
    AggregationCuts(),
    Blocks(),
    WholeTree(),
    QuickMip(),
    FullMip(),
]
"""Within a stage, each subproblem gets the methods that suit it in this order."""
