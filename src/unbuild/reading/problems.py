"""Reads a problem from files. `read_with_accounts` lists the steps, and the other modules of this folder do them."""

import datetime as dt
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, faults_of, quote, unknown
from unbuild.model.findings import Finding
from unbuild.model.parsing.account import Account
from unbuild.model.parsing.table import Table, is_tabular
from unbuild.model.problem import Problem, problem_warnings, problem_with_warnings
from unbuild.model.remedies import Phrase, Suggestion, mapping, option
from unbuild.model.schema import BILLS, FORMAT, FORMAT_2, TABLES

from . import catalogue
from .assembly import assemble_problem
from .bills.export import Change
from .bills.links import Links
from .bills.validity import check_changes
from .expiring_lots import ExpiringLot, warn_of_expiring_lots
from .lead_times import TABLES_WITH_LEAD_TIMES, with_durations
from .options import OPTION_NAMES, Options, make_options
from .overlay import apply_overlay
from .remedy_scope import with_scoped_remedies
from .settings import is_settings, read_settings
from .sheet import Sheet, Tally
from .sources import PathLike, load_contents
from .stock import with_stock
from .tables import overlay_tables, to_tables

TableInput = PathLike | Iterable[Any]
"""A table as a caller gives it: a path, a list of records or a data frame."""

_ARGUMENTS = (*TABLES, "stock", "overlay", *OPTION_NAMES)


class Reading(NamedTuple):
    """A problem, and what was understood of each table on the way to it."""

    problem: Problem
    accounts: dict[str, Account]


def read(
    path: PathLike | None = None,
    *,
    items: TableInput | None = None,
    bom: TableInput | None = None,
    demand: TableInput | None = None,
    returns: TableInput | None = None,
    operations: TableInput | None = None,
    costs: TableInput | None = None,
    capacity: TableInput | None = None,
    routing: TableInput | None = None,
    scenarios: TableInput | None = None,
    builds: TableInput | None = None,
    suppliers: TableInput | None = None,
    substitutes: TableInput | None = None,
    receipts: TableInput | None = None,
    firm: TableInput | None = None,
    periods: TableInput | int | None = None,
    stock: TableInput | None = None,
    overlay: PathLike | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    bucket: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    ignore: str | Sequence[str] | None = None,
    where: str | Sequence[str] | None = None,
    no_header: str | Sequence[str] | None = None,
    defaults: Mapping[str, float | str] | None = None,
    product: str | None = None,
    quantities: str | None = None,
    today: str | int | dt.date | None = None,
    take_apart: str | Sequence[str] | None = None,
    holding_rate: float | str | None = None,
    as_of: str | None = None,
    by_products: str | None = None,
    working_days: str | None = None,
    holidays: str | dt.date | Sequence[str | dt.date] | None = None,
    **unknown_arguments: object,
) -> Problem:
    """Read a problem from a workbook, a folder of CSV files or a JSON file, or as a settings file says.

    Each table can also be given by itself: as a path, a list of records, or a pandas or Polars frame. It then takes
    the place of that table in `path`. A path such as "book.xlsx#Sheet2" names one sheet of a workbook.

    An argument that is None counts as not given, and so leaves a settings file's value in force. An argument that is
    given replaces a single setting of that file, and adds to a list or a mapping.

    Parameters
    ----------
    path
        A workbook, a folder, a JSON file or a TOML file of settings. It can be left out if the tables are given.
    items
        The items, with their costs and stock. Without this table, the items are those that the bills name.
    bom
        What each item gives when it is taken apart. This can be an export of an ERP or of a CAD program.
    demand, returns, receipts
        What is needed, what comes back and what is already on order, by item and period.
    operations
        Alternative ways to treat an item.
    costs
        Costs that differ from period to period.
    capacity, routing
        The time that each work centre has, and the time that each order takes there.
    scenarios
        The probability of each scenario that the demand or the returns name.
    builds
        What goes into each item that is built.
    suppliers
        Suppliers' prices and terms.
    substitutes
        Items that may be used in place of others.
    firm
        Orders that are already decided.
    periods
        The horizon: a number of periods, their labels in order, or a table of them.
    stock
        Stock by location. It is summed for each item, and takes the place of the stock in `items`.
    overlay
        The path of your own tables, which are laid over the others by item code.
    encoding
        The encoding of text files, such as "cp1250", where the text does not show it.
    decimal
        The decimal mark, "point" or "comma", where the numbers do not show it.
    date_order
        How to read a date such as 01/02/2027: "dmy", "mdy" or "ymd".
    bucket
        Sums dated lines into periods of a "day", a "week" or a "month".
    columns
        Your header for a column of the format, as in `{"quantity": "Forecast"}`. A prefix limits an entry to one
        table, as in "demand.quantity". `ignore` and `where` take such a prefix too.
    ignore
        Headers, sheets or files to leave out.
    where
        Rules that choose rows, such as "Plant=North" or "Status!=hold".
    no_header
        The tables that have no header row. Their columns go by number, from 1.
    defaults
        Values for blank costs or yields, as in `{"holding_cost": 1, "yield": 1}`.
    product
        The code of the product, for a bill of materials that does not name it.
    quantities
        Whether the quantities of an indented list are "per-parent" or "cumulative".
    today
        The period or the date with which the horizon starts. Earlier demand counts in that period.
    take_apart
        The items whose bills are teardowns, such as "CORE-*". All other bills in `bom` are then built.
    holding_rate
        The share of an item's unit cost that holding it costs for one period, such as "0.5%".
    as_of
        The date on which bills, prices and lots in stock must be valid. The prices of that day then hold throughout.
    by_products
        What to do with a bill that has by-products: read it as a "teardown", or "ignore" those lines.
    working_days
        The days of the week on which work is done, such as "mon-fri", "sun-thu" or "mon,tue,thu".
    holidays
        The dates on which no work is done.
    **unknown_arguments
        Any other keyword is refused, with the name that was probably meant.

    Returns
    -------
    Problem
        The problem. Its `warnings` say what was assumed or left out.

    Raises
    ------
    InputError
        If the input cannot be read with certainty. It holds every fault that was found.

    Examples
    --------
    >>> import unbuild
    >>> from pathlib import Path
    >>> _ = Path("sales.csv").write_text("SKU,Week,Wanted\\nseal,3,10\\n")
    >>> unbuild.read(
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand="sales.csv",
    ...     columns={"demand.quantity": "Wanted"},
    ... )
    <Problem: 2 items, 3 periods>
    """
    reading = read_with_accounts(
        path,
        None,
        items=items,
        bom=bom,
        demand=demand,
        returns=returns,
        operations=operations,
        costs=costs,
        capacity=capacity,
        routing=routing,
        scenarios=scenarios,
        builds=builds,
        suppliers=suppliers,
        substitutes=substitutes,
        receipts=receipts,
        firm=firm,
        periods=periods,
        stock=stock,
        overlay=overlay,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        bucket=bucket,
        columns=columns,
        ignore=ignore,
        where=where,
        no_header=no_header,
        defaults=defaults,
        product=product,
        quantities=quantities,
        today=today,
        take_apart=take_apart,
        holding_rate=holding_rate,
        as_of=as_of,
        by_products=by_products,
        working_days=working_days,
        holidays=holidays,
        **unknown_arguments,
    )
    return reading.problem


