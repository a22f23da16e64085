"""The columns of a bom that are not understood: each is harmless, or the reading stops with a question."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence

from unbuild.model.errors import listing, quote
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.table import is_blank
from unbuild.model.remedies import mapping
from unbuild.reading.screening import YES, Risk, ask, choose_rows, distinct, has_word, risk_of

from .export import Export

_LIKELY_FIELDS = {
    Risk.UNIT: ("unit", "batch_unit", "stock_unit"),
    Risk.QUANTITY: ("batch", "recovery", "yield"),
    Risk.CHOICE: ("alternative", "version"),
    Risk.VARIANT: ("variants", "variant"),
    Risk.KIND: ("type", "by_product"),
    Risk.STATUS: ("status", "active"),
    Risk.UNKNOWN: (),
}


def screen(export: Export, parents: Sequence[Hashable], hand_made: bool = False) -> list[str]:
    """Asks about the columns that may matter. Returns those that it has said nothing of, as they are harmless.

    `parents` tells which rows belong to one product. In a `hand_made` table, which has the format's own headers, a
    column of unknown figures is the planner's own business.
    """
    children = list(map(spelled, export.cells("child")))
    links = list(zip(parents, children, map(spelled, export.cells("operation")), strict=True))
    harmless, unknown = [], []
    for header in export.others:
        cells = export.table.columns[header]
        values = distinct([cell for cell, child in zip(cells, children, strict=True) if child or not is_blank(cell)])
        risk = None if export.layout.is_harmless(header) else risk_of(header, values)
        is_revision = has_word(header, "rev|revision") and not export.layout.is_harmless(header)
        if (risk is Risk.UNKNOWN or is_revision) and _differs_within(links, cells):
            risk = Risk.CHOICE
        elif risk is Risk.CHOICE and (not _differs_within(parents, cells) or _numbers_rows(header, values, links)):
            risk = None
        elif risk is Risk.UNKNOWN and (hand_made or not _looks_meaningful(export, header, values)):
            unknown.append(header)
            continue
        if risk is None or values <= {""}:
            harmless.append(header)
        elif len(values) > 1:
            ask(export.table, header, risk, _answers(export, header, risk), export.findings)
        elif risk is Risk.STATUS or (risk is Risk.QUANTITY and values <= {"1", "1.0", "100", "100%"}):
            harmless.append(header)
        else:
            export.table.account.unused.append(header)
            export.warn(
                f"column {quote(header)} is not used, though it may {risk.value}: it holds {quote(min(values))} "
                f"throughout. If it matters, {_answers(export, header, risk)}"
            )
    if unknown and not hand_made:
        export.table.account.unused += unknown
        export.warn(f"not used, as their meaning is not known: {listing(map(quote, unknown), 8)}")
    return [header for header in export.others if header in harmless or (hand_made and header in unknown)]


def _differs_within(groups: Sequence[Hashable], cells: Sequence[object]) -> bool:
    found = defaultdict(list)
    for group, cell in zip(groups, cells, strict=True):
        found[group].append(cell)
    return any(len(distinct(own)) > 1 for own in found.values() if len(own) > 1)


def _numbers_rows(header: str, values: set[str], links: Sequence[Hashable]) -> bool:
    """Whether a "BOM ID" is that of the line, and not that of its bill."""
    return has_word(header, "id|no|number") and len(values) == len(links) == len(set(links))


def _looks_meaningful(export: Export, header: str, values: set[str]) -> bool:
    """Figures, ticks and the codes of other items can change a bill, whatever their header. Free text cannot."""
    filled = values - {""}
    if all(value in YES or re.fullmatch(r"[+-]?\d{1,4}([.,]\d+)? ?%?", value) for value in filled):
        return True
    parents, children = (list(map(spelled, export.cells(name))) for name in ("parent", "child"))
    rows = zip(map(spelled, export.table.columns[header]), parents, children, strict=True)
    other_items = {value for value, parent, child in rows if value not in (parent, child)} & set(children) - {""}
    return len(other_items) > len(filled) / 2


def _answers(export: Export, header: str, risk: Risk) -> str:
    free = [name for name in _LIKELY_FIELDS[risk] if name not in export or name == "yield"][:2]
    names = " or ".join(mapping(name, header) for name in free or ["COLUMN"])
    rows = f", or {choose_rows(header)}" * (risk not in (Risk.UNIT, Risk.QUANTITY))
    return f"say what it is with {names}{rows}"
