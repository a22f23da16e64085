"""Plans with the least expected cost."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.errors import InputError, listing
from unbuild.model.evaluator import evaluate, tidy
from unbuild.model.plan import Quantities, to_plan
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import default, option
from unbuild.model.result import (
    Hedge,
    Progress,
    Result,
    ledger_of,
    result_with_warnings,
    with_evaluation,
)
from unbuild.solving.diagnosis.profit import endless_profit
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.grids import denoised, increments, remaining
from unbuild.solving.network.network import Network
from unbuild.solving.optimise import optimise
from unbuild.solving.plans.completion import completed
from unbuild.solving.plans.rounding import rounded
from unbuild.solving.runtime.cores import available_cores
from unbuild.solving.runtime.deadline import Run
from unbuild.solving.runtime.incumbent import Incumbent
from unbuild.solving.settings import check_settings
from unbuild.solving.solve import solve

from . import programme
from .futures import TESTING, TRAINING, Futures, Variation
from .outcomes import half_width
from .simulation import Stage, play

PROGRAMME_CELLS = 600  # item-periods x sampled futures that HiGHS is given, for each second of the time limit
FEWEST_SAMPLES, MOST_SAMPLES = 8, 1000
SECONDS_PER_CELL = 2.5e-7  # to play one item-period of one future, on the slow side
MARGINS = (0.4, 0.8, 1.4)  # in standard deviations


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
    callback: Callable[[Progress], Any] | None = None,
) -> Result:
    """Choose the orders with the least expected cost over the scenarios, or over futures drawn as in `simulate`.

    The result's cost is the plan's if all comes as forecast. Its `hedge` has the expected cost, and the gain over the
    plan for the mean on up to `futures` fresh futures. `callback` hears of the plan for the mean, which comes first.
    """
    check_settings(problem, futures=futures, seed=seed, workers=workers, time_limit=time_limit, gap=gap)
    run = Run(min(time_limit, 1e9), gap, seed, workers or available_cores())
    hedging = _Hedging(problem, Futures(problem, demand_cv, returns_cv, recovery, seed), run, workers, scheduler)
    mean = solve(
        problem,
        time_limit=run.seconds * (0.35 if hedging.samples else 0.6),
        gap=gap,
        seed=seed,
        workers=workers,
        callback=callback,
    )
    if "stopped early on request" in mean.warnings:
        run.interrupt.set()
    with run.interruptible():
        return hedging.result(mean, futures) if mean.plan is not None else mean


class _Hedging:
    def __init__(self, problem: Problem, source: Futures, run: Run, workers: int | None, scheduler: str | None) -> None:
        self.problem, self.source, self.run, self.pool = problem, source, run, (workers, scheduler)
        self.net = net = Network.of(arrays_of(problem))
        self.firm = np.nan_to_num(net.firm)
        if not source.sampled and len(source.weights) == 1:
            raise InputError(
                "there is nothing to hedge against; give the problem scenarios, "
                f"or a variation such as {option('demand_cv', 0.3)}"
            )
        self.spread, self.supply_varies = (
            source.deviation("demand"),
            source.deviation("returns").any() or len(source.breakage.op) > 0,
        )
        exposed = (self.spread > 0) | ((net.demand > 0) & self.supply_varies)
        unpriced = (exposed & np.isinf(net.purchase_cost) & np.isinf(net.shortage_cost)).any(axis=1)
        self.unpriced = listing(problem.items[i] for i in np.flatnonzero(unpriced))
        if self.unpriced and source.sampled:
            raise self._no_price()
        affordable = int(PROGRAMME_CELLS * min(run.seconds, 60) // net.demand.size)
        self.samples = (
            min(affordable, MOST_SAMPLES) * (affordable >= FEWEST_SAMPLES) if source.sampled else len(source.weights)
        )

    def _no_price(self) -> InputError:
        return InputError(
            f"{self.unpriced} can fall short, and a shortfall has no price to weigh against surplus; "
            f"give each a shortage_cost or a purchase_cost, or read all with {default('shortage_cost', 100)}"
        )

    def result(self, mean: Result, futures: int) -> Result:
        ledger, source = ledger_of(mean), self.source
        assert ledger
        base = ledger.completed_plan
        solved = self._programme(base.orders) if self.samples and self.net.n_ops else None
        orders = [solved.net.by_scenario(solved.plan.orders)[0] + self.firm] if solved and solved.plan else []
        exact = bool(
            orders and solved and not source.sampled and not self.supply_varies and solved.within(self.run.gap)
        )
        if not exact:
            orders += [base.orders, *self._with_margins(base.orders)]
        candidates = [base] * (not exact) + [plan for own in orders for plan in self._plans(own)] or [base]
        chosen = self._best_of(candidates)
        stage = Stage(self.net, source, TESTING, [chosen, base], self._affordable(futures, 2, 0.9))
        hedged, plain = play(stage, *self.pool)
        weights, gains = source.probabilities(stage.draws), plain.costs - hedged.costs
        gain, width = float(weights @ gains), half_width(gains) if source.sampled else 0.0
        summary = Hedge(
            tidy(weights @ hedged.costs),
            tidy(weights @ plain.costs),
            tidy(gain),
            (tidy(gain - width), tidy(gain + width)),
            len(gains),
            source.sampled,
            not plain.sums.unpriced.any(),
        )
        if solved and solved.plan and not source.sampled and (chosen.orders == orders[0]).all():
            fixed_cost = float((self.net.operation_cost * self.firm + self.net.setup_cost * (self.firm > 0)).sum())
            bound = solved.cost if solved.within(0.0) else solved.bound
            summary = replace(
                summary,
                programme_cost=tidy(solved.cost + fixed_cost),
                bound=tidy(bound + fixed_cost) if programme.bound_holds(self.net) and bound > -np.inf else None,
            )
        warnings = [warning for warning in (*mean.warnings, *self.run.warnings) if "for the mean of" not in warning]
        if self.unpriced and hedged.sums.unpriced.any():
            raise self._no_price()
        if self.unpriced:
            warnings.append(
                f"{self.unpriced} has no price for a shortfall, so every scenario is covered; see shortage_cost"
            )
        evaluation = evaluate(self.problem, plan := to_plan(self.problem, chosen))
        if evaluation.violations:
            raise RuntimeError(f"a plan failed its last check: {evaluation.violations[0].message}")
        seconds = round(time.monotonic() - self.run.started, 4)
        result = Result("feasible", "hedge", seconds, self.problem, plan, hedge=summary)
        return with_evaluation(result_with_warnings(result, dict.fromkeys(warnings)), evaluation)

    def _programme(self, start: np.ndarray) -> Incumbent | None:
        source = self.source
        net = programme.with_cuts_priced(self.net) if self.supply_varies and not self.unpriced else self.net
        copies = programme.side_by_side(
            net, source.draw(TRAINING, range(self.samples)), source.probabilities(self.samples)
        )
        if self.run.overdue() or endless_profit(net):
            return None
        best = Incumbent(copies)
        best.offer(completed(copies, np.tile(start - self.firm, (self.samples, 1))))
        return optimise(best, replace(self.run.share(0.7 * self.run.left), exact=True, gap=self.run.gap))

    def _with_margins(self, orders: np.ndarray) -> Iterator[np.ndarray]:
        """The same setups with larger lots, for where the programme is too large or its sample misleads."""
        cv = max(self.spread.sum() / max(self.net.demand.sum(), 1e-9), 0.1)
        for margin in MARGINS:
            yield orders + increments(margin * cv * np.sqrt(np.cumsum(orders**2, axis=1) / 2))

    def _plans(self, orders: np.ndarray) -> Iterator[Quantities]:
        """The orders as sound plans for the forecast: disposing of surplus at once, or keeping some in reserve."""
        net, orders = self.net.folded(), np.where(np.isnan(self.net.firm), orders, 0)
        plan = completed(net, orders)
        if (orders % 1).any() or plan_cost(net, plan) == np.inf:
            plan = completed(net, rounded(net, orders, (orders > 0).astype(float)))
        to_come = np.sqrt(np.maximum(remaining(self.spread**2) - self.spread**2, 0))
        for reserve in (0, 0.5, 1.5) if plan.disposals.any() else (0,):
            kept = np.minimum(reserve * to_come, net.max_stock[:, None] - net.closing_stock(plan)).clip(0)
            so_far = np.minimum.accumulate(
                (np.cumsum(plan.disposals, axis=1) - np.floor(kept)).clip(0)[:, ::-1], axis=1
            )[:, ::-1]
            if plan_cost(net, variant := plan._replace(disposals=denoised(increments(so_far)))) < np.inf:
                yield variant._replace(orders=variant.orders + self.firm)

    def _best_of(self, plans: list[Quantities]) -> Quantities:
        """By the rule of `simulate`, which unlike the programme does not know a future in advance."""
        stage = Stage(self.net, self.source, TRAINING, plans, self._affordable(1000, len(plans), 0.5))
        tallies, weights = play(stage, *self.pool), self.source.probabilities(stage.draws)
        scores = [
            (bool(self.unpriced and tally.sums.unpriced.any()), float(weights @ tally.costs)) for tally in tallies
        ]
        return plans[scores.index(min(scores))]

    def _affordable(self, futures: int, plans: int, share: float) -> int:
        seconds = 0 if self.run.interrupt.is_set() else share * self.run.left
        each = plans * self.net.demand.size * SECONDS_PER_CELL
        return int(min(futures, max(seconds / each, min(30, 0.3 / each), 4)))
