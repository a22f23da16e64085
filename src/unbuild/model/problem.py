"""Defines the planning problem, and makes one from tables."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Arrays, products_are_on_order, to_arrays
from .errors import Findings, InputError, listing, unknown
from .findings import Finding, texts_of
from .operations import BUILD, TEARDOWN
from .parsing.build import build
from .parsing.calendar import Calendar, read_calendar
from .parsing.periods import NO_PERIOD, Label
from .parsing.table import Table, TableData, Values, as_table, is_tabular, keywords_read_by
from .schema import COLUMNS, FORMAT, FORMAT_2, FORMAT_2_TABLES, LATEST_FORMAT, TABLES

_SETTINGS = ("periods", "date_order", "bucket", "today", "working_days", "holidays")
"""The arguments of `Problem.from_tables` that need not be tables."""

_ALWAYS_WRITTEN = ("items", "bom", "demand")
"""The tables that are written even if they have no rows."""


def _read_tables(arguments: dict[str, Any]) -> dict[str, Any]:
    """Refuse arguments that name no table, and turn the tables among the others into `Table`s, in the order given."""
    faults = []
    for name in arguments:
        if name not in TABLES and name not in _SETTINGS:
            message = unknown("table", name, TABLES, f"the tables are {', '.join(TABLES)}")
            faults.append(Finding("unknown-table", message))
    if faults:
        raise InputError(*faults)

    converted = dict(arguments)
    for name, data in arguments.items():
        if name not in _SETTINGS and data is not None:
            converted[name] = as_table(data, name)
    return converted


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A checked, immutable planning problem. Make one with `unbuild.read` or `Problem.from_tables`.

    Two problems are equal if their tables and periods are.

    Attributes
    ----------
    items
        The item codes, in the order given.
    periods
        The labels of the periods, in order. Each is a whole number or a text.
    warnings
        Messages on what was odd in the input, but did not stop it from being read.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "pump"}, {"item": "seal"}],
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand=[{"item": "seal", "period": 3, "quantity": 10}],
    ... )
    >>> problem.items
    ('pump', 'seal')
    >>> problem.periods
    (1, 2, 3)
    """

    periods: tuple[Label, ...]
    _warnings: tuple[Finding, ...]
    _tables: Mapping[str, Values]
    _calendar: Calendar
    _arrays: Arrays = field(init=False)

    def __post_init__(self) -> None:
        arrays = to_arrays(self._tables, len(self.periods))
        object.__setattr__(self, "_arrays", arrays)

    @classmethod
    @keywords_read_by(_read_tables)
    def from_tables(
        cls,
        *,
        items: TableData | None = None,
        bom: TableData | None = None,
        demand: TableData | None = None,
        returns: TableData | None = None,
        operations: TableData | None = None,
        costs: TableData | None = None,
        capacity: TableData | None = None,
        routing: TableData | None = None,
        scenarios: TableData | None = None,
        builds: TableData | None = None,
        suppliers: TableData | None = None,
        substitutes: TableData | None = None,
        receipts: TableData | None = None,
        firm: TableData | None = None,
        periods: Any = None,
        date_order: str | None = None,
        bucket: str | None = None,
        today: Any = None,
        working_days: str | None = None,
        holidays: Any = None,
    ) -> "Problem":
        """Make a problem from tables, each of which is a list of records or a pandas or Polars frame.

        Every problem needs `items` and `demand`, and at least one of `bom`, `builds`, `suppliers` and `substitutes`.

        Parameters
        ----------
        items
            The products, subassemblies and parts, with their costs and stock.
        bom
            The `yield` of each `child` that comes out when a `parent` is taken apart.
        demand
            The `quantity` of an `item` that is needed in a `period`.
        returns
            The `quantity` of an `item` that comes back in a `period`.
        operations
            The costs, lead times and lot limits of named ways to take an item apart or to build it.
        costs
            The costs that differ in single periods.
        capacity
            The time that is `available` at each `resource`.
        routing
            The time that an item's operations take at a resource.
        scenarios
            The `probability` of each `scenario` that demand or returns name.
        builds
            The `quantity` of each `component` that goes into an `item`.
        suppliers
            The offers on which an `item` can be ordered at a `price`.
        substitutes
            The `substitute` that may be used in place of an `item`.
        receipts
            The quantities that are already on their way, and when they arrive.
        firm
            The orders that every plan must have.
        periods
            The horizon, as a number of periods, as their labels in order, or as a table with the column `period`.
            By default it runs from the first to the last period that the tables name.
        date_order
            "dmy", "mdy" or "ymd", for dates such as 01/02/2026 that can be read in several ways.
        bucket
            "day", "week" or "month", to sum dates into periods of that length.
        today
            Where the horizon starts: a period's label, a date within a period, or the word "today".
        working_days
            The days of the week on which work is done, such as "mon-fri", "sun-thu" or "mon,tue,thu".
        holidays
            The dates on which no work is done.

        Returns
        -------
        Problem
            The checked problem.

        Raises
        ------
        InputError
            If a keyword names no table, or if the tables have faults. It lists every fault.

        Examples
        --------
        >>> import unbuild
        >>> unbuild.Problem.from_tables(
        ...     items=[{"item": "pump"}, {"item": "seal"}],
        ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
        ...     demand=[{"item": "seal", "period": 3, "quantity": 10}],
        ...     periods=4,
        ... )
        <Problem: 2 items, 4 periods>
        """
        tables = {
            "items": items,
            "bom": bom,
            "demand": demand,
            "returns": returns,
            "operations": operations,
            "costs": costs,
            "capacity": capacity,
            "routing": routing,
            "scenarios": scenarios,
            "builds": builds,
            "suppliers": suppliers,
            "substitutes": substitutes,
            "receipts": receipts,
            "firm": firm,
        }
        horizon = periods
        if is_tabular(periods):
            tables["periods"] = periods
            horizon = None
        given = {name: as_table(data, name) for name, data in tables.items() if data is not None}
        calendar = read_calendar(working_days, holidays, date_order)
        return assemble(given, horizon, date_order, bucket, Findings(), today, calendar)

    def to_tables(self) -> dict[str, Any]:
        """Return the problem as tables that can be edited and passed to `Problem.from_tables`.

        Returns
        -------
        dict
            A list of records for each table that is in use, without the blank cells. Under "periods" is the number of
            periods if they are numbered from 1, and else the list of their labels.

        Examples
        --------
        >>> import unbuild
        >>> problem = unbuild.Problem.from_tables(
        ...     items=[{"item": "pump"}, {"item": "seal"}],
        ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
        ...     demand=[{"item": "seal", "period": 3, "quantity": 10}],
        ... )
        >>> tables = problem.to_tables()
        >>> tables["demand"]
        [{'item': 'seal', 'period': 3, 'quantity': 10}]
        >>> unbuild.Problem.from_tables(**tables) == problem
        True
        """
        n_periods = len(self.periods)
        tables: dict[str, Any] = {}
        if self.periods == tuple(range(1, n_periods + 1)):
            tables["periods"] = n_periods
        else:
            tables["periods"] = list(self.periods)
        for name, columns in columns_of(self).items():
            tables[name] = _as_records(columns)
        return tables

    @property
    def warnings(self) -> tuple[str, ...]:
        """Messages on what was odd in the input, but did not stop it from being read."""
        return texts_of(self._warnings)

    @cached_property
    def items(self) -> tuple[str, ...]:
        """The item codes, in the order given."""
        return tuple(self._tables["items"]["item"].tolist())

    @cached_property
    def _item_index(self) -> dict[str, int]:
        return {code: item for item, code in enumerate(self.items)}

    @cached_property
    def _operation_index(self) -> dict[tuple[int, str], int]:
        data = self._arrays
        items = data.op_item.tolist()
        index = {}
        for op, kind in enumerate(data.op_kind.tolist()):
            if kind in (TEARDOWN, BUILD):
                index[items[op], data.op_name[op]] = op
        return index

    @cached_property
    def _item_names(self) -> dict[str, str]:
        names = self._tables["items"]["name"].tolist()
        return dict(zip(self.items, names, strict=True))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return False
        return self.periods == other.periods and columns_of(self) == columns_of(other)

    def __hash__(self) -> int:
        return hash((self.periods, self.items))

    def __repr__(self) -> str:
        return f"<Problem: {len(self.items):,} items, {len(self.periods):,} periods>"


