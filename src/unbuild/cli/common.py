"""The options and habits that commands share."""

import contextlib
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import unbuild
from unbuild.model.errors import InputError, printable, quote
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, arrays_of
from unbuild.model.remedies import flag
from unbuild.model.schema import TABLES
from unbuild.reading.catalogue import DEFAULTABLE
from unbuild.reading.problems import Reading, read_with_accounts
from unbuild.reading.settings import DEFAULTS, FILES, is_settings, read_settings, share
from unbuild.solving.bounds.tuning import SMALL_CELLS
from unbuild.solving.runtime.tuning import DEFAULT_SECONDS
from unbuild.writing.atomic import check_target

from .progress import compiling_line

_OPTIONS: dict[str, dict[str, Any]] = {
    "encoding": {"metavar": "NAME", "help": "of text files that are not UTF-8 or UTF-16, such as cp1250"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark, where 1.234 could be either"},
    "date_order": {"choices": ("dmy", "mdy", "ymd"), "help": "how to read 01/02/2026"},
    "bucket": {"choices": ("day", "week", "month"), "help": "sum dated rows into periods of this length"},
    "today": {"metavar": "PERIOD", "help": "start with this period or date; earlier demand is due now"},
    "ignore": {"action": "append", "metavar": "NAME", "help": "leave out this column, sheet or file"},
    "where": {"action": "append", "metavar": "HEADER=VALUE", "help": "use only these rows; != also works"},
    "no_header": {"action": "append", "metavar": "TABLE", "help": "this table has no header; its columns go by number"},
    "product": {"metavar": "CODE", "help": "the product of a bill of materials that does not name it"},
    "quantities": {"choices": ("per-parent", "cumulative"), "help": "what an indented list's quantities are"},
    "by_products": {
        "choices": ("teardown", "ignore"),
        "help": "whether a bill with by-products or negative lines is the teardown of its one component",
    },
    "take_apart": {
        "action": "append",
        "metavar": "CODE",
        "help": "such as CORE-*; the bom's other bills are then built",
    },
    "holding_rate": {"metavar": "SHARE", "help": "of an item's cost, as its holding cost for a period, such as 0.5%%"},
    "as_of": {"metavar": "DATE", "help": "the day on which bom rows must be valid (default: today)"},
}


def input_arguments(parser: ArgumentParser, positional: bool = True) -> None:
    if positional:
        parser.add_argument(
            "input",
            nargs="?",
            metavar="INPUT",
            help="a workbook, a folder of CSV files, a JSON file, or a .toml file of settings",
        )
    tables = parser.add_argument_group("one table from another file (FILE#SHEET names a sheet)")
    for name in TABLES:
        tables.add_argument(flag(name), metavar="N|FILE" if name == "periods" else "FILE")
    tables.add_argument("--stock", metavar="FILE", help="stock by location, in place of that in the items table")
    tables.add_argument("--overlay", metavar="FILE", help="your own workbook of recovery rates, costs and capacity")
    reading = parser.add_argument_group("reading (TABLE. before a header limits an option to that table)")
    reading.add_argument(
        "--map", action="append", default=[], metavar="COLUMN=HEADER", help="take a column from this header or number"
    )
    for name, settings in _OPTIONS.items():
        reading.add_argument(flag(name), **settings)
    reading.add_argument(
        "--count-under-way",
        nargs="?",
        const="",
        metavar="PLAN",
        help="add to the receipts what an earlier plan's past orders still give (default: the plan of --start)",
    )
    reading.add_argument("--yield", metavar="N", help="the yield of bom rows that have none")
    defaults = parser.add_argument_group("default costs, for items that have none")
    for name in DEFAULTABLE:
        defaults.add_argument(flag(name), metavar="COST")


def solver_arguments(parser: ArgumentParser, scheduler: bool = False) -> None:
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help=f"default: {DEFAULT_SECONDS}, after any one-time compiling"
    )
    parser.add_argument(
        "--gap", type=share, default=0, help="stop once proved this close to the optimum, as 0.01 or 1%%"
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    worker_arguments(parser, scheduler)


def worker_arguments(parser: ArgumentParser, scheduler: bool) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="how many cores to use")
    if scheduler:
        parser.add_argument("--scheduler", metavar="ADDRESS", help="run the jobs on this Dask cluster")


def uncertainty_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("uncertainty, beside any scenarios in the problem")
    for name, what in (("cv", "demand and returns"), ("demand_cv", "demand"), ("returns_cv", "returns")):
        group.add_argument(
            flag(name), action="append", default=[], metavar="[ITEM=]CV", help=f"the coefficient of variation of {what}"
        )
    group.add_argument(
        "--recovery",
        choices=("drawn", "expected"),
        help="default: drawn unit by unit if anything else varies at random",
    )
    group.add_argument("--futures", type=int, metavar="N", help="how many to play (default: 1000, or 20 with --replan)")


