"""Applies the options `where`, `ignore` and `columns` to one table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.findings import Finding, Place, worded
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import Table, meaning
from unbuild.model.remedies import option
from unbuild.model.schema import BILLS, fold

from .options import Options, for_table

_RULE = re.compile(r"(?P<header>.+?)(?P<operator>!?=)(?P<value>.*)")
"""Matches one rule of the option `where`, such as Plant=North or Status!=hold."""
_NUMBER_OF_A_REPEAT = re.compile(r" \(column \d+\)$")
"""Matches what is added to a header that stands twice in a file."""


class RowFilter(NamedTuple):
    """One rule of the option `where`."""

    setting: str
    """The rule as the user wrote it."""
    header: str
    """The header of its column, as the table spells it."""
    value: str
    """The value that cells are compared with, in lower case."""
    equal: bool
    """Whether a row must have the value, or must not have it."""

    @property
    def reason(self) -> str:
        """Why a row that fails the rule is left out, as the table's account says it."""
        return worded("not chosen by ", option("where", self.setting))

    def rejects(self, table: Table) -> list[int]:
        """Return the positions of the rows that fail the rule. Refuse a rule that all of them fail."""
        values = [spelled(cell) for cell in table.columns[self.header]]
        if self.equal:
            rejected = [position for position, value in enumerate(values) if value != self.value]
        else:
            rejected = [position for position, value in enumerate(values) if value == self.value]
        if values and len(rejected) == len(values):
            found = listing((quote(value) for value in dict.fromkeys(values)), 8)
            raise InputError(
                Finding(
                    "no-row-is-left",
                    "no row is left by ",
                    option("where", self.setting),
                    f"; that column holds {found}",
                    at=Place(table.source, columns=(self.header,)),
                )
            )
        return rejected


class Selection(NamedTuple):
    """The user's choices of rows and columns in one table. Headers are spelt as the table spells them."""

    filters: list[RowFilter]
    ignored: list[str]
    """The headers of the columns to leave out."""
    mapped: dict[str, str]
    """The header that the user has named for each column of the format."""

    @property
    def answered(self) -> set[str]:
        """The headers that the user has dealt with, of which nothing more need be asked or said."""
        filtered = {row_filter.header for row_filter in self.filters}
        return filtered | set(self.ignored)

    def renamed(self, labels: Mapping[str, str]) -> "Selection":
        """Return the same choices for a table in which each header is replaced by its label."""
        filters = [row_filter._replace(header=labels[row_filter.header]) for row_filter in self.filters]
        ignored = [labels[header] for header in self.ignored]
        mapped = {column: labels[header] for column, header in self.mapped.items()}
        return Selection(filters, ignored, mapped)

    def chosen_rows(self, table: Table, filters: Sequence[RowFilter] | None = None) -> Table:
        """Return the rows that pass all the filters, or only the given ones."""
        if filters is None:
            filters = self.filters
        for row_filter in filters:
            table = table.without(row_filter.rejects(table), row_filter.reason)
        return table

    def chosen_columns(self, table: Table, known: Mapping[str, str]) -> Table:
        """Return the table with its mapped columns renamed, and without the columns that are not to be used.

        A mapped column takes the place of any other that would have had its meaning. A column that only served to
        choose rows is left out too. `known` gives the column that each folded header means.
        """
        columns = {column: table.columns[header] for column, header in self.mapped.items()}
        for header, cells in table.columns.items():
            if header in self.mapped.values():
                continue
            column = meaning(header, known)
            only_chose_rows = header in self.answered and not column
            if header in self.ignored or column in self.mapped or only_chose_rows:
                table.account.unused.append(header)
            else:
                columns[header] = cells
        return replace(table, columns=columns, titles=self.mapped)


def selection_for(
    table: Table, name: str, known: Mapping[str, str], options: Options, labels: Mapping[str, str] | None = None
) -> Selection:
    """Find the settings that bear on the table of this name, and enter each in `options.applied`.

    `known` gives the column that each folded name stands for, on the left side of a mapping. `labels` gives the name
    by which messages call each header, and by which the user may call it too.
    """
    headers = labels or {header: header for header in table.columns}
    filters = _row_filters(headers, name, options)
    ignored = _ignored_headers(headers, name, options)
    mapped = _mapped_headers(headers, name, known, options)
    if name in options.no_header and mapped:
        ignored += [header for header in headers if header not in mapped.values()]
    return Selection(filters, ignored, mapped)


def _row_filters(headers: Mapping[str, str], name: str, options: Options) -> list[RowFilter]:
    filters = []
    for setting in options.where:
        unprefixed = for_table(setting, name)
        rule = _RULE.fullmatch(unprefixed or "")
        if not rule:
            continue
        if header := _find_header(headers, rule["header"], may_be_number=unprefixed != setting):
            options.applied.add(setting)
            value = rule["value"].strip().casefold()
            filters.append(RowFilter(setting, header, value, equal=rule["operator"] == "="))
    return filters


def _ignored_headers(headers: Mapping[str, str], name: str, options: Options) -> list[str]:
    """Return the headers that the option `ignore` names. If one stands twice in the file, both columns are meant."""
    ignored = []
    for setting in options.ignore:
        unprefixed = for_table(setting, name)
        if not unprefixed:
            continue
        if found := _find_header(headers, unprefixed, may_be_number=unprefixed != setting):
            options.applied.add(setting)
            ignored += [header for header in headers if _NUMBER_OF_A_REPEAT.sub("", header) == found]
    return ignored


def _mapped_headers(
    headers: Mapping[str, str], name: str, known: Mapping[str, str], options: Options
) -> dict[str, str]:
    mapped = {}
    for setting, wanted in options.columns.items():
        column = known.get(fold(for_table(setting, name) or ""))
        if not column:
            continue
        if header := _find_header(headers, wanted, may_be_number="." in setting or name in BILLS):
            options.applied.add(setting)
            mapped[column] = header
    return mapped


def _find_header(headers: Mapping[str, str], wanted: str | int, may_be_number: bool) -> str | None:
    """Return the header that the user means, whatever its letter case and punctuation. `headers` has their labels.

    A number can stand for the column in that place, counted from 1. Every table has such a column, so a number is
    allowed only where it is clear which table is meant.
    """
    for header in headers:
        if fold(header) == fold(wanted):
            return header
    for header, label in headers.items():
        if fold(label) == fold(wanted):
            return header
    if may_be_number and str(wanted).isdecimal() and 1 <= int(wanted) <= len(headers):
        return list(headers)[int(wanted) - 1]
    return None
