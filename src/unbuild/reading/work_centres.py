"""Judges the further columns of the capacity, and brings the times of the capacity and the routing to one unit."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import NumberReader, convert
from unbuild.model.parsing.table import Table, meaning
from unbuild.model.parsing.units import scaled
from unbuild.model.remedies import mapping
from unbuild.model.schema import TABLES, fold, spellings

from .header_units import unit_in_header
from .order_dates import holds_dates
from .other_columns import Answers, Concern, screen_columns
from .screening import Risk, ask_about_column, choose_rows, distinct_values, has_word
from .selection import Selection
from .table_columns import first_header_for, fold_synonyms, with_column, with_renamed_column, without_columns

_TIME_COLUMNS = {"capacity": ("available", "overtime"), "routing": ("setup_time", "unit_time")}
_TIME_UNITS = fold_synonyms(
    {
        "seconds": "s, sec, secs, second",
        "minutes": "min, mins, minute, minuten",
        "hours": "h, hr, hrs, hour, std, stunden",
        "days": "day",
        "shifts": "shift",
    }
)
"""The unit of time that each folded word means."""
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
"""The length of each unit of time that has a fixed one. A working day and a shift have none."""
_SHORT_NAMES = fold_synonyms({"setup_time": "setup, set up", "unit_time": "run, cycle"})
"""The column that each folded name means if a unit of time follows it, as in "Setup minutes"."""
_UNIT_HEADERS = ("unit", "units", "uom", "timeunit", "unitoftime", "unitofmeasure", "capacityunit")
_WORDS_OF_LOST_TIME = (
    r"efficiency|utili[sz]ation|oee|availability|downtime|maintenance|breaks?|absence|booked|reserved|allocated|used"
    "|load|^(no of |number of )?(shifts|machines|operators|workers|people|headcount)$"
)
"""A column of the capacity with one of these words may take from the time that is available, or multiply it."""


class _Times(NamedTuple):
    """A column of times, and its unit, which is None if nothing states it."""

    table: str
    header: str
    column: str
    unit: str | None
    is_settled: bool = False
    """Whether the unit is known from a column that the user has mapped, or from one that is only about units."""


def read_work_centres(
    tables: Mapping[str, Table], selections: Mapping[str, Selection], findings: Findings
) -> dict[str, Table]:
    """Return those of the capacity and the routing that are among the tables, with all their times in one unit."""
    named = {}
    times: list[_Times] = []
    for name in _TIME_COLUMNS:
        if name in tables:
            named[name], columns = _find_times(name, tables[name], selections[name])
            times += columns
    if "capacity" in named:
        _screen_capacity(named["capacity"], findings)

    stated = [column for column in times if column.unit]
    unstated = [column for column in times if not column.unit]
    units = {column.unit for column in stated}
    if len(units) > 1:
        if unstated or not units <= _SECONDS.keys():
            _refuse_mixed_units(named, times, findings)
        else:
            _convert_times(named, times, findings)
    elif stated and unstated:
        _report_unstated_unit(named, stated, unstated, findings)
    return named


def _is_unit_of_time(word: str) -> bool:
    return fold(word) in _TIME_UNITS


def _find_times(name: str, table: Table, selection: Selection) -> tuple[Table, list[_Times]]:
    """Return a table with headers such as "Run time (min)" understood, and its columns of times."""
    known = spellings(TABLES[name])
    table, unit_of_rows = _take_unit_column(table)
    times = []
    for header in list(table.columns):
        title = table.title(header)
        column = meaning(header, known)
        parts = unit_in_header(title, _is_unit_of_time)
        if parts and not column:
            column = meaning(parts.name, known | _SHORT_NAMES)
            if not column or column not in _TIME_COLUMNS[name] or first_header_for(table, column, known):
                continue
            table = with_renamed_column(without_columns(table, [header]), column, table.columns[header], title)
            header = column
        if not column or column not in _TIME_COLUMNS[name] or distinct_values(table.columns[header]) <= {""}:
            continue

        word = parts.unit if parts else title
        unit = _TIME_UNITS.get(fold(word))
        if unit in _SECONDS or (unit and not has_word(title, "per|a|each") and "/" not in title):
            times.append(_Times(name, header, column, unit, is_settled=column in selection.mapped))
        else:
            times.append(_Times(name, header, column, unit_of_rows, is_settled=True))
    return table, times


def _take_unit_column(table: Table) -> tuple[Table, str | None]:
    """Return a table without a column that names one unit of time throughout, and that unit."""
    for header, cells in table.columns.items():
        if fold(header) not in _UNIT_HEADERS:
            continue
        units = {_TIME_UNITS.get(fold(value)) for value in distinct_values(cells) - {""}}
        if len(units) == 1 and None not in units:
            table.account.understand(header, "the unit of time")
            return without_columns(table, [header]), units.pop()
    return table, None


def _title(tables: Mapping[str, Table], times: _Times) -> str:
    return tables[times.table].title(times.header)


def _refuse_mixed_units(tables: Mapping[str, Table], times: list[_Times], findings: Findings) -> None:
    units = [f"{quote(_title(tables, column))} in {column.unit or 'no stated unit'}" for column in times]
    message = f"the times cannot be compared: {listing(units)}; give each in hours or minutes, and say so in its header"
    findings.fault(Finding("time-units-differ", message, at=Place(tables[times[0].table].source)))


def _report_unstated_unit(
    tables: Mapping[str, Table], stated: list[_Times], unstated: list[_Times], findings: Findings
) -> None:
    """Ask whether the times without a unit are in that of the others. Only warn if the user has dealt with those."""
    first = stated[0]
    title = _title(tables, first)
    others = listing(quote(_title(tables, column)) for column in unstated)
    place = Place(tables[first.table].source, columns=(title,))
    if any(column.is_settled for column in stated):
        message = f"is in {first.unit}, and so {others} must be too; if not, add the unit to each header"
        findings.warn(Finding("time-unit-assumed", message, at=place))
        return
    message = (
        f"is in {first.unit}, but the unit of {others} is not stated; add it to the header, as in "
        f'"{_title(tables, unstated[0])} (hours)", or say that all are in {first.unit} with '
    )
    findings.fault(Finding("time-unit-unknown", message, mapping(first.column, title), at=place))


def _convert_times(tables: dict[str, Table], times: list[_Times], findings: Findings) -> None:
    """Convert all times to the unit of the available time, which is also the one that overtime is priced in."""
    first = min(times, key=lambda column: column.column != "available")
    wanted = str(first.unit)
    converted = []
    for column in times:
        if column.unit == wanted:
            continue
        table = tables[column.table]
        scale = _SECONDS[str(column.unit)] / _SECONDS[wanted]
        values = convert(table, column.header, NumberReader(table, list(table.columns)), math.nan, findings)
        cells = [None if math.isnan(value) else scaled(value, scale) for value in values]
        tables[column.table] = with_column(table, column.header, cells)
        converted.append(quote(_title(tables, column)))
    message = (
        f"all times are counted in {wanted}, as {quote(_title(tables, first))} is; converted: {listing(converted)}"
    )
    findings.warn(Finding("times-converted", message))


def _screen_capacity(table: Table, findings: Findings) -> None:
    """Ask about the further columns of the capacity that may change how much time there is, or when."""
    known = spellings(TABLES["capacity"])
    if not first_header_for(table, "available", known):
        return
    has_periods = first_header_for(table, "period", known) is not None
    headers = []
    for header in table.columns:
        if meaning(header, known):
            continue
        if has_periods or not holds_dates(table, header) or has_word(header, r"creat\w+|modifi\w+|updated|last"):
            headers.append(header)
        else:
            ask_about_column(table, header, Risk.DATE, ["name it with ", mapping("period", header)], findings)

    concerns = [Concern(_WORDS_OF_LOST_TIME, Risk.QUANTITY, _work_it_in)]
    answers: dict[Risk, Answers] = {Risk.STATUS: choose_rows, Risk.QUANTITY: _work_it_in, Risk.UNIT: _use_one_unit}
    screen_columns(table, headers, findings, concerns, answers)


def _work_it_in(header: str) -> Words:
    return "work it into the time that is available"


def _use_one_unit(header: str) -> Words:
    return "give all times in the unit of the routing"
