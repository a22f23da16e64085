"""The Python in the manual and in docstrings runs, and its links lead somewhere."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest
from problems import ROOT

import unbuild

# A link to a file of this repository, to a heading of the same page, or to both: [words](file#anchor).
LOCAL_LINK = re.compile(r"\]\(([\w./-]*)(?:#([\w-]+))?\)")
HEADING = re.compile(r"^#+ (.+)$", re.MULTILINE)
CODE_BLOCK = re.compile(r"```.*?```", re.DOTALL)
PYTHON_BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)


def manual_pages() -> list[Path]:
    """List the pages at the top of the repository, and those under docs and examples at any depth."""
    pages = sorted(ROOT.glob("*.md"))
    pages += sorted((ROOT / "docs").rglob("*.md"))
    pages += sorted((ROOT / "examples").rglob("*.md"))
    return pages


def page_name(page: Path) -> str:
    return page.relative_to(ROOT).as_posix()


def anchors_of(page: Path) -> list[str]:
    """List the anchors that GitHub gives a page's headings: "4. The ERP's week" has "4-the-erps-week"."""
    prose = CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))
    anchors = []
    for heading in HEADING.findall(prose):
        words = re.sub(r"[^\w -]", "", heading.lower())
        anchors.append(words.replace(" ", "-"))
    return anchors


@pytest.mark.parametrize("page", manual_pages(), ids=page_name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for file_name, anchor in LOCAL_LINK.findall(text):
        target = page
        if file_name:
            target = page.parent / file_name
        assert target.exists()
        if anchor:
            assert anchor in anchors_of(target)


@pytest.mark.parametrize("page", manual_pages(), ids=page_name)
def test_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = page.read_text(encoding="utf-8")
    for code in PYTHON_BLOCK.findall(text):
        exec(code, {})


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    missing = []
    for name in unbuild.__all__:
        if not re.search(rf"`(unbuild\.)?{name}\b", text):
            missing.append(name)
    assert missing == []


def modules_with_examples():
    """List the modules of the package that have an example in a docstring."""
    package = Path(unbuild.__file__).parent
    modules = []
    for path in sorted(package.rglob("*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            parts = path.relative_to(package.parent).with_suffix("").parts
            modules.append(".".join(parts))
    return modules


@pytest.mark.parametrize("module", modules_with_examples())
def test_the_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("name", unbuild.__all__)
def test_every_public_name_has_an_example(name):
    assert ">>> " in getattr(unbuild, name).__doc__


def public_functions():
    return [name for name in unbuild.__all__ if inspect.isfunction(getattr(unbuild, name))]


@pytest.mark.parametrize("name", public_functions())
def test_every_public_function_explains_its_parameters(name):
    function = getattr(unbuild, name)
    unindented_lines = re.findall(r"^\S.*", inspect.getdoc(function), re.MULTILINE)
    headings = set(re.findall(r"\w+", " ".join(unindented_lines)))
    for parameter in inspect.signature(function).parameters.values():
        is_for_refusing_unknown_names = parameter.kind is parameter.VAR_KEYWORD
        assert is_for_refusing_unknown_names or parameter.name in headings
