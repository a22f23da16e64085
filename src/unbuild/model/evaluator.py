"""Prices a plan and finds every rule that it violates. No solver uses this code, and it uses none of theirs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .errors import amount
from .operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from .parsing.periods import Label
from .plan import Plan, Quantities, entries, to_quantities
from .problem import Problem, arrays_of, plain
from .records import Entry
from .rules import RELATIVE_SLACK, SLACK, Excess, all_rules, rules_whatever_the_stock

_STOCK_DECIMALS = 8
"""A stock's further decimals are floating-point noise."""

_LARGE_FIGURE = 1e11
"""From here on, 13 significant digits would no longer reach the cents."""


@dataclass(frozen=True)
class Violation:
    """A rule that a plan violates in one period."""

    rule: str
    """The rule's name, such as "stock", "min_lot" or "capacity"."""
    subject: str
    """The item's code or, for capacity, the resource's name."""
    period: Label
    amount: float
    """By how much the rule is violated."""
    message: str


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a plan costs, and whether it keeps every rule. `unbuild.evaluate` returns one.

    Attributes
    ----------
    feasible
        Whether the plan keeps every rule.
    cost
        The total cost.
    costs
        The cost by kind, such as "setup", "operation" and "holding".
    stock
        The closing stocks that are not 0, each with its `item`, `period` and `quantity`.
    violations
        The rules that are violated, each with its `rule`, `subject`, `period`, `amount` and `message`.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "pump"}, {"item": "seal"}],
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand=[{"item": "seal", "period": 1, "quantity": 10}],
    ... )
    >>> plan = unbuild.Plan.from_tables(orders=[{"item": "pump", "period": 1, "quantity": 4}])
    >>> evaluation = unbuild.evaluate(problem, plan)
    >>> evaluation.feasible
    False
    >>> evaluation.violations[0].message
    'seal is 2 short in period 1'
    """

    cost: float
    costs: dict[str, float]
    violations: tuple[Violation, ...]
    _ledger: "Ledger" = field(repr=False)

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule."""
        return not self.violations

    @cached_property
    def stock(self) -> tuple[Entry, ...]:
        """The closing stocks that are not 0."""
        return entries(self._ledger.problem, self._ledger.stock)

    def to_dict(self) -> dict[str, Any]:
        """Return the evaluation as plain values, ready for JSON."""
        return {
            "feasible": self.feasible,
            "cost": self.cost,
            "costs": self.costs,
            "violations": [vars(violation) for violation in self.violations],
            "stock": [entry._asdict() for entry in self.stock],
        }


def evaluate(problem: Problem, plan: Plan) -> Evaluation:
    """Price a plan, and find every rule that it violates.

    In a problem without returns, builds or suppliers, products are available "on order", that is, in any quantity. A
    plan need not list their purchases: as many as it needs are taken to be bought.

    Parameters
    ----------
    problem
        The problem whose costs and rules apply.
    plan
        Any plan, whether it was solved, read from a file or made by hand.

    Returns
    -------
    Evaluation
        The plan's cost, its closing stock and its violations.

    Raises
    ------
    InputError
        If the plan names an item, an operation or a period that the problem lacks.

    Examples
    --------
    Five pumps are taken apart a period early, so their ten seals are held for one period.

    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "pump", "setup_cost": 30}, {"item": "seal", "holding_cost": 1}],
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand=[{"item": "seal", "period": 2, "quantity": 10}],
    ... )
    >>> plan = unbuild.Plan.from_tables(orders=[{"item": "pump", "period": 1, "quantity": 5}])
    >>> unbuild.evaluate(problem, plan).costs
    {'setup': 30, 'operation': 0, 'holding': 10}
    """
    quantities = to_quantities(problem, plan)
    return evaluation_of(Ledger(problem, quantities))


def evaluation_of(ledger: "Ledger") -> Evaluation:
    """Price and check the plan of a ledger."""
    costs = ledger.costs()
    total = tidy(sum(costs.values()))
    return Evaluation(total, costs, tuple(ledger.violations()), ledger)


def ledger_behind(evaluation: Evaluation) -> "Ledger":
    """Return the ledger that an evaluation was made from, which has the plan, its stock and its load as arrays."""
    return evaluation._ledger


