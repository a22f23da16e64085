"""The rule by which a plan is carried out when things differ from the forecast. It never looks past the current period.

docs/uncertainty.md states it in words; each of its steps is a method here.
"""

from typing import NamedTuple

import numpy as np

from unbuild.model.operations import OFFER
from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import remaining, runs_of, whole_down, whole_up
from unbuild.solving.network.network import Network

from .futures import Batch, Breakage, usable
from .substitutions import StandingIn

NOISE = 1e-7
KINDS: tuple[str, ...] = ("setup", "operation", "holding", "purchase", "disposal", "shortage", "backlog", "overtime")
KINDS += ("ordering", "substitution", "end_value")


class Intent(NamedTuple):
    """A plan with its closing stock, and where an item has no further use."""

    plan: Quantities
    stock: np.ndarray
    done_with: np.ndarray

    @classmethod
    def of(cls, net: Network, plan: Quantities) -> "Intent":
        uses = net.demand + net.taken(plan.orders)
        return cls(plan, net.closing_stock(plan), remaining(uses) - uses <= NOISE)


class Outcome(NamedTuple):
    """By kind of cost or by item, and by future."""

    costs: np.ndarray
    demand: np.ndarray
    on_time: np.ndarray
    short: np.ndarray  # beyond what the plan foresaw, however it was then covered
    short_cost: np.ndarray
    unpriced: np.ndarray  # demand that could be neither bought, lost nor late, and stock over its limit


def _priced(prices: np.ndarray, quantities: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(prices), prices, 0) * quantities


def _turns(net: Network) -> np.ndarray:
    """Within a level, operations that share an input take turns, in their own order. Those of one turn run at once."""
    turn, first_input, items = np.zeros(net.n_ops, int), runs_of(net.input_op, net.n_ops), net.input_item.tolist()
    for level in net.levels:
        next_turn: dict[int, int] = {}
        for op in level.ops.tolist():
            own = items[first_input[op] : first_input[op + 1]]
            turn[op] = max((next_turn.get(item, 0) for item in own), default=0)
            next_turn |= dict.fromkeys(own, turn[op] + 1)
    return turn


