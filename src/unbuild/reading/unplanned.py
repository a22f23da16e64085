"""Leaves out an export's lines for items that are not planned, such as carriage and archived products."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import code_of, convert, text
from unbuild.model.parsing.table import Table
from unbuild.model.remedies import option
from unbuild.model.schema import fold

_LENGTHS_WITH_SLIPS = range(3, 40)
"""A shorter code is one slip away from too many others, and a longer one is not typed by hand."""
_DAMAGED_CODE = re.compile(r"\d[.,]\d+E\+\d+|\d{1,2}-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d")
"""Matches a code that a spreadsheet has turned into a long number or a date. It may well be a planned one."""
_FEW_ITEMS = 3
"""If an export has more items than this, and none is planned, its codes are of another kind than the plan's."""
_MOST_NAMED = 12
"""The warning names this number of items, and counts the rest."""


def without_unplanned(
    table: Table, header: str, codes: Collection[str], findings: Findings, may_be_empty: bool = False
) -> Table:
    """Return the table without the rows whose item, in the column with this header, is not among the planned `codes`.

    A likely misspelling of a planned code is a fault. If no row at all is planned, the column is more likely the wrong
    one, so the rows stay and are refused later. So do the cells that cannot be read. Only a table that
    `may_be_empty` can lose all its rows, if they are for just a few items.
    """
    planned = set(codes)
    labels = convert(table, header, text, "", Findings())
    distinct = [label for label in dict.fromkeys(labels) if label and not _DAMAGED_CODE.fullmatch(label)]
    unknown = [label for label in distinct if label not in planned and code_of(label) not in planned]
    may_all_go = may_be_empty and len(unknown) <= _FEW_ITEMS
    if not unknown or (len(unknown) == len(distinct) and not may_all_go):
        return table

    intended = _intended_codes(unknown, codes)
    unplanned = dict.fromkeys(label for label in unknown if label not in intended)
    unplanned_positions = []
    misspelt_positions = []
    for position, label in enumerate(labels):
        if label in unplanned:
            unplanned_positions.append(position)
        elif label in intended:
            misspelt_positions.append(position)
            message = f"unknown item {quote(label)}; did you mean {quote(intended[label])}? If not, leave it out with "
            remedy = option("where", f"{table.title(header)}!={label}")
            fault = Finding("unknown-item", message, remedy, at=table.place(position, header))
            findings.fault(fault, f"{table.source}, column item")

    if unplanned:
        names = listing(map(quote, unplanned), _MOST_NAMED)
        message = f"lines for {names} are left out, as they are not among the items; add any that is to be planned"
        rows = table.place_of_rows(unplanned_positions)
        findings.warn(Finding("unplanned-lines", message, at=Place(table.source), about=rows))
    return table.without(unplanned_positions + misspelt_positions, "items that are not planned")


def _intended_codes(labels: list[str], codes: Collection[str]) -> dict[str, str]:
    """Return the planned code that each label is likely a misspelling of. Other labels have no entry."""
    code_by_key = {_key(code): code for code in codes if code}
    series_sizes = Counter(_series(key) for key in code_by_key)

    intended = {}
    labels_by_remnant = defaultdict(list)
    for label in labels:
        key = _key(code_of(label))
        is_written_by_a_system = code_of(label) != label
        if key in code_by_key:
            intended[label] = code_by_key[key]
        elif not is_written_by_a_system and series_sizes[_series(key)] <= 1:
            for remnant in _remnants(key):
                labels_by_remnant[remnant].append(label)

    for key, code in code_by_key.items():
        for remnant in _remnants(key):
            for label in labels_by_remnant.get(remnant, ()):
                if not _is_other_number(_key(label), key):
                    intended.setdefault(label, code)
    return intended


def _key(code: str) -> str:
    """Strip a code of its letter case, the width of its characters, its punctuation and its leading zeros."""
    narrow = unicodedata.normalize("NFKC", code)
    return fold(narrow).lstrip("0")


def _series(key: str) -> str:
    """Return what the codes of one numbered series share. A new number in a planned series is no misspelling."""
    return re.sub(r"\d", "0", key)


def _remnants(key: str) -> list[str]:
    """Return a key, and the key less each one character. Two keys that are one slip apart share such a remnant."""
    if len(key) not in _LENGTHS_WITH_SLIPS:
        return []
    return [key[:index] + key[index + 1 :] for index in range(len(key) + 1)]


def _is_other_number(key: str, other: str) -> bool:
    """Tell whether two keys differ only in having other digits, as the bearings 6202 and 6203 do."""
    return _series(key) == _series(other) and sorted(key) != sorted(other)
