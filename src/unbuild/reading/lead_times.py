"""Reads lead times that are given in days, working days, weeks or months, and turns them into periods.

The length of a period is known only once the horizon is. Until then, such a lead time stands in the column `lead_time`
as a `Duration`, so that an overlay treats it like any other cell.
"""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.calendar import Calendar, are_single_days, days_of_periods
from unbuild.model.parsing.cells import BadCell, NumberReader, convert
from unbuild.model.parsing.notation import DASHES
from unbuild.model.parsing.periods import Label, days_in_a_period, lead_time_in_periods
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.remedies import mapping
from unbuild.model.schema import fold

from .screening import distinct_values, has_word
from .table_columns import (
    cells_or_blanks,
    first_header_for,
    fold_synonyms,
    with_column,
    with_renamed_column,
    without_columns,
)

TABLES_WITH_LEAD_TIMES = ("items", "operations", "suppliers")

DAYS = "lead_time_days"
WORKING_DAYS = "lead_time_working_days"
WEEKS = "lead_time_weeks"
MONTHS = "lead_time_months"

_WORDS_OF_UNITS = {
    WORKING_DAYS: (
        "working days, working day, work days, workdays, workday, business days, business day, weekdays, wd, "
        "arbeitstage, arbeitstagen, werktage, werktagen, jours ouvrés, jours ouvrables, días hábiles, días laborables"
    ),
    DAYS: "calendar days, days, day, d, kalendertage, kalendertagen, tage, tagen, jours, días, dias",
    WEEKS: "weeks, week, wks, wk, w, wochen, semaines, semanas",
    MONTHS: "months, month, mths, mth, mos, mo, monate, monaten, mois, meses",
}
"""The words for each unit of time. A unit goes by the name of the column that counts in it."""

_NUMBER_AND_WORD = re.compile(r"\s*([\d.,]+)\s*([^\W\d].*)")
"""Matches a cell such as "2 weeks" or "10D"."""

_DAYS_IN_A_WEEK = 7
_DAYS_IN_A_MONTH = 365 / 12
_SHORTEST_MONTH = 28


class Duration(NamedTuple):
    """A lead time that is not yet in periods."""

    length: float
    unit: str
    place: Place
    """The column that it came from."""
    may_count_periods: bool
    """Whether the user has said that the column counts periods. That holds if a period has no known length."""


def lead_time_headers(names: str) -> dict[str, str]:
    """Return the column that each folded header means which joins one of these names to a unit of time.

    >>> lead_time_headers("lead time, delivery")["deliveryinweeks"]
    'lead_time_weeks'
    """
    headers = {}
    for unit, words in _WORDS_OF_UNITS.items():
        for name, word in product(names.split(","), words.split(",")):
            for header in (f"{name} {word}", f"{name} in {word}", f"{name} en {word}", f"{word} {name}"):
                headers[fold(header)] = unit
    return headers


LEAD_TIME_HEADERS = lead_time_headers(
    "lead time, lead, lt, manufacturing lead time, production lead time, durchlaufzeit, vorlaufzeit, délai"
)
"""The column that each folded header of a lead time with a unit means."""

UNIT_HEADERS = fold_synonyms({"lead_time_unit": "lead time units, lead time uom, lt unit, lt uom, delivery time unit"})
"""The folded headers of a column that names the unit of each row's lead time."""


def with_durations(table: Table, findings: Findings) -> Table:
    """Gather a table's lead times under `lead_time`, with a `Duration` for each whose header, row or cell names a unit.

    A row that has no such lead time keeps any that it has in periods.
    """
    units = {}
    for header in table.columns:
        if unit := meaning(header, LEAD_TIME_HEADERS):
            units[header] = unit
    plain_header = _plain_header(table)
    if not units and not plain_header:
        return table

    unit_header = first_header_for(table, "lead_time_unit", UNIT_HEADERS)
    row_units: Sequence[str | None] = [None] * len(table.rows)
    if unit_header:
        table.account.understand(table.title(unit_header), "lead_time_unit")
        row_units = convert(table, unit_header, _read_unit, None, findings)

    cells = list(cells_or_blanks(table, plain_header))
    if plain_header:
        cells = _read_column(table, plain_header, _unit_in_title(table.title(plain_header)), row_units, findings)
    for header, unit in units.items():
        table.account.understand(table.title(header), unit)
        for position, duration in enumerate(_read_column(table, header, unit, row_units, findings)):
            if duration is None:
                continue
            if isinstance(cells[position], Duration):
                _report_two_lead_times(table, position, header, cells[position], findings)
            cells[position] = duration

    table = without_columns(table, [*units, unit_header])
    if plain_header:
        return with_column(table, plain_header, cells)
    return with_renamed_column(table, "lead_time", cells, table.title(next(iter(units))))


