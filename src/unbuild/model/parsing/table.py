"""A table as the user gave it: raw cells, and where each row came from."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from unbuild.model.errors import Findings, InputError, closest, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.remedies import mapping, option
from unbuild.model.schema import COLUMNS, Shape, fold, spellings

from .account import Account

TOTAL = re.compile(
    r"(grand[ -]?|sub[ -]?)?(totals?|sum|summe|gesamt|gesamtergebnis|ergebnis)\b( .*|:)?|.+ (total|ergebnis):?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    source: str
    columns: dict[str, Sequence[Any]]
    rows: Sequence[int]
    decimal: str | None = None  # the decimal mark that the user stated
    usual_decimal: str | None = "."  # the mark to assume for "1.234" when no other cell tells
    headers: Sequence[str] | None = None  # where each period had a column: the one that each row came from
    horizon: Sequence[str] = ()  # the periods, where only the order of those columns tells theirs
    titles: Mapping[str, str] = field(default_factory=dict)  # the file's own header, for a column that was renamed
    origins: Sequence[str] | None = None  # where rows from several sources were joined: that of each row
    account: Account = field(default_factory=Account, compare=False)

    def title(self, column: str) -> str:
        return self.titles.get(column, column)

    def place(self, row: int, column: str | None = None) -> Place:
        """Return where the row at this position, or one of its cells, stands in the user's file."""
        source = self.origins[row] if self.origins else self.source
        if self.headers and column in ("period", "quantity"):
            column = self.headers[row]
        columns = (self.title(column),) if column else ()
        return Place(source, (self.rows[row],), columns)

    def select(self, keep: Sequence[int]) -> "Table":
        columns: dict[str, Sequence[Any]] = {name: [cells[k] for k in keep] for name, cells in self.columns.items()}
        headers, origins = (own and [own[k] for k in keep] for own in (self.headers, self.origins))
        return replace(self, columns=columns, rows=[self.rows[k] for k in keep], headers=headers, origins=origins)

    def without(self, positions: Iterable[int], reason: str) -> "Table":
        """The other rows. Those left out are entered in the account."""
        if not (dropped := set(positions)):
            return self
        self.account.leave_out((self.rows[k] for k in dropped), reason)
        return self.select([k for k in range(len(self.rows)) if k not in dropped])


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_tabular(data: Any) -> bool:
    """Whether `periods` are given as a table, and not as a number or a list of labels."""
    is_frame = hasattr(data, "columns") and (hasattr(data, "iter_rows") or hasattr(data, "isna"))
    return is_frame or (isinstance(data, list | tuple) and bool(data) and isinstance(data[0], Mapping))


def as_table(data: Any, source: str) -> Table:
    """Take a list of records, or a pandas or Polars frame."""
    if isinstance(data, Table):
        return data
    if hasattr(data, "iter_rows"):
        columns = {name: [None if v != v else v for v in data[name].to_list()] for name in data.columns}
        return _numbered(source, dict(columns), len(data))
    if hasattr(data, "isna"):
        if any(name is not None for name in data.index.names):
            data = data.reset_index()
        if not data.columns.is_unique:
            raise InputError(f"{source}: two columns have the same name; rename or drop one")
        cells = data.astype(object).where(data.notna(), None)
        return _numbered(source, {str(name): cells[name].tolist() for name in cells}, len(data))
    if isinstance(data, str | bytes | Mapping) or not hasattr(data, "__iter__"):
        raise InputError(f"{source}: expected a list of records or a data frame, got {type(data).__name__}")
    records = [record._asdict() if hasattr(record, "_asdict") else record for record in data]
    names: dict[Any, Any] = {}
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict | Mapping):
            raise InputError(f"{source} row {number}: expected a record with named fields, got {quote(record)}")
        names.update(record)
    return _numbered(source, {str(n): [record.get(n) for record in records] for n in names}, len(records))


def _numbered(source: str, columns: dict[str, Sequence[Any]], count: int) -> Table:
    return Table(source, columns, range(1, count + 1), account=Account(rows=count))


