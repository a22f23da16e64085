"""Why a problem has no plan: the least shortfall, and the least change to each kind of limit that would help."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger, Violation, tidy
from unbuild.model.operations import BUILD, OFFER, TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.model.problem import Problem, arrays_of, item_index
from unbuild.model.result import Explanation, Remedy, Shortfall
from unbuild.model.schema import ITEM_COSTS, OPERATION_COSTS
from unbuild.solving.fixed_orders import FixedOrders
from unbuild.solving.network.network import Network
from unbuild.solving.optimise import optimise
from unbuild.solving.plans.completion import completed
from unbuild.solving.plans.construction import from_requirements
from unbuild.solving.plans.rounding import rounded
from unbuild.solving.runtime.deadline import Run
from unbuild.solving.runtime.incumbent import Incumbent

from . import tuning
from .arrivals import Arrivals
from .firm_orders import as_wishes, explain_cuts, lifting_remedy
from .profit import endless_profit

SHORTFALL_RULES = {"shortage": "demand", "safety_stock": "safety_stock", "max_stock": "max_stock"}
Change = dict[str, Any]


def without_costs(data: Arrays) -> Arrays:
    """The same options and limits, all free."""
    names = (*ITEM_COSTS, *OPERATION_COSTS, "overtime_cost")
    free: dict[str, Any] = {name: np.where(np.isinf(getattr(data, name)), np.inf, 0.0) for name in names}
    return replace(data, end_value=0 * data.end_value, **free)


class Diagnosis:
    """Each question is put to the engine as a problem of its own, in which only shortfall and change cost anything."""

    def __init__(self, problem: Problem, fixed: FixedOrders, run: Run) -> None:
        self.problem, self.fixed, self.run = problem, fixed, run
        self.data, self.free = arrays_of(problem), without_costs(arrays_of(problem))
        self.lateness = 1 + tuning.LATER_IS_BETTER * np.arange(len(problem.periods), 0, -1) / len(problem.periods)
        self.penalty, self._orders = 0.0, list[np.ndarray]()
        best = self._solve(self.free, tuning.FIRST_SHARE)
        self._firm_cuts = self._cut_firm_orders() if best.plan is None else None
        if best.plan is None and not self._firm_cuts:
            self.penalty = tuning.DEAR * tuning.BROKEN_LIMIT
            best = self._solve(self.free, tuning.LATER_SHARE)
            self._firm_cuts = self._cut_firm_orders() if best.plan is None else None
        self._orders = [best.plan.orders] if best.plan else []
        self.plan = best.plan and fixed.added_to(best.plan)
        self.least = best.within(0.0)
        self.missing = self._missing(self.plan)
        self.total = sum(v.amount for v in self.missing)

    def _solve(
        self,
        data: Arrays,
        share: float,
        penalty: float | None = None,
        dear: float = tuning.DEAR,
        lifted: np.ndarray | bool = False,
    ) -> Incumbent:
        prices = np.where(np.isinf(data.shortage_cost), dear * self.lateness, data.shortage_cost)
        net = self.fixed.applied_to(Network.of(replace(data, shortage_cost=prices)), lifted)
        net = replace(net, limit_penalty=self.penalty * dear / tuning.DEAR if penalty is None else penalty)
        best = Incumbent(net)
        if self.run.overdue() or endless_profit(net):
            return best

        def first_plans(best: Incumbent) -> None:
            """Orders that try for all the demand, as far as supply goes; and those with the least shortfall."""
            wanted = from_requirements(replace(net, shortage_cost=data.shortage_cost), self.run.overdue)
            for orders in (rounded(net, wanted, (wanted > 0) * 1.0), *self._orders):
                best.offer(completed(net, orders))

        return optimise(best, self.run.share(float(np.clip(self.run.left * share, *tuning.SECONDS))), first_plans)

    def _cut_firm_orders(self) -> Explanation | None:
        if not (is_firm := ~np.isnan(self.data.firm)).any():
            return None
        penalty = self.penalty and tuning.BROKEN_LIMIT / tuning.DEAR
        best = self._solve(as_wishes(self.free), tuning.LATER_SHARE, penalty, 1 / tuning.DEAR, is_firm)
        return best.plan and explain_cuts(
            self.problem, best.net, best.plan, Arrivals(self.problem, best.net, self.fixed.periods)
        )

    def _missing(self, plan: Quantities | None, rules: Any = SHORTFALL_RULES) -> list[Violation]:
        return [v for v in Ledger(self.problem, plan).violations() if v.rule in rules] if plan else []

    def cheapest_plan(self) -> Quantities | None:
        """The cheapest plan found among those with no more shortfall than the least."""
        costs = np.concatenate(
            [np.abs(getattr(self.data, name)).max(axis=1) for name in (*ITEM_COSTS, *OPERATION_COSTS)]
        )
        scale = 1 + costs[np.isfinite(costs)].sum() * len(self.problem.periods)
        plans = [self.plan]
        if cheaper := self._solve(
            self.data, tuning.FIRST_SHARE, dear=min(tuning.ABOVE_ALL_COSTS * scale, tuning.DEAREST)
        ).plan:
            plans.append(self.fixed.added_to(cheaper))
        sound = [p for p in plans if p and all(v.rule in SHORTFALL_RULES for v in Ledger(self.problem, p).violations())]
        sound = [p for p in sound if sum(v.amount for v in self._missing(p)) <= self.total + 1e-6]
        return min(sound, key=lambda p: sum(Ledger(self.problem, p).costs().values()), default=None)

    def explanation(self, plan: Quantities | None = None) -> Explanation:
        if self._firm_cuts:
            return self._firm_cuts
        missing = self._missing(plan) if plan else self.missing
        if not missing:
            return Explanation("No plan keeps every rule. There was no time to find out why; give a longer time limit.")
        total = (
            f"{'The least shortfall is' if self.least else 'The least shortfall found is'} {amount(self.total)} in all."
        )
        earliest = Arrivals(self.problem, self.fixed.applied_to(Network.of(self.data)), self.fixed.periods)
        shortfalls = tuple(
            self._shortfall(v, earliest) for v in sorted(missing, key=lambda v: self.problem.periods.index(v.period))
        )
        remedies = [
            remedy
            for find in (
                self._returns,
                self._capacity,
                self._lead_times,
                self._stock_limits,
                self._lots,
                self._firm_orders,
                self._components,
            )
            for remedy in find()
        ]
        remedies = [*sorted(remedies, key=lambda remedy: not remedy.enough), *self._general(shortfalls)]
        return Explanation(f"No plan keeps every rule. {total}", shortfalls, tuple(remedies))

    def _shortfall(self, violation: Violation, arrivals: Arrivals) -> Shortfall:
        code, period, periods = violation.subject, violation.period, self.problem.periods
        item, message, earliest = item_index(self.problem)[code], violation.message, None
        ready = arrivals.for_demand(item) if violation.rule == "shortage" else arrivals.first[item]
        if violation.rule == "shortage":
            message = f"{code} is {amount(violation.amount)} short in period {period}"
        if violation.rule != "max_stock" and ready > periods.index(period):
            earliest = periods[int(ready)] if ready < len(periods) else None
            message += f"; {arrivals.words(item, ready)}"
        return Shortfall(code, period, violation.amount, SHORTFALL_RULES[violation.rule], earliest, message + ".")

    def _try(self, data: Arrays, penalty: float | None = None) -> tuple[Quantities, float] | None:
        """A plan for a loosened problem and the shortfall left in it, if that is less than before."""
        if (found := self._solve(data, tuning.LATER_SHARE, penalty).plan) is None:
            return None
        plan = self.fixed.added_to(found)
        left = sum(v.amount for v in self._missing(plan, SHORTFALL_RULES if penalty is None else ["shortage"]))
        return (plan, left) if left < self.total - 1e-6 else None

    def _remedy(
        self, limit: str, cause: str, changes: list[Change], words: Callable[[Change], str], left: float
    ) -> Iterator[Remedy]:
        if changes:
            subjects = tuple(dict.fromkeys(change["subject"] for change in changes))
            effect = "would allow a plan" if left < 1e-6 else f"would cut the shortfall to {amount(left)}"
            message = f"Limited by {cause} {listing(subjects)}: {listing(map(words, changes), 4)} {effect}."
            yield Remedy(limit, subjects, tuple(changes), left < 1e-6, message)

    def _changes(self, subjects: Any, amounts: np.ndarray) -> list[Change]:
        cells = np.argwhere(amounts > 1e-6).tolist()
        return [
            {"subject": subjects[i], "period": self.problem.periods[t], "amount": tidy(amounts[i, t])} for i, t in cells
        ]

    def _taken_by(self, kind: int) -> np.ndarray:
        return np.isin(
            np.arange(self.data.n_items), self.data.input_item[self.data.op_kind[self.data.input_op] == kind]
        )

    def _returns(self) -> Iterator[Remedy]:
        data = self.data
        is_new_part = self._taken_by(BUILD) | np.isin(np.arange(data.n_items), data.op_item[data.op_kind == OFFER])
        is_core = (data.depth == 0) & (self._taken_by(TEARDOWN) | data.returns.any(axis=1) | ~is_new_part)
        return self._more_units("returns", "the returns of", is_core)

    def _components(self) -> Iterator[Remedy]:
        is_built = np.isin(np.arange(self.data.n_items), self.data.op_item[self.data.op_kind == BUILD])
        return self._more_units("components", "the supply of", self._taken_by(BUILD) & ~is_built)

    def _more_units(self, limit: str, cause: str, items: np.ndarray) -> Iterator[Remedy]:
        closed = np.isinf(self.data.purchase_cost) & items[:, None]
        prices = np.where(closed, self.lateness, self.free.purchase_cost)
        if closed.any() and (found := self._try(replace(self.free, purchase_cost=prices))):
            changes = self._changes(self.problem.items, found[0].purchases * closed)
            yield from self._remedy(limit, cause, changes, _more("{} more {} in period {}"), found[1])

    def _firm_orders(self) -> Iterator[Remedy]:
        """They are freed one by one, for as long as that still helps as much."""
        lifted = ~np.isnan(self.data.firm)

        def without(cells: np.ndarray) -> tuple[Quantities | None, float]:
            plan = self._solve(self.free, tuning.LATER_SHARE, lifted=cells).plan
            return plan, float((plan.shortages * np.isinf(self.data.shortage_cost)).sum()) if plan else np.inf

        plan, left = without(lifted) if lifted.any() and not self.penalty else (None, np.inf)
        if plan is None or left >= self.total - 1e-6:
            return
        for cell in np.argwhere(lifted)[: tuning.TRIED_ONE_BY_ONE].tolist():
            lifted[tuple(cell)] = False
            other, other_left = without(lifted)
            if other and other_left <= left + 1e-6:
                plan = other
            else:
                lifted[tuple(cell)] = True
        yield lifting_remedy(self.problem, plan._replace(orders=np.where(lifted, plan.orders, self.data.firm)), left)

    def _capacity(self) -> Iterator[Remedy]:
        time = self.data.available + self.data.overtime
        extra = {"overtime": np.full(time.shape, 1e9), "overtime_cost": np.full(time.shape, 1e-2) * self.lateness}
        if len(self.data.route_op) and (found := self._try(replace(self.free, available=time, **extra))):
            changes = self._changes(self.data.resource_name, Ledger(self.problem, found[0]).load - time)
            yield from self._remedy(
                "capacity", "the capacity of", changes, _more("{} more time on {} in period {}"), found[1]
            )

    def _lead_times(self) -> Iterator[Remedy]:
        lead = self.data.lead_time
        if not lead.any() or self.fixed.periods or self.penalty:
            return

        def left_with(shorter: np.ndarray) -> float:
            return found[1] if (found := self._try(replace(self.free, lead_time=shorter))) else np.inf

        shorter = np.zeros_like(lead)
        if (found := self._try(replace(self.free, lead_time=shorter))) is None:
            return
        left, unused = found[1], ~found[0].orders.any(axis=1)
        shorter[unused] = lead[unused]
        for op in np.flatnonzero(shorter < lead)[: tuning.TRIED_ONE_BY_ONE]:
            for length in range(lead[op], 0, -1):
                if left_with(trial := np.where(np.arange(len(lead)) == op, length, shorter)) <= left + 1e-6:
                    shorter = trial
                    break
        changes = [
            {
                "subject": self.problem.items[self.data.op_item[op]],
                "period": None,
                "amount": int(lead[op] - shorter[op]),
            }
            | ({"supplier": self.data.op_name[op] or None} if self.data.op_kind[op] == OFFER else {})
            for op in np.flatnonzero(shorter < lead)
        ]
        yield from self._remedy("lead_time", "the lead time of", changes, _shorter, left)

    def _stock_limits(self) -> Iterator[Remedy]:
        if not (self.data.safety_stock.any() or np.isfinite(self.data.max_stock).any()):
            return
        if found := self._try(self.free, penalty=1.0):
            both = {v.rule for v in self._missing(found[0])} >= {"max_stock", "safety_stock"}
            for rule, cause, words in (
                ("max_stock", "the storage limit of", "room for {} more {}"),
                ("safety_stock", "the safety stock of", "{} less safety stock of {}"),
            ):
                worst = {v.subject: v for v in sorted(self._missing(found[0], [rule]), key=lambda v: v.amount)}
                changes = [{"subject": v.subject, "period": v.period, "amount": v.amount} for v in worst.values()]
                other = sum(v.amount for v in self._missing(found[0]) if v.rule != rule) if both else found[1]
                yield from self._remedy(rule, cause, changes, _more(words), other)

    def _lots(self) -> Iterator[Remedy]:
        data = self.data
        for rule, loose, words in (
            ("min_lot", np.zeros(data.n_ops), "a least lot lower by {} for {}"),
            ("max_lot", np.full(data.max_lot.shape, np.inf), "a greatest lot higher by {} for {}"),
        ):
            loosened: dict[str, Any] = {rule: loose, "operation_cost": np.full(data.max_lot.shape, 1e-3)}
            if (getattr(data, rule) != loose).any() and (found := self._try(replace(self.free, **loosened))):
                worst = {v.subject: v for v in sorted(self._missing(found[0], [rule]), key=lambda v: v.amount)}
                changes = [{"subject": v.subject, "period": v.period, "amount": v.amount} for v in worst.values()]
                yield from self._remedy(rule, "the lot sizes of", changes, _more(words), found[1])

    def _general(self, shortfalls: tuple[Shortfall, ...]) -> Iterator[Remedy]:
        if self.fixed.periods:
            message = (
                f"Orders are frozen up to period {self.problem.periods[self.fixed.periods - 1]}; "
                "freezing less may help."
            )
            yield Remedy("frozen", (), (), False, message)
        if short := [s for s in shortfalls if s.kind == "demand"]:
            items = tuple(dict.fromkeys(s.item for s in short))
            changes = tuple({"subject": s.item, "period": s.period, "amount": s.quantity} for s in short)
            message = (
                f"Lowering that demand would do, as would a purchase_cost or a shortage_cost for {listing(items)}."
            )
            yield Remedy("demand", items, changes, len(short) == len(shortfalls), message)


def _more(words: str) -> Callable[[Change], str]:
    return lambda change: words.format(amount(change["amount"]), change["subject"], change["period"])


def _shorter(change: Change) -> str:
    source = f" from {change['supplier'] or 'its supplier'}" if "supplier" in change else ""
    return _more("a lead time shorter by {} for {}")(change) + source
