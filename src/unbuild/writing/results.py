"""A result as the tables that the workbook, the CSV files and the data frames share."""

from collections.abc import Sequence
from dataclasses import fields
from importlib import import_module
from typing import Any

import numpy as np

from unbuild.analysis import wording
from unbuild.analysis.levels import levels_of
from unbuild.analysis.stock_cards import CLOSING, OPENING, card_lines, totals, unit_values
from unbuild.analysis.work import AVERAGE, rests_on_averages, this_period
from unbuild.model.errors import InputError, listing, quote
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.file_marks import FOLLOWS_ORDERS
from unbuild.model.operations import TEARDOWN
from unbuild.model.plan import FORMAT_2_LISTS, LIST_OF_KIND, RECORDS, Quantities, key_of, operations_by_key
from unbuild.model.problem import arrays_of, item_index, item_names, plain
from unbuild.model.result import Change, Result, ledger_of
from unbuild.model.wording import unit_of

Columns = dict[str, Sequence[Any]]


def frames(result: Result, library: str = "pandas") -> dict[str, Any]:
    """The tables of the output workbook as "pandas" or "polars" data frames, by name."""
    if library not in ("pandas", "polars"):
        raise InputError(f"library must be pandas or polars, got {quote(library)}")
    try:
        make, tables = import_module(library).DataFrame, result_tables(result)
    except ImportError:
        raise InputError(f"data frames need {library}; install it with: pip install {library}") from None
    return {name: make(columns, **{"strict": False} if library == "polars" else {}) for name, columns in tables.items()}


def result_tables(result: Result, also: Sequence[str] = ()) -> dict[str, Columns]:
    """A list of format 2 is there if the problem has such operations, or if it is among `also`."""
    plan, kinds = result.plan, set(arrays_of(result.problem).op_kind.tolist())
    wanted = {*also, *(LIST_OF_KIND[kind] for kind in kinds)}
    lists = [name for name in FORMAT_2_LISTS if name in wanted]
    tables = {"summary": _summary(result)}
    tables |= {name: _list(result, name) for name in ("orders", *lists, *Quantities._fields[1:])}
    if (ledger := ledger_of(result)) is None or plan is None:
        return tables
    data, index = ledger.data, item_index(result.problem)
    follows = data.on_order & ~data.demand.any(axis=1) & ~ledger.stock.any(axis=1) & ~ledger.plan.disposals.any(axis=1)
    tables["purchases"]["note"] = [FOLLOWS_ORDERS if follows[index[r.item]] else None for r in plan.purchases]
    grids = {
        "order_grid": _grid(ledger, ledger.lots_of(TEARDOWN), data.op_item, data.op_name),
        "levels": _levels(ledger),
    }
    rest = {
        "stock": _grid(ledger, ledger.stock, np.arange(data.n_items)),
        "ledger": _stock_cards(ledger),
        "load": _load(ledger),
    }
    first = {"work": _work(ledger), "summary": tables.pop("summary")}
    first |= {} if result.changes is None and "changes" not in also else {"changes": _changes(result)}
    return first | {name: tables.pop(name) for name in ("orders", *lists)} | grids | tables | rest


def _list(result: Result, name: str) -> Columns:
    problem, records = result.problem, getattr(result.plan, name, ())
    columns: Columns = {
        "item": [r.item for r in records],
        "name": [item_names(problem)[r.item] or None for r in records],
    }
    columns |= {field: [getattr(r, field) for r in records] for field in RECORDS[name]._fields[1:]}
    if name == "supplier_orders":
        ops, lead = operations_by_key(problem), arrays_of(problem).lead_time
        arrivals = (problem.periods.index(r.period) + lead[ops[name, key_of(r)]] for r in records)
        columns["arrives"] = [problem.periods[t] for t in arrivals]
    return columns


def _work(ledger: Ledger) -> Columns:
    jobs, names = this_period(ledger), item_names(ledger.problem)
    rows: list[tuple[Any, ...]] = [
        (j.section, j.action, j.quantity, j.unit or None, j.item, names.get(j.item) or None, j.time, j.detail or None)
        for j in jobs
    ]
    notes = [AVERAGE] * rests_on_averages(ledger) if jobs else ["There is nothing to do in this period."]
    rows += [("Note", *[None] * 6, note) for note in notes]
    titles = ("section", "action", "quantity", "unit", "item", "name", "time", "detail")
    return dict(zip(titles, map(list, zip(*rows, strict=True)), strict=True))