def uncertainty(args: Namespace) -> dict[str, Any]:
    settings: dict[str, Any] = {
        name: getattr(args, name) for name in ("recovery", "futures") if getattr(args, name) is not None
    }
    for name in ("demand_cv", "returns_cv"):
        for setting in args.cv + getattr(args, name):
            item, _, value = setting.rpartition("=")
            try:
                settings.setdefault(name, {})[item or None] = share(value)
            except ValueError:
                raise InputError(
                    f"{quote(setting)} is not a coefficient of variation; write 0.3, 30% or ITEM=0.3"
                ) from None
    return settings


def output_arguments(parser: ArgumentParser, kinds: str, required: bool = False) -> None:
    parser.add_argument(
        "-o", "--output", action="append", default=[], type=Path, metavar="FILE", required=required, help=kinds
    )


def read_problem(args: Namespace, needs_demand: bool = True) -> Problem:
    return reading(args, needs_demand).problem


def reading(args: Namespace, needs_demand: bool) -> Reading:
    if args.input is None and not ((args.bom or args.builds) and (args.demand or args.overlay or not needs_demand)):
        raise InputError("no problem was given; name a workbook, folder or JSON file, or use --bom FILE --demand FILE")
    found = read_with_accounts(args.input, **reading_arguments(args))
    if args.count_under_way is None:
        return found
    from unbuild.solving.earlier.under_way import with_under_way

    if not (earlier := args.count_under_way or getattr(args, "start", None)):
        raise InputError("--count-under-way needs the earlier plan; name its file after it")
    return found._replace(problem=with_under_way(found.problem, read_plan(args, earlier)))


def reading_arguments(args: Namespace) -> dict[str, Any]:
    if bad := [setting for setting in args.map if "=" not in setting]:
        raise InputError(f"--map takes COLUMN=HEADER, such as parent=Assembly, got {quote(bad[0])}")
    options = {name: getattr(args, name) for name in (*FILES[1:], *_OPTIONS) if getattr(args, name) is not None}
    if args.periods and args.periods.isdecimal():
        options["periods"] = int(args.periods)
    defaults = {name: getattr(args, name) for name in DEFAULTS if getattr(args, name) is not None}
    return options | {"columns": dict(setting.split("=", 1) for setting in args.map), "defaults": defaults}


def input_files(args: Namespace) -> list[Path]:
    names = [getattr(args, name, None) for name in ("plan", "start", "count_under_way", *FILES)]
    if is_settings(getattr(args, "input", None)):
        names += [value for name, value in read_settings(Path(args.input)).reading.items() if name in FILES]
    return [
        Path(part)
        for name in names
        if name and isinstance(name, str)
        for part in {name, name.rpartition("#")[0] or name}
    ]


def settle_time_limit(
    args: Namespace, problem: Problem, searches: bool = True, default: float = DEFAULT_SECONDS
) -> None:
    """Where the user gave no limit, the one-time compiling is finished first, and does not count."""
    if args.time_limit is not None:
        return
    args.time_limit = default
    if searches and arrays_of(problem).demand.size > SMALL_CELLS and not getattr(args, "scheduler", None):
        from unbuild.solving.preparation import is_prepared, prepare

        started = time.monotonic()
        if not is_prepared():
            try:
                with compiling_line():
                    prepare()
            except InputError as error:
                warn(error.faults)
        args.started += time.monotonic() - started


def read_plan(args: Namespace, path: str) -> Plan:
    return unbuild.read_plan(path, encoding=args.encoding, decimal=args.decimal)


def check_outputs(args: Namespace, endings: Sequence[str]) -> None:
    for path in args.output:
        check_target(path, endings, input_files(args))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


@contextlib.contextmanager
def saving(content: Any, paths: Sequence[Path]) -> Iterator[None]:
    """Writes the outputs. One that fails is reported only after the others, and after what the caller shows."""
    faults: list[str] = []
    for path in paths:
        from unbuild.writing import outputs

        try:
            written, warnings = outputs.save(content, path)
        except InputError as error:
            faults += error.faults
        else:
            warn(warnings)
            print(f"wrote {written}", file=sys.stderr)
    yield
    if faults:
        raise InputError(*faults)


def save(content: Any, paths: Sequence[Path]) -> None:
    with saving(content, paths):
        pass


def show(lines: Iterable[str]) -> None:
    print("\n".join(printable(line).rstrip() for line in lines))


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Rows as indented columns. The first `left` columns are text, the others figures."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  "
        + "  ".join(c.ljust(w) if n < left else c.rjust(w) for n, (c, w) in enumerate(zip(row, widths, strict=True)))
        for row in rows
    ]
