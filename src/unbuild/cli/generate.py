"""unbuild generate"""

import sys
from argparse import ArgumentParser, Namespace

from unbuild.experiments.generators import KINDS, RANGES, generate
from unbuild.model.problem import Problem
from unbuild.writing.json_files import dumps, problem_record
from unbuild.writing.outputs import ENDINGS

from . import common


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--kind", choices=KINDS, default="paper", help="default: paper")
    parser.add_argument("--products", type=int, metavar="N", help="default: grows with the items")
    parser.add_argument("--items", type=int, default=50, metavar="N", help="default: 50")
    parser.add_argument("--periods", type=int, default=7, metavar="N", help="default: 7")
    parser.add_argument("--common", type=common.share, metavar="SHARE", help="items with two parents, as 0.05 or 5%%")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    for name in RANGES:
        parser.add_argument(
            common.flag(name),
            type=int,
            nargs=2,
            metavar=("LEAST", "MOST"),
            help="in the paper: {} {}".format(*KINDS["paper"][1][name]),
        )
    common.output_arguments(parser, "write .json, .xlsx or a folder of CSV files (default: print JSON)")


def run(args: Namespace) -> int:
    common.check_outputs(args, ENDINGS[Problem])
    names = ("products", "items", "periods", "common", "seed", *RANGES)
    problem = generate(args.kind, **{name: getattr(args, name) for name in names if getattr(args, name) is not None})
    common.save(problem, args.output)
    if not args.output:
        sys.stdout.write(dumps(problem_record(problem)))
    return 0
