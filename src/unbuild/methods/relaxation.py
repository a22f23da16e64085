"""The linear relaxation, tightened by rounds of cuts and rounded to plans on the way."""

import numpy as np

from .highs import Highs
from .lane import Lane
from .linear import Rows, stack
from .piece import Piece

MOST_ROUNDS = 60


def binding(cuts: Rows, x: np.ndarray, duals: np.ndarray) -> np.ndarray:
    activity = cuts.activity(x)
    return (duals != 0) | (np.minimum(activity - cuts.lower, cuts.upper - activity) < 1e-6)


def by_simplex(piece: Piece, lane: Lane) -> None:
    """Leaves the cuts that bind in `piece.model`."""
    base = piece.model
    solver = Highs(base, presolve="off" if len(base.cost) < 1000 else "on")
    cuts = base.rows.select(np.zeros(base.rows.size, bool))
    bounds: list[float] = []
    while not lane.stopped():
        outcome = solver.run(lane.seconds_left)
        lane.work(2e-4 + (solver.iterations + 30) * (len(base.rows.value) + len(cuts.value)) * 3e-9)
        if outcome.status == "optimal" and outcome.x is not None:
            piece.offer(outcome.x)
        piece.raise_bound(outcome.bound)
        if piece.closed or outcome.status != "optimal" or outcome.x is None:
            break
        if cuts.size:
            keep = binding(cuts, outcome.x, solver.duals()[base.rows.size :])
            solver.remove(base.rows.size + np.flatnonzero(~keep))
            cuts = cuts.select(keep)
        bounds.append(outcome.bound)
        stalled = len(bounds) > 4 and bounds[-1] - bounds[-4] < 2e-3 * (bounds[-1] - bounds[0])
        if stalled or len(bounds) > MOST_ROUNDS or not (new := piece.formulation.cuts(outcome.x)).size:
            break
        solver.add(new)
        cuts = stack([cuts, new])
    if cuts.size:
        piece.model = base._replace(rows=stack([base.rows, cuts]))