def _plain_header(table: Table) -> str | None:
    """Return the header of the format's own column of lead times, however it is spelt."""
    return next((header for header in table.columns if fold(header) == "leadtime"), None)


def _unit_in_title(title: str) -> str | None:
    for unit, words in _WORDS_OF_UNITS.items():
        if has_word(title, words.replace(", ", "|")):
            return unit
    return None


def _folded_units() -> dict[str, str]:
    units: dict[str, str] = {}
    for unit, words in _WORDS_OF_UNITS.items():
        units |= dict.fromkeys(map(fold, words.split(",")), unit)
    return units


_UNIT_OF_WORD = _folded_units()


def _read_unit(cell: Any) -> str | None:
    """Read a cell such as "Weeks" or "day(s)"."""
    if is_blank(cell):
        return None
    if fold(cell) not in _UNIT_OF_WORD:
        advice = "write days, working days, weeks or months, or leave it blank"
        raise BadCell(f"{quote(cell)} is not a unit of lead time", advice=advice, code="bad-lead-time-unit")
    return _UNIT_OF_WORD[fold(cell)]


def _read_column(
    table: Table, header: str, unit: str | None, row_units: Sequence[str | None], findings: Findings
) -> list[Any]:
    """Read a column of lead times, each in the unit of its row, or else in the column's `unit`."""
    read_number = NumberReader(table, [header])
    cells: list[Any] = [None] * len(table.rows)
    for row_unit in dict.fromkeys(row_units):
        positions = [position for position, other in enumerate(row_units) if other == row_unit]
        lead_times = _read_cells(table.select(positions), header, row_unit or unit, read_number, findings)
        for position, lead_time in zip(positions, lead_times, strict=True):
            cells[position] = lead_time
    return cells


def _read_cells(
    table: Table, header: str, unit: str | None, read_number: NumberReader, findings: Findings
) -> list[Any]:
    """Read lead times in this unit. A cell's own unit goes first, and a cell without any stays as it is."""
    place = Place(table.source, columns=(table.title(header),))
    is_mapped_to_periods = header == "lead_time" and header in table.titles

    def read(cell: Any) -> Any:
        if is_blank(cell):
            return None
        if isinstance(cell, str):
            if unit and cell.strip() in DASHES:
                return None
            parts = _NUMBER_AND_WORD.fullmatch(cell)
            if parts and fold(parts[2]) in _UNIT_OF_WORD:
                return Duration(read_number(parts[1]), _UNIT_OF_WORD[fold(parts[2])], place, is_mapped_to_periods)
        if unit is None:
            return cell
        return Duration(read_number(cell), unit, place, is_mapped_to_periods)

    return convert(table, header, read, None, findings)


def _report_two_lead_times(table: Table, position: int, header: str, other: Duration, findings: Findings) -> None:
    titles = listing(quote(title) for title in (*other.place.columns, table.title(header)))
    message = f"has a lead time in both {titles}; keep one of the two"
    findings.fault(Finding("two-lead-times", message, at=table.place(position)), table.source)


def has_durations(table: Table) -> bool:
    """Tell whether any lead time of a table is still to be turned into periods."""
    return any(isinstance(cell, Duration) for cell in cells_or_blanks(table, _plain_header(table)))


def without_durations(table: Table) -> Table:
    """Return the table with a blank for each lead time that is still to be turned into periods."""
    return _with_durations_replaced(table, {})


