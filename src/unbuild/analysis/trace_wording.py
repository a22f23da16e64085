"""A trace as the tables that the command and the page show."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from unbuild.model.errors import amount, listing

from .pegging import Flow, Part, Trace

_SUPPLY = {
    "order": "taking apart {}",
    "stock": "opening stock of {}",
    "returns": "returns of {}",
    "purchase": "buying {}",
    "on order": "{} on order",
    "receipt": "receipts of {}",
    "build": "building {}",
    "supplier order": "ordering {}",
    "substitution": "{} used in its place",
}
_USE = {
    "order": "{} taken apart",
    "demand": "demand for {}",
    "disposal": "{} disposed of",
    "stock": "{} left at the end",
    "build": "built into {}",
    "substitution": "used in place of {}",
}


class Line(NamedTuple):
    what: str
    quantity: float
    when: str


def trace_tables(trace: Trace) -> Iterator[tuple[str, list[Line]]]:
    """Each with its title. Empty ones are left out."""
    by_orders = all(flow.kind not in ("build", "substitution") for flow in trace.uses)
    tables = [
        ("What becomes of them", trace.uses, _USE),
        (
            "Demand that its orders serve" if by_orders else "Demand that they go to serve",
            tuple(flow for flow in trace.serves if flow.kind == "demand"),
            _USE,
        ),
        ("What else comes out", tuple(flow for flow in trace.serves if flow.kind != "demand"), _USE),
        ("Where they come from", trace.sources, _SUPPLY),
    ]
    if not trace.made_of and trace.origins != trace.sources:
        tables.append((f"And at the top of the chain, in units of {trace.item}", trace.origins, _SUPPLY))
    return ((title, _lines(flows, words)) for title, flows, words in tables if flows)


def made_of(parts: Sequence[Part]) -> str:
    totals = [sum(getattr(part, origin) for part in parts) for origin in ("recovered", "new", "on_hand")]
    recovered, new, on_hand = (f"{total / sum(totals):.0%}" for total in totals)
    return f"What the built ones are made of, by count: {recovered} recovered, {new} new, {on_hand} on hand already"


def _lines(flows: Sequence[Flow], words: dict[str, str]) -> list[Line]:
    groups = defaultdict[str, list[Flow]](list)
    for flow in flows:
        groups[words[flow.kind].format(flow.item + f" ({flow.operation})" * bool(flow.operation))].append(flow)
    return [Line(what, sum(flow.quantity for flow in group), _when(group)) for what, group in groups.items()]


def _when(flows: Sequence[Flow]) -> str:
    if len(flows) == 1:
        return f"in period {flows[0].period}"
    return "by period: " + listing((f"{amount(flow.quantity)} in {flow.period}" for flow in flows), 4)
