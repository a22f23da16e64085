"""A new plan beside an earlier one: orders go back where moving them saves nothing, and the rest are listed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from unbuild.model.operations import SUBSTITUTION
from unbuild.model.plan import LIST_OF_KIND, Quantities
from unbuild.model.problem import Problem, arrays_of, plain
from unbuild.model.result import Change
from unbuild.model.wording import subject_of
from unbuild.solving.network.costing import meets, plan_cost
from unbuild.solving.network.network import Network
from unbuild.solving.plans.completion import complete_plan

from .trimming import Reasons


@dataclass(frozen=True)
class SteadyingParams:
    """How much effort goes into putting orders back where they were."""

    effort: int = 300_000
    """The number of tries is at most this figure divided by items x periods. They take a fraction of a second."""


DEFAULT_STEADYING = SteadyingParams()


def put_orders_back(
    net: Network,
    plan: Quantities,
    earlier: Quantities,
    known: np.ndarray,
    bound: float,
    stopped: Callable[[], bool],
    params: SteadyingParams = DEFAULT_STEADYING,
) -> Quantities:
    """Put the `earlier` orders of the `known` periods back into the plan, wherever that costs no more.

    `known` is a mask of the periods that the earlier plan speaks of. Costs that differ by rounding error alone count as
    the same. If the plan's cost equals the lower `bound`, which proves it optimal, the result's cost does too.
    """
    target_cost = plan_cost(net, plan)
    if meets(target_cost, bound):
        target_cost = min(target_cost, bound)

    def costs_no_more(candidate: Quantities) -> bool:
        return meets(plan_cost(net, candidate), target_cost)

    if costs_no_more(earlier):
        return earlier

    has_moved = ((plan.orders != earlier.orders) & known).any(axis=1)
    most_tries = params.effort // net.demand.size
    for ops in islice(_operations_to_put_back(net, has_moved), most_tries):
        if stopped():
            break
        orders = np.where(ops[:, None] & known, earlier.orders, plan.orders)
        if (orders == plan.orders).all():
            continue
        # The plan's purchases and disposals may still do. If not, they are worked out again.
        candidate = plan._replace(orders=orders)
        if not costs_no_more(candidate):
            candidate = complete_plan(net, orders)
            if not costs_no_more(candidate):
                continue
        plan = candidate
    return plan


class _Links(NamedTuple):
    """Pairs of an operation and an item that it takes or gives."""

    op: np.ndarray
    item: np.ndarray


def _operations_to_put_back(net: Network, has_moved: np.ndarray) -> Iterator[np.ndarray]:
    """Yield masks of operations whose earlier orders are worth trying together, the largest sets first.

    First come all the operations whose orders have moved, and then each group of them that is tied together by items.
    Last, each operation is tried twice: with the moved operations downstream of it, and by itself.
    """
    inputs = _Links(net.input_op, net.input_item)
    outputs = _Links(net.output_op, net.output_item)
    all_links = _Links(np.r_[inputs.op, outputs.op], np.r_[inputs.item, outputs.item])

    yield has_moved

    ungrouped = has_moved.copy()
    while ungrouped.any():
        group = _reachable(int(ungrouped.argmax()), has_moved, to_items=all_links, from_items=all_links)
        yield group
        ungrouped &= ~group

    for op in np.flatnonzero(has_moved).tolist():
        yield _reachable(op, has_moved, to_items=outputs, from_items=inputs)
        yield np.arange(net.n_ops) == op


def _reachable(op: int, has_moved: np.ndarray, to_items: _Links, from_items: _Links) -> np.ndarray:
    """Return a mask of this operation and of all moved ones that can be reached from it.

    Each step goes by one of `to_items` to an item, and from there by one of `from_items` to an operation.
    """
    reached = np.arange(len(has_moved)) == op
    while True:
        count_before = reached.sum()
        items = to_items.item[reached[to_items.op]]
        leads_on = np.isin(from_items.item, items) & has_moved[from_items.op]
        reached[from_items.op[leads_on]] = True
        if reached.sum() == count_before:
            return reached


def order_changes(
    problem: Problem, before: np.ndarray, after: np.ndarray, known: np.ndarray, reasons: Reasons
) -> tuple[Change, ...]:
    """List the teardowns, builds and supplier orders that differ in the `known` periods, the earliest first."""
    data = arrays_of(problem)
    is_listed = data.op_kind != SUBSTITUTION
    differs = (before != after) & known & is_listed[:, None]

    def units(lots: np.ndarray, op: int, t: int) -> float:
        return plain(round(float(lots[op, t] * data.op_pack[op]), 9))

    changes = []
    for t, op in np.argwhere(differs.T).tolist():
        item, detail = subject_of(problem, op)
        change = Change(
            list=LIST_OF_KIND[data.op_kind[op]],
            item=problem.items[item],
            detail=detail or None,
            period=problem.periods[t],
            before=units(before, op, t),
            after=units(after, op, t),
            reason=reasons.get((op, t)),
        )
        changes.append(change)
    return tuple(changes)
