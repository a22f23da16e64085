"""A short depth-first search for a good solution of a mixed-integer model.

Unlike a `Tree`, it proves nothing. In return it solves one LP for each node, and mostly goes on from the LP before.
From a leaf it goes back by the shortest way until it has a cost to beat, and from then on to the lowest bound.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.runtime.task import Task

from .fixing import without_fixed
from .highs import Highs, Vertex
from .linear import Model
from .tree import DEFAULT_PARAMS, NODE_OPTIONS

_WHOLE_WITHIN = 1e-7
"""A value this near to a whole number is one."""

_LEAST_GAIN = 1e-6
"""A gain of less than this share of the cost is the solver's noise."""

_LEAST_STAKE = 1e-3
"""A column that costs nothing is ranked as if it cost this much, so that its fraction still counts."""


class Found(NamedTuple):
    """What came of a search."""

    x: np.ndarray | None
    """The best solution below the cost to beat, if one was found."""
    is_exhausted: bool
    """Whether the search came to its end. The model then holds nothing better, unless some LP was not solved."""


class _Node(NamedTuple):
    """A part of the model that has yet to be solved. The arrays go by whole-number column."""

    bound: float
    lower: np.ndarray
    upper: np.ndarray
    start: Vertex | None = None
    """The solution to start from, unless that is the one found last."""


def first_solution(model: Model, task: Task, most_nodes: int = 300) -> np.ndarray | None:
    """Return the first solution that the search comes to, or None if it has none after so many nodes."""
    return search_depth_first(model, task, most_nodes, most_solutions=1).x


def search_depth_first(
    model: Model, task: Task, most_nodes: int, cost_to_beat: float = np.inf, most_solutions: float = np.inf
) -> Found:
    """Look for a solution that costs less than `cost_to_beat`.

    The search ends after so many nodes or so many solutions, or when the task is stopped. Fixed columns are taken out
    first, so its time goes by the columns that are free.
    """
    part, is_free = without_fixed(model)
    found = _search(part, task, most_nodes, cost_to_beat, most_solutions)
    if found.x is None:
        return found
    x = model.lower.copy()  # a fixed column's value is its lower bound
    x[is_free] = found.x
    return found._replace(x=x)


def _search(model: Model, task: Task, most_nodes: int, cost_to_beat: float, most_solutions: float) -> Found:
    # Scaling takes HiGHS longer than the few iterations of a node do.
    solver = Highs(model, simplex_scale_strategy=0, **NODE_OPTIONS)
    columns = np.flatnonzero(model.integer)
    stakes = np.maximum(model.cost[columns], _LEAST_STAKE)
    waiting = [_Node(-np.inf, model.lower[columns], model.upper[columns])]
    cutoff = _a_trace_below(cost_to_beat)
    best = None
    n_nodes = 0
    n_solutions = 0

    while waiting and n_nodes < most_nodes and n_solutions < most_solutions and not task.stopped():
        has_reached_a_leaf = waiting[-1].start is not None
        if has_reached_a_leaf and cutoff < np.inf:
            waiting.sort(key=lambda node: -node.bound)
        node = waiting.pop()
        if node.bound >= cutoff:
            continue
        n_nodes += 1
        solver.restrict(columns, node.lower, node.upper)
        vertex = solver.vertex_below(cutoff, task.seconds_left, node.start)
        task.work(DEFAULT_PARAMS.time_of_solve(solver))
        if vertex is None:
            continue

        values = vertex.x[columns]
        fractions = np.abs(values - np.rint(values))
        is_fractional = fractions > _WHOLE_WITHIN
        if is_fractional.any():
            node = _fix_by_reduced_costs(node, vertex, columns, room=cutoff - vertex.cost)
            chosen = int(np.argmax(is_fractional * fractions * stakes))
            waiting += _halves(node, vertex, chosen, values[chosen])
        else:
            best = vertex.x
            cutoff = _a_trace_below(vertex.cost)
            n_solutions += 1
    return Found(best, is_exhausted=not waiting)


def _a_trace_below(cost: float) -> float:
    if cost == np.inf:
        return cost
    return cost - _LEAST_GAIN * abs(cost)


def _fix_by_reduced_costs(node: _Node, vertex: Vertex, columns: np.ndarray, room: float) -> _Node:
    """Fix each column at its bound, if a step away from there would cost more than there is `room` for."""
    reduced_costs = vertex.reduced_costs[columns]
    lower = np.where(-reduced_costs >= room, node.upper, node.lower)
    upper = np.where(reduced_costs >= room, node.lower, node.upper)
    return _Node(vertex.cost, lower, upper)


def _halves(node: _Node, vertex: Vertex, column: int, value: float) -> list[_Node]:
    """Split a node at a column. The half that is nearer to the column's value comes last, and so is solved first."""
    below = node._replace(upper=node.upper.copy())
    below.upper[column] = np.floor(value)
    above = node._replace(lower=node.lower.copy())
    above.lower[column] = np.ceil(value)
    if value % 1 > 0.5:
        return [below._replace(start=vertex), above]
    return [above._replace(start=vertex), below]
