"""Reads a saved or edited plan, and the figures that were saved with it."""

import contextlib
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

from unbuild.model.errors import Findings, InputError
from unbuild.model.file_marks import FOLLOWS_ORDERS, grid_check
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import BadCell
from unbuild.model.parsing.dates import iso_label, moment, order_shown
from unbuild.model.parsing.periods import DATE_ORDERS, Label, checked_choice
from unbuild.model.parsing.table import Table, meaning
from unbuild.model.plan import FORMAT_2_LISTS, LISTS, Plan
from unbuild.model.schema import TABLES, fold, spellings

from .header_row import Row, to_table, without_totals
from .json_files import plan_lists, read_json
from .options import Options
from .sheet import Sheet
from .sources import Part, match_to_tables, parts_of
from .table_columns import headers_for

# The sheet order_grid has the columns item, name and operation, then one for each period, and last a check figure.
_GRID_ITEM = 0
_GRID_OPERATION = 2
_GRID_FIRST_PERIOD = 3

_STATUSES_WITHOUT_PLAN = ("infeasible", "unbounded", "no_plan")
_SAVED_NUMBER = re.compile(r"-?\d+\.?\d*(e[+-]\d+)?")
_LARGEST_FIGURE = 1e300
"""A saved figure beyond this is taken as missing. JSON can hold an infinity, or an integer too large for a float."""


class SavedFigures(TypedDict):
    """The figures that were saved with a plan. A cost or bound that was not saved is None."""

    cost: float | None
    bound: float | None
    status: str
    costs: dict[str, float]
    """The cost of each kind, such as "setup"."""