class Player:
    """Plays a batch of futures at once. Its arrays run by item or operation, and then by future."""

    def __init__(self, net: Network, breakage: Breakage, batch: Batch) -> None:
        self.net, self.breakage, self.batch = net, breakage, batch
        count = batch.demand.shape[-1]
        self.stock, self.waiting = np.repeat(net.stock[:, None], count, axis=1), np.zeros((net.n_items, count))
        self.arriving = np.zeros(batch.demand.shape)
        self.outcome = Outcome(
            np.zeros((len(KINDS), count)), batch.demand.sum(axis=1), *np.zeros((4, net.n_items, count))
        )
        self._turn = _turns(net)

    def play(self, t: int, intent: Intent, at: int) -> None:
        """Period t, by column `at` of the intent."""
        net = self.net
        orders, *planned = (grid[:, at, None] for grid in intent.plan)
        target, demand = intent.stock[:, at, None], self.batch.demand[:, t]
        lots, buyable = np.zeros((net.n_ops, demand.shape[1])), np.where(net.on_order[:, None], np.inf, planned[0])
        standing_in = StandingIn(net, self.stock, lots, orders, buyable)
        self._run_orders(t, orders, buyable, standing_in)
        standing_in.as_planned(np.flatnonzero(net.substitutes))
        standing_in.give_back(demand + self.waiting)
        bought, lost, late = self._as_planned(demand, target, *planned)
        self.stock += bought + lost + late - self.waiting - demand
        if net.substitutes.any():
            never_used = intent.stock[:, at:].min(axis=1, keepdims=True) - net.safety_stock[:, None]
            standing_in.cover(t, demand + self.waiting - lost - late, self.stock - target + never_used)
        bought, lost, late, unserved = self._cover(t, demand, bought, lost, late)
        disposed = self._dispose(t, target, planned[1], intent.done_with[:, at, None])
        self.waiting = late
        self._book(t, lots, {"purchase": bought, "disposal": disposed, "shortage": lost, "backlog": late})
        self.outcome.on_time[...] += np.maximum(demand - lost - late - unserved, 0)

    def _book(self, t: int, lots: np.ndarray, quantities: dict[str, np.ndarray]) -> None:
        net, is_offer = self.net, self.net.op_kind == OFFER
        load, routed = np.zeros((len(net.available), lots.shape[1])), lots[net.route_op]
        np.add.at(load, net.route_resource, net.unit_time[:, None] * routed + net.setup_time[:, None] * (routed > 0))
        quantities |= {"holding": self.stock, "overtime": np.maximum(load - net.available[:, t, None], 0)}
        costs = {
            kind: _priced(getattr(net, f"{kind}_cost")[:, t, None], n).sum(axis=0) for kind, n in quantities.items()
        }
        in_the_shop = ~is_offer & ~net.substitutes
        for kind, ops in (("setup", in_the_shop), ("ordering", is_offer)):
            costs[kind] = (net.setup_cost[ops, t, None] * (lots[ops] > 0)).sum(axis=0)
        for kind, ops in (("operation", in_the_shop), ("purchase", is_offer), ("substitution", net.substitutes)):
            costs[kind] = costs.get(kind, 0) + (net.operation_cost[ops, t, None] * lots[ops]).sum(axis=0)
        costs["end_value"] = -(net.end_value @ self.stock) * (t == net.n_periods - 1)
        costs["holding"] -= costs["end_value"]  # which the network counts in it
        self.outcome.costs[...] += [costs[kind] for kind in KINDS]

    def _run_orders(self, t: int, orders: np.ndarray, buyable: np.ndarray, standing_in: StandingIn) -> None:
        """From the products down, each order is cut to what is on hand, with the plan's purchases and substitutes."""
        net, (op, child, pieces, recovery) = self.net, self.breakage
        lots = standing_in.lots
        self.stock += self.batch.returns[:, t] + net.receipts[:, t, None]
        for items, ops, inputs, outputs in net.levels:
            self.stock[items] += self.arriving[items, t]
            ops = ops[orders[ops, 0] > 0]
            lots[ops] = orders[ops]
            inputs, outputs = (
                inputs[orders[net.input_op[inputs], 0] > 0],
                outputs[orders[net.output_op[outputs], 0] > 0],
            )
            for turn in range(self._turn[ops].max(initial=-1) + 1):
                own = inputs[self._turn[net.input_op[inputs]] == turn]
                standing_in.as_planned(net.stand_ins_for(own).op)
                self._take(own, lots, buyable)
            given = net.output_gain[outputs, None] * lots[net.output_op[outputs]]
            np.add.at(self.arriving, (net.output_item[outputs], t + net.output_lead[outputs]), given)
            if len(rows := np.flatnonzero(np.isin(op, ops))):
                tried = pieces[rows, None] * lots[op[rows]]
                surprise = usable(tried, recovery[rows], self.batch.luck[rows, t]) - tried * recovery[rows, None]
                np.add.at(self.arriving, (child[rows], t + net.lead_time[op[rows]]), surprise)

    def _take(self, inputs: np.ndarray, lots: np.ndarray, buyable: np.ndarray) -> None:
        """Cuts the lots of these inputs' operations to what is on hand, and takes it out of stock."""
        net = self.net
        op, item, quantity = net.input_op[inputs], net.input_item[inputs], net.input_quantity[inputs, None]
        np.minimum.at(lots, op, whole_down((self.stock[item] + buyable[item] + NOISE) / quantity))
        lots[op] = np.where(lots[op] >= net.min_lot[op, None], lots[op], 0)
        self.stock[item] -= quantity * lots[op]

    def _as_planned(self, demand: np.ndarray, target: np.ndarray, *planned: np.ndarray) -> tuple[np.ndarray, ...]:
        """The plan's own purchases, losses and delays, less those that stock ahead of the plan makes needless."""
        buy, dispose, lose, delay = planned
        ahead = np.maximum(self.stock + buy + lose + delay - self.waiting - demand - dispose - target, 0)
        lost = np.clip(lose - ahead, 0, demand)
        ahead = np.maximum(ahead - (lose - lost), 0)
        bought = np.maximum(buy - whole_down(ahead + NOISE), np.maximum(whole_up(-self.stock - NOISE), 0))
        ahead = np.maximum(ahead - (buy - bought), 0)
        return bought, lost, np.clip(delay - ahead, 0, self.waiting + demand - lost)

    def _cover(
        self, t: int, demand: np.ndarray, bought: np.ndarray, lost: np.ndarray, late: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """What is still short goes the cheapest way allowed. Waiting is priced as if it lasted to the last period."""
        net = self.net
        buy, lose = net.purchase_cost[:, t, None], net.shortage_cost[:, t, None]
        wait = (
            net.backlog_cost[:, t:-1].sum(axis=1, keepdims=True)
            if t < net.n_periods - 1
            else np.full(buy.shape, np.inf)
        )
        wait = np.where(np.isinf(buy) & np.isinf(lose) & (t < net.n_periods - 1), net.backlog_cost[:, t, None], wait)
        short, cheapest = np.where(self.stock < -NOISE, -self.stock, 0), np.minimum(np.minimum(buy, lose), wait)
        waits = short * (np.isfinite(wait) & (wait == cheapest))
        buys = np.isfinite(buy) & (buy <= lose)
        loses = np.minimum(short - waits, np.where(np.isfinite(buy), demand - lost, np.inf)) * (
            np.isfinite(lose) & ~buys
        )
        self.stock += waits + loses
        more = np.maximum(whole_up(net.safety_stock[:, None] - self.stock - NOISE), 0) * np.isfinite(buy)
        unserved = np.where(self.stock + more < -NOISE, -self.stock - more, 0)
        self.stock[...] = np.maximum(self.stock + more, 0)
        self.outcome.short[...] += short
        self.outcome.short_cost[...] += (
            _priced(buy, more) + _priced(lose, loses) + _priced(net.backlog_cost[:, t, None], waits)
        )
        self.outcome.unpriced[...] += unserved
        return bought + more, lost + loses, late + waits, unserved

    def _dispose(self, t: int, target: np.ndarray, planned: np.ndarray, done_with: np.ndarray) -> np.ndarray:
        """The plan's disposals, as far as they leave its closing stock; all of the excess once it has no more use."""
        net = self.net
        price, most = net.disposal_cost[:, t, None], net.max_stock[:, None]
        disposed = np.clip(
            self.stock - target, 0, np.where(done_with & (price <= net.waste_cost[:, t, None]), np.inf, planned)
        )
        disposed = np.maximum(disposed, self.stock - most) * np.isfinite(price)
        self.stock -= disposed
        self.outcome.unpriced[...] += np.where(self.stock > most + NOISE, self.stock - most, 0)
        return disposed
