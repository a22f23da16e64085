"""Parts of a plan solved again by branching: a window of periods, or some related operations, with other setups fixed.

That finds changes of several setups at once, which no one move of the annealer makes. Most parts free only the setups
on which the plan differs from a *guide*, the relaxation or another plan, and so can reach much further. Lots may be
fractions until the end, which is far quicker.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.fixing import without_fixed
from unbuild.solving.formulation.highs import WITHOUT_EXTRAS, Highs
from unbuild.solving.formulation.linear import NONE, Model
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.formulation.tree import Tree
from unbuild.solving.network.costing import meets
from unbuild.solving.network.network import Network
from unbuild.solving.runtime.task import Task

from . import tuning
from .rounding import whole_lots

NO_GUIDE, RELAXATION, OTHER_PLAN = range(3)
_FOR_LOTS = WITHOUT_EXTRAS | {
    "mip_max_nodes": tuning.LOT_NODES,
    "mip_rel_gap": tuning.LOTS_WITHIN,
    "mip_pscost_minreliable": 0,
}


class Solution(NamedTuple):
    """Its setups, which `runs` lists, are whole."""

    cost: float
    runs: np.ndarray
    x: np.ndarray


class Neighbourhoods:
    """`model` is the formulation's, with cuts, and `relaxed` a solution of its LP."""

    def __init__(
        self, formulation: StockBalance, model: Model, relaxed: np.ndarray, task: Task, rng: "np.random.Generator"
    ) -> None:
        self._formulation, self._task, self._rng = formulation, task, rng
        self._has_setup = formulation.setups != NONE
        self._setups, self._lots = formulation.setups[self._has_setup], formulation.grids["order"][self._has_setup]
        self._model = model._replace(integer=np.isin(np.arange(len(model.cost)), self._setups))
        self._relaxed, self._none = relaxed[self._setups], np.zeros(len(self._setups), bool)
        self._experience = np.zeros((2, 2, len(model.cost)))
        self._sizes = np.full(len(tuning.GUIDE_CHANCES), float(tuning.FIRST_NEIGHBOURHOOD))

    def with_setups_of(self, orders: np.ndarray) -> Solution | None:
        return self._solved((orders > 0)[self._has_setup] * 1.0, self._none, np.inf)[0]

    def near_the_relaxation(self) -> Solution | None:
        """With those of its setups that are whole, and a random few that nearly are."""
        runs = np.rint(self._relaxed)
        free = np.abs(self._relaxed - runs) > tuning.DIFFERS_FROM * self._rng.random(len(runs))
        return self._solved(runs, free, np.inf)[0]

    def improved(self, best: Solution, others: Sequence[Solution], goes_on: Callable[[], bool]) -> Solution:
        """Until it is a local optimum. Neighbourhoods grow while they are solved to the end, and else shrink."""
        tried_in_vain, count = 0.0, len(self._setups)
        while goes_on() and tried_in_vain < tuning.TRIES_OF_A_SETUP * count:
            guide = min(
                self._rng.choice(len(self._sizes), p=tuning.GUIDE_CHANCES), OTHER_PLAN if others else RELAXATION
            )
            differs = ~self._none
            if guide != NO_GUIDE:
                runs = self._relaxed if guide == RELAXATION else others[int(self._rng.integers(len(others)))].runs
                differs = np.abs(runs - best.runs) > tuning.DIFFERS_FROM
            size = min(self._sizes[guide] * count / max(differs.sum(), 1), count)
            free = _drawn(self._formulation.net, self._has_setup, size, self._rng)[self._has_setup] & differs
            better, is_complete = self._solved(best.runs, free, best.cost - tuning.LEAST_GAIN * abs(best.cost))
            if not is_complete:
                self._sizes[guide] = max(self._sizes[guide] * tuning.SHRINKING, tuning.LEAST_NEIGHBOURHOOD)
            elif size < count:
                self._sizes[guide] *= tuning.WIDENING
            best, tried_in_vain = (better, 0) if better else (best, tried_in_vain + size)
        return best

    def whole_orders(self, solution: Solution) -> np.ndarray:
        """They may break a rule, if they had to be rounded."""
        return whole_lots(self._formulation.orders(self.with_whole_lots(solution)))

    def with_whole_lots(self, solution: Solution) -> np.ndarray:
        """By HiGHS, with the same setups. If it finds none, the solution stays as it is."""
        model = self._fixed(solution.runs, self._none)._replace(integer=self._formulation.model.integer)
        found = Highs(model, integer=True, **_FOR_LOTS).run(self._task.seconds_left / 2).x
        self._task.work(tuning.LOT_TICKS * len(model.rows.value))
        return solution.x if found is None else found

    def _solved(self, runs: np.ndarray, free: np.ndarray, cost: float) -> tuple[Solution | None, bool]:
        """The best solution found below that cost, and whether there is none better."""
        model = self._fixed(runs, free)
        is_open = model.integer & (model.lower < model.upper)
        rows = model.rows
        n_setups, n_open = (np.bincount(rows.row, mask[rows.column], rows.size) for mask in (model.integer, is_open))
        matters = (n_open > 0) | (n_setups == 0)  # a cut on setups has nothing to say once they are fixed
        matters[: self._formulation.model.rows.size] = True
        part, stays = without_fixed(model._replace(rows=rows.select(matters)))
        tree, best = Tree(part, np.flatnonzero(part.integer), lambda: self._task.seconds_left), None
        tree.experience = self._experience[..., is_open]
        while (has_hope := tree.can_rise and not meets(cost, tree.bound)) and tree.nodes < tuning.NEIGHBOURHOOD_NODES:
            if (found := tree.plunge(cost)) is not None:
                x = model.lower.copy()
                x[stays] = found
                best = Solution(cost := float(model.cost @ x), np.rint(x[self._setups]), x)
        self._experience[..., is_open] = tree.experience
        self._task.work(tree.deterministic_time)
        return best, not has_hope

    def _fixed(self, runs: np.ndarray, free: np.ndarray) -> Model:
        lower, upper = self._model.lower.copy(), self._model.upper.copy()
        lower[self._setups[~free]] = upper[self._setups[~free]] = runs[~free]
        upper[self._lots[~free & (runs == 0)]] = 0
        return self._model._replace(lower=lower, upper=upper, offset=0.0)


def _drawn(net: Network, has_setup: np.ndarray, size: float, rng: "np.random.Generator") -> np.ndarray:
    """A mask of about so many setups: all operations for a few periods, a few for all, or something between."""
    ops = np.flatnonzero(has_setup.any(axis=1))
    least = min(max(size / len(ops), tuning.SHORTEST_NEIGHBOURHOOD), net.n_periods)
    length = min(round(least * (min(size / 2, net.n_periods) / least) ** rng.random()), net.n_periods)
    length = max(length, 1)
    first = int(np.clip(rng.integers(-length // 2, net.n_periods - length // 2), 0, net.n_periods - length))
    nearness = rng.random(net.n_ops)
    chosen = np.arange(net.n_ops) == rng.choice(ops)
    linked_ops, linked_items = np.r_[net.input_op, net.output_op], np.r_[net.input_item, net.output_item]
    for _ in range(tuning.NEIGHBOURHOOD_LINKS):
        nearness += chosen
        chosen[linked_ops[np.isin(linked_items, linked_items[chosen[linked_ops]])]] = True
    free = np.zeros(has_setup.shape, bool)
    free[ops[np.argsort(-nearness[ops])[: max(round(size / length), 1)]], first : first + length] = True
    return free
