"""A model as an LP file, in the plain part of the format on which solvers agree.

HiGHS's own writer calls sections `bin` and `gen`, which CBC takes for variables, and writes rows without entries,
which GLPK refuses.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .linear import Model, Rows

TERMS_IN_A_LINE = 2
"""Some readers limit a line to as few as 255 characters."""

ONE = "one"
"""The name of a column that is fixed at 1. It carries the constant cost, and fills rows that would be empty."""

_BOUND_NOISE = 1e-9
"""An upper bound that is this little below a whole number allows that number."""


def lp_lines(model: Model, names: Sequence[str], remarks: Iterable[str] = ()) -> Iterator[str]:
    """Yield the lines of the file. `names` are those of the columns, and `remarks` become comments at the top."""
    for remark in remarks:
        yield f"\\ {remark}"
    yield "Minimize"
    yield from _objective_lines(model, names)
    yield "Subject To"
    yield f" constant: {ONE} = 1"
    yield from _row_lines(model.rows, names)
    yield "Bounds"
    yield from _bound_lines(model, names)
    if model.integer.any():
        yield "General"
        for column in np.flatnonzero(model.integer).tolist():
            yield f" {names[column]}"
    yield "End"


def _objective_lines(model: Model, names: Sequence[str]) -> Iterator[str]:
    """List every column, also at no cost, as some readers refuse one that they first meet among the bounds."""
    terms = [_term(cost, name) for cost, name in zip(model.cost.tolist(), names, strict=True)]
    terms.append(_term(model.offset, ONE))
    return _expression_lines("cost", terms, ending="")


def _row_lines(rows: Rows, names: Sequence[str]) -> Iterator[str]:
    """Write each row as an equation, or as an inequality for each side that it has."""
    starts = rows.start.tolist()
    columns = rows.column.tolist()
    values = rows.value.tolist()
    sides = zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)
    for row, (lower, upper) in enumerate(sides):
        entries = range(starts[row], starts[row + 1])
        terms = [_term(values[entry], names[columns[entry]]) for entry in entries]
        if not terms:
            if lower <= 0 <= upper:
                continue
            # No solution satisfies this empty row, and the file must be infeasible too. So 1 is added all through.
            terms = [_term(1.0, ONE)]
            lower += 1
            upper += 1

        label = f"row_{row + 1}"
        if lower == upper:
            yield from _constraint_lines(label, terms, "=", lower)
        else:
            yield from _constraint_lines(f"{label}_low", terms, ">=", lower)
            yield from _constraint_lines(f"{label}_high", terms, "<=", upper)


def _bound_lines(model: Model, names: Sequence[str]) -> Iterator[str]:
    """Write the bounds that differ from the format's default, which is from 0 to infinity."""
    uppers = np.where(model.integer, np.floor(model.upper + _BOUND_NOISE), model.upper)
    for name, lower, upper in zip(names, model.lower.tolist(), uppers.tolist(), strict=True):
        if upper < np.inf:
            yield f" {_number(lower)} <= {name} <= {_number(upper)}"
        elif lower:
            yield f" {name} >= {_number(lower)}"


def _constraint_lines(label: str, terms: Sequence[str], sense: str, side: float) -> Iterator[str]:
    """Write one constraint, unless its side is infinite."""
    if np.isfinite(side):
        yield from _expression_lines(label, terms, ending=f" {sense} {_number(side)}")


def _expression_lines(label: str, terms: Sequence[str], ending: str) -> Iterator[str]:
    """Spread terms over lines, with the label in front of the first and the ending after the last."""
    for first in range(0, len(terms), TERMS_IN_A_LINE):
        end = first + TERMS_IN_A_LINE
        beginning = f" {label}: " if first == 0 else "  "
        line = beginning + " ".join(terms[first:end])
        if end >= len(terms):
            line += ending
        yield line


def _term(coefficient: float, name: str) -> str:
    sign = "-" if coefficient < 0 else "+"
    return f"{sign} {_number(abs(coefficient))} {name}"


def _number(value: float) -> str:
    """Write a number exactly, without a needless ".0" and without the sign of -0."""
    return repr(value + 0.0).removesuffix(".0")