def assemble(
    given: Mapping[str, Table],
    horizon: Any,
    date_order: str | None,
    bucket: str | None,
    findings: Findings,
    today: Any = None,
    calendar: Calendar | None = None,
) -> Problem:
    """Check the user's tables and make a problem of them, or raise an `InputError` with all the faults.

    The problem's warnings include those that are in `findings` already.
    """
    tables, periods, calendar = build(given, horizon, date_order, bucket, findings, today, calendar or Calendar())
    if not tables["demand"]["quantity"].any():
        findings.warn(Finding("no-demand", "there is no demand"))
    if len(tables["bom"]["parent"]) == 0 and len(tables["builds"]["item"]) == 0:
        findings.warn(Finding("empty-bom", "the bom has no rows, so nothing can be taken apart"))
    if products_are_on_order(tables):
        _warn_of_free_demand(tables, findings)
    return Problem(periods, findings.warnings, tables, calendar)


def _warn_of_free_demand(tables: Mapping[str, Values], findings: Findings) -> None:
    """Warn of items in demand that are in no bill. They count as products on order, and so cost nothing."""
    items = tables["items"]
    bom = tables["bom"]
    demand = tables["demand"]
    in_demand = demand["item"][demand["quantity"] > 0]
    in_bom = np.concatenate([bom["parent"], bom["child"]])
    outside = np.setdiff1d(in_demand, in_bom)
    free = outside[np.isnan(items["purchase_cost"][outside])]
    if len(free):
        codes = listing(items["item"][free])
        message = f"in demand but not in the bom, and so taken on order for free: {codes}"
        findings.warn(Finding("demand-outside-bom", message))


