"""The sentences about a result that the summary, the workbook and the report share."""

import math

from unbuild.model.errors import amount
from unbuild.model.operations import TEARDOWN
from unbuild.model.problem import Problem, arrays_of, tables_of
from unbuild.model.result import Result, baseline_of, rules_of


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def percent_up(share: float) -> str:
    """Rounded up, as it follows the words "at most"."""
    return f"{math.ceil(share * 1e4 - 1e-9) / 100:g}%"


def quality(result: Result) -> str:
    if result.status == "optimal":
        return "It is proved that no plan costs less."
    if result.status == "infeasible":
        return "No plan keeps every rule. This one falls short the least."
    if result.method == "repair":
        return "The orders are kept as given, as far as they can run."
    if result.gap is None or result.bound is None:
        return "How far this is from the cheapest plan is not known."
    return f"No plan can cost less than {amount(result.bound)}, so at most {percent_up(result.gap)} is left to save."


def alternatives(result: Result) -> list[tuple[str, float]]:
    """The usual rules, the cheaper first; and then the paper's heuristic, where it applies."""
    baseline = baseline_of(result)
    paper = [("the paper's two-phase heuristic", baseline[1])] if baseline and baseline[0] == "two-phase" else []
    return [*rules_of(result).items(), *paper]


def saving(result: Result) -> list[str]:
    """A sentence for each alternative."""
    if not (found := alternatives(result)) or result.cost is None:
        return []
    (name, cost), others = found[0], [f"{rule.capitalize()} costs {amount(own)}." for rule, own in found[1:]]
    if abs(cost - result.cost) < 1e-9 * (1 + abs(cost)):
        return [f"It costs the same as {name}.", *others]
    if cost < result.cost:
        return [f"It costs {amount(result.cost - cost)} more than {name}; give it a longer time limit.", *others]
    share = f" ({(cost - result.cost) / cost:.1%})" if cost > 0 and result.cost >= 0 else ""
    return [f"It saves {amount(cost - result.cost)}{share} against {name}, which costs {amount(cost)}.", *others]


def supply_rule(problem: Problem) -> str:
    if arrays_of(problem).on_order.any():
        return "There are no returns, so products are available on order."
    return "Supply is limited to returns, stock and what can be bought."


def size(problem: Problem) -> str:
    data = arrays_of(problem)
    products = len(set(data.op_item[(data.depth[data.op_item] == 0) & (data.op_kind == TEARDOWN)].tolist()))
    links = len(tables_of(problem)["bom"]["parent"]) + len(tables_of(problem)["builds"]["item"])
    counts = {"product": products, "item": data.n_items, "link": links, "period": data.n_periods}
    return ", ".join(counted(count, noun) for noun, count in counts.items() if count or not data.n_ops)
