"""`unbuild generate` makes a random problem, and writes or prints it."""

from argparse import ArgumentParser, Namespace

from unbuild.experiments.generators import KINDS, RANGES, generate
from unbuild.model.problem import Problem
from unbuild.model.remedies import flag
from unbuild.reading.settings import parse_share
from unbuild.writing.json_files import problem_record
from unbuild.writing.outputs import ENDINGS

from . import inputs, outputs
from .terminal import ExitStatus


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    parser.add_argument("--kind", choices=KINDS, default="paper", help="default: paper")
    parser.add_argument("--products", type=int, metavar="N", help="default: grows with the items")
    parser.add_argument("--items", type=int, default=50, metavar="N", help="default: 50")
    parser.add_argument("--periods", type=int, default=7, metavar="N", help="default: 7")
    parser.add_argument("--common", type=parse_share, metavar="SHARE", help="items with two parents, as 0.05 or 5%%")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")

    _common_share, paper_ranges = KINDS["paper"]
    for name in RANGES:
        least, most = paper_ranges[name]
        parser.add_argument(
            flag(name),
            type=int,
            nargs=2,
            metavar=("LEAST", "MOST"),
            help=f"in the paper: {least} {most}",
        )
    outputs.add_arguments(parser, "write .json, .xlsx or a folder of CSV files (default: print JSON)")


def run(args: Namespace) -> int:
    """Generate the problem. Without an output, it is printed as JSON."""
    outputs.check(args, ENDINGS[Problem])
    arguments = inputs.given_options(args, "products", "items", "periods", "common", "seed", *RANGES)
    problem = generate(args.kind, **arguments)
    if args.output:
        outputs.save_all(problem, args.output)
    else:
        outputs.print_json(problem_record(problem))
    return ExitStatus.SUCCESS
