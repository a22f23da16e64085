"""Turns a result into the tables that the workbook, the CSV files and the data frames share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import fields
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from unbuild.analysis import wording
from unbuild.analysis.levels import levels_of
from unbuild.analysis.stock_cards import CLOSING, OPENING, card_lines, totals, unit_values
from unbuild.analysis.work import AVERAGE, rests_on_averages, this_period
from unbuild.model.errors import InputError, listing, quote
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.file_marks import FOLLOWS_ORDERS
from unbuild.model.findings import Finding
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import FORMAT_2_LISTS, LIST_OF_KIND, RECORDS, key_of, operations_by_key
from unbuild.model.problem import Problem, arrays_of, item_index, item_names, plain
from unbuild.model.result import Change, Result, ledger_of
from unbuild.model.wording import unit_of

from .tables import Cells, Columns, from_rows

MOST_SHORTFALLS = 1000
"""The summary of a problem without a plan lists this many shortfalls, and counts the rest."""

MOST_SUBASSEMBLIES = 200
"""A cell of the levels table names this many subassemblies, so that it stays within what a workbook's cell holds."""

_ITEM_LISTS = ("purchases", "disposals", "shortages", "backlog")
"""The lists of a plan that hold quantities of items. The others hold orders."""


class _WorkRow(NamedTuple):
    """A row of the table of this period's work."""

    section: str
    action: str | None = None
    quantity: float | None = None
    unit: str | None = None
    item: str | None = None
    name: str | None = None
    time: float | None = None
    detail: str | None = None


class _SummaryRow(NamedTuple):
    """A row of the summary table."""

    what: str
    value: float | None = None
    note: str | None = None


def frames(result: Result, library: str = "pandas") -> dict[str, Any]:
    """Return the tables of the output workbook as data frames.

    Parameters
    ----------
    result
        What `solve`, `hedge` or `repair` returned.
    library
        Either "pandas" or "polars". Unbuild installs neither.

    Returns
    -------
    dict
        A data frame for each sheet, by the sheet's name: "summary", "orders", "purchases" and so on. Those that
        describe a plan, such as "work", "stock" and "ledger", are there only if the result has one.

    Raises
    ------
    InputError
        If the library is another one, or is not installed.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "pump", "operation_cost": 3}, {"item": "seal"}],
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand=[{"item": "seal", "period": 1, "quantity": 10}],
    ... )
    >>> orders = unbuild.frames(unbuild.solve(problem))["orders"]
    >>> orders[["item", "period", "quantity"]]
       item  period  quantity
    0  pump       1         5
    """
    if library not in ("pandas", "polars"):
        message = f"library must be pandas or polars, got {quote(library)}"
        raise InputError(Finding("unknown-frame-library", message))
    try:
        data_frame = import_module(library).DataFrame
    except ImportError:
        message = f"data frames need {library}; install it with: pip install {library}"
        raise InputError(Finding("frame-library-missing", message)) from None

    tables = result_tables(result)
    if library == "polars":
        # A strict frame refuses a column that has both whole numbers and fractions.
        return {name: data_frame(columns, strict=False) for name, columns in tables.items()}
    return {name: data_frame(columns) for name, columns in tables.items()}


def result_tables(result: Result, also: Sequence[str] = ()) -> dict[str, Columns]:
    """Return a result's tables by name, in the order of the workbook's sheets.

    The builds, supplier orders and substitutions are there only if the problem has such operations, and the changes
    only if there was an earlier plan. Those that are named in `also` are there in any case.
    """
    summary = _summary_table(result)
    order_tables = {name: _plan_list_table(result, name) for name in _order_lists(result.problem, also)}
    item_tables = {name: _plan_list_table(result, name) for name in _ITEM_LISTS}

    ledger = ledger_of(result)
    if ledger is None or result.plan is None:
        return {"summary": summary, **order_tables, **item_tables}

    purchases = item_tables["purchases"]
    purchases["note"] = _purchase_notes(ledger, purchases["item"])

    data = ledger.data
    tables = {"work": _work_table(ledger), "summary": summary}
    if result.changes is not None or "changes" in also:
        tables["changes"] = _changes_table(result.changes or ())
    tables.update(order_tables)
    tables["order_grid"] = _grid_table(ledger.problem, ledger.lots_of(TEARDOWN), data.op_item, data.op_name)
    tables["levels"] = _levels_table(ledger)
    tables.update(item_tables)
    tables["stock"] = _grid_table(ledger.problem, ledger.stock, np.arange(data.n_items))
    tables["ledger"] = _ledger_table(ledger)
    tables["load"] = _load_table(ledger)
    return tables


