"""When each item can first be had at all, and what holds it up."""

import numpy as np

from unbuild.model.operations import BUILD, OFFER
from unbuild.model.problem import Problem
from unbuild.solving.network.network import Network


class Arrivals:
    """`first` is a period for each item, or infinity. Nothing is ordered before the period `start`."""

    def __init__(self, problem: Problem, net: Network, start: int) -> None:
        self.problem, self.net = problem, net
        there = (net.supply > 0) | np.isfinite(net.purchase_cost)
        self.first = np.where(there.any(axis=1), there.argmax(axis=1), np.inf)
        self._start, self._filled = np.full(net.n_ops, float(start)), np.zeros(len(net.input_op))
        for _, _, inputs, outputs in net.levels:
            filled, stand_ins = self.first[net.input_item[inputs]], net.stand_ins_for(inputs)
            np.minimum.at(filled, stand_ins.input, 0 if net.is_circular else self.first[stand_ins.substitute])
            self._filled[inputs] = filled
            np.maximum.at(self._start, net.input_op[inputs], filled)
            arrival = self._start[net.output_op[outputs]] + net.output_lead[outputs]
            np.minimum.at(self.first, net.output_item[outputs], arrival)

    def for_demand(self, item: int) -> float:
        net = self.net
        anywhere = net.substitutes & (net.op_item == item) & (net.op_used_in < 0)
        return float(self.first[[item, *net.op_substitute[anywhere]]].min())

    def cause(self, item: int) -> str:
        """The component or supplier that is waited for, as a clause; empty where there is none."""
        net, codes, own = self.net, self.problem.items, item
        while len(ops := net.output_op[(net.output_item == own) & ~net.substitutes[net.output_op]]):
            op = ops[np.argmin(self._start[ops] + net.lead_time[ops])]
            if self._start[op] + net.lead_time[op] > self.first[own]:
                break
            if net.op_kind[op] == OFFER:
                supplier = net.op_name[op] or "its supplier"
                return f", as the lead time of {codes[own]} from {supplier} is {net.lead_time[op]}"
            inputs = np.flatnonzero(net.input_op == op)
            if net.op_kind[op] != BUILD or not self._filled[inputs].any():
                break
            own = net.input_item[inputs[self._filled[inputs].argmax()]]
        return "" if own == item else f", for want of {codes[own]}"

    def words(self, item: int, ready: float) -> str:
        periods = self.problem.periods
        if ready < len(periods):
            return f"it can arrive in period {periods[int(ready)]} at the earliest{self.cause(item)}"
        return ("nothing supplies it" if ready == np.inf else "it cannot arrive within the horizon") + self.cause(item)
