"""Gathers what the templates of a plan's views show. `script_data.py` gathers what the scripts draw."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np

from unbuild.analysis import wording
from unbuild.analysis.drivers import Driver, drivers
from unbuild.analysis.work import AVERAGE, Job, rests_on_averages, this_period
from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD, OFFER, TEARDOWN
from unbuild.model.problem import Problem, arrays_of, item_names
from unbuild.model.result import Result, ledger_of
from unbuild.model.wording import pieces, to_act_on
from unbuild.uncertainty.outcomes import Simulation

from .script_data import ScriptData, futures_of, script_data

MOST_DRIVERS = 10
"""The tables of cost drivers, and of demand that teardown does not cover, each show this many items."""


class Service(NamedTuple):
    """How well a plan serves the demand, in units of all items together."""

    share_on_time: float
    demand: float
    lost: float
    late: float
    bought: float


class ItemAmount(NamedTuple):
    """A quantity of an item, in words such as "12" or "1.5 kg"."""

    quantity: str
    item: str


class DriverRow(NamedTuple):
    """What the plan takes apart to get enough of one item, and the surplus that comes out with it."""

    item: str | None
    """This is None for the teardowns that no demand calls for."""
    opened: list[ItemAmount]
    cost: float
    surplus: list[ItemAmount]
    surplus_cost: float


class OtherDrivers(NamedTuple):
    """The sum of the cost drivers that have no row to themselves."""

    n_items: int
    cost: float
    surplus_cost: float


class UncoveredRow(NamedTuple):
    """An item whose demand is bought, lost or served late, and what that costs."""

    item: str
    demand: float
    bought: float
    lost: float
    cost: float


class PlanContent(TypedDict, total=False):
    """The variables that the templates have only if there is a plan."""

    work: dict[str, list[Job]]
    """This period's jobs, by section."""
    average: str | None
    """The note that recovery is an average, where that applies."""
    only_teardowns: bool
    hedging: list[str]
    """The sentences about a hedged plan."""
    quality: str
    """The sentence on how far the plan can be from the best."""
    saving: str
    """The sentences that compare the plan with the usual rules."""
    alternative_cost: float | None
    """The cost against which the saving is stated."""
    service: Service
    drivers: list[DriverRow]
    other_drivers: OtherDrivers
    uncovered: list[UncoveredRow]
    data: ScriptData


class ReportContent(PlanContent):
    """The variables of the templates."""

    result: Result
    names: dict[str, str]
    """The name of each item, by its code."""
    size: str
    supply: str
    """The sentence on where the products come from."""
    risk: Simulation | None
    title: str


def content_of(result: Result) -> ReportContent:
    """Work out all that the views show of a result."""
    problem = result.problem
    has_builds = BUILD in arrays_of(problem).op_kind
    content = ReportContent(
        result=result,
        names=item_names(problem),
        size=wording.size(problem),
        supply=wording.supply_rule(problem),
        risk=None,
        title="Remanufacturing plan" if has_builds else "Disassembly plan",
    )
    if ledger := ledger_of(result):
        _add_plan(content, result, ledger)
    return content


def with_risk(content: Mapping[str, Any], risk: Simulation | None) -> dict[str, Any]:
    """Return the variables for the templates, with a simulation of the plan if there is one.

    `content` is a `ReportContent`, to which the caller may have added variables for its own templates.
    """
    variables = dict(content)
    if risk:
        variables["risk"] = risk
        variables["data"] = content["data"] | {"futures": futures_of(risk)}
    return variables


