"""Problems from files."""

import os
from collections.abc import Container, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from unbuild.model.errors import Findings, InputError, listing, quote, unknown
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import Table, as_table, meaning
from unbuild.model.parsing.wide import is_period, to_rows
from unbuild.model.problem import Problem, assemble
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import TABLES, fold, newer_format, spellings

from . import catalogue
from .bills.layouts import LAYOUT_HEADERS, LINK_HEADERS, Links, read_bom
from .headers import apply_options, to_table, without_totals
from .options import Options, for_table
from .sheet import Sheet
from .sources import TEXT, by_table, parts_of, single

PathLike = str | os.PathLike[str]
_SYNONYMS = {
    "items": "item, parts, item master, articles, materials",
    "bom": "boms, bill of materials, bill of material, bills of materials, structure",
    "demand": "demands, forecast",
    "returns": "return, cores",
    "capacity": "capacities, resources, work centres, work centers",
    "routing": "routings",
}
TABLE_NAMES = {fold(s): name for name in (*TABLES, "format") for s in (name, *_SYNONYMS.get(name, name).split(","))}


def read(path: PathLike | None = None, **arguments: Any) -> Problem:
    """Read a problem from a workbook, a folder of CSV files or a JSON file.

    A table's name, as in `bom="export.csv"`, takes that table from another file, from records or from a data frame.
    The other arguments are the options in docs/files.md. Raises `InputError` with every fault found.
    """
    known = [field.name for field in fields(Options) if field.init]
    if strangers := [name for name in arguments if name not in TABLES and name not in known]:
        raise InputError(*(unknown("argument", name, [*TABLES, *known], "see docs/files.md") for name in strangers))
    given = {name: value for name, value in arguments.items() if value is not None}
    options = _checked(Options(**{name: given.pop(name) for name in known if name in given}))
    findings = Findings()
    contents = _contents(path, given, options, findings)
    horizon = contents.pop("periods", None)
    if isinstance(horizon, Sheet) or (isinstance(horizon, list) and horizon and isinstance(horizon[0], dict)):
        listed = _table("periods", horizon, options, (), findings)
        column = next((title for title in listed.columns if meaning(title, spellings(TABLES["periods"]))), None)
        if listed.rows and column is None:
            raise InputError(f"{listed.source}: column period is missing; list the periods under that header")
        horizon = listed.columns[column] if column and listed.rows else None
    tables, links = _tables(contents, horizon, options, findings)
    if path is None:
        tables.setdefault("demand", Table("demand", {}, []))
    if links is not None:
        catalogue.complete(tables, links, options, "bom" in given or links.exported, findings)
    _report_idle_options(options, findings)
    return assemble(tables, horizon, options.date_order, options.bucket, findings)


def _checked(options: Options) -> Options:
    for name, choices in (("decimal", ("point", "comma")), ("quantities", ("per-parent", "cumulative"))):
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
        if "orders" in parts and "bom" not in parts:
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


def _tables(
    contents: dict[str, Any], horizon: Any, options: Options, findings: Findings
) -> tuple[dict[str, Table], Links | None]:
    tables: dict[str, Table] = {}
    links, broken = None, False
    codes: set[str] = set()
    stated = set(map(str, horizon)) if isinstance(horizon, list | tuple) else set()
    for name in sorted(contents, key=lambda name: name != "bom"):
        try:
            table = _table(name, contents[name], options, codes, findings)
            if name == "bom":
                links = read_bom(table, options, findings)
                table, codes = links.table, set(links.codes)
            tables[name] = to_rows(table, stated, findings) if name in ("demand", "returns") else table
        except InputError as error:
            for fault in error.faults:
                findings.fault(fault)
            broken = True
    if broken:
        findings.raise_faults()
    return tables, links


def _table(name: str, content: Any, options: Options, codes: Container[str], findings: Findings) -> Table:
    known = spellings(TABLES[name]) | (LINK_HEADERS if name == "bom" else {})
    mapped = {fold(header) for setting, header in options.columns.items() if for_table(setting, name)}

    def score(row: Sequence[Any]) -> float:
        titles = [cell for cell in row if isinstance(cell, str) and cell]
        named = {
            meaning(t, known) or fold(t)
            for t in titles
            if meaning(t, known) or fold(t) in mapped or (name == "bom" and fold(t) in LAYOUT_HEADERS)
        }
        periods = sum(map(is_period, row)) if named and name in ("demand", "returns") else 0
        return len(named) + 0.75 * min(periods, 2)

    if isinstance(content, Sheet):
        options.applied.update({name} & set(options.no_header))
        table = to_table(content, None if name in options.no_header else score, findings)
    else:
        table = as_table(content, name)
    table = apply_options(table, name, known, options)
    if not isinstance(content, Sheet) or name == "bom":
        return table
    keys = [title for title in table.columns if meaning(title, known) in ("item", "period", "resource", "scenario")]
    return without_totals(table, [key for key in keys if meaning(key, known) in TABLES[name].required], codes, findings)


def _report_idle_options(options: Options, findings: Findings) -> None:
    settings = {setting: mapping(setting, header) for setting, header in options.columns.items()}
    for name in ("ignore", "where", "no_header"):
        settings |= {setting: option(name, setting) for setting in getattr(options, name)}
    for setting, shown in settings.items():
        if setting not in options.applied:
            findings.fault(f"{shown}: matches no column or table; check its spelling")