def _order_lists(problem: Problem, also: Sequence[str]) -> list[str]:
    """Name the lists of orders that get a table. The teardowns, whose list is called "orders", always do."""
    wanted = set(also)
    for kind in set(arrays_of(problem).op_kind.tolist()):
        wanted.add(LIST_OF_KIND[kind])
    return ["orders"] + [name for name in FORMAT_2_LISTS if name in wanted]


def _names_of(problem: Problem, codes: Iterable[str]) -> list[str | None]:
    """Return the name of each of these items, or None where it has none."""
    names = item_names(problem)
    return [names[code] or None for code in codes]


def _period_header(period: object, taken: Iterable[str]) -> str:
    """Return the header of a period's column. A period that is called "total", say, must not replace that column."""
    if str(period) in taken:
        return f"period {period}"
    return str(period)


def _summary_table(result: Result) -> Columns:
    """Tabulate the status, the costs, the bound, and all that is said about the result in words."""
    saving = " ".join(wording.saving(result))
    rows = [
        _SummaryRow("status", note=result.status),
        _SummaryRow("cost", result.cost, saving or None),
    ]
    if result.costs:
        rows += [_SummaryRow(f"{kind} cost", cost) for kind, cost in result.costs.items()]

    quality = None
    if result.plan:
        quality = wording.quality(result)
    rows.append(_SummaryRow("bound", result.bound))
    rows.append(_SummaryRow("gap", result.gap, quality))

    if result.explanation:
        rows += [_SummaryRow("why", note=line) for line in result.explanation.lines(MOST_SHORTFALLS)]
    if result.hedge:
        rows += [_SummaryRow("hedge", note=line) for line in result.hedge.lines()]

    rows.append(_SummaryRow("problem", note=wording.size(result.problem)))
    rows.append(_SummaryRow("supply", note=wording.supply_rule(result.problem)))
    rows.append(_SummaryRow("seconds", result.seconds, f"method {result.method}"))
    rows += [_SummaryRow("warning", note=warning) for warning in result.warnings]
    return from_rows(_SummaryRow._fields, rows)


def _plan_list_table(result: Result, list_name: str) -> dict[str, Cells]:
    """Tabulate one of the plan's lists, with each item's name beside its code. Without a plan, it has no rows."""
    records: Sequence[Any] = ()
    if result.plan is not None:
        records = getattr(result.plan, list_name)

    codes = [record.item for record in records]
    columns: dict[str, Cells] = {"item": codes, "name": _names_of(result.problem, codes)}
    for field in RECORDS[list_name]._fields:
        if field != "item":
            columns[field] = [getattr(record, field) for record in records]
    if list_name == "supplier_orders":
        columns["arrives"] = _arrival_periods(result.problem, records)
    return columns


def _arrival_periods(problem: Problem, supplier_orders: Sequence[Any]) -> Cells:
    """Return the period in which each supplier order arrives."""
    operations = operations_by_key(problem)
    lead_time = arrays_of(problem).lead_time
    arrivals = []
    for order in supplier_orders:
        op = operations["supplier_orders", key_of(order)]
        placed = problem.periods.index(order.period)
        arrivals.append(problem.periods[placed + lead_time[op]])
    return arrivals


def _purchase_notes(ledger: Ledger, codes: Sequence[str]) -> Cells:
    """Mark the purchases of products that are available without limit, and bought only to be taken apart at once."""
    has_demand = ledger.data.demand.any(axis=1)
    is_stocked = ledger.stock.any(axis=1)
    is_scrapped = ledger.plan.disposals.any(axis=1)
    follows_orders = ledger.data.on_order & ~(has_demand | is_stocked | is_scrapped)

    index = item_index(ledger.problem)
    return [FOLLOWS_ORDERS if follows_orders[index[code]] else None for code in codes]


def _work_table(ledger: Ledger) -> Columns:
    """Tabulate the jobs of the first period, with any note below them."""
    names = item_names(ledger.problem)
    rows = []
    for job in this_period(ledger):
        row = _WorkRow(
            section=job.section,
            action=job.action,
            quantity=job.quantity,
            unit=job.unit or None,
            item=job.item,
            name=names.get(job.item) or None,
            time=job.time,
            detail=job.detail or None,
        )
        rows.append(row)

    if not rows:
        rows.append(_WorkRow("Note", detail="There is nothing to do in this period."))
    elif rests_on_averages(ledger):
        rows.append(_WorkRow("Note", detail=AVERAGE))
    return from_rows(_WorkRow._fields, rows)


