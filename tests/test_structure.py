"""The source keeps to the rules in docs/development.md."""

import ast
import re
from pathlib import Path

import pytest

import unbuild

SOURCE = Path(unbuild.__file__).parent
FILES = [path for path in sorted(SOURCE.rglob("*.py")) if path.parent != SOURCE]

# Each layer may import from those before it.
LAYERS = [
    "model",
    "reading",
    "solving.network",
    "solving.runtime",
    "solving.formulation",
    "solving.plans",
    "solving.bounds",
    "solving",
    "analysis",
    "uncertainty",
    "writing",
    "experiments",
    "web",
    "cli",
]
LAYERS_THAT_READ_FILES = ("reading", "web", "cli")
PRIVATE_NAMES_OF_LIBRARIES = {"_replace", "_asdict", "_fields", "_exit", "_load_overload"}


def nodes_of(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def module_of(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts)


def layer_of(module):
    enclosing_layers = [layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")]
    return max(enclosing_layers, key=len, default="model")


def imports_of(path):
    """Yield each module of the package that a file imports, without the package's own name."""
    for node in nodes_of(path):
        if isinstance(node, ast.ImportFrom) and node.level:
            folders = module_of(path).split(".")[: -node.level]
            yield ".".join([*folders, node.module or ""])
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("unbuild."):
            yield node.module.removeprefix("unbuild.")
        elif isinstance(node, ast.Import):
            for imported in node.names:
                if imported.name.startswith("unbuild."):
                    yield imported.name.removeprefix("unbuild.")


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    if layer not in LAYERS_THAT_READ_FILES:
        allowed.discard("reading")
    found = set()
    for path in FILES:
        if layer_of(module_of(path)) == layer:
            found.update((module_of(path), imported) for imported in imports_of(path))
    assert found
    assert {(module, imported) for module, imported in found if layer_of(imported) not in allowed} == set()


def test_no_folder_reads_anothers_private_attributes():
    used = set()
    defined = set()
    for path in FILES:
        for node in nodes_of(path):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
                used.add((path.parent, node.attr))
            elif isinstance(node, ast.Attribute):
                defined.add((path.parent, node.attr))
            elif isinstance(node, ast.FunctionDef):
                defined.add((path.parent, node.name))
            elif isinstance(node, ast.Name):
                defined.add((path.parent, node.id))
    private = {(folder, name) for folder, name in used if is_private_and_ours(name)}
    assert private - defined == set()


def is_private_and_ours(name):
    return name.startswith("_") and not name.startswith("__") and name not in PRIVATE_NAMES_OF_LIBRARIES


def is_call_of(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names


def places_where(is_wrong):
    """List the lines of the source that have a node which is wrong."""
    places = []
    for path in FILES:
        places += [f"{module_of(path)}:{node.lineno}" for node in nodes_of(path) if is_wrong(node)]
    return places


def test_no_fault_is_a_bare_text():
    def raises_a_text(node):
        if not is_call_of(node, "InputError"):
            return False
        return any(isinstance(argument, ast.Constant | ast.JoinedStr | ast.BinOp) for argument in node.args)

    assert places_where(raises_a_text) == []


def test_every_code_is_in_lower_case_with_hyphens():
    def has_an_odd_code(node):
        if not is_call_of(node, "Finding") or not isinstance(node.args[0], ast.Constant):
            return False
        return not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", node.args[0].value)

    assert places_where(has_an_odd_code) == []


def test_no_remedy_is_lost_in_a_text():
    def words_a_remedy_at_once(node):
        if not isinstance(node, ast.FormattedValue) and not is_call_of(node, "str"):
            return False
        return any(is_call_of(inner, "option", "mapping", "default", "Phrase") for inner in ast.walk(node))

    assert places_where(words_a_remedy_at_once) == []


def test_no_message_cites_the_manual_which_an_installed_user_lacks():
    def cites_the_manual(node):
        return isinstance(node, ast.Constant) and re.search(r"docs/\w|README", str(node.value))

    def is_a_docstring_that_does(node):
        return isinstance(node, ast.Expr) and cites_the_manual(node.value)

    assert set(places_where(cites_the_manual)) == set(places_where(is_a_docstring_that_does))
