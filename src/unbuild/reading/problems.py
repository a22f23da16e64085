"""Problems from files."""

import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, listing, quote, unknown
from unbuild.model.parsing.account import Account
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import Table, is_tabular
from unbuild.model.problem import Problem, assemble
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import BILLS, TABLES, fold, newer_format
from unbuild.model.synonyms import TABLE_SYNONYMS

from . import catalogue
from .bills.validity import check_changes
from .options import CHOICES, Options
from .sheet import Sheet
from .sources import TEXT, by_table, parts_of, single
from .tables import to_tables

PathLike = str | os.PathLike[str]
TABLE_NAMES = {
    fold(s): name for name in (*TABLES, "format") for s in (name, *TABLE_SYNONYMS.get(name, name).split(","))
}


class Reading(NamedTuple):
    """A problem, and what was understood of each table on the way to it."""

    problem: Problem
    accounts: dict[str, Account]


def read(path: PathLike | None = None, **arguments: Any) -> Problem:
    """Read a problem from a workbook, a folder of CSV files or a JSON file.

    A table's name, as in `bom="export.csv"`, takes that table from another file, from records or from a data frame.
    The other arguments are the options in docs/files.md. Raises `InputError` with every fault found.
    """
    return read_with_accounts(path, **arguments).problem


def read_with_accounts(path: PathLike | None = None, **arguments: Any) -> Reading:
    known = [field.name for field in fields(Options) if field.init]
    if strangers := [name for name in arguments if name not in TABLES and name not in known]:
        raise InputError(*(unknown("argument", name, [*TABLES, *known], "see docs/files.md") for name in strangers))
    given = {name: value for name, value in arguments.items() if value is not None}
    options = _checked(Options(**{name: given.pop(name) for name in known if name in given}))
    findings = Findings()
    contents = _contents(path, given, options, findings)
    horizon = (
        None
        if is_tabular(contents.get("periods")) or isinstance(contents.get("periods"), Sheet)
        else contents.pop("periods", None)
    )
    tables, links = to_tables(contents, options, findings)
    for name, table in tables.items():
        origin: Any = given.get(name, path)
        in_file = isinstance(origin, str | os.PathLike) and not isinstance(contents[name], Sheet)
        table.account.file = Path(origin).name if in_file else table.source
    accounts = {name: tables[name].account for name in TABLES if name in tables}
    if path is None:
        tables.setdefault("demand", Table("demand", {}, []))
    if links:
        bills_alone = bool(given.keys() & BILLS) or any(own.lists_items for own in links)
        catalogue.complete(tables, links, options, bills_alone, findings)
    _report_idle_options(options, findings)
    problem = assemble(tables, horizon, options.date_order, options.bucket, findings, options.today)
    if changes := [change for own in links for change in own.changes]:
        check_changes(changes, problem.periods, options.date_order, findings)
        findings.raise_faults()
        problem = replace(problem, warnings=findings.warnings)
    return Reading(problem, accounts)


def _checked(options: Options) -> Options:
    for name, choices in CHOICES.items():
        if getattr(options, name) not in (None, *choices):
            raise InputError(f"{name} must be {' or '.join(choices)}, got {quote(getattr(options, name))}")
    lists: dict[str, Any] = {
        n: [v] for n in ("ignore", "where", "no_header") if isinstance(v := getattr(options, n), str)
    }
    return replace(options, **lists)


def _contents(path: PathLike | None, given: dict[str, Any], options: Options, findings: Findings) -> dict[str, Any]:
    """What each table holds, as read from its file."""
    sources = {}
    if path is not None:
        path = Path(path)
        if path.suffix.casefold() in TEXT and path.is_file():
            apart = f"{option('bom', 'FILE')} and {option('demand', 'FILE')}"
            raise InputError(f"{path.name}: one text file holds one table; give its folder, or use {apart}")
        parts = parts_of(path, options, findings)
        if "orders" in parts and not parts.keys() & {"bom", "items"}:
            raise InputError(f"{path.name}: holds a plan, not a problem; give the problem first")
        sources = by_table(parts, TABLE_NAMES, path.name or str(path), options, findings)
    for name, value in given.items():
        if isinstance(value, str | os.PathLike):
            sources[name] = lambda name=name, value=value: single(Path(value), name, TABLE_NAMES, options, findings)  # type: ignore[misc]
        else:
            sources[name] = lambda value=value: value  # type: ignore[misc]
    contents, unreadable = {}, False
    for name, source in sources.items():
        try:
            contents[name] = source()
        except InputError as error:
            findings.fault(str(error))
            unreadable = True
    if unreadable:
        findings.raise_faults()
    if isinstance(marker := contents.pop("format", None), Sheet):
        versions = [spelled(cell) for row in marker.rows for cell in row if spelled(cell) not in ("", "format")]
        if fault := newer_format(listing(versions), marker.source):
            raise InputError(fault)
    return {name: content for name, content in contents.items() if content is not None}


def _report_idle_options(options: Options, findings: Findings) -> None:
    settings = {setting: mapping(setting, header) for setting, header in options.columns.items()}
    for name in ("ignore", "where", "no_header"):
        settings |= {setting: option(name, setting) for setting in getattr(options, name)}
    for setting, shown in settings.items():
        if setting not in options.applied:
            findings.fault(f"{shown}: matches no column or table; check its spelling")
