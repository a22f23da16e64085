"""What Windows does differently, with mocks. None of it has been run there."""

import os
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from problems import small

import unbuild
from unbuild.cli import progress


@pytest.fixture
def problem(tmp_path):
    unbuild.write(small("A>B:1", {"B": [3]}), tmp_path / "p.json")
    return tmp_path / "p.json"


def refuse(monkeypatch, owner, name, ending, error=PermissionError):
    original = getattr(owner, name)

    def guarded(*paths, **options):
        if ending in Path(paths[-1]).name:
            raise error(13, "Permission denied")
        return original(*paths, **options)

    monkeypatch.setattr(owner, name, guarded)


def test_a_workbook_that_is_open_in_excel_is_written_under_another_name(cli, problem, tmp_path, monkeypatch):
    (tmp_path / "plan.xlsx").write_text("open in Excel")
    refuse(monkeypatch, os, "replace", "plan.xlsx")
    outcome = cli("plan", problem, "-o", tmp_path / "plan.xlsx")
    assert (outcome.status, (tmp_path / "plan.xlsx").read_text()) == (0, "open in Excel")
    assert "written as plan (2).xlsx" in outcome.err
    assert unbuild.read_plan(tmp_path / "plan (2).xlsx").orders[0].quantity == 3


def test_one_failed_output_loses_neither_the_summary_nor_the_others(cli, problem, tmp_path, monkeypatch):
    refuse(monkeypatch, os, "replace", "first.csv", lambda *_: OSError(28, "No space left on device"))
    outcome = cli("plan", problem, "-o", tmp_path / "first.csv", "-o", tmp_path / "second.json")
    assert (outcome.status, "first.csv: cannot be written" in outcome.err) == (2, True)
    assert "Status: optimal" in outcome.out
    assert (tmp_path / "second.json").exists()


def test_a_folder_that_cannot_be_written_is_tried_once(cli, problem, tmp_path, monkeypatch):
    tries = []
    refuse(monkeypatch, Path, "mkdir", ".unbuild-", lambda *words: tries.append(1) or PermissionError(*words))
    assert "cannot be written" in cli("plan", problem, "-o", tmp_path / "plan.json").err
    assert len(tries) == 1


def test_a_draft_is_not_made_in_a_folder_for_its_owner_alone(problem, tmp_path, monkeypatch):
    modes, make = [], os.mkdir
    monkeypatch.setattr(tempfile, "mkdtemp", None)
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or make(path, mode))
    unbuild.write(unbuild.read(problem), tmp_path / "p.xlsx")
    assert set(modes) == {0o777}


def test_progress_has_no_escape_codes(capsys, monkeypatch):
    drawn, write = threading.Event(), sys.stderr.write
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(sys.stderr, "write", lambda text: (write(text), drawn.set()))
    with progress.live_line():
        drawn.wait(60)
    shown = capsys.readouterr().err
    assert (shown.startswith("\rcost"), shown.endswith(" \r"), "\x1b" in shown) == (True, True, False)
