"""`unbuild roll` writes the problem that is left once the first periods of a plan have passed."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

import numpy as np

from unbuild.model.errors import listing
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.rolling import roll
from unbuild.model.wording import pieces
from unbuild.writing.outputs import ENDINGS, ToFillIn, rolled_on

from . import inputs, outputs, terminal
from .terminal import ExitStatus

MOST_ITEMS = 12
"""A line names this many items, and counts the rest."""

NO_UNITS = 1e-9
"""A quantity up to this is only the noise of floating-point sums."""


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    inputs.add_problem_arguments(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan as JSON, a workbook or CSV")
    parser.add_argument("--by", type=int, default=1, metavar="N", help="how many periods have passed (default: 1)")
    outputs.add_arguments(parser, "write .xlsx, .json or a folder of CSV files", required=True)


def run(args: Namespace) -> int:
    """Write the next problem, and say how it differs from this one."""
    outputs.check(args, ENDINGS[ToFillIn])
    problem = inputs.read_problem(args)
    terminal.warn(problem.warnings)
    plan = inputs.read_plan(args, args.plan)

    next_problem = roll(problem, plan, args.by)
    to_fill_in = rolled_on(next_problem)
    with outputs.saving(to_fill_in, args.output):
        terminal.show([*_lines(problem, next_problem, args.by), to_fill_in.note])
    return ExitStatus.SUCCESS


def _lines(problem: Problem, next_problem: Problem, periods_passed: int) -> Iterator[str]:
    periods = next_problem.periods
    yield f"The next problem runs from period {periods[0]} to {periods[-1]}."

    before = arrays_of(problem)
    after = arrays_of(next_problem)
    new_receipts = after.receipts - before.receipts[:, periods_passed:]
    new_demand = after.demand - before.demand[:, periods_passed:]
    if named := _named_totals(next_problem, new_receipts):
        yield f"Under way or on order, and now in receipts: {named}."
    if named := _named_totals(next_problem, new_demand):
        yield f"Overdue, and now in demand: {named}."

    if isinstance(periods[0], int):
        yield "The periods are numbered from 1 again, so this plan no longer fits --start; weeks or dates would."


def _named_totals(problem: Problem, grid: np.ndarray) -> str:
    """List each item's total in a grid by item and period, as in "3 PUMP and 1.5 kg CU". The text may be empty."""
    totals = []
    for item, units in enumerate(grid.sum(axis=1).tolist()):
        if units > NO_UNITS:
            totals.append(f"{pieces(problem, item, units)} {problem.items[item]}")
    return listing(totals, MOST_ITEMS)
