"""One reading of a problem's files: the problem or its faults, each at its place and with its controls."""

import re
from typing import NamedTuple

from unbuild.model.errors import InputError, printable, quote
from unbuild.model.parsing.account import Account
from unbuild.model.parsing.table import Table
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, tables_of
from unbuild.model.remedies import Phrase, Suggestion, option, worded_by
from unbuild.reading.plans import read_plan
from unbuild.reading.problems import read_with_accounts
from unbuild.solving.earlier.under_way import with_under_way

from .controls import PageWording, control_of, phrase
from .inputs import Inputs
from .previews import Preview

_PLACE = re.compile(r" rows? (\d+(?:(?:, | and )\d+)*)(?:, column (.+?):)?")


class Given(NamedTuple):
    """What a plan is made for. `start` is last week's plan, of which so many periods are frozen."""

    problem: Problem
    start: Plan | None
    freeze: int


class Finding(NamedTuple):
    """A fault or a warning. `rows` and `header` are its place in the `table`, as far as it has one."""

    message: str
    table: Preview | None
    rows: list[int]
    header: str | None
    controls: list[Suggestion]

    @property
    def strangers(self) -> list[str]:
        """The headers that it says are not used, which the user may know the meaning of."""
        unused = self.table.account.unused if self.table and self.table.takes_answers else []
        return [
            header for header in dict.fromkeys(unused) if "not used" in self.message and quote(header) in self.message
        ]


class Understanding:
    """`given` is None if there are `faults`."""

    def __init__(self, inputs: Inputs, count_under_way: bool) -> None:
        self._named: dict[str, Suggestion] = {}
        seen: dict[str, Table] = {}
        self.given: Given | None = None
        faults, warnings = _undecided(inputs), []
        with worded_by(self):
            try:
                if not any(name not in inputs.files for name in inputs.names):
                    given = _read(inputs, count_under_way, seen)
                    self.given = None if faults else given
                    warnings = [*_questions(given.problem, inputs, seen), *given.problem.warnings]
            except InputError as error:
                faults += error.faults
        self.tables = [Preview(name, table) for name, table in seen.items() if table.rows]
        self.faults, self.warnings = ([self._placed(m, inputs) for m in own] for own in (faults, warnings))
        self.warnings.sort(key=lambda warning: not (warning.controls or warning.strangers))  # questions before notes

    def phrase(self, phrase: Phrase) -> str:
        return PageWording().phrase(phrase)

    def option(self, suggestion: Suggestion) -> str:
        suggestion = control_of(suggestion)
        self._named[phrase(suggestion)] = suggestion
        return phrase(suggestion)

    def _placed(self, message: str, inputs: Inputs) -> Finding:
        message = message.replace(f"{inputs.folder / '_'}"[:-1], "")
        tables = [table for table in self.tables if re.match(f"{re.escape(table.source)}(:| rows? )", message)]
        table = max(tables, key=lambda table: len(table.source), default=None)
        place = _PLACE.match(message, len(table.source)) if table else None
        rows = list(map(int, re.findall(r"\d+", place[1]))) if place else []
        names = sorted((name for name in self._named if name in message), key=message.index)
        controls = [self._named[name] for name in names if table is None or table.takes_answers]
        return Finding(printable(message), table, rows, place[2] if place else None, controls)


def _undecided(inputs: Inputs) -> list[str]:
    missing = [name for name in inputs.names if name not in inputs.files]
    return [f"{name}: the settings name this file; add it under Files" for name in missing] + [
        f"{name}: what does this file hold? Choose that under Files"
        for name in inputs.files
        if not inputs.role_of(name)
    ]


def _read(inputs: Inputs, count_under_way: bool, seen: dict[str, Table]) -> Given:
    paths, options = inputs.paths(), inputs.answers.options
    main, earlier = paths.pop("input", None), paths.pop("start", None)
    if not (main or paths.keys() & {"bom", "builds"}):
        raise InputError("there are no bills of materials yet; add a workbook or an export of them under Files")
    problem = read_with_accounts(main, seen, **options | paths).problem
    if not earlier:
        return Given(problem, None, 0)
    start = read_plan(earlier, encoding=options.get("encoding"), decimal=options.get("decimal"))
    return Given(with_under_way(problem, start) if count_under_way else problem, start, inputs.plan.get("freeze", 0))


def _questions(problem: Problem, inputs: Inputs, seen: dict[str, Table]) -> list[str]:
    """What the manual tells a user of the command to say, where the reader has no cause to ask."""
    questions, answered = [], inputs.answers.options
    is_an_export = "bom" in seen and seen["bom"].account.layout != Account().layout and "bom" in inputs.roles
    if is_an_export and "take_apart" not in answered and not len(tables_of(problem)["builds"]["item"]):
        questions.append(f"every bill is read as a teardown. If you build some of them, fill in {option('take_apart')}")
    return questions