def _add_plan(content: PlanContent, result: Result, ledger: Ledger) -> None:
    """Fill in the variables that describe the plan."""
    content["work"] = defaultdict(list)
    for job in this_period(ledger):
        content["work"][job.section].append(job)
    content["average"] = AVERAGE if rests_on_averages(ledger) else None
    content["only_teardowns"] = bool((ledger.data.op_kind == TEARDOWN).all())

    content["hedging"] = result.hedge.lines() if result.hedge else []
    content["quality"] = wording.quality(result)
    content["saving"] = " ".join(wording.saving(result))
    content["alternative_cost"] = _alternative_cost(result)
    content["service"] = _service(ledger)

    causes = drivers(ledger)
    content["drivers"] = [_driver_row(ledger.problem, driver) for driver in causes[:MOST_DRIVERS]]
    content["other_drivers"] = _sum_of(causes[MOST_DRIVERS:])
    content["uncovered"] = _uncovered_rows(ledger)
    content["data"] = script_data(ledger, result.costs)


def _alternative_cost(result: Result) -> float | None:
    """Return the cost of the first alternative to the plan, which is the cheapest of the usual rules."""
    alternatives = wording.alternatives(result)
    if not alternatives:
        return None
    _name, cost = alternatives[0]
    return cost


def _units_bought(ledger: Ledger) -> np.ndarray:
    """Return what is bought at once or from suppliers, by item and period, but for products available without limit."""
    data = ledger.data
    at_once = ledger.purchases * ~data.on_order[:, None]
    from_suppliers = ledger.by_item(ledger.lots_of(OFFER) * data.op_pack[:, None])
    return at_once + from_suppliers


def _service(ledger: Ledger) -> Service:
    plan = ledger.plan
    demand = ledger.data.demand.sum()
    lost = plan.shortages.sum()
    # Of what waits at the end of a period, only that period's own demand is newly late.
    late = np.minimum(plan.backlog, ledger.data.demand - plan.shortages).sum()

    share_on_time = 1.0
    if demand:
        share_on_time = 1 - (lost + late) / demand

    # Units are shown whole, unless that would show a small shortfall as none.
    return Service(
        share_on_time=share_on_time,
        demand=demand,
        lost=round(lost) or lost,
        late=round(late) or late,
        bought=_units_bought(ledger).sum(),
    )


def _driver_row(problem: Problem, driver: Driver) -> DriverRow:
    code = None
    if driver.item is not None:
        code = problem.items[driver.item]
    return DriverRow(
        item=code,
        opened=_largest_first(problem, driver.opened),
        cost=driver.cost,
        surplus=_largest_first(problem, driver.surplus),
        surplus_cost=driver.surplus_cost,
    )


def _largest_first(problem: Problem, units: dict[int, float]) -> list[ItemAmount]:
    """Word the units of each item, leaving out those that round to nothing."""
    amounts = []
    for item in sorted(units, key=lambda item: -units[item]):
        if to_act_on(problem, item, units[item]):
            quantity = pieces(problem, item, units[item])
            amounts.append(ItemAmount(quantity, problem.items[item]))
    return amounts


def _sum_of(causes: Sequence[Driver]) -> OtherDrivers:
    return OtherDrivers(
        n_items=len(causes),
        cost=sum(driver.cost for driver in causes),
        surplus_cost=sum(driver.surplus_cost for driver in causes),
    )


def _uncovered_rows(ledger: Ledger) -> list[UncoveredRow]:
    """List the items that cost most in purchases, lost demand and delays, but for products available without limit."""
    data = ledger.data
    costs_by_kind = [np.zeros(data.n_items)]
    for kind, grid in ledger.cost_grids().items():
        if kind in ("purchase", "shortage", "backlog"):
            costs_by_kind.append(grid.sum(axis=1))
    costs = np.sum(costs_by_kind, axis=0) * ~data.on_order

    bought = _units_bought(ledger)
    dearest = np.argsort(-costs, kind="stable")[:MOST_DRIVERS]
    rows = []
    for item in dearest:
        if costs[item] > 0:
            row = UncoveredRow(
                item=ledger.problem.items[item],
                demand=data.demand[item].sum(),
                bought=bought[item].sum(),
                lost=to_act_on(ledger.problem, item, ledger.plan.shortages[item].sum()),
                cost=costs[item],
            )
            rows.append(row)
    return rows
