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

# The field that a header with these words may well be. A wrong suggestion, once followed, would give a wrong plan.
_LIKELY_FIELDS = {
    "scrap|waste|wastage|loss|shrinkage|ausschuss|optional|option|group": (),
    "recovery|usable": ("recovery",),
    "default|standard": ("default",),
    "s[eé]quence|sequenz|secuencia|reihenfolge|priority": ("sequence",),
    "valid\\w*|effectiv\\w+|expir\\w+|discontinu\\w+": ("valid_from", "valid_to"),
    "alt|alternat\\w+": ("alternative",),
    "version|rev|revision": ("version",),
    "(by|co) ?products?|subproductos?|nebenprodukte?|sous produits?": ("by_product",),
}
_FIELDS_BY_RISK = {
    Risk.UNIT: ("unit", "batch_unit", "stock_unit"),
    Risk.QUANTITY: ("batch", "yield"),
    Risk.VARIANT: ("variants", "variant"),
    Risk.KIND: ("type", "phantom"),
    Risk.STATUS: ("status", "active"),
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
        if export.layout.is_harmless(header) or _repeats_quantity(export, header):
            harmless.append(header)
            continue
        risk, is_revision = risk_of(header, values), has_word(header, "rev|revision")
        if is_revision and _stands_before_child(export, header):  # so it is the bill's, and not the component's
            risk = Risk.CHOICE
        if (risk is Risk.UNKNOWN or is_revision) and _differs_within(links, cells):
            risk = Risk.CHOICE
        elif risk is Risk.CHOICE and has_word(header, "group") and values != {""}:
            values.add("")  # lines in one group of alternatives exclude each other, even if there is no other group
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


def _repeats_quantity(export: Export, header: str) -> bool:
    """It has the same figures as the yield, or is another configuration's column beside the one that was mapped."""
    chosen = export.selection.mapped.get("yield", "")
    is_sibling = "/" in chosen and "parent" not in export and header.endswith(chosen[chosen.rindex("/") :])
    same = list(map(spelled, export.table.columns[header])) == list(map(spelled, export.cells("yield")))
    return is_sibling or (same and has_word(header, "qty|quantity") and not has_word(header, "base|batch|parent"))


def _stands_before_child(export: Export, header: str) -> bool:
    headers = list(export.table.columns)
    return "parent" in export and headers.index(header) < headers.index(export.headers["child"])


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
    if export.size > 2 and filled == {str(n) for n in range(1, export.size + 1)}:
        return False  # it numbers the rows
    if all(value in YES or re.fullmatch(r"[+-]?\d{1,4}([.,]\d+)? ?%?", value) for value in filled):
        return True
    parents, children = (list(map(spelled, export.cells(name))) for name in ("parent", "child"))
    rows = zip(map(spelled, export.table.columns[header]), parents, children, strict=True)
    other_items = {value for value, parent, child in rows if value not in (parent, child)} & set(children) - {""}
    return len(other_items) > len(filled) / 2


def _answers(export: Export, header: str, risk: Risk) -> str:
    by_words = (names for words, names in _LIKELY_FIELDS.items() if has_word(header, words))
    likely = next(by_words, _FIELDS_BY_RISK.get(risk, ("COLUMN",) * (risk is Risk.UNKNOWN)))
    names = [str(mapping(name, header)) for name in likely if name not in export or name == "yield"][:2]
    answers = [f"say what it is with {' or '.join(names)}"] if names else []
    if risk not in (Risk.UNIT, Risk.QUANTITY):
        answers.append(choose_rows(header))
    return ", or ".join(answers) or "work it into the quantities, or into a column of recovery rates"
