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

LARGE_LOT = 100_000
"""Stands in place of no limit on a lot, where the profit has none."""

LARGE_LOT_PER_DEMAND = 10
"""The stand-in limit is also at least this many times all demand, so that it is in the way of no sensible plan."""

LEAST_PROFIT = 1e-9
"""A profit below this share of a chain's turnover is rounding error."""

LEAST_FLOW = 1e-9
"""A smaller quantity in the linear programme's solution is rounding error."""

COST_TOLERANCE = 1e-12
"""Two costs that differ by less than this share count as equal."""


class Chain(NamedTuple):
    """Steps that earn money each time that they are repeated."""

    bought: list[int]
    """The items that are bought at once."""
    ops: list[int]
    """The operations that follow, in their order."""
    earner: int
    """The item that earns the most."""
    is_kept: bool
    """Whether that item is kept for its end value. Otherwise it is sold as scrap."""


def endless_profit(net: Network, orders: np.ndarray | None = None) -> Chain | None:
    """Find a chain that earns money without limit, or return None if there is none.

    Only a chain with no lot limit, time per unit or storage limit on it can be scaled up, and setup costs then vanish
    beside the profit. Setup times do not, so given the `orders` of a feasible plan, an operation with one counts only
    where it already runs. A chain found then proves that the cost has no lower bound.
    """
    if not has_revenue(net):
        return None

    can_grow = np.isinf(net.lot_ceiling)
    if orders is not None:
        has_no_setup_time = np.bincount(net.route_op, weights=net.setup_time, minlength=net.n_ops) == 0
        can_grow &= (orders > 0) | has_no_setup_time[:, None]
    unlimited = replace(net, max_lot=np.where(can_grow, np.inf, 0))

    # The surplus cost is what a unit that no demand needs costs from then on, and is negative if the unit earns money.
    # A margin is the price of a unit plus its surplus cost. Every chain starts with a purchase or a supplier's offer
    # whose margin is negative.
    surplus_cost = surplus_costs(unlimited, storable=np.isinf(net.max_stock))
    purchase_margins, offer_margins = entry_margins(unlimited, surplus_cost)
    least_margin = min(purchase_margins.min(), offer_margins.min(initial=0))
    if least_margin >= 0 and not net.is_circular:
        return None

    if (net.op_kind == TEARDOWN).all():
        return _chain_of_teardowns(unlimited, surplus_cost, purchase_margins)
    return _chain_by_linear_programme(unlimited)


def _chain_of_teardowns(net: Network, surplus_cost: np.ndarray, purchase_margins: np.ndarray) -> Chain:
    """Follow the most profitable purchase until it is scrapped, or the horizon ends.

    Teardowns have one input each, so the `surplus_costs` are exact, and show at each step what is best done with a
    unit: to scrap it, to take it apart, or to keep it for a period.
    """
    bought, first_period = np.unravel_index(purchase_margins.argmin(), purchase_margins.shape)
    item = int(bought)
    t = int(first_period)
    teardown_cost = np.where(net.max_lot > 0, net.operation_cost + net.over_outputs(surplus_cost), np.inf)

    ops = []
    while t < net.n_periods and net.disposal_cost[item, t] > surplus_cost[item, t]:
        least_cost = surplus_cost[item, t]
        is_best = teardown_cost[:, t] <= least_cost + COST_TOLERANCE * (1 + abs(least_cost))
        best_ops = np.flatnonzero((net.op_item == item) & is_best)
        if len(best_ops) == 0:
            t += 1
            continue

        op = int(best_ops[0])
        ops.append(op)
        t += net.lead_time[op]
        outputs = np.flatnonzero(net.output_op == op)
        children = net.output_item[outputs]
        child_costs = net.output_gain[outputs] * surplus_cost[children, t]
        item = int(children[child_costs.argmin()])
    return Chain([int(bought)], ops, earner=item, is_kept=t == net.n_periods)


def _chain_by_linear_programme(net: Network) -> Chain | None:
    """Find a chain among operations of any kind.

    Without supply, demand and setups, and with up to one unit of everything, only a chain can cost less than 0.
    """
    limits = Limits(
        lots=np.minimum(net.max_lot, 1),
        lots_so_far=np.zeros(net.max_lot.shape),
        purchases=np.isfinite(net.purchase_cost).astype(float),
        received=np.full(net.demand.shape, np.inf),
    )
    formulation = StockBalance(_without_fixed_quantities(net), within=limits)
    solution = Highs(formulation.model).run(np.inf).x
    if solution is None:
        return None
    cost = formulation.model.cost @ solution
    turnover = np.abs(formulation.model.cost) @ solution
    if cost > -LEAST_PROFIT * (1 + turnover):
        return None

    purchases = values_at(solution, formulation.grids["purchase"])
    orders = values_at(solution, formulation.grids["order"])
    stock = values_at(solution, formulation.grids["stock"])
    disposals = values_at(solution, formulation.grids["disposal"])

    # The last period's holding cost has the end value taken off.
    scrap_cost = np.where(disposals > 0, net.disposal_cost, 0) * disposals
    earned_as_scrap = -scrap_cost.sum(axis=1)
    earned_by_keeping = -net.holding_cost[:, -1] * stock[:, -1]
    is_kept = bool(earned_by_keeping.max() > earned_as_scrap.max())
    earned = earned_by_keeping if is_kept else earned_as_scrap
    earner = int(earned.argmax())

    items, ops = _sources_of(net, earner, is_running=orders.max(axis=1) > LEAST_FLOW)
    bought = [item for item in items if purchases[item].max() > LEAST_FLOW]
    return Chain(bought, ops, earner, is_kept)


