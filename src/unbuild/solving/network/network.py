"""The solvers' view of a problem: items, and operations with inputs, outputs, costs, lots, a lead time and a load.

An array "by item and period" has a row for each item and a column for each period, and likewise for other axes.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.arrays import AXES, POSITIONS, Arrays
from unbuild.model.operations import OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.plan import Quantities

from .grids import FORGIVEN, shift_rows, sum_rows, whole_down, whole_up
from .structure import Level, find_groups, find_levels
from .substitutes import StandIns, UseLimits, stages_of, stand_ins_of, use_limits_of


class Rates(NamedTuple):
    """Roughly how much of each item is needed in a period, and how much of each operation would give that."""

    items: np.ndarray
    operations: np.ndarray


@dataclass(frozen=True, eq=False)
class Network(Arrays):
    """A problem's arrays, with `receipts` added to `returns` and `end_value` taken off the last holding cost.

    `max_lot` is 0 where an operation cannot run. The solvers get the network that `fold_firm_lots` returns.
    """

    limit_penalty: float = 0.0
    """If this is above 0, stock limits may be violated, at this cost for each unit and period."""
    n_scenarios: int = 1
    """If this is above 1, the network holds this many scenarios side by side, which must all have the same orders."""

    @classmethod
    def of(cls, arrays: Arrays) -> "Network":
        """Make the network of a problem's arrays."""
        values: dict[str, Any] = {field.name: getattr(arrays, field.name) for field in fields(Arrays)}
        arrival = np.arange(arrays.n_periods) + arrays.lead_time[:, None]
        values["max_lot"] = np.where(arrival >= arrays.n_periods, 0, arrays.max_lot)
        if OFFER in arrays.op_kind:  # an offer's limits are counted in packs, and so can be fractions
            values["min_lot"] = whole_up(arrays.min_lot)
            values["max_lot"] = whole_down(values["max_lot"])
        if arrays.receipts.any():
            values["returns"] = arrays.returns + arrays.receipts
        if arrays.end_value.any():
            values["holding_cost"] = arrays.holding_cost.copy()
            values["holding_cost"][:, -1] -= arrays.end_value
        return cls(**values)

    def fold_firm_lots(self) -> "Network":
        """Turn the firm lots into given flows and loads, and allow their operations no other lot in those periods.

        What the firm lots take is subtracted from `returns`, which can then be negative.
        """
        is_firm = ~np.isnan(self.firm)
        if not is_firm.any():
            return self
        lots = np.nan_to_num(self.firm)
        return replace(
            self,
            returns=self.returns + self.flows(lots),
            available=self.available - self.load(lots),
            max_lot=np.where(is_firm, 0, self.max_lot),
        )

    def with_figures(self, **grids: np.ndarray) -> "Network":
        """Return the network with other prices, limits or flows. It shares the levels, which are slow to work out."""
        changed = replace(self, **grids)  # type: ignore[arg-type]
        vars(changed).update(levels=self.levels, stand_ins=self.stand_ins, _stages=self._stages)
        return changed

    # Structure

    @cached_property
    def output_lead(self) -> np.ndarray:
        """For each output, the lead time of its operation."""
        return self.lead_time[self.output_op]

    @cached_property
    def n_inputs(self) -> np.ndarray:
        """For each operation, how many inputs it has."""
        return np.bincount(self.input_op, minlength=self.n_ops)

    @cached_property
    def opens(self) -> np.ndarray:
        """A mask of the teardowns that take one unit of one item, and no substitute for it."""
        units_taken = np.bincount(self.input_op, weights=self.input_quantity, minlength=self.n_ops)
        opens = (self.n_inputs == 1) & (units_taken == 1)
        may_take_a_substitute = self.input_op[self.stand_ins.input]
        opens[may_take_a_substitute] = False
        return opens & (self.op_kind == TEARDOWN)

    @cached_property
    def substitutes(self) -> np.ndarray:
        """A mask of the operations that are substitutions."""
        return self.op_kind == SUBSTITUTION

    @cached_property
    def makes_one_item(self) -> np.ndarray:
        """A mask of the operations that give one item and open none: the builds and the offers."""
        n_outputs = np.bincount(self.output_op, minlength=self.n_ops)
        return ~self.opens & ~self.substitutes & (n_outputs == 1)

    @cached_property
    def stand_ins(self) -> StandIns:
        """Each pair of a substitution and an input of a build that it may fill."""
        return stand_ins_of(self)

    @cached_property
    def use_limits(self) -> UseLimits:
        """The limits that keep substitutions within what is used of the item that they replace."""
        return use_limits_of(self)

    @cached_property
    def _stages(self) -> np.ndarray | None:
        return stages_of(self, self.stand_ins)

    @property
    def is_circular(self) -> bool:
        """Whether a substitute comes out of a build that it goes into. The `levels` then ignore substitutes."""
        return self._stages is None

    @cached_property
    def n_sources(self) -> np.ndarray:
        """For each item, how many operations give it."""
        return np.bincount(self.output_item, minlength=self.n_items)

    @cached_property
    def is_input(self) -> np.ndarray:
        """A mask of the items that some operation takes."""
        return np.bincount(self.input_item, minlength=self.n_items) > 0

    @cached_property
    def levels(self) -> list[Level]:
        """The levels in the order of flow. Operations without an input come first, in a level that has no items."""
        return find_levels(self, self._stages, self.stand_ins)

    def stand_ins_for(self, inputs: np.ndarray) -> StandIns:
        """Select the stand-ins of some inputs, which must be sorted. The result's `input` is a position among them."""
        stand_ins = self.stand_ins
        if not len(stand_ins.op):
            return stand_ins
        selected = np.isin(stand_ins.input, inputs)
        positions = np.searchsorted(inputs, stand_ins.input[selected])
        return StandIns(stand_ins.op[selected], stand_ins.substitute[selected], positions)

    @cached_property
    def group(self) -> np.ndarray:
        """A number for each item, the same for those tied by operations or resources. Groups are separate problems."""
        if self.n_scenarios > 1:  # their common orders tie the scenarios together
            return np.zeros(self.n_items, int)
        return find_groups(self)

    def part(self, items: np.ndarray) -> "Network":
        """Make the network of the items in a mask, with their operations. Flows to and from other items are dropped."""
        ops = items[self.op_item]
        routes = ops[self.route_op]
        routes_per_resource = np.bincount(self.route_resource[routes], minlength=len(self.available))
        masks = {
            "item": items,
            "op": ops,
            "input": ops[self.input_op] & items[self.input_item],
            "output": ops[self.output_op] & items[self.output_item],
            "resource": routes_per_resource > 0,
            "route": routes,
        }
        values: dict[str, Any] = {}
        for axis, names in AXES.items():
            for name in names:
                values[name] = getattr(self, name)[masks[axis]]
        for axis, names in POSITIONS.items():
            # By old position: the new one. An old position of -1, for "none", picks the -1 that is appended.
            new_position = np.append(np.cumsum(masks[axis]) - 1, -1)
            for name in names:
                values[name] = new_position[values[name]]
        return replace(self, **values)

    def plan_of_part(self, plan: Quantities, items: np.ndarray) -> Quantities:
        """Reduce a plan to the network that `part` makes of the same items."""
        return Quantities(
            orders=plan.orders[items[self.op_item]],
            purchases=plan.purchases[items],
            disposals=plan.disposals[items],
            shortages=plan.shortages[items],
            backlog=plan.backlog[items],
        )

    def by_scenario(self, grid: np.ndarray) -> np.ndarray:
        """Reshape a grid so that it goes by scenario, by item or operation, and by period."""
        rows_per_scenario = len(grid) // self.n_scenarios
        return grid.reshape(self.n_scenarios, rows_per_scenario, self.n_periods)

    # What follows from the figures

    @cached_property
    def supply(self) -> np.ndarray:
        """The returns by item and period, with the opening stock added in the first period."""
        supply = self.returns.copy()
        supply[:, 0] += self.stock
        return supply

    @cached_property
    def must_be_met(self) -> np.ndarray:
        """A mask by item and period of the demand that can neither be lost nor wait."""
        never_waits = np.isinf(self.backlog_cost).all(axis=1, keepdims=True)
        return np.isinf(self.shortage_cost) & never_waits

    @cached_property
    def just_in_time(self) -> np.ndarray:
        """A mask of the products that are bought just as they are opened, because holding them never pays.

        Such a product can be had in any quantity at one price, has no other source, and is wanted only to be opened.
        """
        price = self.purchase_cost
        has_one_price = (price == price[:, :1]).all(axis=1)
        has_other_source = self.supply.any(axis=1)
        has_other_use = (self.safety_stock != 0) | self.demand.any(axis=1)
        disposal_never_pays = (self.disposal_cost >= -price).all(axis=1)
        keeping_never_pays = self.holding_cost[:, -1] >= -price[:, -1]
        is_only_bought_to_open = self.on_order & ~has_other_source & ~has_other_use
        return is_only_bought_to_open & has_one_price & disposal_never_pays & keeping_never_pays

    @cached_property
    def just_in_time_cost(self) -> np.ndarray:
        """By operation and period, what one unit of a lot pays for products that are bought just in time."""
        prices = np.where(self.just_in_time[:, None], self.purchase_cost, 0)
        return self.over_inputs(prices)

    @cached_property
    def only_held(self) -> bool:
        """Whether nothing may be disposed of, lost or late."""
        cheapest = min(self.disposal_cost.min(), self.shortage_cost.min(), self.backlog_cost.min())
        return cheapest == np.inf

    @cached_property
    def waste_cost(self) -> np.ndarray:
        """By item and period, what a unit that is never used costs from then on, held or disposed of as is cheapest."""
        cost = np.zeros((self.n_items, self.n_periods + 1))
        for t in reversed(range(self.n_periods)):
            if_held = self.holding_cost[:, t] + cost[:, t + 1]
            cost[:, t] = np.minimum(self.disposal_cost[:, t], if_held)
        return cost[:, :-1]

    @cached_property
    def lot_ceiling(self) -> np.ndarray:
        """By operation and period, the greatest lot that `max_lot` and capacity allow."""
        ceiling = self.max_lot.copy()
        if len(self.route_op):
            np.minimum.at(ceiling, self.route_op, self._units_that_fit())
        return np.where(ceiling < self.min_lot[:, None], 0, ceiling)

    def _units_that_fit(self) -> np.ndarray:
        """Find, by route and period, how many whole units fit in all the time of the resource after one setup."""
        resource_time = self.available + self.overtime
        time = resource_time[self.route_resource] - self.setup_time[:, None] + FORGIVEN
        unit_time = np.broadcast_to(self.unit_time[:, None], time.shape)
        units = np.where(time < 0, 0, np.inf)  # the division leaves these values where a unit takes no time
        np.divide(time, unit_time, out=units, where=unit_time > 0)
        return np.floor(np.maximum(units, 0))

    @cached_property
    def can_run(self) -> np.ndarray:
        """A mask of the operations that can have a lot in some period."""
        return np.count_nonzero(self.lot_ceiling, axis=1) > 0

    @cached_property
    def rates(self) -> Rates:
        """The rough flow in a period, found by passing the mean demand back against the flow."""
        item_rate = self.demand.mean(axis=1)
        op_rate = np.ones(self.n_ops)
        for level in reversed(self.levels):
            needed = item_rate[self.output_item[level.outputs]] / self.output_gain[level.outputs]
            np.maximum.at(op_rate, self.output_op[level.outputs], needed)
            taken = self.input_quantity[level.inputs] * op_rate[self.input_op[level.inputs]]
            np.add.at(item_rate, self.input_item[level.inputs], taken)
        replaced_items = self.op_item[self.substitutes]
        op_rate[self.substitutes] = np.maximum(item_rate[replaced_items], 1)
        return Rates(item_rate, op_rate)

    # Flows. `orders` are lots by operation and period.

    def taken(self, orders: np.ndarray) -> np.ndarray:
        """Sum what the orders take, by item and period."""
        by_input = self.input_quantity[:, None] * orders[self.input_op]
        return sum_rows(by_input, self.input_item, self.n_items)

    def inflow(self, orders: np.ndarray) -> np.ndarray:
        """Sum the supply and what the orders give, less what they take, by item and period."""
        return self.supply + self.flows(orders)

    def flows(self, orders: np.ndarray) -> np.ndarray:
        """Sum what the orders give, less what they take, by item and period."""
        has_a_lot = np.count_nonzero(orders, axis=1) > 0
        running = np.flatnonzero(has_a_lot[self.output_op])
        on_arrival = shift_rows(orders[self.output_op[running]], self.output_lead[running])
        by_output = self.output_gain[running, None] * on_arrival
        return sum_rows(by_output, self.output_item[running], self.n_items) - self.taken(orders)

    def over_inputs(self, values: np.ndarray, inputs: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For each operation and period, sum quantity x the item's value over its inputs.

        `values` go by item and period. If `inputs` are given, only those count.
        """
        by_input = self.input_quantity[inputs, None] * values[self.input_item[inputs]]
        return sum_rows(by_input, self.input_op[inputs], self.n_ops)

    def over_outputs(self, values: np.ndarray, outputs: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For each operation and period, sum gain x the item's value on arrival over its outputs.

        `values` go by item and period. If `outputs` are given, only those count.
        """
        on_arrival = shift_rows(values[self.output_item[outputs]], -self.output_lead[outputs])
        by_output = self.output_gain[outputs, None] * on_arrival
        return sum_rows(by_output, self.output_op[outputs], self.n_ops)

    def load(self, orders: np.ndarray) -> np.ndarray:
        """Sum the time that the orders and their setups take, by resource and period."""
        lots = orders[self.route_op]
        by_route = self.unit_time[:, None] * lots + self.setup_time[:, None] * (lots > 0)
        return sum_rows(by_route, self.route_resource, len(self.available))

    def closing_stock(self, plan: Quantities) -> np.ndarray:
        """Work out the stock that a plan leaves of each item at the end of each period."""
        change = self.inflow(plan.orders) + plan.purchases - plan.disposals + plan.shortages - self.demand
        return np.cumsum(change, axis=1) + plan.backlog
