"""A plan as the page holds it: with what it rests on, and how it differs from the one before."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from unbuild.analysis.amendments import Amendment
from unbuild.analysis.comparison import Case, Comparison, case_of, side_by_side
from unbuild.analysis.wording import counted
from unbuild.model.errors import amount
from unbuild.model.evaluator import Books
from unbuild.model.plan import Plan
from unbuild.model.result import Result, books_of
from unbuild.solving.earlier.start import Earlier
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
    def books(self) -> Books:
        books = books_of(self.result)
        assert books
        return books

    @property
    def warnings(self) -> list[str]:
        """Those about the data stand with the data."""
        return [warning for warning in self.result.warnings if warning not in self.given.problem.warnings]

    @cached_property
    def content(self) -> dict[str, Any]:
        """For the report's views, and the cells of the schedule that are firm or have moved."""
        content, firm = content_of(self.result), self.books.data.firm
        cells: dict[str, list[Any]] = {"firm": np.argwhere(~np.isnan(firm)).tolist(), "moved": []}
        moved = None
        if earlier := self._earlier():
            moved, was = earlier.changes_to(self.books.plan), earlier.given.orders * self.books.data.op_pack[:, None]
            differs = (earlier.given.orders != self.books.plan.orders) & earlier.known
            cells["moved"] = [(op, t, float(was[op, t])) for op, t in np.argwhere(differs).tolist()]
        return content | {"data": content["data"] | cells, "moved": moved}

    def effect(self) -> str:
        """Of the last change."""
        before, after = self.before, self.result
        if before is None or before.cost is None or after.cost is None:
            return ""
        more, moved = round(after.cost - before.cost, 2), self.content["moved"]
        cost = f"{amount(abs(more))} {'more' if more > 0 else 'less'}" if more else "the same"
        words = f"The plan costs {cost}: {amount(after.cost)}. {counted(len(moved), 'order')} moved."
        if more < 0 and before.status != "optimal":
            return f"{words} The earlier plan was not proved the best, so some of that may be from the further search."
        return words + " Keep improving may lower that." * (more > 0 and after.status != "optimal")

    def comparison(self) -> Comparison:
        return side_by_side([case_of("Your plan", self.result), *self.what_ifs])

    def _earlier(self) -> Earlier | None:
        if not (plan := self.before.plan if self.before else self.given.start):
            return None
        earlier = Earlier(self.result.problem, plan, 0, False, [])
        earlier.known |= bool(self.before and self.before.problem.periods == self.result.problem.periods)
        return earlier


def with_bound(result: Result, bound: float | None) -> Result:
    """`bound` was proved for the same problem, or for one with fewer limits."""
    if result.status != "feasible" or result.cost is None or bound is None:
        return result
    if meets(result.cost, bound):
        return replace(result, status="optimal", bound=result.cost)
    return replace(result, bound=bound if result.bound is None else max(bound, result.bound))
