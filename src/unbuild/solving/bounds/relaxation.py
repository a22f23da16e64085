"""The linear relaxation, tightened by rounds of cuts and rounded to plans on the way."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import Rows, stack
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.grids import increments
from unbuild.solving.runtime.task import Task

from . import tuning
from .subproblem import Subproblem


def _binding(cuts: Rows, x: np.ndarray, duals: np.ndarray) -> np.ndarray:
    activity = cuts.activity(x)
    return (duals != 0) | (np.minimum(activity - cuts.lower, cuts.upper - activity) < 1e-6)


def _stalled(bounds: list[float], cost: float | None = None) -> bool:
    """By what has been gained so far or, given the cost of a plan, by what is left to gain."""
    if len(bounds) <= tuning.STALL_ROUNDS + 1:
        return False
    lately = bounds[-1] - bounds[-1 - tuning.STALL_ROUNDS]
    if cost is None:
        enough = tuning.STALL_SHARE * (bounds[-1] - bounds[0])
    else:
        enough = tuning.STALL_SHARE_OF_GAP * min(cost - bounds[-1], tuning.WIDE_GAP * abs(cost))
    return len(bounds) > tuning.MOST_ROUNDS or not lately > enough


def _settled(values: list[float], subproblem: Subproblem) -> bool:
    """Whether the first-order method's values have stood still, and the bound has caught up with them."""
    if len(values) >= tuning.MOST_ROUNDS:
        return True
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


def by_simplex(subproblem: Subproblem, task: Task, aggregating: bool = False) -> None:
    """Leaves the cuts that bind in `subproblem.model`. With `aggregating`, it goes on from those with slower ones."""
    formulation, model = subproblem.formulation, subproblem.model
    solver = Highs(model, presolve="off" if len(model.cost) < tuning.PRESOLVE_FROM else "on")
    bounds: list[float] = []
    started = task.deterministic_time
    while True:
        outcome = solver.run(task.seconds_left)
        iterations = solver.iterations + tuning.SIMPLEX_SETUP_ITERATIONS
        task.work(tuning.TICKS_PER_SOLVE + iterations * len(solver.model.rows.value) * tuning.SIMPLEX_TICKS)
        if outcome.status == "optimal" and outcome.x is not None and not aggregating:
            subproblem.offer(outcome.x)
        subproblem.raise_bound(outcome.bound)
        if subproblem.closed or outcome.status != "optimal" or outcome.x is None:
            break
        keep = _binding(solver.model.rows, outcome.x, duals := solver.duals())
        keep[: formulation.model.rows.size] = True
        solver.remove(np.flatnonzero(~keep))
        subproblem.model, subproblem.relaxed = solver.model, (outcome.x, duals[keep])
        bounds.append(outcome.bound)
        if _stalled(bounds, subproblem.cost if aggregating else None) or task.stopped():
            break
        new = [] if aggregating and len(bounds) % tuning.OTHER_CUTS_EVERY else [formulation.cuts(outcome.x)]
        if aggregating and isinstance(formulation, StockBalance):
            new.append(formulation.aggregation_cuts(solver.model, outcome.x))
            task.work(
                tuning.AGGREGATION_TICKS + len(solver.model.rows.value) * tuning.AGGREGATION_TICKS_PER_COEFFICIENT
            )
        elif not new[0].size:
            break
        solver.add(stack(new))
    if not aggregating:
        subproblem.lp_ticks = task.deterministic_time - started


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
    while not (task.stopped() or subproblem.closed):
        lp.converge()
        if not lp.is_rough or lp.count % tuning.ROUGH_BOUND_EVERY == 0 or lp.is_last:
            subproblem.raise_bound(lp.bound())
        if subproblem.plan is None or lp.count % tuning.ROUNDED_EVERY == tuning.FIRST_ROUNDED:
            subproblem.offer(lp.x)
        values.append(lp.value)
        if _settled(values, subproblem):
            break
        if not lp.is_last:  # new cuts set the bound back at first
            lp.cut()
    if not task.stopped():
        subproblem.offer(lp.x)
        subproblem.model, subproblem.relaxed = lp.without_idle_cuts()


def aggregating_by_first_order(subproblem: Subproblem, task: Task) -> None:
    """Goes on from where `by_first_order` ended."""
    from unbuild.solving.formulation.first_order.rounds import Rounds

    formulation = subproblem.formulation
    assert isinstance(formulation, StockBalance) and subproblem.relaxed
    lp, bounds = Rounds.resumed(formulation, subproblem.model, *subproblem.relaxed, task), list[float]()
    while not (task.stopped() or subproblem.closed or _stalled(bounds, subproblem.cost)):
        lp.cut(aggregating=True)
        lp.converge(tuning.AGGREGATING_ITERATIONS)
        subproblem.raise_bound(lp.bound())
        bounds.append(subproblem.bound)
    if bounds:
        subproblem.model, subproblem.relaxed = lp.without_idle_cuts()