def with_durations_as_periods(table: Table, periods: Sequence[Label], calendar: Calendar) -> Table:
    """Turn each `Duration` into periods, rounded up."""
    cells = cells_or_blanks(table, _plain_header(table))
    durations = dict.fromkeys(cell for cell in cells if isinstance(cell, Duration))
    lead_times = {duration: _count_periods(duration, periods, calendar) for duration in durations}
    return _with_durations_replaced(table, lead_times)


def _with_durations_replaced(table: Table, lead_times: Mapping[Duration, float]) -> Table:
    header = _plain_header(table)
    if header is None:
        return table
    cells = list(table.columns[header])
    for position, cell in enumerate(cells):
        if isinstance(cell, Duration):
            cells[position] = lead_times.get(cell)
    return with_column(table, header, cells)


def _count_periods(duration: Duration, periods: Sequence[Label], calendar: Calendar) -> float:
    """Return the fewest periods that last as long as a duration."""
    days_per_period = days_in_a_period(periods)
    if days_per_period is None:
        if duration.may_count_periods:
            return duration.length
        raise InputError(_length_unknown_fault(duration))

    if duration.unit == WORKING_DAYS:
        return _count_periods_of_working_days(duration.length, periods, calendar)
    if duration.unit == WEEKS:
        return lead_time_in_periods(periods, duration.length * _DAYS_IN_A_WEEK)
    if duration.unit == DAYS:
        return lead_time_in_periods(periods, duration.length)
    if days_per_period < _SHORTEST_MONTH:
        return lead_time_in_periods(periods, duration.length * _DAYS_IN_A_MONTH)
    months_per_period = round(days_per_period / _DAYS_IN_A_MONTH)  # Months differ in length, but each is one month.
    return math.ceil(duration.length / months_per_period)


def _count_periods_of_working_days(length: float, periods: Sequence[Label], calendar: Calendar) -> int:
    """Return the fewest periods that hold so many working days, wherever they start. Holidays are left aside."""
    days_per_week = len(calendar.weekdays)
    days_by_period = days_of_periods(periods, calendar.date_order)
    if not days_by_period or not are_single_days(days_by_period):
        return lead_time_in_periods(periods, length * _DAYS_IN_A_WEEK / days_per_week)
    if all(calendar.is_usual_working_day(days.start) for days in days_by_period):
        return math.ceil(length)
    weekends = math.ceil(length / days_per_week)
    return lead_time_in_periods(periods, length + weekends * (_DAYS_IN_A_WEEK - days_per_week))


def _length_unknown_fault(duration: Duration) -> Finding:
    (title,) = duration.place.columns
    unit = duration.unit.removeprefix("lead_time_").replace("_", " ")
    message = (
        f"column {quote(title)} is in {unit}, but the length of a period is not known; "
        "write the periods as dates, weeks or months, or say that it counts periods with "
    )
    return Finding("period-length-unknown", message, mapping("lead_time", title), at=duration.place)


def header_without_unit(offers: Table) -> str | None:
    """Return the header of a price list's lead times if they may as well be days as periods.

    That is so under a header such as "Lead Time". The format's own `lead_time` counts periods.
    """
    header = _plain_header(offers)
    if header is None or header.casefold() == "lead_time":
        return None
    figures = [cell for cell in offers.columns[header] if not isinstance(cell, Duration)]
    if distinct_values(figures) <= {""}:
        return None
    return header


def warn_of_lead_times_without_unit(offers: Table, periods: Sequence[Label], findings: Findings) -> None:
    """Warn if a price list's lead times are taken as periods, though days may be meant and would differ."""
    header = header_without_unit(offers)
    days_per_period = days_in_a_period(periods)
    if header is None or days_per_period is None or days_per_period == 1:
        return
    findings.warn(
        Finding(
            "lead-time-without-unit",
            f"does column {quote(header)} count days or periods? It is read as periods, of {days_per_period:.0f} days "
            "each. If it counts days, say so with ",
            mapping(DAYS, header),
            "; if periods, with ",
            mapping("lead_time", header),
            at=Place(offers.source, columns=(header,)),
        )
    )
