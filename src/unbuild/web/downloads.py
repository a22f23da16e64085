"""The files that a planner takes away. Each is written to a folder of the server's, and is sent from there.

A `Step` is a plan as the page holds it, with its result and the changes that were made on the page.
"""

import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from unbuild.experiments.template_example import NOTE, example
from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, texts_of
from unbuild.model.result import Result, result_warnings, result_with_warnings
from unbuild.model.rolling import roll
from unbuild.writing.erp.release import check_release, write_release
from unbuild.writing.outputs import ToFillIn, rolled_on, save
from unbuild.writing.report.page import write_report

from .steps import Step

ODOO_INSTRUCTIONS = {
    "teardowns": (
        "Import teardowns under Manufacturing Orders, and confirm them before you edit them. "
        "Each consumes its core; one output stands as its product, and the others as by-products."
    ),
    "rebuilds": "Import rebuilds under Manufacturing Orders.",
    "purchases": "Import purchases under Purchase Orders.",
}
"""How each of the files for Odoo is imported, by the file's name."""


class Download(NamedTuple):
    """A file that is ready to be sent."""

    path: Path
    notes: list[str]
    """What the planner should know about the file."""


def write_template(folder: Path) -> Download:
    """Write a workbook with a small example, for a new user to fill in."""
    path, notes = save(ToFillIn(example(), NOTE), folder / "template.xlsx")
    return Download(path, notes)


def _write_workbook(step: Step, folder: Path, periods: int) -> Download:
    """Write the plan's workbook."""
    path, notes = save(_result_with_changes(step), folder / "plan.xlsx")
    return Download(path, notes)


def _write_report(step: Step, folder: Path, periods: int) -> Download:
    """Write the report, with the risk if that has been worked out."""
    path = folder / "report.html"
    write_report(_result_with_changes(step), path, step.risk)
    return Download(path, [])


def _result_with_changes(step: Step) -> Result:
    """Return a step's result with the orders that moved, and with a warning for each change made on the page.

    Those changes are not in the input files, so whoever gets this file could not otherwise know of them.
    """
    warnings = []
    for amendment in step.amendments:
        message = f"changed on the page, and not in the files: {amendment.words}"
        warnings.append(Finding("changed-on-the-page", message))
    warnings += result_warnings(step.result)

    result = result_with_warnings(step.result, warnings)
    return replace(result, changes=step.content["moved"])


def _write_order_list(step: Step, folder: Path, periods: int) -> Download:
    """Write the orders of the first periods as a list for any ERP."""
    files, warnings = write_release(step.result.problem, step.plan, folder / "orders.xlsx", "list", periods)
    return Download(files[0], list(texts_of(warnings)))


def _write_odoo_files(step: Step, folder: Path, periods: int) -> Download:
    """Write the orders of the first periods as Odoo's import files, in one archive."""
    problem = step.result.problem
    check_release(problem, "odoo", periods)
    files, warnings = write_release(problem, step.plan, folder / "odoo", "odoo", periods)
    if not files:
        # The warnings then say why there is nothing to import.
        raise InputError(*warnings)

    path = folder / "to-odoo.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)

    notes = [ODOO_INSTRUCTIONS[file.stem] for file in files]
    notes.append("Import them as they are, without saving them from Excel.")
    notes += texts_of(warnings)
    return Download(path, notes)


def _write_next_week(step: Step, folder: Path, periods: int) -> Download:
    """Write the problem that is left once the plan's first periods have passed."""
    content = rolled_on(roll(step.result.problem, step.plan, periods))
    path, _ = save(content, folder / "next.xlsx")
    return Download(path, [content.note])


def _write_this_week(step: Step, folder: Path, periods: int) -> Download:
    """Write the problem that the plan was made for."""
    note = "It holds your data as they were read, with the changes made on the page."
    path, notes = save(ToFillIn(step.result.problem, note), folder / "problem.xlsx")
    return Download(path, notes)


PLAN_WRITERS: dict[str, Callable[[Step, Path, int], Download]] = {
    "workbook": _write_workbook,
    "report": _write_report,
    "order-list": _write_order_list,
    "odoo": _write_odoo_files,
    "next-week": _write_next_week,
    "this-week": _write_this_week,
}
"""The writer of each file that a plan offers. All take a number of periods, though only some of them use it."""
