"""The Python in the manual and in docstrings runs, and its links lead somewhere."""

import doctest
import re

import pytest
from problems import ROOT

import unbuild
from unbuild.model import problem

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_examples(page, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        path = page.parent / target if target else page
        assert path.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text(encoding="utf-8").lower()
    monkeypatch.chdir(ROOT)
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, {})


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in unbuild.__all__ if not re.search(rf"`(unbuild\.)?{name}\b", text)] == []


def test_docstrings():
    assert doctest.testmod(problem) == (0, 1)
