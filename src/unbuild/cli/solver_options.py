"""The options of the commands that solve or simulate: the time limit, the cores to use, and the uncertainty."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import flag
from unbuild.reading.settings import parse_share
from unbuild.solving.bounds.subproblem import SIZES
from unbuild.solving.runtime.run import DEFAULT_SECONDS

from . import terminal
from .inputs import given_options
from .progress import compiling_line

_WHAT_VARIES = {"cv": "demand and returns", "demand_cv": "demand", "returns_cv": "returns"}


def add_solver_arguments(parser: ArgumentParser, may_go_on: bool = False) -> None:
    """Add the options that say when to stop solving, the seed, and those of `add_worker_arguments`."""
    default_time = f"default: {DEFAULT_SECONDS}, after any one-time compiling"
    if may_go_on:
        default_time += ", and up to 300 while the plan is improving quickly"
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help=default_time)
    parser.add_argument(
        "--gap",
        type=parse_share,
        default=0,
        help="stop once proved this close to the optimum, as 0.01 or 1%%",
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    add_worker_arguments(parser)


def add_worker_arguments(parser: ArgumentParser) -> None:
    """Add the options that say where the work is done."""
    parser.add_argument("--workers", type=int, metavar="N", help="how many cores to use")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the jobs on this Dask cluster")


def add_uncertainty_arguments(parser: ArgumentParser) -> None:
    """Add the options that say how futures are drawn."""
    group = parser.add_argument_group("uncertainty, beside any scenarios in the problem")
    for name, what in _WHAT_VARIES.items():
        group.add_argument(
            flag(name),
            action="append",
            default=[],
            metavar="[ITEM=]CV",
            help=f"the coefficient of variation of {what}",
        )
    group.add_argument(
        "--recovery",
        choices=("drawn", "expected"),
        help="default: drawn unit by unit if anything else varies at random",
    )
    group.add_argument("--futures", type=int, metavar="N", help="how many to play (default: 1000, or 20 with --replan)")


def uncertainty_arguments(args: Namespace) -> dict[str, Any]:
    """Turn the options for uncertainty that were given into keyword arguments of `hedge` and `simulate`."""
    arguments = given_options(args, "recovery", "futures")
    for name in ("demand_cv", "returns_cv"):
        # The more specific option comes last, so that it overrides --cv.
        settings = args.cv + getattr(args, name)
        if settings:
            arguments[name] = _variation_by_item(settings)
    return arguments


def _variation_by_item(settings: Sequence[str]) -> dict[str | None, float]:
    """Read settings such as "30%" and "SEAL=0.5". One that names no item is for all others, and has the key None."""
    by_item = {}
    for setting in settings:
        item, _, value = setting.rpartition("=")
        try:
            by_item[item or None] = parse_share(value)
        except ValueError:
            message = f"{quote(setting)} is not a coefficient of variation; write 0.3, 30% or ITEM=0.3"
            raise InputError(Finding("bad-cv-option", message)) from None
    return by_item


def settle_time_limit(args: Namespace, problem: Problem, will_search: bool, default: float = DEFAULT_SECONDS) -> None:
    """Set `args.time_limit` to the default if the user gave none.

    A user who gives no limit is in no hurry. So if the compiled search for plans will run on this machine, its one-time
    compiling is finished first, and `args.started` is moved on so that the compiling does not count against the limit.
    """
    if args.time_limit is not None:
        return
    args.time_limit = default

    is_small = arrays_of(problem).demand.size <= SIZES.small_cells
    if not will_search or is_small or args.scheduler:
        return

    from unbuild.solving.preparation import is_prepared, prepare

    compiling_started = time.monotonic()
    if not is_prepared():
        try:
            with compiling_line():
                prepare()
        except InputError as error:
            terminal.warn(error.faults)
    args.started += time.monotonic() - compiling_started
