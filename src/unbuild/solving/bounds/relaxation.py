"""Solves the linear relaxation, tightens it by rounds of cuts, and rounds its solutions to plans on the way."""

from dataclasses import dataclass

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.formulation.cumulative import Cumulative
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import Rows, stack
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.grids import increments
from unbuild.solving.runtime.task import Task

from .subproblem import Relaxation, Subproblem

_BINDING_SLACK = 1e-6
"""A row with less slack than this is taken to hold with equality."""


@dataclass(frozen=True)
class RoundParams:
    """When rounds of cuts end, whichever method solves the LP."""

    most_rounds: int = 60
    """This is only a safeguard, as the rounds stall well before."""
    stall_rounds: int = 3
    """They have stalled when so many rounds together have added too little."""
    stall_share_of_gain: float = 2e-3
    """For the first cuts, too little is this share of all that they have gained so far."""
    stall_share_of_gap: float = 0.003
    """For aggregation cuts, too little is this share of what is left to gain."""
    widest_gap: float = 0.05
    """What is left to gain counts as no more than this share of the cost, since the plan in hand may be poor."""

    def have_stalled(self, bounds: list[float], cost: float | None = None) -> bool:
        """Judge the bounds of the rounds so far by what they have gained or, given a plan's cost, by what is left."""
        if len(bounds) <= self.stall_rounds + 1:
            return False
        if len(bounds) > self.most_rounds:
            return True
        if cost is None:
            enough = self.stall_share_of_gain * (bounds[-1] - bounds[0])
        else:
            enough = self.stall_share_of_gap * min(cost - bounds[-1], self.widest_gap * abs(cost))
        gained_lately = bounds[-1] - bounds[-1 - self.stall_rounds]
        is_gaining = gained_lately > enough
        return not is_gaining


@dataclass(frozen=True)
class SimplexParams:
    """How the simplex method is used, and what its work counts as.

    The nominal seconds are fitted to measured times. Only their rough size matters, and that they are the same in every
    run.
    """

    rounds: RoundParams = RoundParams()
    presolve_from_columns: int = 1_000
    """On fewer columns, presolving takes longer than solving."""
    other_cuts_every: int = 2
    """Among aggregation cuts, the other families get only one round in so many, as they have little left to find."""
    seconds_per_solve: float = 2e-4
    seconds_per_iteration_and_coefficient: float = 9e-9
    setup_iterations: int = 30
    """Setting up a solve takes as long as so many iterations."""
    seconds_per_aggregation_round: float = 0.01
    aggregation_seconds_per_coefficient: float = 5e-6
    seconds_per_period: float = 1e-3
    """Setting up the LP of a single period takes this long."""
    period_seconds_per_coefficient: float = 2e-6


@dataclass(frozen=True)
class FirstOrderRoundParams:
    """What is done between the rounds of the first-order method, and when they end."""

    rounds: RoundParams = RoundParams()
    feasibility_iterations: int = 20_000
    """Without a plan, the simplex method first gets so many, as the first-order one can never prove infeasibility."""
    settled_rounds: int = 4
    """The rounds end when the LP's value has stood still over so many, and the bound has caught up with it."""
    settled_within: float = 0.01
    """A movement or a lag of less than this share of the gap counts as none."""
    aggregating_iterations: int = 250
    """A round of aggregation cuts has so many iterations. With fewer, the bound lags behind the cuts."""


def relax_periods_apart(subproblem: Subproblem, task: Task, params: SimplexParams = SimplexParams()) -> None:
    """Get a first bound and plan for the paper's model, from one LP for each period.

    This ignores setups, so it is tight where they matter little.
    """
    formulation = subproblem.formulation
    assert isinstance(formulation, Cumulative)
    bound = subproblem.model.offset
    solutions = []
    for model in formulation.periods_apart():
        outcome = Highs(model).run(task.seconds_left)
        task.work(params.seconds_per_period + len(model.rows.value) * params.period_seconds_per_coefficient)
        if outcome.status != "optimal" or outcome.x is None:
            return
        bound += outcome.bound
        solutions.append(outcome.x)
    subproblem.raise_bound(bound)

    # Each solution has the cumulative lots up to its period, and those must not fall from one period to the next.
    cumulative_lots = np.maximum.accumulate(np.column_stack(solutions), axis=1)
    orders = increments(cumulative_lots)
    unused = orders[:0]
    subproblem.offer_solution(formulation.vector(Quantities(orders, unused, unused, unused, unused)))


def relax_by_simplex(subproblem: Subproblem, task: Task, params: SimplexParams = SimplexParams()) -> None:
    """Solve the relaxation in rounds of cuts. The subproblem keeps the solution, and the cuts that bind."""
    started = task.deterministic_time
    solver = _simplex_solver(subproblem, params)
    bounds: list[float] = []
    while x_and_bound := _solve_round(solver, subproblem, task, params, rounds_to_a_plan=True):
        x, bound = x_and_bound
        bounds.append(bound)
        if params.rounds.have_stalled(bounds) or task.stopped():
            break
        cuts = subproblem.formulation.cuts(x)
        if not cuts.size:
            break
        solver.add(cuts)
    subproblem.simplex_time = task.deterministic_time - started


