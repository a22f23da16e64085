"""unbuild plan"""

import sys
import time
from argparse import ArgumentParser, Namespace

from ..files.json_files import dumps, result_record
from ..files.reading import read_plan
from ..files.writing import ENDINGS
from ..methods.solve import METHODS, check_settings, solve
from ..model.result import Result
from . import common
from .progress import live_line
from .summary import summary

WRITING_SECONDS = {".xlsx": 2e-5, "other": 4e-6}  # for each item-period


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    common.solver_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the whole result as JSON, and nothing else")
    common.output_arguments(parser, "also write .xlsx, .json, .csv (the orders) or a folder of CSV files")
    parser.add_argument("--start", metavar="PLAN", help="an earlier plan to improve on")
    parser.add_argument("--freeze", type=int, default=0, metavar="N", help="keep that plan's first N periods")
    parser.add_argument("--allow-shortfall", action="store_true", help="if no plan exists, give the one that falls short least")
    common.input_arguments(parser)


def run(args: Namespace) -> int:
    common.check_outputs(args, ENDINGS[Result])
    problem = common.read_problem(args)
    check_settings(problem, time_limit=args.time_limit)
    settings = {name: getattr(args, name) for name in ("gap", "seed", "workers", "freeze", "allow_shortfall")}
    start = read_plan(args.start) if args.start else None
    # The limit is for the whole command, but reading and writing may not take more than half of it from the search.
    endings = [path.suffix for path in args.output] + ["other"] * args.json
    writing = problem._arrays.demand.size * sum(WRITING_SECONDS.get(ending, WRITING_SECONDS["other"]) for ending in endings)
    seconds = max(args.time_limit - writing - max(time.monotonic() - args.started - 0.3, 0), args.time_limit / 2)
    with live_line() as callback:
        result = solve(problem, args.method, time_limit=seconds, start=start, callback=callback, **settings)
    common.warn(result.warnings)
    common.save(result, args.output)
    if args.json:
        sys.stdout.write(dumps(result_record(result)))
    else:
        common.show(summary(result))
    return 0 if result.plan is not None else 3
