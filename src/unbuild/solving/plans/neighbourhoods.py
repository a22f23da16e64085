"""Fix-and-optimise: a few of a plan's setups are chosen again by branching, with the other setups fixed.

A *neighbourhood* frees the setups of some related operations in a window of periods. All lots in and near that window
may change with them. That finds changes of several setups at once, which no one move of the annealer makes. Most
neighbourhoods free only those setups on which the plan differs from a *guide*, which is the relaxation or another plan,
and so they can reach much further. Lots may be fractions until the end, which is far quicker.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.depth_first import Found, first_solution, search_depth_first
from unbuild.solving.formulation.linear import NONE, Model, values_at
from unbuild.solving.formulation.regions import Region, hold_the_rest, with_setups
from unbuild.solving.formulation.stock_balance import StockBalance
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
    most_nodes: int = 60
    """The nodes of one neighbourhood. Many small trees gain more than a few large ones."""
    guide_chances: tuple[float, float, float] = (0.35, 0.4, 0.25)
    """The chances of no guide, of the relaxation and of another plan."""
    least_difference: float = 0.1
    """A guide's setup differs from the plan's if it is further off than this."""
    tries_per_setup: float = 1.5
    """A plan counts as a local optimum once each setup has been freed this often, on average, without a gain."""
    shortest_window: int = 3
    """A window has at least this many periods, so that a lot in it can move either way."""
    margin_lots: int = 180
    """The periods in which lots may change reach so many lots past the window. Holding the rest keeps the LP small."""
    further_operations: int = 24
    """Lots may change for this many operations beside those whose setups are free."""
    most_links: int = 2
    """Operations are related if no more than this many items, or resources, lie between them."""


DEFAULT_NEIGHBOURHOODS = NeighbourhoodParams()


class Solution(NamedTuple):
    """A solution of the model whose setups are whole, though its lots need not be."""

    cost: float
    setups: np.ndarray
    """A mask of the setups that are made, by operation and period."""
    x: np.ndarray
    """The values of all the model's columns."""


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
        rng: np.random.Generator,
        params: NeighbourhoodParams = DEFAULT_NEIGHBOURHOODS,
    ) -> None:
        self.formulation = formulation
        self._model = model._replace(integer=formulation.is_setup, offset=0.0)
        self._task = task
        self._rng = rng
        self._params = params
        self._has_setup = formulation.setups != NONE  # by operation and period
        self._n_setups = int(self._has_setup.sum())
        self._relaxed_setups = values_at(relaxed, formulation.setups)
        self._sizes = np.full(len(params.guide_chances), float(params.first_size))  # by kind of guide

    def with_setups_of(self, orders: np.ndarray, may_add: bool = False) -> Solution | None:
        """Find a solution with the setups of these orders: the best with just those, or one that `may_add` others."""
        setups = orders > 0
        model = with_setups(self.formulation, self._model, setups, where=setups if may_add else self._has_setup)
        return self._solution(first_solution(self._without_idle_cuts(model), self._task))

    def improvements(self, best: Solution, others: Sequence[Solution]) -> Iterator[Solution]:
        """Yield the best solution after each neighbourhood, until it is a local optimum. The `others` are guides."""
        params = self._params
        tried_in_vain = 0.0
        while tried_in_vain < params.tries_per_setup * self._n_setups:
            guide = self._rng.choice(len(params.guide_chances), p=params.guide_chances)
            if guide == OTHER_PLAN and not others:
                guide = RELAXATION
            differs = self._differences_from_guide(guide, best, others)

            # Only setups that differ are freed. So the fewer those are, the more setups are drawn.
            n_drawn = self._sizes[guide] * self._n_setups / max(differs.sum(), 1)
            n_drawn = min(n_drawn, self._n_setups)
            is_free = self._draw_setups(n_drawn) & differs
            found = self._solve(best, is_free)

            if not found.is_exhausted:
                self._sizes[guide] = max(self._sizes[guide] * params.shrinkage, params.least_size)
            elif n_drawn < self._n_setups:
                self._sizes[guide] *= params.growth

            better = self._solution(found.x)
            if better is None:
                tried_in_vain += max(is_free.sum(), params.least_size)
            else:
                best = better
                tried_in_vain = 0.0
            yield best

    def with_whole_lots(self, solution: Solution) -> np.ndarray:
        """Look for whole lots for the solution's setups. Returns its columns, unchanged if none are found."""
        formulation = self.formulation
        model = with_setups(formulation, formulation.model, solution.setups, where=self._has_setup)
        model = model._replace(integer=np.isin(np.arange(len(model.cost)), formulation.grids["order"]))
        x = first_solution(model, self._task)
        if x is None:
            return solution.x
        return x

    # Drawing a neighbourhood

    def _differences_from_guide(self, guide: int, solution: Solution, others: Sequence[Solution]) -> np.ndarray:
        """Return a mask of the setups on which the solution differs from a guide of this kind. `NO_GUIDE` marks all."""
        if guide == NO_GUIDE:
            return self._has_setup
        if guide == RELAXATION:
            return np.abs(self._relaxed_setups - solution.setups) > self._params.least_difference
        other = others[int(self._rng.integers(len(others)))]
        return other.setups != solution.setups

    def _draw_setups(self, count: float) -> np.ndarray:
        """Return a mask of about `count` setups: of all operations in a few periods, of a few in all, or between."""
        ops = np.flatnonzero(self._has_setup.any(axis=1))
        window = self._draw_window(count, len(ops))
        n_ops = max(round(count / (window.stop - window.start)), 1)
        nearness = self._nearness_to_a_random_operation(ops)
        nearest_ops = ops[np.argsort(-nearness[ops])[:n_ops]]

        is_drawn = np.zeros(self._has_setup.shape, bool)
        is_drawn[nearest_ops, window] = True
        return is_drawn

    def _draw_window(self, n_setups: float, n_ops: int) -> slice:
        """Draw a run of periods in which to free `n_setups` setups, spread over some of the `n_ops` operations.

        The shortest window spreads them over all the operations, and the longest over about two. The length is drawn
        between those on a logarithmic scale. Short windows are likelier, as they gain more for their time.
        """
        n_periods = self.formulation.net.n_periods
        shortest = min(max(n_setups / n_ops, self._params.shortest_window), n_periods)
        longest = min(n_setups / 2, n_periods)
        length = round(shortest * (longest / shortest) ** self._rng.random() ** 2)
        length = max(min(length, n_periods), 1)
        # The draw may overhang either end, or the first and last periods would seldom be in a window.
        first = self._rng.integers(-length // 2, n_periods - length // 2)
        first_inside = int(np.clip(first, 0, n_periods - length))
        return slice(first_inside, first_inside + length)

    def _nearness_to_a_random_operation(self, ops: np.ndarray) -> np.ndarray:
        """Draw one of `ops`, and score every operation by how few links lie between the two. Chance breaks ties.

        The links are items. If the operation takes time, they are as likely to be resources.
        """
        net = self.formulation.net
        is_reached = np.arange(net.n_ops) == self._rng.choice(ops)
        link_ops = np.r_[net.input_op, net.output_op]
        links = np.r_[net.input_item, net.output_item]
        if is_reached[net.route_op].any() and self._rng.random() < 0.5:
            link_ops = net.route_op
            links = net.route_resource

        nearness = self._rng.random(net.n_ops)
        for _ in range(self._params.most_links):
            nearness += is_reached  # the sooner an operation is reached, the more often it scores
            links_reached = links[is_reached[link_ops]]
            is_reached[link_ops[np.isin(links, links_reached)]] = True
        return nearness

    # Solving a neighbourhood

    def _solve(self, best: Solution, is_free: np.ndarray) -> Found:
        """Look for a cheaper solution that has the best one's setups, but for those in a mask."""
        periods = np.flatnonzero(is_free.any(axis=0))
        if not len(periods):
            return Found(None, is_exhausted=True)
        margin = math.ceil(self._params.margin_lots / self.formulation.net.n_ops)
        lots = np.zeros_like(is_free)
        lots[self._operations_around(np.count_nonzero(is_free, axis=1) > 0)] = True
        region = Region(slice(max(periods[0] - margin, 0), periods[-1] + 1 + margin), lots)
        model = with_setups(self.formulation, self._model, best.setups, where=~is_free)
        model = self._without_idle_cuts(hold_the_rest(self.formulation, model, best.x, region))
        return search_depth_first(model, self._task, self._params.most_nodes, cost_to_beat=best.cost)

    def _operations_around(self, is_chosen: np.ndarray) -> np.ndarray:
        """Return the chosen operations, and those that share most with them in items and resources."""
        net = self.formulation.net
        link_ops = np.r_[net.input_op, net.output_op, net.route_op]
        links = np.r_[net.input_item, net.output_item, net.n_items + net.route_resource]
        n_ops_by_link = np.bincount(links)[links]
        closeness = is_chosen.astype(float)
        for _ in range(self._params.most_links):
            mean_by_link = np.bincount(links, closeness[link_ops])[links] / n_ops_by_link
            closeness += np.bincount(link_ops, mean_by_link, net.n_ops)
        closeness[is_chosen] = np.inf
        return np.argsort(-closeness, kind="stable")[: is_chosen.sum() + self._params.further_operations]

    def _without_idle_cuts(self, model: Model) -> Model:
        """Leave out each cut whose setups are all fixed, since it then has nothing to say."""
        rows = model.rows
        is_undecided = model.integer & (model.lower < model.upper)
        n_setups = np.bincount(rows.row, weights=model.integer[rows.column], minlength=rows.size)
        n_undecided = np.bincount(rows.row, weights=is_undecided[rows.column], minlength=rows.size)
        is_kept = (n_undecided > 0) | (n_setups == 0)
        is_kept[: self.formulation.model.rows.size] = True  # the formulation's own rows come before the cuts
        return model._replace(rows=rows.select(is_kept))

    def _solution(self, x: np.ndarray | None) -> Solution | None:
        if x is None:
            return None
        return Solution(float(self._model.cost @ x), values_at(x, self.formulation.setups) > 0.5, x)
