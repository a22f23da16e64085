"""The checks on the settings that a caller gives the solver."""

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

from unbuild.model.errors import InputError, quote
from unbuild.model.findings import Finding
from unbuild.model.problem import Problem

PAPER_METHODS = ("greedy", "two-phase")
"""These are the paper's heuristic, without and with its second phase."""

METHODS = ("auto", "exact", *PAPER_METHODS)

MOST_WORKERS = 256
MOST_FUTURES = 10**6


class _Rule(NamedTuple):
    allows: Callable[[Any], bool]
    wanted: str
    """What an allowed value is, in words that follow "must be"."""


def check_settings(problem: Problem, **settings: object) -> None:
    """Raise an `InputError` that lists each of the given settings whose value is not allowed."""
    if not isinstance(problem, Problem):
        message = f"expected a Problem, got {type(problem).__name__}; make one with unbuild.read"
        raise InputError(Finding("not-a-problem", message))
    rules = _rules(len(problem.periods))
    faults = []
    for name, value in settings.items():
        rule = rules[name]
        if not rule.allows(value):
            faults.append(Finding("bad-solver-setting", f"{name} must be {rule.wanted}, got {quote(value)}"))
    if faults:
        raise InputError(*faults)


def _rules(n_periods: int) -> dict[str, _Rule]:
    """Return the rule for each setting, by its name."""
    return {
        "method": _Rule(
            lambda value: value in METHODS,
            f"one of {', '.join(METHODS)}",
        ),
        "time_limit": _Rule(
            lambda value: _is_number(value) and value >= 0,
            "a number of seconds, 0 or more",
        ),
        "gap": _Rule(
            lambda value: _is_number(value) and 0 <= value < 1,
            "a share from 0 to below 1, such as 0.01 for 1%",
        ),
        "seed": _Rule(
            lambda value: _is_whole(value) and value >= 0,
            "a whole number, 0 or more",
        ),
        "workers": _Rule(
            lambda value: value is None or (_is_whole(value) and 1 <= value <= MOST_WORKERS),
            f"a whole number from 1 to {MOST_WORKERS}",
        ),
        "futures": _Rule(
            lambda value: _is_whole(value) and 2 <= value <= MOST_FUTURES,
            f"a whole number from 2 to {MOST_FUTURES:,}",
        ),
        "freeze": _Rule(
            lambda value: _is_whole(value) and 0 <= value <= n_periods,
            f"a number of periods from 0 to {n_periods}",
        ),
    }


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real)


def _is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral)
