"""Works out what a period's label means on the calendar."""

import calendar
import datetime as dt
import re
from typing import Any, NamedTuple

from unbuild.model.errors import quote
from unbuild.model.remedies import option

from .cells import BadCell

WEEK_WORDS = ("w", "wk", "week", "kw", "cw")
"""The words that mark a number as that of a week."""

_MONTH_NAMES = (
    "january januar jän janvier enero ene",
    "february februar février febrero",
    "march märz mär mrz mars marzo",
    "april avril abril abr",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto ago",
    "september sept septembre septiembre",
    "october oktober okt octobre octubre",
    "november novembre noviembre",
    "december dezember dez décembre diciembre dic",
)
"""Each month in English, German, French and Spanish. The first three letters of the English name are understood too."""

_TIME_OF_DAY = re.compile(r"[ t,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_SUFFIX = re.compile(r"(?<=\d)(st|nd|rd|th)\b|[年月日]")
_WORD = re.compile(r"[0-9]{1,9}|[^\W\d_]+")
_WHOLE_NUMBER = re.compile(r"([+-]?\d{1,18})(?:[.,]0{1,2})?")
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)")  # 20260131
_SHORT_YEAR_AT_END = re.compile(r"[-'/]\d\d$")  # Jan-26
_YEAR_JOINED_TO_MONTH = re.compile(r"([^\W\d_]+)\d\d")  # JAN26
_SERIAL = re.compile(r"([0-9]{5})([.,][0-9]+)?")  # 46391, or 46391.5 with a time of day
_NUMBERED_LABEL = re.compile(r"(\D+?)([0-9]{1,9})")  # P07

_SERIALS = range(36_001, 60_000)
"""A spreadsheet stores the dates from 1998 to 2064 as these numbers."""
_DAY_OF_SERIAL_0 = dt.date(1899, 12, 30).toordinal()


def _month_numbers() -> dict[str, int]:
    numbers = {}
    for number, names in enumerate(_MONTH_NAMES, start=1):
        for name in names.split():
            numbers[name] = number
        numbers[names[:3]] = number
    return numbers


_MONTH_NUMBERS = _month_numbers()


class Moment(NamedTuple):
    """What a period's label means: a position on a scale, on which neighbouring periods are 1 apart.

    "2026-01" and "Jan 2026" are the same moment on the scale "month".
    """

    scale: str
    """One of "number", "day", "week", "month", "quarter" and "month name", or "label p" for labels such as "P07"."""
    position: int


def moment(cell: Any, order: str | None) -> Moment | None:
    """Return the meaning of a period's cell, or None for a free label such as "Spring".

    `order` is "dmy", "mdy" or "ymd", and settles dates such as 01/02/2026. `BadCell` is raised for a cell that is meant
    as a number or a date, but cannot be read as one.
    """
    if isinstance(cell, dt.date):
        return Moment("day", cell.toordinal())
    if date_of_number := serial_date(cell):
        return Moment("day", date_of_number.toordinal())
    if not isinstance(cell, str):
        if not isinstance(cell, int | float) or cell % 1 != 0:
            advice = "use whole numbers from 1, dates or labels"
            raise BadCell(f"{quote(cell)} is not a period", advice=advice, code="not-a-period")
        cell = str(int(cell))

    if number := _WHOLE_NUMBER.fullmatch(cell.strip()):
        digits = number.group(1)
        date = _COMPACT_DATE.fullmatch(digits)
        if not date:
            return Moment("number", int(digits))
        cell = "-".join(date.groups())

    try:
        return _from_text(cell, order)
    except BadCell:
        raise  # It is a ValueError too, but has a better message.
    except (ValueError, OverflowError):
        advice = "write a date as 2026-01-31"
        raise BadCell(f"{quote(cell)} is not on the calendar", advice=advice, code="not-on-the-calendar") from None


def serial_date(cell: Any) -> dt.date | None:
    """Return the date of a cell that has lost its date format and shows a number such as 46391, and else None."""
    if isinstance(cell, str) and (number := _SERIAL.fullmatch(cell.strip())):
        cell = int(number.group(1))
    if not isinstance(cell, int | float) or not _SERIALS.start <= cell < _SERIALS.stop:
        return None
    return dt.date.fromordinal(_DAY_OF_SERIAL_0 + int(cell))


def has_joined_year(cell: Any) -> bool:
    """Tell whether a cell is a month's name with two figures straight after it, as "NOV26" is."""
    if not isinstance(cell, str):
        return False
    joined = _YEAR_JOINED_TO_MONTH.fullmatch(cell.strip())
    return joined is not None and joined.group(1).casefold() in _MONTH_NUMBERS


def order_shown(cell: Any) -> str | None:
    """Return "dmy" or "mdy" if a cell is a date in figures that can be read in only that way, as 31/01/2026 can."""
    if not isinstance(cell, str):
        return None
    words = _words(cell)
    if len(words) != 3 or not all(word.isdecimal() for word in words):
        return None
    if _is_full_year(words[0]):
        return None

    first = int(words[0])
    second = int(words[1])
    if second <= 12 < first:
        return "dmy"
    if first <= 12 < second:
        return "mdy"
    return None


def _words(cell: str) -> list[str]:
    """Split a label into its numbers and names. "Mon, 5th Jan 2026 08:00" gives "5", "jan" and "2026"."""
    bare = cell.strip().casefold()
    bare = _TIME_OF_DAY.sub("", bare)
    bare = _WEEKDAY.sub("", bare)
    bare = _SUFFIX.sub(" ", bare)
    return _WORD.findall(bare)


