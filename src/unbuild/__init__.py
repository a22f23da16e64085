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

_HOMES = {
    "Evaluation": ".model.evaluator",
    "InputError": ".model.errors",
    "Plan": ".model.plan",
    "Problem": ".model.problem",
    "Progress": ".model.result",
    "Result": ".model.result",
    "compare": ".analysis.comparison",
    "evaluate": ".model.evaluator",
    "frames": ".writing.results",
    "generate": ".experiments.generators",
    "hedge": ".uncertainty.hedging",
    "levels": ".analysis.levels",
    "prepare": ".solving.preparation",
    "read": ".reading.problems",
    "read_plan": ".reading.plans",
    "release": ".writing.erp.release",
    "repair": ".solving.repair",
    "roll": ".model.rolling",
    "simulate": ".uncertainty.simulation",
    "solve": ".solving.solve",
    "why": ".analysis.pegging",
    "write": ".writing.outputs",
}
"""The module that defines each public name."""


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used, so that a command pays only for the modules that it needs."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(_HOMES[name], __name__)
    return getattr(module, name)


def __dir__() -> list[str]:
    """List the public names, including those that have not been imported yet."""
    return [*__all__, "__version__"]
