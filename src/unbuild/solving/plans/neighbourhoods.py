"""Parts of a plan solved again by branching: a window of periods, or some related operations, with other setups fixed.

That finds changes of several setups at once, which no one move of the annealer makes. Lots may be fractions here, which
is far quicker; the caller makes them whole.
"""

from collections.abc import Callable

import numpy as np

from unbuild.solving.formulation.linear import NONE, Model
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.formulation.tree import Tree
from unbuild.solving.network.costing import meets
from unbuild.solving.runtime.task import Task

from . import tuning


class Neighbourhoods:
    """`model` is the formulation's, with cuts."""

    def __init__(self, formulation: StockBalance, model: Model, task: Task, rng: np.random.Generator) -> None:
        self._formulation, self._task, self._rng = formulation, task, rng
        self._has_setup = formulation.setups != NONE
        setups = formulation.setups[self._has_setup]
        whole = np.isin(np.arange(len(model.cost)), setups)
        self._tree = Tree(model._replace(integer=whole), setups, lambda: task.seconds_left)
        self._size = float(tuning.FIRST_NEIGHBOURHOOD)

    def improved(self, runs: np.ndarray, goes_on: Callable[[], bool]) -> np.ndarray | None:
        """A solution with other setups than the mask `runs`, if a cheaper one is found before it is no use."""
        tree, better, failures = self._tree, None, 0
        tree.start(setups := runs[self._has_setup] * 1.0, setups)
        cost = tree.bound
        while goes_on() and failures < tuning.NEIGHBOURHOOD_FAILURES * (1 + len(setups) / self._size):
            failures += 1
            if (x := self._solved(setups, self._drawn()[self._has_setup], cost)) is not None:
                setups, cost, better, failures = np.rint(x[tree.columns]), tree.bound, x, 0
        return better

    def _solved(self, runs: np.ndarray, free: np.ndarray, cost: float) -> np.ndarray | None:
        """The neighbourhoods grow while they are solved to the end, and shrink when they are not."""
        tree, x, cost = self._tree, None, min(cost * (1 - tuning.LEAST_GAIN), cost * (1 + tuning.LEAST_GAIN))
        nodes, ticks = tree.nodes + tuning.NEIGHBOURHOOD_NODES, tree.ticks
        tree.start(runs * ~free, np.maximum(runs, free))
        while x is None and tree.can_rise and not meets(cost, tree.bound) and tree.nodes < nodes:
            x = None if (split := tree.grow(cost)).halves else split.x
        self._task.work(tree.ticks - ticks)
        self._size *= tuning.SHRINKING if tree.nodes >= nodes else tuning.WIDENING
        self._size = float(np.clip(self._size, tuning.LEAST_NEIGHBOURHOOD, max(len(runs), tuning.LEAST_NEIGHBOURHOOD)))
        return x

    def _drawn(self) -> np.ndarray:
        """A mask of about `_size` setups: all operations for a few periods, a few for all, or something between."""
        net, rng = self._formulation.net, self._rng
        ops = np.flatnonzero(self._has_setup.any(axis=1))
        least = min(max(self._size / len(ops), tuning.SHORTEST_NEIGHBOURHOOD), net.n_periods)
        length = min(round(least * (min(self._size / 2, net.n_periods) / least) ** rng.random()), net.n_periods)
        first = int(np.clip(rng.integers(-length // 2, net.n_periods - length // 2), 0, net.n_periods - length))
        nearness = rng.random(net.n_ops)
        chosen = np.arange(net.n_ops) == rng.choice(ops)
        linked_ops, linked_items = np.r_[net.input_op, net.output_op], np.r_[net.input_item, net.output_item]
        for _ in range(tuning.NEIGHBOURHOOD_LINKS):
            nearness += chosen
            chosen[linked_ops[np.isin(linked_items, linked_items[chosen[linked_ops]])]] = True
        free = np.zeros(self._has_setup.shape, bool)
        free[ops[np.argsort(-nearness[ops])[: max(round(self._size / length), 1)]], first : first + length] = True
        return free
