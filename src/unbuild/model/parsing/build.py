"""Holds the one path from the user's tables, wherever they came from, to checked ones.

Each step reports its faults and goes on as far as it can, so that the user learns of them all at once. Throughout this
folder, `raw` has the tables as the user gave them, for the places of findings, and `tables` has their values.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from unbuild.model.errors import Findings, InputError, faults_of, quote, unknown
from unbuild.model.findings import Finding, Place
from unbuild.model.schema import BILLS, COLUMNS, FLOWS, MAX_ITEM_PERIODS, MAX_ITEMS, MAX_OPERATION_PERIODS, TABLES

from .calendar import Calendar
from .cells import TEXT_KINDS, code_of, read_values
from .checks import Checks
from .credits import net_credits
from .dated_rows import Dating, fit_to_calendar, sum_firm_orders
from .days_off import with_days_off
from .horizon import check_short_dates, infer_horizon, shown_date_order, stated_horizon
from .periods import BAD_PERIOD, DATE_ORDERS, NO_PERIOD, Label, Locate, checked_choice, locator, period_indexes
from .sizes import check_resource_periods
from .slips import warn_of_a_stray_start, warn_of_slips
from .table import NO_ITEM, Table, Values, name_columns
from .today import Today, settle_the_past
from .units import convert_units, split_units
from .validity import place_validity
from .wide import to_rows
from .year_end import horizon_over_a_year_end

_BUCKETS = ("day", "week", "month")

_SHAPE_THE_HORIZON = (*FLOWS, "firm")
"""A horizon that is not stated runs from the first to the last period of these tables."""


class Checked(NamedTuple):
    """Tables without faults, which have every column of the format and hold items and periods as positions."""

    tables: dict[str, Values]
    periods: tuple[Label, ...]
    calendar: Calendar


class _Timing(NamedTuple):
    """What the user has said of the periods. Each field but the calendar is None if nothing was said."""

    horizon: Any
    date_order: str | None
    bucket: str | None
    today: Any
    calendar: Calendar


class _Horizon(NamedTuple):
    """The periods that are planned, the function that finds a cell among them, and what is known of their days."""

    periods: tuple[Label, ...]
    locate: Locate
    calendar: Calendar


def build(
    given: Mapping[str, Table],
    horizon: Any,
    date_order: str | None,
    bucket: str | None,
    findings: Findings,
    today: Any,
    calendar: Calendar,
) -> Checked:
    """Read and check the given tables, or raise an `InputError` with all the faults.

    `horizon`, `date_order`, `bucket` and `today` are as in `Problem.from_tables`, where the horizon is `periods`.
    """
    date_order = checked_choice("date_order", date_order, DATE_ORDERS)
    bucket = checked_choice("bucket", bucket, _BUCKETS)
    _check_item_count(given)
    _require_tables(given, findings)

    periods_table = _name_table("periods", given.get("periods"), findings)
    if horizon is None and periods_table.rows:
        horizon = periods_table.columns["period"]
    raw = _name_tables(given, horizon, findings)
    if horizon is None:
        horizon = _horizon_of_columns(raw)
    if horizon is None:
        horizon = horizon_over_a_year_end([raw[name] for name in _SHAPE_THE_HORIZON], today, findings)

    tables = {name: _read_table(name, table, findings) for name, table in raw.items()}
    periods = None
    if settled := _place_periods(raw, tables, _Timing(horizon, date_order, bucket, today, calendar), findings):
        periods = settled.periods
        calendar = settled.calendar
    _check_size(raw["items"], periods, findings)
    _check_operation_count(tables, periods)
    _place_items(raw, tables, findings)

    if periods and today is not None and not findings.failed:
        settle_the_past(raw, tables, periods[0], findings)
    if bucket or calendar.is_stated:
        raw["firm"] = sum_firm_orders(raw["firm"], tables["firm"], findings)
    for name in FLOWS:
        net_credits(raw[name], tables[name], findings)
    Checks(raw, tables, findings).run(periods)
    findings.raise_faults()

    assert periods is not None  # It is None only after a fault.
    warn_of_slips(raw, tables, periods, findings)
    if horizon is None and today is None:
        warn_of_a_stray_start(raw, tables, periods, findings)
    return Checked(tables, periods, calendar)


def _check_item_count(given: Mapping[str, Table]) -> None:
    """Refuse too many items, before any time is spent on reading them."""
    items = given.get("items")
    if items is not None and len(items.rows) > MAX_ITEMS:
        message = f"{len(items.rows):,} items is past the limit of {MAX_ITEMS:,}; split the problem"
        raise InputError(Finding("too-many-items", message, at=Place(items.source)))


def _require_tables(given: Mapping[str, Table], findings: Findings) -> None:
    """Report the tables that are missing. Any table of operations will do in place of the bom."""

    def report(name: str, alternative: str = "") -> None:
        columns = ", ".join(TABLES[name].required)
        message = f"the {name} table is missing; add it, with the columns {columns}{alternative}"
        findings.fault(Finding("missing-table", message))

    if "items" not in given:
        report("items")
    if not any(name in given for name in (*BILLS, "suppliers", "substitutes")):
        report("bom", ", or give a builds table")
    if "demand" not in given:
        report("demand")


def _name_tables(given: Mapping[str, Table], horizon: Any, findings: Findings) -> dict[str, Table]:
    """Return every table of the format but the periods, with one row for each period and with its columns named."""
    stated_labels = set()
    if isinstance(horizon, list | tuple):
        stated_labels = {str(label) for label in horizon}
    by_row = dict(given)
    for name in FLOWS:
        if name in given:
            by_row[name] = to_rows(given[name], stated_labels, findings)
    return {name: _name_table(name, by_row.get(name), findings) for name in TABLES if name != "periods"}


def _name_table(name: str, table: Table | None, findings: Findings) -> Table:
    """Name a table's columns. A table that is absent or lacks a required column goes on without rows."""
    shape = TABLES[name]
    if table is None:
        table = Table(name, {}, [])
    table = name_columns(table, shape, findings)
    if not set(shape.required) <= set(table.columns):
        return replace(table, columns={column: [] for column in shape.required}, rows=[])

    if name in FLOWS:
        split = split_units(table.columns["quantity"], table.columns.get("unit"))
        if split:
            columns = table.columns | {"quantity": split.numbers, "unit": split.units}
            return replace(table, columns=columns)
    return table


