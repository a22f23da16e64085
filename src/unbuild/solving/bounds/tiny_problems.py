"""Two quick tries that close most tiny problems of the paper's kind."""

import numpy as np

from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import completed
from unbuild.solving.runtime.task import Task

from . import tuning
from .branch_and_bound import by_own_tree
from .subproblem import Subproblem


def by_shortcuts(net: Network, task: Task) -> Subproblem:
    """A lot-sizing recursion for each item, and then a few branches."""
    subproblem = Subproblem(net)
    if subproblem.reduction.cumulative:
        if (alone := subproblem.terms.each_alone()) and alone[0] < np.inf:
            subproblem.consider(completed(net, alone[1]))
            subproblem.raise_bound(alone[0])
        if not subproblem.closed:
            by_own_tree(subproblem, task, tuning.SHORTCUT_NODES)
    return subproblem
