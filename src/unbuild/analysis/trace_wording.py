"""The tables and sentences in which the command and the page show a trace."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from unbuild.model.errors import amount, listing

from .pegging import Flow, Part, Trace

MOST_PERIODS = 4
"""The most periods that are named in one line."""

_SUPPLY_WORDS = {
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
"""The words for each kind of flow that units come from."""

_USE_WORDS = {
    "order": "{} taken apart",
    "demand": "demand for {}",
    "disposal": "{} disposed of",
    "stock": "{} left at the end",
    "build": "built into {}",
    "substitution": "used in place of {}",
}
"""The words for each kind of flow that units go to."""


class Line(NamedTuple):
    """One row of a table, such as "demand for SEAL", 10, "in period 2"."""

    what: str
    quantity: float
    when: str


def trace_tables(trace: Trace) -> Iterator[tuple[str, list[Line]]]:
    """Yield the title and the lines of each of a trace's tables that is not empty."""
    if trace.uses:
        yield "What becomes of them", _lines_of(trace.uses, _USE_WORDS)

    demands = [flow for flow in trace.serves if flow.kind == "demand"]
    if demands:
        title = "Demand that its orders serve"
        if any(flow.kind in ("build", "substitution") for flow in trace.uses):
            title = "Demand that they go to serve"
        yield title, _lines_of(demands, _USE_WORDS)

    others = [flow for flow in trace.serves if flow.kind != "demand"]
    if others:
        yield "What else comes out", _lines_of(others, _USE_WORDS)

    if trace.sources:
        yield "Where they come from", _lines_of(trace.sources, _SUPPLY_WORDS)

    # For built units, the list of their parts tells more than the origins do.
    if trace.origins and trace.origins != trace.sources and not trace.made_of:
        title = f"And at the top of the chain, in units of {trace.item}"
        yield title, _lines_of(trace.origins, _SUPPLY_WORDS)


def made_of(parts: Sequence[Part]) -> str:
    """Say what shares of the parts in some built units are recovered, new and on hand."""
    recovered = sum(part.recovered for part in parts)
    new = sum(part.new for part in parts)
    on_hand = sum(part.on_hand for part in parts)
    total = recovered + new + on_hand
    return (
        "What the built ones are made of, by count: "
        f"{recovered / total:.0%} recovered, {new / total:.0%} new, {on_hand / total:.0%} on hand already"
    )


def _lines_of(flows: Sequence[Flow], words_by_kind: dict[str, str]) -> list[Line]:
    """Make one line of all flows that differ only in their period."""
    groups: dict[str, list[Flow]] = defaultdict(list)
    for flow in flows:
        subject = flow.item
        if flow.operation:
            subject += f" ({flow.operation})"
        what = words_by_kind[flow.kind].format(subject)
        groups[what].append(flow)

    lines = []
    for what, group in groups.items():
        quantity = sum(flow.quantity for flow in group)
        lines.append(Line(what, quantity, _describe_periods(group)))
    return lines


def _describe_periods(flows: Sequence[Flow]) -> str:
    """Say when some flows take place: "in period 2", or "by period: 4 in 1 and 6 in 2"."""
    if len(flows) == 1:
        return f"in period {flows[0].period}"
    shares = [f"{amount(flow.quantity)} in {flow.period}" for flow in flows]
    return f"by period: {listing(shares, MOST_PERIODS)}"
