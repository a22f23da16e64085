"""`unbuild convert` writes a problem in another format, or its model for another solver."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.model.problem import Problem
from unbuild.writing.outputs import ENDINGS

from . import inputs, outputs, terminal
from .terminal import ExitStatus


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    inputs.add_problem_arguments(parser)
    parser.add_argument("target", nargs="?", type=Path, metavar="OUTPUT", help="the same as -o OUTPUT")
    outputs.add_arguments(parser, "write .json, .xlsx, a folder of CSV files, or the model as .mps or .lp")


def run(args: Namespace) -> int:
    """Read the problem, and write it to each output."""
    if args.target:
        args.output = [*args.output, args.target]
    if not args.output:
        raise InputError(Finding("no-output-given", "no output was given; name one with -o FILE"))
    outputs.check(args, ENDINGS[Problem])

    problem = inputs.read_problem(args, needs_demand=False)
    terminal.warn(problem.warnings)
    outputs.save_all(problem, args.output)
    return ExitStatus.SUCCESS
