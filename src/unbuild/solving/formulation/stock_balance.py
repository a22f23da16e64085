"""The whole model, with a stock balance for each item and period. Each rule is one method."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import denoised, shifted
from unbuild.solving.network.limits import Limits, limits
from unbuild.solving.network.network import Network

from . import tuning
from .base import Formulation
from .cuts.aggregation import AggregationCuts
from .cuts.distances import LinkedLots
from .cuts.separation import Separator
from .item_prices import without_profit
from .linear import NONE, Model, ModelBuilder, Rows, reduced_costs, values_at

_HEADROOM = 1e-6  # on limits that are sums of fractions, so that rounding cannot make them too tight


class StockBalance(Formulation):
    """`known_cost` is that of a plan in hand, which tightens the limits on lots, unless those are given."""

    def __init__(
        self,
        net: Network,
        known_cost: float = np.inf,
        largest_m: float = tuning.LARGEST_M,
        within: Limits | None = None,
    ) -> None:
        self.net, self.limits, self.largest_m = net, within or limits(net, known_cost), largest_m
        builder = ModelBuilder()
        self.grids = {}
        self.balance = builder.rows(np.ones(net.demand.shape, bool), net.demand - net.supply, net.demand - net.supply)
        self._orders(builder)
        self._setups(builder)
        self._stock(builder)
        self._purchases(builder)
        self._disposals(builder)
        self._unmet_demand(builder)
        self._substitutes(builder)
        self._capacity(builder)
        self._same_orders(builder)
        self.model = builder.model()

    def _orders(self, builder: ModelBuilder) -> None:
        """An order takes its inputs at once, and gives its outputs after the lead time."""
        net, most = self.net, self.limits.lots
        lots = self.grids["order"] = builder.columns(most > 0, net.operation_cost, most, integer=True)
        builder.put(self.balance[net.input_item], lots[net.input_op], -net.input_quantity[:, None])
        arriving = shifted(lots[net.output_op], net.output_lead, NONE)
        builder.put(self.balance[net.output_item], arriving, net.output_gain[:, None])

    def _setups(self, builder: ModelBuilder) -> None:
        """least lot x Z <= X <= M x Z. Without a cost, a time or a least lot, there is no Z."""
        net, most, lots = self.net, self.limits.lots, self.grids["order"]
        takes_time = np.bincount(net.route_op, net.setup_time, net.n_ops)[:, None] > 0
        has_least = net.min_lot[:, None] > 1
        self._setup_rule(builder, (most > 0) & ((net.setup_cost > 0) | takes_time | has_least), most)
        builder.put(self.setup_rows, lots)
        self.grids["setup"] = self.setups
        least = builder.rows((most > 0) & has_least, lower=0)
        builder.put(least, lots)
        builder.put(least, self.setups, -net.min_lot[:, None])

    def _stock(self, builder: ModelBuilder) -> None:
        """Closing stock is carried on, pays for holding and keeps within its limits."""
        net = self.net
        low, high = net.safety_stock[:, None], net.max_stock[:, None]
        held = np.repeat(~net.just_in_time[:, None], net.n_periods, axis=1)
        most = np.maximum(self.limits.received + _HEADROOM, low)
        if net.limit_penalty:
            stock = self.grids["stock"] = builder.columns(held, net.holding_cost, most)
            rows = builder.rows(held & ((low > 0) | np.isfinite(high)), low, high)
            builder.put(rows, stock)
            for name, sign in (("below_safety", 1), ("above_limit", -1)):
                self.grids[name] = builder.columns(rows != NONE, net.limit_penalty)
                builder.put(rows, self.grids[name], sign)
        else:
            stock = self.grids["stock"] = builder.columns(held, net.holding_cost, np.minimum(most, high), low)
        builder.put(self.balance, stock, -1)
        builder.put(self.balance[:, 1:], stock[:, :-1])

    def _purchases(self, builder: ModelBuilder) -> None:
        most = self.limits.purchases
        self.grids["purchase"] = builder.columns(most > 0, self.net.purchase_cost, most, integer=True)
        builder.put(self.balance, self.grids["purchase"])

    def _disposals(self, builder: ModelBuilder) -> None:
        price, most = self.net.disposal_cost, np.maximum(self.limits.received, 0) + _HEADROOM
        self.grids["disposal"] = builder.columns(np.isfinite(price), price, most)
        builder.put(self.balance, self.grids["disposal"], -1)

    def _unmet_demand(self, builder: ModelBuilder) -> None:
        """Demand is lost in its own period or waits, but not past the last. Nothing but demand can wait."""
        net, so_far = self.net, np.cumsum(self.net.demand, axis=1)
        may_be_lost = np.isfinite(net.shortage_cost) & (net.demand > 0)
        may_wait = np.isfinite(net.backlog_cost) & (so_far > 0) & (np.arange(net.n_periods) < net.n_periods - 1)
        self.grids["shortage"] = builder.columns(may_be_lost, net.shortage_cost, net.demand)
        self.grids["backlog"] = builder.columns(may_wait, net.backlog_cost, so_far)
        self._put_unserved(builder, self.balance)
        self._put_unserved(builder, builder.rows(may_wait, upper=net.demand))

    def _put_unserved(self, builder: ModelBuilder, rows: np.ndarray) -> None:
        """A period's demand less what is served in it: what is lost, and the rise of what waits."""
        builder.put(rows, self.grids["shortage"])
        builder.put(rows, self.grids["backlog"])
        builder.put(rows[:, 1:], self.grids["backlog"][:, :-1], -1)

    def _substitutes(self, builder: ModelBuilder) -> None:
        """Substitutes are at most the demand served and what builds take."""
        net, limits = self.net, self.net.use_limits
        if not len(limits.item):
            return
        rows = builder.rows(np.ones((len(limits.item), net.n_periods), bool), upper=limits.room(net))
        builder.put(rows[limits.limit], self.grids["order"][limits.op], limits.factor[:, None])
        by_item = np.full(net.demand.shape, NONE)
        by_item[limits.item[limits.counts_demand]] = rows[limits.counts_demand]
        self._put_unserved(builder, by_item)

    def _capacity(self, builder: ModelBuilder) -> None:
        net = self.net
        rows = builder.rows(np.ones(net.available.shape, bool), upper=net.available)
        self.grids["overtime"] = builder.columns(net.overtime > 0, net.overtime_cost, net.overtime)
        builder.put(rows, self.grids["overtime"], -1)
        builder.put(rows[net.route_resource], self.grids["order"][net.route_op], net.unit_time[:, None])
        builder.put(rows[net.route_resource], self.setups[net.route_op], net.setup_time[:, None])

    def _same_orders(self, builder: ModelBuilder) -> None:
        """Orders are placed before the scenario is known."""
        for name in ("order", "setup") if self.net.n_scenarios > 1 else ():
            columns = self.net.by_scenario(self.grids[name])
            rows = builder.rows(columns[1:] != NONE, 0, 0)
            builder.put(rows, columns[1:])
            builder.put(rows, columns[:1], -1)

    @cached_property
    def _separator(self) -> Separator:
        return Separator(self.net, self.grids)

    def cuts(self, x: np.ndarray, is_rough: bool = False) -> Rows:
        return self._separator.broken_by(x, is_rough)

    @cached_property
    def _aggregation(self) -> AggregationCuts:
        is_linked = values_at(self.model.rows.upper, self.setup_rows, np.inf) < np.inf
        grids = (self.grids["order"], self.setups, self.setup_rows)
        return AggregationCuts(LinkedLots(*(grid[is_linked] for grid in grids)))

    def aggregation_cuts(self, model: Model, x: np.ndarray) -> Rows:
        """`model` is this one with the cuts so far. These take far longer to find than the others."""
        return self._aggregation.broken_by(model, x)

    def mended(self, model: Model, x: np.ndarray, multipliers: np.ndarray) -> Iterator[np.ndarray]:
        """A trace of profit in a column counts in the bound at the column's upper limit, which is far off."""
        yield multipliers
        mended = multipliers.copy()
        mended[self.balance] = 0
        below_limit = x < model.upper - 1e-3  # at its limit, a column may have a negative reduced cost
        costs = np.where(below_limit, reduced_costs(model, mended), np.inf)
        by_kind = (values_at(costs, self.grids[name], np.inf) for name in ("purchase", "stock", "disposal", "order"))
        for prices in without_profit(self.net, multipliers[self.balance], *by_kind):
            mended[self.balance] = prices
            yield mended

    @cached_property
    def _least_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """By what flows through each item and operation in a period: what is needed, as far as it can be had."""
        net, limits = self.net, self.limits
        ops = np.minimum(
            net.rates.operations,
            np.minimum(limits.lots_so_far[:, -1] / net.n_periods, tuning.LOTS_PER_PERIOD * limits.lots.max(axis=1)),
        )
        items = net.demand.mean(axis=1) + np.bincount(
            net.input_item, net.input_quantity * ops[net.input_op], net.n_items
        )
        return np.maximum(tuning.LEAST_SIZE * items, 1)[:, None], np.maximum(tuning.LEAST_SIZE * ops, 1)[:, None]

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """The usual size of each column's value in solutions like `x`, for scaling."""
        item_rate, op_rate = self._least_sizes
        least = {"order": op_rate, "overtime": self.net.overtime / 2}
        sizes = {"setup": np.array(tuning.USUAL_SETUP)}
        for name in self.grids.keys() - {"setup"}:
            root_mean_square = np.sqrt((values_at(x, self.grids[name]) ** 2).mean(axis=1, keepdims=True))
            sizes[name] = np.maximum(root_mean_square, least.get(name, item_rate))
        return self._vector(sizes)

    def orders(self, x: np.ndarray) -> np.ndarray:
        return values_at(x, self.grids["order"])

    def plan(self, x: np.ndarray) -> Quantities:
        """A solution as it stands, with its whole numbers made exactly whole."""
        orders, purchases = (np.rint(values_at(x, self.grids[name])) + 0.0 for name in ("order", "purchase"))
        rest = (denoised(values_at(x, self.grids[name])) for name in ("disposal", "shortage", "backlog"))
        return Quantities(orders, purchases, *rest)

    def vector(self, plan: Quantities) -> np.ndarray:
        net, stock = self.net, self.net.closing_stock(plan)
        values = dict(zip(("order", "purchase", "disposal", "shortage", "backlog"), plan, strict=True))
        values["below_safety"] = np.maximum(net.safety_stock[:, None] - stock, 0)
        values["above_limit"] = np.maximum(stock - net.max_stock[:, None], 0)
        values["overtime"] = np.maximum(net.load(plan.orders) - net.available, 0)
        return self._vector(values | {"setup": plan.orders > 0, "stock": stock})
