"""Writes the files of the orders to release.

Another program reads these files, so each code stands in them exactly as it came. A code that looks like a formula
cannot be marked as text in a CSV file without changing it. A file with such a code is written as a workbook instead.
"""

import csv
import datetime as dt
import numbers
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from unbuild.model.errors import InputError, amount, listing, quote
from unbuild.model.evaluator import evaluate, ledger_behind
from unbuild.model.file_marks import LIKE_A_FORMULA
from unbuild.model.findings import Finding, Place, texts_of
from unbuild.model.parsing.periods import first_days
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, calendar_of
from unbuild.model.remedies import Phrase
from unbuild.writing.atomic import check_target, ending_of, replacing
from unbuild.writing.tables import Cells
from unbuild.writing.workbooks.book import write_plain

from . import odoo
from .orders import DatedOrder, dated_orders, today_of

ENDINGS = {"odoo": ("",), "list": (".csv", ".xlsx")}
"""The endings that the path may have, for each system. The empty ending is a folder."""

_ORDER_HEADERS = (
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
_LINE_HEADERS = ("line", "line_item", "line_quantity", "line_unit")
_WHY_A_WORKBOOK = "a spreadsheet would take some of its text for a formula"


class Released(NamedTuple):
    """The files that a release wrote, and what the planner should know about them."""

    files: list[Path]
    warnings: list[Finding]


def release(
    problem: Problem, plan: Plan, path: str | os.PathLike[str], *, system: str = "list", periods: int = 1
) -> tuple[str, ...]:
    """Write the first orders of a plan, for an ERP to import.

    Each order has an id that is the same whenever that order is released again.

    Parameters
    ----------
    problem
        The problem that the plan is for.
    plan
        A plan that breaks no rule.
    path
        A .csv or .xlsx file for the list, or a folder for Odoo.
    system
        With "list", one file has a row for each line that an order takes or gives. With "odoo", the folder gets the
        files of teardowns, rebuilds and purchases that Odoo imports. Odoo needs periods that are dates.
    periods
        The orders that start in this many periods are written.

    Returns
    -------
    tuple of str
        Warnings, which say what could not be exported and why.

    Raises
    ------
    InputError
        If an argument is not valid, the plan breaks a rule, or the files cannot be written.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "pump", "operation_cost": 3}, {"item": "seal"}],
    ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
    ...     demand=[{"item": "seal", "period": 1, "quantity": 10}],
    ... )
    >>> unbuild.release(problem, unbuild.solve(problem).plan, "orders.csv")
    ()
    >>> import csv
    >>> with open("orders.csv", newline="") as file:
    ...     for row in csv.DictReader(file):
    ...         print(row["kind"], row["line"], row["line_quantity"], row["line_item"])
    teardown takes 5 pump
    teardown gives 10 seal
    """
    check_release(problem, system, periods)
    check_target(Path(path), ENDINGS[system])
    released = write_release(problem, plan, Path(path), system, periods)
    return texts_of(released.warnings)


def check_release(problem: Problem, system: str, periods: int) -> None:
    """Refuse a release that could not be written, whatever the plan."""
    if system not in ENDINGS:
        message = f"system must be {' or '.join(ENDINGS)}, got {quote(system)}"
        raise InputError(Finding("unknown-release-system", message))

    if not isinstance(periods, numbers.Integral) or periods < 1:
        argument = Phrase("--release", "periods")
        message = f" must be a whole number, 1 or more, got {quote(periods)}"
        raise InputError(Finding("bad-release-periods", argument, message))

    if system == "odoo" and first_days(problem.periods) is None:
        fault = Finding(
            "odoo-needs-dates",
            f"orders for Odoo need dates, and periods such as {quote(problem.periods[0])} are not dates; ",
            "write them as 2027-02-01, 2027-W05 or 2027-02, or ask for ",
            Phrase("--order-list", "the list", page="the list of orders"),
            ", which needs none",
        )
        raise InputError(fault)


def write_release(problem: Problem, plan: Plan, path: Path, system: str, periods: int) -> Released:
    """Write the orders as `release` does. The caller has checked the arguments and the path."""
    evaluation = evaluate(problem, plan)
    if evaluation.violations:
        message = f"no orders are released from a plan that breaks a rule: {evaluation.violations[0].message}"
        raise InputError(Finding("release-of-infeasible-plan", message))

    orders = dated_orders(ledger_behind(evaluation), periods)
    warnings = []
    if not orders:
        last_period = problem.periods[:periods][-1]
        warnings.append(Finding("nothing-to-release", f"there are no orders to release up to period {last_period}"))

    if system == "odoo":
        files = _write_for_odoo(orders, path, warnings)
    else:
        file = _write_list(orders, path, warnings)
        files = [file]
    warnings += _late_order_warnings(orders, today_of(calendar_of(problem)))
    return Released(files, warnings)


def _write_list(orders: Sequence[DatedOrder], path: Path, warnings: list[Finding]) -> Path:
    """Write a row for each line of each order, add to `warnings`, and return the file."""
    rows: list[Cells] = []
    for order in orders:
        order_cells = _order_cells(order)
        rows += [(*order_cells, "takes", line.item, line.quantity, line.unit) for line in order.takes]
        rows += [(*order_cells, "gives", line.item, line.quantity, line.unit) for line in order.gives]

    if ending_of(path) == ".csv" and _needs_a_workbook(rows):
        message = f"{path.name} is written as a workbook, as {_WHY_A_WORKBOOK}"
        warnings.append(Finding("order-list-is-workbook", message, about=Place(path.name)))
        path = path.with_name(f"{path.name}.xlsx")
        check_target(path, ENDINGS["list"])

    with replacing(path) as draft:
        _write_rows(_ORDER_HEADERS + _LINE_HEADERS, rows, draft)
    return path


def _order_cells(order: DatedOrder) -> Cells:
    """Return the cells under `_ORDER_HEADERS`. What the order does not have is an empty text."""
    operation = ""
    supplier = ""
    if order.kind == "purchase":
        supplier = order.detail
    else:
        operation = order.detail
    price = "" if order.price is None else order.price
    return (
        order.id,
        order.kind,
        order.period,
        _day_text(order.start),
        _day_text(order.due),
        order.subject.item,
        order.subject.quantity,
        order.subject.unit,
        operation,
        supplier,
        price,
    )


def _day_text(day: dt.date | None) -> str:
    if day is None:
        return ""
    return day.isoformat()


def _write_for_odoo(orders: Sequence[DatedOrder], folder: Path, warnings: list[Finding]) -> list[Path]:
    """Write a file for each of Odoo's tables that has rows, add to `warnings`, and return the files."""
    rows_by_file = {}
    for table, rows in odoo.import_tables(orders).items():
        if rows:
            ending = ".xlsx" if _needs_a_workbook(rows) else ".csv"
            rows_by_file[folder / f"{table}{ending}"] = rows

    old_files = _existing_odoo_files(folder)
    for file in old_files:
        if file in rows_by_file and not _was_released(file):
            message = "was not written by Unbuild, and would be overwritten; choose a folder of its own"
            raise InputError(Finding("release-would-overwrite", message, at=Place(str(file))))

    with replacing(folder) as draft:
        draft.mkdir()
        for file, rows in rows_by_file.items():
            _write_rows(odoo.HEADERS[file.stem], rows, draft / file.name)

    warnings += odoo.manual_work_warnings(orders)
    for file in old_files:
        if file not in rows_by_file and _was_released(file):
            warnings.append(_delete_stale_file(file))
    for file in rows_by_file:
        if file.suffix == ".xlsx":
            message = f"{file.name} is a workbook, as {_WHY_A_WORKBOOK}; import it like the others"
            warnings.append(Finding("odoo-file-is-workbook", message, about=Place(file.name)))
    return list(rows_by_file)


def _existing_odoo_files(folder: Path) -> list[Path]:
    """List the files in a folder that have a name which a release for Odoo may use."""
    candidates = []
    for table in odoo.HEADERS:
        candidates.append(folder / f"{table}.csv")
        candidates.append(folder / f"{table}.xlsx")
    return [file for file in candidates if file.exists()]


def _was_released(file: Path) -> bool:
    """Tell by its ids whether Unbuild wrote a file. Another of the same name may be one of the user's exports."""
    try:
        if ending_of(file) == ".xlsx":
            with zipfile.ZipFile(file) as book:
                return b">unbuild_" in book.read("xl/worksheets/sheet1.xml")
        header, first_row, *_ = file.read_bytes().splitlines()
    except (OSError, KeyError, ValueError, zipfile.BadZipFile):
        return False
    expected_header = ",".join(odoo.HEADERS[file.stem])
    return header.decode(errors="replace") == expected_header and first_row.startswith(b"unbuild_")


def _delete_stale_file(file: Path) -> Finding:
    """Delete a file of an earlier release, so that it is not imported by mistake. Return the warning that says so."""
    place = Place(str(file))
    try:
        file.unlink()
    except OSError:
        message = f"{file} is from an earlier plan and could not be deleted; do not import it"
        return Finding("stale-release-kept", message, about=place)
    return Finding("stale-release-deleted", f"{file} was from an earlier plan, and is deleted", about=place)


def _late_order_warnings(orders: Sequence[DatedOrder], today: dt.date) -> list[Finding]:
    """Warn of orders that cannot start when the plan has them start, if they go to a supplier or take time."""
    with_a_supplier = {order.id for order in odoo.vendor_orders(orders)}
    at_risk = [order for order in orders if order.id in with_a_supplier or order.due != order.start]
    warnings = []

    passed = [order for order in at_risk if order.start and order.start < today]
    if passed:
        kind = "purchase orders" if passed[0].kind == "purchase" else "orders"
        message = f"{kind} are dated {passed[0].start}, which has passed, so they may arrive later than planned"
        warnings.append(Finding("purchase-date-passed", message))

    put_off = [order for order in at_risk if order.start != order.first_day]
    begun = [order for order in put_off if order.first_day and order.first_day < today]
    if begun:
        warnings.append(_put_off_warning("purchase-date-passed", begun, "has passed"))
    if after_a_day_off := [order for order in put_off if order.first_day and order.first_day >= today]:
        warnings.append(_put_off_warning("start-on-a-day-off", after_a_day_off, "is a day off"))
    return warnings


def _put_off_warning(code: str, orders: Sequence[DatedOrder], reason: str) -> Finding:
    """Say when orders are due, now that they start after the first day of their period."""
    first = orders[0]
    arrivals = [f"{amount(order.subject.quantity)} {order.subject.item} on {order.due}" for order in orders]
    message = (
        f"orders that are planned for {first.first_day}, which {reason}, start on {first.start}, "
        f"so they may arrive later than planned: {listing(arrivals)}"
    )
    return Finding(code, message)


def _needs_a_workbook(rows: Sequence[Cells]) -> bool:
    """Tell whether a spreadsheet would take any text of these rows for a formula, if they were in a CSV file."""
    for row in rows:
        for cell in row:
            if isinstance(cell, str) and LIKE_A_FORMULA.match(cell):
                return True
    return False


def _write_rows(headers: Sequence[str], rows: Sequence[Cells], path: Path) -> None:
    """Write the cells just as they are, as a workbook or a CSV file."""
    if ending_of(path) == ".xlsx":
        write_plain(headers, rows, path)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(headers)
        writer.writerows(rows)
