"""`unbuild why` traces an item's units through a plan: where they come from, and where they go."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence

from unbuild.analysis.pegging import Part, Trace, why
from unbuild.analysis.trace_wording import Line, made_of, trace_tables
from unbuild.model.errors import amount
from unbuild.model.problem import item_names

from . import inputs, outputs, terminal
from .terminal import ExitStatus, aligned, amount_or_dot, count_of_the_rest

MOST_ROWS = 15
"""Each table of the trace shows this many rows."""

MOST_PARTS = 30
"""The table of what a built item is made of shows this many parts."""


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    inputs.add_problem_arguments(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan as JSON, a workbook or CSV")
    parser.add_argument("item", metavar="ITEM", help="an item's code")
    parser.add_argument("--period", metavar="P", help="only the units used in this period")
    parser.add_argument("--json", action="store_true", help="print the whole trace as JSON, and nothing else")


def run(args: Namespace) -> int:
    """Trace the item, and show the trace."""
    problem = inputs.read_problem(args)
    terminal.warn(problem.warnings)
    plan = inputs.read_plan(args, args.plan)
    trace = why(problem, plan, args.item, args.period)
    if args.json:
        outputs.print_json(trace.to_dict())
    else:
        name = item_names(problem)[trace.item]
        terminal.show(_lines(trace, name))
    return ExitStatus.SUCCESS


def _lines(trace: Trace, name: str) -> Iterator[str]:
    yield _heading(trace, name)

    if trace.unserved:
        yield ""
        yield "Demand that is not served in time"
        for demand in trace.unserved[:MOST_ROWS]:
            yield f"  {amount(demand.quantity)} {demand.kind} in period {demand.period}: {demand.reason}"
        yield from count_of_the_rest(len(trace.unserved), MOST_ROWS)

    for title, lines in trace_tables(trace):
        yield ""
        yield title
        yield from _flow_table(lines)

    if trace.made_of:
        yield ""
        yield made_of(trace.made_of)
        yield from _parts_table(trace.made_of)


def _heading(trace: Trace, name: str) -> str:
    subject = trace.item
    if name:
        subject += f" ({name})"
    if trace.period is None:
        subject += " over all periods"
    else:
        subject += f" in period {trace.period}"
    units = sum(flow.quantity for flow in trace.uses)
    return f"{subject}: {amount(units)} units."


def _flow_table(lines: Sequence[Line]) -> Iterator[str]:
    shown = lines[:MOST_ROWS]
    rows = aligned([[line.what, amount(line.quantity)] for line in shown])
    for row, line in zip(rows, shown, strict=True):
        yield f"{row}   {line.when}"
    yield from count_of_the_rest(len(lines), MOST_ROWS)


def _parts_table(parts: Sequence[Part]) -> Iterator[str]:
    rows = [["", "recovered", "new", "on hand"]]
    for part in parts[:MOST_PARTS]:
        figures = [amount_or_dot(units) for units in (part.recovered, part.new, part.on_hand)]
        rows.append([part.item, *figures])
    yield from aligned(rows)
    yield from count_of_the_rest(len(parts), MOST_PARTS)
