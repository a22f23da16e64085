"""The solvers' view of a problem."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.arrays import Arrays
from unbuild.model.plan import Quantities

EPS = 1e-8  # a tenth of what the evaluator forgives, so that a plan passed here is passed there


def whole_up(values: np.ndarray) -> np.ndarray:
    """Round up, but not for floating-point noise: 21 / 0.7 gives 30."""
    return np.ceil(values - np.minimum(EPS / 10 + 1e-14 * np.abs(values), 0.1)) + 0.0


def whole_down(values: np.ndarray) -> np.ndarray:
    return -whole_up(-values) + 0.0


def increments(cumulative: np.ndarray) -> np.ndarray:
    steps = cumulative.copy()
    steps[..., 1:] -= cumulative[..., :-1]
    return steps


def remaining(values: np.ndarray) -> np.ndarray:
    """The sum from each period to the last."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def shifted(grid: np.ndarray, by: np.ndarray, fill: float = 0) -> np.ndarray:
    """Each row moved `by` periods later, or earlier where that is negative."""
    if not by.any():
        return grid
    source = np.arange(grid.shape[1]) - by[:, None]
    inside = (source >= 0) & (source < grid.shape[1])
    return np.where(inside, np.take_along_axis(grid, np.where(inside, source, 0), axis=1), fill)


class Level(NamedTuple):
    items: np.ndarray
    ops: np.ndarray
    links: np.ndarray


