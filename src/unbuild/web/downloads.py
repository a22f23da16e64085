"""The files that a planner takes away. Each is written to a folder of the page's own, and from there sent."""

import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from unbuild.experiments.template_example import NOTE, example
from unbuild.model.errors import InputError
from unbuild.model.result import Result, result_warnings, result_with_warnings
from unbuild.model.rolling import roll
from unbuild.writing.erp.release import check_release, write_release
from unbuild.writing.outputs import ToFillIn, rolled_on, save
from unbuild.writing.report.page import write_report

from .steps import Step

Written = tuple[Path, list[str]]  # a file, and what the planner should know about it

_IMPORTING = {
    "teardowns": "Import teardowns under Manufacturing Orders, and confirm them before you edit them. Each consumes "
    "its core; one output stands as its product, and the others as by-products.",
    "rebuilds": "Import rebuilds under Manufacturing Orders.",
    "purchases": "Import purchases under Purchase Orders.",
}


def template(folder: Path) -> Written:
    return save(ToFillIn(example(), NOTE), folder / "template.xlsx")


def _result(step: Step) -> Result:
    """Whoever gets the file is told of what is not in the data."""
    changes = [f"changed on the page, and not in the files: {amendment.words}" for amendment in step.amendments]
    result = result_with_warnings(step.result, (*changes, *result_warnings(step.result)))
    return replace(result, changes=step.content["moved"])


def _workbook(step: Step, folder: Path, periods: int) -> Written:
    return save(_result(step), folder / "plan.xlsx")


def _report(step: Step, folder: Path, periods: int) -> Written:
    write_report(_result(step), folder / "report.html", step.risk)
    return folder / "report.html", []


def _order_list(step: Step, folder: Path, periods: int) -> Written:
    files, warnings = write_release(step.result.problem, step.plan, folder / "orders.xlsx", "list", periods)
    return files[0], warnings


def _odoo(step: Step, folder: Path, periods: int) -> Written:
    check_release(step.result.problem, "odoo", periods)
    files, warnings = write_release(step.result.problem, step.plan, folder / "odoo", "odoo", periods)
    if not files:
        raise InputError(*warnings)
    with zipfile.ZipFile(folder / "to-odoo.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
    guidance = [_IMPORTING[file.stem] for file in files]
    return folder / "to-odoo.zip", [*guidance, "Import them as they are, without saving them from Excel.", *warnings]


def _next_week(step: Step, folder: Path, periods: int) -> Written:
    content = rolled_on(roll(step.result.problem, step.plan, periods))
    return save(content, folder / "next.xlsx")[0], [content.note]


def _this_week(step: Step, folder: Path, periods: int) -> Written:
    note = "It holds your data as they were read, with the changes made on the page."
    return save(ToFillIn(step.result.problem, note), folder / "problem.xlsx")


OF_A_PLAN: dict[str, Callable[[Step, Path, int], Written]] = {
    "workbook": _workbook,
    "report": _report,
    "order-list": _order_list,
    "odoo": _odoo,
    "next-week": _next_week,
    "this-week": _this_week,
}
