"""Large neighbourhood search: parts of a plan are solved again by branching, with the other setups fixed.

A *neighbourhood* frees the setups of a window of periods, or of some related operations. That finds changes of several
setups at once, which no one move of the annealer makes. Most neighbourhoods free only those setups on which the plan
differs from a *guide*, which is the relaxation or another plan, and so they can reach much further. Lots may be
fractions until the end, which is far quicker.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.fixing import without_fixed
from unbuild.solving.formulation.highs import WITHOUT_EXTRAS, Highs
from unbuild.solving.formulation.linear import NONE, Model
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.formulation.tree import Tree
from unbuild.solving.network.costing import meets
from unbuild.solving.runtime.task import Task

# The kinds of guide.
NO_GUIDE, RELAXATION, OTHER_PLAN = range(3)


@dataclass(frozen=True)
class NeighbourhoodParams:
    """How neighbourhoods are drawn and solved. The *size* of one is the number of setups that it frees."""

    first_size: int = 24
    """The size that each kind of guide starts with."""
    least_size: int = 10
    """Neighbourhoods never shrink below this size."""
    growth: float = 1.1
    """The factor on the size after a neighbourhood that was solved to the end."""
    shrinkage: float = 0.85
    """The factor on the size after an unfinished neighbourhood. With these factors, about a third are unfinished."""
    most_nodes: int = 40
    """The nodes of one neighbourhood's tree. Many small trees gain more than a few large ones."""
    guide_chances: tuple[float, float, float] = (0.35, 0.4, 0.25)
    """The chances of no guide, of the relaxation and of another plan."""
    least_difference: float = 0.1
    """A guide's setup differs from the plan's if it is further off than this."""
    tries_per_setup: float = 1.5
    """A plan counts as a local optimum once each setup has been tried this often, on average, without a gain."""
    shortest_window: int = 3
    """A window has at least this many periods, so that a lot in it can move either way."""
    most_links: int = 2
    """Operations are related if no more than this many items lie between them."""
    least_gain: float = 1e-6
    """A gain of less than this share of the cost is the solver's noise."""
    whole_lots_nodes: int = 30
    """The nodes that HiGHS gets to find the whole lots that go with given setups."""
    whole_lots_gap: float = 5e-4
    """The relative gap at which HiGHS stops looking for better whole lots."""
    whole_lots_time: float = 3e-5
    """The deterministic time that finding whole lots is taken to need, for each coefficient of the model."""


DEFAULT_NEIGHBOURHOODS = NeighbourhoodParams()


class Solution(NamedTuple):
    """A solution of the model whose setups are whole, though its lots need not be."""

    cost: float
    setups: np.ndarray
    """1 for each setup that is made, and 0 for the others."""
    x: np.ndarray
    """The values of all the model's columns."""


class _Outcome(NamedTuple):
    """What came of solving one neighbourhood."""

    best: Solution | None
    """The best solution found below the cost to beat, if there is one."""
    is_exhausted: bool
    """Whether the neighbourhood is known to hold nothing better."""


