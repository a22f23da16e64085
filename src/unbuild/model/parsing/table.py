"""Holds a table as the user gave it, with the place of each row, and finds out what its headers mean."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from unbuild.model.errors import Findings, InputError, closest, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import COLUMNS, Shape, fold, spellings

from .account import Account

TableData: TypeAlias = Any
"""A table as a caller passes it: a list of records, or a pandas or Polars frame."""

Values = dict[str, np.ndarray]
"""A table whose cells have been read, as one array for each column.

Texts are objects, with "" for a blank. Numbers are floats, with NaN for a blank. In a checked table, items and periods
are positions, which are negative for a blank.
"""

NO_ITEM = -1
"""Stands in place of an item's position where the cell is blank, or names no item that exists."""

TOTAL = re.compile(
    r"(grand[ -]?|sub[ -]?)?(totals?|sum|summe|gesamt|gesamtergebnis|ergebnis)\b( .*|:)?|.+ (total|ergebnis):?",
    re.IGNORECASE,
)
"""Matches the title of a row or column of totals, such as "Grand total" or "Pumps Total"."""

_UNIT_AFTER_HEADER = re.compile(r"[(\[]\s*([$€£¥%]|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|DKK|NOK|PLN|pcs|units)\s*[)\]]\s*$")

_LIKE_ANY_COLUMN = 0.8
"""An unknown header that is so like a column's name, from 0 to 1, is taken for a misspelling of it."""
_LIKE_A_FREE_COLUMN = 0.75
"""A little less likeness is enough for a column that the table does not have yet."""

