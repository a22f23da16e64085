"""The reader's options as the page's controls, and the labels by which messages point to them."""

import re
from typing import NamedTuple

from unbuild.model.remedies import Phrase, Suggestion
from unbuild.reading.settings import FILES


class Field(NamedTuple):
    """The control of an option that has one value."""

    label: str
    hint: str = ""
    choices: dict[str, str] | None = None
    """The label of each value that can be chosen. Without choices, the value is typed in."""


FIELDS = {
    "today": Field(
        "Today's date",
        hint="The plan starts with the period that holds it. Earlier demand is due now.",
    ),
    "bucket": Field(
        "Length of a period",
        hint="For lines that each have a date.",
        choices={"day": "A day", "week": "A week", "month": "A month"},
    ),
    "working_days": Field(
        "Working days",
        hint="Such as mon-fri, sun-thu or mon,tue,thu.",
    ),
    "holidays": Field(
        "Holidays",
        hint="Dates such as 2026-12-25, with commas between.",
    ),
    "take_apart": Field(
        "Items that are taken apart",
        hint="Codes such as CORE-*, with commas between. All other bills are then built.",
    ),
    "holding_rate": Field(
        "Holding rate",
        hint="A share of each item's cost for one period, such as 0.5%.",
    ),
    "date_order": Field(
        "Order of dates",
        choices={"dmy": "Day first, 31/01/27", "mdy": "Month first, 01/31/27", "ymd": "Year first"},
    ),
    "decimal": Field(
        "Decimal mark",
        choices={"point": "A point, 1.5", "comma": "A comma, 1,5"},
    ),
    "encoding": Field(
        "Encoding of text files",
        hint="Such as cp1250.",
    ),
    "product": Field(
        "Product of the list",
        hint="For a bill of materials that does not name its product.",
    ),
    "quantities": Field(
        "Quantities in an indented list",
        choices={"per-parent": "For one parent", "cumulative": "Totals for the product"},
    ),
    "by_products": Field(
        "Bills with by-products",
        choices={"teardown": "Are teardowns", "ignore": "Leave those lines out"},
    ),
    "as_of": Field(
        "Bills and prices valid on",
        hint="A date. Blank is today.",
    ),
}
"""The options that have a field of their own on the data screen, by their names in `read`."""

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
"""What a file can hold, with the label of each role. The tables that are not listed go by their names."""
ROLES |= {name: name.capitalize() for name in FILES if name not in ROLES}

PLACEHOLDERS = ("FILE", "CODE", "HEADER")
"""What a message writes in place of a value that the user has to choose."""


class PageWording:
    """Names options by the labels of their controls."""

    def option(self, suggestion: Suggestion) -> str:
        """Quote the label of the control that the page offers for a suggestion."""
        return f"“{label(control_of(suggestion))}”"

    def phrase(self, phrase: Phrase) -> str:
        """Choose the page's version of a phrase, or the command's if the page has none."""
        if phrase.page is None:
            return phrase.command
        return phrase.page


def control_of(suggestion: Suggestion) -> Suggestion:
    """Return what the page offers for a suggestion. The value is left open if the user has to choose it."""
    if suggestion.alternatives or suggestion.value in PLACEHOLDERS:
        return Suggestion(suggestion.option, None, suggestion.column)
    return suggestion


def in_words(column: str) -> str:
    """Write a column's name for people to read: "items.setup_cost" becomes "setup cost"."""
    _, _, name = column.rpartition(".")
    return name.replace("_", " ")


def label(control: Suggestion) -> str:
    """Return the label of a control, such as "Read Wanted as quantity"."""
    option = control.option
    value = control.value
    column = in_words(control.column or "")

    if option == "columns" and control.column == "COLUMN":
        return f"Meaning of {value}"
    if option == "columns" and value is None:
        return f"Column of {column}"
    if option == "columns":
        return f"Read {value} as {column}"
    if option == "defaults":
        return f"Default {column}"
    if option == "ignore" and value is None:
        return "Leave out a column"
    if option == "ignore":
        return f"Leave out {value}"
    if option == "where":
        return _row_filter_label(value)
    if option == "demand_cv":
        return "Demand varies by"
    if option == "no_header":
        return f"No header row in {value}"
    if option in ROLES and value is None:
        return f"Add files: {ROLES[option].lower()}"
    if option not in FIELDS:
        return in_words(option).capitalize()

    field = FIELDS[option]
    if field.choices and value:
        return f"{field.label}: {field.choices.get(value, value)}"
    return field.label


def _row_filter_label(rule: str | None) -> str:
    """Put a rule such as "Status=open" or "Status!=draft" into words."""
    if rule is None:
        return "Only some rows"
    condition = re.sub("!?=", " is ", rule, count=1)
    condition = condition.removesuffix(" VALUE")
    if "!=" in rule:
        return f"Leave out rows where {condition}"
    return f"Only rows where {condition}"


def answer_label(answer: Suggestion) -> str:
    """Return the label of an answer that was given, with its value and the table that it is for."""
    if answer.option == "columns":
        table, _, column = str(answer.column).partition(".")
        if table in FILES and column:
            return f"{label(answer)}, in {table}"

    if answer.option in ("ignore", "where"):
        table, _, value = str(answer.value).partition(".")
        if table in FILES and value:
            return f"{label(answer._replace(value=value))}, in {table}"

    if _is_typed_in(answer.option):
        return f"{label(answer)}: {answer.value}"
    return label(answer)


def _is_typed_in(option: str) -> bool:
    """Tell whether an option's value is typed into a field, in which case its label does not show the value."""
    if option in FIELDS:
        return not FIELDS[option].choices
    return option in ("defaults", "periods")
