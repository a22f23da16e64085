"""Branching inside blocks, whose gains add up where those of one tree would not.

Take any multipliers y, with the reduced costs r = c - A'y, and any sharing out of the rows among blocks. Each block
gets its own copy of the columns in its rows, at the cost of its own rows' A'y plus an equal share of r. Then

    c x = sum of the blocks' costs + what the other rows and columns have in the Lagrangian bound.

So that bound can be raised, for each block, by as much as the block's optimum with whole setups lies above its own
Lagrangian bound; and so by as much as any bound on that optimum does.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from unbuild.solving.formulation.linear import NONE, Model, dual_bound, reduced_costs
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.formulation.tree import HASTY, STEADY, Tree, with_setup_counts
from unbuild.solving.network.grids import runs_of

from .partition import blocks_of_rows, fractionality_of
from .subproblem import Relaxation, Subproblem
from .thread_pool import ThreadPool

_ROUNDING_MARGIN = 1e-7
"""The blocks' gains are lowered by this share, for rounding error."""


@dataclass(frozen=True)
class BlockParams:
    """How large the blocks are, and how work is shared among them. `partition.py` explains fractionality."""

    seconds_per_fractionality: float = 1.2e-4
    """The trees have little more to give after this, times the whole fractionality, times the square of a block's."""
    least_fractionality: float = 6
    """In smaller blocks, the setups find too many ways round by the copied columns."""
    fewest_first_blocks: float = 2.5
    """There are so many at first however long the time, as smaller blocks give their gains sooner."""
    growth: float = 1.6
    """Once all blocks are solved, the next ones are so many times as large."""
    one_block_fractionality: float = 35
    """With no more than this in all, cutting the problem apart loses more than it gains."""
    deep_fractionality: float = 25
    """Past this, a block's tree gets deep enough to repay a careful choice of splits."""
    least_fraction: float = 0.02
    """A block whose setups are all nearer than this to being whole is not branched in."""
    nodes_per_turn: int = 3
    """A single node seldom raises a block's bound, and so would say nothing of its promise."""
    hope: float = 1e-4
    """A block that has gained nothing yet is ranked as if it had gained this share of its part of the bound."""


def block_sizes(subproblem: Subproblem, seconds: float, params: BlockParams = BlockParams()) -> Iterator[float]:
    """Yield ever larger fractionalities for a block.

    The first is as large as the time allows. The last is infinite, so that nothing is cut apart.
    """
    assert isinstance(subproblem.formulation, StockBalance) and subproblem.relaxation
    in_all = float(fractionality_of(subproblem.formulation, subproblem.relaxation.x).sum())
    affordable = float(np.sqrt(seconds / max(in_all, 1) / params.seconds_per_fractionality))
    size = min(affordable, in_all / params.fewest_first_blocks)
    size = max(size, params.least_fractionality)
    while in_all > max(params.one_block_fractionality, size):
        yield size
        size *= params.growth
    yield np.inf


def branch_in_blocks(
    subproblem: Subproblem, threads: ThreadPool, fractionality: float, params: BlockParams = BlockParams()
) -> Iterator[None]:
    """Raise the bound by a tree in each block of this size, until none can rise. This yields after each batch."""
    forest = _Forest(subproblem, threads, fractionality, params)
    while forest.grow_by_a_batch():
        subproblem.raise_bound(forest.bound)
        yield


class _Rank(NamedTuple):
    """A tree's place in the queue, where the one that has gained most for its work comes first."""

    minus_gain_per_second: float
    number: int


class _Snapshot(NamedTuple):
    """A tree as it was before its turn."""

    number: int
    gain: float = 0.0
    deterministic_time: float = 0.0


