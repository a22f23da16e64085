"""The solvers' view of a problem: items, and operations with inputs, outputs, costs, lots, a lead time and a load."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.arrays import AXES, POSITIONS, Arrays
from unbuild.model.operations import OFFER, SUBSTITUTION
from unbuild.model.plan import Quantities

from .grids import FORGIVEN, shifted, whole_down, whole_up
from .substitutes import StandIns, UseLimits, stages_of, stand_ins_of, use_limits_of


class Level(NamedTuple):
    """The items of one stage, and the operations whose deepest input is among them, with their inputs and outputs.

    Substitutions are in no level. They count as `Network.stand_ins` of the builds that they go into.
    """

    items: np.ndarray
    ops: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray


class Rates(NamedTuple):
    """Roughly how much of each item is needed in a period, and how much of each operation would give that."""

    items: np.ndarray
    operations: np.ndarray


@dataclass(frozen=True, eq=False)
class Network(Arrays):
    """A problem's arrays, with `receipts` added to `returns` and `end_value` taken off the last holding cost.

    `max_lot` is 0 where an operation cannot run. The solvers get a network whose `firm` lots are `folded` in.
    """

    limit_penalty: float = 0.0  # above 0, stock limits may be broken at this cost a unit and period
    n_scenarios: int = 1  # above 1, the network is so many scenarios side by side, and all must have the same orders

    @classmethod
    def of(cls, arrays: Arrays) -> "Network":
        values: dict[str, Any] = {field.name: getattr(arrays, field.name) for field in fields(Arrays)}
        too_late = np.arange(arrays.n_periods) + arrays.lead_time[:, None] >= arrays.n_periods
        values["max_lot"] = np.where(too_late, 0, arrays.max_lot)
        if OFFER in arrays.op_kind:
            values["min_lot"], values["max_lot"] = whole_up(arrays.min_lot), whole_down(values["max_lot"])
        if arrays.receipts.any():
            values["returns"] = arrays.returns + arrays.receipts
        if arrays.end_value.any():
            values["holding_cost"] = arrays.holding_cost.copy()
            values["holding_cost"][:, -1] -= arrays.end_value
        return cls(**values)

    def folded(self) -> "Network":
        """With the firm lots as given flows and loads, and closed to more. Negative `returns` are what they take."""
        if not (is_firm := ~np.isnan(self.firm)).any():
            return self
        lots = np.nan_to_num(self.firm)
        return replace(
            self,
            returns=self.returns + self.flows(lots),
            available=self.available - self.load(lots),
            max_lot=np.where(is_firm, 0, self.max_lot),
        )

    # Structure

    @cached_property
    def output_lead(self) -> np.ndarray:
        return self.lead_time[self.output_op]

    @cached_property
    def n_inputs(self) -> np.ndarray:
        return np.bincount(self.input_op, minlength=self.n_ops)

    @cached_property
    def opens(self) -> np.ndarray:
        """The operations that take one unit of one item, as a teardown does."""
        opens = (self.n_inputs == 1) & (np.bincount(self.input_op, self.input_quantity, self.n_ops) == 1)
        opens[self.input_op[self.stand_ins.input]] = False
        return opens & ~self.substitutes

    @cached_property
    def substitutes(self) -> np.ndarray:
        return self.op_kind == SUBSTITUTION

    @cached_property
    def makes(self) -> np.ndarray:
        """The other operations, which give one item from several or from none."""
        return ~self.opens & ~self.substitutes & (np.bincount(self.output_op, minlength=self.n_ops) == 1)

    @cached_property
    def stand_ins(self) -> StandIns:
        return stand_ins_of(self)

    @cached_property
    def use_limits(self) -> UseLimits:
        return use_limits_of(self)

    @cached_property
    def _stages(self) -> np.ndarray | None:
        return stages_of(self, self.stand_ins)

    @property
    def is_circular(self) -> bool:
        """Whether a substitute comes out of a build that it goes into. The `levels` then leave it out of account."""
        return self._stages is None

    @cached_property
    def n_sources(self) -> np.ndarray:
        """How many operations give each item."""
        return np.bincount(self.output_item, minlength=self.n_items)

    @cached_property
    def is_input(self) -> np.ndarray:
        return np.bincount(self.input_item, minlength=self.n_items) > 0

    @cached_property
    def levels(self) -> list[Level]:
        """In the order of flow. Operations without an input come first, in a level that has no items."""
        stage, op_stage = self.depth if self._stages is None else self._stages, np.full(self.n_ops, -1)
        np.maximum.at(op_stage, self.input_op, stage[self.input_item])
        if len(self.stand_ins.op) and not self.is_circular:
            np.maximum.at(op_stage, self.input_op[self.stand_ins.input], stage[self.stand_ins.substitute])
        numbers = range(op_stage.min(initial=0), stage.max() + 1)
        op_stage[self.substitutes] = numbers.stop
        stages = (stage, op_stage, op_stage[self.input_op], op_stage[self.output_op])
        return [Level(*((own == number).nonzero()[0] for own in stages)) for number in numbers]

    def stand_ins_for(self, inputs: np.ndarray) -> StandIns:
        """Those of some inputs, with `input` as a position among these."""
        if not len(self.stand_ins.op):
            return self.stand_ins
        op, substitute, row = (values[np.isin(self.stand_ins.input, inputs)] for values in self.stand_ins)
        return StandIns(op, substitute, np.searchsorted(inputs, row))

    @cached_property
    def group(self) -> np.ndarray:
        """A number for each item, the same for those tied by operations or resources. Groups are separate problems."""
        if self.n_scenarios > 1:
            return np.zeros(self.n_items, int)
        leader = list(range(self.n_items + len(self.available)))

        def find(node: int) -> int:
            while leader[node] != node:
                leader[node] = leader[leader[node]]
                node = leader[node]
            return node

        owners = self.op_item[np.concatenate([self.input_op, self.output_op, self.route_op])]
        others = np.concatenate([self.input_item, self.output_item, self.n_items + self.route_resource])
        for owner, other in zip(owners.tolist(), others.tolist(), strict=True):
            leader[find(other)] = find(owner)
        return np.unique([find(i) for i in range(self.n_items)], return_inverse=True)[1]

    def part(self, items: np.ndarray) -> "Network":
        """The network of the items in a mask, with their operations. Flows to and from other items are dropped."""
        ops = items[self.op_item]
        routes = ops[self.route_op]
        masks = {
            "item": items,
            "op": ops,
            "input": ops[self.input_op] & items[self.input_item],
            "output": ops[self.output_op] & items[self.output_item],
            "resource": np.bincount(self.route_resource[routes], minlength=len(self.available)) > 0,
            "route": routes,
        }
        values: dict[str, Any] = {name: getattr(self, name)[masks[axis]] for axis in AXES for name in AXES[axis]}
        for axis, names in POSITIONS.items():
            new_position = np.append(np.cumsum(masks[axis]) - 1, -1)  # -1 stays -1
            values |= {name: new_position[values[name]] for name in names}
        return replace(self, **values)

    def plan_of_part(self, plan: Quantities, items: np.ndarray) -> Quantities:
        return Quantities(plan.orders[items[self.op_item]], *(grid[items] for grid in plan[1:]))

    def by_scenario(self, grid: np.ndarray) -> np.ndarray:
        return grid.reshape(self.n_scenarios, len(grid) // self.n_scenarios, self.n_periods)

    # What follows from the figures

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
        never_pays = (self.disposal_cost >= -price).all(axis=1) & (self.holding_cost[:, -1] >= -price[:, -1])
        return plain & (price == price[:, :1]).all(axis=1) & never_pays

    @cached_property
    def just_in_time_cost(self) -> np.ndarray:
        """What one unit of each operation pays for such products."""
        return self.over_inputs(np.where(self.just_in_time[:, None], self.purchase_cost, 0))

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
    def lot_ceiling(self) -> np.ndarray:
        """The greatest lot that `max_lot` and capacity allow."""
        ceiling = self.max_lot.copy()
        if len(self.route_op):
            time = (self.available + self.overtime)[self.route_resource] - self.setup_time[:, None] + FORGIVEN
            each = np.broadcast_to(self.unit_time[:, None], time.shape)
            fits = np.divide(time, each, out=np.where(time < 0, 0, np.inf), where=each > 0)
            np.minimum.at(ceiling, self.route_op, np.floor(np.maximum(fits, 0)))
        return np.where(ceiling < self.min_lot[:, None], 0, ceiling)

    @cached_property
    def can_run(self) -> np.ndarray:
        return np.count_nonzero(self.lot_ceiling, axis=1) > 0

    @cached_property
    def rates(self) -> Rates:
        items, ops = self.demand.mean(axis=1), np.ones(self.n_ops)
        for _, _, inputs, outputs in reversed(self.levels):
            np.maximum.at(ops, self.output_op[outputs], items[self.output_item[outputs]] / self.output_gain[outputs])
            np.add.at(items, self.input_item[inputs], self.input_quantity[inputs] * ops[self.input_op[inputs]])
        ops[self.substitutes] = np.maximum(items[self.op_item[self.substitutes]], 1)
        return Rates(items, ops)

    # Flows

    def taken(self, orders: np.ndarray) -> np.ndarray:
        """What the orders take of each item."""
        taken = np.zeros(self.demand.shape)
        np.add.at(taken, self.input_item, self.input_quantity[:, None] * orders[self.input_op])
        return taken

    def inflow(self, orders: np.ndarray) -> np.ndarray:
        return self.supply + self.flows(orders)

    def flows(self, orders: np.ndarray) -> np.ndarray:
        """What the orders give, less what they take."""
        flow = -self.taken(orders)
        np.add.at(flow, self.output_item, shifted(self.output_gain[:, None] * orders[self.output_op], self.output_lead))
        return flow

    def over_inputs(self, values: np.ndarray, inputs: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For each operation and period, quantity x the item's value, summed over its inputs."""
        total = np.zeros((self.n_ops, self.n_periods))
        np.add.at(total, self.input_op[inputs], self.input_quantity[inputs, None] * values[self.input_item[inputs]])
        return total

    def over_outputs(self, values: np.ndarray, outputs: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For each operation and period, gain x the item's value on arrival, summed over its outputs."""
        total = np.zeros((self.n_ops, self.n_periods))
        on_arrival = shifted(values[self.output_item[outputs]], -self.output_lead[outputs])
        np.add.at(total, self.output_op[outputs], self.output_gain[outputs, None] * on_arrival)
        return total

    def load(self, orders: np.ndarray) -> np.ndarray:
        load, lots = np.zeros(self.available.shape), orders[self.route_op]
        np.add.at(load, self.route_resource, self.unit_time[:, None] * lots + self.setup_time[:, None] * (lots > 0))
        return load

    def closing_stock(self, plan: Quantities) -> np.ndarray:
        change = self.inflow(plan.orders) + plan.purchases - plan.disposals + plan.shortages - self.demand
        return np.cumsum(change, axis=1) + plan.backlog
