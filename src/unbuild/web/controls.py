"""The reader's options as the page's controls, and the names by which messages point to them."""

import re
from typing import NamedTuple

from unbuild.model.remedies import Phrase, Suggestion
from unbuild.reading.settings import FILES


class Field(NamedTuple):
    """An option with one value. It is typed in unless it has `choices`."""

    label: str
    hint: str = ""
    choices: dict[str, str] | None = None


FIELDS = {
    "today": Field("Today's date", "The plan starts with the period that holds it. Earlier demand is due now."),
    "bucket": Field(
        "Length of a period", "For lines that each have a date.", {"day": "A day", "week": "A week", "month": "A month"}
    ),
    "take_apart": Field(
        "Items that are taken apart", "Codes such as CORE-*, with commas between. All other bills are then built."
    ),
    "holding_rate": Field("Holding rate", "A share of each item's cost for one period, such as 0.5%."),
    "date_order": Field(
        "Order of dates", "", {"dmy": "Day first, 31/01/27", "mdy": "Month first, 01/31/27", "ymd": "Year first"}
    ),
    "decimal": Field("Decimal mark", "", {"point": "A point, 1.5", "comma": "A comma, 1,5"}),
    "encoding": Field("Encoding of text files", "Such as cp1250."),
    "product": Field("Product of the list", "For a bill of materials that does not name its product."),
    "quantities": Field(
        "Quantities in an indented list", "", {"per-parent": "For one parent", "cumulative": "Totals for the product"}
    ),
    "by_products": Field(
        "Bills with by-products", "", {"teardown": "Are teardowns", "ignore": "Leave those lines out"}
    ),
    "as_of": Field("Bills and prices valid on", "A date. Blank is today."),
}
ROLES = {
    "input": "The whole problem",
    "items": "Items or products",
    "bom": "Bills of materials",
    "builds": "Bills of what is built",
    "demand": "Demand, sales orders",
    "returns": "Expected returns",
    "stock": "Stock by location",
    "receipts": "Open purchase orders",
    "suppliers": "Suppliers' prices",
    "overlay": "My figures, over exports",
    "start": "Last week's plan",
}
ROLES |= {name: name.capitalize() for name in FILES if name not in ROLES}


def in_words(column: str) -> str:
    return column.rpartition(".")[2].replace("_", " ")


def label(suggestion: Suggestion) -> str:
    """That of its control."""
    option, value, column, _ = suggestion
    if option == "columns":
        return f"Column of {in_words(column or '')}" if value is None else f"Read {value} as {in_words(column or '')}"
    if option == "defaults":
        return f"Default {in_words(column or '')}"
    if option == "ignore":
        return "Leave out a column" if value is None else f"Leave out {value}"
    if option == "where":
        rule = re.sub("!?=", " is ", str(value), count=1).removesuffix(" VALUE")
        return "Only some rows" if value is None else f"{'Leave out' if '!=' in value else 'Only'} rows where {rule}"
    if option == "no_header":
        return f"No header row in {value}"
    if option in ROLES and value is None:
        return f"Add files: {ROLES[option].lower()}"
    field = FIELDS.get(option, Field(in_words(option).capitalize()))
    return f"{field.label}: {field.choices.get(value, value)}" if field.choices and value else field.label


def answer_label(answer: Suggestion) -> str:
    """That of an answer that was given: with its value, and with the table that it is for."""
    option, value, column, _ = answer
    table, _, rest = str(column if option == "columns" else value).partition(".")
    if option in ("columns", "ignore", "where") and table in FILES and rest:
        return f"{label(answer if option == 'columns' else answer._replace(value=rest))}, in {table}"
    is_typed = option in ("defaults", "periods") or (option in FIELDS and not FIELDS[option].choices)
    return f"{label(answer)}: {value}" if is_typed else label(answer)


def phrase(suggestion: Suggestion) -> str:
    """As a message names the control."""
    return f"“{label(suggestion)}”"


def control_of(suggestion: Suggestion) -> Suggestion:
    """Return what the page offers for a suggestion. The value is left open if the user has to choose it."""
    if suggestion.alternatives or suggestion.value in ("FILE", "CODE", "HEADER"):
        return Suggestion(suggestion.option, None, suggestion.column)
    return suggestion


class PageWording:
    """Names options by the labels of their controls."""

    def option(self, suggestion: Suggestion) -> str:
        return phrase(control_of(suggestion))

    def phrase(self, phrase: Phrase) -> str:
        return phrase.command if phrase.page is None else phrase.page
