"""The linear relaxation, tightened by rounds of cuts and rounded to plans on the way."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import Rows, dual_bound, stack
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.grids import increments
from unbuild.solving.runtime.task import Task

from . import tuning
from .subproblem import Subproblem


def _binding(cuts: Rows, x: np.ndarray, duals: np.ndarray) -> np.ndarray:
    activity = cuts.activity(x)
    return (duals != 0) | (np.minimum(activity - cuts.lower, cuts.upper - activity) < 1e-6)


def _stalled(bounds: list[float]) -> bool:
    if len(bounds) <= tuning.STALL_ROUNDS + 1:
        return False
    lately, in_all = bounds[-1] - bounds[-1 - tuning.STALL_ROUNDS], bounds[-1] - bounds[0]
    return len(bounds) > tuning.MOST_ROUNDS or not lately > tuning.STALL_SHARE * in_all


def _settled(values: list[float], subproblem: Subproblem) -> bool:
    """Whether the first-order method's values have stood still, and the bound has caught up with them."""
    unsettled = max(values[-1] - subproblem.bound, np.ptp(values[-tuning.SETTLED_ROUNDS :]))
    gap = min(subproblem.cost - subproblem.bound, tuning.WIDE_GAP * abs(values[-1]))
    return len(values) > tuning.SETTLED_ROUNDS and unsettled < tuning.SETTLED_WITHIN * gap


def by_periods(subproblem: Subproblem, task: Task) -> None:
    """A first bound for a large cumulative subproblem. It ignores setups, so it is tight where they matter little."""
    formulation = subproblem.formulation
    assert isinstance(formulation, Cumulative)
    bound, columns = subproblem.model.offset, []
    for model in formulation.periods_apart():
        outcome = Highs(model).run(task.seconds_left)
        task.work(tuning.TICKS_PER_PERIOD + len(model.rows.value) * tuning.PERIOD_TICKS)
        if outcome.status != "optimal" or outcome.x is None:
            return
        bound += outcome.bound
        columns.append(outcome.x)
    subproblem.raise_bound(bound)
    orders = increments(np.maximum.accumulate(np.column_stack(columns), axis=1))
    subproblem.offer(formulation.vector(Quantities(orders, *[orders[:0]] * 4)))


def by_simplex(subproblem: Subproblem, task: Task) -> None:
    """Leaves the cuts that bind in `subproblem.model`."""
    base = subproblem.model
    solver = Highs(base, presolve="off" if len(base.cost) < tuning.PRESOLVE_FROM else "on")
    cuts = base.rows.select(np.zeros(base.rows.size, bool))
    bounds: list[float] = []
    started, solution = task.tick, None
    while not task.stopped():
        outcome = solver.run(task.seconds_left)
        iterations = solver.iterations + tuning.SIMPLEX_SETUP_ITERATIONS
        task.work(tuning.TICKS_PER_SOLVE + iterations * (len(base.rows.value) + len(cuts.value)) * tuning.SIMPLEX_TICKS)
        if outcome.status == "optimal" and outcome.x is not None:
            subproblem.offer(outcome.x)
        subproblem.raise_bound(outcome.bound)
        if subproblem.closed or outcome.status != "optimal" or outcome.x is None:
            break
        duals = solver.duals()
        if cuts.size:
            keep = _binding(cuts, outcome.x, duals[base.rows.size :])
            solver.remove(base.rows.size + np.flatnonzero(~keep))
            cuts, duals = cuts.select(keep), np.r_[duals[: base.rows.size], duals[base.rows.size :][keep]]
        solution = outcome.x, duals
        bounds.append(outcome.bound)
        if _stalled(bounds) or not (new := subproblem.formulation.cuts(outcome.x)).size:
            break
        solver.add(new)
        cuts = stack([cuts, new])
    subproblem.lp_ticks = task.tick - started
    if cuts.size:
        subproblem.model = base._replace(rows=stack([base.rows, cuts]))
    if solution and len(solution[1]) == subproblem.model.rows.size:
        subproblem.relaxed = solution


def by_first_order(subproblem: Subproblem, task: Task) -> None:
    """Cuts are added as the solution converges, until the bound has caught up with it and both stand still."""
    from unbuild.solving.formulation.first_order.rounds import Rounds

    formulation, base = subproblem.formulation, subproblem.model
    assert isinstance(formulation, StockBalance)
    if subproblem.plan is None:
        any_solution = Highs(base._replace(cost=0 * base.cost), simplex_iteration_limit=tuning.FEASIBILITY_ITERATIONS)
        if any_solution.run(task.seconds_left).status == "infeasible":
            return subproblem.raise_bound(np.inf)
    lp, values = Rounds(formulation, base, task), list[float]()
    while not (task.stopped() or subproblem.closed) and lp.count < tuning.MOST_ROUNDS:
        lp.converge()
        if not lp.is_rough or lp.count % tuning.ROUGH_BOUND_EVERY == 0:
            subproblem.raise_bound(max(dual_bound(lp.model, y) for y in formulation.mended(lp.model, lp.x, lp.y)))
        if subproblem.plan is None or lp.count % tuning.ROUNDED_EVERY == tuning.FIRST_ROUNDED:
            subproblem.offer(lp.x)
        values.append(lp.value)
        if _settled(values, subproblem):
            break
        lp.cut()
    if task.stopped():
        return
    subproblem.offer(lp.x)
    subproblem.model = model = lp.model._replace(rows=lp.model.rows.select(lp.in_use))
    mended = (y.copy() for y in formulation.mended(model, lp.x, lp.y[lp.in_use]))
    subproblem.relaxed = lp.x, max(mended, key=lambda y: dual_bound(model, y))