def tidy(value: float) -> float:
    """Drop a figure's last digits, which are floating-point noise. A whole number comes back as an int."""
    rounded = round(value, 10)
    if abs(value) >= _LARGE_FIGURE:
        return plain(float(f"{rounded:.15g}"))
    return plain(float(f"{rounded:.13g}"))


class Ledger:
    """The stock, load and costs that follow from a plan's quantities.

    A grid is an array with a column for each period. The ledger shares the plan's grids, and never changes them.

    Attributes
    ----------
    arrivals
        What all operations give, by item and by the period in which it arrives.
    taken
        What all operations take, by item and period.
    served
        The demand that is met, on time or late, by item and period.
    purchases
        The plan's purchases, by item and period. Products that are available without limit (`Arrays.on_order`) need
        not be listed in a plan, so as many of them as it lacks are added here.
    stock
        The closing stock, by item and period. It is negative where the plan falls short.
    slack
        By how much each closing stock may be off through floating-point noise alone.
    load
        The time that the lots take, by resource and period.
    """

    def __init__(self, problem: Problem, plan: Quantities) -> None:
        data = arrays_of(problem)
        self.problem = problem
        self.data = data
        self.plan = plan

        self.arrivals = self.given_by(TEARDOWN, BUILD, OFFER, SUBSTITUTION)
        self.taken = self.taken_by(TEARDOWN, BUILD, SUBSTITUTION)
        self.served = data.demand - plan.shortages - _increases(plan.backlog)

        opening = data.stock[:, None]
        inflow = data.returns + data.receipts + self.arrivals + plan.purchases
        stock = opening + np.cumsum(inflow - self.taken - self.served - plan.disposals, axis=1)
        self.slack = SLACK + RELATIVE_SLACK * (opening + np.cumsum(inflow + data.demand, axis=1))

        unlisted_so_far = self._unlisted_purchases_so_far(stock)
        self.purchases = plan.purchases + _increases(unlisted_so_far)
        stock = stock + unlisted_so_far
        is_noise = np.abs(stock) <= self.slack
        self.stock = np.where(is_noise, 0, np.round(stock, _STOCK_DECIMALS))
        self.load = self._load()

    def _unlisted_purchases_so_far(self, stock: np.ndarray) -> np.ndarray:
        """Return how many more units of each product on order are needed, up to each period, to keep safety stock."""
        data = self.data
        lacking = np.ceil(data.safety_stock[:, None] - stock - self.slack)
        lacking = np.where(data.on_order[:, None], lacking, 0)
        # A purchase stays bought, so the units needed so far are the most that were lacking in any period so far.
        return np.maximum.accumulate(np.maximum(lacking, 0), axis=1)

    def _load(self) -> np.ndarray:
        """Add up the setup times and unit times of all lots, by resource and period."""
        data = self.data
        lots = self.plan.orders[data.route_op]
        times = data.setup_time[:, None] * (lots > 0) + data.unit_time[:, None] * lots
        load = np.zeros(data.available.shape)
        np.add.at(load, data.route_resource, times)
        return load

    @property
    def completed_plan(self) -> Quantities:
        """The plan with the products on order that it takes without listing them."""
        return self.plan._replace(purchases=self.purchases)

    @cached_property
    def op_codes(self) -> list[str]:
        """The code of the item that each operation is named after."""
        codes = self.problem.items
        return [codes[item] for item in self.data.op_item.tolist()]

    def lots_of(self, *kinds: int) -> np.ndarray:
        """Return the plan's lots, with zeros for all other kinds of operation. This may be the plan's own grid."""
        chosen = (self.data.op_kind[:, None] == kinds).any(axis=1)
        if chosen.all():
            return self.plan.orders
        return self.plan.orders * chosen[:, None]

    def taken_by(self, *kinds: int) -> np.ndarray:
        """Return what operations of these kinds take, by item and period."""
        data = self.data
        by_input = data.input_quantity[:, None] * self.lots_of(*kinds)[data.input_op]
        taken = np.zeros(data.demand.shape)
        np.add.at(taken, data.input_item, by_input)
        return taken

    def given_by(self, *kinds: int) -> np.ndarray:
        """Return what operations of these kinds give, by item and by the period in which it arrives."""
        data = self.data
        lots = self.lots_of(*kinds)
        lead_times = data.lead_time[data.output_op]
        arrivals = np.zeros(data.demand.shape)
        for lead_time in set(lead_times.tolist()):
            outputs = lead_times == lead_time
            n_in_time = data.n_periods - lead_time  # Later lots end after the horizon.
            given = data.output_gain[outputs, None] * lots[data.output_op[outputs], :n_in_time]
            np.add.at(arrivals[:, lead_time:], data.output_item[outputs], given)
        return arrivals

    def by_item(self, grid: np.ndarray) -> np.ndarray:
        """Sum a grid by operation and period into one by the items that the operations are named after."""
        total = np.zeros(self.data.demand.shape)
        np.add.at(total, self.data.op_item, grid)
        return total

    def cost_grids(self) -> dict[str, np.ndarray]:
        """Return each kind of cost that the problem has, as a grid by its operation, item or resource and by period."""
        data = self.data
        in_the_shop = self.lots_of(TEARDOWN, BUILD)
        grids = {
            "setup": data.setup_cost * (in_the_shop > 0),
            "operation": data.operation_cost * in_the_shop,
            "holding": data.holding_cost * np.maximum(self.stock, 0),
        }
        grids.update(self._option_cost_grids())

        if data.overtime.any():
            overtime = np.maximum(self.load - data.available, 0)
            grids["overtime"] = data.overtime_cost * overtime
        if OFFER in data.op_kind:
            ordered = self.lots_of(OFFER)
            paid_to_suppliers = self.by_item(data.operation_cost * ordered)
            grids["purchase"] = grids.get("purchase", 0) + paid_to_suppliers
            grids["ordering"] = data.setup_cost * (ordered > 0)
        if SUBSTITUTION in data.op_kind:
            grids["substitution"] = data.operation_cost * self.lots_of(SUBSTITUTION)
        if data.end_value.any():
            final_stock = np.maximum(self.stock[:, -1], 0)
            grids["end_value"] = np.zeros(data.demand.shape)
            grids["end_value"][:, -1] -= data.end_value * final_stock
        return grids

    def _option_cost_grids(self) -> dict[str, np.ndarray]:
        """Price purchases, disposals, shortages and backlog. A kind is left out if it never costs or earns anything.

        The use of an option that does not exist costs nothing here. It is reported as a violation.
        """
        data = self.data
        options = (
            ("purchase", data.purchase_cost, self.purchases),
            ("disposal", data.disposal_cost, self.plan.disposals),
            ("shortage", data.shortage_cost, self.plan.shortages),
            ("backlog", data.backlog_cost, self.plan.backlog),
        )
        grids = {}
        for kind, prices, quantities in options:
            if prices.min() == np.inf:
                continue
            finite_prices = np.where(np.isfinite(prices), prices, 0)
            if finite_prices.any():
                grids[kind] = finite_prices * quantities
        return grids

    def costs(self) -> dict[str, float]:
        """Return the total of each kind of cost."""
        return {kind: tidy(float(grid.sum())) for kind, grid in self.cost_grids().items()}

    def violations(self) -> Iterator[Violation]:
        """Find the plan's violations, rule by rule."""
        return self._violations_of(all_rules(self))

    def violations_whatever_the_stock(self) -> Iterator[Violation]:
        """Find the violations of the orders by themselves, which no further order or purchase can repair."""
        return self._violations_of(rules_whatever_the_stock(self))

    def _violations_of(self, excesses: Iterable[Excess]) -> Iterator[Violation]:
        """Make a violation of each amount that is above its slack."""
        for excess in excesses:
            violated = excess.amounts > excess.slack
            if not violated.any():
                continue
            for row, t in np.argwhere(violated).tolist():
                subject = excess.subjects[row]
                period = self.problem.periods[t]
                size = tidy(float(excess.amounts[row, t]))
                complaint = excess.words.format(amount(size))
                message = f"{subject} {complaint} in period {period}"
                yield Violation(excess.rule, subject, period, size, message)


def _increases(levels: np.ndarray) -> np.ndarray:
    """Return by how much each figure of a grid rises from the period before: [2, 5, 4] gives [2, 3, -1]."""
    first = levels[:, :1]
    later = levels[:, 1:] - levels[:, :-1]
    return np.concatenate([first, later], axis=1)
