"""`unbuild plan` finds the cheapest plan, shows its summary, and writes it."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.result import Result, phases_of
from unbuild.solving.settings import METHODS, check_settings
from unbuild.solving.solve import solve
from unbuild.writing.json_files import result_record
from unbuild.writing.outputs import ENDINGS

from . import inputs, outputs, releasing, solver_options, terminal
from .phase_table import phase_table
from .progress import live_line
from .settings import apply_settings, save_settings
from .summary import summary
from .terminal import ExitStatus


@dataclass(frozen=True)
class TimeBudgetParams:
    """How the time limit, which is for the whole command, is shared between reading, solving and writing."""

    workbook_seconds: float = 2e-5
    """Writing a workbook takes about this long for each item and period."""
    report_seconds: float = 3e-5
    """Writing the report takes about this long for each item and period."""
    other_output_seconds: float = 4e-6
    """Writing JSON, CSV or the summary takes about this long for each item and period."""
    free_start_seconds: float = 0.3
    """This much of starting and reading is not counted, so that a small problem is solved for the whole limit."""
    least_solving_share: float = 0.5
    """However long reading and writing take, the solver gets this share of the limit."""


DEFAULT_TIME_BUDGET = TimeBudgetParams()


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    solver_options.add_solver_arguments(parser, may_go_on=True)
    parser.add_argument("--json", action="store_true", help="print the whole result as JSON, and nothing else")
    parser.add_argument("--verbose", action="store_true", help="also list the solver's phases, and what each gained")
    outputs.add_arguments(parser, "also write .xlsx, .html, .json, .csv (the orders) or a folder of CSV files")
    parser.add_argument("--start", metavar="PLAN", help="an earlier plan to improve on")
    parser.add_argument("--freeze", type=int, default=0, metavar="N", help="keep that plan's first N periods")
    parser.add_argument("--cut-frozen", action="store_true", help="keep frozen orders only as far as they can run")
    parser.add_argument(
        "--allow-shortfall",
        action="store_true",
        help="if no plan exists, give the one that falls short least",
    )
    parser.add_argument("--hedge", action="store_true", help="choose the orders with the least expected cost")
    parser.add_argument(
        "--save-settings",
        type=Path,
        metavar="FILE",
        help="keep these files and options in a .toml file",
    )
    releasing.add_arguments(parser)
    solver_options.add_uncertainty_arguments(parser)
    inputs.add_problem_arguments(parser)


def run(args: Namespace) -> int:
    """Check all that can be checked at once, solve, and then write and show the result."""
    apply_settings(args)
    outputs.check(args, ENDINGS[Result])
    problem = inputs.read_problem(args)
    planner = _choose_planner(args)
    releasing.check(args, problem)
    if args.save_settings:
        save_settings(args, args.save_settings)

    may_go_on = args.time_limit is None and not args.hedge
    # The other settings are checked first, since settling the time limit can mean a minute of compiling.
    check_settings(problem, gap=args.gap, seed=args.seed, workers=args.workers)
    solver_options.settle_time_limit(args, problem, will_search=args.method == "auto")
    check_settings(problem, time_limit=args.time_limit)

    seconds = _solving_seconds(args, problem)
    with live_line(may_go_on) as show_progress:
        result = planner(
            problem,
            time_limit=seconds,
            gap=args.gap,
            seed=args.seed,
            workers=args.workers,
            callback=show_progress,
        )

    if args.verbose:
        terminal.show_aside(phase_table(phases_of(result)))
    terminal.warn(result.warnings)
    # With --allow-shortfall, an infeasible problem has a plan too. Its orders are not written as files for an ERP.
    feasible_plan = None if result.status == "infeasible" else result.plan
    with outputs.saving(result, args.output), releasing.releasing(args, problem, feasible_plan):
        if args.json:
            outputs.print_json(result_record(result))
        else:
            terminal.show(summary(result))

    if result.plan is None:
        return ExitStatus.NO_FEASIBLE_PLAN
    return ExitStatus.SUCCESS


def _choose_planner(args: Namespace) -> Callable[..., Result]:
    """Return `hedge` or `solve`, with the options that only it takes. Refuse those that belong to the other."""
    uncertainty = solver_options.uncertainty_arguments(args)
    if args.hedge:
        from unbuild.uncertainty.hedging import hedge

        if args.method != "auto" or args.start or args.freeze or args.allow_shortfall:
            message = "--hedge does not go with --method, --start, --freeze or --allow-shortfall; leave those out"
            raise InputError(Finding("option-excludes-hedge", message))
        return partial(hedge, scheduler=args.scheduler, **uncertainty)

    if uncertainty or args.scheduler:
        message = "the options for uncertainty and --scheduler need --hedge; without it, the plan is for the mean"
        raise InputError(Finding("option-needs-hedge", message))
    start = None
    if args.start:
        start = inputs.read_plan(args, args.start)
    return partial(
        solve,
        method=args.method,
        start=start,
        freeze=args.freeze,
        cut_frozen=args.cut_frozen,
        allow_shortfall=args.allow_shortfall,
    )


def _solving_seconds(args: Namespace, problem: Problem, params: TimeBudgetParams = DEFAULT_TIME_BUDGET) -> float:
    """Return the time limit, less the time that reading took and the time that writing is expected to take."""
    seconds_by_ending = {".xlsx": params.workbook_seconds, ".html": params.report_seconds}
    seconds_per_cell = params.other_output_seconds  # for the summary or the JSON that is printed
    for path in args.output:
        seconds_per_cell += seconds_by_ending.get(path.suffix, params.other_output_seconds)
    writing = arrays_of(problem).demand.size * seconds_per_cell

    elapsed = time.monotonic() - args.started
    reading = max(elapsed - params.free_start_seconds, 0)
    return max(args.time_limit - writing - reading, args.time_limit * params.least_solving_share)