def read_plan(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Plan:
    """Read a plan that was saved, and perhaps edited by hand since.

    Parameters
    ----------
    path
        A JSON file, a workbook, a folder of CSV files, or one CSV file of orders.
    encoding
        The encoding of text files, such as "cp1250", where the text does not show it.
    decimal
        The decimal mark, "point" or "comma", where the numbers do not show it.
    date_order
        How to read a date such as 01/02/2027: "dmy", "mdy" or "ymd". The plan then has it as 2027-02-01 or the like.

    Returns
    -------
    Plan
        The plan. It has not been checked against any problem; `evaluate` does that.

    Raises
    ------
    InputError
        If the file holds no plan, if a cell cannot be read, or if the sheet order_grid was edited, which is only a
        view of the orders.

    Examples
    --------
    >>> import unbuild
    >>> from pathlib import Path
    >>> _ = Path("orders.csv").write_text("item,period,quantity\\npump,3,5\\n")
    >>> plan = unbuild.read_plan("orders.csv")
    >>> plan.orders[0].item
    'pump'
    """
    path = Path(path)
    findings = Findings()
    date_order = checked_choice("date_order", date_order, DATE_ORDERS)
    if path.suffix.casefold() == ".json" and path.is_file():
        content = read_json(path, encoding, findings)
        lists = plan_lists(content, path.name, findings)
    else:
        lists = _read_plan_tables(path, Options(encoding=encoding, decimal=decimal), findings)
    findings.raise_faults()
    plan = Plan.from_tables(**lists)
    if date_order is None:
        return plan
    return _with_clear_dates(plan, date_order)


def _with_clear_dates(plan: Plan, date_order: str) -> Plan:
    """Write each date that does not tell day from month in a way that does."""
    lists: dict[str, Any] = {}
    for name in LISTS:
        records = getattr(plan, name)
        periods = {record.period for record in records}
        labels = {period: _clear_label(period, date_order) for period in periods}
        lists[name] = tuple(record._replace(period=labels[record.period]) for record in records)
    return replace(plan, **lists)


def _clear_label(label: Label, date_order: str) -> Label:
    """Return a date as 2027-02-01 if its meaning depends on the order, and any other label as it is."""
    if order_shown(label) == date_order:
        return label
    meanings = {}
    for order in DATE_ORDERS:
        with contextlib.suppress(BadCell):
            meanings[order] = moment(label, order)
    meant = meanings.get(date_order)
    if meant is None or len(set(meanings.values())) == 1:
        return label
    return iso_label(meant)


def _read_plan_tables(path: Path, options: Options, findings: Findings) -> dict[str, Table]:
    """Read the tables of a plan from a workbook, a folder or a text file, and return them by the names of its lists."""
    parts = parts_of(path, options, findings)
    saved = _saved_figures(parts)
    if saved["status"] in _STATUSES_WITHOUT_PLAN and saved["cost"] is None:
        message = f"holds no plan, as its status is {saved['status']}"
        raise InputError(Finding("result-without-plan", message, at=Place(path.name)))
    if "order_grid" in parts:
        _refuse_edited_grid(parts["order_grid"]())

    lists = _match_to_lists(parts, path.name, options, findings)
    if lists.keys().isdisjoint({"orders", *FORMAT_2_LISTS}):
        message = "is not a plan, as it has no table called orders"
        raise InputError(Finding("not-a-plan", message, at=Place(path.name)))
    tables = {}
    for name, load in lists.items():
        table = _plan_table(load(), findings)
        tables[name] = replace(table, decimal=options.decimal_mark)
    return tables


def _match_to_lists(parts: dict[str, Part], source: str, options: Options, findings: Findings) -> dict[str, Part]:
    """Return the parts under the names of a plan's lists. A lone part holds teardowns, unless its title says else."""
    if len(parts) == 1:
        (title,) = parts
        if Path(title).stem.casefold() not in FORMAT_2_LISTS:
            return {"orders": parts[title]}
    names = {fold(name): name for name in LISTS}
    return match_to_tables(parts, names, source, options, findings)


def _plan_table(sheet: Sheet, findings: Findings) -> Table:
    """Make a table of one of a plan's sheets, without its totals and the rows that follow from the orders."""
    known = spellings(TABLES["demand"])

    def count_known_headers(row: Row) -> int:
        columns = {meaning(cell, known) for cell in row}
        return len(columns - {None})

    table = to_table(sheet, count_known_headers, findings)
    if "note" in table.columns:
        # Without these rows, an edit of an order needs no matching edit of the products that are taken for it.
        kept = [position for position, note in enumerate(table.columns["note"]) if note != FOLLOWS_ORDERS]
        table = table.select(kept)
    return without_totals(table, headers_for(table, "period", known), (), findings)


def _refuse_edited_grid(sheet: Sheet) -> None:
    """Refuse an order grid with a row that no longer fits its check figure. That edit would otherwise be lost."""
    if not sheet.rows or sheet.rows[0][-1] != "check":
        return
    for number, row in enumerate(sheet.rows[1:], 2):
        if not _fits_check_figure(row):
            message = "was edited, but is a view only; make the change in the orders sheet, and delete this one"
            raise InputError(Finding("order-grid-edited", message, at=Place(sheet.source, (number,))))


def _fits_check_figure(row: Row) -> bool:
    figures = [cell or 0 for cell in row[_GRID_FIRST_PERIOD:]]
    if not all(isinstance(figure, int | float) for figure in figures):
        return False
    check_figure = figures.pop()
    return grid_check(figures) == check_figure


def read_unedited_teardowns(path: Path) -> Plan | None:
    """Read a plan's teardowns as they were before any edit, from the order grid of its workbook or folder.

    Return None if there is no such grid.
    """
    parts = _without_csv_endings(parts_of(path, Options(), Findings()))
    if "order_grid" not in parts:
        return None
    grid = parts["order_grid"]()
    if not grid.rows:
        return None

    period_of_column = {}
    for column, title in enumerate(grid.rows[0]):
        if column >= _GRID_FIRST_PERIOD and title != "check":
            period_of_column[column] = str(title).removeprefix("period ")
    orders = []
    for row in grid.rows[1:]:
        for column, period in period_of_column.items():
            if column < len(row):
                order = {
                    "item": row[_GRID_ITEM],
                    "operation": row[_GRID_OPERATION],
                    "period": period,
                    "quantity": row[column] or 0,
                }
                orders.append(order)
    return Plan.from_tables(orders=orders)


def _without_csv_endings(parts: dict[str, Part]) -> dict[str, Part]:
    """Give a folder's files the titles that they have as the sheets of a workbook."""
    return {title.removesuffix(".csv"): part for title, part in parts.items()}


def read_figures(path: Path) -> SavedFigures:
    """Read the status, the cost, the bound and the costs by kind that were saved with a plan."""
    return _saved_figures(parts_of(path, Options(), Findings()))


def _saved_figures(parts: dict[str, Part]) -> SavedFigures:
    """Take the figures from the fields of a JSON file, or from the summary of a workbook or folder."""
    parts = _without_csv_endings(parts)
    saved: dict[str, Any] = {}
    for field in ("status", "cost", "bound", "costs"):
        if field in parts:
            saved[field] = parts[field]()
    if "summary" in parts:
        saved = _summary_as_fields(parts["summary"]())

    costs = {}
    if isinstance(saved.get("costs"), dict):
        costs = {kind: cost for kind, cost in saved["costs"].items() if _as_figure(cost) is not None}
    return SavedFigures(
        cost=_as_figure(saved.get("cost")),
        bound=_as_figure(saved.get("bound")),
        status=str(saved.get("status")),
        costs=costs,
    )


def _summary_as_fields(summary: Sheet) -> dict[str, Any]:
    """Return what a summary holds as a JSON file would. Each of its rows has a label, a figure and a remark."""
    figures = {}
    statuses = []
    for row in summary.rows:
        if len(row) < 3:
            continue
        label, figure, remark = row[:3]
        if _SAVED_NUMBER.fullmatch(str(figure)):
            figures[str(label)] = float(figure)
        if label == "status":
            statuses.append(remark)

    costs = {label.removesuffix(" cost"): cost for label, cost in figures.items() if label.endswith(" cost")}
    status = statuses[0] if statuses else None
    return {**figures, "costs": costs, "status": status}


def _as_figure(value: Any) -> float | None:
    """Return a saved value if it is a usable number."""
    if isinstance(value, int | float) and abs(value) < _LARGEST_FIGURE:
        return value
    return None