def read_with_accounts(
    path: PathLike | None = None, seen: dict[str, Table] | None = None, /, **arguments: Any
) -> Reading:
    """Read a problem with the arguments of `read`, and also return what was understood of each table.

    `seen` is given each table as its file has it, even if the reading then fails. The tables of an overlay go by
    names such as "overlay.items" there.
    """
    if seen is None:
        seen = {}
    _refuse_unknown_arguments(arguments)
    given = {name: value for name, value in arguments.items() if value is not None}
    if path is not None and is_settings(path):
        given = read_settings(Path(path)).overridden_by(given)
        path = given.pop("input", None)
    overlay = given.pop("overlay", None)
    options = make_options(given)
    given_tables = {name: value for name, value in given.items() if name not in OPTION_NAMES}

    try:
        problem, accounts = _read_tables(path, given_tables, overlay, options, seen)
    except InputError as error:
        raise InputError(*with_scoped_remedies(faults_of(error), seen, options)) from None
    warnings = with_scoped_remedies(problem_warnings(problem), seen, options)
    return Reading(problem_with_warnings(problem, warnings), accounts)


def _read_tables(
    path: PathLike | None, given_tables: dict[str, Any], overlay: Any, options: Options, seen: dict[str, Table]
) -> Reading:
    """Read the tables of the main file and those that are given by themselves, and make a problem of them."""
    findings = Findings()
    tally = Tally()
    contents = load_contents(path, given_tables, options, findings, tally)
    stated_format = contents.pop("format", FORMAT)
    offers_are_saved = stated_format > FORMAT_2 and "suppliers" not in given_tables
    horizon = None
    if not _is_table(contents.get("periods")):
        horizon = contents.pop("periods", None)  # a number, or a list of labels
    _check_take_apart(contents, options)

    tables, links = to_tables(contents, options, findings, seen, given_tables)
    for name, table in tables.items():
        content = contents.get(name, contents.get("bom"))  # with take_apart, the builds come from the bom
        table.account.file = _file_name(table, content, given_tables.get(name, path))
    accounts = {name: tables[name].account for name in (*TABLES, "stock") if name in tables and name in contents}

    for name in TABLES_WITH_LEAD_TIMES:
        if name in tables:
            tables[name] = with_durations(tables[name], findings)
    if links and "items" not in tables:
        bills_given_alone = any(name in given_tables for name in BILLS)
        bills_are_an_export = any(bills.lists_items for bills in links)
        needs_items_table = not (bills_given_alone or bills_are_an_export)
        tables["items"] = catalogue.items_of_bills(links, options, needs_items_table, findings)
    expiring: list[ExpiringLot] = []
    if "items" in tables:
        if overlay is not None:
            kits = catalogue.kits_of(links)
            apply_overlay(tables, _read_overlay(overlay, options, findings, seen, tally), kits, findings)
        _complete_items(tables, links, options, findings)
        if "stock" in tables:
            tables["items"], expiring = with_stock(tables["items"], tables.pop("stock"), options, findings)
    if path is None:
        tables.setdefault("demand", Table("demand", {}, []))
    _report_idle_options(options, findings)

    problem = assemble_problem(tables, horizon, offers_are_saved, options, findings)
    problem = _check_changes_of_bills(problem, links, options, findings)
    if expiring:
        warn_of_expiring_lots(expiring, problem.periods, options.date_order, findings)
        problem = problem_with_warnings(problem, findings.warnings)
    return Reading(problem, accounts)