def meaning(header: Any, known: Mapping[str, str]) -> str | None:
    """The column that a header stands for. A currency in brackets after it is passed over."""
    bare = re.sub(
        r"[(\[]\s*([$€£¥%]|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|DKK|NOK|PLN|pcs|units)\s*[)\]]\s*$", "", str(header)
    )
    return known.get(fold(header)) or known.get(fold(bare))


def name_columns(table: Table, shape: Shape, findings: Findings, quiet: Sequence[str] = ()) -> Table:
    """Give the columns their names in the format, and report those that have none. `quiet` ones are expected."""
    known = spellings(shape)
    claims: dict[str, list[str]] = {}
    strangers = []
    for header in table.columns:
        if column := meaning(header, known):
            claims.setdefault(column, []).append(header)
        elif fold(header) not in quiet:
            strangers.append(header)
    columns, titles = {}, {}
    for column, headers in claims.items():
        exact = [header for header in headers if fold(header) == fold(column)]
        # Beside a quantity, a yield is more likely to be what is called recovery here.
        chosen = headers if column == "yield" else exact or headers
        if len(chosen) > 1:
            findings.fault(
                f"{table.source}: columns {listing(map(quote, chosen))} all mean {column}; "
                f"remove all but one, or choose with {mapping(column)}"
                + f" (and {mapping('recovery')} for the share that is usable)"
                * (column == "yield")
            )
        columns[column], titles[column] = table.columns[chosen[0]], table.title(chosen[0])
        table.account.understand(titles[column], column)
        for header in (header for header in headers if header not in chosen):
            table.account.unused.append(header)
            message = f"column {quote(header)} is not used, as there is also {quote(chosen[0])}"
            findings.warn(Finding("unused-columns", message, at=Place(table.source, columns=(header,))))
    suggested = report_strangers(
        table, strangers, [c for c in shape.columns if c not in columns], shape, findings, not quiet
    )
    for column in shape.required:
        if column not in columns and column not in suggested and (table.columns or table.rows):
            findings.fault(missing_column_fault(table, column))
    return replace(table, columns=columns, titles=titles)


def missing_column(table: Table, column: str) -> str:
    """Return the text of `missing_column_fault`."""
    return missing_column_fault(table, column).text


def missing_column_fault(table: Table, column: str, *hint: Words) -> Finding:
    """Make the fault for a required column that the table lacks. The words of `hint` end the message."""
    found = listing((quote(table.title(header)) for header in table.columns), 12)
    message = f"column {column} is missing (found {found}); add it, or name it with "
    return Finding("missing-column", message, mapping(column), *hint, at=Place(table.source))


def report_strangers(
    table: Table,
    headers: list[str],
    free: list[str],
    shape: Shape,
    findings: Findings,
    has_options: bool = True,
    screened: bool = False,
) -> set[str]:
    """Refuses the headers that look misspelt and warns of the rest. Returns the columns that were suggested.

    Headers that were `screened` are known not to sort the rows.
    """
    suggested, unused = set(), []
    for header in headers:
        candidates = {fold(c): c for c in (shape.columns if fold(header) not in map(fold, COLUMNS) else ())}
        match = closest(fold(header), candidates, 0.8) or closest(
            fold(header),
            set(map(fold, free)) & set(candidates) - {"endvalue"},
            0.75,  # a stock list has other values
        )
        if match and not re.fullmatch("operation(no|nr|id)", fold(header)):  # that is a step of a routing
            suggested.add(candidates[match])
            findings.fault(
                f"{table.source}: unknown column {quote(header)}; did you mean {quote(candidates[match])}? "
                + "That is counted in periods. " * (candidates[match] == "lead_time")
                + (
                    f"Rename it, or use {mapping(candidates[match], header)} or {option('ignore', header)}"
                    if has_options
                    else "Rename it"
                )
            )
        else:
            unused.append(header)
            table.account.unused.append(header)
    if unused:
        sorts_rows = not screened and any(
            re.search("status|state|type|keyfigure|version|plant|site", fold(quote(name))) for name in unused
        )
        words: list[Words] = [f"not used, as the format has no such column: {listing(map(quote, unused), 30)}"]
        if sorts_rows:
            words += ["; so every row counts, unless ", option("where"), " chooses among them"]
        findings.warn(Finding("unused-columns", words, at=Place(table.source, columns=tuple(unused))))
    return suggested
