"""Three users follow a remedy as it is put to them: in Python, with the command, and on the page.

Each starts from a scenario's files and options. `read` gives the faults and warnings that the user then sees, `follow`
does what one remedy says, and `take_back` withdraws an option that a message blames.
"""

import ast
import contextlib
import copy
import inspect
import io
import re
import shlex
import subprocess
import sys
from typing import NamedTuple
from unittest import mock

from forms import entries_of
from scenario import File, key_of, write_file

import unbuild
from unbuild.cli import main
from unbuild.cli.wording import CommandWording
from unbuild.model.errors import faults_of, printable
from unbuild.model.findings import Finding
from unbuild.model.problem import problem_warnings
from unbuild.model.remedies import flag, worded_by
from unbuild.web.answers import Answers
from unbuild.web.app import create_application
from unbuild.web.controls import PageWording
from unbuild.web.inputs import Upload
from unbuild.web.server_state import ServerState

PLACEHOLDER = re.compile(r"(?:^|(?<==))(HEADER|FILE|CODE|VALUE)$|^COLUMN(?==|$)")
"""A placeholder is a whole value, or one side of a value such as Status=VALUE or COLUMN=Share."""

READER_ARGUMENTS = inspect.signature(unbuild.read).parameters.keys()


class Seen(NamedTuple):
    """The findings that a user is shown."""

    faults: list
    warnings: list

    def with_code(self, code):
        """List the faults and warnings that have this code."""
        return [finding for finding in self.faults + self.warnings if finding.code == code]

    def finding_of(self, scenario):
        """Return the finding that a scenario is about."""
        findings = [finding for finding in self.with_code(scenario.code) if finding.remedies]
        assert findings, f"no {scenario.code} offers a remedy among these:\n{self}"
        return findings[0]

    def __str__(self):
        return "\n".join(f"{finding.code}: {finding.text}" for finding in self.faults + self.warnings)


def each_value_of(suggestion):
    """Split a remedy that has alternatives into one remedy for each value."""
    values = (suggestion.value, *suggestion.alternatives)
    return [suggestion._replace(value=value, alternatives=()) for value in values]


class User:
    """What the three users share: the files, the options so far, and the choice of a value where one is asked for."""

    def __init__(self, scenario, folder):
        self.scenario = scenario
        self.folder = folder
        self.paths = scenario.write_files(folder)
        self.options = copy.deepcopy(scenario.options)

    def choice_for(self, suggestion):
        """Return what the user gives for a remedy's placeholder or open value. A file is written first."""
        key = key_of(suggestion)
        assert key in self.scenario.fill, f"the scenario must fill in {key!r}, for {suggestion!r}"
        choice = self.scenario.fill[key]
        if suggestion.value == "FILE" or isinstance(choice, File):
            return str(write_file(self.folder / f"more-{key}.csv", choice))
        return choice

    def filled(self, value, suggestion):
        """Put the user's choice in place of each placeholder in a value, or in a list or mapping of values."""
        if isinstance(value, list):
            return [self.filled(entry, suggestion) for entry in value]
        if isinstance(value, dict):
            ((column, entry),) = value.items()
            return {self.filled(column, suggestion): self.filled(entry, suggestion)}
        if isinstance(value, str):
            return PLACEHOLDER.sub(lambda _: self.choice_for(suggestion), value)
        return value

    def take_back(self, suggestion):
        del self.options[suggestion.option]

    def remove_input(self):
        del self.paths["input"]


class PythonUser(User):
    """Pastes the printed argument into a call of `unbuild.read`."""

    def read(self):
        arguments = self.paths | self.options
        path = arguments.pop("input", None)
        task = self.scenario.task
        for_task = {}
        if task:
            for_task = {name: arguments.pop(name) for name in arguments.keys() - READER_ARGUMENTS}
        try:
            problem = unbuild.read(path, **arguments)
            if task:
                task.call(problem, **for_task)
        except unbuild.InputError as error:
            return Seen(list(faults_of(error)), [])
        return Seen([], list(problem_warnings(problem)))

    def follow(self, suggestion):
        printed = str(suggestion)
        if printed.startswith("the argument "):
            name = printed.removeprefix("the argument ")
            value = self.choice_for(suggestion)
        else:
            (keyword,) = ast.parse(f"read({printed})", mode="eval").body.keywords
            name = keyword.arg
            value = self.filled(ast.literal_eval(keyword.value), suggestion)

        if isinstance(value, dict):
            value = self.options.get(name, {}) | value
        elif isinstance(value, list):
            value = self.options.get(name, []) + value
        self.options[name] = value