def aggregate_by_simplex(subproblem: Subproblem, task: Task, params: SimplexParams = SimplexParams()) -> None:
    """Go on from where `relax_by_simplex` ended, with rounds of the slower aggregation cuts."""
    formulation = subproblem.formulation
    assert isinstance(formulation, StockBalance)
    solver = _simplex_solver(subproblem, params)
    bounds: list[float] = []
    while x_and_bound := _solve_round(solver, subproblem, task, params, rounds_to_a_plan=False):
        x, bound = x_and_bound
        bounds.append(bound)
        if params.rounds.have_stalled(bounds, subproblem.cost) or task.stopped():
            break
        cuts = []
        if len(bounds) % params.other_cuts_every == 0:
            cuts.append(formulation.cuts(x))
        cuts.append(formulation.aggregation_cuts(solver.model, x))
        coefficients = len(solver.model.rows.value)
        task.work(params.seconds_per_aggregation_round + coefficients * params.aggregation_seconds_per_coefficient)
        solver.add(stack(cuts))


def _simplex_solver(subproblem: Subproblem, params: SimplexParams) -> Highs:
    model = subproblem.model
    presolve = "on" if len(model.cost) >= params.presolve_from_columns else "off"
    return Highs(model, presolve=presolve)


def _solve_round(
    solver: Highs, subproblem: Subproblem, task: Task, params: SimplexParams, rounds_to_a_plan: bool
) -> tuple[np.ndarray, float] | None:
    """Solve the LP as it stands, pass on its bound, and drop the cuts that do not bind.

    Return the solution and its value, or None if there is no use in a further round.
    """
    outcome = solver.run(task.seconds_left)
    iterations = solver.iterations + params.setup_iterations
    coefficients = len(solver.model.rows.value)
    task.work(params.seconds_per_solve + iterations * coefficients * params.seconds_per_iteration_and_coefficient)

    x = outcome.x if outcome.status == "optimal" else None
    if x is not None and rounds_to_a_plan:
        subproblem.offer_solution(x)
    subproblem.raise_bound(outcome.bound)
    if x is None or subproblem.closed:
        return None

    duals = solver.duals()
    keep = _is_binding(solver.model.rows, x, duals)
    keep[: subproblem.formulation.model.rows.size] = True  # These rows are the model's own, and not cuts.
    solver.remove(np.flatnonzero(~keep))
    subproblem.model = solver.model
    subproblem.relaxation = Relaxation(x, duals[keep])
    return x, outcome.bound


def _is_binding(rows: Rows, x: np.ndarray, duals: np.ndarray) -> np.ndarray:
    activity = rows.activity(x)
    slack = np.minimum(activity - rows.lower, rows.upper - activity)
    return (duals != 0) | (slack < _BINDING_SLACK)


def relax_by_first_order(
    subproblem: Subproblem, task: Task, params: FirstOrderRoundParams = FirstOrderRoundParams()
) -> None:
    """Solve the relaxation by the first-order method, adding cuts while its solution converges."""
    from unbuild.solving.formulation.first_order.rounds import Rounds  # This loads Numba.

    formulation = subproblem.formulation
    assert isinstance(formulation, StockBalance)
    if subproblem.plan is None and _is_plainly_infeasible(subproblem, task, params):
        subproblem.raise_bound(np.inf)
        return

    lp = Rounds(formulation, subproblem.model, task)
    values: list[float] = []
    while not (task.stopped() or subproblem.closed):
        lp.converge()
        subproblem.raise_bound(lp.bound())
        if subproblem.plan is None:
            subproblem.offer_solution(lp.x)
        values.append(lp.value)
        if _has_settled(values, subproblem, params):
            break
        if not lp.is_last_round:  # New cuts set the bound back at first.
            lp.cut()

    if not task.stopped():
        subproblem.offer_solution(lp.x)
        subproblem.model, (x, multipliers) = lp.without_idle_cuts()
        subproblem.relaxation = Relaxation(x, multipliers)


def aggregate_by_first_order(
    subproblem: Subproblem, task: Task, params: FirstOrderRoundParams = FirstOrderRoundParams()
) -> None:
    """Go on from where `relax_by_first_order` ended, with rounds of the slower aggregation cuts."""
    from unbuild.solving.formulation.first_order.rounds import Rounds  # This loads Numba.

    formulation = subproblem.formulation
    relaxation = subproblem.relaxation
    assert isinstance(formulation, StockBalance) and relaxation
    lp = Rounds.resume(formulation, subproblem.model, relaxation.x, relaxation.multipliers, task)
    bounds: list[float] = []
    while not (task.stopped() or subproblem.closed or params.rounds.have_stalled(bounds, subproblem.cost)):
        lp.cut(aggregating=True)
        lp.converge(params.aggregating_iterations)
        subproblem.raise_bound(lp.bound())
        bounds.append(subproblem.bound)
    if bounds:
        subproblem.model, (x, multipliers) = lp.without_idle_cuts()
        subproblem.relaxation = Relaxation(x, multipliers)


def _is_plainly_infeasible(subproblem: Subproblem, task: Task, params: FirstOrderRoundParams) -> bool:
    """Tell whether a short run of the simplex method shows that even the relaxation has no solution."""
    model = subproblem.model
    solver = Highs(model._replace(cost=0 * model.cost), simplex_iteration_limit=params.feasibility_iterations)
    return solver.run(task.seconds_left).status == "infeasible"


def _has_settled(values: list[float], subproblem: Subproblem, params: FirstOrderRoundParams) -> bool:
    """Tell whether the first-order method's values have stood still, and the bound has caught up with them."""
    if len(values) >= params.rounds.most_rounds:
        return True
    if len(values) <= params.settled_rounds:
        return False
    lag_of_bound = values[-1] - subproblem.bound
    recent_movement = np.ptp(values[-params.settled_rounds :])
    gap = min(subproblem.cost - subproblem.bound, params.rounds.widest_gap * abs(values[-1]))
    return max(lag_of_bound, recent_movement) < params.settled_within * gap
