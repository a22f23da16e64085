"""A plan as the page holds it: with what it rests on, and how it differs from the one before."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from unbuild.analysis.amendments import Amendment
from unbuild.analysis.comparison import Case, Comparison, case_of, side_by_side
from unbuild.analysis.wording import counted
from unbuild.model.evaluator import Ledger
from unbuild.model.plan import Plan, operation_keys
from unbuild.model.result import Result, ledger_of
from unbuild.solving.earlier.start import Earlier
from unbuild.solving.earlier.steadiness import order_changes
from unbuild.solving.network.costing import meets
from unbuild.uncertainty.outcomes import Simulation
from unbuild.writing.report.content import content_of

from .jobs import Point
from .understanding import Given


@dataclass
class Step:
    """`words` say what led to it from the result `before`. One without a plan is a setback, and is never built on."""

    given: Given
    amendments: tuple[Amendment, ...]
    result: Result
    points: list[Point]
    words: str = ""
    before: Result | None = None
    what_ifs: list[Case] = field(default_factory=list)
    risk: Simulation | None = None

    @property
    def plan(self) -> Plan:
        assert self.result.plan
        return self.result.plan

    @property
    def ledger(self) -> Ledger:
        ledger = ledger_of(self.result)
        assert ledger
        return ledger

    @property
    def warnings(self) -> list[str]:
        """Those about the data stand with the data."""
        return [warning for warning in self.result.warnings if warning not in self.given.problem.warnings]

    @property
    def extra_share(self) -> float:
        """Of the cost, that the last change added."""
        before, after = self.before.cost if self.before else None, self.result.cost
        return (after - before) / (abs(before) or 1) if before is not None and after is not None else 0.0

    @cached_property
    def content(self) -> dict[str, Any]:
        """For the report's views, and the cells of the schedule that are firm, kept or have moved."""
        content, data, lots = content_of(self.result), self.ledger.data, self.ledger.plan.orders
        cells: dict[str, Any] = {"firm": np.argwhere(~np.isnan(data.firm)).tolist(), "kept": self.given.freeze}
        moved, cells["moved"] = None, []
        if earlier := self._earlier_lots():
            was, known = earlier
            moved = order_changes(self.result.problem, was, lots, known, {})
            differing = np.argwhere((was != lots) & known).tolist()
            cells["moved"] = [(op, t, float(was[op, t] * data.op_pack[op])) for op, t in differing]
        return content | {"data": content["data"] | cells, "moved": moved}

    def effect(self) -> str:
        """Of the last change. Costs are compared only over the same periods."""
        before, after, moved = self.before, self.result, self.content["moved"]
        moves = "" if moved is None else f"It moved {counted(len(moved), 'order')}."
        if (
            before is None
            or before.cost is None
            or after.cost is None
            or before.problem.periods != after.problem.periods
        ):
            kept = after.problem.periods[: self.given.freeze]
            return f"Its orders up to period {kept[-1]} are kept. {moves}" if kept else moves
        more, is_proved = round(after.cost - before.cost, 2), after.status == "optimal"
        cost = f"{abs(more):,.2f} {'more' if more > 0 else 'less'}" if more else "the same"
        words = f"The plan now costs {after.cost:,.2f}, which is {cost}. {moves}"
        if more < 0 and before.status != "optimal":
            return f"{words} The earlier plan was not proved the best, so the saving may be from the further search."
        return words + " A longer search may lower that cost." * (more > 0 and not is_proved)

    def comparison(self) -> Comparison:
        return side_by_side([case_of("Your plan", self.result), *self.what_ifs])

    def _earlier_lots(self) -> tuple[np.ndarray, np.ndarray] | None:
        """On this problem's grid, and the periods in which they are known."""
        problem, before = self.result.problem, self.before and ledger_of(self.before)
        if before and before.problem.periods == problem.periods and _has_the_same_operations(before, self.ledger):
            return before.plan.orders, np.ones(len(problem.periods), bool)
        if not (plan := self.before.plan if self.before else self.given.start):
            return None
        earlier = Earlier(problem, plan, 0, False, [])
        return earlier.given.orders, earlier.known


def _has_the_same_operations(one: Ledger, other: Ledger) -> bool:
    return operation_keys(one.problem) == operation_keys(other.problem)


def with_bound(result: Result, bound: float | None) -> Result:
    """`bound` was proved for the same problem, or for one with fewer limits."""
    if result.status != "feasible" or result.cost is None or bound is None:
        return result
    if meets(result.cost, bound):
        return replace(result, status="optimal", bound=result.cost)
    return replace(result, bound=bound if result.bound is None else max(bound, result.bound))
