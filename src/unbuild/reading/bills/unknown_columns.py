"""The columns of a bom that are not understood.

Such a column may change what the bills mean, as "Scrap %" or "Alternate" would. So each is judged by its header and its
values. If it may matter and its values differ, the reading stops with a question. If it may matter but holds one value
throughout, there is a warning. Otherwise it is harmless.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from unbuild.model.errors import listing, quote
from unbuild.model.findings import Words
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import is_blank
from unbuild.model.remedies import mapping
from unbuild.reading.screening import (
    Risk,
    ask_about_column,
    choose_rows,
    distinct_values,
    has_word,
    is_tick_or_figure,
    risk_of,
)

from .export import Export

_FIELDS_BY_WORD = {
    "scrap|waste|wastage|loss|shrinkage|ausschuss|optional|option|group": (),
    "recovery|usable": ("recovery",),
    "default|standard": ("default",),
    "s[eé]quence|sequenz|secuencia|reihenfolge|priority": ("sequence",),
    "valid\\w*|effectiv\\w+|expir\\w+|discontinu\\w+": ("valid_from", "valid_to"),
    "alt|alternat\\w+": ("alternative",),
    "version|rev|revision": ("version",),
    "(by|co) ?products?|subproductos?|nebenprodukte?|sous produits?": ("by_product",),
}
"""The fields to suggest for a header with one of these words, tried in this order.

