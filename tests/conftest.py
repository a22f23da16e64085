import json
import shutil

import pytest

import unbuild
from unbuild.cli import main


def pytest_sessionstart():
    """No test's answer should depend on whether it happens to be the first to need compiled code."""
    unbuild.prepare()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


class Outcome:
    def __init__(self, status, out, err):
        self.status, self.out, self.err = status, out, err

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command in this process."""

    def run(*words):
        return Outcome(main([str(word) for word in words]), *capsys.readouterr())

    return run


@pytest.fixture
def folder(tmp_path):
    """Writes tables as CSV files, with | for a line end, and gives their folder."""

    def write(**tables):
        (tmp_path / "in").mkdir(exist_ok=True)
        for name, content in tables.items():
            data = content if isinstance(content, bytes) else content.replace("|", "\n").encode()
            (tmp_path / "in" / f"{name}.csv").write_bytes(data)
        return tmp_path / "in"

    return write


@pytest.fixture
def read(folder):
    """Reads a bom and a demand, which is a table too or reads "B:5 C:2" for the first period."""

    def run(bom, demand="item,period,quantity|", **options):
        path = folder(
            bom=bom,
            demand=demand if "|" in demand else "item,period,quantity|" + demand.replace(":", ",1,").replace(" ", "|"),
        )
        return unbuild.read(bom=path / "bom.csv", demand=path / "demand.csv", **options)

    return run