class Neighbourhoods:
    """Finds and improves solutions of a formulation.

    `model` is the formulation's model with cuts, and `relaxed` is a solution of its LP.
    """

    def __init__(
        self,
        formulation: StockBalance,
        model: Model,
        relaxed: np.ndarray,
        task: Task,
        rng: "np.random.Generator",  # in quotes, so that NumPy need not load its random module at start-up
        params: NeighbourhoodParams = DEFAULT_NEIGHBOURHOODS,
    ) -> None:
        self.formulation = formulation
        self._task = task
        self._rng = rng
        self._params = params

        self._has_setup = formulation.setups != NONE  # by operation and period
        self._setup_columns = formulation.setups[self._has_setup]
        self._lot_columns = formulation.grids["order"][self._has_setup]
        self._n_setups = len(self._setup_columns)
        self._relaxed_setups = relaxed[self._setup_columns]

        n_columns = len(model.cost)
        self._model = model._replace(integer=np.isin(np.arange(n_columns), self._setup_columns))
        self._experience = np.zeros((2, 2, n_columns))  # the pseudo-costs, which each tree passes on to the next
        self._sizes = np.full(len(params.guide_chances), float(params.first_size))  # by kind of guide

    def with_setups_of(self, orders: np.ndarray) -> Solution | None:
        """Find the best solution that has just the setups of these orders, if there is one."""
        setups = (orders > 0)[self._has_setup].astype(float)
        none_free = np.zeros(self._n_setups, bool)
        return self._solve(setups, none_free, cost_to_beat=np.inf).best

    def near_the_relaxation(self) -> Solution | None:
        """Look for a solution that keeps the relaxation's whole setups, and a random few that are nearly whole."""
        setups = np.rint(self._relaxed_setups)
        fractionality = np.abs(self._relaxed_setups - setups)
        is_free = fractionality > self._params.least_difference * self._rng.random(self._n_setups)
        return self._solve(setups, is_free, cost_to_beat=np.inf).best

    def improve(self, best: Solution, others: Sequence[Solution], goes_on: Callable[[], bool]) -> Solution:
        """Improve a solution until it is a local optimum, or until `goes_on` says no. The `others` serve as guides."""
        params = self._params
        tried_in_vain = 0.0
        while goes_on() and tried_in_vain < params.tries_per_setup * self._n_setups:
            guide = self._rng.choice(len(params.guide_chances), p=params.guide_chances)
            if guide == OTHER_PLAN and not others:
                guide = RELAXATION
            differs = self._differences_from_guide(guide, best, others)

            # Only setups that differ are freed. So the fewer those are, the more setups are drawn.
            n_drawn = self._sizes[guide] * self._n_setups / max(differs.sum(), 1)
            n_drawn = min(n_drawn, self._n_setups)
            is_free = self._draw_setups(n_drawn) & differs
            cost_to_beat = best.cost - params.least_gain * abs(best.cost)
            outcome = self._solve(best.setups, is_free, cost_to_beat)

            if not outcome.is_exhausted:
                self._sizes[guide] = max(self._sizes[guide] * params.shrinkage, params.least_size)
            elif n_drawn < self._n_setups:
                self._sizes[guide] *= params.growth

            if outcome.best is None:
                tried_in_vain += n_drawn
            else:
                best = outcome.best
                tried_in_vain = 0.0
        return best

    def with_whole_lots(self, solution: Solution) -> np.ndarray:
        """Let HiGHS find whole lots for the solution's setups. Returns its columns, unchanged if HiGHS finds none."""
        model = self._fix_setups(solution.setups, is_free=np.zeros(self._n_setups, bool))
        model = model._replace(integer=self.formulation.model.integer)
        options = WITHOUT_EXTRAS | {
            "mip_max_nodes": self._params.whole_lots_nodes,
            "mip_rel_gap": self._params.whole_lots_gap,
            "mip_pscost_minreliable": 0,
        }
        x = Highs(model, integer=True, **options).run(self._task.seconds_left / 2).x
        self._task.work(self._params.whole_lots_time * len(model.rows.value))
        if x is None:
            return solution.x
        return x

    # Drawing a neighbourhood

    def _differences_from_guide(self, guide: int, solution: Solution, others: Sequence[Solution]) -> np.ndarray:
        """Return a mask of the setups on which the solution differs from a guide of this kind. `NO_GUIDE` marks all."""
        if guide == NO_GUIDE:
            return np.ones(self._n_setups, bool)
        if guide == RELAXATION:
            setups = self._relaxed_setups
        else:
            other = others[int(self._rng.integers(len(others)))]
            setups = other.setups
        return np.abs(setups - solution.setups) > self._params.least_difference

    def _draw_setups(self, count: float) -> np.ndarray:
        """Return a mask of about `count` setups: of all operations in a few periods, of a few in all, or between."""
        ops = np.flatnonzero(self._has_setup.any(axis=1))
        window = self._draw_window(count, len(ops))
        n_ops = max(round(count / (window.stop - window.start)), 1)
        nearness = self._nearness_to_a_random_operation(ops)
        nearest_ops = ops[np.argsort(-nearness[ops])[:n_ops]]

        is_drawn = np.zeros(self._has_setup.shape, bool)
        is_drawn[nearest_ops, window] = True
        return is_drawn[self._has_setup]

    def _draw_window(self, n_setups: float, n_ops: int) -> slice:
        """Draw a run of periods in which to free `n_setups` setups, spread over some of the `n_ops` operations.

        The shortest window spreads them over all the operations, and the longest over about two. The length is drawn
        between those on a logarithmic scale.
        """
        n_periods = self.formulation.net.n_periods
        shortest = min(max(n_setups / n_ops, self._params.shortest_window), n_periods)
        longest = min(n_setups / 2, n_periods)
        length = round(shortest * (longest / shortest) ** self._rng.random())
        length = max(min(length, n_periods), 1)
        # The draw may overhang either end, or the first and last periods would seldom be in a window.
        first = self._rng.integers(-length // 2, n_periods - length // 2)
        first_inside = int(np.clip(first, 0, n_periods - length))
        return slice(first_inside, first_inside + length)

    def _nearness_to_a_random_operation(self, ops: np.ndarray) -> np.ndarray:
        """Draw one of `ops`, and score every operation by how few items lie between the two. Chance breaks ties."""
        net = self.formulation.net
        link_ops = np.r_[net.input_op, net.output_op]
        link_items = np.r_[net.input_item, net.output_item]
        nearness = self._rng.random(net.n_ops)
        is_reached = np.arange(net.n_ops) == self._rng.choice(ops)
        for _ in range(self._params.most_links):
            nearness += is_reached  # the sooner an operation is reached, the more often it scores
            items_reached = link_items[is_reached[link_ops]]
            is_reached[link_ops[np.isin(link_items, items_reached)]] = True
        return nearness

    # Solving a neighbourhood

    def _solve(self, setups: np.ndarray, is_free: np.ndarray, cost_to_beat: float) -> _Outcome:
        """Branch on the free setups for a few nodes, with the others fixed as given."""
        model = self._fix_setups(setups, is_free)
        is_undecided = model.integer & (model.lower < model.upper)
        part, in_part = without_fixed(self._drop_idle_cuts(model, is_undecided))
        tree = Tree(part, priority_columns=np.flatnonzero(part.integer), seconds_left=lambda: self._task.seconds_left)
        # The tree's columns are the undecided setups, in the model's order. This indexing copies their pseudo-costs.
        tree.experience = self._experience[..., is_undecided]

        best = None
        while _may_hold_better(tree, cost_to_beat) and tree.nodes < self._params.most_nodes:
            found = tree.plunge(cost_to_beat)
            if found is not None:
                x = model.lower.copy()  # a fixed column's value is its lower bound
                x[in_part] = found
                best = Solution(float(model.cost @ x), np.rint(x[self._setup_columns]), x)
                cost_to_beat = best.cost

        self._experience[..., is_undecided] = tree.experience
        self._task.work(tree.deterministic_time)
        return _Outcome(best, is_exhausted=not _may_hold_better(tree, cost_to_beat))

    def _fix_setups(self, setups: np.ndarray, is_free: np.ndarray) -> Model:
        """Return the model with all setups fixed as given but the free ones, and with no lot where a setup is 0."""
        is_fixed = ~is_free
        lower = self._model.lower.copy()
        upper = self._model.upper.copy()
        lower[self._setup_columns[is_fixed]] = setups[is_fixed]
        upper[self._setup_columns[is_fixed]] = setups[is_fixed]
        upper[self._lot_columns[is_fixed & (setups == 0)]] = 0
        return self._model._replace(lower=lower, upper=upper, offset=0.0)

    def _drop_idle_cuts(self, model: Model, is_undecided: np.ndarray) -> Model:
        """Leave out each cut whose setups are all fixed, since it then has nothing to say."""
        rows = model.rows
        n_setups = np.bincount(rows.row, weights=model.integer[rows.column], minlength=rows.size)
        n_undecided = np.bincount(rows.row, weights=is_undecided[rows.column], minlength=rows.size)
        is_kept = (n_undecided > 0) | (n_setups == 0)
        is_kept[: self.formulation.model.rows.size] = True  # the formulation's own rows come before the cuts
        return model._replace(rows=rows.select(is_kept))


def _may_hold_better(tree: Tree, cost: float) -> bool:
    """Tell whether more branching could still find a solution below this cost."""
    return tree.can_rise and not meets(cost, tree.bound)
