"""unbuild why"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence

from unbuild.analysis.pegging import Part, Trace, why
from unbuild.analysis.trace_wording import Line, made_of, trace_tables
from unbuild.model.errors import amount
from unbuild.model.problem import item_names
from unbuild.writing.json_files import dumps

from . import common

MOST_ROWS = 15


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
    for title, lines in trace_tables(trace):
        yield from ("", title, *_table(lines))
    if trace.made_of:
        yield from ("", made_of(trace.made_of), *_parts(trace.made_of))


def _parts(parts: Sequence[Part]) -> Iterator[str]:
    rows = [[p.item, *(amount(n) if n else "." for n in (p.recovered, p.new, p.on_hand))] for p in parts]
    yield from common.aligned([["", "recovered", "new", "on hand"], *rows[: 2 * MOST_ROWS]])
    if len(rows) > 2 * MOST_ROWS:
        yield f"  and {len(rows) - 2 * MOST_ROWS} more; --json gives them all"


def _table(lines: Sequence[Line]) -> Iterator[str]:
    rows = common.aligned([[line.what, amount(line.quantity)] for line in lines[:MOST_ROWS]])
    yield from (f"{row}   {line.when}" for row, line in zip(rows, lines, strict=False))
    if len(lines) > MOST_ROWS:
        yield f"  and {len(lines) - MOST_ROWS} more; --json gives them all"
