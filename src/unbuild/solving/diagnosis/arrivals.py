"""When each item can first be had at all, and what holds it up."""

import numpy as np

from unbuild.model.operations import BUILD, NO_ITEM, OFFER
from unbuild.model.problem import Problem
from unbuild.solving.network.network import Network


class Arrivals:
    """The earliest period in which any unit of an item can be there, whatever the quantities and the capacity.

    An operation can start once all its inputs can be there, but not before the period `start`. Its outputs arrive a
    lead time later. `first` holds the resulting period for each item, or infinity if nothing supplies the item.
    """

    def __init__(self, problem: Problem, net: Network, start: int) -> None:
        self.problem = problem
        self.net = net

        needs_no_operation = (net.supply > 0) | np.isfinite(net.purchase_cost)
        self.first = np.where(needs_no_operation.any(axis=1), needs_no_operation.argmax(axis=1), np.inf)
        self._earliest_start = np.full(net.n_ops, float(start))
        self._input_ready = np.zeros(len(net.input_op))
        for level in net.levels:
            self._wait_for_inputs(level.inputs)
            outputs = level.outputs
            arrival = self._earliest_start[net.output_op[outputs]] + net.output_lead[outputs]
            np.minimum.at(self.first, net.output_item[outputs], arrival)

    def _wait_for_inputs(self, inputs: np.ndarray) -> None:
        """Put off the operations that take these inputs until each input, or a substitute for it, can be there."""
        net = self.net
        ready = self.first[net.input_item[inputs]]
        # A stand-in pairs a substitute with an input that it may fill. Its `input` is a position in `ready`.
        stand_ins = net.stand_ins_for(inputs)
        if net.is_circular:  # A substitute comes out of a build that it goes into.
            # The substitute's own arrival may not be worked out yet, so it is taken to be there from the start.
            np.minimum.at(ready, stand_ins.input, 0)
        else:
            np.minimum.at(ready, stand_ins.input, self.first[stand_ins.substitute])
        self._input_ready[inputs] = ready
        np.maximum.at(self._earliest_start, net.input_op[inputs], ready)

    def for_demand(self, item: int) -> float:
        """Return the first period in which demand for an item can be served, by the item or by a substitute."""
        net = self.net
        serves_demand = net.substitutes & (net.op_item == item) & (net.op_used_in == NO_ITEM)
        candidates = [item, *net.op_substitute[serves_demand]]
        return float(self.first[candidates].min())

    def words(self, item: int, ready: float) -> str:
        """Say in a clause that an item cannot be there before the period `ready`, and why."""
        periods = self.problem.periods
        if ready < len(periods):
            when = f"it can arrive in period {periods[int(ready)]} at the earliest"
        elif ready == np.inf:
            when = "nothing supplies it"
        else:
            when = "it cannot arrive within the horizon"
        return when + self._cause(item)

    def _cause(self, item: int) -> str:
        """Name the component or supplier that an item waits for, as a clause. That is blank if there is none.

        This follows the builds down, each time to the component that comes last.
        """
        net = self.net
        codes = self.problem.items
        awaited = item
        while True:
            op = self._first_source(awaited)
            if op is None:
                break
            if net.op_kind[op] == OFFER:
                supplier = net.op_name[op] or "its supplier"
                return f", as the lead time of {codes[awaited]} from {supplier} is {net.lead_time[op]}"

            inputs = np.flatnonzero(net.input_op == op)
            ready = self._input_ready[inputs]
            if net.op_kind[op] != BUILD or not ready.any():
                break
            awaited = net.input_item[inputs[ready.argmax()]]

        if awaited == item:
            return ""
        return f", for want of {codes[awaited]}"

    def _first_source(self, item: int) -> int | None:
        """Return the operation that gives an item first, or None if the item is there sooner without any."""
        net = self.net
        gives_item = (net.output_item == item) & ~net.substitutes[net.output_op]
        ops = net.output_op[gives_item]
        if len(ops) == 0:
            return None
        arrivals = self._earliest_start[ops] + net.lead_time[ops]
        if arrivals.min() > self.first[item]:
            return None
        return int(ops[arrivals.argmin()])
