"""The sentences about a result that the summary, the workbook and the report share."""

import math
from typing import NamedTuple

from unbuild.model.errors import amount
from unbuild.model.operations import TEARDOWN
from unbuild.model.problem import Problem, arrays_of, tables_of
from unbuild.model.result import Result, baseline_of, rules_of

NOISE = 1e-9
"""A difference this small, in proportion, is floating-point noise."""


class Alternative(NamedTuple):
    """A simpler way of planning, and what its plan would cost."""

    name: str
    cost: float


def counted(number: int, noun: str) -> str:
    """Put a number before a noun: "1 item", or "1,200 items"."""
    if number == 1:
        return f"{number} {noun}"
    return f"{number:,} {noun}s"


def percent_up(share: float) -> str:
    """Write a share in per cent, with two decimals at most. It is rounded up, as it follows the words "at most"."""
    hundredths = math.ceil(share * 1e4 - NOISE)
    return f"{hundredths / 100:g}%"


def quality(result: Result) -> str:
    """Say how far a result's plan can be from the cheapest."""
    if result.status == "optimal":
        return "It is proved that no plan costs less."
    if result.status == "infeasible":
        return "No plan keeps every rule. This one falls short the least."
    if result.method == "repair":
        return "The orders are kept as given, as far as they can run."
    if result.gap is None or result.bound is None:
        return "How far this is from the cheapest plan is not known."
    return f"No plan can cost less than {amount(result.bound)}, so at most {percent_up(result.gap)} is left to save."


def alternatives(result: Result) -> list[Alternative]:
    """List the usual planning rules, the cheaper first, and then the heuristic of Kim, Doh and Lee where it applies."""
    baseline = baseline_of(result)
    found = [Alternative(name, cost) for name, cost in rules_of(result).items()]
    if baseline:
        method, cost = baseline
        if method == "two-phase":
            found.append(Alternative("the paper's two-phase heuristic", cost))
    return found


def saving(result: Result) -> list[str]:
    """Return a sentence for each alternative. The first says what the plan saves, and the others give a cost."""
    found = alternatives(result)
    if not found or result.cost is None:
        return []
    first, *others = found
    sentences = [_describe_saving(result.cost, first)]
    for other in others:
        sentences.append(f"{other.name.capitalize()} costs {amount(other.cost)}.")
    return sentences


def _describe_saving(cost: float, alternative: Alternative) -> str:
    """Say how a plan's cost compares with that of one alternative."""
    saved = alternative.cost - cost
    if abs(saved) < NOISE * (1 + abs(alternative.cost)):
        return f"It costs the same as {alternative.name}."
    if saved < 0:
        return f"It costs {amount(-saved)} more than {alternative.name}; give it a longer time limit."

    # A share means nothing where a plan earns more than it costs.
    share = ""
    if alternative.cost > 0 and cost >= 0:
        share = f" ({saved / alternative.cost:.1%})"
    return f"It saves {amount(saved)}{share} against {alternative.name}, which costs {amount(alternative.cost)}."


def supply_rule(problem: Problem) -> str:
    """Say whether the problem's products can be had in any number."""
    if arrays_of(problem).on_order.any():
        return "There are no returns, so products are available on order."
    return "Supply is limited to returns, stock and what can be bought."


def size(problem: Problem) -> str:
    """Say how large a problem is: "2 products, 9 items, 8 links, 6 periods"."""
    data = arrays_of(problem)
    tables = tables_of(problem)
    opens_a_product = (data.depth[data.op_item] == 0) & (data.op_kind == TEARDOWN)
    products = set(data.op_item[opens_a_product].tolist())
    counts = {
        "product": len(products),
        "item": data.n_items,
        "link": len(tables["bom"]["parent"]) + len(tables["builds"]["item"]),
        "period": data.n_periods,
    }
    # A count of 0 is news only in a problem where nothing at all can be done.
    if data.n_ops:
        counts = {noun: count for noun, count in counts.items() if count}
    return ", ".join(counted(count, noun) for noun, count in counts.items())
