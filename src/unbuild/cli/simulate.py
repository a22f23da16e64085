"""`unbuild simulate` plays a plan through many futures, and shows its costs and the items that are most at risk."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from rich.console import Console
from rich.progress import Progress

from unbuild.analysis.wording import counted
from unbuild.model.errors import amount
from unbuild.uncertainty.outcomes import Simulation
from unbuild.uncertainty.simulation import REPLAN_SECONDS, simulate
from unbuild.writing.outputs import ENDINGS

from . import inputs, outputs, solver_options, terminal
from .summary import cost_lines
from .terminal import ExitStatus, aligned, count_of_the_rest

MOST_ITEMS = 10
"""This many of the items at risk are shown."""


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    inputs.add_problem_arguments(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan as JSON, a workbook or CSV")
    parser.add_argument("--replan", action="store_true", help="solve the rest of the horizon again in each period")
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"for each of those solves (default: {REPLAN_SECONDS})",
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON, and nothing else")
    solver_options.add_worker_arguments(parser)
    outputs.add_arguments(parser, "also write .html or .json")
    solver_options.add_uncertainty_arguments(parser)


def run(args: Namespace) -> int:
    """Simulate the plan, with a progress bar on a terminal, and then write and show the outcome."""
    outputs.check(args, ENDINGS[Simulation])
    problem = inputs.read_problem(args)
    plan = inputs.read_plan(args, args.plan)
    solver_options.settle_time_limit(args, problem, will_search=args.replan, default=REPLAN_SECONDS)
    uncertainty = solver_options.uncertainty_arguments(args)

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Playing futures", total=None)
        simulation = simulate(
            problem,
            plan,
            replan=args.replan,
            time_limit=args.time_limit,
            seed=args.seed,
            workers=args.workers,
            scheduler=args.scheduler,
            callback=lambda done, total: bar.update(task, completed=done, total=total),
            **uncertainty,
        )

    terminal.warn(simulation.warnings)
    with outputs.saving(simulation, args.output):
        if args.json:
            outputs.print_json(simulation.to_dict())
        else:
            terminal.show(_lines(simulation))
    return ExitStatus.SUCCESS


def _lines(simulation: Simulation) -> Iterator[str]:
    yield _mean_cost_line(simulation)
    yield f"As forecast, the plan costs {amount(simulation.plan_cost)}. Demand met on time: {simulation.fill_rate:.1%}."

    percentiles = [f"{percentile}th" for percentile in simulation.percentiles]
    costs = [amount(cost) for cost in simulation.percentiles.values()]
    yield ""
    yield "Percentiles of cost"
    yield from aligned([percentiles, costs], text_columns=0)

    yield ""
    yield from cost_lines(simulation.costs)

    yield ""
    yield "Items most at risk of a shortfall beyond the plan's own"
    yield from _risk_table(simulation)


def _mean_cost_line(simulation: Simulation) -> str:
    """State the mean cost. Over drawn futures it is an estimate, and over the user's scenarios it is exact."""
    mean = amount(simulation.mean_cost)
    if simulation.sampled:
        low, high = simulation.interval
        played = counted(simulation.futures, "future")
        mean += f" (95% confidence interval {amount(low)} to {amount(high)})"
    else:
        played = counted(simulation.futures, "scenario")
    if simulation.replan:
        played += ", planning again in each period"
    return f"Mean cost over {played}: {mean}."


def _risk_table(simulation: Simulation) -> Iterator[str]:
    rows = [["", "fill rate", "chance", "mean units", "mean cost"]]
    for risk in simulation.items[:MOST_ITEMS]:
        row = [
            risk.item,
            f"{risk.fill_rate:.1%}",
            f"{risk.chance_short:.0%}",
            f"{risk.mean_short:,.2f}",
            f"{risk.mean_short_cost:,.2f}",
        ]
        rows.append(row)
    yield from aligned(rows)
    yield from count_of_the_rest(len(simulation.items), MOST_ITEMS)
