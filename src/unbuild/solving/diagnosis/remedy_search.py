"""The least change to each kind of limit that would lessen a problem's shortfall.

One kind of limit at a time is lifted, or given a small price, and the problem is solved again. If less shortfall is
left, then what the new plan takes beyond the old limit is the remedy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import BUILD, OFFER, TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.model.problem import arrays_of
from unbuild.model.result import Remedy, Shortfall

from .changes import CHANGES_LISTED, TOLERANCE, Change, change_of, effect_of, subjects_of
from .firm_orders import remedy_of_freeing
from .trials import Trials

AMPLE_TIME = 1e9
"""Stands in place of no limit on a resource's time."""


class _LimitWords(NamedTuple):
    """How a remedy's message speaks of one kind of limit."""

    cause: str
    change: str


_WORDS = {
    "returns": _LimitWords("the returns of", "{amount} more {subject} in period {period}"),
    "components": _LimitWords("the supply of", "{amount} more {subject} in period {period}"),
    "capacity": _LimitWords("the capacity of", "{amount} more time on {subject} in period {period}"),
    "lead_time": _LimitWords("the lead time of", "a lead time shorter by {amount} for {subject}"),
    "max_stock": _LimitWords("the storage limit of", "room for {amount} more {subject}"),
    "safety_stock": _LimitWords("the safety stock of", "{amount} less safety stock of {subject}"),
    "min_lot": _LimitWords("the lot sizes of", "a least lot lower by {amount} for {subject}"),
    "max_lot": _LimitWords("the lot sizes of", "a greatest lot higher by {amount} for {subject}"),
}


class _Outcome(NamedTuple):
    """A plan for a loosened problem, and the shortfall that is left in it."""

    plan: Quantities
    shortfall_left: float


