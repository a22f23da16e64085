"""How large lots and purchases need ever be. These are the big-M's of the setups, so they must not be too small.

Demand alone does not bound a lot: opening a surplus can be cheaper than keeping it. But nothing need be *bought*
beyond what can be useful, and no more can be than the cost of a known plan pays for. So what enters the network is
bounded first, and all supply is then passed through the operations:

    a purchase, offer or build <= what is useful (see `usefulness`),
    margin x quantity <= known cost - least cost (see `riddance`),
    quantity x lots so far <= all that an input has received, less the demand that it must meet.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unbuild.model.operations import BUILD

from .grids import least_to_come, remaining, shifted, whole_down
from .network import Network
from .surplus import eager, margins_of, surplus_costs
from .usefulness import useful_quantities


class Limits(NamedTuple):
    """Bounds that at least one optimal plan keeps all at once. They can be infinite."""

    lots: np.ndarray  # by operation and period
    lots_so_far: np.ndarray
    purchases: np.ndarray  # by item and period
    received: np.ndarray  # all that an item has received by each period


def limits(net: Network, known_cost: float = np.inf) -> Limits:
    if net.n_scenarios > 1:
        return _shared_limits(net)
    margins = margins_of(net, surplus_costs(net))
    lots, purchases = net.lot_ceiling, np.where(np.isfinite(net.purchase_cost), np.inf, 0)
    if not margins.profitable and known_cost < np.inf:
        budget = max(known_cost - margins.least_cost, 0) * (1 + 1e-9) + 1e-6
        purchases = np.minimum(purchases, _affordable(budget, margins.purchases))
        lots = np.where(net.opens[:, None], lots, np.minimum(lots, _affordable(budget, margins.lots)))
    if net.is_circular:
        return _passed_through(net, lots, purchases, np.full((net.n_items, 1), np.inf))
    unprompted = np.zeros(net.n_ops)
    if (assembles_surplus := _assembles_surplus(net)).any():
        by_supply = _passed_through(net, lots, purchases, np.full((net.n_items, 1), np.inf))
        unprompted[assembles_surplus] = by_supply.lots_so_far[assembles_surplus, -1]
    useful, useful_lots = useful_quantities(net, margins.profitable, unprompted)
    opens_supply = net.opens & (np.bincount(net.input_op, net.just_in_time[net.input_item], net.n_ops) == 0)
    lots = np.where((opens_supply | net.substitutes)[:, None], lots, np.minimum(lots, useful_lots))
    return _passed_through(net, lots, np.minimum(purchases, useful), useful[:, :1])


def runs_out(net: Network) -> bool:
    """Whether some demand that must be met is beyond all supply, even if every operation got all of its inputs."""
    offered = np.where(np.isfinite(net.purchase_cost), np.inf, 0)
    received = _passed_through(net, net.lot_ceiling, offered, np.full((net.n_items, 1), np.inf)).received
    return bool((received < _spoken_for(net) * (1 - 1e-6) - 1e-3).any())  # a near miss is for a solver to judge


def _spoken_for(net: Network) -> np.ndarray:
    """The demand so far that can neither be lost nor wait nor be served by a substitute, and the safety stock."""
    must_be_met = np.isinf(net.shortage_cost) & np.isinf(net.backlog_cost).all(axis=1, keepdims=True)
    must_be_met[net.op_item[net.substitutes]] = False
    return np.cumsum(net.demand * must_be_met, axis=1) + (0 if net.limit_penalty else net.safety_stock[:, None])


def _affordable(budget: float, margins: np.ndarray) -> np.ndarray:
    return np.floor(np.divide(budget, margins, out=np.full(margins.shape, np.inf), where=margins > 1e-9))


def _assembles_surplus(net: Network) -> np.ndarray:
    """The operations that may be worth running, with inputs bought for it, only to use up another input."""
    assembles = net.makes & (net.n_inputs > 0)
    if not assembles.any():
        return assembles
    left_over = np.where(np.isfinite(net.max_stock)[:, None], net.disposal_cost, net.waste_cost)
    may_pay = eager(net, left_over)
    replaceable = net.stand_ins.input
    # Substitutes are whole, so building more can be what lets the last fraction of an input be replaced.
    may_pay[net.input_op[replaceable[net.input_quantity[replaceable] % 1 > 0]]] = True
    return assembles & (may_pay & (net.lot_ceiling > 0)).any(axis=1)


def _passed_through(net: Network, lots: np.ndarray, purchases: np.ndarray, most_bought: np.ndarray) -> Limits:
    """Level by level, each operation gets all of its inputs that demand and safety stock leave."""
    received = np.cumsum(net.supply, axis=1) + np.minimum(np.cumsum(purchases, axis=1), most_bought)
    if len(replaceable := net.stand_ins.input):  # what firm builds take may be substitutes instead
        firm_take = net.taken(np.nan_to_num(net.firm))[items := net.input_item[replaceable]]
        received[items] += np.cumsum(firm_take, axis=1)
    spoken_for = _spoken_for(net)
    lots, so_far = lots.copy(), np.full(lots.shape, np.inf)
    for _, ops, inputs, outputs in net.levels:
        op, item, quantity = net.input_op[inputs], net.input_item[inputs], net.input_quantity[inputs, None]
        there, stand_ins = received[item] - spoken_for[item], net.stand_ins_for(inputs)
        np.add.at(there, stand_ins.input, np.inf if net.is_circular else np.maximum(received[stand_ins.substitute], 0))
        spare = least_to_come(np.maximum(whole_down(there / quantity), 0))
        np.minimum.at(so_far, op, spare)
        np.minimum.at(lots, op, np.where(net.just_in_time[item, None], np.minimum(spare, purchases[item]), spare))
        so_far[ops] = np.minimum(so_far[ops], np.cumsum(lots[ops], axis=1))
        output = net.output_gain[outputs, None] * so_far[net.output_op[outputs]]
        np.add.at(received, net.output_item[outputs], shifted(output, net.output_lead[outputs]))
    if len(ops := np.flatnonzero(net.substitutes)):
        most = np.minimum(received[net.op_substitute[ops]], _most_used(net, lots)[net.op_item[ops]])
        lots[ops] = np.minimum(lots[ops], np.maximum(whole_down(most), 0))
    return Limits(np.where(lots < net.min_lot[:, None], 0, lots), so_far, purchases, received)


def _most_used(net: Network, lots: np.ndarray) -> np.ndarray:
    """By demand and builds, of each item in each period."""
    may_wait = np.isfinite(net.backlog_cost).any(axis=1, keepdims=True)
    builds = np.where((net.op_kind == BUILD)[:, None], lots + np.nan_to_num(net.firm), 0)
    return np.where(may_wait, np.cumsum(net.demand, axis=1), net.demand) + net.taken(builds)


def _shared_limits(net: Network) -> Limits:
    """For orders that all scenarios share: the limits of a scenario with the most demand and returns of any."""

    def most_of_any(grid: np.ndarray) -> np.ndarray:
        return np.tile(net.by_scenario(grid).max(axis=0), (net.n_scenarios, 1))

    alone = limits(replace(net, n_scenarios=1, demand=most_of_any(net.demand), returns=most_of_any(net.returns)))
    lots = most_of_any(alone.lots)
    purchases = alone.purchases + np.where(np.isfinite(net.purchase_cost), net.taken(remaining(lots)), 0)
    return Limits(lots, most_of_any(alone.lots_so_far), purchases, alone.received + np.cumsum(purchases, axis=1))