class CommandUser(User):
    """Pastes the printed flag at the end of `unbuild check`, where a shell splits it into words."""

    def __init__(self, scenario, folder):
        super().__init__(scenario, folder)
        self.pasted = []

    def read(self):
        words = ["check"]
        if self.scenario.task:
            words = self.scenario.task.words.split()
        for role, path in self.paths.items():
            if role != "input":
                words.append(flag(role))
            words.append(str(path))
        for answer in Answers(self.options):
            words += self._words_for(answer)
        return run_command(*words, *self.pasted)

    def follow(self, suggestion):
        self.pasted += self.filled(self._words_for(suggestion), suggestion)
        if suggestion.value is None:
            self.pasted.append(str(self.choice_for(suggestion)))

    def _words_for(self, suggestion):
        return split_as_the_system_does(CommandWording().option(suggestion))


def split_as_the_system_does(line):
    """Split a pasted line into words. On Windows each program does that itself, so a Python is asked."""
    if sys.platform != "win32" or not re.search(r'""|\\', line):
        return shlex.split(line)
    command = subprocess.list2cmdline([sys.executable, "-S", "-c", "import sys; print(ascii(sys.argv[1:]))"])
    return ast.literal_eval(subprocess.check_output(f"{command} {line}", text=True))


def run_command(*words):
    """Run the command in this process, and return the findings whose messages it printed."""
    made = []
    initialise = Finding.__init__

    def initialise_and_note(finding, *arguments, **places):
        initialise(finding, *arguments, **places)
        made.append(finding)

    errors = io.StringIO()
    with (
        mock.patch.object(Finding, "__init__", initialise_and_note),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(errors),
    ):
        main([str(word) for word in words])

    with worded_by(CommandWording()):
        by_text = {printable(finding.text): finding for finding in made}
    seen = Seen([], [])
    for line in errors.getvalue().splitlines():
        kind, _, text = line.partition(": ")
        if kind == "error":
            seen.faults.append(by_text[text])
        elif kind == "warning":
            seen.warnings.append(by_text[text])
    return seen


def page_application(folder):
    """Make the page's application, with its files in this folder. It plans nothing, so it need not compile."""
    state = ServerState(folder)
    state.compiling_job = mock.Mock()
    return create_application(state, "key")


class PageUser(User):
    """Sends a form that the data screen shows under the message. The application is called without a server."""

    def __init__(self, scenario, folder, application):
        super().__init__(scenario, folder)
        self.client = application.test_client()
        state = application.extensions["state"]
        self.workspace = state.new_workspace()
        self.address = f"/key/problems/{self.workspace.number}"

        inputs = self.workspace.inputs
        for path in self.paths.values():
            if path.is_dir():
                inputs.open_named(path)
            else:
                inputs.add([Upload(path.name, io.BytesIO(path.read_bytes()))])
        for role, path in self.paths.items():
            inputs.assign(path.name, role)
        inputs.answers = Answers(self.options)
        with worded_by(PageWording()):
            state.open_workspace(self.workspace)

    def read(self):
        understanding = self.workspace.understanding
        faults = [shown._finding for shown in understanding.faults]
        warnings = [shown._finding for shown in understanding.warnings]
        return Seen(faults, warnings)

    def follow(self, suggestion):
        if suggestion.value is None:
            value = self.choice_for(suggestion)
        else:
            value = self.filled(suggestion.value, suggestion)
        if suggestion.value == "FILE":
            self._add_file(value, role=suggestion.option)
            return

        answer = self._fields_naming(suggestion)
        ways = [answer | {"value": str(value)}]
        if suggestion.option == "where":
            header, sign, cell = re.split("(!?=)", value, maxsplit=1)
            test = {"=": "is", "!=": "is not"}[sign]
            ways.append(answer | {"header": header, "test": test, "value": cell})
        self._send_one_of(ways)

    def take_back(self, suggestion):
        answer = self._fields_naming(suggestion)
        self._send_one_of([answer | {"take-back": "yes"}, answer | {"value": ""}])

    def remove_input(self):
        self._post(f"{self.address}/role", {"name": self.paths["input"].name, "remove": "yes"})

    def _fields_naming(self, suggestion):
        """Return the fields by which a form says which option it sets."""
        fields = {"option": suggestion.option}
        if suggestion.column is not None:
            fields["column"] = self.filled(suggestion.column, suggestion)
        return fields

    def _entry(self):
        """Return what the screen shows for the scenario's finding."""
        seen = self.read()
        position = (seen.faults + seen.warnings).index(seen.finding_of(self.scenario))
        screen = self.client.get(f"{self.address}/data")
        assert screen.status_code == 200, screen.text
        return entries_of(screen.text)[position]

    def _send_one_of(self, ways):
        entry = self._entry()
        for form in entry.forms:
            for fields in ways:
                if form.can_send(fields):
                    self._post(form.address, form.hidden | fields)
                    return
        raise AssertionError(f"the page has no control that sends {ways[0]}, only {entry.forms}")

    def _add_file(self, path, role):
        assert "#files" in self._entry().links
        name = f"more-{role}.csv"
        with open(path, "rb") as file:
            self._post(f"{self.address}/files", {"files": (file, name)})
        self._post(f"{self.address}/role", {"name": name, "role": role})

    def _post(self, address, fields):
        reply = self.client.post(address, data=fields)
        assert reply.status_code == 200, reply.text
