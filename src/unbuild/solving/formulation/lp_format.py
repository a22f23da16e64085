"""A model as an LP file, in the plain part of the format on which solvers agree.

HiGHS's own writer calls sections `bin` and `gen`, which CBC takes for variables, and writes rows without entries,
which GLPK refuses.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .linear import Model

TERMS_IN_A_LINE = 2  # readers limit a line to as few as 255 characters
ONE = "one"  # a column fixed at 1, for the constant cost and for rows that would be empty


def lp_lines(model: Model, names: Sequence[str], remarks: Iterable[str] = ()) -> Iterator[str]:
    yield from (f"\\ {remark}" for remark in remarks)
    yield "Minimize"
    # Every column is listed, also at no cost, as some readers refuse one that they first meet among the bounds.
    yield from _expression("cost", [*zip(model.cost.tolist(), names, strict=True), (model.offset, ONE)], "")
    yield "Subject To"
    yield f" constant: {ONE} = 1"
    rows = model.rows
    starts, columns, values = rows.start.tolist(), rows.column.tolist(), rows.value.tolist()
    for row, (lower, upper) in enumerate(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)):
        terms = [(values[k], names[columns[k]]) for k in range(starts[row], starts[row + 1])]
        if not terms and lower <= 0 <= upper:
            continue
        if not terms:  # it cannot be kept, and the file must be infeasible too
            terms, lower, upper = [(1.0, ONE)], lower + 1, upper + 1
        sides = {"": ("=", lower)} if lower == upper else {"_low": (">=", lower), "_high": ("<=", upper)}
        for ending, (sense, side) in sides.items():
            if np.isfinite(side):
                yield from _expression(f"row_{row + 1}{ending}", terms, f" {sense} {_number(side)}")
    yield "Bounds"
    uppers = np.where(model.integer, np.floor(model.upper + 1e-9), model.upper)
    for name, lower, upper in zip(names, model.lower.tolist(), uppers.tolist(), strict=True):
        if upper < np.inf:
            yield f" {_number(lower)} <= {name} <= {_number(upper)}"
        elif lower:
            yield f" {name} >= {_number(lower)}"
    if model.integer.any():
        yield "General"
        yield from (f" {names[column]}" for column in np.flatnonzero(model.integer).tolist())
    yield "End"


def _expression(label: str, terms: Sequence[tuple[float, str]], ending: str) -> Iterator[str]:
    words = [f"{'-' if value < 0 else '+'} {_number(abs(value))} {name}" for value, name in terms]
    lines = ["  " + " ".join(words[k : k + TERMS_IN_A_LINE]) for k in range(0, len(words), TERMS_IN_A_LINE)]
    lines[0] = f" {label}:{lines[0][1:]}"
    yield from lines[:-1]
    yield lines[-1] + ending


def _number(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")
