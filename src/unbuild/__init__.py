"""Least-cost disassembly plans with a proved distance from the optimum. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.comparison import compare
    from .analysis.levels import levels
    from .analysis.pegging import why
    from .experiments.generators import generate
    from .model.errors import InputError
    from .model.evaluator import Evaluation, evaluate
    from .model.plan import Plan
    from .model.problem import Problem
    from .model.result import Progress, Result
    from .model.rolling import roll
    from .reading.plans import read_plan
    from .reading.problems import read
    from .solving.preparation import prepare
    from .solving.repair import repair
    from .solving.solve import solve
    from .uncertainty.hedging import hedge
    from .uncertainty.simulation import simulate
    from .writing.erp.release import release
    from .writing.outputs import write
    from .writing.results import frames

__version__ = "0.1.0"
__all__ = [
    "Evaluation",
    "InputError",
    "Plan",
    "Problem",
    "Progress",
    "Result",
    "compare",
    "evaluate",
    "frames",
    "generate",
    "hedge",
    "levels",
    "prepare",
    "read",
    "read_plan",
    "release",
    "repair",
    "roll",
    "simulate",
    "solve",
    "why",
    "write",
]

# Each is imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "analysis.comparison": "compare",
    "analysis.levels": "levels",
    "analysis.pegging": "why",
    "experiments.generators": "generate",
    "reading.plans": "read_plan",
    "reading.problems": "read",
    "writing.results": "frames",
    "writing.erp.release": "release",
    "writing.outputs": "write",
    "solving.preparation": "prepare",
    "solving.repair": "repair",
    "model.rolling": "roll",
    "solving.solve": "solve",
    "model.errors": "InputError",
    "model.evaluator": "Evaluation evaluate",
    "model.plan": "Plan",
    "model.problem": "Problem",
    "model.result": "Progress Result",
    "uncertainty.hedging": "hedge",
    "uncertainty.simulation": "simulate",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
