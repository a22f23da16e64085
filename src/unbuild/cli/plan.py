"""unbuild plan"""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.problem import arrays_of
from unbuild.model.result import Result
from unbuild.solving.settings import METHODS, check_settings
from unbuild.solving.solve import solve
from unbuild.writing.json_files import dumps, result_record
from unbuild.writing.outputs import ENDINGS

from . import common, releasing
from .progress import live_line
from .settings import apply_settings, save_settings
from .summary import summary

WRITING_SECONDS = {".xlsx": 2e-5, ".html": 3e-5, "other": 4e-6}  # for each item-period


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    common.solver_arguments(parser, scheduler=True)
    parser.add_argument("--json", action="store_true", help="print the whole result as JSON, and nothing else")
    common.output_arguments(parser, "also write .xlsx, .html, .json, .csv (the orders) or a folder of CSV files")
    parser.add_argument("--start", metavar="PLAN", help="an earlier plan to improve on")
    parser.add_argument("--freeze", type=int, default=0, metavar="N", help="keep that plan's first N periods")
    parser.add_argument("--cut-frozen", action="store_true", help="keep frozen orders only as far as they can run")
    parser.add_argument(
        "--allow-shortfall", action="store_true", help="if no plan exists, give the one that falls short least"
    )
    parser.add_argument("--hedge", action="store_true", help="choose the orders with the least expected cost")
    parser.add_argument(
        "--save-settings", type=Path, metavar="FILE", help="keep these files and options in a .toml file"
    )
    releasing.arguments(parser)
    common.uncertainty_arguments(parser)
    common.input_arguments(parser)


def _planner(args: Namespace) -> Callable[..., Result]:
    uncertainty = common.uncertainty(args)
    if args.hedge:
        from unbuild.uncertainty.hedging import hedge

        if args.method != "auto" or args.start or args.freeze or args.allow_shortfall:
            raise InputError(
                "--hedge does not go with --method, --start, --freeze or --allow-shortfall; leave those out"
            )
        return partial(hedge, scheduler=args.scheduler, **uncertainty)
    if uncertainty or args.scheduler:
        raise InputError(
            "the options for uncertainty and --scheduler need --hedge; without it, the plan is for the mean"
        )
    start = common.read_plan(args, args.start) if args.start else None
    return partial(
        solve,
        method=args.method,
        start=start,
        freeze=args.freeze,
        cut_frozen=args.cut_frozen,
        allow_shortfall=args.allow_shortfall,
    )


def run(args: Namespace) -> int:
    apply_settings(args)
    common.check_outputs(args, ENDINGS[Result])
    problem = common.read_problem(args)
    planner = _planner(args)
    releasing.check(args, problem)
    save_settings(args)
    check_settings(problem, gap=args.gap, seed=args.seed, workers=args.workers)
    common.settle_time_limit(args, problem, searches=args.method == "auto")
    check_settings(problem, time_limit=args.time_limit)
    # The limit is for the whole command, but reading and writing may not take more than half of it from the search.
    endings = [path.suffix for path in args.output] + ["other"] * args.json
    writing = arrays_of(problem).demand.size * sum(
        WRITING_SECONDS.get(ending, WRITING_SECONDS["other"]) for ending in endings
    )
    seconds = max(args.time_limit - writing - max(time.monotonic() - args.started - 0.3, 0), args.time_limit / 2)
    with live_line() as callback:
        result = planner(
            problem, time_limit=seconds, gap=args.gap, seed=args.seed, workers=args.workers, callback=callback
        )
    common.warn(result.warnings)
    sound = result.plan if result.status != "infeasible" else None
    with common.saving(result, args.output), releasing.releasing(args, problem, sound):
        if args.json:
            sys.stdout.write(dumps(result_record(result)))
        else:
            common.show(summary(result))
    return 0 if result.plan is not None else 3