def plain(value: float) -> int | float:
    """Turn a whole number into an int, so that it is written without a decimal point."""
    whole = int(value)
    if value == whole:
        return whole
    return value


def columns_of(problem: Problem) -> dict[str, dict[str, list[Any]]]:
    """Return the tables and columns that are required or in use, as lists of plain values with None for a blank."""
    tables = {}
    for name, table in problem._tables.items():
        required = TABLES[name].required
        has_rows = len(table[required[0]]) > 0
        if not has_rows and name not in _ALWAYS_WRITTEN:
            continue
        columns = {}
        for column, values in table.items():
            cells = _plain_cells(problem, column, values)
            if column in required or any(cell is not None for cell in cells):
                columns[column] = cells
        tables[name] = columns
    return tables


def _plain_cells(problem: Problem, column: str, values: np.ndarray) -> list[Any]:
    """Turn a checked column back into cells, with codes and labels in place of positions, and None for a blank."""
    cells = values.tolist()
    if values.dtype == object:
        return [cell or None for cell in cells]

    kind = COLUMNS[column].kind
    if kind in ("item", "period"):
        labels = problem.items if kind == "item" else problem.periods
        label_at = dict(enumerate(labels))
        return [label_at.get(position) for position in cells]
    return [None if math.isnan(number) else plain(number) for number in cells]


def _as_records(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Turn a table's columns into one record for each row, without the blank cells."""
    n_rows = max(len(cells) for cells in columns.values())
    records: list[dict[str, Any]] = [{} for _ in range(n_rows)]
    for column, cells in columns.items():
        for record, cell in zip(records, cells, strict=True):
            if cell is not None:
                record[column] = cell
    return records


# The rest is for the package's other folders. These are functions, so that a Problem offers only what is promised.


def format_of(problem: Problem) -> int:
    """Return the oldest file format that can hold the problem."""
    tables = problem._tables
    has_newer_table = any(len(tables[name]["item"]) for name in FORMAT_2_TABLES)
    has_end_values = not np.isnan(tables["items"]["end_value"]).all()
    offers = tables["suppliers"]
    if (offers["valid_from"] != NO_PERIOD).any() or (offers["valid_to"] != NO_PERIOD).any():
        return LATEST_FORMAT
    if has_newer_table or has_end_values:
        return FORMAT_2
    return FORMAT


def problem_warnings(problem: Problem) -> tuple[Finding, ...]:
    """Return the problem's warnings as data."""
    return problem._warnings


def problem_with_warnings(problem: Problem, warnings: Iterable[Finding]) -> Problem:
    """Return the same problem with these warnings in place of its own."""
    return replace(problem, _warnings=tuple(warnings))


def calendar_of(problem: Problem) -> Calendar:
    """Return the working days and the today that the problem was read with. They are neither saved nor compared."""
    return problem._calendar


def with_calendar_of(original: Problem, remade: Problem) -> Problem:
    """Give a problem that was made from another one's tables the calendar of that one, for the dates of its orders."""
    return replace(remade, _calendar=original._calendar)


def arrays_of(problem: Problem) -> Arrays:
    """Return the problem's figures as arrays, with the blanks filled in."""
    return problem._arrays


def tables_of(problem: Problem) -> Mapping[str, Values]:
    """Return the problem's checked tables, in which items and periods are positions and blanks are still blank."""
    return problem._tables


def item_index(problem: Problem) -> dict[str, int]:
    """Return the position of each item, by its code."""
    return problem._item_index


def operation_index(problem: Problem) -> dict[tuple[int, str], int]:
    """Return the position of each teardown and build, by its item's position and its name."""
    return problem._operation_index


def item_names(problem: Problem) -> dict[str, str]:
    """Return the name of each item, by its code. It is "" for an item without a name."""
    return problem._item_names
