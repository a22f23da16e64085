"""Judges what a column that is not understood may mean, by the words of its header and by its values.

A column that may change which rows count, or their quantities, must not be passed over if its values differ.
"""

import re
from collections.abc import Sequence
from enum import Enum
from functools import cache
from typing import Any

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import hashable, spelled
from unbuild.model.parsing.table import Table
from unbuild.model.parsing.units import is_unit
from unbuild.model.remedies import option

YES = {"1", "1.0", "true", "yes", "y", "x", "wahr", "ja", "j", "vrai", "oui", "o", "verdadero", "sí", "si", "✓"}
"""The ways in which a cell says yes, in lower case."""
NO = {"0", "0.0", "false", "no", "n", "falsch", "nein", "faux", "non", "falso"}
"""The ways in which a cell says no, in lower case."""
_NOTHING = re.compile(r"0*[.,]?0* ?%?|-")
"""Matches a blank, a dash, and a zero such as 0,00 or 0 %."""


class Risk(Enum):
    """The way in which a column may matter. Each value completes the sentence "This column may ..."."""

    UNIT = "give the unit of the quantities"
    QUANTITY = "change the quantities"
    CHOICE = "tell alternatives apart, which must not be added"
    VARIANT = "limit rows to some variants"
    KIND = "mark phantoms, by-products or rows that give nothing"
    STATUS = "say which rows apply"
    DATE = "say when the rows apply"
    PACK = "give the size of a pack"
    OWNER = "say whose the goods are"
    PRICE = "change the prices"
    UNKNOWN = "change the meaning of the rows"


# Each pattern below matches one whole word of a header, or a few in a row. `risk_of` tries them in this order.
_NEVER_MATTERS = (
    "notes?|comments?|remarks?|memo|bemerkung|invoiced?|invoicing|billed|billing|payment|vendor|supplier|manufacturer"
    "|drawing|file|filename|(ship|bill) to|business unit"
)
"""A column with one of these words is harmless, whatever else its header says and whatever it holds."""
_ALWAYS_MATTERS = "status|variants?|phantoms?|bom (version|revision)|plant|alt\\w* bom"
"""These words outweigh a harmless one in the same header, as "status" does in "Price Status"."""
_HARMLESS = (
    "prices?|pricing|costs?|valuation|currency|eur|usd|gbp|margin|tax|taxes|discount|weight|mass|description|created"
    "|modified|updated|changed|edited|creation|modification|on hand|in stock|on order|available|lead ?time|image"
    "|thumbnail|url|link|designators?|safety stock|^stock$|(min|max|minimum|maximum) order|reorder|moq"
    "|(name|location|warehouse|bin|value|amount)( items| components)?$|unit rate"
    "|\\w*preis|\\w*kosten|\\w*gewicht|beschreibung|precio|coste|costo|prix|prezzo|prijs|poids|peso"
)
"""These words outweigh a risky one in the same header, as "price" does in "Unit Price"."""
_RISKS = {
    Risk.VARIANT: "variants?|variantes?|varianten|attribute values?|produktvariante",
    Risk.CHOICE: (
        "alt|alternat\\w+|substit\\w+|optional|option|version|configuration|config|usage|plant|site|company|werk"
        "|priority|preferred|default|bom (id|no|number|name|code|ref|reference|rev|revision)|key figure|keyfigure"
    ),
    Risk.KIND: (
        "phantoms?|kit|dummy|(by|co) ?products?|structure|explode|blow through|special procurement|subproductos?"
        "|nebenprodukte?|sous produits?"
    ),
    Risk.QUANTITY: (
        "qty|quantity|quantities|factor|scrap|waste|wastage|loss|shrinkage|overage|attrition|yield|recovery|multiplier"
        "|percent|percentage|%|probability|conversion|fixed|remainder|\\w*menge|anzahl|ausschuss|cantidad|quantité"
    ),
    Risk.STATUS: (
        "status|state|active|inactive|obsolete|valid\\w*|effectiv\\w+|expir\\w+|discontinu\\w+|delet\\w+|exclude\\w*"
        "|dnp|dnf|suppressed|archived|cancell?ed|void|closed|open|outstanding|remaining|rejected|rejection|blocked"
        "|delivered|shipped|fulfilled|estado|stato|activo|aktiv|actif|statut|état"
    ),
    Risk.UNIT: "units?|uom|u m|um|measure|einheit|mengeneinheit|unidad|unité|udm",
}
"""The words that point to each risk. The first risk that a header has a word of counts."""
_USUALLY_HARMLESS = (
    "id|name|code|no|nr|number|numbers|ref|reference|references|refdes|designation|title|label|text|line|row|seq"
    "|sequence|position|pos|find|index|idx|balloon|item|level|category|class|group|family|type|material|finish|colou?r"
    "|size|length|width|height|thickness|diameter|volume|area|density|dimensions?|date|time|by|owner|author|user|buyer"
    "|planner|designer|customer|project|order|shelf|mpn|mfg|mfr|ean|upc|barcode|sku|rate|total|footprint|package|rev"
    "|revision|rohs|critical|serial|s n|tracking|source|make|buy|procurement|department|op|operation|station|step"
    "|sheet|page|zone|tags?|keywords|lfd|bezeichnung|nombre|nom|referencia|referenz|référence|^$"
)
"""These words make a column harmless if its header has no risky word. So does a header without any word."""
_TELLING_VALUES = {
    Risk.KIND: {"phantom", "fantôme", "by-product", "byproduct", "co-product", "coproduct", "alternate", "optional"},
    Risk.STATUS: {"obsolete", "inactive", "draft", "cancelled", "canceled", "quotation", "quote", "closed", "archived"},
}
"""Values that give a column away, whatever its header."""


