"""The checks on what a caller asks for."""

import numbers
from collections.abc import Callable
from typing import Any

from unbuild.model.errors import InputError, quote
from unbuild.model.problem import Problem

METHODS = ("auto", "exact", "greedy", "two-phase")


def check_settings(problem: Problem, **settings: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, got {type(problem).__name__}; make one with unbuild.read")
    whole, count = numbers.Integral, len(problem.periods)
    rules: dict[str, tuple[Callable[[Any], bool], str]] = {
        "method": (lambda v: v in METHODS, f"one of {', '.join(METHODS)}"),
        "time_limit": (lambda v: isinstance(v, numbers.Real) and v >= 0, "a number of seconds, 0 or more"),  # type: ignore[operator]
        "gap": (lambda v: isinstance(v, numbers.Real) and 0 <= v < 1, "a share from 0 to below 1, such as 0.01 for 1%"),  # type: ignore[operator]
        "seed": (lambda v: isinstance(v, whole) and int(v) >= 0, "a whole number, 0 or more"),
        "workers": (
            lambda v: v is None or (isinstance(v, whole) and 1 <= int(v) <= 256),
            "a whole number from 1 to 256",
        ),
        "futures": (lambda v: isinstance(v, whole) and 2 <= int(v) <= 10**6, "a whole number from 2 to 1,000,000"),
        "freeze": (lambda v: isinstance(v, whole) and 0 <= int(v) <= count, f"a number of periods from 0 to {count}"),
    }
    if faults := [
        f"{name} must be {rules[name][1]}, got {quote(v)}" for name, v in settings.items() if not rules[name][0](v)
    ]:
        raise InputError(*faults)
