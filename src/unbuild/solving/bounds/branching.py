"""Which of our own trees a subproblem gets, and when HiGHS's MIP solver is to take over."""

from collections.abc import Iterator

import numpy as np

from unbuild.solving.formulation.stock_balance import StockBalance

from . import tuning
from .blocks import by_blocks
from .branch_and_bound import whole_tree
from .mip_solver import by_setups_alone
from .partition import doubt_of
from .plan_finder import PlanFinder
from .subproblem import Subproblem
from .team import Team


def suits_own_trees(subproblem: Subproblem) -> bool:
    """HiGHS is better at finding a first plan or that there is none, and at the last steps of a proof."""
    is_for_highs = subproblem.nearly_closed and tuning.OWN_TREE_ALONE < subproblem.size <= tuning.NEARLY_CLOSED_UP_TO
    return bool(subproblem.plan and subproblem.relaxed) and not (subproblem.reduction.cumulative or is_for_highs)


def own_trees(subproblem: Subproblem, team: Team, seconds: float, seed: int) -> Iterator[None]:
    """Pauses after each batch. Blocks are as large as `seconds` allow, and double each time that they are done."""
    assert isinstance(subproblem.formulation, StockBalance) and subproblem.relaxed
    in_all = float(doubt_of(subproblem.formulation, subproblem.relaxed[0]).sum())
    doubt = max(float(np.sqrt(seconds * team.size / max(in_all, 1) / tuning.BLOCK_TICKS)), tuning.LEAST_BLOCK_DOUBT)
    is_small = len(subproblem.model.rows.value) <= tuning.ROOT_CUTS_UP_TO
    if in_all > tuning.WHOLE_TREE_DOUBT and is_small and not subproblem.bulky:
        by_setups_alone(subproblem, team.task)
        yield
    while in_all > max(tuning.WHOLE_TREE_DOUBT, 2 * doubt):
        yield from by_blocks(subproblem, team, doubt)
        doubt *= 2
    find_plan = PlanFinder(subproblem, team.task, seed) if subproblem.size > tuning.OWN_TREE_ALONE else None
    yield from whole_tree(subproblem, team, find_plan, may_give_up=not subproblem.bulky)
