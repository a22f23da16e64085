"""The options `where`, `ignore` and `columns`, as they bear on one table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from unbuild.model.errors import InputError, listing, quote
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import Table, meaning
from unbuild.model.remedies import option
from unbuild.model.schema import BILLS, fold

from .options import Options, for_table


class RowFilter(NamedTuple):
    """One `where`."""

    setting: str
    header: str
    value: str
    equal: bool

    @property
    def reason(self) -> str:
        return f"not chosen by {option('where', self.setting)}"

    def rejects(self, table: Table) -> list[int]:
        """The positions of the rows that fail. Refuses a filter that all of them fail."""
        cells = list(map(spelled, table.columns[self.header]))
        rejected = [k for k, cell in enumerate(cells) if (cell == self.value) != self.equal]
        if cells and len(rejected) == len(cells):
            found = listing(map(quote, dict.fromkeys(cells)), 8)
            raise InputError(
                f"{table.source}: no row is left by {option('where', self.setting)}; that column holds {found}"
            )
        return rejected


class Selection(NamedTuple):
    """The user's choices, with the table's own headers."""

    filters: list[RowFilter]
    ignored: list[str]
    mapped: dict[str, str]  # the header of each column

    @property
    def answered(self) -> set[str]:
        """The headers that the user has dealt with, of which nothing more need be asked or said."""
        return {*self.ignored, *(row_filter.header for row_filter in self.filters)}

    def chosen_rows(self, table: Table, filters: Sequence[RowFilter] | None = None) -> Table:
        for row_filter in self.filters if filters is None else filters:
            table = table.without(row_filter.rejects(table), row_filter.reason)
        return table

    def chosen_columns(self, table: Table, known: Mapping[str, str]) -> Table:
        """A mapped column takes the place of any other that would have had its meaning."""
        columns = {column: table.columns[header] for column, header in self.mapped.items()}
        for header, cells in table.columns.items():
            if header in self.mapped.values():
                continue
            column = meaning(header, known)
            if header in self.ignored or column in self.mapped or (header in self.answered and not column):
                table.account.unused.append(header)
            else:
                columns[header] = cells
        return replace(table, columns=columns, titles=self.mapped)


def selection_for(table: Table, name: str, known: Mapping[str, str], options: Options) -> Selection:
    """`known` gives the column that each folded name stands for, as the left side of a mapping."""
    headers = list(table.columns)

    def find(header: Any, by_number: bool) -> str | None:
        match = next((title for title in headers if fold(title) == fold(header)), None)
        if match is None and by_number and str(header).isdecimal() and 1 <= int(header) <= len(headers):
            return headers[int(header) - 1]
        return match

    selection = Selection([], [], {})
    for setting in options.where:
        rule = re.fullmatch(r"(.+?)(!?=)(.*)", for_table(setting, name) or "")
        if rule and (header := find(rule[1], setting != rule[0])):
            options.applied.add(setting)
            selection.filters.append(RowFilter(setting, header, rule[3].strip().casefold(), rule[2] == "="))
    for setting in options.ignore:
        if (bare := for_table(setting, name)) and (header := find(bare, bare != setting)):
            options.applied.add(setting)
            selection.ignored.extend(title for title in headers if re.sub(r" \(column \d+\)$", "", title) == header)
    for setting, source in options.columns.items():
        column = known.get(fold(for_table(setting, name) or ""))
        if column and (header := find(source, "." in setting or name in BILLS)):
            options.applied.add(setting)
            selection.mapped[column] = header
    if name in options.no_header and selection.mapped:
        selection.ignored.extend(header for header in headers if header not in selection.mapped.values())
    return selection