class _Forest:
    """The trees of all the blocks. Each gets a first turn, and after that the most promising go first."""

    def __init__(self, subproblem: Subproblem, threads: ThreadPool, fractionality: float, params: BlockParams) -> None:
        formulation = subproblem.formulation
        relaxation = subproblem.relaxation
        model = subproblem.model
        assert isinstance(formulation, StockBalance) and relaxation
        row_blocks = blocks_of_rows(formulation, model, relaxation, fractionality)
        model = model._replace(integer=formulation.is_setup)

        self._threads = threads
        self._params = params
        self._care = STEADY if fractionality > params.deep_fractionality else HASTY
        self._models_without_trees = _block_models(model, formulation.setups, relaxation, row_blocks, params)
        self._trees: list[Tree] = []
        self._queue: list[_Rank] = []
        self._lagrangian_bound = dual_bound(model, relaxation.multipliers)
        self._gain = 0.0
        self._hope = params.hope * abs(self._lagrangian_bound) / (row_blocks.max() + 2)

    @property
    def bound(self) -> float:
        """The Lagrangian bound, raised by what all the trees have gained."""
        return self._lagrangian_bound + self._gain * (1 - _ROUNDING_MARGIN) - _ROUNDING_MARGIN * self._hope

    def grow_by_a_batch(self) -> bool:
        """Give some trees a turn. Return False if no tree is left that can rise."""
        if models := list(islice(self._models_without_trees, self._threads.batch_size)):
            turns = self._start_trees(models)
        elif not self._queue:
            return False
        elif len(self._queue) < self._threads.size:
            turns = self._grow_one_tree_on_all_threads()
        else:
            turns = self._grow_a_tree_on_each_thread()
        for before in turns:
            self._account_for(before)
        return True

    def _start_trees(self, models: list[Model]) -> list[_Snapshot]:
        first = len(self._trees)
        self._trees += self._threads.map(self._start_tree, models)
        return [_Snapshot(number) for number in range(first, len(self._trees))]

    def _start_tree(self, model: Model) -> Tree:
        tree = Tree(model, np.flatnonzero(model.integer), self._threads.seconds_left, self._care)
        self._take_a_turn(tree)
        return tree

    def _grow_one_tree_on_all_threads(self) -> list[_Snapshot]:
        before = self._next_in_the_queue()
        tree = self._trees[before.number]
        for node, split in self._threads.split_together(tree):
            tree.keep_halves(node, split)
        return [before]

    def _grow_a_tree_on_each_thread(self) -> list[_Snapshot]:
        count = min(self._threads.batch_size, len(self._queue))
        turns = [self._next_in_the_queue() for _ in range(count)]
        self._threads.map(self._take_a_turn, [self._trees[before.number] for before in turns])
        return turns

    def _next_in_the_queue(self) -> _Snapshot:
        number = heapq.heappop(self._queue).number
        tree = self._trees[number]
        return _Snapshot(number, _gain_of(tree), tree.deterministic_time)

    def _take_a_turn(self, tree: Tree) -> None:
        for _ in range(self._params.nodes_per_turn):
            if tree.can_rise:
                tree.grow()

    def _account_for(self, before: _Snapshot) -> None:
        """Count what a tree has gained and spent in its turn, and queue it again if it can still rise."""
        tree = self._trees[before.number]
        self._gain += _gain_of(tree) - before.gain
        self._threads.count_work(tree.deterministic_time - before.deterministic_time)
        if tree.can_rise:
            gain_per_second = (_gain_of(tree) + self._hope) / tree.deterministic_time
            heapq.heappush(self._queue, _Rank(-gain_per_second, before.number))
        else:
            tree.clear()


def _gain_of(tree: Tree) -> float:
    """Return how far a block's bound has risen. That a block has no solution is left for other methods to claim."""
    if tree.bound < np.inf:
        return max(tree.bound, 0)
    return 0.0


def _block_models(
    model: Model, setups: np.ndarray, relaxation: Relaxation, row_blocks: np.ndarray, params: BlockParams
) -> Iterator[Model]:
    """Yield the model of each block that has a fractional setup. Its offset puts its Lagrangian bound at 0."""
    x = relaxation.x
    copies = _count_blocks_by_column(model, row_blocks)
    share_of_reduced_cost = reduced_costs(model, relaxation.multipliers) / np.maximum(copies, 1)
    is_fractional = model.integer & (np.abs(x - np.rint(x)) > params.least_fraction)

    by_block = np.argsort(row_blocks, kind="stable")
    for start, end in pairwise(runs_of(row_blocks[by_block], row_blocks.max() + 1)):
        row_numbers = by_block[start:end]
        rows = model.rows.take(row_numbers)
        multipliers = relaxation.multipliers[row_numbers]
        columns, new_column_of_entry = np.unique(rows.column, return_inverse=True)
        if not is_fractional[columns].any():
            continue
        cost_of_own_rows = np.bincount(new_column_of_entry, rows.value * multipliers[rows.row])
        block = Model(
            cost=cost_of_own_rows + share_of_reduced_cost[columns],
            lower=model.lower[columns],
            upper=model.upper[columns],
            integer=model.integer[columns],
            rows=rows._replace(column=new_column_of_entry),
            offset=0.0,
        )
        block = block._replace(offset=-dual_bound(block, multipliers))
        own_setups = np.where(np.isin(setups, columns), np.searchsorted(columns, setups), NONE)
        yield with_setup_counts(block, own_setups)


def _count_blocks_by_column(model: Model, row_blocks: np.ndarray) -> np.ndarray:
    """Return how many blocks have each column in their rows."""
    n_columns = len(model.cost)
    block_of_entry = row_blocks[model.rows.row]
    # Each pair of a block and a column is coded as one number.
    codes = block_of_entry * n_columns + model.rows.column
    pairs = np.unique(codes[block_of_entry != NONE])
    return np.bincount(pairs % n_columns, minlength=n_columns)
