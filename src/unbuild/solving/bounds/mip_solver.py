"""Closes a subproblem with HiGHS's branch and bound, and mends what its tolerances let through."""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from unbuild.solving.formulation.highs import WITHOUT_EXTRAS, Highs, Outcome, Watcher
from unbuild.solving.formulation.linear import Model
from unbuild.solving.network.costing import meets
from unbuild.solving.runtime.task import Task

from . import tuning
from .branch_and_bound import by_own_tree
from .subproblem import Subproblem

NO_NODE_LIMIT = 2**31 - 1
QUICK = WITHOUT_EXTRAS | {"mip_max_nodes": tuning.QUICK_NODES}


class _Node(NamedTuple):
    bound: float
    fixed: tuple[tuple[int, int, int], ...] = ()  # operation, period, Z
    strict: bool = False  # with tighter tolerances and no presolve


def by_mip_solver(subproblem: Subproblem, task: Task, **options: Any) -> None:
    """For a bulky subproblem, HiGHS only looks for plans, and the proof is left to our own tree."""
    waiting, settled = [_Node(subproblem.bound)], np.inf
    while waiting and not task.stopped():
        node = waiting.pop()
        if meets(subproblem.cost, node.bound):
            settled = min(settled, node.bound)
            continue
        elsewhere = min([settled, *(other.bound for other in waiting)])

        def heard(bound: float, cap: float = elsewhere) -> None:
            if not subproblem.bulky:
                subproblem.raise_bound(min(bound, cap))

        outcome = _solve(subproblem, node, task, heard, **options)
        if subproblem.bulky and (subproblem.plan or outcome.status == "stopped"):
            break
        if again := _to_solve_again(subproblem, node, outcome):
            waiting += again
        else:
            settled = min(settled, max(node.bound, outcome.bound))
    if not subproblem.bulky:
        subproblem.raise_bound(min([settled, *(node.bound for node in waiting)]))
    elif not task.stopped():
        nodes = options.get("mip_max_nodes", np.inf)
        by_own_tree(subproblem, task, np.inf if nodes >= NO_NODE_LIMIT else tuning.OWN_NODES_PER_NODE * nodes)


def _to_solve_again(subproblem: Subproblem, node: _Node, outcome: Outcome) -> list[_Node]:
    """HiGHS takes Z = 1e-6 for 0, so M x 1e-6 units can pass without a setup and its optimum can be too low.

    That is still a bound. Where it happens, that setup is decided here and both halves are solved again.
    That there is no plan at all is believed only when a second, stricter run agrees.
    """
    bound = max(node.bound, outcome.bound)
    if outcome.status == "infeasible":
        is_one_half = bool(node.fixed and subproblem.plan)
        return [] if node.strict or is_one_half else [node._replace(strict=True)]
    if outcome.status != "optimal" or outcome.x is None or meets(subproblem.cost, bound):
        return []
    if (lot := _largest_unpaid(subproblem, outcome.x)) and (*lot, 0) not in node.fixed:
        return [_Node(bound, (*node.fixed, (*lot, z)), node.strict) for z in (0, 1)]
    return [] if node.strict else [_Node(bound, node.fixed, strict=True)]


def _largest_unpaid(subproblem: Subproblem, x: np.ndarray) -> tuple[int, int] | None:
    """The operation and period of a lot that has no setup."""
    unpaid = subproblem.formulation.unpaid(x)
    return divmod(int(unpaid.argmax()), unpaid.shape[1]) if unpaid.any() else None


def _watcher(subproblem: Subproblem, task: Task, heard: Callable[[float], None]) -> Watcher:
    calls = count()

    def watch(bound: float, x: np.ndarray | None) -> bool:
        if x is not None:
            subproblem.offer(x)
        else:
            ticks = tuning.ROOT_CALL_TICKS if next(calls) < tuning.ROOT_CALLS else tuning.NODE_CALL_TICKS
            task.work(ticks * len(subproblem.model.rows.value))
            heard(bound)
        return task.stopped()

    return watch


def _solve(subproblem: Subproblem, node: _Node, task: Task, heard: Callable[[float], None], **options: Any) -> Outcome:
    model = _with_setups(subproblem, node)
    if subproblem.bulky and subproblem.plan:
        options["mip_max_nodes"] = min(options.get("mip_max_nodes", NO_NODE_LIMIT), tuning.BULKY_PLAN_NODES)
    if node.strict:
        options |= {"mip_feasibility_tolerance": 1e-9, "presolve": "off"}
    start = subproblem.solution()
    if start is not None and (np.any(start < model.lower - 1e-7) or np.any(start > model.upper + 1e-7)):
        start = None
    outcome = Highs(model, integer=True, **options).run(task.seconds_left, start, _watcher(subproblem, task, heard))
    if outcome.x is not None:
        subproblem.offer(outcome.x)
        if outcome.status == "optimal" and not meets(subproblem.cost, outcome.bound):
            _polish(subproblem, model, outcome.x, task)
    return outcome


def _with_setups(subproblem: Subproblem, node: _Node) -> Model:
    model = subproblem.model
    lower, upper, row_upper = model.lower.copy(), model.upper.copy(), model.rows.upper.copy()
    for op, t, z in node.fixed:
        lower[subproblem.formulation.setups[op, t]] = upper[subproblem.formulation.setups[op, t]] = z
        if not z:
            row_upper[subproblem.formulation.setup_rows[op, t]] = 0
    return model._replace(lower=lower, upper=upper, rows=model.rows._replace(upper=row_upper))


def _polish(subproblem: Subproblem, model: Model, x: np.ndarray, task: Task) -> None:
    """Make the whole numbers exactly whole, and solve for the rest again."""
    lower, upper = (np.where(model.integer, np.rint(x), bound) for bound in (model.lower, model.upper))
    outcome = Highs(model._replace(lower=lower, upper=upper), primal_feasibility_tolerance=1e-9).run(task.seconds_left)
    if outcome.x is not None:
        subproblem.offer(outcome.x)
