"""The linear relaxation, tightened by rounds of cuts and rounded to plans on the way."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import Rows, dual_bound, stack
from unbuild.solving.network.network import increments
from unbuild.solving.runtime.task import Lane

from .subproblem import Piece

MOST_ROUNDS = 60


def binding(cuts: Rows, x: np.ndarray, duals: np.ndarray) -> np.ndarray:
    activity = cuts.activity(x)
    return (duals != 0) | (np.minimum(activity - cuts.lower, cuts.upper - activity) < 1e-6)


def _stalled(bounds: list[float], rounds: int) -> bool:
    return len(bounds) > rounds + 1 and bounds[-1] - bounds[-1 - rounds] <= 2e-3 * (bounds[-1] - bounds[0])


def by_periods(piece: Piece, lane: Lane) -> None:
    """A first bound for a large cumulative piece. It ignores setups, so it is tight where they matter little."""
    formulation = piece.formulation
    assert isinstance(formulation, Cumulative)
    bound, columns = piece.model.offset, []
    for model in formulation.periods_apart():
        outcome = Highs(model).run(lane.seconds_left)
        lane.work(1e-3 + len(model.rows.value) * 2e-6)
        if outcome.status != "optimal" or outcome.x is None:
            return
        bound += outcome.bound
        columns.append(outcome.x)
    piece.raise_bound(bound)
    orders = increments(np.maximum.accumulate(np.column_stack(columns), axis=1))
    piece.offer(formulation.vector(Quantities(orders, *[orders[:0]] * 4)))


def by_simplex(piece: Piece, lane: Lane) -> None:
    """Leaves the cuts that bind in `piece.model`."""
    base = piece.model
    solver = Highs(base, presolve="off" if len(base.cost) < 1000 else "on")
    cuts = base.rows.select(np.zeros(base.rows.size, bool))
    bounds: list[float] = []
    started = lane.tick
    while not lane.stopped():
        outcome = solver.run(lane.seconds_left)
        lane.work(2e-4 + (solver.iterations + 30) * (len(base.rows.value) + len(cuts.value)) * 9e-9)
        if outcome.status == "optimal" and outcome.x is not None:
            piece.offer(outcome.x, relaxed=True)
        piece.raise_bound(outcome.bound)
        if piece.closed or outcome.status != "optimal" or outcome.x is None:
            break
        if cuts.size:
            keep = binding(cuts, outcome.x, solver.duals()[base.rows.size :])
            solver.remove(base.rows.size + np.flatnonzero(~keep))
            cuts = cuts.select(keep)
        bounds.append(outcome.bound)
        if _stalled(bounds, 3) or len(bounds) > MOST_ROUNDS or not (new := piece.formulation.cuts(outcome.x)).size:
            break
        solver.add(new)
        cuts = stack([cuts, new])
    piece.lp_ticks = lane.tick - started
    if cuts.size:
        piece.model = base._replace(rows=stack([base.rows, cuts]))


def by_first_order(piece: Piece, lane: Lane) -> None:
    """Cuts are added as the solution converges, until the bound has caught up with it and both stand still."""
    from .first_order import FirstOrder

    formulation, base = piece.formulation, piece.model
    if piece.plan is None:
        # This method never proves infeasibility, so the simplex method gets a short try at that first.
        outcome = Highs(base._replace(cost=0 * base.cost), simplex_iteration_limit=20_000).run(lane.seconds_left)
        if outcome.status == "infeasible":
            return piece.raise_bound(np.inf)
    solver = FirstOrder(base, formulation.sizes(base.lower))
    values: list[float] = []

    def in_use() -> np.ndarray:
        return (solver.y != 0) | (np.arange(len(solver.y)) < base.rows.size)

    while not (lane.stopped() or piece.closed) and len(values) < MOST_ROUNDS:
        iterations = 80 + 12 * len(values)
        solver.iterate(iterations)
        model, x = solver.model, solver.x
        lane.work((iterations + 100) * (len(model.rows.value) + 4 * len(x)) * 2e-9)
        piece.raise_bound(max(dual_bound(model, y) for y in formulation.mended(model, x, solver.y)))
        piece.offer(x, relaxed=True)
        values.append(float(model.cost @ x) + model.offset)
        unsettled = max(values[-1] - piece.bound, np.ptp(values[-4:]))
        if len(values) > 4 and unsettled < 0.01 * min(piece.cost - piece.bound, 0.05 * abs(values[-1])):
            break
        solver.change_rows(in_use(), formulation.cuts(x), formulation.sizes(x))
    piece.model = solver.model._replace(rows=solver.model.rows.select(in_use()))
