"""unbuild why"""

import sys
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterator, Sequence

from unbuild.analysis.pegging import Flow, Part, Trace, why
from unbuild.model.errors import amount, listing
from unbuild.model.problem import item_names
from unbuild.writing.json_files import dumps

from . import common

MOST_ROWS = 15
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


def arguments(parser: ArgumentParser) -> None:
    common.input_arguments(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan as JSON, a workbook or CSV")
    parser.add_argument("item", metavar="ITEM", help="an item's code")
    parser.add_argument("--period", metavar="P", help="only the units used in this period")
    parser.add_argument("--json", action="store_true", help="print the whole trace as JSON, and nothing else")


def run(args: Namespace) -> int:
    problem = common.read_problem(args)
    common.warn(problem.warnings)
    trace = why(problem, common.read_plan(args, args.plan), args.item, args.period)
    if args.json:
        sys.stdout.write(dumps(trace.to_dict()))
    else:
        common.show(_lines(trace, item_names(problem)[trace.item]))
    return 0


def _lines(trace: Trace, name: str) -> Iterator[str]:
    subject = (
        trace.item
        + f" ({name})" * bool(name)
        + (" over all periods" if trace.period is None else f" in period {trace.period}")
    )
    yield f"{subject}: {amount(sum(flow.quantity for flow in trace.uses))} units."
    if trace.unserved:
        yield from ("", "Demand that is not served in time")
        for miss in trace.unserved[:MOST_ROWS]:
            yield f"  {amount(miss.quantity)} {miss.kind} in period {miss.period}: {miss.reason}"
        if len(trace.unserved) > MOST_ROWS:
            yield f"  and {len(trace.unserved) - MOST_ROWS} more; --json gives them all"
    yield from _table("What becomes of them", trace.uses, _USE)
    by_orders = all(flow.kind not in ("build", "substitution") for flow in trace.uses)
    yield from _table(
        "Demand that its orders serve" if by_orders else "Demand that they go to serve",
        [flow for flow in trace.serves if flow.kind == "demand"],
        _USE,
    )
    yield from _table("What else comes out", [flow for flow in trace.serves if flow.kind != "demand"], _USE)
    yield from _table("Where they come from", trace.sources, _SUPPLY)
    if trace.made_of:
        yield from _parts(trace.made_of)
    elif trace.origins != trace.sources:
        yield from _table(f"And at the top of the chain, in units of {trace.item}", trace.origins, _SUPPLY)


def _parts(parts: Sequence[Part]) -> Iterator[str]:
    figures = [(part.recovered, part.new, part.on_hand) for part in parts]
    totals = [sum(column) for column in zip(*figures, strict=True)]
    recovered, new, on_hand = (f"{total / sum(totals):.0%}" for total in totals)
    yield ""
    yield f"What the built ones are made of, by count: {recovered} recovered, {new} new, {on_hand} on hand already"
    rows = [[part.item, *(amount(n) if n else "." for n in own)] for part, own in zip(parts, figures, strict=True)]
    yield from common.aligned([["", "recovered", "new", "on hand"], *rows[: 2 * MOST_ROWS]])
    if len(rows) > 2 * MOST_ROWS:
        yield f"  and {len(rows) - 2 * MOST_ROWS} more; --json gives them all"


def _table(title: str, flows: Sequence[Flow], words: dict[str, str]) -> Iterator[str]:
    groups = defaultdict[str, list[Flow]](list)
    for flow in flows:
        groups[words[flow.kind].format(flow.item + f" ({flow.operation})" * bool(flow.operation))].append(flow)
    rows = [[what, amount(sum(flow.quantity for flow in group))] for what, group in groups.items()][:MOST_ROWS]
    if rows:
        yield from ("", title)
        for line, group in zip(common.aligned(rows), groups.values(), strict=False):
            parts = [f"{amount(flow.quantity)} in {flow.period}" for flow in group]
            yield line + (f"   by period: {listing(parts, 4)}" if len(group) > 1 else f"   in period {group[0].period}")
        if len(groups) > MOST_ROWS:
            yield f"  and {len(groups) - MOST_ROWS} more; --json gives them all"
