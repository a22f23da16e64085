"""Plans from files."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from unbuild.model.errors import Findings, InputError
from unbuild.model.file_marks import FOLLOWS_ORDERS, grid_check
from unbuild.model.parsing.table import Table, meaning
from unbuild.model.plan import FORMAT_2_LISTS, LISTS, Plan
from unbuild.model.schema import TABLES, fold, spellings

from .header_row import to_table, without_totals
from .json_files import plan_lists, read_json
from .options import Options
from .sheet import Sheet
from .sources import Source, by_table, parts_of


def read_plan(path: str | os.PathLike[str], *, encoding: str | None = None, decimal: str | None = None) -> Plan:
    """Read a plan from JSON, a workbook, a folder of CSV files, or one CSV file of orders."""
    path, options, findings = Path(path), Options(encoding, decimal), Findings()
    if path.suffix.casefold() == ".json" and path.is_file():
        lists = plan_lists(read_json(path, encoding, findings), path.name, findings)
    else:
        parts = parts_of(path, options, findings)
        if (saved := _figures(parts))["status"] in ("infeasible", "unbounded", "no_plan") and saved["cost"] is None:
            raise InputError(f"{path.name}: holds no plan, as its status is {saved['status']}")
        if "order_grid" in parts:
            _check_grid(parts["order_grid"]())
        is_named = any(Path(title).stem.casefold() in FORMAT_2_LISTS for title in parts)
        named = {"orders": next(iter(parts.values()))} if len(parts) == 1 and not is_named else {}
        named = named or by_table(parts, {fold(name): name for name in LISTS}, path.name, options, findings)
        if not named.keys() & {"orders", *FORMAT_2_LISTS}:
            raise InputError(f"{path.name}: is not a plan, as it has no table called orders")
        lists = {name: replace(_plan_table(source(), findings), decimal=options.mark) for name, source in named.items()}
    findings.raise_faults()
    return Plan.from_tables(**lists)


def _check_grid(sheet: Sheet) -> None:
    for number, row in enumerate(sheet.rows[1:] if sheet.rows and sheet.rows[0][-1] == "check" else (), 2):
        figures = [cell or 0 for cell in row[3:]]
        if not all(isinstance(cell, int | float) for cell in figures) or grid_check(figures[:-1]) != figures[-1]:
            raise InputError(
                f"{sheet.source} row {number}: was edited, but is a view only; "
                "make the change in the orders sheet, and delete this one"
            )


def teardowns_as_saved(path: Path) -> Plan | None:
    """From a workbook's or folder's `order_grid`, which edits of the plan leave as it was."""
    parts = {title.removesuffix(".csv"): part for title, part in parts_of(path, Options(), Findings()).items()}
    if "order_grid" not in parts or not (rows := parts["order_grid"]().rows):
        return None
    periods = [
        (k, str(title).removeprefix("period ")) for k, title in enumerate(rows[0]) if k >= 3 and title != "check"
    ]
    cells = ((row, period, row[k]) for row in rows[1:] for k, period in periods if k < len(row))
    return Plan.from_tables(
        orders=[{"item": r[0], "operation": r[2], "period": t, "quantity": n or 0} for r, t, n in cells]
    )


def _plan_table(sheet: Sheet, findings: Findings) -> Table:
    known = spellings(TABLES["demand"])
    table = to_table(sheet, lambda row: len({meaning(cell, known) for cell in row} - {None}), findings)
    if "note" in table.columns:  # so that editing an order needs no matching edit of the products taken for it
        table = table.select([k for k, note in enumerate(table.columns["note"]) if note != FOLLOWS_ORDERS])
    return without_totals(table, [title for title in table.columns if meaning(title, known) == "period"], (), findings)


def read_figures(path: Path) -> dict[str, Any]:
    """The status, cost, bound and costs by kind that were saved with a plan. What was not saved is None."""
    return _figures(parts_of(path, Options(), Findings()))


def _figures(parts: dict[str, Source]) -> dict[str, Any]:
    parts = {title.removesuffix(".csv"): part for title, part in parts.items()}
    saved: dict[str, Any] = {key: parts[key]() for key in ("status", "cost", "bound", "costs") if key in parts}
    if "summary" in parts:
        rows = [row for row in parts["summary"]().rows if len(row) > 2]
        figures = {str(row[0]): float(row[1]) for row in rows if re.fullmatch(r"-?\d+\.?\d*(e[+-]\d+)?", str(row[1]))}
        costs = {what.removesuffix(" cost"): cost for what, cost in figures.items() if what.endswith(" cost")}
        saved = figures | {"costs": costs, "status": next((row[2] for row in rows if row[0] == "status"), None)}
    costs = saved["costs"] if isinstance(saved.get("costs"), dict) else {}
    record: dict[str, Any] = {key: saved[key] if _is_number(saved.get(key)) else None for key in ("cost", "bound")}
    return record | {
        "status": str(saved.get("status")),
        "costs": {kind: cost for kind, cost in costs.items() if _is_number(cost)},
    }


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300
