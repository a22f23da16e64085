"""The planning problem."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Arrays, to_arrays
from .errors import Findings, InputError, listing, unknown
from .findings import Finding, as_finding, texts_of
from .operations import BUILD, TEARDOWN
from .parsing.build import build
from .parsing.checks import Values
from .parsing.periods import Label
from .parsing.table import Table, as_table, is_tabular
from .schema import COLUMNS, FORMAT, FORMAT_2_TABLES, LATEST_FORMAT, TABLES


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A checked, immutable problem. Make one with `unbuild.read` or `Problem.from_tables`."""

    periods: tuple[Label, ...]
    _warnings: tuple[Finding, ...]
    _tables: Mapping[str, Values]
    _arrays: Arrays = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_arrays", to_arrays(self._tables, len(self.periods)))

    @classmethod
    def from_tables(
        cls,
        *,
        periods: Any = None,
        date_order: str | None = None,
        bucket: str | None = None,
        today: Any = None,
        **tables: Any,
    ) -> "Problem":
        """Build a problem from lists of records or pandas or Polars frames, each passed by its table's name.

        `periods` states the horizon, as a number or as labels in order, and `today` where it starts.
        Raises `InputError` with every fault.

        >>> Problem.from_tables(
        ...     items=[{"item": "pump"}, {"item": "seal"}],
        ...     bom=[{"parent": "pump", "child": "seal", "yield": 2}],
        ...     demand=[{"item": "seal", "period": 3, "quantity": 10}],
        ... )
        <Problem: 2 items, 3 periods>
        """
        if strangers := [name for name in tables if name not in TABLES]:
            raise InputError(
                *(unknown("table", name, TABLES, f"the tables are {', '.join(TABLES)}") for name in strangers)
            )
        if is_tabular(periods):
            tables, periods = {**tables, "periods": periods}, None
        given = {name: as_table(data, name) for name, data in tables.items() if data is not None}
        return assemble(given, periods, date_order, bucket, Findings(), today)

    def to_tables(self) -> dict[str, Any]:
        """The problem as lists of records, such that `Problem.from_tables(**problem.to_tables()) == problem`."""
        numbered = self.periods == tuple(range(1, len(self.periods) + 1))
        tables: dict[str, Any] = {"periods": len(self.periods) if numbered else list(self.periods)}
        for name, columns in columns_of(self).items():
            rows = zip(*columns.values(), strict=True)
            tables[name] = [{c: v for c, v in zip(columns, row, strict=True) if v is not None} for row in rows]
        return tables

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the reader noticed in the input, and went on from."""
        return texts_of(self._warnings)

    @cached_property
    def items(self) -> tuple[str, ...]:
        """The item codes, in the order given."""
        return tuple(self._tables["items"]["item"].tolist())

    @cached_property
    def _index(self) -> dict[str, int]:
        return {code: i for i, code in enumerate(self.items)}

    @cached_property
    def _op_index(self) -> dict[tuple[int, str], int]:
        data = self._arrays
        keys = zip(data.op_item.tolist(), data.op_name.tolist(), data.op_kind.tolist(), strict=True)
        return {(item, name): op for op, (item, name, kind) in enumerate(keys) if kind in (TEARDOWN, BUILD)}

    @cached_property
    def _names(self) -> dict[str, str]:
        return dict(zip(self.items, self._tables["items"]["name"].tolist(), strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.periods == other.periods and columns_of(self) == columns_of(other)

    def __hash__(self) -> int:
        return hash((self.periods, self.items))

    def __repr__(self) -> str:
        return f"<Problem: {len(self.items):,} items, {len(self.periods):,} periods>"


def assemble(
    given: Mapping[str, Table],
    horizon: Any,
    date_order: str | None,
    bucket: str | None,
    findings: Findings,
    today: Any = None,
) -> Problem:
    tables, periods = build(given, horizon, date_order, bucket, findings, today)
    items, bom, demand = tables["items"]["item"], tables["bom"], tables["demand"]
    if not demand["quantity"].any():
        findings.warn(Finding("no-demand", "there is no demand"))
    if not (len(bom["parent"]) or len(tables["builds"]["item"])):
        findings.warn(Finding("empty-bom", "the bom has no rows, so nothing can be taken apart"))
    loose = np.setdiff1d(demand["item"][demand["quantity"] > 0], np.concatenate([bom["parent"], bom["child"]]))
    loose = loose[np.isnan(tables["items"]["purchase_cost"][loose])]
    if len(loose) and not any(len(tables[name]["item"]) for name in ("returns", "builds", "suppliers")):
        findings.warn(f"in demand but not in the bom, and so taken on order for free: {listing(items[loose])}")
    return Problem(periods, findings.warnings, tables)


def plain(value: float) -> int | float:
    """A whole number as an int, so that it is written without a decimal point."""
    return int(value) if value == int(value) else value


def columns_of(problem: Problem) -> dict[str, dict[str, list[Any]]]:
    """The tables and columns that are required or in use, as plain values with None for blank."""
    result = {}
    for name, table in problem._tables.items():
        columns: dict[str, list[Any]] = {}
        for column, values in table.items():
            kind, cells = COLUMNS[column].kind, values.tolist()
            if values.dtype == object:
                cells = [cell or None for cell in cells]
            elif kind in ("item", "period"):
                labels = problem.items if kind == "item" else problem.periods
                cells = [labels[cell] if cell >= 0 else None for cell in cells]
            else:
                cells = [plain(cell) if cell == cell else None for cell in cells]
            if column in TABLES[name].required or any(cell is not None for cell in cells):
                columns[column] = cells
        if name in ("items", "bom", "demand") or len(values):
            result[name] = columns
    return result


# For the package's other folders. These are functions, so that a Problem itself offers only what is promised.


def format_of(problem: Problem) -> int:
    """The oldest format that holds it."""
    tables = problem._tables
    is_newer = (
        any(len(tables[name]["item"]) for name in FORMAT_2_TABLES) or not np.isnan(tables["items"]["end_value"]).all()
    )
    return LATEST_FORMAT if is_newer else FORMAT


def problem_warnings(problem: Problem) -> tuple[Finding, ...]:
    """Return the problem's warnings as data."""
    return problem._warnings


def problem_with_warnings(problem: Problem, warnings: Iterable[Finding | str]) -> Problem:
    """Return the same problem with these warnings in place of its own."""
    return replace(problem, _warnings=tuple(map(as_finding, warnings)))


def arrays_of(problem: Problem) -> Arrays:
    return problem._arrays


def tables_of(problem: Problem) -> Mapping[str, Values]:
    return problem._tables


def item_index(problem: Problem) -> dict[str, int]:
    return problem._index


def operation_index(problem: Problem) -> dict[tuple[int, str], int]:
    """Of teardowns and builds, by the item's position and the operation's name."""
    return problem._op_index


def item_names(problem: Problem) -> dict[str, str]:
    return problem._names