The first entry suggests none, as no field fits, and a wrong suggestion that is followed would give a wrong plan.
"""

_FIELDS_BY_RISK = {
    Risk.UNIT: ("unit", "batch_unit", "stock_unit"),
    Risk.QUANTITY: ("batch", "yield"),
    Risk.CHOICE: (),
    Risk.VARIANT: ("variants", "variant"),
    Risk.KIND: ("type", "phantom"),
    Risk.STATUS: ("status", "active"),
    Risk.UNKNOWN: ("COLUMN",),
}
"""The fields to suggest for a header with none of those words. "COLUMN" leaves the choice to the user."""

_NEUTRAL_FACTORS = {"1", "1.0", "100", "100%"}
"""A factor with one of these values changes no quantity."""


class _RowKeys(NamedTuple):
    """What each row is about. Rows with equal keys belong together."""

    parents: Sequence[Hashable]
    children: Sequence[str]
    links: Sequence[Hashable]
    """The parent, the child and the operation together."""


class _Assessment(NamedTuple):
    """What a column may do, and the distinct values that it holds."""

    risk: Risk | None
    """None if the column is known to be harmless."""
    values: set[str]


def screen_unknown_columns(export: Export, parents: Sequence[Hashable], hand_made: bool = False) -> list[str]:
    """Ask or warn about the unknown columns that may matter, and return the headers of which nothing was said.

    `parents` tells which rows belong to one product. In a `hand_made` table, which has the format's own headers, a
    column of unknown figures is the planner's own business.
    """
    children = _spelled_cells(export, "child")
    operations = _spelled_cells(export, "operation")
    links = list(zip(parents, children, operations, strict=True))
    keys = _RowKeys(parents, children, links)

    unmentioned = []
    meaningless = []
    for header in export.unknown_headers:
        risk, values = _assess(export, header, keys)
        if risk is Risk.UNKNOWN and hand_made:
            unmentioned.append(header)
        elif risk is Risk.UNKNOWN and not _looks_meaningful(export, header, values):
            meaningless.append(header)
        elif risk is None or _changes_nothing(risk, values):
            unmentioned.append(header)
        elif len(values) > 1:
            differs_within_a_bill = _differs_within(parents, export.table.columns[header])
            answers = _answers(export, header, risk, differs_within_a_bill)
            ask_about_column(export.table, header, risk, answers, export.findings)
        else:
            (value,) = values
            _warn_of_constant_column(export, header, risk, value)

    if meaningless:
        export.table.account.unused += meaningless
        headers = listing(map(quote, meaningless), most=8)
        export.warn("unused-columns", f"not used, as their meaning is not known: {headers}", columns=meaningless)
    return unmentioned


def _spelled_cells(export: Export, field: str) -> list[str]:
    return [spelled(cell) for cell in export.cells(field)]


def _assess(export: Export, header: str, keys: _RowKeys) -> _Assessment:
    """Judge a column by its header and values, as in any table, and then by how it varies within the bills."""
    cells = export.table.columns[header]
    # A blank counts as a value only on a row that has a component.
    relevant = [cell for cell, child in zip(cells, keys.children, strict=True) if child or not is_blank(cell)]
    values = distinct_values(relevant)
    if export.layout.is_harmless(header) or _repeats_quantity(export, header):
        return _Assessment(None, values)

    risk = risk_of(header, values)
    is_revision = has_word(header, "rev|revision")
    if is_revision and _stands_before_child(export, header):
        # It is then the revision of the bill, and not that of the component.
        risk = Risk.CHOICE

    if (risk is Risk.UNKNOWN or is_revision) and _differs_within(keys.links, cells):
        # The same link stands twice, and this column may be what tells the two apart.
        return _Assessment(Risk.CHOICE, values)
    if risk is Risk.CHOICE:
        if has_word(header, "group") and values != {""}:
            # The lines in one group of alternatives exclude each other, even if there is no other group.
            return _Assessment(risk, values | {""})
        if not _differs_within(keys.parents, cells) or _is_id_of_line(header, values, keys.links):
            return _Assessment(None, values)
    return _Assessment(risk, values)


def _repeats_quantity(export: Export, header: str) -> bool:
    """Tell whether a column only gives the quantities again, or gives those of a configuration that was not chosen.

    A CAD list has a column for each configuration, such as "Small/QTY." and "Large/QTY.", of which the user maps one.
    """
    mapped_header = export.selection.mapped.get("yield", "")
    if "/" in mapped_header and "parent" not in export:
        _, _, ending = mapped_header.rpartition("/")
        if header.endswith(f"/{ending}"):
            return True

    if not has_word(header, "qty|quantity") or has_word(header, "base|batch|parent"):
        return False
    figures = [spelled(cell) for cell in export.table.columns[header]]
    return figures == _spelled_cells(export, "yield")


def _stands_before_child(export: Export, header: str) -> bool:
    """Tell whether a column stands to the left of the children, in a table that has parents."""
    if "parent" not in export:
        return False
    headers = list(export.table.columns)
    return headers.index(header) < headers.index(export.headers["child"])


def _differs_within(keys: Sequence[Hashable], cells: Sequence[object]) -> bool:
    """Tell whether some rows with the same key have different values."""
    groups = defaultdict(list)
    for key, cell in zip(keys, cells, strict=True):
        groups[key].append(cell)
    return any(len(group) > 1 and len(distinct_values(group)) > 1 for group in groups.values())


def _is_id_of_line(header: str, values: set[str], links: Sequence[Hashable]) -> bool:
    """Tell whether a column such as "BOM ID" numbers the lines, and not their bills.

    It does if each row has another value, and no link stands twice.
    """
    return has_word(header, "id|no|number") and len(values) == len(links) == len(set(links))


def _looks_meaningful(export: Export, header: str, values: set[str]) -> bool:
    """Tell whether a column holds figures, ticks or the codes of other items.

    Those can change a bill, whatever their header. Free text cannot.
    """
    filled = values - {""}
    row_numbers = {str(number) for number in range(1, export.size + 1)}
    if export.size > 2 and filled == row_numbers:
        return False
    if all(is_tick_or_figure(value) for value in filled):
        return True

    parents = _spelled_cells(export, "parent")
    children = _spelled_cells(export, "child")
    other_values = set()
    for cell, parent, child in zip(export.table.columns[header], parents, children, strict=True):
        value = spelled(cell)
        if value not in ("", parent, child):
            other_values.add(value)
    other_items = other_values.intersection(children)
    return len(other_items) > len(filled) / 2


def _changes_nothing(risk: Risk, values: set[str]) -> bool:
    """Tell whether a column is blank throughout, or has one status or one neutral factor throughout."""
    if values <= {""}:
        return True
    if len(values) > 1:
        return False
    if risk is Risk.QUANTITY:
        return values <= _NEUTRAL_FACTORS
    return risk is Risk.STATUS


def _warn_of_constant_column(export: Export, header: str, risk: Risk, value: str) -> None:
    """Warn of a column that may matter, but sets no rows apart."""
    export.table.account.unused.append(header)
    export.warn(
        "unused-columns",
        f"column {quote(header)} is not used, though it may {risk.value}: ",
        f"it holds {quote(value)} throughout. If it matters, ",
        _answers(export, header, risk, differs_within_a_bill=False),
        columns=[header],
    )


def _answers(export: Export, header: str, risk: Risk, differs_within_a_bill: bool) -> Words:
    """Say how to have a column understood: by mapping it to a likely field, or by choosing rows with it."""
    # The yield is offered even if it has a column, as this one may be the better one.
    fields = [field for field in _likely_fields(header, risk) if field not in export or field == "yield"]
    if differs_within_a_bill and "batch_unit" in fields:
        # All rows of a bill must agree on the bill's unit.
        fields.remove("batch_unit")

    can_choose_rows = risk not in (Risk.UNIT, Risk.QUANTITY)
    if not fields:
        if can_choose_rows:
            return choose_rows(header)
        return "work it into the quantities, or into a column of recovery rates"

    words: list[Words] = ["say what it is with ", mapping(fields[0], header)]
    if len(fields) > 1:
        words += [" or ", mapping(fields[1], header)]
    if can_choose_rows:
        words += [", or ", choose_rows(header)]
    return words


def _likely_fields(header: str, risk: Risk) -> tuple[str, ...]:
    """Return the fields that a column may well be, the likeliest first."""
    for pattern, fields in _FIELDS_BY_WORD.items():
        if has_word(header, pattern):
            return fields
    return _FIELDS_BY_RISK[risk]
