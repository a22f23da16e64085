"""Problems in which some chain of operations earns money however often it is run."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import listing
from unbuild.model.operations import BUILD, OFFER, TEARDOWN
from unbuild.model.problem import Problem
from unbuild.model.result import Explanation
from unbuild.solving.formulation.highs import Highs
from unbuild.solving.formulation.linear import values_at
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.network.limits import Limits
from unbuild.solving.network.network import Network
from unbuild.solving.network.surplus import entry_margins, has_revenue, surplus_costs

from .tuning import LARGE_LOT, LEAST_PROFIT


class Chain(NamedTuple):
    """What is bought at once, the operations that follow in their order, and the item that earns the most."""

    bought: list[int]
    ops: list[int]
    earner: int
    is_kept: bool  # for its end value, and not sold as scrap


def endless_profit(net: Network, orders: np.ndarray | None = None) -> Chain | None:
    """A chain that earns money without limit.

    Only a chain with no lot limit, time per unit or storage limit on it can be scaled up, and setup costs then vanish
    beside the profit. Setup times do not, so given the `orders` of a feasible plan, an operation with one counts only
    where it already runs. A chain found then proves that the cost has no lower bound.
    """
    if not has_revenue(net):
        return None
    usable = np.isinf(net.lot_ceiling)
    if orders is not None:
        usable &= (orders > 0) | (np.bincount(net.route_op, net.setup_time, net.n_ops) == 0)[:, None]
    unlimited = replace(net, max_lot=np.where(usable, np.inf, 0))
    cost = surplus_costs(unlimited, np.isinf(net.max_stock))
    purchases, offers = entry_margins(unlimited, cost)
    if min(purchases.min(), offers.min(initial=0)) >= 0 and not net.is_circular:
        return None
    return _by_teardowns(unlimited, cost, purchases) if (net.op_kind == TEARDOWN).all() else _by_lp(unlimited)


def _by_teardowns(net: Network, cost: np.ndarray, margin: np.ndarray) -> Chain:
    """With one input each, the `surplus_costs` are exact, and the chain follows them from the best purchase."""
    item, t = map(int, np.unravel_index(margin.argmin(), margin.shape))
    through = np.where(net.max_lot > 0, net.operation_cost + net.over_outputs(cost), np.inf)
    bought, chain = item, []
    while t < net.n_periods and net.disposal_cost[item, t] > cost[item, t]:
        is_best = through[:, t] <= cost[item, t] + 1e-12 * (1 + abs(cost[item, t]))
        if not len(ops := np.flatnonzero((net.op_item == item) & is_best)):
            t += 1
            continue
        chain.append(int(ops[0]))
        links, t = np.flatnonzero(net.output_op == ops[0]), t + net.lead_time[ops[0]]
        item = int(net.output_item[links[np.argmin(net.output_gain[links] * cost[net.output_item[links], t])]])
    return Chain([bought], chain, item, t == net.n_periods)


def _by_lp(net: Network) -> Chain | None:
    """Without supply, demand and setups, and with up to one unit of everything, only a chain can cost less than 0."""
    per_item, per_op = np.zeros(net.demand.shape), np.zeros(net.max_lot.shape)
    bare = replace(net, demand=per_item, returns=per_item, setup_cost=per_op, firm=per_op, min_lot=per_op[:, 0])
    bare = replace(bare, stock=per_item[:, 0], safety_stock=per_item[:, 0], limit_penalty=0.0)
    bare = replace(bare, max_stock=np.where(np.isinf(net.max_stock), np.inf, 0), available=np.abs(net.available))
    bare = replace(bare, setup_time=0 * net.setup_time)
    lots, purchases = np.minimum(net.max_lot, 1), np.isfinite(net.purchase_cost) * 1.0
    formulation = StockBalance(bare, within=Limits(lots, per_op, purchases, per_item + np.inf))
    x = Highs(formulation.model).run(np.inf).x
    if x is None or formulation.model.cost @ x > -LEAST_PROFIT * (1 + np.abs(formulation.model.cost) @ x):
        return None
    used = {name: values_at(x, formulation.grids[name]) for name in ("purchase", "order", "stock", "disposal")}
    scrap = np.where(used["disposal"] > 0, net.disposal_cost, 0) * used["disposal"]
    earned = -np.stack([scrap.sum(axis=1), net.holding_cost[:, -1] * used["stock"][:, -1]])
    is_kept, earner = map(int, np.unravel_index(earned.argmax(), earned.shape))
    items, ops = _leading_to(net, earner, used["order"].max(axis=1) > 1e-9)
    return Chain([item for item in items if used["purchase"][item].max() > 1e-9], ops, earner, bool(is_kept))


def _leading_to(net: Network, item: int, running: np.ndarray) -> tuple[list[int], list[int]]:
    """The items and running operations that an item comes from, the furthest first."""
    items, ops = [item], []
    for own in items:
        sources = [op for op in net.output_op[net.output_item == own].tolist() if running[op] and op not in ops]
        ops += sources
        items += sorted(set(net.input_item[np.isin(net.input_op, sources)].tolist()) - set(items))
    return items[::-1], ops[::-1]


def with_lots_capped(net: Network) -> Network:
    """The network with an end to every chain. Its plans are plans of the original."""
    unlimited = np.isinf(net.lot_ceiling)
    return replace(net, max_lot=np.where(unlimited, np.maximum(LARGE_LOT, 10 * net.demand.sum()), net.max_lot))


def explain_profit(problem: Problem, net: Network, chain: Chain) -> Explanation:
    codes = problem.items
    steps = [f"{'take' if net.on_order[item] else 'buy'} {codes[item]}" for item in chain.bought]
    passed = [codes[item] for item in chain.bought]
    for number, op in enumerate(chain.ops):
        item, how = codes[net.op_item[op]], f" ({net.op_name[op]})" * bool(net.op_name[op])
        if net.op_kind[op] == TEARDOWN:
            wanted = {chain.earner, *net.input_item[np.isin(net.input_op, chain.ops[number + 1 :])].tolist()}
            children = [codes[child] for child in net.output_item[net.output_op == op] if child in wanted]
            steps.append(f"open {'it' if passed[-1:] == [item] else item}{how} for {listing(children)}")
            passed += children
            continue
        verb = {BUILD: "build", OFFER: "order"}.get(net.op_kind[op], f"use {codes[net.op_substitute[op]]} in place of")
        steps.append(f"{verb} {item}{how}")
        passed.append(item)
    earner, first = codes[chain.earner], passed[0]
    if chain.is_kept:
        ending, remedy = "keep that for its end_value", f"Lower the end_value of {earner} to no more than it costs"
    elif chain.bought:
        ending, remedy = "sell that as scrap", f"Give {first} a purchase_cost above what it earns"
    else:
        ending, remedy = "sell that as scrap", f"Check the price of {first} and the disposal_cost of {earner}"
    limit = "a max_stock" if chain.is_kept else "returns"
    return Explanation(
        f"Profit has no limit: {', '.join(steps)}, {ending}, and repeat. "
        f"{remedy}, or limit it with {limit}, a max_lot or capacity.",
        chain=tuple(dict.fromkeys(passed)),
    )
