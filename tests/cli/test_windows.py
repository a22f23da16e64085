"""What Windows does differently, tested with mocks so that every system can run it."""

import os
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from problems import small

import unbuild
from unbuild.cli import progress

ACCESS_DENIED = PermissionError(13, "Permission denied")
DISK_FULL = OSError(28, "No space left on device")


@pytest.fixture
def problem_file(tmp_path):
    path = tmp_path / "p.json"
    unbuild.write(small("A>B:1", {"B": [3]}), path)
    return path


def refuse(monkeypatch, owner, function, name_part, error):
    """Make a function fail when the name of its last path contains `name_part`. Return the list of refused paths."""
    original = getattr(owner, function)
    refused = []

    def guarded(*paths, **options):
        target = Path(paths[-1])
        if name_part in target.name:
            refused.append(target)
            raise error
        return original(*paths, **options)

    monkeypatch.setattr(owner, function, guarded)
    return refused


def test_a_workbook_that_is_open_in_excel_is_written_under_another_name(cli, problem_file, tmp_path, monkeypatch):
    workbook = tmp_path / "plan.xlsx"
    workbook.write_text("open in Excel")
    refuse(monkeypatch, os, "replace", "plan.xlsx", ACCESS_DENIED)

    outcome = cli("plan", problem_file, "-o", workbook)

    assert outcome.status == 0
    assert workbook.read_text() == "open in Excel"
    assert "written as plan (2).xlsx" in outcome.err
    plan = unbuild.read_plan(tmp_path / "plan (2).xlsx")
    assert plan.orders[0].quantity == 3


def test_one_failed_output_loses_neither_the_summary_nor_the_others(cli, problem_file, tmp_path, monkeypatch):
    refuse(monkeypatch, os, "replace", "first.csv", DISK_FULL)

    outcome = cli("plan", problem_file, "-o", tmp_path / "first.csv", "-o", tmp_path / "second.json")

    assert outcome.status == 2
    assert "first.csv: cannot be written" in outcome.err
    assert "Status: optimal" in outcome.out
    assert (tmp_path / "second.json").exists()


def test_a_folder_that_cannot_be_written_is_tried_once(cli, problem_file, tmp_path, monkeypatch):
    tries = refuse(monkeypatch, Path, "mkdir", ".unbuild-", ACCESS_DENIED)

    outcome = cli("plan", problem_file, "-o", tmp_path / "plan.json")

    assert "cannot be written" in outcome.err
    assert len(tries) == 1


def test_a_draft_is_not_made_in_a_folder_for_its_owner_alone(problem_file, tmp_path, monkeypatch):
    real_mkdir = os.mkdir
    modes = set()

    def recording_mkdir(path, mode=0o777):
        modes.add(mode)
        real_mkdir(path, mode)

    monkeypatch.setattr(tempfile, "mkdtemp", None)
    monkeypatch.setattr(os, "mkdir", recording_mkdir)

    unbuild.write(unbuild.read(problem_file), tmp_path / "p.xlsx")

    assert modes == {0o777}


def test_progress_has_no_escape_codes(capsys, monkeypatch):
    real_write = sys.stderr.write
    drawn = threading.Event()

    def signalling_write(text):
        real_write(text)
        drawn.set()

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(sys.stderr, "write", signalling_write)

    with progress.live_line():
        drawn.wait(timeout=60)

    shown = capsys.readouterr().err
    assert shown.startswith("\rcost")
    assert shown.endswith(" \r")
    assert "\x1b" not in shown