@dataclass(frozen=True, eq=False)
class Network(Arrays):
    """A problem's arrays. `max_lot` is 0 where an operation cannot run, and negative `returns` are units committed."""

    limit_penalty: float = 0.0  # above 0, stock limits may be broken at this cost a unit and period
    copies: int = 1  # above 1, the network is so many scenarios side by side, and all must have the same orders

    @classmethod
    def of(cls, arrays: Arrays) -> "Network":
        values: dict[str, Any] = {field.name: getattr(arrays, field.name) for field in fields(Arrays)}
        late = np.arange(arrays.n_periods) + arrays.lead_time[:, None] >= arrays.n_periods
        values["max_lot"] = np.where(late, 0, arrays.max_lot)
        return cls(**values)

    @cached_property
    def link_parent(self) -> np.ndarray:
        return self.op_item[self.link_op]

    @cached_property
    def link_lead(self) -> np.ndarray:
        return self.lead_time[self.link_op]

    @cached_property
    def levels(self) -> list[Level]:
        """From the products down."""
        depths = (self.depth, self.depth[self.op_item], self.depth[self.link_parent])
        return [Level(*((d == level).nonzero()[0] for d in depths)) for level in range(self.depth.max() + 1)]

    @cached_property
    def sources(self) -> np.ndarray:
        """How many operations give each item."""
        return np.bincount(self.link_child, minlength=self.n_items)

    @cached_property
    def is_parent(self) -> np.ndarray:
        return np.bincount(self.op_item, minlength=self.n_items) > 0

    @cached_property
    def supply(self) -> np.ndarray:
        """Returns, with the opening stock in the first period."""
        supply = self.returns.copy()
        supply[:, 0] += self.stock
        return supply

    @cached_property
    def just_in_time(self) -> np.ndarray:
        """Products on order that are never worth holding: one price, no other source and no other use."""
        plain = self.on_order & (self.safety_stock == 0) & ~self.supply.any(axis=1) & ~self.demand.any(axis=1)
        price = self.purchase_cost
        return plain & (price == price[:, :1]).all(axis=1) & (self.disposal_cost >= -price).all(axis=1)

    @cached_property
    def only_held(self) -> bool:
        """Whether nothing may be disposed of, lost or late."""
        return min(self.disposal_cost.min(), self.shortage_cost.min(), self.backlog_cost.min()) == np.inf

    @cached_property
    def waste_cost(self) -> np.ndarray:
        """What a unit that is never used costs from each period on, held or disposed of as is cheapest."""
        cost = np.zeros((self.n_items, self.n_periods + 1))
        for t in reversed(range(self.n_periods)):
            cost[:, t] = np.minimum(self.disposal_cost[:, t], self.holding_cost[:, t] + cost[:, t + 1])
        return cost[:, :-1]

    @cached_property
    def rates(self) -> tuple[np.ndarray, np.ndarray]:
        """Roughly how much of each item is needed in a period, and how much of each operation would give that."""
        items, ops = self.demand.mean(axis=1), np.ones(self.n_ops)
        for _, level_ops, links in reversed(self.levels):
            np.maximum.at(ops, self.link_op[links], items[self.link_child[links]] / self.link_gain[links])
            np.add.at(items, self.op_item[level_ops], ops[level_ops])
        return items, ops

    def by_copy(self, grid: np.ndarray) -> np.ndarray:
        return grid.reshape(self.copies, len(grid) // self.copies, self.n_periods)

    def inflow(self, orders: np.ndarray) -> np.ndarray:
        """Supply and arrivals, less the units opened."""
        flow = self.supply.copy()
        np.subtract.at(flow, self.op_item, orders)
        np.add.at(flow, self.link_child, shifted(self.link_gain[:, None] * orders[self.link_op], self.link_lead))
        return flow

    def over_children(self, values: np.ndarray, links: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For each operation and period, gain x the child's value on arrival, summed over the children."""
        total = np.zeros((self.n_ops, self.n_periods))
        on_arrival = shifted(values[self.link_child[links]], -self.link_lead[links])
        np.add.at(total, self.link_op[links], self.link_gain[links, None] * on_arrival)
        return total

    def load(self, orders: np.ndarray) -> np.ndarray:
        load, lots = np.zeros(self.available.shape), orders[self.route_op]
        np.add.at(load, self.route_resource, self.unit_time[:, None] * lots + self.setup_time[:, None] * (lots > 0))
        return load

    def closing_stock(self, plan: Quantities) -> np.ndarray:
        change = self.inflow(plan.orders) + plan.purchases - plan.disposals + plan.shortages - self.demand
        return np.cumsum(change, axis=1) + plan.backlog

    def item_costs(self, plan: Quantities) -> np.ndarray:
        """A plan's cost, shared out among the items, and infinite for an item at which it breaks a rule."""
        orders, stock = plan.orders, self.closing_stock(plan)
        slack = EPS + 1e-14 * np.abs(stock).max(axis=1, keepdims=True) + 1e-14 * self.demand.sum(axis=1, keepdims=True)
        outside = np.maximum(self.safety_stock[:, None] - stock, stock - self.max_stock[:, None])
        cost = self.holding_cost * stock
        if self.limit_penalty:
            cost, outside = cost + self.limit_penalty * np.maximum(outside, 0), -stock
        cost[outside > slack] = np.inf
        prices = (self.purchase_cost, self.disposal_cost, self.shortage_cost, self.backlog_cost)
        for price, quantity in zip(prices, plan[1:], strict=True):
            if quantity.any():
                cost += np.where(quantity > 0, price, 0) * quantity
        if plan.backlog.any() or plan.shortages.any():
            cost[plan.shortages + np.maximum(increments(plan.backlog), 0) > self.demand + slack] = np.inf
            cost[plan.backlog[:, -1] > 0] = np.inf
        running = self.operation_cost * orders + self.setup_cost * (orders > 0)
        running[(orders > self.max_lot) | ((orders != 0) & (orders < self.min_lot[:, None]))] = np.inf
        if self.copies > 1 and np.ptp(self.by_copy(orders), axis=0).any():
            running += np.inf
        total = cost.sum(axis=1) + np.bincount(self.op_item, running.sum(axis=1), self.n_items)
        if len(self.route_op):
            extra = np.maximum(self.load(orders) - self.available, 0)
            charge = np.where(extra > self.overtime + EPS, np.inf, extra * self.overtime_cost).sum(axis=1)
            used, route = np.unique(self.route_resource, return_index=True)
            np.add.at(total, self.op_item[self.route_op[route]], charge[used])
        return total

    def cost(self, plan: Quantities | None) -> float:
        return np.inf if plan is None else float(self.item_costs(plan).sum())

    def part(self, items: np.ndarray) -> "Network":
        """The network of the items in a mask, with their operations. Links to other items are dropped."""
        ops = items[self.op_item]
        links, routes = ops[self.link_op] & items[self.link_child], ops[self.route_op]
        resources = np.bincount(self.route_resource[routes], minlength=len(self.available)) > 0
        values: dict[str, Any] = {}
        for mask, names in (
            (items, "depth on_order stock safety_stock max_stock demand returns holding_cost"),
            (items, "purchase_cost disposal_cost shortage_cost backlog_cost"),
            (ops, "op_item op_name lead_time min_lot max_lot setup_cost operation_cost"),
            (links, "link_op link_child link_gain"),
            (resources, "resource_name available overtime overtime_cost"),
            (routes, "route_op route_resource setup_time unit_time"),
        ):
            values |= {name: getattr(self, name)[mask] for name in names.split()}
        for mask, names in ((items, "op_item link_child"), (ops, "link_op route_op"), (resources, "route_resource")):
            position = np.cumsum(mask) - 1
            values |= {name: position[values[name]] for name in names.split()}
        return replace(self, **values)

    def without_by_products(self) -> tuple["Network", np.ndarray, float]:
        """The network without the parts that nobody wants, the mask of the items kept, and a constant cost.

        Such a part costs its `waste_cost` whatever else happens, so that is added to the operations that give it.
        """
        wanted = self.demand.any(axis=1) | (self.safety_stock > 0) | (self.returns < 0).any(axis=1)
        kept = self.is_parent | wanted | np.isfinite(self.max_stock)
        if kept.all() or not kept.any() or self.copies > 1:
            return self, np.ones(self.n_items, bool), 0.0
        waste = np.where(kept[:, None], 0, self.waste_cost)
        folded = replace(self, operation_cost=self.operation_cost + self.over_children(waste))
        return folded.part(kept), kept, float((waste * self.supply).sum())

    @cached_property
    def group(self) -> np.ndarray:
        """A number for each item, the same for those tied by parts or work centres. Groups are separate problems."""
        if self.copies > 1:
            return np.zeros(self.n_items, int)
        leader = list(range(self.n_items + len(self.available)))

        def find(node: int) -> int:
            while leader[node] != node:
                leader[node] = leader[leader[node]]
                node = leader[node]
            return node

        ends = np.concatenate([self.link_parent, self.op_item[self.route_op]]).tolist()
        others = np.concatenate([self.link_child, self.n_items + self.route_resource]).tolist()
        for one, other in zip(ends, others, strict=True):
            leader[find(other)] = find(one)
        return np.unique([find(i) for i in range(self.n_items)], return_inverse=True)[1]


def meets(cost: float, bound: float, gap: float = 0.0) -> bool:
    """Whether a bound is within `gap` of a cost, or equal to it but for rounding error."""
    size = abs(cost)
    return cost < np.inf and cost - bound <= gap * size + 1e-9 + min(2e-8 * size, 1e-3 + 1e-12 * size)
