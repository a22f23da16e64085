"""Limits a remedy to the table that its message is about, where it would otherwise act on another table too.

An option that names a header holds for every table that has such a header. So a user who is told to leave out "Status"
for the sake of the demand would also lose the statuses of the receipts, and count cancelled orders there.
"""

import re
from collections.abc import Iterable, Mapping

from unbuild.model.findings import Finding
from unbuild.model.parsing.table import Table
from unbuild.model.remedies import Suggestion
from unbuild.model.schema import fold

from .options import Options, for_table


def with_scoped_remedies(findings: Iterable[Finding], seen: Mapping[str, Table], options: Options) -> list[Finding]:
    """Name the table in each remedy that needs it. `seen` has each table with the headers of its file."""
    # The options do not apply to an overlay's tables.
    tables = {name: table for name, table in seen.items() if not name.startswith("overlay.")}
    return [_scoped(finding, tables, options) for finding in findings]


def _scoped(finding: Finding, tables: Mapping[str, Table], options: Options) -> Finding:
    """Return the finding with its remedies limited to its own table, as far as they need that."""
    if finding.place is None or not finding.remedies:
        return finding
    names = [name for name, table in tables.items() if table.source == finding.place.source]
    if not names:
        return finding

    words = list(finding.words)
    if finding.at is not None:
        del words[0]  # A new finding starts with its place by itself.
    for position, piece in enumerate(words):
        if isinstance(piece, Suggestion) and _needs_table(piece, names[0], tables, options):
            words[position] = piece._replace(table=names[0])
    return Finding(finding.code, *words, at=finding.at, about=finding.place)


def _needs_table(suggestion: Suggestion, name: str, tables: Mapping[str, Table], options: Options) -> bool:
    """Tell whether a remedy for the table of this name would be taken for another table's, as it stands."""
    header = _header_in(suggestion)
    if header is None or not _has_header(tables[name], header):
        return False
    if suggestion.value in (*options.ignore, *options.where):
        # The message quotes what the user gave.
        return False

    if suggestion.column is None and for_table(header, name) != header:
        # ERPNext has headers such as "items.qty", whose start would be read as the name of a table.
        return True
    if suggestion.column is not None and for_table(suggestion.column, name) != suggestion.column:
        # The mapping names its table already.
        return False
    return any(_has_header(table, header) for other, table in tables.items() if other != name)


def _header_in(suggestion: Suggestion) -> str | None:
    """Return the header that a remedy is about, or None if it names none."""
    if not isinstance(suggestion.value, str):
        return None
    if suggestion.option in ("columns", "ignore"):
        return suggestion.value
    if suggestion.option == "where":
        return re.split("!?=", suggestion.value)[0]
    return None


def _has_header(table: Table, header: str) -> bool:
    return any(fold(other) == fold(header) for other in table.columns)
