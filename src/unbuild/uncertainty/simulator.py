"""The rule by which a plan is carried out when things differ from the forecast. It never looks past the current period.

Each period has these steps, which `Simulator.play` takes in turn:

1. Returns, receipts and earlier output arrive. From the products down, each order is cut to what is on hand.
2. The plan's purchases, lost sales and delays take place, less those that stock ahead of the plan makes needless.
3. Demand is served. What is still short gets a spare substitute, or is bought, lost or late, whichever costs least.
4. The plan's disposals take place, as far as the stock is above the closing stock that the plan expects.

Stock is *ahead of the plan* where there is more of it than the plan expects, as after a period of low demand.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.model.operations import OFFER
from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import remaining, runs_of, whole_down, whole_up
from unbuild.solving.network.network import Level, Network

from .futures import Batch
from .recovery import Breakage, count_usable
from .substitutions import Substitutions

NOISE = 1e-7
"""A quantity this small is floating-point noise."""

COST_KINDS = (
    "setup",
    "operation",
    "holding",
    "purchase",
    "disposal",
    "shortage",
    "backlog",
    "overtime",
    "ordering",
    "substitution",
    "end_value",
)
"""The rows of `Outcome.costs`."""


class Intent(NamedTuple):
    """A plan, with the stock that it expects. The grids run by item and period."""

    plan: Quantities
    stock: np.ndarray
    """The closing stock, if all comes as forecast."""
    is_needed_no_more: np.ndarray
    """Whether no demand or order needs the item after the period."""

    @classmethod
    def of(cls, net: Network, plan: Quantities) -> "Intent":
        """Work out what a plan expects on this network."""
        uses = net.demand + net.taken(plan.orders)
        later_uses = remaining(uses) - uses
        return cls(plan, net.closing_stock(plan), later_uses <= NOISE)

    def during(self, periods: slice) -> "Intent":
        """Return the part that concerns some of the periods."""
        grids = [grid[:, periods] for grid in self.plan]
        plan = Quantities(*grids)
        return Intent(plan, self.stock[:, periods], self.is_needed_no_more[:, periods])


@dataclass
class Outcome:
    """The totals of the periods played so far. `costs` runs by kind and the rest by item, and each then by future."""

    costs: np.ndarray
    demand: np.ndarray
    """The demand of the whole horizon."""
    on_time: np.ndarray
    """The demand that was served in its own period."""
    short: np.ndarray
    """The units short beyond what the plan foresaw, however they were then covered."""
    short_cost: np.ndarray
    """What covering those units cost."""
    unpriced: np.ndarray
    """Demand that could be neither bought, lost nor late, and stock over its limit."""

    def weighted_sum(self, weights: np.ndarray) -> "Outcome":
        """Sum the futures with these weights, which leaves one figure for each kind of cost or item."""
        sums = {name: (grid * weights).sum(axis=1) for name, grid in vars(self).items()}
        return Outcome(**sums)

    def __add__(self, other: "Outcome") -> "Outcome":
        sums = {name: values + getattr(other, name) for name, values in vars(self).items()}
        return Outcome(**sums)


class _Recourse(NamedTuple):
    """How one period makes up for what stock cannot give. Each array runs by item and future."""

    bought: np.ndarray
    lost: np.ndarray
    late: np.ndarray
    """All the demand that is waiting at the end of the period."""


class Simulator:
    """Plays a plan through a batch of futures at once. Its arrays run by item or operation, and then by future."""

    def __init__(self, net: Network, breakage: Breakage, batch: Batch) -> None:
        self.net = net
        self._breakage = breakage
        self._batch = batch
        self._n_futures = batch.demand.shape[-1]
        self._turn = _turns_of(net)

        shape = (net.n_items, self._n_futures)
        self.stock = np.repeat(net.stock[:, None], self._n_futures, axis=1)
        self.backlog = np.zeros(shape)
        self.arriving = np.zeros(batch.demand.shape)  # the output of the orders so far, by item, period and future
        self.outcome = Outcome(
            costs=np.zeros((len(COST_KINDS), self._n_futures)),
            demand=batch.demand.sum(axis=1),
            on_time=np.zeros(shape),
            short=np.zeros(shape),
            short_cost=np.zeros(shape),
            unpriced=np.zeros(shape),
        )

    def play(self, t: int, intent: Intent, column: int) -> None:
        """Play period `t`, which updates `stock`, `backlog`, `arriving` and `outcome`.

        `column` is that period's position in the intent's grids. It is less than `t` if the intent was made later than
        the first period.
        """
        net = self.net
        now = intent.during(slice(column, column + 1))
        demand = self._batch.demand[:, t]
        lots = np.zeros((net.n_ops, self._n_futures))
        buyable = np.where(net.on_order[:, None], np.inf, now.plan.purchases)
        # `substitutions` changes `self.stock` and `lots` in place, so neither may be replaced by a new array below.
        substitutions = Substitutions(net, self.stock, lots, now.plan.orders, buyable)

        self.stock += self._batch.returns[:, t] + net.receipts[:, t, None]
        # The levels are in the order of flow, so output without a lead time is there for the next level's orders.
        for level in net.levels:
            self.stock[level.items] += self.arriving[level.items, t]
            running = _planned_part(net, level, now.plan.orders)
            lots[running.ops] = now.plan.orders[running.ops]
            self._take_inputs(running, lots, buyable, substitutions)
            self._send_outputs(t, running, lots)
        substitutions.make_planned(np.flatnonzero(net.substitutes))
        substitutions.undo_unused(demand + self.backlog)

        # From here until the shortfalls are covered, a negative stock is demand that is short.
        planned = self._planned_recourse(now, demand)
        self.stock += planned.bought + planned.lost + planned.late - self.backlog - demand

        if net.substitutes.any():
            served = demand + self.backlog - planned.lost - planned.late
            # A substitute is spare as far as it is ahead of the plan, or is stock that the plan never draws on.
            lowest_stock = intent.stock[:, column:].min(axis=1, keepdims=True)
            never_used = lowest_stock - net.safety_stock[:, None]
            substitutions.cover_shortfalls(t, served, spare=self.stock - now.stock + never_used)
        recourse = self._cover_shortfalls(t, demand, planned)
        self.backlog = recourse.late

        disposed = self._dispose(t, now)
        self._record_costs(t, lots, recourse, disposed)

    def _take_inputs(self, level: Level, lots: np.ndarray, buyable: np.ndarray, substitutions: Substitutions) -> None:
        """Cut a level's lots to what is on hand, with the plan's purchases and substitutes, and take that from stock.

        `lots` is changed in place. A lot that is cut below its least size is dropped. Operations that share an input
        take it in turns, so that each sees what the earlier ones have left.
        """
        net = self.net
        n_turns = self._turn[level.ops].max(initial=-1) + 1
        for turn in range(n_turns):
            inputs = level.inputs[self._turn[net.input_op[level.inputs]] == turn]
            substitutions.make_planned(net.stand_ins_for(inputs).op)

            ops = net.input_op[inputs]
            items = net.input_item[inputs]
            quantities = net.input_quantity[inputs, None]
            on_hand = self.stock[items] + buyable[items]
            np.minimum.at(lots, ops, whole_down((on_hand + NOISE) / quantities))
            lots[ops] = np.where(lots[ops] >= net.min_lot[ops, None], lots[ops], 0)
            self.stock[items] -= quantities * lots[ops]

    def _send_outputs(self, t: int, level: Level, lots: np.ndarray) -> None:
        """Add what a level's lots give to the arrivals: the expected output, and then what chance adds or takes."""
        net = self.net
        outputs = level.outputs
        expected = net.output_gain[outputs, None] * lots[net.output_op[outputs]]
        arrival = t + net.output_lead[outputs]
        np.add.at(self.arriving, (net.output_item[outputs], arrival), expected)

        breakage = self._breakage
        rows = np.flatnonzero(np.isin(breakage.op, level.ops))
        if len(rows) == 0:
            return
        ops = breakage.op[rows]
        recovery = breakage.recovery[rows]
        pieces = breakage.pieces[rows, None] * lots[ops]
        usable = count_usable(pieces, recovery, self._batch.luck[rows, t])
        surprise = usable - pieces * recovery[:, None]
        np.add.at(self.arriving, (breakage.child[rows], t + net.lead_time[ops]), surprise)

    def _planned_recourse(self, now: Intent, demand: np.ndarray) -> _Recourse:
        """Return the plan's purchases, losses and delays, less those that stock ahead of the plan makes needless.

        That stock first saves lost sales, then purchases, and then delays.
        """
        plan = now.plan
        supply = self.stock + plan.purchases + plan.shortages + plan.backlog
        closing_stock = supply - self.backlog - demand - plan.disposals
        ahead = np.maximum(closing_stock - now.stock, 0)

        lost = np.clip(plan.shortages - ahead, 0, demand)
        ahead = np.maximum(ahead - (plan.shortages - lost), 0)

        # What this period's orders have taken beyond the stock must be bought in any case.
        already_taken = np.maximum(whole_up(-self.stock - NOISE), 0)
        bought = np.maximum(plan.purchases - whole_down(ahead + NOISE), already_taken)
        ahead = np.maximum(ahead - (plan.purchases - bought), 0)

        late = np.clip(plan.backlog - ahead, 0, self.backlog + demand - lost)
        return _Recourse(bought, lost, late)

    def _cover_shortfalls(self, t: int, demand: np.ndarray, planned: _Recourse) -> _Recourse:
        """Cover what is still short in the cheapest way allowed, and return that together with the planned recourse.

        Safety stock is bought back where the item can be bought.
        """
        net = self.net
        purchase_cost = net.purchase_cost[:, t, None]
        shortage_cost = net.shortage_cost[:, t, None]
        waiting_cost = self._waiting_cost(t)
        can_buy = np.isfinite(purchase_cost)
        short = np.where(self.stock < -NOISE, -self.stock, 0)

        cheapest = np.minimum(np.minimum(purchase_cost, shortage_cost), waiting_cost)
        should_wait = np.isfinite(waiting_cost) & (waiting_cost == cheapest)
        late = short * should_wait

        should_buy = can_buy & (purchase_cost <= shortage_cost)
        should_lose = np.isfinite(shortage_cost) & ~should_buy
        # Demand that has waited from earlier periods is lost only if it cannot be bought.
        most_lost = np.where(can_buy, demand - planned.lost, np.inf)
        lost = np.minimum(short - late, most_lost) * should_lose
        self.stock += late + lost

        below_safety_stock = whole_up(net.safety_stock[:, None] - self.stock - NOISE)
        bought = np.maximum(below_safety_stock, 0) * can_buy
        self.stock += bought
        unserved = np.where(self.stock < -NOISE, -self.stock, 0)
        np.maximum(self.stock, 0, out=self.stock)

        total = _Recourse(
            bought=planned.bought + bought,
            lost=planned.lost + lost,
            late=planned.late + late,
        )
        cost = _cost_of(bought, purchase_cost)
        cost += _cost_of(lost, shortage_cost)
        cost += _cost_of(late, net.backlog_cost[:, t, None])
        self.outcome.short += short
        self.outcome.short_cost += cost
        self.outcome.unpriced += unserved
        self.outcome.on_time += np.maximum(demand - total.lost - total.late - unserved, 0)
        return total

    def _waiting_cost(self, t: int) -> np.ndarray:
        """Price a unit of demand that starts to wait in period `t`, as if it waited until the last period.

        An item that can be neither bought nor lost has no choice, so it is enough that it may wait in this period.
        """
        net = self.net
        if t == net.n_periods - 1:
            return np.full((net.n_items, 1), np.inf)
        until_the_end = net.backlog_cost[:, t:-1].sum(axis=1)
        has_no_choice = np.isinf(net.purchase_cost[:, t]) & np.isinf(net.shortage_cost[:, t])
        cost = np.where(has_no_choice, net.backlog_cost[:, t], until_the_end)
        return cost[:, None]

    def _dispose(self, t: int, now: Intent) -> np.ndarray:
        """Make the plan's disposals, but not below the closing stock that it expects. Return the units disposed of.

        All stock above the plan's goes once the item has no further use, if this is the cheapest period to be rid of
        it. So does stock above the storage limit.
        """
        net = self.net
        price = net.disposal_cost[:, t, None]
        max_stock = net.max_stock[:, None]

        clears_out = now.is_needed_no_more & (price <= net.waste_cost[:, t, None])
        most = np.where(clears_out, np.inf, now.plan.disposals)
        disposed = np.clip(self.stock - now.stock, 0, most)
        disposed = np.maximum(disposed, self.stock - max_stock) * np.isfinite(price)
        self.stock -= disposed

        overflows = self.stock > max_stock + NOISE
        self.outcome.unpriced += np.where(overflows, self.stock - max_stock, 0)
        return disposed

    def _record_costs(self, t: int, lots: np.ndarray, recourse: _Recourse, disposed: np.ndarray) -> None:
        """Add the costs of period `t` to the outcome."""
        net = self.net

        def total(quantities: np.ndarray, prices: np.ndarray) -> np.ndarray:
            return _cost_of(quantities, prices[:, t, None]).sum(axis=0)

        def setup_costs(ops: np.ndarray) -> np.ndarray:
            return (net.setup_cost[ops, t, None] * (lots[ops] > 0)).sum(axis=0)

        def unit_costs(ops: np.ndarray) -> np.ndarray:
            return (net.operation_cost[ops, t, None] * lots[ops]).sum(axis=0)

        end_value = np.zeros(self._n_futures)
        if t == net.n_periods - 1:
            end_value = net.end_value @ self.stock

        offers = net.op_kind == OFFER
        in_the_shop = ~offers & ~net.substitutes
        costs = {
            "setup": setup_costs(in_the_shop),
            "operation": unit_costs(in_the_shop),
            # The network has taken the end value off the last holding cost. Here it is a kind of its own.
            "holding": total(self.stock, net.holding_cost) + end_value,
            "purchase": total(recourse.bought, net.purchase_cost) + unit_costs(offers),
            "disposal": total(disposed, net.disposal_cost),
            "shortage": total(recourse.lost, net.shortage_cost),
            "backlog": total(recourse.late, net.backlog_cost),
            "overtime": total(self._overtime(t, lots), net.overtime_cost),
            "ordering": setup_costs(offers),
            "substitution": unit_costs(net.substitutes),
            "end_value": -end_value,
        }
        self.outcome.costs += [costs[kind] for kind in COST_KINDS]

    def _overtime(self, t: int, lots: np.ndarray) -> np.ndarray:
        """Return the time that the lots need beyond each resource's regular time."""
        net = self.net
        routed = lots[net.route_op]
        times = net.unit_time[:, None] * routed + net.setup_time[:, None] * (routed > 0)
        load = np.zeros((len(net.available), self._n_futures))
        np.add.at(load, net.route_resource, times)
        return np.maximum(load - net.available[:, t, None], 0)