def _refuse_unknown_arguments(names: Iterable[str]) -> None:
    remedy = f"the arguments are {', '.join(_ARGUMENTS)}"
    faults = []
    for name in names:
        if name not in _ARGUMENTS:
            faults.append(Finding("unknown-argument", unknown("argument", name, _ARGUMENTS, remedy)))
    if faults:
        raise InputError(*faults)


def _is_table(content: Any) -> bool:
    return isinstance(content, Sheet) or is_tabular(content)


def _check_take_apart(contents: Mapping[str, Any], options: Options) -> None:
    """Refuse the option `take_apart` unless all bills are in the bom."""
    if options.take_apart and ("bom" not in contents or "builds" in contents):
        message = " sorts one list of bills; give that as the bom, and no builds table"
        raise InputError(Finding("take-apart-needs-one-list", option("take_apart"), message))


def _file_name(table: Table, content: Any, origin: Any) -> str:
    """Return the name of the file that a table came from. A sheet knows its file, but the records of JSON do not."""
    if isinstance(origin, str | os.PathLike) and not isinstance(content, Sheet):
        return Path(origin).name
    return table.source


def _read_overlay(
    overlay: Any, options: Options, findings: Findings, seen: dict[str, Table], tally: Tally
) -> dict[str, Table]:
    """Read the tables of an overlay, and enter them in `seen`."""
    if not isinstance(overlay, str | os.PathLike):
        message = f"overlay must be the path of a workbook, a folder or a JSON file, got {quote(overlay)}"
        raise InputError(Finding("overlay-is-no-path", message))
    contents = load_contents(overlay, {}, Options(encoding=options.encoding), findings, tally)
    contents = {name: content for name, content in contents.items() if _is_table(content)}
    tables = overlay_tables(contents, options, findings)
    for name, table in tables.items():
        seen[f"overlay.{name}"] = table
    return tables


def _complete_items(tables: dict[str, Table], links: list[Links], options: Options, findings: Findings) -> None:
    """Fill in the items table from the holding rate, the bills and the default costs."""
    items = catalogue.with_holding_costs(tables["items"], options, findings)
    if links:
        items = catalogue.complete_items(items, links, options, findings)
    tables["items"] = items


def _report_idle_options(options: Options, findings: Findings) -> None:
    """Record a fault for each mapping, rule or name in the options that found nothing to act on."""
    settings: dict[str, Suggestion] = {}
    for setting, header in options.columns.items():
        settings[setting] = mapping(setting, header)
    for name in ("ignore", "where", "no_header"):
        for setting in getattr(options, name):
            settings[setting] = option(name, setting)

    remedy = Phrase("check its spelling", "check its spelling", page="it may have been for an earlier file")
    for setting, suggestion in settings.items():
        if setting not in options.applied:
            findings.fault(Finding("option-matches-nothing", suggestion, ": matches no column or table; ", remedy))


def _check_changes_of_bills(problem: Problem, links: list[Links], options: Options, findings: Findings) -> Problem:
    """Refuse a bill that changes before the horizon ends. Return the problem with any warnings of that check."""
    changes: list[Change] = []
    for bills in links:
        changes.extend(bills.changes)
    if not changes:
        return problem
    check_changes(changes, problem.periods, options.date_order, findings)
    findings.raise_faults()
    return problem_with_warnings(problem, findings.warnings)
