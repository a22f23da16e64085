"""What a period's label means on the calendar."""

import datetime as dt
import re
from typing import Any, NamedTuple

from unbuild.model.errors import quote
from unbuild.model.remedies import option

from .cells import BadCell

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
_MONTHS = {w: n for n, names in enumerate(_MONTH_NAMES, 1) for w in (*names.split(), names[:3])}
_TIME = re.compile(r"[ t,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
WEEK_WORDS = ("w", "wk", "week", "kw", "cw")


class Moment(NamedTuple):
    """A position on one scale: "number", "day", "week", "month", "quarter", "month name", or a label's prefix."""

    scale: str
    position: int


def _words(cell: str) -> list[Any]:
    bare = _WEEKDAY.sub("", _TIME.sub("", cell.strip().casefold()))
    bare = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", bare)
    return re.findall(r"[0-9]{1,9}|[^\W\d_]+", bare)


def order_shown(cell: Any) -> str | None:
    """ "dmy" or "mdy", where a date in figures can be read in only one of the two ways."""
    words = _words(cell) if isinstance(cell, str) else []
    if len(words) != 3 or not all(word.isdecimal() for word in words) or len(words[0]) == 4:
        return None
    first, second = int(words[0]), int(words[1])
    return "dmy" if second <= 12 < first else "mdy" if first <= 12 < second else None


def moment(cell: Any, order: str | None) -> Moment | None:
    """The meaning of a period cell, or None for a free label. `order` settles dates such as 01/02/2026."""
    if isinstance(cell, dt.date):
        return Moment("day", cell.toordinal())
    if not isinstance(cell, str):
        if not isinstance(cell, int | float) or cell % 1:
            raise BadCell(f"{quote(cell)} is not a period; use whole numbers from 1, dates or labels")
        cell = str(int(cell))
    if figures := re.fullmatch(r"([+-]?[0-9]{1,18})(?:[.,]0{1,2})?", cell.strip()):
        if not re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", figures[1]):
            return Moment("number", int(figures[1]))
        cell = f"{figures[1][:4]}-{figures[1][4:6]}-{figures[1][6:]}"
    try:
        return _from_words(cell, _words(cell), order)
    except BadCell:
        raise
    except (ValueError, OverflowError):
        raise BadCell(f"{quote(cell)} is not on the calendar; write a date as 2026-01-31") from None


def _from_words(cell: str, words: list[str], order: str | None) -> Moment | None:
    figures = [word for word in words if word.isdecimal()]
    names = [word for word in words if not word.isdecimal()]
    if len(figures) == 2 and len(figures[1]) == 4:
        year, rest = figures[1], figures[0]
    elif len(figures) == 2 and len(figures[0]) == 4:
        year, rest = figures
    else:
        year = rest = ""
    if len(names) == 1 and names[0] in _MONTHS:
        month = _MONTHS[names[0]]
        if not figures:
            return Moment("month name", month - 1)
        if len(figures) == 1:
            if len(figures[0]) != 4 and (words[0] != names[0] or not re.search(r"[-'/]\d\d$", cell.strip())):
                raise BadCell(f"{quote(cell)} has no clear year; write it as 2026-01 or 2026-01-31")
            return Moment("month", _year(figures[0]) * 12 + month - 1)
        if len(figures) == 2:
            return _day(year or figures[1], month, rest or figures[0])
    if len(names) == 1 and year:
        if names[0] in WEEK_WORDS:
            return Moment("week", dt.date.fromisocalendar(int(year), int(rest), 1).toordinal() // 7)
        if names[0] == "q":
            return Moment("quarter", int(year) * 4 + dt.date(int(year), int(rest) * 3, 1).month // 3 - 1)
    if names in ([], ["m"]) and year:
        return Moment("month", int(year) * 12 + dt.date(int(year), int(rest), 1).month - 1)
    if not names and len(figures) == 3:
        return _from_figures(cell, figures, order)
    if not names and figures:
        raise BadCell(f"{quote(cell)} is not a period; use whole numbers from 1, or dates such as 2026-01-31")
    if numbered := re.fullmatch(r"(\D+?)([0-9]{1,9})", cell.strip()):
        return Moment(f"label {numbered[1].strip().casefold()}", int(numbered[2]))
    return None


def _from_figures(cell: str, figures: list[str], order: str | None) -> Moment:
    first, second, third = figures
    if len(first) == 4 or (order == "ymd" and len(third) < 4):
        return _day(first, second, third)
    if order not in ("dmy", "mdy") and (int(first) != int(second) or len(third) < 4):
        raise BadCell(
            f"{quote(cell)} does not tell day from month; say which with ", option("date_order", "dmy", "mdy")
        )
    return _day(third, first, second) if order == "mdy" else _day(third, second, first)


def _year(figures: str) -> int:
    if len(figures) not in (2, 4):
        raise ValueError(figures)
    return int(figures) + (2000 if len(figures) == 2 else 0)


def _day(year: str, month: str | int, day: str) -> Moment:
    return Moment("day", dt.date(_year(year), int(month), int(day)).toordinal())


def first_day(at: Moment) -> dt.date:
    if at.scale in ("day", "week"):
        return dt.date.fromordinal(at.position if at.scale == "day" else at.position * 7 + 1)
    months = at.position * (3 if at.scale == "quarter" else 1)
    return dt.date(months // 12, months % 12 + 1, 1)


def containing(day: dt.date, scale: str) -> Moment:
    """The day, week, month or quarter that holds a day."""
    months = day.year * 12 + day.month - 1
    positions = {"day": day.toordinal(), "week": (day.toordinal() - 1) // 7, "month": months, "quarter": months // 3}
    return Moment(scale, positions[scale])


def iso_label(at: Moment) -> str:
    if at.scale == "month name":
        return _MONTH_NAMES[at.position % 12][:3].title()
    day = first_day(at)
    if at.scale == "week":
        return "{}-W{:02}".format(*day.isocalendar())
    return (
        f"{day.year}-Q{at.position % 4 + 1}"
        if at.scale == "quarter"
        else day.isoformat()[: 7 if at.scale == "month" else 10]
    )
