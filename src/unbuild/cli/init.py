"""`unbuild init` writes a workbook to fill in, starting from an example or from an exported bill of materials."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from unbuild.experiments.template_example import NOTE, example
from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place
from unbuild.model.problem import Problem, problem_warnings
from unbuild.writing.atomic import replacing
from unbuild.writing.outputs import problem_tables
from unbuild.writing.workbooks.problems import write_problem

from . import inputs, outputs, terminal
from .terminal import ExitStatus

_NOTE_FOR_AN_EXPORT = "Its items and bom are from your export. Add costs and demand."

_EXPECTED_WARNINGS = ("no-demand", "no-items-table", "default-costs", "product-without-supply")
"""The codes of the warnings that are not shown, since they are about what the planner is yet to fill in."""


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    parser.add_argument(
        "target",
        nargs="?",
        type=Path,
        metavar="WORKBOOK",
        help="the file to write (default: problem.xlsx)",
    )
    outputs.add_arguments(parser, "the same as WORKBOOK")
    inputs.add_reading_arguments(parser)
    parser.set_defaults(input=None)


def run(args: Namespace) -> int:
    """Write the workbook. A file that exists is never overwritten."""
    if not args.output:
        args.output = [args.target or Path("problem.xlsx")]
    elif args.target and not args.bom:
        # The user means the first file as the export, as in `unbuild init export.csv -o plant.xlsx`.
        args.bom = str(args.target)

    for path in args.output:
        if path.exists():
            message = "already exists and may hold your work; choose another name (a bom export goes with --bom)"
            raise InputError(Finding("workbook-exists", message, at=Place(str(path))))
    outputs.check(args, [".xlsx"])

    if args.bom or args.builds:
        problem = _read_export(args)
        note = _NOTE_FOR_AN_EXPORT
    else:
        problem = example()
        note = NOTE

    tables = problem_tables(problem)
    if problem.periods[0] == 1:
        # Without a list of numbered periods, the horizon grows with the demand that the planner enters.
        del tables["periods"]
    for path in args.output:
        with replacing(path) as draft:
            write_problem(tables, draft, note)
        terminal.show([f"Wrote {path}. {note} Then run: unbuild plan {path} -o plan.xlsx"])
    return ExitStatus.SUCCESS


def _read_export(args: Namespace) -> Problem:
    """Read a problem that may consist of a bill of materials alone."""
    # A default cost is the reader's sign that the items table may be missing.
    args.operation_cost = args.operation_cost or "0"
    problem = inputs.read_problem(args, needs_demand=False)
    warnings = problem_warnings(problem)
    terminal.warn(warning.text for warning in warnings if warning.code not in _EXPECTED_WARNINGS)
    return problem
