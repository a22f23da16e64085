"""An earlier plan that a new one starts from, with its frozen periods."""

from dataclasses import replace
from typing import Any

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
from .trimming import Reasons, as_far_as_they_run
from .under_way import under_way_warnings

MOST_FAULTS = 25


class Earlier:
    """`given` is the plan on this problem's grids, and `kept` the same with its frozen orders as far as they can run.

    `known` are the periods up to its last entry. Raises `InputError` if a frozen order cannot run and may not be cut.
    """

    def __init__(self, problem: Problem, plan: Plan, freeze: int, may_cut: bool, warnings: list[Any]) -> None:
        self.problem, self._reasons = problem, Reasons()
        self.given = self.kept = earlier_quantities(problem, plan, freeze > 0, warnings)
        warnings += under_way_warnings(problem, plan)
        has_entries = np.any([grid.any(axis=0) for grid in self.given], axis=0)
        self.known = (np.cumsum(has_entries[::-1])[::-1] > 0) | (np.arange(len(has_entries)) < freeze)
        if freeze:
            self._cut(freeze, may_cut, warnings)

    def _cut(self, freeze: int, may_cut: bool, warnings: list[Any]) -> None:
        data, is_frozen = arrays_of(self.problem), np.arange(len(self.problem.periods)) < freeze
        net = Network.of(data)
        # A cut cannot be needed for the sake of later firm orders, whose inputs may still be ordered.
        net = replace(net, firm=np.where(is_frozen, data.firm, np.nan)).folded()
        lots, self._reasons = as_far_as_they_run(self.problem, net, self.given.orders, freeze)
        self.kept = self.given._replace(orders=np.where(is_frozen & np.isnan(data.firm), lots, self.given.orders))
        cuts = [change.line() for change in self.changes_to(self.kept)]
        if cuts and not may_cut:
            remedy = (
                str(Phrase("--cut-frozen", "cut_frozen=True"))
                + " makes these cuts; or edit the plan or freeze fewer periods"
            )
            faults = [f"frozen periods: an order cannot run in full; {cut}" for cut in cuts[:MOST_FAULTS]]
            raise InputError(*faults, f"frozen periods: {len(cuts)} in all. {remedy}")
        warnings += [Finding("frozen-order-cut", f"a frozen order is cut; {cut}") for cut in cuts]

    def changes_to(self, plan: Quantities) -> tuple[Change, ...]:
        return order_changes(self.problem, self.given.orders, plan.orders, self.known, self._reasons)
