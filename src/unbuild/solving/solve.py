"""From a problem to a checked result."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.errors import InputError, listing
from unbuild.model.evaluator import Evaluation, Ledger, evaluation_of, ledger_behind, tidy
from unbuild.model.findings import Finding
from unbuild.model.plan import Plan, Quantities, to_plan
from unbuild.model.problem import Problem, arrays_of, problem_warnings, tables_of
from unbuild.model.remedies import Phrase, option
from unbuild.model.result import (
    Explanation,
    Progress,
    Result,
    Status,
    relative_gap,
    result_with_warnings,
    with_evaluation,
)

from .diagnosis.firm_orders import explain_own_faults
from .diagnosis.horizon_end import scrapped_at_the_end
from .diagnosis.profit import endless_profit, explain_profit, with_lots_capped
from .earlier.mending import mended
from .earlier.start import Earlier
from .earlier.steadiness import steadied
from .earlier.under_way import with_under_way
from .fixed_orders import FixedOrders
from .formulation.highs import leaving_no_trace
from .network.costing import meets
from .network.network import Network
from .optimise import optimise
from .plans.baseline import Baseline
from .plans.construction import LARGEST_LOT
from .plans.exact_completion import completed_exactly
from .plans.two_phase import heuristic_plan, unsupported_features
from .rule_costs import RuleCosts
from .runtime import tuning
from .runtime.cores import available_cores
from .runtime.deadline import Run
from .runtime.incumbent import Incumbent
from .settings import METHODS, check_settings


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float = tuning.DEFAULT_SECONDS,
    gap: float = 0,
    seed: int = 0,
    workers: int | None = None,
    start: Plan | None = None,
    freeze: int = 0,
    allow_shortfall: bool = False,
    cut_frozen: bool = False,
    count_under_way: bool = False,
    callback: Callable[[Progress], Any] | None = None,
) -> Result:
    """Find the cheapest plan that `time_limit` seconds allow, or one proved to be within `gap` (0.01 is 1%).

    `start` is an earlier plan to improve on, and `freeze` keeps its orders in the first so many periods;
    with `cut_frozen`, as far as they can run. `count_under_way` adds what its past orders still give to the receipts.
    With `allow_shortfall`, an infeasible problem still gets a plan: the one that falls short the least.
    `callback` hears of each better cost or bound; if it returns True, the best plan so far is returned, as on Ctrl-C.
    """
    check_settings(problem, method=method, time_limit=time_limit, gap=gap, seed=seed, workers=workers, freeze=freeze)
    if freeze and start is None:
        raise InputError(f"freeze needs an earlier plan; give it with {option('start')}")
    if count_under_way:
        if not isinstance(start, Plan):
            raise InputError(f"count_under_way needs an earlier plan; give it with {option('start')}")
        problem = with_under_way(problem, start)
    seconds = min(time_limit, 1e9) - tuning.FINISHING_SECONDS * arrays_of(problem).demand.size
    if arrays_of(problem).demand.size <= tuning.RULES_COMPETE_CELLS:
        seconds -= min(tuning.LAST_TOUCHES_SHARE * seconds, 2 * tuning.POLISH_SECONDS)
    run = Run(
        seconds, gap, seed, workers or min(available_cores(), tuning.MOST_DEFAULT_WORKERS), exact=method == "exact"
    )
    with run.interruptible(), np.errstate(over="ignore", invalid="ignore"):  # absurd yields can overflow to infinity
        return _Solving(problem, method, run, start, freeze, cut_frozen, callback).result(allow_shortfall)


class _Solving:
    def __init__(
        self,
        problem: Problem,
        method: str,
        run: Run,
        start: Plan | None,
        freeze: int,
        cut_frozen: bool,
        callback: Callable[[Progress], Any] | None,
    ) -> None:
        self.problem, self.method, self.run, self.callback = problem, method, run, callback
        self.earlier = None if start is None else Earlier(problem, start, freeze, cut_frozen, run.warnings)
        self.fixed = FixedOrders(problem, self.earlier.kept if self.earlier else None, freeze)
        self.net = self.fixed.applied_to(Network.of(arrays_of(problem)))
        self.baseline, self.rules = Baseline(self.net), RuleCosts(problem)
        self._checked: tuple[Quantities, Evaluation] | None = None
        self._heard: tuple[float, float] = (np.inf, -np.inf)
        run.watch = self._watch

    def result(self, allow_shortfall: bool) -> Result:
        best = Incumbent(self.net, self._checked_cost)
        if self.method in ("greedy", "two-phase"):
            return self._heuristic(best)
        if self.fixed.broken:
            return self._finish("infeasible", explanation=explain_own_faults(self.fixed.broken))
        if chain := endless_profit(self.net):
            from .diagnosis.shortfall import without_costs

            free = self.fixed.applied_to(Network.of(without_costs(arrays_of(self.problem))))
            best = optimise(Incumbent(free), self.run.share(self.run.left))
            if best.plan and not endless_profit(self.net, best.plan.orders):
                # The chain needs setup time that this plan does not give it. If any plan can, a cheap one will.
                capped = Incumbent(with_lots_capped(self.net), self._checked_cost)
                capped.offer(best.plan)
                best = optimise(capped, self.run.share(self.run.left))
            if best.plan and (proof := endless_profit(self.net, best.plan.orders)):
                return self._finish("unbounded", explanation=explain_profit(self.problem, self.net, proof))
            if best.plan:
                self.run.warnings.append(
                    "some operations earn money without limit, if there is time to set them up; no bound is known"
                )
                return self._finish("feasible", best.plan)
        else:
            best = optimise(best, self.run, self._first_plans)
        self._last_touches(best)
        if best.plan:
            return self._finish("optimal" if best.within(0.0) else "feasible", best.plan, best.bound)
        if best.bound < np.inf:
            why = Explanation(f"No plan was found in the time given, and none was ruled out; {self._advice()}.")
            return self._finish("no_plan", bound=-np.inf if chain else best.bound, explanation=why)
        from .diagnosis.shortfall import Diagnosis

        diagnosis = Diagnosis(self.problem, self.fixed, self.run)
        plan = diagnosis.cheapest_plan() if allow_shortfall else None
        return self._finish("infeasible", plan and self.fixed.taken_from(plan), explanation=diagnosis.explanation(plan))

    def _last_touches(self, best: Incumbent) -> None:
        """A short run must not lose to a usual rule, or to its own orders with better purchases."""
        is_open = not (best.within(self.run.gap) or self.run.interrupt.is_set())
        if is_open and self.net.demand.size <= tuning.RULES_COMPETE_CELLS:
            with leaving_no_trace():
                best.offer(best.plan and completed_exactly(self.net, best.plan, tuning.POLISH_SECONDS))
            for by_rule in () if self.fixed.periods else self.rules.plans:
                best.offer(self.fixed.taken_from(by_rule))
            self.run.watch(best)
        if best.plan and self.earlier:
            earlier = self.fixed.taken_from(self.earlier.kept)
            steady = steadied(self.net, best.plan, earlier, self.earlier.known, best.bound, self.run.overdue)
            best.plan = steady if self._checked_cost(steady) < np.inf else best.plan

    def _advice(self) -> str:
        if not len(absurd := np.flatnonzero(self.net.rates.operations > LARGEST_LOT)):
            return "try a longer time limit"
        code = self.problem.items[self.net.op_item[absurd[-1]]]
        return f"the demand would take more than {LARGEST_LOT:g} units of {code}, so check the yields below it"

    def _heuristic(self, best: Incumbent) -> Result:
        if unsupported := unsupported_features(Network.of(arrays_of(self.problem))):
            raise InputError(f"method {self.method} cannot honour {listing(unsupported, 10)}; use method auto")
        if self.earlier:
            raise InputError(f"method {self.method} cannot start from an earlier plan; use method auto")
        best.offer(heuristic_plan(self.net, 1 if self.method == "greedy" else 2, self.run.overdue))
        if best.plan:
            return self._finish("feasible", best.plan)
        reason = "time" if self.run.overdue() else "returns"
        why = f"The {self.method} rule ran out of {reason}. Method auto finds a plan, or says why there is none."
        return self._finish("no_plan", explanation=Explanation(why))

    def _first_plans(self, best: Incumbent) -> None:
        net = self.net
        best.offer(self.baseline.plan(self.run.overdue))
        if self.earlier:
            earlier = self.fixed.taken_from(self.earlier.kept)
            for plan in mended(self.problem, net, earlier, self.run.overdue):
                best.offer(plan)

    def _checked_cost(self, plan: Quantities) -> float:
        if min(grid.min(initial=0) for grid in plan) < 0:
            return np.inf
        self._checked = plan, evaluation_of(Ledger(self.problem, self.fixed.added_to(plan)))
        return self._checked[1].cost - self.fixed.cost if self._checked[1].feasible else np.inf

    def _known(self, value: float) -> float | None:
        return tidy(value + self.fixed.cost) if math.isfinite(value) else None

    def _watch(self, best: Incumbent) -> None:
        if self.callback and (best.cost < self._heard[0] or best.bound > self._heard[1]):
            self._heard = (best.cost, best.bound)
            cost, bound = self._known(best.cost), self._known(min(best.bound, best.cost))
            if (
                self.callback(Progress(cost, bound, relative_gap(cost, bound), time.monotonic() - self.run.started))
                is True
            ):
                self.run.interrupt.set()

    def _finish(
        self,
        status: Status,
        quantities: Quantities | None = None,
        bound: float = -np.inf,
        explanation: Explanation | None = None,
    ) -> Result:
        result = Result(status, self.method, 0.0, self.problem, None, self._known(bound), explanation)
        if quantities:
            if not self._checked or self._checked[0] is not quantities:
                self._checked_cost(quantities)
            assert self._checked and self._checked[0] is quantities
            evaluation = self._checked[1]
            plan = to_plan(self.problem, ledger_behind(evaluation).completed_plan)
            compared = status != "infeasible" and self.method in METHODS[:2] and not self.fixed.periods
            if evaluation.violations and status != "infeasible":
                raise RuntimeError(f"a plan failed its last check: {evaluation.violations[0].message}")
            self.run.warnings += scrapped_at_the_end(ledger_behind(evaluation))
            proved = status == "optimal" or (result.bound is not None and meets(evaluation.cost, result.bound))
            result = with_evaluation(
                replace(result, plan=plan),
                evaluation,
                *((self.baseline.priced, self.rules) if compared else ()),
            )
            result = replace(
                result, changes=self.earlier.changes_to(ledger_behind(evaluation).plan) if self.earlier else None
            )
            result = replace(result, status="optimal", bound=evaluation.cost) if proved else result
        if count := len(tables_of(self.problem)["scenarios"]["scenario"]):
            hedge = Phrase("--hedge", "unbuild.hedge", page="the command `unbuild plan --hedge`")
            mean = f"the plan is for the mean of {count} scenarios; "
            self.run.warnings.append(Finding("plan-for-the-mean", mean, hedge, " plans for all of them"))
        if self.run.interrupt.is_set():
            self.run.warnings.append(Finding("stopped-early", "stopped early on request"))
        result = result_with_warnings(result, (*problem_warnings(self.problem), *dict.fromkeys(self.run.warnings)))
        return replace(result, seconds=round(time.monotonic() - self.run.started, 4))
