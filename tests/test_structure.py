"""The folders keep to the layout in docs/development.md."""

import ast
from pathlib import Path

import pytest

import unbuild

SOURCE = Path(unbuild.__file__).parent
# Each may import from those before it.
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
FILES = [path for path in sorted(SOURCE.rglob("*.py")) if path.parent != SOURCE]


def module_of(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts)


def layer_of(module):
    return max((layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")), key=len, default="model")


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield ".".join([*module_of(path).split(".")[: -node.level], node.module or ""])
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("unbuild."):
            yield node.module.removeprefix("unbuild.")
        elif isinstance(node, ast.Import):
            yield from (name.name.removeprefix("unbuild.") for name in node.names if name.name.startswith("unbuild."))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - (
        {"reading"} if layer not in ("reading", "web", "cli") else set()
    )
    found = {
        (module_of(path), name) for path in FILES if layer_of(module_of(path)) == layer for name in imports_of(path)
    }
    assert found
    assert {pair for pair in found if layer_of(pair[1]) not in allowed} == set()


def test_no_folder_reads_anothers_private_attributes():
    used, defined = set(), set()
    for path in FILES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
                used.add((path.parent, node.attr))
            elif isinstance(node, ast.Attribute | ast.FunctionDef | ast.Name):
                defined.add((path.parent, getattr(node, "attr", None) or getattr(node, "name", None) or node.id))
    not_ours = {"_replace", "_asdict", "_fields", "_exit", "_load_overload"}
    private = {pair for pair in used if pair[1][0] == "_" and pair[1][1] != "_" and pair[1] not in not_ours}
    assert private - defined == set()
