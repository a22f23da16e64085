"""A new plan beside an earlier one: orders go back where moving them saves nothing, and the rest are listed."""

from collections.abc import Callable, Iterator

import numpy as np

from unbuild.model.operations import SUBSTITUTION
from unbuild.model.plan import LIST_OF_KIND, Quantities
from unbuild.model.problem import Problem, arrays_of, plain
from unbuild.model.result import Change
from unbuild.model.wording import subject_of
from unbuild.solving.network.costing import meets, plan_cost
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import completed

from .trimming import Reasons

STEADYING_CELLS = 300_000  # item-periods x tries at putting orders back where they were; a fraction of a second


def steadied(
    net: Network, plan: Quantities, earlier: Quantities, known: np.ndarray, bound: float, stopped: Callable[[], bool]
) -> Quantities:
    """With the `earlier` orders of the `known` periods wherever they cost the same but for rounding error.

    A plan that meets the `bound` goes on meeting it.
    """
    cost = plan_cost(net, plan)
    least = min(cost, bound) if meets(cost, bound) else cost
    if meets(plan_cost(net, earlier), least):
        return earlier
    for _, ops in zip(
        range(STEADYING_CELLS // net.demand.size),
        _sets_to_try(net, ((plan.orders != earlier.orders) & known).any(axis=1)),
        strict=False,
    ):
        orders = np.where(ops[:, None] & known, earlier.orders, plan.orders)
        if stopped():
            break
        for candidate in (
            (plan._replace(orders=orders), completed(net, orders)) if (orders != plan.orders).any() else ()
        ):
            if meets(plan_cost(net, candidate), least):
                plan = candidate
                break
    return plan


def _sets_to_try(net: Network, moved: np.ndarray) -> Iterator[np.ndarray]:
    """All that moved; then those that are tied by items; then each with those that take its outputs, and alone."""
    ops, items = np.r_[net.input_op, net.output_op], np.r_[net.input_item, net.output_item]
    left = moved.copy()
    yield moved

    def spread(op: int, giving: np.ndarray, given: np.ndarray, taking: np.ndarray, taken: np.ndarray) -> np.ndarray:
        reached, size = np.arange(net.n_ops) == op, 0
        while size < (size := reached.sum()):
            reached[taking[np.isin(taken, given[reached[giving]]) & moved[taking]]] = True
        return reached

    while left.any():
        yield (tied := spread(int(left.argmax()), ops, items, ops, items))
        left &= ~tied
    for op in np.flatnonzero(moved).tolist():
        yield spread(op, net.output_op, net.output_item, net.input_op, net.input_item)
        yield np.arange(net.n_ops) == op


def order_changes(
    problem: Problem, before: np.ndarray, after: np.ndarray, known: np.ndarray, reasons: Reasons
) -> tuple[Change, ...]:
    """Of teardowns, builds and supplier orders in the `known` periods, the earliest first."""
    data, changes = arrays_of(problem), []
    for t, op in np.argwhere(((before != after) & known & (data.op_kind != SUBSTITUTION)[:, None]).T).tolist():
        item, words = subject_of(problem, op)
        was, now = (plain(round(float(lots[op, t] * data.op_pack[op]), 9)) for lots in (before, after))
        name, period = LIST_OF_KIND[data.op_kind[op]], problem.periods[t]
        changes.append(Change(name, problem.items[item], words or None, period, was, now, reasons.get((op, t))))
    return tuple(changes)
