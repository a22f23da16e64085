"""The whole model, with a stock balance for each item and period. Each rule is one method."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.limits import limits
from unbuild.solving.network.network import Network, shifted
from unbuild.solving.plans.completion import denoised, settle
from unbuild.solving.plans.construction import rounded

from .base import LARGEST_M, Formulation
from .cuts.demand import WindowCuts
from .cuts.rounding import RoundingCuts
from .linear import NONE, Model, ModelBuilder, Rows, reduced_costs, stack, values_at


class Flows(Formulation):
    def __init__(self, net: Network, known_cost: float = np.inf, largest_m: float = LARGEST_M) -> None:
        self.net, self.limits, self.largest_m = net, limits(net, known_cost), largest_m
        builder = ModelBuilder()
        self.grids = {}
        self.balance = builder.rows(np.ones(net.demand.shape, bool), net.demand - net.supply, net.demand - net.supply)
        for rule in (
            self._orders,
            self._stock,
            self._purchases,
            self._disposals,
            self._unmet_demand,
            self._capacity,
            self._same_orders,
        ):
            rule(builder)
        self.model = builder.model()

    def _orders(self, builder: ModelBuilder) -> None:
        """An order uses its item at once and gives its children after the lead time. It needs a setup."""
        net, most = self.net, self.limits.lots
        lots = self.grids["order"] = builder.columns(most > 0, net.operation_cost, most, integer=True)
        builder.put(self.balance[net.op_item], lots, -1)
        builder.put(
            self.balance[net.link_child], shifted(lots[net.link_op], net.link_lead, NONE), net.link_gain[:, None]
        )
        timed = np.bincount(net.route_op, net.setup_time, net.n_ops) > 0
        self._setup_rule(builder, (most > 0) & ((net.setup_cost > 0) | (timed | (net.min_lot > 1))[:, None]), most)
        builder.put(self.setup_rows, lots)
        self.grids["setup"] = self.setups
        least = builder.rows((most > 0) & (net.min_lot[:, None] > 1), lower=0)
        builder.put(least, lots)
        builder.put(least, self.setups, -net.min_lot[:, None])

    def _stock(self, builder: ModelBuilder) -> None:
        """Closing stock is carried on, pays for holding and keeps within its limits."""
        net = self.net
        low, high = net.safety_stock[:, None], net.max_stock[:, None]
        held = np.repeat(~net.just_in_time[:, None], net.n_periods, axis=1)
        most = np.maximum(self.limits.received + 1e-6, low)
        hard = not net.limit_penalty
        stock = self.grids["stock"] = builder.columns(
            held, net.holding_cost, np.minimum(most, high) if hard else most, low * hard
        )
        builder.put(self.balance, stock, -1)
        builder.put(self.balance[:, 1:], stock[:, :-1])
        if not hard:
            rows = builder.rows(held & ((low > 0) | np.isfinite(high)), low, high)
            builder.put(rows, stock)
            for name, sign in (("below_safety", 1), ("above_limit", -1)):
                self.grids[name] = builder.columns(rows != NONE, net.limit_penalty)
                builder.put(rows, self.grids[name], sign)

    def _purchases(self, builder: ModelBuilder) -> None:
        most = self.limits.purchases
        self.grids["purchase"] = builder.columns(most > 0, self.net.purchase_cost, most, integer=True)
        builder.put(self.balance, self.grids["purchase"])

    def _disposals(self, builder: ModelBuilder) -> None:
        price = self.net.disposal_cost
        self.grids["disposal"] = builder.columns(np.isfinite(price), price, np.maximum(self.limits.received, 0) + 1e-6)
        builder.put(self.balance, self.grids["disposal"], -1)

    def _unmet_demand(self, builder: ModelBuilder) -> None:
        """Demand is lost in its own period or waits, but not past the last. Nothing but demand can wait."""
        net, so_far = self.net, np.cumsum(self.net.demand, axis=1)
        lost = self.grids["shortage"] = builder.columns(
            np.isfinite(net.shortage_cost) & (net.demand > 0), net.shortage_cost, net.demand
        )
        may_wait = np.isfinite(net.backlog_cost) & (so_far > 0) & (np.arange(net.n_periods) < net.n_periods - 1)
        waiting = self.grids["backlog"] = builder.columns(may_wait, net.backlog_cost, so_far)
        for rows in (self.balance, builder.rows(may_wait, upper=net.demand)):
            builder.put(rows, lost)
            builder.put(rows, waiting)
            builder.put(rows[:, 1:], waiting[:, :-1], -1)

    def _capacity(self, builder: ModelBuilder) -> None:
        net = self.net
        rows = builder.rows(np.ones(net.available.shape, bool), upper=net.available)
        self.grids["overtime"] = builder.columns(net.overtime > 0, net.overtime_cost, net.overtime)
        builder.put(rows, self.grids["overtime"], -1)
        builder.put(rows[net.route_resource], self.grids["order"][net.route_op], net.unit_time[:, None])
        builder.put(rows[net.route_resource], self.setups[net.route_op], net.setup_time[:, None])

    def _same_orders(self, builder: ModelBuilder) -> None:
        """Orders are placed before the scenario is known."""
        for name in ("order", "setup") if self.net.copies > 1 else ():
            columns = self.net.by_copy(self.grids[name])
            rows = builder.rows(columns[1:] != NONE, 0, 0)
            builder.put(rows, columns[1:])
            builder.put(rows, columns[:1], -1)

    @cached_property
    def _separators(self) -> tuple[WindowCuts, RoundingCuts]:
        return WindowCuts(self.net, self.grids), RoundingCuts(self.net, self.grids)

    def cuts(self, x: np.ndarray) -> Rows:
        return stack([separator.broken_by(x) for separator in self._separators])

    def mended(self, model: Model, x: np.ndarray, multipliers: np.ndarray) -> Iterator[np.ndarray]:
        """Moves the prices of the balances until no purchase, stock, disposal or order shows a profit at them.

        A trace of profit would count in the bound at the column's upper limit, which is far off.
        """
        net, others = self.net, multipliers.copy()
        yield multipliers
        others[self.balance] = 0
        costs = np.where(x < model.upper - 1e-3, reduced_costs(model, others), np.inf)
        buy, hold, scrap, run = (
            values_at(costs, self.grids[name], np.inf) for name in ("purchase", "stock", "disposal", "order")
        )
        prices = np.minimum(multipliers[self.balance], buy)
        for t in range(1, net.n_periods):
            prices[:, t] = np.minimum(prices[:, t], prices[:, t - 1] + hold[:, t - 1])
        for with_orders in (False, True):
            for items, ops, links in reversed(net.levels):
                if with_orders:
                    np.maximum.at(prices, net.op_item[ops], net.over_children(prices, links)[ops] - run[ops])
                level, later = np.maximum(prices[items], -scrap[items]), np.zeros(len(items))
                for t in reversed(range(net.n_periods)):
                    later = level[:, t] = np.maximum(level[:, t], later - hold[items, t])
                prices[items] = level
            others[self.balance] = prices
            yield others

    def orders(self, x: np.ndarray) -> np.ndarray:
        return values_at(x, self.grids["order"])

    def plans(self, x: np.ndarray) -> Iterator[Quantities]:
        orders, whole = self.orders(x), x[self.model.integer]
        if np.abs(whole - np.rint(whole)).max(initial=0) > 1e-5:
            near = rounded(self.net, orders, values_at(x, self.setups, 1.0))
            yield settle(self.net, np.tile(self.net.by_copy(near).min(axis=0), (self.net.copies, 1)))
        if np.abs(orders - np.rint(orders)).max(initial=0) <= 1e-5:
            orders = np.rint(orders) + 0.0
            yield settle(self.net, orders)
            rest = (denoised(values_at(x, self.grids[name])) for name in ("disposal", "shortage", "backlog"))
            yield Quantities(orders, np.rint(values_at(x, self.grids["purchase"])) + 0.0, *rest)

    def vector(self, plan: Quantities) -> np.ndarray:
        net, stock = self.net, self.net.closing_stock(plan)
        values = dict(zip(("order", "purchase", "disposal", "shortage", "backlog"), plan, strict=True))
        values["below_safety"] = np.maximum(net.safety_stock[:, None] - stock, 0)
        values["above_limit"] = np.maximum(stock - net.max_stock[:, None], 0)
        values["overtime"] = np.maximum(net.load(plan.orders) - net.available, 0)
        return self._vector(values | {"setup": plan.orders > 0, "stock": stock})
