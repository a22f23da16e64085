"""Least-cost disassembly plans with a proved distance from the optimum. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.levels import levels
    from .experiments.generators import generate
    from .files.reading import read, read_plan
    from .files.results import frames
    from .files.writing import write
    from .methods.solve import solve
    from .model.errors import InputError
    from .model.evaluator import Evaluation, evaluate
    from .model.plan import Plan
    from .model.problem import Problem
    from .model.result import Progress, Result

__version__ = "0.1.0"
__all__ = [
    "Evaluation",
    "InputError",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "evaluate",
    "frames",
    "generate",
    "levels",
    "read",
    "read_plan",
    "solve",
    "write",
]

# Each is imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "analysis.levels": "levels",
    "experiments.generators": "generate",
    "files.reading": "read read_plan",
    "files.results": "frames",
    "files.writing": "write",
    "methods.solve": "solve",
    "model.errors": "InputError",
    "model.evaluator": "Evaluation evaluate",
    "model.plan": "Plan",
    "model.problem": "Problem",
    "model.result": "Progress Result",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
