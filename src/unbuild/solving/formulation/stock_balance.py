"""The whole model, with a stock balance for each item and period. Each rule is added by one method.

The balance of an item in a period is

    stock before + what lots give - what lots take + purchases - disposals + unserved demand - stock after
        = demand - supply.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import FORGIVEN, remove_noise, shift_rows
from unbuild.solving.network.limits import Limits, find_limits
from unbuild.solving.network.network import Network, Rates

from .base import Formulation
from .cuts.aggregation import AggregationCuts
from .cuts.distances import LinkedLots
from .cuts.separation import Separator
from .item_prices import UnitCosts, prices_without_profit
from .linear import NONE, Model, ModelBuilder, Rows, reduced_costs, values_at
from .tolerances import LARGEST_M

_HEADROOM = 1e-6
"""This is added to limits that are sums of fractions, so that rounding cannot make them too tight."""

_AT_ITS_LIMIT = 1e-3
"""In an inexact solution, a column this near to its upper limit counts as being there."""


@dataclass(frozen=True)
class ScalingParams:
    """How large the columns' values are taken to be, when they are scaled for the first-order method."""

    usual_setup: float = 0.35
    """The size of Z in a relaxation."""
    least_share_of_flow: float = 0.2
    """A size is at least this share of the flow in a period. With larger sizes, the prices are slow to settle."""
    lots_per_period: float = 0.2
    """An operation's flow in a period seldom passes this share of its greatest lot."""


DEFAULT_SCALING = ScalingParams()


