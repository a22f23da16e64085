"""unbuild convert"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.problem import Problem
from unbuild.writing.outputs import ENDINGS

from . import common


def arguments(parser: ArgumentParser) -> None:
    common.input_arguments(parser)
    parser.add_argument("target", nargs="?", type=Path, metavar="OUTPUT", help="the same as -o OUTPUT")
    common.output_arguments(parser, "write .json, .xlsx, a folder of CSV files, or the model as .mps or .lp")


def run(args: Namespace) -> int:
    args.output = args.output + [args.target] * bool(args.target)
    if not args.output:
        raise InputError("no output was given; name one with -o FILE")
    common.check_outputs(args, ENDINGS[Problem])
    problem = common.read_problem(args, needs_demand=False)
    common.warn(problem.warnings)
    common.save(problem, args.output)
    return 0
