"""The sentences about a result that the summary, the workbook and the report share."""

import math

from unbuild.model.errors import amount
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.problem import Problem, arrays_of, tables_of
from unbuild.model.result import Result, baseline_of

VERBS = {TEARDOWN: "Take apart", BUILD: "Build", OFFER: "Order", SUBSTITUTION: "Use"}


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
    if result.gap is None or result.bound is None:
        return "How far this is from the cheapest plan is not known."
    return f"No plan can cost less than {amount(result.bound)}, so at most {percent_up(result.gap)} is left to save."


def saving(result: Result) -> str | None:
    if not (baseline := baseline_of(result)) or result.cost is None:
        return None
    name, cost = baseline
    name = "the paper's two-phase heuristic" if name == "two-phase" else name
    if cost - result.cost < 1e-9 * (1 + abs(cost)):
        return f"It costs the same as {name}."
    share = f" ({(cost - result.cost) / cost:.1%})" if cost > 0 else ""
    return f"It saves {amount(cost - result.cost)}{share} against {name}, which costs {amount(cost)}."


def supply_rule(problem: Problem) -> str:
    if arrays_of(problem).on_order.any():
        return "There are no returns, so products are available on order."
    return "Supply is limited to returns, stock and what can be bought."


def subject_of(problem: Problem, op: int) -> tuple[int, str]:
    """What follows an operation's verb: an item, and any words after it."""
    data, codes = arrays_of(problem), problem.items
    if data.op_kind[op] == OFFER:
        return data.op_item[op], f"from {data.op_name[op]} " * bool(
            data.op_name[op]
        ) + f"at {amount(data.op_price[op])}"
    if data.op_kind[op] == SUBSTITUTION:
        where = f" in {codes[data.op_used_in[op]]}" * bool(data.op_used_in[op] >= 0)
        return data.op_substitute[op], f"in place of {codes[data.op_item[op]]}{where}"
    return data.op_item[op], data.op_name[op]


def size(problem: Problem) -> str:
    data = arrays_of(problem)
    products = len(set(data.op_item[(data.depth[data.op_item] == 0) & (data.op_kind == TEARDOWN)].tolist()))
    links = len(tables_of(problem)["bom"]["parent"]) + len(tables_of(problem)["builds"]["item"])
    return ", ".join(
        map(counted, (products, data.n_items, links, data.n_periods), ("product", "item", "link", "period"))
    )