def _without_fixed_quantities(net: Network) -> Network:
    """Take out all that does not grow with a chain: supply, demand, setups, least lots and limited room."""
    by_item = np.zeros(net.demand.shape)
    by_op = np.zeros(net.max_lot.shape)
    return replace(
        net,
        demand=by_item,
        returns=by_item,
        stock=by_item[:, 0],
        safety_stock=by_item[:, 0],
        max_stock=np.where(np.isinf(net.max_stock), np.inf, 0),
        limit_penalty=0.0,
        setup_cost=by_op,
        setup_time=np.zeros_like(net.setup_time),
        firm=by_op,
        min_lot=by_op[:, 0],
        available=np.abs(net.available),
    )


def _sources_of(net: Network, item: int, is_running: np.ndarray) -> tuple[list[int], list[int]]:
    """Return the items and the running operations that an item comes from, the furthest first."""
    items = [item]
    ops: list[int] = []
    for output in items:  # The list grows as sources are found.
        givers = net.output_op[net.output_item == output].tolist()
        new_ops = [op for op in givers if is_running[op] and op not in ops]
        ops += new_ops
        items += sorted(_inputs_of(net, new_ops) - set(items))
    return items[::-1], ops[::-1]


def _inputs_of(net: Network, ops: list[int]) -> set[int]:
    """Return the items that any of these operations takes."""
    return set(net.input_item[np.isin(net.input_op, ops)].tolist())


def with_lots_capped(net: Network) -> Network:
    """Give every lot a limit, so that no chain goes on for ever. A plan for the result is one for the original too."""
    cap = np.maximum(LARGE_LOT, LARGE_LOT_PER_DEMAND * net.demand.sum())
    return replace(net, max_lot=np.where(np.isinf(net.lot_ceiling), cap, net.max_lot))


def explain_profit(problem: Problem, net: Network, chain: Chain) -> Explanation:
    """Tell a chain step by step, and say which figures would put an end to it."""
    steps, codes_passed = _describe_steps(problem, net, chain)
    earner = problem.items[chain.earner]
    first = codes_passed[0]

    if chain.is_kept:
        steps.append("keep that for its end_value")
        remedy = f"Lower the end_value of {earner} to no more than it costs"
        limit = "a max_stock"
    else:
        steps.append("sell that as scrap")
        limit = "returns"
        if chain.bought:
            remedy = f"Give {first} a purchase_cost above what it earns"
        else:
            remedy = f"Check the price of {first} and the disposal_cost of {earner}"

    message = (
        f"Profit has no limit: {', '.join(steps)}, and repeat. "
        f"{remedy}, or limit it with {limit}, a max_lot or capacity."
    )
    return Explanation(message, chain=tuple(dict.fromkeys(codes_passed)))


def _describe_steps(problem: Problem, net: Network, chain: Chain) -> tuple[list[str], list[str]]:
    """Return the words for each purchase and operation of a chain, and the codes of the items that it passes."""
    codes = problem.items
    steps = []
    codes_passed = []
    for item in chain.bought:
        verb = "take" if net.on_order[item] else "buy"
        steps.append(f"{verb} {codes[item]}")
        codes_passed.append(codes[item])

    for position, op in enumerate(chain.ops):
        code = codes[net.op_item[op]]
        how = ""
        if net.op_name[op]:
            how = f" ({net.op_name[op]})"

        if net.op_kind[op] == TEARDOWN:
            wanted = _inputs_of(net, chain.ops[position + 1 :]) | {chain.earner}
            outputs = net.output_item[net.output_op == op]
            children = [codes[child] for child in outputs if child in wanted]
            was_just_named = codes_passed[-1:] == [code]
            subject = "it" if was_just_named else code
            steps.append(f"open {subject}{how} for {listing(children)}")
            codes_passed += children
        else:
            steps.append(f"{_verb_of(problem, net, op)} {code}{how}")
            codes_passed.append(code)
    return steps, codes_passed


def _verb_of(problem: Problem, net: Network, op: int) -> str:
    """Return the words that go before the item of a build, an offer or a substitution."""
    if net.op_kind[op] == BUILD:
        return "build"
    if net.op_kind[op] == OFFER:
        return "order"
    return f"use {problem.items[net.op_substitute[op]]} in place of"
