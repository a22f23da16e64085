"""Problems from files."""

import copy
import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, listing, quote, unknown
from unbuild.model.parsing.account import Account
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import Table, is_tabular
from unbuild.model.problem import Problem, assemble, problem_with_warnings
from unbuild.model.remedies import Phrase, mapping, option
from unbuild.model.schema import BILLS, TABLES, fold, newer_format
from unbuild.model.synonyms import TABLE_SYNONYMS

from . import catalogue
from .bills.links import Links
from .bills.validity import check_changes
from .offers import DAYS, with_days_as_periods, without_days
from .options import CHOICES, LISTS, Options
from .overlay import laid_over
from .settings import FILES, is_settings, read_settings
from .sheet import Sheet
from .sources import TEXT, by_table, parts_of, single
from .stock import with_stock
from .tables import own_tables, to_tables

PathLike = str | os.PathLike[str]
TABLE_NAMES = {
    fold(s): name for name in (*TABLES, "format") for s in (name, *TABLE_SYNONYMS.get(name, name).split(","))
}


class Reading(NamedTuple):
    """A problem, and what was understood of each table on the way to it."""

    problem: Problem
    accounts: dict[str, Account]


def read(path: PathLike | None = None, **arguments: Any) -> Problem:
    """Read a problem from a workbook, a folder of CSV files or a JSON file, or as a settings file says.

    A table's name, as in `bom="export.csv"`, takes that table from another file, from records or from a data frame.
    The other arguments are the options in docs/files.md. Raises `InputError` with every fault found.
    """
    return read_with_accounts(path, **arguments).problem


def read_with_accounts(
    path: PathLike | None = None, seen: dict[str, Table] | None = None, /, **arguments: Any
) -> Reading:
    """`seen` gets each table as its file has it, even if the reading then fails. An overlay's are "overlay.NAME"."""
    seen = {} if seen is None else seen
    known = [field.name for field in fields(Options) if field.init]
    if strangers := [name for name in arguments if name not in (*FILES[1:], *known)]:
        raise InputError(*(unknown("argument", name, [*FILES[1:], *known], "see docs/files.md") for name in strangers))
    given = {name: value for name, value in arguments.items() if value is not None}
    if path is not None and is_settings(path):
        given = read_settings(Path(path)).under(given)
        path = given.pop("input", None)
    overlay = given.pop("overlay", None)
    options = _checked(Options(**{name: given.pop(name) for name in known if name in given}))
    findings = Findings()
    contents = _contents(path, given, options, findings)
    horizon = (
        None
        if is_tabular(contents.get("periods")) or isinstance(contents.get("periods"), Sheet)
        else contents.pop("periods", None)
    )
    if options.take_apart and ("bom" not in contents or "builds" in contents):
        raise InputError(f"{option('take_apart')} sorts one list of bills; give that as the bom, and no builds table")
    tables, links = to_tables(contents, options, findings, seen)
    for name, table in tables.items():
        origin: Any = given.get(name, path)
        in_file = isinstance(origin, str | os.PathLike) and not isinstance(
            contents.get(name, contents.get("bom")), Sheet
        )
        table.account.file = Path(origin).name if in_file else table.source
    accounts = {name: tables[name].account for name in (*TABLES, "stock") if name in tables and name in contents}
    if links and "items" not in tables:
        bills_alone = bool(given.keys() & BILLS) or any(own.lists_items for own in links)
        tables["items"] = catalogue.listed_by_bills(links, options, bills_alone, findings)
    if "items" in tables:
        _complete_the_items(tables, links, overlay, options, findings, seen)
    if path is None:
        tables.setdefault("demand", Table("demand", {}, []))
    _report_idle_options(options, findings)
    problem = _assembled(tables, horizon, options, findings)
    if changes := [change for own in links for change in own.changes]:
        check_changes(changes, problem.periods, options.date_order, findings)
        findings.raise_faults()
        problem = problem_with_warnings(problem, findings.warnings)
    return Reading(problem, accounts)


def _complete_the_items(
    tables: dict[str, Table],
    links: list[Links],
    overlay: Any,
    options: Options,
    findings: Findings,
    seen: dict[str, Table],
) -> None:
    if overlay is not None:
        if not isinstance(overlay, str | os.PathLike):
            raise InputError(f"overlay must be the path of a workbook, a folder or a JSON file, got {quote(overlay)}")
        own = _contents(overlay, {}, Options(options.encoding), findings)
        own = {name: content for name, content in own.items() if isinstance(content, Sheet) or is_tabular(content)}
        own = own_tables(own, options, findings)
        seen |= {f"overlay.{name}": table for name, table in own.items()}
        laid_over(tables, own, {kit for bills in links for kit in bills.kits}, findings)
    tables["items"] = catalogue.with_holding_costs(tables["items"], options, findings)
    if links:
        catalogue.complete(tables, links, options, findings)
    if "stock" in tables:
        tables["items"] = with_stock(tables["items"], tables.pop("stock"), findings)


def _assembled(tables: dict[str, Table], horizon: Any, options: Options, findings: Findings) -> Problem:
    """Lead times in days need the length of a period, and so a first go without them."""

    def with_offers(offers: dict[str, Table], own: Findings) -> Problem:
        return assemble(tables | offers, horizon, options.date_order, options.bucket, own, options.today)

    if "suppliers" not in tables or DAYS not in tables["suppliers"].columns:
        return with_offers({}, findings)
    periods = with_offers({"suppliers": without_days(tables["suppliers"])}, copy.deepcopy(findings)).periods
    return with_offers({"suppliers": with_days_as_periods(tables["suppliers"], periods, findings)}, findings)


def _checked(options: Options) -> Options:
    for name, choices in CHOICES.items():
        if getattr(options, name) not in (None, *choices):
            raise InputError(f"{name} must be {' or '.join(choices)}, got {quote(getattr(options, name))}")
    lists: dict[str, Any] = {n: [v] for n in LISTS if isinstance(v := getattr(options, n), str)}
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
            remedy = Phrase("check its spelling", "check its spelling", page="it may have been for an earlier file")
            findings.fault(f"{shown}: matches no column or table; {remedy}")
