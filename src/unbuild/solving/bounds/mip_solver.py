"""Closes a piece with HiGHS's branch and bound, and mends what its tolerances let through."""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from unbuild.solving.formulation.highs import Highs, Outcome, Watcher
from unbuild.solving.formulation.linear import Model
from unbuild.solving.network.network import meets
from unbuild.solving.runtime.task import Lane

from .branch_and_bound import by_own_tree
from .subproblem import Piece

# Most small pieces close in a few nodes, and then HiGHS's heuristics and restarts cost more than they save.
QUICK: dict[str, Any] = {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
QUICK |= {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_max_nodes": 20,
}


class _Node(NamedTuple):
    bound: float
    fixed: tuple[tuple[int, int, int], ...] = ()  # operation, period, Z
    strict: bool = False


def by_branching(piece: Piece, lane: Lane, **options: Any) -> None:
    """HiGHS takes Z = 1e-6 for 0, so M x 1e-6 units can pass without a setup and its optimum can be too low.

    That is still a bound. Where it happens, that setup is decided here and both halves are solved again.
    For a bulky piece, HiGHS only looks for plans, and the proof is left to our own tree.
    """
    waiting, settled = [_Node(piece.bound)], np.inf
    while waiting and not lane.stopped():
        node = waiting.pop()
        if meets(piece.cost, node.bound):
            settled = min(settled, node.bound)
            continue
        elsewhere = min([settled, *(other.bound for other in waiting)])

        def heard(bound: float, cap: float = elsewhere) -> None:
            if not piece.bulky:
                piece.raise_bound(min(bound, cap, piece.cost))

        outcome = _solve(piece, node, lane, heard, **options)
        if piece.bulky and (piece.plan or outcome.status == "stopped"):
            nodes = options.get("mip_max_nodes", np.inf)
            return by_own_tree(piece, lane, np.inf if nodes >= 2**31 - 1 else 20 * nodes)
        bound = max(node.bound, outcome.bound)
        if outcome.status == "infeasible" and not node.fixed and (piece.plan or not node.strict):
            # A plan in hand refutes this; without one, it is believed only when a second, stricter run agrees.
            if not node.strict:
                waiting.append(node._replace(strict=True))
                continue
            bound = node.bound
        if outcome.status == "optimal" and outcome.x is not None and not meets(piece.cost, bound):
            unpaid = piece.formulation.unpaid(outcome.x)
            op, t = map(int, np.unravel_index(unpaid.argmax(), unpaid.shape)) if unpaid.any() else (-1, -1)
            if op >= 0 and (op, t, 0) not in node.fixed:
                waiting += [_Node(bound, (*node.fixed, (op, t, z)), node.strict) for z in (0, 1)]
                continue
            if not node.strict:
                waiting.append(_Node(bound, node.fixed, strict=True))
                continue
        settled = min(settled, bound)
    piece.raise_bound(min([settled, piece.cost, *(node.bound for node in waiting)]))


def by_setups_alone(piece: Piece, lane: Lane, **options: Any) -> None:
    """Branches with lots and purchases free to be fractions. That is a bound too, and HiGHS gets there far sooner."""
    model, setups = piece.model, piece.formulation.setups
    integer = np.isin(np.arange(len(model.cost)), setups)
    watcher = _watcher(piece, lane, lambda bound: piece.raise_bound(min(bound, piece.cost)), relaxed=True)
    outcome = Highs(model._replace(integer=integer), integer=True, mip_rel_gap=1e-3, **options).run(
        lane.seconds_left, None, watcher
    )
    if outcome.status != "infeasible":
        piece.raise_bound(min(outcome.bound, piece.cost))


def _watcher(piece: Piece, lane: Lane, heard: Callable[[float], None], relaxed: bool = False) -> Watcher:
    calls = count()

    def watch(bound: float, x: np.ndarray | None) -> bool:
        if x is not None:
            piece.offer(x, relaxed)
        else:
            # HiGHS calls seldom while it works on the root, and often once it branches.
            lane.work(len(piece.model.rows.value) * (1.5e-5 if next(calls) < 50 else 1e-6))
            heard(bound)
        return lane.stopped()

    return watch


def _solve(piece: Piece, node: _Node, lane: Lane, heard: Callable[[float], None], **options: Any) -> Outcome:
    model = _with_setups(piece, node)
    if piece.bulky and piece.plan:
        options["mip_max_nodes"] = min(options.get("mip_max_nodes", 100), 100)
    if node.strict:
        options |= {"mip_feasibility_tolerance": 1e-9, "presolve": "off"}
    start = piece.formulation.vector(piece.core.narrow(piece.plan)) if piece.plan else None
    if start is not None and (np.any(start < model.lower - 1e-7) or np.any(start > model.upper + 1e-7)):
        start = None
    outcome = Highs(model, integer=True, **options).run(lane.seconds_left, start, _watcher(piece, lane, heard))
    if outcome.x is not None:
        piece.offer(outcome.x)
        if outcome.status == "optimal" and not meets(piece.cost, outcome.bound):
            _polish(piece, model, outcome.x, lane)
    return outcome


def _with_setups(piece: Piece, node: _Node) -> Model:
    model = piece.model
    lower, upper, row_upper = model.lower.copy(), model.upper.copy(), model.rows.upper.copy()
    for op, t, z in node.fixed:
        lower[piece.formulation.setups[op, t]] = upper[piece.formulation.setups[op, t]] = z
        if not z:
            row_upper[piece.formulation.setup_rows[op, t]] = 0
    return model._replace(lower=lower, upper=upper, rows=model.rows._replace(upper=row_upper))


def _polish(piece: Piece, model: Model, x: np.ndarray, lane: Lane) -> None:
    """Make the whole numbers exactly whole, and solve for the rest again."""
    lower, upper = (np.where(model.integer, np.rint(x), bound) for bound in (model.lower, model.upper))
    outcome = Highs(model._replace(lower=lower, upper=upper), primal_feasibility_tolerance=1e-9).run(lane.seconds_left)
    if outcome.x is not None:
        piece.offer(outcome.x)
