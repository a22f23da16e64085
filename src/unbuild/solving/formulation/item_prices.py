"""The multipliers of the stock balances are prices of items. Inexact ones are moved towards dual feasibility:

    price(t) <= purchase cost,    price(t) >= -disposal cost,    price(t + 1) <= price(t) + holding cost,
    sum of gain x price(output) <= operation cost + sum of quantity x price(input).

Where one of these is violated, a column *shows a profit*. Any prices give a valid bound, so this is only for strength.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from unbuild.solving.network.grids import shift_rows
from unbuild.solving.network.network import Network
from unbuild.solving.network.structure import Level


class UnitCosts(NamedTuple):
    """The cost of one unit in each use, by item or operation and by period. An infinite cost limits no price."""

    purchase: np.ndarray
    holding: np.ndarray
    disposal: np.ndarray
    operation: np.ndarray


def prices_without_profit(net: Network, prices: np.ndarray, costs: UnitCosts) -> Iterator[np.ndarray]:
    """Yield two tries at prices that show no profit, by item and period. The `prices` given are not changed.

    The second try also raises an item's price to what opening it would bring. Both tries are the same array, so the
    first must be used or copied before the second is asked for.
    """
    prices = np.minimum(prices, costs.purchase)
    for level in net.levels:
        _lower_to_cost_of_holding(prices, level, costs)
        _lower_to_cost_of_making(net, prices, level, costs)

    for level in reversed(net.levels):
        _raise_to_worth_of_keeping(prices, level, costs)
    yield prices

    for level in reversed(net.levels):
        _raise_to_worth_of_opening(net, prices, level, costs)
        _raise_to_worth_of_keeping(prices, level, costs)
    yield prices


def _lower_to_cost_of_holding(prices: np.ndarray, level: Level, costs: UnitCosts) -> None:
    """Let no unit of a level's items be worth more than a unit of an earlier period plus the cost of holding it."""
    price = prices[level.items]
    holding_cost = costs.holding[level.items]
    for t in range(1, price.shape[1]):
        if_held = price[:, t - 1] + holding_cost[:, t - 1]
        price[:, t] = np.minimum(price[:, t], if_held)
    prices[level.items] = price


def _lower_to_cost_of_making(net: Network, prices: np.ndarray, level: Level, costs: UnitCosts) -> None:
    """Let no unit be worth more than it costs to get from one of a level's builds or offers."""
    outputs = level.outputs[net.makes_one_item[net.output_op[level.outputs]]]
    if not len(outputs):
        return
    cost_with_inputs = costs.operation + net.over_inputs(prices, level.inputs)
    unit_cost = cost_with_inputs[net.output_op[outputs]] / net.output_gain[outputs, None]
    on_arrival = shift_rows(unit_cost, net.output_lead[outputs], fill=np.inf)
    np.minimum.at(prices, net.output_item[outputs], on_arrival)


def _raise_to_worth_of_keeping(prices: np.ndarray, level: Level, costs: UnitCosts) -> None:
    """Let no unit of a level's items be worth less than its disposal brings, or than a later one less its holding."""
    price = np.maximum(prices[level.items], -costs.disposal[level.items])
    holding_cost = costs.holding[level.items]
    later = np.zeros(len(price))  # after the last period, a unit is worth nothing
    for t in reversed(range(price.shape[1])):
        later = np.maximum(price[:, t], later - holding_cost[:, t])
        price[:, t] = later
    prices[level.items] = price


def _raise_to_worth_of_opening(net: Network, prices: np.ndarray, level: Level, costs: UnitCosts) -> None:
    """Let no unit be worth less than what one of a level's teardowns gives for it, less the cost of that."""
    inputs = level.inputs[net.opens[net.input_op[level.inputs]]]
    worth = net.over_outputs(prices, level.outputs) - costs.operation
    np.maximum.at(prices, net.input_item[inputs], worth[net.input_op[inputs]])
