"""Branching inside blocks, whose gains add up where those of one tree would not.

Take any multipliers y, with the reduced costs r = c - A'y, and any sharing out of the rows among blocks. Each block
gets its own copy of the columns in its rows, at the cost of its own rows' A'y plus an equal share of r. Then

    c x = sum of the blocks' costs + what the other rows and columns have in the Lagrangian bound.

So that bound can be raised, for each block, by as much as the block's optimum with whole setups lies above its own
Lagrangian bound; and so by as much as any bound on that optimum does.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from unbuild.solving.formulation.linear import NONE, Model, dual_bound, reduced_costs
from unbuild.solving.formulation.stock_balance import StockBalance
from unbuild.solving.formulation.tree import Tree
from unbuild.solving.formulation.tuning import HASTY, STEADY
from unbuild.solving.network.grids import runs_of

from . import tuning
from .partition import blocks_of_rows
from .subproblem import Subproblem
from .thread_pool import ThreadPool


def by_blocks(subproblem: Subproblem, threads: ThreadPool, doubt: float) -> Iterator[None]:
    """Pauses after each batch, and ends when no block can rise. Those that have gained most for their work go first."""
    assert isinstance(subproblem.formulation, StockBalance) and subproblem.relaxed
    model, (x, y), setups = subproblem.model, subproblem.relaxed, subproblem.formulation.setups
    is_setup = np.isin(np.arange(len(x)), setups)
    blocks = blocks_of_rows(subproblem.formulation, model, x, y, doubt)
    unplanted, trees = _models(model._replace(integer=is_setup), x, y, blocks), list[Tree]()
    base, gain, waiting = dual_bound(model, y), 0.0, list[tuple[float, int]]()
    hope = tuning.BLOCK_HOPE * abs(base) / (blocks.max() + 2)

    def planted(block: Model) -> Tree:
        care = STEADY if doubt > tuning.DEEP_BLOCK_DOUBT else HASTY
        return _grown(Tree(block, np.flatnonzero(block.integer), threads.seconds_left, care))

    numbers: Sequence[int]
    while True:
        if models := list(islice(unplanted, threads.batch)):
            numbers, before = range(len(trees), len(trees) + len(models)), [(0.0, 0.0)] * len(models)
            trees += threads.map(planted, models)
        elif 0 < len(waiting) < threads.size:
            numbers = [heapq.heappop(waiting)[1]]
            before = [(_gain(tree := trees[numbers[0]]), tree.deterministic_time)]
            for node, split in threads.split_together(tree):
                tree.keep_halves(node, split)
        elif waiting:
            numbers = [heapq.heappop(waiting)[1] for _ in range(min(threads.batch, len(waiting)))]
            before = [(_gain(trees[n]), trees[n].deterministic_time) for n in numbers]
            threads.map(_grown, [trees[n] for n in numbers])
        else:
            return
        for number, (gained, ticks) in zip(numbers, before, strict=True):
            gain += _gain(tree := trees[number]) - gained
            threads.worked(tree.deterministic_time - ticks)
            if tree.can_rise:
                heapq.heappush(waiting, (-(_gain(tree) + hope) / tree.deterministic_time, number))
            else:
                tree.clear()
        subproblem.raise_bound(base + gain * (1 - tuning.BLOCK_MARGIN) - tuning.BLOCK_MARGIN * hope)
        yield


def _gain(tree: Tree) -> float:
    """That a block has no solution at all is left for other steps to claim."""
    return max(tree.bound, 0) if tree.bound < np.inf else 0.0


def _grown(tree: Tree) -> Tree:
    for _ in range(tuning.NODES_IN_A_TURN):
        if tree.can_rise:
            tree.grow()
    return tree


def _models(model: Model, x: np.ndarray, y: np.ndarray, blocks: np.ndarray) -> Iterator[Model]:
    """Of the blocks that have a setup in doubt. Each has its Lagrangian bound at 0."""
    rows, width = model.rows, len(x)
    of_entries = blocks[rows.row]
    copies = np.bincount(np.unique((of_entries * width + rows.column)[of_entries != NONE]) % width, minlength=width)
    shared = reduced_costs(model, y) / np.maximum(copies, 1)
    in_doubt = model.integer & (np.abs(x - np.rint(x)) > tuning.IN_DOUBT)
    order = np.argsort(blocks, kind="stable")
    for first, last in pairwise(runs_of(blocks[order], blocks.max() + 1)):
        own, prices = rows.taken(order[first:last]), y[order[first:last]]
        columns, places = np.unique(own.column, return_inverse=True)
        if in_doubt[columns].any():
            cost = np.bincount(places, own.value * prices[own.row]) + shared[columns]
            bounds = (model.lower[columns], model.upper[columns], model.integer[columns])
            block = Model(cost, *bounds, own._replace(column=places), 0.0)
            yield block._replace(offset=-dual_bound(block, prices))
