"""Refuses tables that are too large to be read within the memory that is promised."""

from collections.abc import Sequence

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place
from unbuild.model.schema import MAX_ITEM_PERIODS, MAX_ROWS

from .table import Table, Values


def check_count(source: str, count: int, limit: int, what: str) -> None:
    """Refuse a source that brings the count of something, such as "rows", past its limit."""
    if count > limit:
        message = f"{count:,} {what} is past the limit of {limit:,}; leave out what is not needed, or split the problem"
        raise InputError(Finding("input-too-large", message, at=Place(source)))


def check_quantities(table: Table, periods: Sequence[str]) -> None:
    """Refuse a table with a column for each of these periods if its quantities would make too many rows."""
    count = 0
    for title in periods:
        cells = table.columns[title]
        count += len(cells) - cells.count("") - cells.count(None)
    check_count(table.source, count, MAX_ROWS, "quantities")


def check_resource_periods(source: str, capacity: Values, n_periods: int) -> None:
    """Refuse more work centres than fit in memory. They have the same limit as the items."""
    n_resources = len(set(capacity["resource"].tolist()))
    check_count(source, n_resources * n_periods, MAX_ITEM_PERIODS, "periods of work centres")
