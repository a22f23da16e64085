"""A scenario is a few tiny files that provoke one finding. Each file `scenarios_*.py` here lists some as SCENARIOS."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

PLAIN_FILES = {
    "bom": "parent,child,yield|CORE,SEAL,2",
    "demand": "item,period,quantity|SEAL,1,10",
}
"""A scenario has these files, unless it gives its own."""


class Task(NamedTuple):
    """What is done with the problem, in a scenario whose finding comes after the reading. The page is not tried."""

    words: str
    """The subcommand and its options."""
    call: Callable
    """Does the same in Python. It is given the problem, and the arguments that `read` does not take."""


class File(str):
    """The content of a file whose path is filled in for an open value."""


@dataclass(frozen=True)
class Scenario:
    """Input that provokes one finding, and what a user would fill in to follow its remedies.

    In `fill` and `then`, a mapping or a default goes by its column, and any other remedy by its option.
    """

    code: str
    """The code of the fault or warning. If several findings have it, the first that has remedies is meant."""
    files: dict = field(default_factory=dict)
    """The content of each table's file. In text, | stands for a line end. None leaves out one of the plain files.

    The file is named after its table. A key such as "demand.xlsx" gives it another ending than .csv.
    """
    options: dict = field(default_factory=dict)
    """The arguments of `read` that the user has given already."""
    fill: dict = field(default_factory=dict)
    """What stands for HEADER, CODE, COLUMN, VALUE or an open value in each remedy. For FILE, it is the content."""
    then: dict = field(default_factory=dict)
    """The code of the fault that rightly comes next, for each remedy that has one."""
    blames: str | None = None
    """An option that the message names as the place of the fault. The user takes it back, and does not give it."""
    in_folder: bool = False
    """Whether the files are given as one folder, and not one by one."""
    only_on_page: bool = False
    """Whether the finding is one that only the page makes."""
    replaces_input: bool = False
    """Whether the remedies are followed all together, and in place of the file that has the role "input"."""
    task: Task | None = None

    def write_files(self, folder):
        """Write the files into a new folder, and return the path for each role. The whole folder's role is "input"."""
        folder.mkdir()
        paths = {}
        for name, content in (PLAIN_FILES | self.files).items():
            role, _, ending = name.partition(".")
            if content is not None:
                paths[role] = write_file(folder / f"{role}.{ending or 'csv'}", content)
        if self.in_folder:
            return {"input": folder}
        return paths


def write_file(path, content):
    """Write bytes as they are, or a text in which | stands for a line end. Return the path."""
    if isinstance(content, str):
        content = content.replace("|", "\n").encode()
    path.write_bytes(content)
    return path


def key_of(suggestion):
    """Return the name by which a scenario speaks of a remedy."""
    if suggestion.column is None:
        return suggestion.option
    _, _, column = suggestion.column.rpartition(".")
    return column


def all_scenarios():
    """Gather the scenarios of all files, each under a name such as "bills-tied-bills-1"."""
    scenarios = {}
    for path in sorted(Path(__file__).parent.glob("scenarios_*.py")):
        topic = path.stem.removeprefix("scenarios_")
        counts = Counter()
        for scenario in import_module(path.stem).SCENARIOS:
            counts[scenario.code] += 1
            scenarios[f"{topic}-{scenario.code}-{counts[scenario.code]}"] = scenario
    return scenarios
