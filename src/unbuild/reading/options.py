"""The options by which users say how their files are to be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.parsing.calendar import Calendar, read_calendar
from unbuild.model.remedies import LIST_OPTIONS
from unbuild.model.schema import TABLES

_CHOICES = {
    "decimal": ("point", "comma"),
    "quantities": ("per-parent", "cumulative"),
    "by_products": ("teardown", "ignore"),
}


@dataclass(frozen=True)
class Options:
    """The options of `unbuild.read`, whose docstring explains each.

    One entry of `columns`, `ignore`, `where` or `no_header` is called a setting, as "bom.Plant=North" is.
    """

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    bucket: str | None = None
    columns: Mapping[str, str | int] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    where: Sequence[str] = ()
    no_header: Sequence[str] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    product: str | None = None
    quantities: str | None = None
    today: Any = None
    take_apart: Sequence[str] = ()
    holding_rate: Any = None
    as_of: str | None = None
    by_products: str | None = None
    working_days: str | None = None
    holidays: Sequence[Any] = ()

    applied: set[str] = field(default_factory=set, init=False)
    """The settings that have found something to act on so far. Any that never does is reported as a fault."""

    @property
    def decimal_mark(self) -> str | None:
        """The character that the user named as the decimal mark, if any."""
        if self.decimal == "point":
            return "."
        if self.decimal == "comma":
            return ","
        return None

    @property
    def calendar(self) -> Calendar:
        """The working days and holidays that the user gave."""
        return read_calendar(self.working_days, self.holidays, self.date_order)


OPTION_NAMES = tuple(option.name for option in fields(Options) if option.init)


def make_options(arguments: Mapping[str, Any]) -> Options:
    """Pick the options out of the arguments of `read`, and check them. A single text may stand for a list of one."""
    values = {name: arguments[name] for name in OPTION_NAMES if name in arguments}
    for name in (*_CHOICES, "date_order", "bucket"):
        if isinstance(values.get(name), str):
            values[name] = values[name].casefold()
    for name, choices in _CHOICES.items():
        value = values.get(name)
        if value is not None and value not in choices:
            raise InputError(Finding("unknown-choice", f"{name} must be {' or '.join(choices)}, got {quote(value)}"))
    for name in LIST_OPTIONS:
        if isinstance(values.get(name), str):
            values[name] = [values[name]]
    return Options(**values)


def for_table(setting: str, table: str) -> str | None:
    """Return a setting without its prefix, such as "bom.", or None if the prefix names another table."""
    prefix, dot, rest = setting.partition(".")
    if not dot or prefix not in (*TABLES, "stock"):
        return setting
    if prefix == table:
        return rest
    return None
