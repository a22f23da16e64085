"""Prices a plan and finds every rule it breaks. No solver uses this code, and it uses none of theirs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .errors import amount
from .operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from .parsing.periods import Label
from .plan import Entry, Plan, Quantities, entries, to_quantities
from .problem import Problem, plain

# A stock or load may be off by this much, plus this share of the flow behind it, before a rule counts as broken.
SLACK = 1e-7
RELATIVE_SLACK = 1e-13


@dataclass(frozen=True)
class Violation:
    """A broken rule. `subject` is an item or, for capacity, a resource; `amount` is by how much."""

    rule: str
    subject: str
    period: Label
    amount: float
    message: str


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A plan's cost, its cost by kind, its closing stock and its violations."""

    cost: float
    costs: dict[str, float]
    violations: tuple[Violation, ...]
    _books: "Ledger" = field(repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def stock(self) -> tuple[Entry, ...]:
        return entries(self._books.problem, self._books.stock)

    def to_dict(self) -> dict[str, Any]:
        return {
            "feasible": self.feasible,
            "cost": self.cost,
            "costs": self.costs,
            "violations": [vars(violation) for violation in self.violations],
            "stock": [entry._asdict() for entry in self.stock],
        }


def evaluate(problem: Problem, plan: Plan) -> Evaluation:
    """Price a plan. A product on order that the plan uses without listing its purchase is taken as needed."""
    return evaluation_of(Ledger(problem, to_quantities(problem, plan)))


def ledger_behind(evaluation: Evaluation) -> "Ledger":
    return evaluation._books


def evaluation_of(ledger: "Ledger") -> Evaluation:
    costs = ledger.costs()
    return Evaluation(tidy(sum(costs.values())), costs, tuple(ledger.violations()), ledger)


def tidy(value: float) -> float:
    """Without the last digits, which are floating-point noise."""
    return plain(float(f"{round(value, 10):.15g}" if abs(value) >= 1e11 else f"{round(value, 10):.13g}"))


def _changes(levels: np.ndarray) -> np.ndarray:
    return np.concatenate([levels[:, :1], levels[:, 1:] - levels[:, :-1]], axis=1)


class Ledger:
    """The stock and load that follow from a plan's quantities."""

    def __init__(self, problem: Problem, plan: Quantities) -> None:
        self.problem, self.data, self.plan = problem, problem._arrays, plan
        data = self.data
        self.arrivals = self.given_by(TEARDOWN, BUILD, OFFER, SUBSTITUTION)
        self.taken = self.taken_by(TEARDOWN, BUILD, SUBSTITUTION)
        self.served = data.demand - plan.shortages - _changes(plan.backlog)
        inflow = data.returns + data.receipts + self.arrivals + plan.purchases
        stock = data.stock[:, None] + np.cumsum(inflow - self.taken - self.served - plan.disposals, axis=1)
        self.slack = SLACK + RELATIVE_SLACK * (data.stock[:, None] + np.cumsum(inflow + data.demand, axis=1))
        lacking = np.where(data.on_order[:, None], np.ceil(data.safety_stock[:, None] - stock - self.slack), 0)
        unlisted = np.maximum.accumulate(np.maximum(lacking, 0), axis=1)
        self.purchases = plan.purchases + _changes(unlisted)
        self.stock = np.where(np.abs(stock + unlisted) <= self.slack, 0, np.round(stock + unlisted, 8))
        self.load = np.zeros(data.available.shape)
        routed = plan.orders[data.route_op]
        np.add.at(
            self.load, data.route_resource, data.setup_time[:, None] * (routed > 0) + data.unit_time[:, None] * routed
        )

    @property
    def completed_plan(self) -> Quantities:
        """The plan with the products on order that it takes without listing them."""
        return self.plan._replace(purchases=self.purchases)

    def lots_of(self, *kinds: int) -> np.ndarray:
        """The plan's lots, with zeros for the other kinds of operation."""
        chosen = (self.data.op_kind[:, None] == kinds).any(axis=1)
        return self.plan.orders if chosen.all() else self.plan.orders * chosen[:, None]

    def taken_by(self, *kinds: int) -> np.ndarray:
        """What operations of these kinds take of each item."""
        data, taken = self.data, np.zeros(self.data.demand.shape)
        np.add.at(taken, data.input_item, data.input_quantity[:, None] * self.lots_of(*kinds)[data.input_op])
        return taken

    def by_item(self, grid: np.ndarray) -> np.ndarray:
        """A grid by operation, summed for the item that each is named after."""
        total = np.zeros(self.data.demand.shape)
        np.add.at(total, self.data.op_item, grid)
        return total

    def given_by(self, *kinds: int) -> np.ndarray:
        """What operations of these kinds give of each item, on arrival."""
        data, last, lots = self.data, self.data.n_periods, self.lots_of(*kinds)
        arrivals = np.zeros(data.demand.shape)
        lead = data.lead_time[data.output_op]
        for delay in set(lead.tolist()):
            links = lead == delay
            output = data.output_gain[links, None] * lots[data.output_op[links], : last - delay]
            np.add.at(arrivals[:, delay:], data.output_item[links], output)
        return arrivals

    def cost_grids(self) -> dict[str, np.ndarray]:
        """Each kind of cost that the problem knows, by its operation, item or resource and by period."""
        data, plan = self.data, self.plan
        in_the_shop = self.lots_of(TEARDOWN, BUILD)
        grids = {
            "setup": data.setup_cost * (in_the_shop > 0),
            "operation": data.operation_cost * in_the_shop,
            "holding": data.holding_cost * np.maximum(self.stock, 0),
        }
        for kind, prices, quantity in (
            ("purchase", data.purchase_cost, self.purchases),
            ("disposal", data.disposal_cost, plan.disposals),
            ("shortage", data.shortage_cost, plan.shortages),
            ("backlog", data.backlog_cost, plan.backlog),
        ):
            if prices.min() < np.inf and (priced := np.where(np.isfinite(prices), prices, 0)).any():
                grids[kind] = priced * quantity
        if data.overtime.any():
            grids["overtime"] = data.overtime_cost * np.maximum(self.load - data.available, 0)
        if OFFER in data.op_kind:
            ordered = self.lots_of(OFFER)
            grids["purchase"] = grids.get("purchase", 0) + self.by_item(data.operation_cost * ordered)
            grids["ordering"] = data.setup_cost * (ordered > 0)
        if SUBSTITUTION in data.op_kind:
            grids["substitution"] = data.operation_cost * self.lots_of(SUBSTITUTION)
        if data.end_value.any():
            grids["end_value"] = np.zeros(data.demand.shape)
            grids["end_value"][:, -1] -= data.end_value * np.maximum(self.stock[:, -1], 0)
        return grids

    def costs(self) -> dict[str, float]:
        return {kind: tidy(float(grid.sum())) for kind, grid in self.cost_grids().items()}

    def violations(self) -> Iterator[Violation]:
        for rules in (
            self._stock_rules,
            self._order_rules,
            self._firm_rules,
            self._substitution_rules,
            self._option_rules,
            self._demand_rules,
            self._capacity_rules,
        ):
            yield from rules()

    def violations_whatever_the_stock(self) -> Iterator[Violation]:
        """Those of the orders by themselves, which no further order or purchase can mend."""
        for rules in (self._order_rules, self._option_rules, self._capacity_rules):
            yield from rules()

    def _stock_rules(self) -> Iterator[Violation]:
        data, codes = self.data, self.problem.items
        yield from self._over("stock", codes, -self.stock, "is {} short", self.slack)
        below = data.safety_stock[:, None] - np.maximum(self.stock, 0)
        yield from self._over("safety_stock", codes, below, "is {} below its safety stock", self.slack)
        above = self.stock - data.max_stock[:, None]
        yield from self._over("max_stock", codes, above, "is {} above its storage limit", self.slack)

    def _order_rules(self) -> Iterator[Violation]:
        data, lots, codes, pack = self.data, self.plan.orders, self._op_codes, self.data.op_pack[:, None]
        beyond_whole = lots % 1 * pack
        yield from self._over("whole_units", codes, beyond_whole * (pack == 1), "has an order with {} of a unit", 0)
        if OFFER in data.op_kind:
            yield from self._over("multiple", codes, beyond_whole * (pack != 1), "has an order {} over whole packs", 0)
        too_small = (data.min_lot[:, None] - lots) * (lots > 0) * pack
        yield from self._over("min_lot", codes, too_small, "has an order {} below its least lot")
        yield from self._over("max_lot", codes, (lots - data.max_lot) * pack, "has an order {} above its greatest lot")
        late = lots * pack * (np.arange(data.n_periods) + data.lead_time[:, None] >= data.n_periods)
        yield from self._over("lead_time", codes, late, "has an order of {} that ends after the last period")

    @cached_property
    def _op_codes(self) -> list[str]:
        return [self.problem.items[i] for i in self.data.op_item.tolist()]

    def _firm_rules(self) -> Iterator[Violation]:
        if len(self.problem._tables["firm"]["item"]):
            excess = np.nan_to_num(self.plan.orders - self.data.firm)
            yield from self._over("firm", self._op_codes, excess, "has an order {} above its firm quantity")
            yield from self._over("firm", self._op_codes, -excess, "has an order {} below its firm quantity")

    def _substitution_rules(self) -> Iterator[Violation]:
        data, lots, codes = self.data, self.plan.orders, self.problem.items
        if SUBSTITUTION not in data.op_kind:
            return
        unused = self.by_item(self.lots_of(SUBSTITUTION)) - np.maximum(self.served, 0) - self.taken_by(BUILD)
        yield from self._over("substitution", codes, unused, "has {} more replaced than demand and builds use")
        restricted = np.flatnonzero(data.op_used_in >= 0)
        for item, built in sorted({(data.op_item[op], data.op_used_in[op]) for op in restricted}):
            replaced = lots[(data.op_item == item) & (data.op_used_in == built)].sum(axis=0)
            own_builds = (data.op_item == built) & (data.op_kind == BUILD)
            inputs = (data.input_item == item) & own_builds[data.input_op]
            unused = replaced - data.input_quantity[inputs] @ lots[data.input_op[inputs]]
            subject = codes[built].replace("{", "{{").replace("}", "}}")
            words = f"has {{}} more replaced in {subject} than its builds take"
            yield from self._over("substitution", [codes[item]], unused[None], words)

    def _option_rules(self) -> Iterator[Violation]:
        data, plan, codes = self.data, self.plan, self.problem.items
        yield from self._over("whole_units", codes, plan.purchases % 1, "has a purchase with {} of a unit", 0)
        for kind, quantity, prices, deed in (
            ("purchase", plan.purchases, data.purchase_cost, "bought"),
            ("disposal", plan.disposals, data.disposal_cost, "disposed of"),
            ("shortage", plan.shortages, data.shortage_cost, "of demand lost"),
            ("backlog", plan.backlog, data.backlog_cost, "of demand waiting"),
        ):
            if quantity.any():
                yield from self._over(kind, codes, quantity * np.isinf(prices), f"has {{}} {deed} but no {kind}_cost")

    def _demand_rules(self) -> Iterator[Violation]:
        plan, codes = self.plan, self.problem.items
        if not (plan.shortages.any() or plan.backlog.any()):
            return
        excess = np.maximum(plan.shortages - self.data.demand, -self.served)
        yield from self._over("demand", codes, excess, "has {} more lost or waiting than was demanded", self.slack)
        at_end = plan.backlog * (np.arange(self.data.n_periods) == self.data.n_periods - 1)
        yield from self._over("final_backlog", codes, at_end, "still has {} waiting at the end")

    def _capacity_rules(self) -> Iterator[Violation]:
        excess = self.load - self.data.available - self.data.overtime
        slack = SLACK + RELATIVE_SLACK * self.load
        yield from self._over("capacity", self.data.resource_name, excess, "is {} over its capacity", slack)

    def _over(
        self, rule: str, subjects: Any, excess: np.ndarray, words: str, slack: Any = SLACK
    ) -> Iterator[Violation]:
        broken = excess > slack
        for row, t in np.argwhere(broken).tolist() if broken.any() else ():
            subject, period, size = subjects[row], self.problem.periods[t], tidy(float(excess[row, t]))
            yield Violation(rule, subject, period, size, f"{subject} {words.format(amount(size))} in period {period}")
