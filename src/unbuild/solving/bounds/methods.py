"""Which of our own trees a subproblem gets, and when HiGHS's MIP solver is to take over."""

from collections.abc import Iterator

import numpy as np

from unbuild.solving.formulation.linear import NONE
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.plans.neighbourhoods import Neighbourhoods
from unbuild.solving.runtime.task import Task

from . import tuning
from .blocks import by_blocks
from .branch_and_bound import whole_tree
from .partition import doubt_of
from .relaxation import aggregating_by_first_order, by_simplex
from .subproblem import Subproblem
from .thread_pool import ThreadPool


def suits_own_trees(subproblem: Subproblem) -> bool:
    """But for tiny ones, HiGHS is better at settling whether there is a plan, and at the last steps of a proof."""
    if not subproblem.relaxed or subproblem.reduction.cumulative:
        return False
    is_last_steps = subproblem.nearly_closed and subproblem.size <= tuning.NEARLY_CLOSED_UP_TO
    return subproblem.size <= tuning.OWN_TREE_ALONE or not (subproblem.plan is None or is_last_steps)


def own_trees(subproblem: Subproblem, threads: ThreadPool, seconds: float) -> Iterator[None]:
    """Further cuts, then ever larger blocks, and at last one tree for all. Pauses after each batch."""
    is_tiny = subproblem.size <= tuning.OWN_TREE_ALONE
    if not is_tiny:
        _by_aggregation_cuts(subproblem, threads.task, seconds)
        yield
    for doubt in () if is_tiny else _doubts_of_blocks(subproblem, seconds * threads.size):
        yield from by_blocks(subproblem, threads, doubt)
    plan_is_due = threads.task.deterministic_time + tuning.TREE_BEFORE_A_PLAN if is_tiny else np.inf
    for _ in whole_tree(subproblem, threads, setups_alone=not is_tiny, may_give_up=not subproblem.bulky):
        if threads.task.deterministic_time > plan_is_due and not subproblem.nearly_closed:
            plan_is_due = np.inf
            _by_neighbourhoods(subproblem, threads.task)
        yield


def _by_aggregation_cuts(subproblem: Subproblem, task: Task, seconds: float) -> None:
    """By the method that solved the relaxation."""
    if subproblem.lp_ticks < np.inf:
        with task.for_at_most(tuning.AGGREGATION_SHARE * seconds, by_clock=False):
            by_simplex(subproblem, task, aggregating=True)
    elif subproblem.net.demand.size <= tuning.AGGREGATED_CELLS:
        with task.for_at_most(tuning.FIRST_ORDER_AGGREGATION_SHARE * seconds, by_clock=False):
            aggregating_by_first_order(subproblem, task)


def _by_neighbourhoods(subproblem: Subproblem, task: Task) -> None:
    """A good plan for a tiny subproblem, sooner than a search could start."""
    assert isinstance(subproblem.formulation, StockBalance) and subproblem.relaxed
    near = Neighbourhoods(
        subproblem.formulation, subproblem.model, subproblem.relaxed[0], task, np.random.default_rng(0)
    )
    until = task.deterministic_time + tuning.NEIGHBOURHOOD_TICKS
    if (subproblem.formulation.setups != NONE).any() and (start := near.near_the_relaxation()):
        best = near.improved(start, [], lambda: task.deterministic_time < until and not task.stopped())
        subproblem.offer(near.with_whole_lots(best))


def _doubts_of_blocks(subproblem: Subproblem, seconds: float) -> Iterator[float]:
    """The first are as large as the time allows, and the last is so large that nothing is cut apart."""
    assert isinstance(subproblem.formulation, StockBalance) and subproblem.relaxed
    in_all = float(doubt_of(subproblem.formulation, subproblem.relaxed[0]).sum())
    affordable = float(np.sqrt(seconds / max(in_all, 1) / tuning.BLOCK_TICKS))
    doubt = max(min(affordable, in_all / tuning.FEWEST_FIRST_BLOCKS), tuning.LEAST_BLOCK_DOUBT)
    while in_all > max(tuning.ONE_BLOCK_DOUBT, doubt):
        yield doubt
        doubt *= tuning.BLOCK_GROWTH
    yield np.inf
