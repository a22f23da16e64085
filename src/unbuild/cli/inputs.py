"""The options that name a problem's files and say how to read them, and the reading itself."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import unbuild
from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem
from unbuild.model.remedies import flag
from unbuild.model.schema import TABLES
from unbuild.reading.catalogue import DEFAULTABLE
from unbuild.reading.problems import Reading, read_with_accounts
from unbuild.reading.settings import DEFAULTS, FILES, is_settings, read_settings

_READING_OPTIONS: dict[str, dict[str, Any]] = {
    "encoding": {
        "metavar": "NAME",
        "help": "of text files that are not UTF-8 or UTF-16, such as cp1250",
    },
    "decimal": {
        "choices": ("point", "comma"),
        "help": "the decimal mark, where 1.234 could be either",
    },
    "date_order": {
        "choices": ("dmy", "mdy", "ymd"),
        "type": str.lower,
        "help": "how to read 01/02/2026",
    },
    "bucket": {
        "choices": ("day", "week", "month"),
        "type": str.lower,
        "help": "sum dated rows into periods of this length",
    },
    "today": {
        "metavar": "PERIOD",
        "help": "start with this period or date; earlier demand is due now",
    },
    "working_days": {
        "metavar": "DAYS",
        "help": "the days on which work is done, such as mon-fri or mon,tue,thu",
    },
    "holidays": {
        "action": "append",
        "metavar": "DATES",
        "help": "days on which no work is done, with commas between them",
    },
    "ignore": {
        "action": "append",
        "metavar": "NAME",
        "help": "leave out this column, sheet or file",
    },
    "where": {
        "action": "append",
        "metavar": "HEADER=VALUE",
        "help": "use only these rows; != also works",
    },
    "no_header": {
        "action": "append",
        "metavar": "TABLE",
        "help": "this table has no header; its columns go by number",
    },
    "product": {
        "metavar": "CODE",
        "help": "the product of a bill of materials that does not name it",
    },
    "quantities": {
        "choices": ("per-parent", "cumulative"),
        "help": "what an indented list's quantities are",
    },
    "by_products": {
        "choices": ("teardown", "ignore"),
        "help": "whether a bill with by-products or negative lines is the teardown of its one component",
    },
    "take_apart": {
        "action": "append",
        "metavar": "CODE",
        "help": "such as CORE-*; the bom's other bills are then built",
    },
    "holding_rate": {
        "metavar": "SHARE",
        "help": "of an item's cost, as its holding cost for a period, such as 0.5%%",
    },
    "as_of": {
        "metavar": "DATE",
        "help": "the day on which bom rows must be valid (default: today)",
    },
}
"""The arguments of `unbuild.read` that have a flag of the same name, each with its settings for `add_argument`."""


def add_problem_arguments(parser: ArgumentParser) -> None:
    """Add INPUT, and all the options for reading it."""
    parser.add_argument(
        "input",
        nargs="?",
        metavar="INPUT",
        help="a workbook, a folder of CSV files, a JSON file, or a .toml file of settings",
    )
    add_reading_arguments(parser)


def add_reading_arguments(parser: ArgumentParser) -> None:
    """Add the options that name the files of single tables, say how to read them, and give default costs."""
    tables = parser.add_argument_group("one table from another file (FILE#SHEET names a sheet)")
    for name in TABLES:
        metavar = "N|FILE" if name == "periods" else "FILE"
        tables.add_argument(flag(name), metavar=metavar)
    tables.add_argument("--stock", metavar="FILE", help="stock by location, in place of that in the items table")
    tables.add_argument("--overlay", metavar="FILE", help="your own workbook of recovery rates, costs and capacity")

    reading = parser.add_argument_group("reading (TABLE. before a header limits an option to that table)")
    reading.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="COLUMN=HEADER",
        help="take a column from this header or number",
    )
    for name, settings in _READING_OPTIONS.items():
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


def read_problem(args: Namespace, needs_demand: bool = True) -> Problem:
    """Read the problem that the options name. Without `needs_demand`, a bill of materials alone is enough."""
    return read_problem_and_accounts(args, needs_demand).problem


def read_problem_and_accounts(args: Namespace, needs_demand: bool) -> Reading:
    """Read the problem as `read_problem` does, and keep the account of how each table was read."""
    if not _names_a_problem(args, needs_demand):
        message = "no problem was given; name a workbook, folder or JSON file, or use --bom FILE --demand FILE"
        raise InputError(Finding("no-problem-given", message))

    reading = read_with_accounts(args.input, **reading_arguments(args))
    if args.count_under_way is None:
        return reading

    from unbuild.solving.earlier.under_way import with_under_way

    earlier_file = args.count_under_way or getattr(args, "start", None)
    if not earlier_file:
        message = "--count-under-way needs the earlier plan; name its file after it"
        raise InputError(Finding("count-under-way-needs-plan", message))
    problem = with_under_way(reading.problem, read_plan(args, earlier_file))
    return reading._replace(problem=problem)


def read_plan(args: Namespace, path: str) -> Plan:
    """Read a plan, with the same encoding, decimal mark and order of dates as the problem."""
    date_order = args.date_order
    if date_order is None and is_settings(getattr(args, "input", None)):
        date_order = read_settings(Path(args.input)).reading.get("date_order")
    return unbuild.read_plan(path, encoding=args.encoding, decimal=args.decimal, date_order=date_order)


def reading_arguments(args: Namespace) -> dict[str, Any]:
    """Turn the options that were given into keyword arguments of `unbuild.read`."""
    columns = {}
    for setting in args.map:
        if "=" not in setting:
            message = f"--map takes COLUMN=HEADER, such as parent=Assembly, got {quote(setting)}"
            raise InputError(Finding("bad-map-option", message))
        column, header = setting.split("=", 1)
        columns[column] = header

    table_files = [name for name in FILES if name != "input"]
    arguments = given_options(args, *table_files, *_READING_OPTIONS)
    if args.periods and args.periods.isdecimal():
        arguments["periods"] = int(args.periods)
    arguments["columns"] = columns
    arguments["defaults"] = given_options(args, *DEFAULTS)
    return arguments


def given_options(args: Namespace, *names: str) -> dict[str, Any]:
    """Return the values of those of these options that the user gave, by name."""
    values = vars(args)
    return {name: values[name] for name in names if values[name] is not None}


def input_files(args: Namespace) -> list[Path]:
    """List every path that the command may read, so that no output overwrites one."""
    names = [getattr(args, option, None) for option in ("plan", "start", "count_under_way", *FILES)]
    if is_settings(getattr(args, "input", None)):
        settings = read_settings(Path(args.input))
        names += [value for option, value in settings.reading.items() if option in FILES]

    paths = []
    for name in names:
        if name and isinstance(name, str):
            # A "#" may start the name of a sheet, or be part of the name of the file.
            paths.append(Path(name))
            file, _, _sheet = name.rpartition("#")
            if file:
                paths.append(Path(file))
    return paths


def _names_a_problem(args: Namespace, needs_demand: bool) -> bool:
    """Tell whether there is an INPUT, or else enough files of single tables to make a problem."""
    if args.input is not None:
        return True
    if not (args.bom or args.builds):
        return False
    return bool(args.demand or args.overlay) or not needs_demand
