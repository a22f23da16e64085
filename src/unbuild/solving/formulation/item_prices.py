"""The multipliers of the stock balances are prices of items. Inexact ones are moved towards dual feasibility:

    price(t) <= purchase cost,    price(t) >= -disposal cost,    price(t + 1) <= price(t) + holding cost,
    sum of gain x price(output) <= operation cost + sum of quantity x price(input).

Where one of these is broken, a column *shows a profit*. Any prices give a valid bound, so this is only for strength.
"""

from collections.abc import Iterator

import numpy as np

from unbuild.solving.network.grids import shifted
from unbuild.solving.network.network import Network


def without_profit(
    net: Network, prices: np.ndarray, buy: np.ndarray, hold: np.ndarray, scrap: np.ndarray, run: np.ndarray
) -> Iterator[np.ndarray]:
    """Two tries, of which the second also counts on opening. The four grids are the costs of one unit in each use."""
    prices = _lowered(net, np.minimum(prices, buy), hold, run)
    for with_opening in (False, True):
        for items, _, inputs, outputs in reversed(net.levels):
            if with_opening:
                opened = inputs[net.opens[net.input_op[inputs]]]
                worth = net.over_outputs(prices, outputs) - run
                np.maximum.at(prices, net.input_item[opened], worth[net.input_op[opened]])
            prices[items] = _raised(np.maximum(prices[items], -scrap[items]), hold[items])
        yield prices


def _lowered(net: Network, prices: np.ndarray, hold: np.ndarray, run: np.ndarray) -> np.ndarray:
    """No unit is worth more than an earlier one and its holding, or than making it from other things costs."""
    for items, _, inputs, outputs in net.levels:
        own, held = prices[items], hold[items]
        for t in range(1, net.n_periods):
            own[:, t] = np.minimum(own[:, t], own[:, t - 1] + held[:, t - 1])
        prices[items] = own
        if len(made := outputs[net.makes[net.output_op[outputs]]]):
            each = (run + net.over_inputs(prices, inputs))[net.output_op[made]] / net.output_gain[made, None]
            np.minimum.at(prices, net.output_item[made], shifted(each, net.output_lead[made], np.inf))
    return prices


def _raised(prices: np.ndarray, hold: np.ndarray) -> np.ndarray:
    """No unit is worth less than a later one less its holding. After the last period it is worth nothing."""
    later = np.zeros(len(prices))
    for t in reversed(range(prices.shape[1])):
        later = prices[:, t] = np.maximum(prices[:, t], later - hold[:, t])
    return prices
