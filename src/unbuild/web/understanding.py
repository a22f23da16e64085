"""One reading of a problem's files: the problem or its faults, each at its place and with its controls."""

import os
from typing import NamedTuple

from unbuild.model.errors import InputError, faults_of, printable
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.account import Account
from unbuild.model.parsing.table import Table
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, problem_warnings, tables_of
from unbuild.model.remedies import Suggestion, option
from unbuild.reading.plans import read_plan
from unbuild.reading.problems import read_with_accounts
from unbuild.solving.earlier.under_way import with_under_way

from .controls import control_of, label
from .inputs import Inputs
from .previews import PREVIEW_ROWS, Preview, Row


class PlanBasis(NamedTuple):
    """What a plan is made for."""

    problem: Problem
    start: Plan | None
    """Last week's plan."""
    freeze: int
    """The number of periods in which last week's orders are kept."""


class ShownFinding:
    """A fault or a warning as the data screen shows it: with the rows that it is about, and the controls that help.

    The `table` is the one that the finding's place is in, if it is in any.
    """

    def __init__(self, finding: Finding, table: Preview | None, inputs: Inputs) -> None:
        self.table = table
        self._finding = finding
        self._place = finding.place or Place("")
        self._inputs = inputs

    @property
    def message(self) -> str:
        """The finding's text, in which a dropped file goes by its name alone."""
        return printable(_without_server_folder(self._finding.text, self._inputs))

    @property
    def rows(self) -> list[Row]:
        """The first few rows that the finding points at."""
        if self.table is None or not self._points_at_rows:
            return []
        return self.table.rows_numbered(self._place.rows[:PREVIEW_ROWS])

    @property
    def header(self) -> str | None:
        """The header of the cells to mark in those rows, if the finding is about one column."""
        if len(self._place.columns) != 1:
            return None
        return self._place.columns[0]

    @property
    def controls(self) -> list[Suggestion]:
        """A control for each remedy that the message offers, in its order."""
        if self.table is not None and not self.table.takes_answers:
            return []
        controls = [control_of(remedy) for remedy in self._finding.remedies]
        by_label = {label(control): control for control in controls}
        return list(by_label.values())

    @property
    def unused_headers(self) -> list[str]:
        """The headers that the finding says are not used. The user may know what they mean."""
        if self._finding.code != "unused-columns":
            return []
        if self.table is None or not self.table.takes_answers:
            return []
        unused = dict.fromkeys(self.table.account.unused)
        return [header for header in unused if header in self._place.columns]

    @property
    def is_a_question(self) -> bool:
        """Whether the user can answer the finding on the page."""
        return bool(self.controls or self.unused_headers)

    @property
    def is_a_note(self) -> bool:
        """Whether the finding has nothing to answer and no rows to look at."""
        return not self.is_a_question and not self._points_at_rows

    @property
    def _points_at_rows(self) -> bool:
        """Whether the user should look at certain rows of the table.

        A finding that is placed at a table as a whole may list rows too, such as the totals that were left out. Those
        need no look.
        """
        if self.table is None or not self._place.rows:
            return False
        stated_place = self._finding.at
        return stated_place is None or bool(stated_place.rows)


class Understanding:
    """What the reader made of a problem's files.

    Attributes
    ----------
    basis
        What a plan can be made for, or None if there are faults.
    tables
        The tables that were read, even if they have faults.
    faults
        What must be settled before planning.
    warnings
        What is worth a look. The questions come before the notes.
    """

    def __init__(self, inputs: Inputs, count_under_way: bool) -> None:
        self.basis: PlanBasis | None = None
        faults = _faults_of_roles(inputs)
        warnings: list[Finding] = []
        tables: dict[str, Table] = {}

        if not inputs.missing_names:
            try:
                basis = _read(inputs, count_under_way, tables)
            except InputError as error:
                faults += faults_of(error)
            else:
                warnings += _questions(basis.problem, inputs, tables)
                warnings += problem_warnings(basis.problem)
                if not faults:
                    self.basis = basis

        self.tables = [Preview(name, table) for name, table in tables.items() if table.rows]
        self.faults = [self._show(fault, inputs) for fault in faults]
        self.warnings = [self._show(warning, inputs) for warning in warnings]
        self.warnings.sort(key=lambda warning: not warning.is_a_question)

    def _show(self, finding: Finding, inputs: Inputs) -> ShownFinding:
        """Join a finding to the table that its place is in."""
        if finding.place is not None:
            source = _without_server_folder(finding.place.source, inputs)
            for table in self.tables:
                if table.source == source:
                    return ShownFinding(finding, table, inputs)
        return ShownFinding(finding, None, inputs)


def _without_server_folder(text: str, inputs: Inputs) -> str:
    """Take the folder of the dropped files out of a text, as the user knows nothing of it."""
    return text.replace(f"{inputs.folder}{os.sep}", "")


def _faults_of_roles(inputs: Inputs) -> list[Finding]:
    """Report each file that has a role but is missing, and each that is there but has no role."""
    faults = []
    for name in inputs.missing_names:
        message = "the settings name this file; add it under Files"
        faults.append(Finding("file-not-dropped", message, at=Place(name)))
    for name in inputs.files:
        if not inputs.role_of(name):
            message = "what does this file hold? Choose that under Files"
            faults.append(Finding("file-without-role", message, at=Place(name)))
    return faults


def _read(inputs: Inputs, count_under_way: bool, tables: dict[str, Table]) -> PlanBasis:
    """Read the problem and last week's plan. Each table is put into `tables` as it is read, even if a fault follows."""
    paths = inputs.paths()
    main_path = paths.pop("input", None)
    start_path = paths.pop("start", None)
    if not main_path and "bom" not in paths and "builds" not in paths:
        message = "there are no bills of materials yet; add a workbook or an export of them under Files"
        raise InputError(Finding("no-bills-dropped", message))

    options = inputs.answers.options
    arguments = options | paths
    problem = read_with_accounts(main_path, tables, **arguments).problem
    if not start_path:
        return PlanBasis(problem, None, 0)

    start = read_plan(
        start_path,
        encoding=options.get("encoding"),
        decimal=options.get("decimal"),
        date_order=options.get("date_order"),
    )
    if count_under_way:
        problem = with_under_way(problem, start)
    return PlanBasis(problem, start, inputs.plan_settings.get("freeze", 0))


def _questions(problem: Problem, inputs: Inputs, tables: dict[str, Table]) -> list[Finding]:
    """Ask which of an ERP's bills are teardowns, if all were taken for that.

    The reader has no cause to ask. A user of the command learns of the option from the manual.
    """
    if "bom" not in tables or "bom" not in inputs.roles:
        return []
    is_an_export = tables["bom"].account.layout != Account().layout
    is_answered = "take_apart" in inputs.answers.options
    has_builds = len(tables_of(problem)["builds"]["item"]) > 0
    if not is_an_export or is_answered or has_builds:
        return []
    message = "every bill is read as a teardown. If you build some of them, fill in "
    return [Finding("all-bills-are-teardowns", message, option("take_apart"))]
