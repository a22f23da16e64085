"""An earlier plan that a new one starts from, with its frozen periods."""

from dataclasses import replace

import numpy as np

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.model.plan import Plan, Quantities
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import Phrase
from unbuild.model.result import Change
from unbuild.solving.network.network import Network

from .matching import earlier_quantities
from .steadiness import order_changes
from .trimming import Reasons, trim_to_what_can_run
from .under_way import under_way_warnings

MOST_FAULTS = 25
"""At most this many frozen orders that cannot run are named. Further ones are only counted."""


class EarlierPlan:
    """An earlier plan on the grids of a new problem, with its orders in the first `freeze` periods frozen.

    A frozen order that cannot run in full is trimmed if `may_cut` is true, and otherwise raises an `InputError`.
    Whatever the user should know of is added to `warnings`.

    Attributes
    ----------
    given
        The plan as the user gave it, less what has no place in this problem.
    kept
        The same plan, with its frozen orders trimmed to what can run.
    known
        A mask of the periods that the plan speaks of: those up to its last entry, and all frozen ones.
    """

    def __init__(self, problem: Problem, plan: Plan, freeze: int, may_cut: bool, warnings: list[Finding]) -> None:
        self.problem = problem
        self.given = earlier_quantities(problem, plan, strict=freeze > 0, warnings=warnings)
        self.kept = self.given
        self._reasons: Reasons = {}
        warnings += under_way_warnings(problem, plan)

        is_frozen = np.arange(len(problem.periods)) < freeze
        self.known = _up_to_the_last_entry(self.given) | is_frozen
        if not freeze:
            return
        self._trim_frozen_orders(freeze)
        changes = self.changes_to(self.kept)
        if changes and not may_cut:
            raise InputError(*_faults_of_frozen_orders(changes))
        for change in changes:
            warnings.append(Finding("frozen-order-cut", f"a frozen order is cut; {change.line()}"))

    def changes_to(self, plan: Quantities) -> tuple[Change, ...]:
        """List the orders in which a new plan differs from the given one, with a reason for each trimmed order."""
        return order_changes(self.problem, self.given.orders, plan.orders, self.known, self._reasons)

    def _trim_frozen_orders(self, freeze: int) -> None:
        """Trim the frozen orders of `kept` to what can run. Firm orders stay as they are."""
        data = arrays_of(self.problem)
        is_frozen = np.arange(data.n_periods) < freeze
        # Later firm orders are left out. Their inputs may still be ordered, so no frozen order must give way to them.
        frozen_firm_orders = np.where(is_frozen, data.firm, np.nan)
        net = replace(Network.of(data), firm=frozen_firm_orders).fold_firm_lots()

        trimmed = trim_to_what_can_run(self.problem, net, self.given.orders, first_periods=freeze)
        orders = np.where(is_frozen & np.isnan(data.firm), trimmed.lots, self.given.orders)
        self.kept = self.given._replace(orders=orders)
        self._reasons = trimmed.reasons


def _up_to_the_last_entry(plan: Quantities) -> np.ndarray:
    """Return a mask of the periods from the first to the last one in which the plan does anything."""
    has_entries = np.any([grid.any(axis=0) for grid in plan], axis=0)
    entries_to_come = np.cumsum(has_entries[::-1])[::-1]
    return entries_to_come > 0


def _faults_of_frozen_orders(changes: tuple[Change, ...]) -> list[Finding]:
    """Name the frozen orders that cannot run in full, and end with their number and the remedy."""
    faults = []
    for change in changes[:MOST_FAULTS]:
        text = f"frozen periods: an order cannot run in full; {change.line()}"
        faults.append(Finding("frozen-order-cannot-run", text))
    summary = Finding(
        "frozen-orders-need-cuts",
        f"frozen periods: {len(changes)} in all. ",
        Phrase("--cut-frozen", "cut_frozen=True"),
        " makes these cuts; or edit the plan or freeze fewer periods",
    )
    return [*faults, summary]
