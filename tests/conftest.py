"""Provides the fixtures that tests in several folders share."""

import json
import shutil
from dataclasses import dataclass

import pytest

import unbuild
from unbuild.cli import main


def pytest_sessionstart():
    """Compile the search, so that no test's answer depends on whether it is the first to need compiled code."""
    unbuild.prepare()


def find_chromium():
    """Return the path of Chromium or Chrome, or skip the test if neither is installed."""
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    pytest.skip("Chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    """Start a headless browser, which the tests of one module share."""
    from playwright.sync_api import sync_playwright

    chromium = find_chromium()
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@dataclass
class Outcome:
    """Holds the exit status of a command, and what it wrote to standard output and standard error."""

    status: int
    out: str
    err: str

    @property
    def json(self):
        """Parse the standard output as JSON."""
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Give a function that runs the `unbuild` command in this process, and returns its `Outcome`."""

    def run(*words):
        status = main([str(word) for word in words])
        captured = capsys.readouterr()
        return Outcome(status, captured.out, captured.err)

    return run


@pytest.fixture
def folder(tmp_path):
    """Give a function that writes tables as CSV files, and returns their folder.

    In a table that is given as text, | stands for a line end. Bytes are written as they are.
    """

    def write(**tables):
        path = tmp_path / "in"
        path.mkdir(exist_ok=True)
        for name, content in tables.items():
            if not isinstance(content, bytes):
                content = content.replace("|", "\n").encode()
            (path / f"{name}.csv").write_bytes(content)
        return path

    return write


@pytest.fixture
def read(folder):
    """Give a function that reads a problem from a bom and a demand, each written as `folder` takes it.

    The demand may also be written in short: "B:5 C:2" asks for 5 B and 2 C in the first period.
    """

    def run(bom, demand="item,period,quantity|", **options):
        if "|" not in demand:
            lines = demand.replace(":", ",1,").replace(" ", "|")
            demand = "item,period,quantity|" + lines
        path = folder(bom=bom, demand=demand)
        return unbuild.read(bom=path / "bom.csv", demand=path / "demand.csv", **options)

    return run