def _from_text(cell: str, order: str | None) -> Moment | None:
    """Read a label that is more than a plain number. A date that does not exist raises `ValueError`."""
    words = _words(cell)
    figures = [word for word in words if word.isdecimal()]
    names = [word for word in words if not word.isdecimal()]

    if len(names) == 1 and names[0] in _MONTH_NUMBERS and len(figures) <= 2:
        starts_with_name = words[0] == names[0]
        return _with_month_name(cell, _MONTH_NUMBERS[names[0]], figures, starts_with_name)
    if part_of_year := _part_of_a_year(names, figures):
        return part_of_year
    if not names and len(figures) == 3:
        return _date_in_figures(cell, figures, order)
    if not names and figures:
        advice = "use whole numbers from 1, or dates such as 2026-01-31"
        raise BadCell(f"{quote(cell)} is not a period", advice=advice, code="not-a-period")
    if numbered := _NUMBERED_LABEL.fullmatch(cell.strip()):
        prefix, number = numbered.groups()
        return Moment(f"label {prefix.strip().casefold()}", int(number))
    return None


def _with_month_name(cell: str, month: int, figures: list[str], starts_with_name: bool) -> Moment:
    """Read a label that names its month: "Jan", "Jan 2026" or "5 Jan 2026"."""
    if not figures:
        return Moment("month name", month - 1)

    if len(figures) == 1:
        year = figures[0]
        # "Jan-26" and "JAN26" are months, but "26-Jan" and "Jan 26" may be days.
        is_short_year = starts_with_name and _SHORT_YEAR_AT_END.search(cell.strip())
        if not _is_full_year(year) and not is_short_year and not has_joined_year(cell):
            advice = "write it as 2026-01 or 2026-01-31"
            raise BadCell(f"{quote(cell)} has no clear year", advice=advice, code="unclear-year")
        return Moment("month", _year(year) * 12 + month - 1)

    first, second = figures
    if _is_full_year(first) and not _is_full_year(second):
        return _day(year=first, month=month, day=second)
    return _day(year=second, month=month, day=first)


def _part_of_a_year(names: list[str], figures: list[str]) -> Moment | None:
    """Read a week, quarter or month that is numbered within its year: "2026-W05", "Q1 2026" or "2026-01"."""
    if len(figures) != 2 or len(names) > 1:
        return None
    first, second = figures
    if _is_full_year(second):
        year = int(second)
        number = int(first)
    elif _is_full_year(first):
        year = int(first)
        number = int(second)
    else:
        return None

    if names in ([], ["m"]):
        return containing(dt.date(year, number, 1), "month")
    if names[0] in WEEK_WORDS:
        return containing(dt.date.fromisocalendar(year, number, 1), "week")
    if names[0] == "q":
        return containing(dt.date(year, number * 3, 1), "quarter")
    return None


def _date_in_figures(cell: str, figures: list[str], order: str | None) -> Moment:
    """Read a date of three numbers. Unless the year comes first, that needs the order of day and month."""
    first, second, third = figures
    has_short_end = len(third) < 4
    if _is_full_year(first) or (order == "ymd" and has_short_end):
        return _day(year=first, month=second, day=third)
    if order == "mdy":
        return _day(year=third, month=first, day=second)

    same_either_way = int(first) == int(second) and not has_short_end
    if order == "dmy" or same_either_way:
        return _day(year=third, month=second, day=first)
    raise BadCell(
        f"{quote(cell)} does not tell day from month",
        advice=["say which with ", option("date_order", "dmy", "mdy")],
        code="unclear-date",
    )


def _is_full_year(figures: str) -> bool:
    return len(figures) == 4


def _year(figures: str) -> int:
    """Read a year of four digits, or one of two digits in this century."""
    if _is_full_year(figures):
        return int(figures)
    if len(figures) == 2:
        return 2000 + int(figures)
    raise ValueError(figures)


def _day(year: str, month: str | int, day: str) -> Moment:
    date = dt.date(_year(year), int(month), int(day))
    return Moment("day", date.toordinal())


def first_day(at: Moment) -> dt.date:
    """Return the day on which a day, week, month or quarter starts. A week starts on Monday."""
    if at.scale == "day":
        return dt.date.fromordinal(at.position)
    if at.scale == "week":
        return dt.date.fromordinal(at.position * 7 + 1)  # Day 1 was a Monday.

    months = at.position
    if at.scale == "quarter":
        months *= 3
    year, months_passed = divmod(months, 12)
    return dt.date(year, months_passed + 1, 1)


def containing(day: dt.date, scale: str) -> Moment:
    """Return the day, week, month or quarter that holds a day."""
    if scale == "day":
        return Moment(scale, day.toordinal())
    if scale == "week":
        return Moment(scale, (day.toordinal() - 1) // 7)

    months = day.year * 12 + day.month - 1
    if scale == "month":
        return Moment(scale, months)
    return Moment(scale, months // 3)


def is_month_end(day: dt.date) -> bool:
    """Tell whether a day is the last of its month."""
    return day == month_end(containing(day, "month").position)


def month_end(month: int) -> dt.date:
    """Return the last day of the month at this position on the scale "month"."""
    first = first_day(Moment("month", month))
    _weekday, n_days = calendar.monthrange(first.year, first.month)
    return first.replace(day=n_days)


def iso_label(at: Moment) -> str:
    """Write a moment as "2026-01-31", "2026-W05", "2026-01" or "2026-Q1", or a month without a year as "Jan"."""
    if at.scale == "month name":
        return _MONTH_NAMES[at.position % 12][:3].title()

    day = first_day(at)
    if at.scale == "week":
        year, week, _weekday = day.isocalendar()
        return f"{year}-W{week:02}"
    if at.scale == "quarter":
        return f"{day.year}-Q{at.position % 4 + 1}"
    if at.scale == "month":
        return f"{day.year:04}-{day.month:02}"
    return day.isoformat()
