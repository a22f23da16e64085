"""unbuild init"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from unbuild.experiments.template_example import NOTE, example
from unbuild.model.errors import InputError
from unbuild.writing.atomic import replacing
from unbuild.writing.outputs import problem_tables
from unbuild.writing.workbooks.problems import write_problem

from . import common


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "target", nargs="?", type=Path, metavar="WORKBOOK", help="the file to write (default: problem.xlsx)"
    )
    common.output_arguments(parser, "the same as WORKBOOK")
    common.input_arguments(parser, positional=False)
    parser.set_defaults(input=None)


def run(args: Namespace) -> int:
    if args.target and args.output:  # as in `unbuild init export.csv -o plant.xlsx`
        args.bom, args.target = args.bom or str(args.target), None
    args.output = args.output or [args.target or Path("problem.xlsx")]
    if existing := [path for path in args.output if path.exists()]:
        raise InputError(
            f"{existing[0]}: already exists and may hold your work; choose another name (a bom export goes with --bom)"
        )
    common.check_outputs(args, [".xlsx"])
    problem, note = example(), NOTE
    if args.bom or args.builds:
        args.operation_cost = args.operation_cost or "0"
        problem, note = (
            common.read_problem(args, needs_demand=False),
            "Its items and bom are from your export. Add costs and demand.",
        )
        common.warn(w for w in problem.warnings if not w.startswith(("there is no", "default costs")))
    tables = problem_tables(problem)
    if problem.periods[0] == 1:
        del tables["periods"]
    for path in args.output:
        with replacing(path) as draft:
            write_problem(tables, draft, note)
        common.show([f"Wrote {path}. {note} Then run: unbuild plan {path} -o plan.xlsx"])
    return 0