def _horizon_of_columns(raw: Mapping[str, Table]) -> Any:
    """Return the longest horizon that a table states by the order of its columns, or None if no table does."""
    horizons = [table.horizon for table in raw.values() if table.horizon]
    return max(horizons, key=len, default=None)


def _read_table(name: str, table: Table, findings: Findings) -> Values:
    """Read a table's cells, and add the columns that it lacks as blank ones. Its periods are still blank too."""
    shape = TABLES[name]
    if name in FLOWS:  # A negative line is a credit.
        values = read_values(table, shape.required, findings, signed=["quantity"])
    elif name == "suppliers":  # What is ordered may be measured, as oil is.
        values = read_values(table, shape.required, findings, fractional=["min_lot", "max_lot"])
    else:
        values = read_values(table, shape.required, findings)

    for column in shape.columns:
        if column not in values:
            values[column] = _blank_column(column, len(table.rows))
    return {column: values[column] for column in shape.columns}


def _blank_column(column: str, n_rows: int) -> np.ndarray:
    kind = COLUMNS[column].kind
    if kind in TEXT_KINDS:
        return np.full(n_rows, "", dtype=object)
    if kind == "period":
        return np.full(n_rows, NO_PERIOD, dtype=np.int64)
    return np.full(n_rows, np.nan)


def _place_periods(
    raw: dict[str, Table], tables: dict[str, Values], timing: _Timing, findings: Findings
) -> _Horizon | None:
    """Settle the horizon, and fill in each row's position in it. Return the horizon, or None after a fault."""
    dated = {name: table for name, table in raw.items() if "period" in table.columns}
    check_short_dates(list(dated.values()), findings)
    if timing.date_order is None:
        timing = timing._replace(date_order=shown_date_order(list(dated.values()), findings))

    try:
        horizon = _settle_horizon(raw, timing, findings)
    except InputError as error:
        horizon = None
        for fault in faults_of(error):
            findings.fault(fault)

    for name, table in dated.items():
        # If a fault has cost the demand its rows, the horizon is wrong, and good rows would seem to lie outside it.
        may_have_lost_demand = findings.failed and not raw["demand"].rows
        if horizon and table.rows and not may_have_lost_demand:
            required = "period" in TABLES[name].required
            tables[name]["period"] = period_indexes(table, horizon.locate, required, findings)
        else:
            tables[name]["period"][:] = BAD_PERIOD

    if horizon is None:
        return None
    check_resource_periods(raw["capacity"].source, tables["capacity"], len(horizon.periods))
    may_start_earlier = timing.horizon is None and timing.today is None
    dating = Dating(horizon.calendar, timing.bucket, may_start_earlier)
    periods = fit_to_calendar(raw, tables, horizon.periods, dating, findings)
    if periods != horizon.periods:
        horizon = horizon._replace(periods=periods, locate=locator(periods, timing.date_order, timing.bucket))
    raw["suppliers"] = place_validity(
        raw["suppliers"], tables["suppliers"], horizon.periods, horizon.locate, timing.date_order, findings
    )
    return horizon