def _changes_table(changes: Sequence[Change]) -> Columns:
    columns = {}
    for field in fields(Change):
        columns[field.name] = [getattr(change, field.name) for change in changes]
    return columns


def _grid_table(problem: Problem, grid: np.ndarray, items: np.ndarray, operations: np.ndarray | None = None) -> Columns:
    """Tabulate a grid with a column for each period, leaving out its rows of zeros.

    `items` has the item of each row of the grid. If the rows are operations, then `operations` has their names.
    """
    used = grid.any(axis=1)
    codes = [problem.items[item] for item in items[used].tolist()]
    columns: dict[str, Cells] = {"item": codes, "name": _names_of(problem, codes)}
    if operations is not None:
        columns["operation"] = [name or None for name in operations[used]]

    by_period = grid[used].T.tolist()
    for period, quantities in zip(problem.periods, by_period, strict=True):
        header = _period_header(period, taken=columns)
        columns[header] = [plain(quantity) for quantity in quantities]
    return columns


def _levels_table(ledger: Ledger) -> Columns:
    """Tabulate how many units of each product are taken apart in each way."""
    levels = levels_of(ledger)
    products = [level.product for level in levels]
    return {
        "product": products,
        "name": _names_of(ledger.problem, products),
        "operation": [level.operation for level in levels],
        "depth": [level.depth for level in levels],
        "units": [level.units for level in levels],
        "opened": [listing(level.opened, MOST_SUBASSEMBLIES) or None for level in levels],
        "whole": [listing(level.whole, MOST_SUBASSEMBLIES) or None for level in levels],
    }


def _ledger_table(ledger: Ledger) -> Columns:
    """Tabulate each item's stock card: a row for each entry, such as "bought", and a column for each period.

    Outflows are negative, so that each period's entries lead from its opening stock to its closing stock.
    """
    problem = ledger.problem
    entries = card_lines(ledger)

    # By entry and item. An item that has any row also has those of its opening and closing stock.
    has_row = np.array([entry.units.any(axis=1) for entry in entries])
    is_stock = [entry.name in (OPENING, CLOSING) for entry in entries]
    has_row[is_stock] = has_row.any(axis=0)

    # From here on, each array has one element for each row of the table. The rows go by item, and then by entry.
    row_item, row_entry = np.nonzero(has_row.T)
    sign = np.array([entry.sign or 1 for entry in entries])[row_entry]
    units = np.array([entry.units for entry in entries])[row_entry, row_item]
    total = np.array([totals(entry) for entry in entries])[row_entry, row_item] * sign
    cost = np.array([entry.cost for entry in entries])[row_entry, row_item]
    value = (total * unit_values(ledger)[row_item]).round(2)

    codes = [problem.items[item] for item in row_item]
    columns: dict[str, Cells] = {
        "item": codes,
        "name": _names_of(problem, codes),
        "unit": [unit_of(problem, item) or None for item in row_item.tolist()],
        "entry": [entries[entry].name for entry in row_entry],
    }
    fixed_headers = (*columns, "total", "value", "cost")
    for t, period in enumerate(problem.periods):
        header = _period_header(period, taken=fixed_headers)
        columns[header] = _as_cells(units[:, t] * sign)
    columns["total"] = _as_cells(total)
    columns["value"] = _as_cells(value)
    columns["cost"] = _as_cells(cost)
    return columns


def _as_cells(figures: np.ndarray) -> Cells:
    """Round off the noise of floating-point sums, and leave a blank for NaN."""
    rounded = figures.round(8).tolist()
    return [None if math.isnan(figure) else plain(figure) for figure in rounded]


def _load_table(ledger: Ledger) -> Columns:
    """Tabulate the time used and the time available, with a row for each work centre and period."""
    data = ledger.data
    load = _flattened(ledger.load)
    available = _flattened(data.available)
    overtime = np.maximum(ledger.load - data.available, 0)

    utilisation: list[float | None] = []
    for used, limit in zip(load, available, strict=True):
        if limit:
            utilisation.append(used / limit)
        else:
            utilisation.append(None)

    return {
        "resource": np.repeat(data.resource_name, data.n_periods).tolist(),
        "period": list(ledger.problem.periods) * len(data.resource_name),
        "load": load,
        "available": available,
        "overtime": _flattened(overtime),
        "utilisation": utilisation,
    }


def _flattened(grid: np.ndarray) -> list[float]:
    return [tidy(value) for value in grid.ravel().tolist()]
