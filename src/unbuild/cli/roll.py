"""unbuild roll"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from unbuild.model.errors import listing
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.rolling import roll
from unbuild.model.wording import pieces
from unbuild.writing.outputs import rolled_on

from . import common


def arguments(parser: ArgumentParser) -> None:
    common.input_arguments(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan as JSON, a workbook or CSV")
    parser.add_argument("--by", type=int, default=1, metavar="N", help="how many periods have passed (default: 1)")
    common.output_arguments(parser, "write .xlsx, .json or a folder of CSV files", required=True)


def run(args: Namespace) -> int:
    common.check_outputs(args, (".json", ".xlsx", ""))
    problem = common.read_problem(args)
    common.warn(problem.warnings)
    left = roll(problem, common.read_plan(args, args.plan), args.by)
    with common.saving(content := rolled_on(left), args.output):
        common.show([*_lines(problem, left, args.by), content.note])
    return 0


def _lines(problem: Problem, left: Problem, by: int) -> Iterator[str]:
    before, after = arrays_of(problem), arrays_of(left)
    yield f"The next problem runs from period {left.periods[0]} to {left.periods[-1]}."
    for name, words in (
        ("receipts", "Under way or on order, and now in receipts"),
        ("demand", "Overdue, and now in demand"),
    ):
        more = (getattr(after, name) - getattr(before, name)[:, by:]).sum(axis=1)
        if named := [f"{pieces(left, i, n)} {left.items[i]}" for i, n in enumerate(more.tolist()) if n > 1e-9]:
            yield f"{words}: {listing(named, 12)}."
    if isinstance(left.periods[0], int):
        yield "The periods are numbered from 1 again, so this plan no longer fits --start; weeks or dates would."