def _settle_horizon(raw: Mapping[str, Table], timing: _Timing, findings: Findings) -> _Horizon | None:
    """Take the stated horizon or infer one, and start it today if that is given. Return None if a cell is faulty."""
    calendar = replace(timing.calendar, date_order=timing.date_order)
    today = None
    if timing.today is not None:
        today = Today(timing.today, timing.date_order, timing.bucket)
        calendar = replace(calendar, today=today.day)

    whole: tuple[Label, ...] | None
    if timing.horizon is not None:
        whole = with_days_off(stated_horizon(timing.horizon), calendar)
    else:
        flows = [raw[name] for name in _SHAPE_THE_HORIZON]
        todays_period = None
        if today:
            flows, todays_period = today.to_come(flows)
        whole = infer_horizon(flows, todays_period, timing.date_order, timing.bucket, findings)

    if whole is None:
        return None
    if today:
        periods = today.horizon(whole)
        return _Horizon(periods, today.locator(whole, periods), calendar)
    return _Horizon(whole, locator(whole, timing.date_order, timing.bucket), calendar)


def _check_size(items: Table, periods: tuple[Label, ...] | None, findings: Findings) -> None:
    """Stop the reading if the problem is too large, or has no items."""
    n_items = len(items.rows)
    if periods and n_items * len(periods) > MAX_ITEM_PERIODS:
        message = (
            f"{n_items:,} items x {len(periods):,} periods is past the limit of {MAX_ITEM_PERIODS:,} item-periods; "
            "split the problem or use longer periods"
        )
        raise InputError(Finding("too-many-item-periods", message))
    if n_items == 0:
        if not findings.failed:  # Otherwise an earlier fault is the likely reason.
            findings.fault(Finding("no-items", "there are no items; add a row for each", at=Place(items.source)))
        findings.raise_faults()


def _check_operation_count(tables: Mapping[str, Values], periods: tuple[Label, ...] | None) -> None:
    """Stop the reading if there are too many teardowns, builds, offers and substitutes for the horizon."""
    bom = tables["bom"]
    builds = tables["builds"]
    with_default_operation = {*bom["parent"][bom["operation"] == ""], *builds["item"][builds["operation"] == ""]}
    n_others = sum(len(tables[name]["item"]) for name in ("operations", "suppliers", "substitutes"))
    n_operations = len(with_default_operation) + n_others
    if periods and n_operations * len(periods) > MAX_OPERATION_PERIODS:
        message = (
            f"{n_operations:,} teardowns, builds, offers and substitutes x {len(periods):,} periods is past the limit "
            f"of {MAX_OPERATION_PERIODS:,} operation-periods; leave out offers, split the problem or use longer periods"
        )
        raise InputError(Finding("too-many-operation-periods", message))


def _place_items(raw: Mapping[str, Table], tables: Mapping[str, Values], findings: Findings) -> None:
    """Put the items' positions in place of their codes in all other tables, and convert quantities to their units."""
    items = tables["items"]
    index = {code: item for item, code in enumerate(items["item"].tolist())}
    padded_twins = _padded_twins(index)
    for name, values in tables.items():
        if name == "items":
            continue
        item_columns = [column for column in values if COLUMNS[column].kind == "item"]
        for column in item_columns:
            values[column] = item_indexes(raw[name], column, values[column], index, findings)
            if padded_twins:
                _warn_of_lost_zeros(raw[name], column, padded_twins, findings)
        if "unit" in values:
            convert_units(raw[name], values, items, findings)


def item_indexes(
    table: Table, column: str, codes: np.ndarray, index: Mapping[str, int], findings: Findings
) -> np.ndarray:
    """Return the position of each row's item, and report the unknown codes. Those and the blanks give `NO_ITEM`."""
    positions = np.array([index.get(code, NO_ITEM) for code in codes.tolist()], dtype=np.int64)
    group = f"{table.source}, column {column}"
    not_found = (positions == NO_ITEM) & (codes != "")
    for row in np.flatnonzero(not_found).tolist():
        cell = codes[row]
        code = code_of(cell)
        if code in index:
            positions[row] = index[code]
        elif findings.is_full(group):
            findings.count_fault(group)
        elif reason := findings.if_unknown.get(code):
            message = f"{quote(cell)} is not among the items: {reason}"
            findings.fault(Finding("item-left-out", message, at=table.place(row, column)), group)
        else:
            message = unknown("item", cell, index, "add it to the items table")
            findings.fault(Finding("unknown-item", message, at=table.place(row, column)), group)
    return positions


def _padded_twins(index: Mapping[str, int]) -> dict[str, str]:
    """Find the codes that differ only in leading zeros. If "7" and "007" are both items, this gives {"7": "007"}."""
    twins = {}
    for code in index:
        if code.startswith("0") and code.lstrip("0") in index:
            twins[code.lstrip("0")] = code
    return twins


def _warn_of_lost_zeros(table: Table, column: str, padded_twins: Mapping[str, str], findings: Findings) -> None:
    """Warn of each code that is stored as a number, and so may have been another item's before it lost its zeros."""
    for row, cell in enumerate(table.columns.get(column, ())):
        if not isinstance(cell, int | float):
            continue
        code = f"{cell:.0f}"
        if code in padded_twins:
            message = (
                f"is stored as a number, and so read as {quote(code)}; "
                f"if it stands for {quote(padded_twins[code])}, type it as text"
            )
            findings.warn(Finding("leading-zeros-lost", message, at=table.place(row, column)), table.source)