_Method = TypeVar("_Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Table:
    """A table's cells as the user gave them, and where each row came from."""

    source: str
    """The file, sheet or argument, as messages name it."""
    columns: dict[str, Sequence[Any]]
    rows: Sequence[int]
    """The number that each row has in the source. Everywhere else, a row goes by its position from 0."""
    decimal: str | None = None
    """The decimal mark that the user stated."""
    usual_decimal: str | None = "."
    """The decimal mark to assume for "1.234" when no other cell tells."""
    headers: Sequence[str] | None = None
    """If the source had one column for each period, the header of the column that each row came from."""
    horizon: Sequence[str] = ()
    """The periods, if only the order of those columns tells their order."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """The source's own header, for each column that was renamed."""
    origins: Sequence[str] | None = None
    """If rows from several sources were joined, the source of each row."""
    account: Account = field(default_factory=Account, compare=False)
    takes_options: bool = False
    """Whether options can map, ignore or filter its columns. They cannot in a plan, an overlay or `from_tables`."""

    def title(self, column: str) -> str:
        """Return the header that a column has in the user's file."""
        return self.titles.get(column, column)

    def place(self, row: int, column: str | None = None) -> Place:
        """Return where the row at this position, or one of its cells, stands in the user's file."""
        source = self.source
        if self.origins:
            source = self.origins[row]
        if self.headers and column in ("period", "quantity"):
            column = self.headers[row]
        if column:
            return Place(source, (self.rows[row],), (self.title(column),))
        return Place(source, (self.rows[row],))

    def place_of_rows(self, positions: Iterable[int]) -> Place:
        """Return where the rows at these positions stand in the user's file, each of them once."""
        numbers = dict.fromkeys(self.rows[row] for row in positions)
        return Place(self.source, tuple(numbers))

    def select(self, keep: Sequence[int]) -> "Table":
        """Return a table of only the rows at these positions."""

        def kept(cells: Sequence[Any]) -> Sequence[Any]:
            return [cells[row] for row in keep]

        columns = {name: kept(cells) for name, cells in self.columns.items()}
        headers = self.headers
        if headers:
            headers = kept(headers)
        origins = self.origins
        if origins:
            origins = kept(origins)
        return replace(self, columns=columns, rows=kept(self.rows), headers=headers, origins=origins)

    def without(self, positions: Iterable[int], reason: str) -> "Table":
        """Return the table without the rows at these positions, and enter those in the account with the reason."""
        dropped = set(positions)
        if not dropped:
            return self
        self.account.leave_out((self.rows[row] for row in dropped), reason)
        return self.select([row for row in range(len(self.rows)) if row not in dropped])


def row_keys(values: Values, *columns: str) -> Iterator[tuple[Any, ...]]:
    """Go through the rows of a table that has been read, and give the values of each in these columns."""
    cells = [values[column].tolist() for column in columns]
    return zip(*cells, strict=True)


def is_blank(cell: Any) -> bool:
    """Tell whether a cell is empty or holds only spaces."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_tabular(data: Any) -> bool:
    """Tell whether something is a data frame or a list of records, and not a number or a list of labels."""
    if hasattr(data, "columns") and (_is_polars(data) or _is_pandas(data)):
        return True
    return isinstance(data, list | tuple) and len(data) > 0 and isinstance(data[0], Mapping)


# Frames are known by their methods, so that neither library need be installed or imported.


def _is_polars(data: Any) -> bool:
    return hasattr(data, "iter_rows")


def _is_pandas(data: Any) -> bool:
    return hasattr(data, "isna")


def as_table(data: TableData, source: str) -> Table:
    """Make a table of a list of records, or of a pandas or Polars frame. Its rows are numbered from 1."""
    if isinstance(data, Table):
        return data
    if _is_polars(data):
        return _from_polars(data, source)
    if _is_pandas(data):
        return _from_pandas(data, source)
    if isinstance(data, str | bytes | Mapping) or not hasattr(data, "__iter__"):
        message = f"expected a list of records or a data frame, got {type(data).__name__}"
        raise InputError(Finding("not-a-table", message, at=Place(source)))
    return _from_records(data, source)


def _from_polars(frame: Any, source: str) -> Table:
    columns: dict[str, Sequence[Any]] = {}
    for name in frame.columns:
        # A NaN, which alone differs from itself, is a blank.
        columns[name] = [None if cell != cell else cell for cell in frame[name].to_list()]
    return _numbered_table(source, columns, len(frame))


def _from_pandas(frame: Any, source: str) -> Table:
    has_named_index = any(name is not None for name in frame.index.names)
    if has_named_index:
        frame = frame.reset_index()
    if not frame.columns.is_unique:
        message = "two columns have the same name; rename or drop one"
        raise InputError(Finding("repeated-frame-column", message, at=Place(source)))
    cells = frame.astype(object).where(frame.notna(), None)
    columns = {str(name): cells[name].tolist() for name in cells}
    return _numbered_table(source, columns, len(frame))


def _from_records(data: Iterable[Any], source: str) -> Table:
    records: list[Mapping[Any, Any]] = []
    fields: dict[Any, Any] = {}  # Its keys are the fields of all records, in the order in which they first appear.
    for record in data:
        if hasattr(record, "_asdict"):
            record = record._asdict()
        if not isinstance(record, dict | Mapping):  # Naming dict first makes the usual case much faster.
            message = f"expected a record with named fields, got {quote(record)}"
            place = Place(source, rows=(len(records) + 1,))
            raise InputError(Finding("not-a-record", message, at=place))
        records.append(record)
        fields.update(record)

    columns: dict[str, Sequence[Any]] = {}
    for name in fields:
        columns[str(name)] = [record.get(name) for record in records]
    return _numbered_table(source, columns, len(records))


def _numbered_table(source: str, columns: dict[str, Sequence[Any]], count: int) -> Table:
    return Table(source, columns, range(1, count + 1), account=Account(rows=count))


def keywords_read_by(read: Callable[[dict[str, Any]], dict[str, Any]]) -> Callable[[_Method], _Method]:
    """Make a class method pass its keyword arguments through `read` before it gets them.

    The method keeps a signature that names every table. Unlike the method, `read` sees the order in which the tables
    were given, and can answer a misspelt name with an `InputError` where Python would raise a `TypeError`.
    """

    def decorate(method: _Method) -> _Method:
        @functools.wraps(method)
        def read_and_call(cls: type, **keywords: Any) -> Any:
            return method(cls, **read(keywords))

        return cast(_Method, read_and_call)

    return decorate


def meaning(header: Any, known: Mapping[str, str]) -> str | None:
    """Return the column that a header stands for, given the `known` spellings. "Price (EUR)" is read as "Price"."""
    without_unit = _UNIT_AFTER_HEADER.sub("", str(header))
    return known.get(fold(header)) or known.get(fold(without_unit))


def name_columns(table: Table, shape: Shape, findings: Findings, quiet: Sequence[str] = ()) -> Table:
    """Give the columns their names in the format, and report those that are unknown, ambiguous or missing.

    The folded headers in `quiet` are dropped without a word.
    """
    known = spellings(shape)
    headers_of: dict[str, list[str]] = {}
    unknown_headers = []
    for header in table.columns:
        column = meaning(header, known)
        if column:
            headers_of.setdefault(column, []).append(header)
        elif fold(header) not in quiet:
            unknown_headers.append(header)

    columns = {}
    titles = {}
    for column, headers in headers_of.items():
        header = _choose_header(table, column, headers, findings)
        columns[column] = table.columns[header]
        titles[column] = table.title(header)
        table.account.understand(titles[column], column)

    free = [column for column in shape.columns if column not in columns]
    suggested = report_unknown_columns(table, unknown_headers, free, shape, findings)
    if table.columns or table.rows:
        for column in shape.required:
            if column not in columns and column not in suggested:
                findings.fault(missing_column_fault(table, column))
    return replace(table, columns=columns, titles=titles)


def _choose_header(table: Table, column: str, headers: list[str], findings: Findings) -> str:
    """Choose among headers that all mean one column. The column's own name wins, and any other tie is a fault."""
    best = headers
    exact = [header for header in headers if fold(header) == fold(column)]
    # Beside a quantity, a yield is more likely to be what is called recovery here. So that name does not win.
    if exact and column != "yield":
        best = exact

    if len(best) > 1:
        shown = listing(quote(header) for header in best)
        words: list[Words] = [f"columns {shown} all mean {column}; remove all but one"]
        if table.takes_options:
            words += [", or choose with ", mapping(column)]
        elif column == "yield":
            words.append(', and name the share that is usable "recovery"')
        findings.fault(Finding("ambiguous-columns", words, at=_place_of_columns(table, best)))

    chosen = best[0]
    for header in headers:
        if header not in best:
            table.account.unused.append(header)
            message = f"column {quote(header)} is not used, as there is also {quote(chosen)}"
            findings.warn(Finding("unused-columns", message, at=Place(table.source, columns=(header,))))
    return chosen


def _place_of_columns(table: Table, columns: Iterable[str]) -> Place:
    return Place(table.source, columns=tuple(table.title(column) for column in columns))


def missing_column_fault(table: Table, column: str, *hint: Words) -> Finding:
    """Make the fault for a required column that the table lacks. The words of `hint` end the message."""
    headers = [quote(table.title(header)) for header in table.columns]
    message = f"column {column} is missing (found {listing(headers, most=12)}); add it, or "
    remedy: Words = "rename the column that holds it"
    if table.takes_options:
        remedy = ["name it with ", mapping(column)]
    return Finding("missing-column", message, remedy, *hint, at=Place(table.source))


def report_unknown_columns(
    table: Table,
    headers: list[str],
    free: list[str],
    shape: Shape,
    findings: Findings,
    screened: bool = False,
) -> set[str]:
    """Refuse the unknown `headers` that look misspelt, warn of the others, and return the columns that were suggested.

    `free` has the columns that the table still lacks. Headers that were `screened` are known not to sort the rows into
    kinds, of which only some should count.
    """
    suggested = set()
    unused = []
    for header in headers:
        column = _intended_column(header, free, shape)
        if column:
            suggested.add(column)
            findings.fault(_misspelt_column_fault(table, header, column))
        else:
            unused.append(header)

    if unused:
        table.account.unused += unused
        shown = [quote(header) for header in unused]
        words: list[Words] = [f"not used, as the format has no such column: {listing(shown, most=30)}"]
        if not screened and any(_may_sort_rows(header) for header in shown):
            words += ["; so every row counts"]
            if table.takes_options:
                words += [", unless ", option("where"), " chooses among them"]
        findings.warn(Finding("unused-columns", words, at=Place(table.source, columns=tuple(unused))))
    return suggested


def _intended_column(header: str, free: list[str], shape: Shape) -> str | None:
    """Return the column that an unknown header seems to be a misspelling of, if there is one."""
    folded = fold(header)
    belongs_elsewhere = any(folded == fold(column) for column in COLUMNS)
    is_routing_step = folded in ("operationno", "operationnr", "operationid")
    if belongs_elsewhere or is_routing_step:
        return None

    columns = {fold(column): column for column in shape.columns}
    match = closest(folded, columns, _LIKE_ANY_COLUMN)
    if not match:
        # A stock list has other values than the end value, so a faint likeness to that says nothing.
        free_columns = {fold(column) for column in free if column != "end_value"}
        match = closest(folded, free_columns & columns.keys(), _LIKE_A_FREE_COLUMN)
    if not match:
        return None
    return columns[match]


def _misspelt_column_fault(table: Table, header: str, column: str) -> Finding:
    """Make the fault for a header that seems to be a misspelling of this column."""
    words: list[Words] = [f"unknown column {quote(header)}; did you mean {quote(column)}? "]
    if column == "lead_time":
        words.append("That is counted in periods. ")
    words.append("Rename it")
    if table.takes_options:
        words += [", or use ", mapping(column, header), " or ", option("ignore", header)]
    return Finding("unknown-column", words, at=_place_of_columns(table, [header]))


def _may_sort_rows(header: str) -> bool:
    """Tell whether a header sounds as if its column sorted the rows into kinds, as "Order status" does."""
    return re.search("status|state|type|keyfigure|version|plant|site", fold(header)) is not None
