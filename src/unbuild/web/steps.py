"""A plan as the page holds it: with what it rests on, and how it differs from the one before."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from unbuild.analysis.amendments import Amendment
from unbuild.analysis.comparison import Case, Comparison, case_of, side_by_side
from unbuild.analysis.wording import counted
from unbuild.model.evaluator import Ledger
from unbuild.model.plan import Plan, operation_keys
from unbuild.model.result import Result, ledger_of
from unbuild.solving.earlier.start import EarlierPlan
from unbuild.solving.earlier.steadiness import order_changes
from unbuild.solving.network.costing import meets
from unbuild.uncertainty.outcomes import Simulation
from unbuild.writing.report.content import content_of

from .jobs import Point
from .understanding import PlanBasis


class MovedCell(NamedTuple):
    """A cell of the schedule that the last change moved. The page's scripts get it as a list, in this order."""

    op: int
    t: int
    units_before: float


class _EarlierLots(NamedTuple):
    """An earlier plan's lots, by the operations and periods of the present problem."""

    lots: np.ndarray
    known: np.ndarray
    """Marks the periods that the earlier plan covers."""


@dataclass
class Step:
    """The outcome of one solve. A step without a plan is called a *setback*, and is never kept in the undo history."""

    basis: PlanBasis
    """The problem as read from the files, with any plan of last week and the number of its periods that are frozen."""
    amendments: tuple[Amendment, ...]
    """The changes that were made on the page, and are not in the files."""
    result: Result
    points: list[Point]
    """The course of the search."""
    description: str = ""
    """Says what led to this step, such as "Planned again"."""
    before: Result | None = None
    """The result that this one is compared with."""
    what_ifs: list[Case] = field(default_factory=list)
    risk: Simulation | None = None

    @property
    def plan(self) -> Plan:
        """The plan, which a setback must not be asked for."""
        assert self.result.plan
        return self.result.plan

    @property
    def ledger(self) -> Ledger:
        """The plan's ledger, which a setback must not be asked for."""
        ledger = ledger_of(self.result)
        assert ledger
        return ledger

    @property
    def warnings(self) -> list[str]:
        """The warnings from planning. Those about the data are shown on the data screen instead."""
        about_the_data = self.basis.problem.warnings
        return [warning for warning in self.result.warnings if warning not in about_the_data]

    @property
    def added_cost_share(self) -> float:
        """What the last change added to the cost, as a share of the cost before it."""
        if self.before is None or self.before.cost is None or self.result.cost is None:
            return 0.0
        added = self.result.cost - self.before.cost
        return added / (abs(self.before.cost) or 1)

    @cached_property
    def content(self) -> dict[str, Any]:
        """What the report's views take, with the orders that moved and the marks on the schedule's cells."""
        content = content_of(self.result)

        moved_orders = None
        moved_cells = []
        earlier = self._earlier_lots()
        if earlier is not None:
            lots = self.ledger.plan.orders
            moved_orders = order_changes(self.result.problem, earlier.lots, lots, earlier.known, reasons={})
            moved_cells = self._moved_cells(earlier)

        is_firm = ~np.isnan(self.ledger.data.firm)
        marks = {
            "firm": np.argwhere(is_firm).tolist(),
            "kept": self.basis.freeze,
            "moved": moved_cells,
        }
        return content | {"data": content["data"] | marks, "moved": moved_orders}

    def effect(self) -> str:
        """Say what the last change did. Costs are compared only if they are over the same periods."""
        moves = ""
        moved_orders = self.content["moved"]
        if moved_orders is not None:
            moves = f"It moved {counted(len(moved_orders), 'order')}."

        before = self.before
        after = self.result
        if before is None or before.cost is None or after.cost is None:
            return self._with_kept_periods(moves)
        if before.problem.periods != after.problem.periods:
            return self._with_kept_periods(moves)

        added = round(after.cost - before.cost, 2)
        effect = f"The plan now costs {after.cost:,.2f}, which is {_more_or_less(added)}. {moves}"
        if added < 0 and before.status != "optimal":
            effect += " The earlier plan was not proved the best, so the saving may be from the further search."
        if added > 0 and after.status != "optimal":
            effect += " A longer search may lower that cost."
        return effect

    def comparison(self) -> Comparison:
        """Set the plan beside its what-ifs."""
        return side_by_side([case_of("Your plan", self.result), *self.what_ifs])

    def _with_kept_periods(self, moves: str) -> str:
        """Put before the sentence `moves` one that says up to which period last week's orders are kept, if any are."""
        kept_periods = self.result.problem.periods[: self.basis.freeze]
        if not kept_periods:
            return moves
        return f"Its orders up to period {kept_periods[-1]} are kept. {moves}"

    def _earlier_lots(self) -> _EarlierLots | None:
        """Return the lots of the plan before this one, or else those of last week's plan, if there is either."""
        problem = self.result.problem
        earlier_plan = self.basis.start
        if self.before is not None:
            earlier_plan = self.before.plan
            ledger = ledger_of(self.before)
            if ledger and _have_the_same_grid(ledger, self.ledger):
                all_periods = np.ones(len(problem.periods), bool)
                return _EarlierLots(ledger.plan.orders, all_periods)

        if not earlier_plan:
            return None
        earlier = EarlierPlan(problem, earlier_plan, freeze=0, may_cut=False, warnings=[])
        return _EarlierLots(earlier.given.orders, earlier.known)

    def _moved_cells(self, earlier: _EarlierLots) -> list[MovedCell]:
        units_per_lot = self.ledger.data.op_pack
        has_moved = (earlier.lots != self.ledger.plan.orders) & earlier.known
        cells = []
        for op, t in np.argwhere(has_moved).tolist():
            units_before = float(earlier.lots[op, t] * units_per_lot[op])
            cells.append(MovedCell(op, t, units_before))
        return cells


def _have_the_same_grid(one: Ledger, other: Ledger) -> bool:
    """Tell whether two plans are over the same periods and the same operations."""
    if one.problem.periods != other.problem.periods:
        return False
    return operation_keys(one.problem) == operation_keys(other.problem)


def _more_or_less(difference: float) -> str:
    if difference > 0:
        return f"{difference:,.2f} more"
    if difference < 0:
        return f"{-difference:,.2f} less"
    return "the same"


def with_bound(result: Result, bound: float | None) -> Result:
    """Strengthen a result with a bound that was proved for the same problem, or for one with fewer limits."""
    if result.status != "feasible" or result.cost is None or bound is None:
        return result
    if meets(result.cost, bound):
        return replace(result, status="optimal", bound=result.cost)
    if result.bound is not None:
        bound = max(bound, result.bound)
    return replace(result, bound=bound)
