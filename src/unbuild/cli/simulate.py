"""unbuild simulate"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from rich.console import Console
from rich.progress import Progress

from unbuild.analysis.wording import counted
from unbuild.model.errors import amount
from unbuild.uncertainty.outcomes import Simulation
from unbuild.uncertainty.simulation import REPLAN_SECONDS, simulate
from unbuild.writing.json_files import dumps
from unbuild.writing.outputs import ENDINGS

from . import common
from .summary import costs

MOST_ITEMS = 10


def arguments(parser: ArgumentParser) -> None:
    common.input_arguments(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan as JSON, a workbook or CSV")
    parser.add_argument("--replan", action="store_true", help="solve the rest of the horizon again in each period")
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help=f"for each of those solves (default: {REPLAN_SECONDS})"
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON, and nothing else")
    common.worker_arguments(parser, scheduler=True)
    common.output_arguments(parser, "also write .html or .json")
    common.uncertainty_arguments(parser)


def run(args: Namespace) -> int:
    common.check_outputs(args, ENDINGS[Simulation])
    problem, plan = common.read_problem(args), common.read_plan(args, args.plan)
    common.settle_time_limit(args, problem, searches=args.replan, default=REPLAN_SECONDS)
    settings = {
        name: getattr(args, name) for name in ("replan", "time_limit", "seed", "workers", "scheduler")
    } | common.uncertainty(args)
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Playing futures", total=None)
        simulation = simulate(
            problem, plan, callback=lambda done, of: bar.update(task, completed=done, total=of), **settings
        )
    common.warn(simulation.warnings)
    with common.saving(simulation, args.output):
        if args.json:
            sys.stdout.write(dumps(simulation.to_dict()))
        else:
            common.show(_lines(simulation))
    return 0


def _lines(simulation: Simulation) -> Iterator[str]:
    over = (
        counted(simulation.futures, "future" if simulation.sampled else "scenario")
        + ", planning again in each period" * simulation.replan
    )
    interval = " (95% confidence interval {} to {})".format(*map(amount, simulation.interval)) * simulation.sampled
    yield f"Mean cost over {over}: {amount(simulation.mean_cost)}{interval}."
    yield f"As forecast, the plan costs {amount(simulation.plan_cost)}. Demand met on time: {simulation.fill_rate:.1%}."
    yield from ("", "Percentiles of cost")
    yield from common.aligned(
        [[f"{p}th" for p in simulation.percentiles], list(map(amount, simulation.percentiles.values()))], left=0
    )
    yield from ("", *costs(simulation.costs), "", "Items most at risk of a shortfall beyond the plan's own")
    rows = [
        [r.item, f"{r.fill_rate:.1%}", f"{r.chance_short:.0%}", f"{r.mean_short:,.2f}", f"{r.mean_short_cost:,.2f}"]
        for r in simulation.items[:MOST_ITEMS]
    ]
    yield from common.aligned([["", "fill rate", "chance", "mean units", "mean cost"], *rows])
    if len(simulation.items) > MOST_ITEMS:
        yield f"  and {len(simulation.items) - MOST_ITEMS} more; --json gives them all"