@cache
def _words_of(header: str) -> str:
    """Return a header's words in lower case, with spaces between. "netQty_2 (%)" gives "net qty %"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)
    words = re.findall(r"[^\W\d_]+|%", spaced.casefold())
    return " ".join(words)


def has_word(header: str, pattern: str) -> bool:
    """Tell whether a pattern matches one whole word of a header, or a few in a row."""
    return bool(re.search(rf"(?<!\S)({pattern})(?!\S)", _words_of(header)))


def distinct_values(cells: Sequence[Any]) -> set[str]:
    """Return the different values of a column in lower case. Every way of saying "no" or "none" gives a blank."""
    values = set()
    for cell in set(hashable(cells)):
        value = spelled(cell)
        if value in NO or _NOTHING.fullmatch(value):
            value = ""
        values.add(value)
    return values


def is_tick_or_figure(value: str) -> bool:
    """Tell whether a value is a yes, or a number or percentage that is too short to be a code."""
    return value in YES or bool(re.fullmatch(r"[+-]?\d{1,4}([.,]\d+)? ?%?", value))


def risk_of(header: str, values: set[str]) -> Risk | None:
    """Judge how a column with these `distinct_values` values may matter. Return None if it is known to be harmless."""
    filled = values - {""}
    if not filled or has_word(header, _NEVER_MATTERS):
        return None
    for risk, telling_values in _TELLING_VALUES.items():
        if filled & telling_values and not has_word(header, "name|^description$"):
            return risk

    holds_units = all(is_unit(value) for value in filled)
    if has_word(header, _HARMLESS) and not has_word(header, _ALWAYS_MATTERS) and not holds_units:
        return None
    for risk, pattern in _RISKS.items():
        if has_word(header, pattern):
            return risk

    is_usually_harmless = has_word(header, _USUALLY_HARMLESS)
    # These two values are ordinary words too, so they count only under a header that may tell the kind of a row.
    may_tell_the_kind = has_word(header, "type") or not is_usually_harmless
    if may_tell_the_kind and filled & {"kit", "reference"}:
        return Risk.KIND
    if is_usually_harmless:
        return None
    if holds_units:
        return Risk.UNIT
    return Risk.UNKNOWN


def ask_about_column(table: Table, header: str, risk: Risk, answers: Words, findings: Findings) -> None:
    """Stop the reading with the question whether a column matters. `answers` says how to have it understood."""
    values = dict.fromkeys(str(cell).strip() for cell in table.columns[header] if cell is not None)
    title = table.title(header)
    examples = [quote(value) if value else "blanks" for value in values]
    findings.fault(
        Finding(
            "column-may-matter",
            f"does column {quote(title)} matter? It holds {listing(examples, 4)}, and may {risk.value}. If so, ",
            answers,
            "; if not, leave it out with ",
            option("ignore", title),
            at=Place(table.source, columns=(title,)),
        )
    )


def choose_rows(header: str) -> Words:
    """Return the part of a message that suggests choosing rows by the values of this column."""
    return ["choose the rows with ", option("where", f"{header}=VALUE")]