def _changes(result: Result) -> Columns:
    return {field.name: [getattr(change, field.name) for change in result.changes or ()] for field in fields(Change)}


def _stock_cards(ledger: Ledger) -> Columns:
    """Outflows are negative, so that each period's entries lead from its opening stock to its closing stock."""
    problem, entries, prices = ledger.problem, card_lines(ledger), unit_values(ledger)
    used = np.array([entry.units.any(axis=1) for entry in entries])
    used[[entry.name in (OPENING, CLOSING) for entry in entries]] = used.any(axis=0)
    items, lines = np.nonzero(used.T)
    signs = np.array([entry.sign or 1 for entry in entries])[lines]
    units, total, cost = (
        np.array(own)[lines, items] for own in zip(*((e.units, totals(e), e.cost) for e in entries), strict=True)
    )
    columns: Columns = {"item": [problem.items[i] for i in items]}
    columns["name"] = [item_names(problem)[code] or None for code in columns["item"]]
    columns |= {
        "unit": [unit_of(problem, i) or None for i in items.tolist()],
        "entry": [entries[k].name for k in lines],
    }
    figures = {"total": total * signs, "value": (total * signs * prices[items]).round(2), "cost": cost}
    by_period = zip(problem.periods, (units * signs[:, None]).T, strict=True)
    grid = {f"period {t}" if str(t) in (*columns, *figures) else str(t): column for t, column in by_period}
    return columns | {
        title: [plain(n) if n == n else None for n in own.round(8).tolist()] for title, own in (grid | figures).items()
    }


def _summary(result: Result) -> Columns:
    rows: list[tuple[str, Any, str | None]] = [
        ("status", None, result.status),
        ("cost", result.cost, " ".join(wording.saving(result)) or None),
    ]
    rows += [(f"{kind} cost", cost, None) for kind, cost in (result.costs or {}).items()]
    rows += [("bound", result.bound, None), ("gap", result.gap, wording.quality(result) if result.plan else None)]
    rows += [("why", None, line) for line in (result.explanation.lines(1000) if result.explanation else ())]
    rows += [("hedge", None, line) for line in (result.hedge.lines() if result.hedge else ())]
    rows += [("problem", None, wording.size(result.problem)), ("supply", None, wording.supply_rule(result.problem))]
    rows += [
        ("seconds", result.seconds, f"method {result.method}"),
        *(("warning", None, warning) for warning in result.warnings),
    ]
    return dict(zip(("what", "value", "note"), map(list, zip(*rows, strict=True)), strict=True))


def _grid(ledger: Ledger, values: np.ndarray, items: np.ndarray, operations: np.ndarray | None = None) -> Columns:
    """One column for each period, and one row for each item or operation that is not all zero."""
    used, problem = values.any(axis=1), ledger.problem
    codes = [problem.items[i] for i in items[used].tolist()]
    columns: Columns = {"item": codes, "name": [item_names(problem)[code] or None for code in codes]}
    if operations is not None:
        columns["operation"] = [name or None for name in operations[used]]
    for period, column in zip(problem.periods, values[used].T.tolist(), strict=True):
        columns[f"period {period}" if str(period) in columns else str(period)] = list(map(plain, column))
    return columns


def _levels(ledger: Ledger) -> Columns:
    levels = levels_of(ledger)
    columns: Columns = {"product": [level.product for level in levels]}
    columns["name"] = [item_names(ledger.problem)[level.product] or None for level in levels]
    columns |= {field: [getattr(level, field) for level in levels] for field in ("operation", "depth", "units")}
    return columns | {
        field: [listing(getattr(level, field), 200) or None for level in levels] for field in ("opened", "whole")
    }


def _load(ledger: Ledger) -> Columns:
    data = ledger.data
    figures = {
        "load": ledger.load,
        "available": data.available,
        "overtime": np.maximum(ledger.load - data.available, 0),
    }
    columns: Columns = {"resource": np.repeat(data.resource_name, data.n_periods).tolist()}
    columns["period"] = list(ledger.problem.periods) * len(data.resource_name)
    columns |= {name: [tidy(value) for value in grid.ravel().tolist()] for name, grid in figures.items()}
    return columns | {
        "utilisation": [
            n / most if most else None for n, most in zip(columns["load"], columns["available"], strict=True)
        ]
    }
