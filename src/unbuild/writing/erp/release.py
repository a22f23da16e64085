"""Files of the orders to release, in which every code is exactly as it came."""

import csv
import datetime as dt
import numbers
import os
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from unbuild.model.errors import InputError, quote
from unbuild.model.evaluator import evaluate, ledger_behind
from unbuild.model.file_marks import LIKE_A_FORMULA
from unbuild.model.parsing.periods import first_days
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem
from unbuild.model.remedies import Phrase
from unbuild.writing.atomic import check_target, ending_of, replacing
from unbuild.writing.workbooks.book import write_plain

from . import odoo
from .orders import DatedOrder, dated_orders

ENDINGS = {"odoo": ("",), "list": (".csv", ".xlsx")}
_LIST: tuple[str, ...] = (
    "order",
    "kind",
    "period",
    "start",
    "due",
    "item",
    "quantity",
    "unit",
    "operation",
    "supplier",
    "price",
)
_LIST += ("line", "line_item", "line_quantity", "line_unit")
_AS_WORKBOOK = "a spreadsheet would take some of its text for a formula"


def release(
    problem: Problem, plan: Plan, path: str | os.PathLike[str], *, system: str = "list", periods: int = 1
) -> tuple[str, ...]:
    """Write the orders of the first `periods`: as one "list", or as a folder of files that "odoo" imports.

    Returns warnings, which say what could not be exported and why.
    """
    check_release(problem, system, periods)
    check_target(Path(path), ENDINGS[system])
    return tuple(write_release(problem, plan, Path(path), system, periods)[1])


def check_release(problem: Problem, system: str, periods: int) -> None:
    if system not in ENDINGS:
        raise InputError(f"system must be {' or '.join(ENDINGS)}, got {quote(system)}")
    if not isinstance(periods, numbers.Integral) or periods < 1:
        raise InputError(f"{Phrase('--release', 'periods')} must be a whole number, 1 or more, got {quote(periods)}")
    if system == "odoo" and first_days(problem.periods) is None:
        the_list = Phrase("--order-list", "the list", page="the list of orders")
        raise InputError(
            f"orders for Odoo need dates, and periods such as {quote(problem.periods[0])} are not dates; write them as "
            f"2027-02-01, 2027-W05 or 2027-02, or ask for {the_list}, which needs none"
        )


def write_release(problem: Problem, plan: Plan, path: Path, system: str, periods: int) -> tuple[list[Path], list[str]]:
    """Returns the files and the warnings."""
    if (evaluation := evaluate(problem, plan)).violations:
        raise InputError(f"no orders are released from a plan that breaks a rule: {evaluation.violations[0].message}")
    orders = dated_orders(ledger_behind(evaluation), periods)
    warnings = [f"there are no orders to release up to period {problem.periods[:periods][-1]}"] * (not orders)
    if system == "odoo":
        files, notes = _write_for_odoo(orders, path)
        return files, warnings + notes
    rows = [_LIST, *_list_rows(orders)]
    if ending_of(path) == ".csv" and _needs_a_workbook(rows):
        warnings.append(f"{path.name} is written as a workbook, as {_AS_WORKBOOK}")
        check_target(path := path.with_name(f"{path.name}.xlsx"), ENDINGS[system])
    with replacing(path) as draft:
        _write_rows(rows, draft)
    return [path], warnings


def _is_released(path: Path) -> bool:
    """Whether a file is one of ours, as its ids show. Others of the same name may be the user's exports."""
    try:
        if ending_of(path) == ".xlsx":
            with zipfile.ZipFile(path) as book:
                return b">unbuild_" in book.read("xl/worksheets/sheet1.xml")
        header, first, *_ = path.read_bytes().splitlines()
    except (OSError, KeyError, ValueError, zipfile.BadZipFile):
        return False
    return header.decode(errors="replace") == ",".join(odoo.HEADERS[path.stem]) and first.startswith(b"unbuild_")


def _write_for_odoo(orders: Sequence[DatedOrder], folder: Path) -> tuple[list[Path], list[str]]:
    tables = {name: rows for name, rows in odoo.import_tables(orders).items() if rows}
    names = [f"{name}.xlsx" if _needs_a_workbook(rows) else f"{name}.csv" for name, rows in tables.items()]
    there = [
        path for name in odoo.HEADERS for ending in ENDINGS["list"] if (path := folder / f"{name}{ending}").exists()
    ]
    if foreign := [path for path in there if path.name in names and not _is_released(path)]:
        raise InputError(
            f"{foreign[0]}: was not written by Unbuild, and would be overwritten; choose a folder of its own"
        )
    with replacing(folder) as draft:
        draft.mkdir()
        for name, (table, rows) in zip(names, tables.items(), strict=True):
            _write_rows([odoo.HEADERS[table], *rows], draft / name)
    warnings = odoo.left_out(orders)
    for stale in (path for path in there if path.name not in names and _is_released(path)):
        try:
            stale.unlink()
            warnings.append(f"{stale} was from an earlier plan, and is deleted")
        except OSError:
            warnings.append(f"{stale} is from an earlier plan and could not be deleted; do not import it")
    if late := [o.start for o in orders if o.kind == "purchase" and o.way and o.start and o.start < dt.date.today()]:
        warnings.append(f"purchase orders are dated {late[0]}, which has passed, so they may arrive later than planned")
    warnings += [
        f"{name} is a workbook, as {_AS_WORKBOOK}; import it like the others"
        for name in names
        if name.endswith(".xlsx")
    ]
    return [folder / name for name in names], warnings


def _list_rows(orders: Sequence[DatedOrder]) -> Iterator[Sequence[Any]]:
    for order in orders:
        dates = (day.isoformat() if day else "" for day in (order.start, order.due))
        way = ("", order.way) if order.kind == "purchase" else (order.way, "")
        head = (
            order.id,
            order.kind,
            order.period,
            *dates,
            *order.head,
            *way,
            "" if order.price is None else order.price,
        )
        for role, lines in (("takes", order.takes), ("gives", order.gives)):
            yield from ((*head, role, *line) for line in lines)


def _needs_a_workbook(rows: Sequence[Sequence[Any]]) -> bool:
    return any(isinstance(cell, str) and LIKE_A_FORMULA.match(cell) for row in rows for cell in row)


def _write_rows(rows: Sequence[Sequence[Any]], path: Path) -> None:
    if ending_of(path) == ".xlsx":
        return write_plain(rows, path)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