class RemedySearch:
    """Searches for remedies. `costless` is the problem without its costs, and `shortfall` is its least shortfall.

    Each method for a kind of limit yields a remedy only if loosening that limit helps.
    """

    def __init__(self, trials: Trials, costless: Arrays, shortfall: float) -> None:
        self._trials = trials
        self._params = trials.params
        self._problem = trials.problem
        self._data = arrays_of(trials.problem)
        self._costless = costless
        self._shortfall = shortfall

    def find_all(self, shortfalls: Sequence[Shortfall]) -> tuple[Remedy, ...]:
        """Try each kind of limit. The remedies that allow a plan come first, and those that need no trial last."""
        remedies = [
            *self._more_returns(),
            *self._more_capacity(),
            *self._shorter_lead_times(),
            *self._looser_stock_limits(),
            *self._looser_lots(),
            *self._fewer_firm_orders(),
            *self._more_components(),
        ]
        remedies.sort(key=lambda remedy: not remedy.enough)  # False sorts first.
        remedies += self._less_freezing()
        remedies += self._less_demand(shortfalls)
        return tuple(remedies)

    def _try(self, loosened: Arrays) -> _Outcome | None:
        """Solve a loosened problem. Return None unless that leaves less shortfall than before."""
        best = self._trials.solve(loosened, self._params.later_share)
        if best.plan is None:
            return None
        plan = self._trials.fixed.added_to(best.plan)
        shortfall_left = self._trials.shortfall(plan)
        if not self._is_less(shortfall_left):
            return None
        return _Outcome(plan, shortfall_left)

    def _is_less(self, shortfall: float) -> bool:
        """Tell whether a shortfall is less than the problem has without any remedy."""
        return shortfall < self._shortfall - TOLERANCE

    def _more_returns(self) -> Iterator[Remedy]:
        """Try more cores. These are the items at the top of the bills, except for parts that only come new."""
        data = self._data
        is_new_part = self._is_input_of(BUILD) | self._is_item_of(OFFER)
        is_returned = data.returns.any(axis=1)
        is_core = (data.depth == 0) & (self._is_input_of(TEARDOWN) | is_returned | ~is_new_part)
        yield from self._more_units("returns", is_core)

    def _more_components(self) -> Iterator[Remedy]:
        """Try more of the components that are not built themselves."""
        is_component = self._is_input_of(BUILD) & ~self._is_item_of(BUILD)
        yield from self._more_units("components", is_component)

    def _is_input_of(self, kind: int) -> np.ndarray:
        """Mark the items that an operation of this kind takes."""
        data = self._data
        inputs = data.input_item[data.op_kind[data.input_op] == kind]
        return np.isin(np.arange(data.n_items), inputs)

    def _is_item_of(self, kind: int) -> np.ndarray:
        """Mark the items that have an operation of this kind."""
        data = self._data
        return np.isin(np.arange(data.n_items), data.op_item[data.op_kind == kind])

    def _more_units(self, limit: str, is_candidate: np.ndarray) -> Iterator[Remedy]:
        """Let the marked items be bought where they cannot be now. What is bought there is the change."""
        newly_for_sale = np.isinf(self._data.purchase_cost) & is_candidate[:, None]
        if not newly_for_sale.any():
            return
        prices = np.where(newly_for_sale, self._trials.earliness, self._costless.purchase_cost)
        outcome = self._try(replace(self._costless, purchase_cost=prices))
        if outcome is None:
            return
        changes = self._changes_in(outcome.plan.purchases * newly_for_sale, self._problem.items)
        yield from _remedy_if_changed(limit, changes, outcome.shortfall_left)

    def _more_capacity(self) -> Iterator[Remedy]:
        """Make the allowed overtime free, and allow any more at a price. The time beyond both is the change."""
        data = self._data
        if len(data.route_op) == 0:
            return
        allowed_time = data.available + data.overtime
        loosened = replace(
            self._costless,
            available=allowed_time,
            overtime=np.full(allowed_time.shape, AMPLE_TIME),
            overtime_cost=np.full(allowed_time.shape, self._params.extra_time_price) * self._trials.earliness,
        )
        outcome = self._try(loosened)
        if outcome is None:
            return
        extra_time = Ledger(self._problem, outcome.plan).load - allowed_time
        changes = self._changes_in(extra_time, data.resource_name)
        yield from _remedy_if_changed("capacity", changes, outcome.shortfall_left)

    def _changes_in(self, amounts: np.ndarray, subjects: Sequence[str] | np.ndarray) -> list[Change]:
        """List a change for each positive amount, in a grid of subjects by periods."""
        changes = []
        for row, t in np.argwhere(amounts > TOLERANCE).tolist():
            changes.append(change_of(subjects[row], self._problem.periods[t], tidy(amounts[row, t])))
        return changes

    def _shorter_lead_times(self) -> Iterator[Remedy]:
        """Try without any lead times. If that helps, lengthen each again as far as that adds no shortfall.

        This is not tried if periods are frozen, or if the stock limits have had to give way.
        """
        lead_times = self._data.lead_time
        if not lead_times.any() or self._trials.fixed.periods or self._trials.limit_penalty:
            return
        shorter = np.zeros_like(lead_times)
        outcome = self._try(replace(self._costless, lead_time=shorter))
        if outcome is None:
            return

        is_unused = ~outcome.plan.orders.any(axis=1)
        shorter[is_unused] = lead_times[is_unused]
        shortened_ops = np.flatnonzero(shorter < lead_times)
        for op in shortened_ops[: self._params.tried_one_by_one]:
            shorter[op] = self._longest_harmless_lead_time(op, shorter, outcome.shortfall_left)

        changes = []
        for op in np.flatnonzero(shorter < lead_times):
            code = self._problem.items[self._data.op_item[op]]
            change = change_of(code, period=None, size=int(lead_times[op] - shorter[op]))
            if self._data.op_kind[op] == OFFER:
                change["supplier"] = self._data.op_name[op] or None
            changes.append(change)
        yield from _remedy_if_changed("lead_time", changes, outcome.shortfall_left)

    def _longest_harmless_lead_time(self, op: int, lead_times: np.ndarray, shortfall: float) -> int:
        """Return the longest lead time for one operation, up to its real one, that leaves no more shortfall."""
        for length in range(self._data.lead_time[op], 0, -1):
            longer = lead_times.copy()
            longer[op] = length
            outcome = self._try(replace(self._costless, lead_time=longer))
            if outcome is not None and outcome.shortfall_left <= shortfall + TOLERANCE:
                return length
        return 0

    def _looser_stock_limits(self) -> Iterator[Remedy]:
        """Let stock pass its limits at a small price. The furthest that it goes past each is the change."""
        data = self._data
        if not data.safety_stock.any() and not np.isfinite(data.max_stock).any():
            return
        best = self._trials.solve(self._costless, self._params.later_share, limit_penalty=1.0)
        if best.plan is None:
            return
        plan = self._trials.fixed.added_to(best.plan)
        unmet_demand = self._trials.shortfall(plan, rules=["shortage"])
        if not self._is_less(unmet_demand):
            return

        violations = self._trials.violations(plan)
        violated_rules = {violation.rule for violation in violations}
        needs_both = {"max_stock", "safety_stock"} <= violated_rules
        for rule in ("max_stock", "safety_stock"):
            shortfall_left = unmet_demand
            if needs_both:
                # This remedy by itself leaves the other limit violated.
                shortfall_left = sum(violation.amount for violation in violations if violation.rule != rule)
            yield from _remedy_if_changed(rule, self._worst_violations(plan, rule), shortfall_left)

    def _looser_lots(self) -> Iterator[Remedy]:
        """Try without least lots, and then without greatest lots."""
        data = self._data
        lot_prices = np.full(data.max_lot.shape, self._params.lot_price)
        priced = replace(self._costless, operation_cost=lot_prices)
        if data.min_lot.any():
            yield from self._try_lots("min_lot", replace(priced, min_lot=np.zeros(data.n_ops)))
        if np.isfinite(data.max_lot[data.is_valid]).any():
            yield from self._try_lots("max_lot", replace(priced, max_lot=np.where(data.is_valid, np.inf, 0)))

    def _try_lots(self, rule: str, loosened: Arrays) -> Iterator[Remedy]:
        outcome = self._try(loosened)
        if outcome is not None:
            changes = self._worst_violations(outcome.plan, rule)
            yield from _remedy_if_changed(rule, changes, outcome.shortfall_left)

    def _worst_violations(self, plan: Quantities, rule: str) -> list[Change]:
        """List a change for each item for which a plan violates a rule, as large as its worst violation."""
        violations = self._trials.violations(plan, [rule])
        changes = {}
        # The largest violation comes last, and so replaces the item's others.
        for violation in sorted(violations, key=lambda violation: violation.amount):
            changes[violation.subject] = change_of(violation.subject, violation.period, violation.amount)
        return list(changes.values())

    def _fewer_firm_orders(self) -> Iterator[Remedy]:
        """Try with all firm orders free. If that helps, make each firm again, unless that adds to the shortfall."""
        lifted = ~np.isnan(self._data.firm)
        if not lifted.any() or self._trials.limit_penalty:
            return
        outcome = self._solve_with_lifted(lifted)
        if outcome is None or not self._is_less(outcome.shortfall_left):
            return

        plan = outcome.plan
        firm_cells = np.argwhere(lifted)
        for op, t in firm_cells[: self._params.tried_one_by_one].tolist():
            lifted[op, t] = False
            firmer = self._solve_with_lifted(lifted)
            if firmer is not None and firmer.shortfall_left <= outcome.shortfall_left + TOLERANCE:
                plan = firmer.plan
            else:
                lifted[op, t] = True

        # A trial's plan leaves out the orders that stay firm. They are put back, so that only the lifted ones differ.
        orders = np.where(lifted, plan.orders, self._data.firm)
        yield remedy_of_freeing(self._problem, plan._replace(orders=orders), outcome.shortfall_left)

    def _solve_with_lifted(self, lifted: np.ndarray) -> _Outcome | None:
        """Solve with the marked firm orders lifted. The shortfall is the unmet demand that has no shortage cost."""
        plan = self._trials.solve(self._costless, self._params.later_share, lifted=lifted).plan
        if plan is None:
            return None
        unpriced_shortages = plan.shortages * np.isinf(self._data.shortage_cost)
        return _Outcome(plan, float(unpriced_shortages.sum()))

    def _less_freezing(self) -> Iterator[Remedy]:
        """Point to the frozen periods, if there are any."""
        frozen_periods = self._trials.fixed.periods
        if frozen_periods:
            last_frozen = self._problem.periods[frozen_periods - 1]
            message = f"Orders are frozen up to period {last_frozen}; freezing less may help."
            yield Remedy(limit="frozen", subjects=(), changes=(), enough=False, message=message)

    def _less_demand(self, shortfalls: Sequence[Shortfall]) -> Iterator[Remedy]:
        """Propose to drop the demand that is not met. That is enough unless there are other shortfalls too."""
        unmet = [shortfall for shortfall in shortfalls if shortfall.kind == "demand"]
        if not unmet:
            return
        changes = [change_of(shortfall.item, shortfall.period, shortfall.quantity) for shortfall in unmet]
        items = subjects_of(changes)
        message = f"Lowering that demand would do, as would a purchase_cost or a shortage_cost for {listing(items)}."
        yield Remedy("demand", items, tuple(changes), enough=len(unmet) == len(shortfalls), message=message)


def _remedy_if_changed(limit: str, changes: list[Change], shortfall_left: float) -> Iterator[Remedy]:
    """Yield the remedy that makes these changes to one kind of limit, unless there are no changes."""
    if not changes:
        return
    subjects = subjects_of(changes)
    descriptions = [_describe_change(limit, change) for change in changes]
    message = (
        f"Limited by {_WORDS[limit].cause} {listing(subjects)}: "
        f"{listing(descriptions, CHANGES_LISTED)} {effect_of(shortfall_left)}."
    )
    yield Remedy(limit, subjects, tuple(changes), enough=shortfall_left < TOLERANCE, message=message)


def _describe_change(limit: str, change: Change) -> str:
    """Word one change, as in "3 more CORE in period 4"."""
    pattern = _WORDS[limit].change
    description = pattern.format(amount=amount(change["amount"]), subject=change["subject"], period=change["period"])
    if "supplier" in change:
        supplier = change["supplier"] or "its supplier"
        description += f" from {supplier}"
    return description
