"""The one path from the user's tables, wherever they came from, to checked ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, InputError, quote, unknown
from unbuild.model.schema import BILLS, COLUMNS, FLOWS, MAX_ITEM_PERIODS, MAX_ITEMS, TABLES

from .cells import code_of, read_values
from .checks import Checks, Values
from .credits import net_credits
from .periods import Label, infer_horizon, locator, period_indexes, shown_date_order, stated_horizon
from .slips import warn_of_a_stray_start, warn_of_slips
from .table import Table, name_columns
from .today import Today, settle_the_past
from .units import convert_units, split_units
from .wide import to_rows


def build(
    given: Mapping[str, Table],
    horizon: Any,
    date_order: str | None,
    bucket: str | None,
    findings: Findings,
    today: Any = None,
) -> tuple[dict[str, Values], tuple[Label, ...]]:
    """Checked tables with every column of the format, and the periods. Items and periods are held as positions."""
    if "items" in given and len(given["items"].rows) > MAX_ITEMS:
        count = len(given["items"].rows)
        raise InputError(
            f"{given['items'].source}: {count:,} items is past the limit of {MAX_ITEMS:,}; split the problem"
        )
    _require_tables(given, findings)
    stated = _complete("periods", given.get("periods"), findings)
    if horizon is None and stated.rows:
        horizon = stated.columns["period"]
    labels = {str(label) for label in horizon} if isinstance(horizon, list | tuple) else set()
    by_row = {name: to_rows(given[name], labels, findings) for name in FLOWS if name in given}
    raw = {name: _complete(name, by_row.get(name, given.get(name)), findings) for name in TABLES if name != "periods"}
    if horizon is None:
        horizon = max((table.horizon for table in raw.values()), key=len) or None
    tables = {name: _values(name, table, findings) for name, table in raw.items()}
    periods = _place_periods(raw, tables, horizon, date_order, bucket, findings, today)
    codes = tables["items"]["item"]
    if periods and len(codes) * len(periods) > MAX_ITEM_PERIODS:
        raise InputError(
            f"{len(codes):,} items x {len(periods):,} periods is past the limit of {MAX_ITEM_PERIODS:,} item-periods; "
            "split the problem or use longer periods"
        )
    if not len(codes):
        if not findings.failed:
            findings.fault(f"{raw['items'].source}: there are no items; add a row for each")
        findings.raise_faults()
    index = {code: i for i, code in enumerate(codes.tolist())}
    padded = {code.lstrip("0"): code for code in index if code[:1] == "0" and code.lstrip("0") in index}
    for name, values in tables.items():
        if name != "items":
            for column in values:
                if COLUMNS[column].kind == "item":
                    values[column] = item_indexes(raw[name], column, values[column], index, findings)
                    _note_lost_zeros(raw[name], column, padded, findings)
            if "unit" in values:
                convert_units(raw[name], values, tables["items"], findings)
    if periods and today is not None and not findings.failed:
        settle_the_past(raw, tables, periods[0], findings)
    for name in FLOWS:
        net_credits(raw[name], tables[name], findings)
    Checks(raw, tables, findings).run(periods)
    findings.raise_faults()
    assert periods is not None
    warn_of_slips(raw, tables, periods, findings)
    if horizon is None and today is None:
        warn_of_a_stray_start(raw, tables, periods, findings)
    return tables, periods


def item_indexes(
    table: Table, column: str, codes: np.ndarray, index: Mapping[str, int], findings: Findings
) -> np.ndarray:
    """The position of each row's item, or -1 after a fault."""
    positions = np.array([index.get(code, -1) for code in codes.tolist()], dtype=np.int64)
    kind = f"{table.source}, column {column}"
    for row in np.flatnonzero((positions < 0) & (codes != "")).tolist():
        if (code := code_of(codes[row])) in index:
            positions[row] = index[code]
            continue
        if why := findings.if_unknown.get(code):
            message = f"{quote(codes[row])} is not among the items: {why}"
        else:
            message = "" if findings.is_full(kind) else unknown("item", codes[row], index, "add it to the items table")
        findings.fault(f"{table.place(row, column)}: {message}", kind)
    return positions


def _require_tables(given: Mapping[str, Table], findings: Findings) -> None:
    for name in ("items", "bom", "demand"):
        if not given.keys() & ({*BILLS, "suppliers", "substitutes"} if name in BILLS else {name}):
            columns = ", ".join(TABLES[name].required)
            other = ", or give a builds table" * (name in BILLS)
            findings.fault(f"the {name} table is missing; add it, with the columns {columns}{other}")


def _note_lost_zeros(table: Table, column: str, padded: Mapping[str, str], findings: Findings) -> None:
    for row, cell in enumerate(table.columns.get(column, ()) if padded else ()):
        if isinstance(cell, int | float) and (code := f"{cell:.0f}") in padded:
            findings.warn(
                f"{table.place(row, column)}: is stored as a number, and so read as {quote(code)}; "
                f"if it stands for {quote(padded[code])}, type it as text",
                table.source,
            )


def _complete(name: str, table: Table | None, findings: Findings) -> Table:
    """The table with its columns named. One that is absent or lacks a required column goes on without rows."""
    shape = TABLES[name]
    if table is None:
        table = Table(name, {}, [])
    table = name_columns(table, shape, findings)
    if not set(shape.required) <= set(table.columns):
        return replace(table, columns={column: [] for column in shape.required}, rows=[])
    if name in FLOWS and (split := split_units(table.columns["quantity"], table.columns.get("unit"))):
        return replace(table, columns={**table.columns, "quantity": split[0], "unit": split[1]})
    return table


def _values(name: str, table: Table, findings: Findings) -> Values:
    values = read_values(
        table,
        TABLES[name].required,
        findings,
        signed=["quantity"] * (name in FLOWS),
        fractional=("min_lot", "max_lot") * (name == "suppliers"),
    )
    blank: dict[str, tuple[Any, Any]] = {"text": ("", object), "item": ("", object), "period": (-1, np.int64)}
    return {
        column: values[column]
        if column in values
        else np.full(len(table.rows), *blank.get(COLUMNS[column].kind, (np.nan, float)))
        for column in TABLES[name].columns
    }


def _place_periods(
    raw: Mapping[str, Table],
    tables: dict[str, Values],
    horizon: Any,
    date_order: str | None,
    bucket: str | None,
    findings: Findings,
    today: Any,
) -> tuple[Label, ...] | None:
    for option, value, choices in (("date_order", date_order, "dmy mdy ymd"), ("bucket", bucket, "day week month")):
        if value not in (None, *choices.split()):
            raise InputError(f"{option} must be one of {', '.join(choices.split())}, got {quote(value)}")
    dated = {name: table for name, table in raw.items() if "period" in table.columns}
    date_order = date_order or shown_date_order(list(dated.values()), findings)
    periods, locate = None, None
    try:
        start, flows = None if today is None else Today(today, date_order, bucket), [raw[n] for n in (*FLOWS, "firm")]
        flows = start.to_come(flows) if start and horizon is None else flows
        whole = infer_horizon(flows, date_order, bucket, findings) if horizon is None else stated_horizon(horizon)
        if whole:
            periods = start.horizon(whole) if start else whole
            locate = start.locator(whole, periods) if start else locator(whole, date_order, bucket)
    except InputError as error:
        findings.fault(str(error))
    for name, table in dated.items():
        if locate and (table.rows and (raw["demand"].rows or not findings.failed)):
            tables[name]["period"] = period_indexes(table, locate, "period" in TABLES[name].required, findings)
        else:
            tables[name]["period"][:] = -2
    return periods
