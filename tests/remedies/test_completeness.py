"""No message of the source offers an option that no scenario follows."""

import ast
import inspect
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from scenario import all_scenarios
from users import PageUser, PythonUser, page_application

import unbuild
from unbuild.model import remedies
from unbuild.model.remedies import Suggestion

SOURCE = Path(unbuild.__file__).parent
MAKERS = ("option", "mapping", "default")
"""The functions that make a suggestion."""


class Call(NamedTuple):
    """Where a call starts in the source."""

    file: str
    line: int
    column: int


def test_every_suggestion_in_the_source_is_followed_by_a_scenario(tmp_path):
    application = page_application(tmp_path)
    followed = set()
    for name, scenario in all_scenarios().items():
        followed |= calls_followed_in(scenario, tmp_path / name, application)

    calls = suggesting_calls()
    assert calls & followed, "the search of the source finds nothing"
    places = [f"{call.file}:{call.line}" for call in sorted(calls - followed)]
    assert not places, f"add a scenario for each of {', '.join(places)}"


def suggesting_calls():
    """Find each call that makes a suggestion for a finding.

    A suggestion that is handed to `worded` becomes plain text at once, so it only describes what the user gave.
    """
    calls = set()
    for path in SOURCE.rglob("*.py"):
        descriptions = []
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if is_call_of(node, "worded"):
                descriptions += node.args
            elif is_call_of(node, *MAKERS) and node not in descriptions:
                calls.add(Call(path.relative_to(SOURCE).as_posix(), node.lineno, node.col_offset))
    return calls


def is_call_of(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names


def calls_followed_in(scenario, folder, application):
    """Provoke a scenario's finding, and return the calls that made its remedies."""
    made = []

    def suggest_and_note(*arguments, **keywords):
        suggestion = Suggestion(*arguments, **keywords)
        maker = inspect.currentframe().f_back
        if maker.f_code.co_name in MAKERS:
            made.append((suggestion, call_in(maker.f_back)))
        return suggestion

    with mock.patch.object(remedies, "Suggestion", suggest_and_note):
        if scenario.only_on_page:
            seen = PageUser(scenario, folder, application).read()
        else:
            seen = PythonUser(scenario, folder).read()

    offered = [remedy._replace(table=None) for remedy in seen.finding_of(scenario).remedies]
    return {call for suggestion, call in made if suggestion in offered}


def call_in(frame):
    """Return the call that a frame is in the middle of."""
    info = inspect.getframeinfo(frame, context=0)
    file = Path(info.filename).relative_to(SOURCE).as_posix()
    return Call(file, info.positions.lineno, info.positions.col_offset)