def _cost_of(quantities: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Multiply quantities by their prices. An infinite price means that there is none, and counts as 0."""
    return np.where(np.isfinite(prices), prices, 0) * quantities


def _planned_part(net: Network, level: Level, orders: np.ndarray) -> Level:
    """Keep only the operations of a level that have a lot in this column of orders."""
    lots = orders[:, 0]
    return level._replace(
        ops=level.ops[lots[level.ops] > 0],
        inputs=level.inputs[lots[net.input_op[level.inputs]] > 0],
        outputs=level.outputs[lots[net.output_op[level.outputs]] > 0],
    )


def _turns_of(net: Network) -> np.ndarray:
    """Give each operation a turn within its level, such that those that share an input have different turns.

    The earlier operation gets the earlier turn. All operations of one turn can take their inputs at once.
    """
    turns = np.zeros(net.n_ops, int)
    # The inputs of `op` are those from `first_input[op]` up to `first_input[op + 1]`.
    first_input = runs_of(net.input_op, net.n_ops)
    input_items = net.input_item.tolist()
    for level in net.levels:
        next_turn: dict[int, int] = {}
        for op in level.ops.tolist():
            items = input_items[first_input[op] : first_input[op + 1]]
            turn = max((next_turn.get(item, 0) for item in items), default=0)
            turns[op] = turn
            for item in items:
                next_turn[item] = turn + 1
    return turns