class StockBalance(Formulation):
    """The model of any network.

    `known_cost` is the cost of a plan in hand, which tightens the limits on lots. If limits are given as `within`,
    they are used as they are.
    `balance` is the grid of the balances' rows.
    """

    def __init__(
        self,
        net: Network,
        known_cost: float = np.inf,
        largest_m: float = LARGEST_M,
        within: Limits | None = None,
        scaling: ScalingParams = DEFAULT_SCALING,
    ) -> None:
        self.net = net
        self.limits = within or find_limits(net, known_cost)
        self.largest_m = largest_m
        self.grids = {}
        self._scaling = scaling

        builder = ModelBuilder()
        net_demand = net.demand - net.supply
        self.balance = builder.rows(np.ones(net_demand.shape, bool), lower=net_demand, upper=net_demand)
        self._add_orders(builder)
        self._add_setups(builder)
        self._add_stock(builder)
        self._add_purchases(builder)
        self._add_disposals(builder)
        self._add_unmet_demand(builder)
        self._add_limits_on_substitutes(builder)
        self._add_capacity(builder)
        if net.n_scenarios > 1:
            self._tie_scenarios_together(builder)
        self.model = builder.model()

    # The rules

    def _add_orders(self, builder: ModelBuilder) -> None:
        """Let an order take its inputs at once, and give its outputs after the lead time."""
        net = self.net
        most = self.limits.lots
        lots = builder.columns(most > 0, net.operation_cost, upper=most, integer=True)
        self.grids["order"] = lots
        builder.put(self.balance[net.input_item], lots[net.input_op], -net.input_quantity[:, None])
        arriving = shift_rows(lots[net.output_op], net.output_lead, fill=NONE)
        builder.put(self.balance[net.output_item], arriving, net.output_gain[:, None])

    def _add_setups(self, builder: ModelBuilder) -> None:
        """Require least lot x Z <= X <= M x Z. A lot without a setup cost, a setup time or a least size has no Z."""
        net = self.net
        lots = self.grids["order"]
        can_run = self.limits.lots > 0
        takes_time = np.bincount(net.route_op, weights=net.setup_time, minlength=net.n_ops)[:, None] > 0
        has_least_lot = net.min_lot[:, None] > 1
        matters = (net.setup_cost > 0) | takes_time | has_least_lot

        self._declare_setups(builder, matters=can_run & matters, most=self.limits.lots)
        self.grids["setup"] = self.setups
        builder.put(self.setup_rows, lots)

        least_lot_rows = builder.rows(can_run & has_least_lot, lower=0)
        builder.put(least_lot_rows, lots)
        builder.put(least_lot_rows, self.setups, -net.min_lot[:, None])

    def _add_stock(self, builder: ModelBuilder) -> None:
        """Carry closing stock on to the next period. It pays for holding, and keeps within its limits."""
        net = self.net
        safety_stock = net.safety_stock[:, None]
        # A product that is bought just as it is opened needs no column for its stock.
        is_held = np.repeat(~net.just_in_time[:, None], net.n_periods, axis=1)
        most = np.maximum(self.limits.received + _HEADROOM, safety_stock)
        if net.limit_penalty:
            self.grids["stock"] = builder.columns(is_held, net.holding_cost, upper=most)
            self._add_soft_stock_limits(builder, is_held)
        else:
            most = np.minimum(most, net.max_stock[:, None])
            self.grids["stock"] = builder.columns(is_held, net.holding_cost, upper=most, lower=safety_stock)
        stock = self.grids["stock"]
        builder.put(self.balance, stock, -1)
        builder.put(self.balance[:, 1:], stock[:, :-1])

    def _add_soft_stock_limits(self, builder: ModelBuilder, is_held: np.ndarray) -> None:
        """Let stock leave its limits, at a penalty for each unit below or above them."""
        net = self.net
        safety_stock = net.safety_stock[:, None]
        max_stock = net.max_stock[:, None]
        is_limited = is_held & ((safety_stock > 0) | np.isfinite(max_stock))
        rows = builder.rows(is_limited, lower=safety_stock, upper=max_stock)
        self.grids["below_safety"] = builder.columns(is_limited, net.limit_penalty)
        self.grids["above_limit"] = builder.columns(is_limited, net.limit_penalty)
        builder.put(rows, self.grids["stock"])
        builder.put(rows, self.grids["below_safety"])
        builder.put(rows, self.grids["above_limit"], -1)

    def _add_purchases(self, builder: ModelBuilder) -> None:
        """Let whole units be bought."""
        most = self.limits.purchases
        self.grids["purchase"] = builder.columns(most > 0, self.net.purchase_cost, upper=most, integer=True)
        builder.put(self.balance, self.grids["purchase"])

    def _add_disposals(self, builder: ModelBuilder) -> None:
        """Let units be disposed of, where that has a price."""
        price = self.net.disposal_cost
        most = np.maximum(self.limits.received, 0) + _HEADROOM
        self.grids["disposal"] = builder.columns(np.isfinite(price), price, upper=most)
        builder.put(self.balance, self.grids["disposal"], -1)

    def _add_unmet_demand(self, builder: ModelBuilder) -> None:
        """Let demand be lost in its own period or wait, but not past the last. Nothing but demand can wait."""
        net = self.net
        demand_so_far = np.cumsum(net.demand, axis=1)
        is_before_last = np.arange(net.n_periods) < net.n_periods - 1
        may_be_lost = np.isfinite(net.shortage_cost) & (net.demand > 0)
        may_wait = np.isfinite(net.backlog_cost) & (demand_so_far > 0) & is_before_last
        self.grids["shortage"] = builder.columns(may_be_lost, net.shortage_cost, upper=net.demand)
        self.grids["backlog"] = builder.columns(may_wait, net.backlog_cost, upper=demand_so_far)
        self._put_unserved(builder, self.balance)
        within_demand = builder.rows(may_wait, upper=net.demand)
        self._put_unserved(builder, within_demand)

    def _put_unserved(self, builder: ModelBuilder, rows: np.ndarray) -> None:
        """Put into rows a period's demand less what is served in it: what is lost, and the rise of what waits."""
        builder.put(rows, self.grids["shortage"])
        builder.put(rows, self.grids["backlog"])
        builder.put(rows[:, 1:], self.grids["backlog"][:, :-1], -1)

    def _add_limits_on_substitutes(self, builder: ModelBuilder) -> None:
        """Keep the substitutes for an item within its demand served and what builds take of it."""
        net = self.net
        limits = net.use_limits
        if not len(limits.item):
            return
        room = limits.room(net)
        rows = builder.rows(np.ones(room.shape, bool), upper=room)  # by limit and period
        builder.put(rows[limits.limit], self.grids["order"][limits.op], limits.factor[:, None])
        rows_by_item = np.full(net.demand.shape, NONE)
        rows_by_item[limits.item[limits.counts_demand]] = rows[limits.counts_demand]
        self._put_unserved(builder, rows_by_item)

    def _add_capacity(self, builder: ModelBuilder) -> None:
        """Keep the time of lots and setups within what each resource has, and the overtime that is paid for."""
        net = self.net
        rows = builder.rows(np.ones(net.available.shape, bool), upper=_usable_time(net))
        self.grids["overtime"] = builder.columns(net.overtime > 0, net.overtime_cost, upper=net.overtime)
        builder.put(rows, self.grids["overtime"], -1)
        rows_by_route = rows[net.route_resource]
        builder.put(rows_by_route, self.grids["order"][net.route_op], net.unit_time[:, None])
        builder.put(rows_by_route, self.setups[net.route_op], net.setup_time[:, None])

    def _tie_scenarios_together(self, builder: ModelBuilder) -> None:
        """Give every scenario the orders of the first, since orders are placed before the scenario is known."""
        for kind in ("order", "setup"):
            columns = self.net.by_scenario(self.grids[kind])
            in_first = columns[:1]
            in_others = columns[1:]
            rows = builder.rows(in_others != NONE, lower=0, upper=0)
            builder.put(rows, in_others)
            builder.put(rows, in_first, -1)

    # Columns

    @cached_property
    def column_periods(self) -> np.ndarray:
        """By column: its period."""
        return self._vector_from(dict.fromkeys(self.grids, np.arange(self.net.n_periods))).astype(int)

    @cached_property
    def is_setup(self) -> np.ndarray:
        """A mask of the columns that are setups."""
        return self._vector_from({"setup": np.array(1)}) > 0

    # Solutions and plans

    def orders(self, x: np.ndarray) -> np.ndarray:
        """Read the lots X out of a solution, by operation and period."""
        return values_at(x, self.grids["order"])

    def plan(self, x: np.ndarray) -> Quantities:
        """Turn a solution into a plan as it stands, with its whole numbers made exactly whole."""
        grids = self.grids
        return Quantities(
            orders=np.rint(values_at(x, grids["order"])) + 0.0,  # adding 0 turns -0 into 0
            purchases=np.rint(values_at(x, grids["purchase"])) + 0.0,
            disposals=remove_noise(values_at(x, grids["disposal"])),
            shortages=remove_noise(values_at(x, grids["shortage"])),
            backlog=remove_noise(values_at(x, grids["backlog"])),
        )

    def vector(self, plan: Quantities) -> np.ndarray:
        """Turn a plan into a solution of the model."""
        net = self.net
        stock = net.closing_stock(plan)
        values = {
            "order": plan.orders,
            "setup": plan.orders > 0,
            "stock": stock,
            "below_safety": np.maximum(net.safety_stock[:, None] - stock, 0),
            "above_limit": np.maximum(stock - net.max_stock[:, None], 0),
            "purchase": plan.purchases,
            "disposal": plan.disposals,
            "shortage": plan.shortages,
            "backlog": plan.backlog,
            "overtime": np.maximum(net.load(plan.orders) - net.available, 0),
        }
        return self._vector_from(values)

    # Cuts

    def cuts(self, x: np.ndarray, is_rough: bool = False) -> Rows:
        """Find inequalities that `x` violates and that every plan keeps. A rough `x` gets only the main families."""
        return self._separator.separate(x, is_rough)

    def aggregation_cuts(self, model: Model, x: np.ndarray) -> Rows:
        """Find aggregation cuts, which takes far longer than the others. `model` is this one with the cuts so far."""
        return self._aggregation.separate(model, x)

    @cached_property
    def _separator(self) -> Separator:
        return Separator(self.net, self.grids)

    @cached_property
    def _aggregation(self) -> AggregationCuts:
        # A row X <= M Z whose M was too large has no upper side, and so links nothing.
        is_linked = values_at(self.model.rows.upper, self.setup_rows, absent=np.inf) < np.inf
        linked = LinkedLots(
            lots=self.grids["order"][is_linked],
            setups=self.setups[is_linked],
            rows=self.setup_rows[is_linked],
        )
        return AggregationCuts(linked)

    # For the first-order method

    def multipliers_to_try(self, model: Model, x: np.ndarray, multipliers: np.ndarray) -> Iterator[np.ndarray]:
        """Yield inexact multipliers as they are, and then twice with item prices that show less profit.

        A trace of profit in a column counts in the bound at the column's upper limit, which is far off. The last array
        overwrites the one before it, so copy what is to be kept.
        """
        yield multipliers
        repriced = multipliers.copy()
        repriced[self.balance] = 0
        # This is each column's reduced cost by all rows but the balances. A column at its upper limit may have a
        # negative reduced cost, so it gets an infinite cost here, which puts no limit on the prices.
        is_below_limit = x < model.upper - _AT_ITS_LIMIT
        cost = np.where(is_below_limit, reduced_costs(model, repriced), np.inf)
        unit_costs = UnitCosts(
            purchase=values_at(cost, self.grids["purchase"], absent=np.inf),
            holding=values_at(cost, self.grids["stock"], absent=np.inf),
            disposal=values_at(cost, self.grids["disposal"], absent=np.inf),
            operation=values_at(cost, self.grids["order"], absent=np.inf),
        )
        for prices in prices_without_profit(self.net, multipliers[self.balance], unit_costs):
            repriced[self.balance] = prices
            yield repriced

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """Estimate the usual size of each column's value in solutions like `x`, for scaling."""
        sizes = {"setup": np.array(self._scaling.usual_setup)}
        for kind in self.grids.keys() - {"setup"}:
            squares = values_at(x, self.grids[kind]) ** 2
            root_mean_square = np.sqrt(squares.mean(axis=1, keepdims=True))
            sizes[kind] = np.maximum(root_mean_square, self._least_size(kind))
        return self._vector_from(sizes)

    def _least_size(self, kind: str) -> np.ndarray:
        """Find the least size of the columns of one kind, in a shape that broadcasts to their grid."""
        if kind == "overtime":
            return self.net.overtime / 2
        flow = self._flow.operations if kind == "order" else self._flow.items
        return np.maximum(self._scaling.least_share_of_flow * flow, 1)[:, None]

    @cached_property
    def _flow(self) -> Rates:
        """What flows through each item and operation in a period: what is needed, as far as it can be had."""
        net = self.net
        by_supply = self.limits.lots_so_far[:, -1] / net.n_periods
        by_lot_size = self._scaling.lots_per_period * self.limits.lots.max(axis=1)
        op_flow = np.minimum(net.rates.operations, np.minimum(by_supply, by_lot_size))
        taken = np.bincount(net.input_item, weights=net.input_quantity * op_flow[net.input_op], minlength=net.n_items)
        return Rates(items=net.demand.mean(axis=1) + taken, operations=op_flow)


def _usable_time(net: Network) -> np.ndarray:
    """Return the time by resource and period, rounded down where every load is whole and there is no overtime."""
    is_fraction = (net.unit_time % 1 != 0) | (net.setup_time % 1 != 0)
    n_fractions = np.bincount(net.route_resource, weights=is_fraction, minlength=len(net.available))
    is_whole = (n_fractions[:, None] == 0) & (net.overtime == 0)
    return np.where(is_whole, np.floor(net.available + FORGIVEN), net.available)
