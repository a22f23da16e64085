"""Hedging: finding the plan with the least expected cost.

1. The problem is solved for the mean, that is, for the forecast.
2. The two-stage programme is solved on the scenarios, or on as many sampled futures as the time allows. It finds one
   set of orders for all futures, and lets each future have its own purchases, disposals and shortages.
3. Unless the programme's orders are proved best, they compete with the plan for the mean, and with that plan under
   larger lots. Each candidate is simulated, and the cheapest wins.
4. The winner and the plan for the mean are played through the same fresh futures, to measure the gain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from unbuild.model.errors import InputError, listing
from unbuild.model.evaluator import evaluate, tidy
from unbuild.model.findings import Finding, without_repeats
from unbuild.model.plan import Quantities, to_plan
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import default
from unbuild.model.result import (
    Hedge,
    Progress,
    Result,
    ledger_of,
    phases_of,
    result_warnings,
    result_with_warnings,
    with_evaluation,
    with_phases,
)
from unbuild.solving.diagnosis.profit import endless_profit
from unbuild.solving.network.network import Network
from unbuild.solving.optimise import optimise
from unbuild.solving.plans.completion import complete_plan
from unbuild.solving.runtime.cores import available_cores
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.runtime.run import Run
from unbuild.solving.settings import check_settings
from unbuild.solving.solve import solve

from .batches import Study, Tally, play_study
from .candidates import enlarge_lots, plans_for_orders
from .futures import TESTING, TRAINING, Futures, Variation, advice_to_add_uncertainty
from .outcomes import half_width
from .programme import bound_holds, price_missing_inputs, scenario_network

LONGEST_SECONDS = 1e9
"""A longer time limit, such as infinity, is cut to this, so that shares of it can be worked out."""


@dataclass(frozen=True)
class HedgingParams:
    """How hedging shares out its time, and how many futures it can afford. A cell is an item-period of one future."""

    mean_share: float = 0.35
    """The share of the time limit for the plan for the mean."""
    mean_share_without_programme: float = 0.6
    """Replaces `mean_share` if the problem is too large for the programme. All candidates then come from that plan."""
    programme_share: float = 0.7
    """The share of the time left that the programme gets."""
    choosing_share: float = 0.5
    """The share of the time left for playing the candidates."""
    testing_share: float = 0.9
    """The share of the time left for measuring the gain."""

    programme_cells_per_second: int = 600
    """The size of the programme that HiGHS is given, for each second of the time limit."""
    most_programme_seconds: float = 60
    """A longer time limit does not make the programme larger."""
    fewest_samples: int = 8
    """A programme with fewer sampled futures would mislead, and is left out."""
    most_samples: int = 1000
    """The most sampled futures in the programme."""

    seconds_per_cell: float = 2.5e-7
    """The time to play one cell, on the slow side."""
    most_choosing_futures: int = 1000
    """The most futures that the candidates are played through."""
    overdue_futures: int = 30
    """The futures that are played even when the time is up, as far as they fit into `overdue_seconds`."""
    overdue_seconds: float = 0.3
    """The most seconds that those futures may take."""
    fewest_futures: int = 4
    """The futures that are played however long they take."""


def hedge(
    problem: Problem,
    *,
    demand_cv: Variation = 0,
    returns_cv: Variation = 0,
    recovery: str | None = None,
    futures: int = 1000,
    time_limit: float = 10,
    gap: float = 0,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Result:
    """Choose the orders with the least expected cost over the scenarios, or over futures drawn as in `simulate`.

    Parameters
    ----------
    problem
        The problem. It needs scenarios, unless a variation is given or recovery is drawn.
    demand_cv, returns_cv, recovery
        What is uncertain, as for `simulate`.
    futures
        The most fresh futures on which the gain over the plan for the mean is measured.
    time_limit
        The seconds for the whole call.
    gap, seed, workers
        As for `solve`. The seed also decides the futures.
    scheduler
        The address of a Dask scheduler, to play the futures on a cluster.
    callback
        As for `solve`. It hears of the plan for the mean, which is found first.

    Returns
    -------
    Result
        Its `cost` is the plan's if all comes as forecast. Its `hedge` has the expected cost, and the gain over the
        plan for the mean. If no plan for the mean is found, that result is returned, with its explanation.

    Raises
    ------
    InputError
        If an argument is not valid, if nothing is uncertain, or if an item can fall short and has neither a shortage
        cost nor a purchase cost. Scenarios need no such cost if all of them can be covered in full.

    Examples
    --------
    The demand is for 10 or for 30 seals. A lost sale is so dear that it pays to be ready for 30.

    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "PUMP", "operation_cost": 2}, {"item": "SEAL", "shortage_cost": 30}],
    ...     bom=[{"parent": "PUMP", "child": "SEAL", "yield": 1}],
    ...     scenarios=[{"scenario": "low", "probability": 0.5}, {"scenario": "high", "probability": 0.5}],
    ...     demand=[
    ...         {"item": "SEAL", "period": 1, "quantity": 10, "scenario": "low"},
    ...         {"item": "SEAL", "period": 1, "quantity": 30, "scenario": "high"},
    ...     ],
    ... )
    >>> result = unbuild.hedge(problem)
    >>> result.plan.orders[0].quantity
    30
    >>> result.hedge.expected_cost, result.hedge.mean_plan_expected_cost
    (60, 190)
    """
    check_settings(problem, futures=futures, seed=seed, workers=workers, time_limit=time_limit, gap=gap)
    run = Run(seconds=min(time_limit, LONGEST_SECONDS), gap=gap, seed=seed, workers=workers or available_cores())
    source = Futures(problem, demand_cv, returns_cv, recovery, seed)
    hedger = _Hedger(problem, source, run, workers, scheduler)

    for_mean = solve(
        problem,
        time_limit=hedger.seconds_for_mean(),
        gap=gap,
        seed=seed,
        workers=workers,
        callback=callback,
    )
    if any(warning.code == "stopped-early" for warning in result_warnings(for_mean)):
        run.interrupt.set()
    if for_mean.plan is None:
        return for_mean
    with run.interruptible():
        return hedger.improve_on(for_mean, futures)


class _Hedger:
    """One call of `hedge`. It refuses a problem that cannot be hedged before any time is spent on solving."""

    def __init__(
        self,
        problem: Problem,
        source: Futures,
        run: Run,
        workers: int | None,
        scheduler: str | None,
        params: HedgingParams = HedgingParams(),
    ) -> None:
        if source.is_certain:
            fault = Finding("nothing-to-hedge", "there is nothing to hedge against; ", advice_to_add_uncertainty())
            raise InputError(fault)

        self.problem = problem
        self.source = source
        self.run = run
        self.workers = workers
        self.scheduler = scheduler
        self.params = params
        self.net = Network.of(arrays_of(problem))
        self.firm = np.nan_to_num(self.net.firm)

        self.demand_deviation = source.demand.deviation(source.weights)
        returns_vary = source.returns.deviation(source.weights).any()
        self.supply_varies = bool(returns_vary) or len(source.breakage.op) > 0
        self.unpriced_items = self._find_unpriced_items()
        if self.unpriced_items and source.sampled:
            raise self._no_price_error()
        self.n_samples = self._count_samples()

    def seconds_for_mean(self) -> float:
        """Return the time limit of the plan for the mean."""
        if self.n_samples:
            return self.run.seconds * self.params.mean_share
        return self.run.seconds * self.params.mean_share_without_programme

    def improve_on(self, for_mean: Result, futures: int) -> Result:
        """Find the hedged plan, and measure its gain over the plan for the mean on at most `futures` futures."""
        ledger = ledger_of(for_mean)
        assert ledger is not None
        mean_plan = ledger.completed_plan

        programme = self._solve_programme(mean_plan.orders)
        chosen = self._cheapest(self._candidates(mean_plan, programme))

        draws = self._affordable_futures(futures, n_plans=2, share=self.params.testing_share)
        study = Study(self.net, self.source, stream=TESTING, plans=[chosen, mean_plan], draws=draws)
        chosen_tally, mean_tally = play_study(study, self.workers, self.scheduler)
        if self._leaves_unpriced(chosen_tally):
            raise self._no_price_error()

        summary = _summarise(study, chosen_tally, mean_tally)
        if programme is not None and not self.source.sampled:
            summary = self._add_programme_figures(summary, programme, chosen)
        result = self._result(chosen, summary, self._collect_warnings(for_mean))
        return with_phases(result, phases_of(for_mean))

    def _find_unpriced_items(self) -> list[str]:
        """List the items whose demand can fall short in some future, and can be neither bought nor lost."""
        net = self.net
        can_fall_short = self.demand_deviation > 0
        if self.supply_varies:
            can_fall_short |= net.demand > 0
        has_no_price = np.isinf(net.purchase_cost) & np.isinf(net.shortage_cost)
        items = np.flatnonzero((can_fall_short & has_no_price).any(axis=1))
        return [self.problem.items[item] for item in items]

    def _leaves_unpriced(self, tally: Tally) -> bool:
        """Tell whether there are `unpriced_items`, and a plan had shortfalls or overflows that its cost leaves out."""
        return bool(self.unpriced_items) and bool(tally.weighted_sums.unpriced.any())

    def _no_price_error(self) -> InputError:
        message = (
            f"{listing(self.unpriced_items)} can fall short, and a shortfall has no price to weigh against surplus; "
            "give each a shortage_cost or a purchase_cost, or read all with "
        )
        return InputError(Finding("hedge-needs-shortfall-price", message, default("shortage_cost", 100)))

    def _count_samples(self) -> int:
        """Decide how many futures the programme has. That is 0 if the problem is too large for it."""
        if not self.source.sampled:
            return len(self.source.weights)
        params = self.params
        seconds = min(self.run.seconds, params.most_programme_seconds)
        affordable = int(params.programme_cells_per_second * seconds // self.net.demand.size)
        if affordable < params.fewest_samples:
            return 0
        return min(affordable, params.most_samples)

    def _solve_programme(self, start: np.ndarray) -> Incumbent | None:
        """Solve the two-stage programme from these orders. Return None if it is left out or finds no plan."""
        if not self.n_samples or not self.net.n_ops:
            return None
        net = self.net
        if self.supply_varies and not self.unpriced_items:
            net = price_missing_inputs(net)
        batch = self.source.draw(TRAINING, range(self.n_samples))
        scenarios = scenario_network(net, batch, self.source.probabilities(self.n_samples))
        if self.run.overdue() or endless_profit(net):
            return None

        best = Incumbent(scenarios)
        # The programme has a copy of each operation for each future, and its firm lots are part of the supply.
        orders = np.tile(start - self.firm, (self.n_samples, 1))
        best.offer(complete_plan(scenarios, orders))
        run = self.run.share(self.params.programme_share * self.run.left)
        best = optimise(best, replace(run, exact=True, gap=self.run.gap))
        if best.plan is None:
            return None
        return best

    def _orders_of(self, programme: Incumbent) -> np.ndarray:
        """Return the orders that all futures of the programme share, with the firm ones."""
        assert programme.plan is not None
        return programme.net.by_scenario(programme.plan.orders)[0] + self.firm

    def _candidates(self, mean_plan: Quantities, programme: Incumbent | None) -> list[Quantities]:
        """List the plans that compete.

        The programme is exact for scenarios that differ in demand alone. Once that is solved, no other orders compete.
        """
        candidates = []
        order_grids = []
        is_settled = False
        if programme is not None:
            order_grids.append(self._orders_of(programme))
            is_exact = not self.source.sampled and not self.supply_varies
            is_settled = is_exact and programme.within(self.run.gap)
        if not is_settled:
            candidates.append(mean_plan)
            order_grids.append(mean_plan.orders)
            order_grids += enlarge_lots(self.net, mean_plan.orders, self.demand_deviation)

        for orders in order_grids:
            candidates += plans_for_orders(self.net, orders, self.demand_deviation)
        return candidates or [mean_plan]

    def _cheapest(self, plans: list[Quantities]) -> Quantities:
        """Choose a plan by the rule of `simulate`, which unlike the programme does not know a future in advance."""
        params = self.params
        draws = self._affordable_futures(params.most_choosing_futures, len(plans), params.choosing_share)
        study = Study(self.net, self.source, stream=TRAINING, plans=plans, draws=draws)
        weights = study.probabilities()
        scores = []
        for tally in play_study(study, self.workers, self.scheduler):
            expected_cost = float(weights @ tally.costs)
            # A plan whose cost leaves something out comes after all the others.
            scores.append((self._leaves_unpriced(tally), expected_cost))
        return plans[scores.index(min(scores))]

    def _affordable_futures(self, most: int, n_plans: int, share: float) -> int:
        """Return how many futures `n_plans` plans can be played through, in a share of the time that is left."""
        params = self.params
        seconds = share * self.run.left
        if self.run.interrupt.is_set():
            seconds = 0
        seconds_per_future = n_plans * self.net.demand.size * params.seconds_per_cell
        in_time = seconds / seconds_per_future
        when_overdue = min(params.overdue_futures, params.overdue_seconds / seconds_per_future)
        affordable = max(in_time, when_overdue, params.fewest_futures)
        return int(min(most, affordable))

    def _add_programme_figures(self, summary: Hedge, programme: Incumbent, chosen: Quantities) -> Hedge:
        """Add the programme's cost and its bound to the summary, if the chosen plan has the programme's orders."""
        if (chosen.orders != self._orders_of(programme)).any():
            return summary
        net = self.net
        # The programme takes the firm lots as given, so its cost and its bound lack what they cost.
        firm_costs = net.operation_cost * self.firm + net.setup_cost * (self.firm > 0)
        firm_cost = float(firm_costs.sum())
        summary = replace(summary, programme_cost=tidy(programme.cost + firm_cost))

        bound = programme.bound
        if programme.within(gap=0.0):
            bound = programme.cost
        if bound_holds(net) and bound > -np.inf:
            summary = replace(summary, bound=tidy(bound + firm_cost))
        return summary

    def _collect_warnings(self, for_mean: Result) -> tuple[Finding, ...]:
        """List the warnings of both solves, except the one that the plan is only for the mean."""
        of_solves = [*result_warnings(for_mean), *self.run.warnings]
        warnings = [warning for warning in of_solves if warning.code != "plan-for-the-mean"]
        if self.unpriced_items:
            codes = listing(self.unpriced_items)
            message = f"{codes} has no price for a shortfall, so every scenario is covered; see shortage_cost"
            warnings.append(Finding("every-scenario-covered", message))
        return without_repeats(warnings)

    def _result(self, chosen: Quantities, summary: Hedge, warnings: tuple[Finding, ...]) -> Result:
        """Check the chosen plan with the evaluator, and make it a result."""
        plan = to_plan(self.problem, chosen)
        evaluation = evaluate(self.problem, plan)
        if evaluation.violations:
            raise RuntimeError(f"a plan failed its last check: {evaluation.violations[0].message}")
        seconds = round(self.run.elapsed, 4)
        result = Result(
            status="feasible", method="hedge", seconds=seconds, problem=self.problem, plan=plan, hedge=summary
        )
        return with_evaluation(result_with_warnings(result, warnings), evaluation)


def _summarise(study: Study, hedged: Tally, for_mean: Tally) -> Hedge:
    """Compare the hedged plan with the plan for the mean, future by future."""
    weights = study.probabilities()
    gains = for_mean.costs - hedged.costs
    gain = float(weights @ gains)
    margin = 0.0
    if study.futures.sampled:
        margin = half_width(gains)
    return Hedge(
        expected_cost=tidy(weights @ hedged.costs),
        mean_plan_expected_cost=tidy(weights @ for_mean.costs),
        gain=tidy(gain),
        gain_interval=(tidy(gain - margin), tidy(gain + margin)),
        futures=len(gains),
        sampled=study.futures.sampled,
        comparable=not for_mean.weighted_sums.unpriced.any(),
    )
