"""Says which of the further columns of an order's lines may matter, and how each is then understood.

Orders of several plants or customers are rightly added, so fewer columns are asked about here than in a bill.
"""

from functools import partial

from unbuild.model.errors import Findings
from unbuild.model.findings import Words
from unbuild.model.parsing.table import TOTAL, Table
from unbuild.model.parsing.wide import is_period
from unbuild.model.remedies import mapping

from .order_exports import FLOW_HEADERS
from .other_columns import Answers, Concern, screen_columns
from .screening import Risk, choose_rows, distinct_values, has_word
from .selection import Selection
from .table_columns import first_header_for

_WORDS_OF_DELIVERY = (
    r"deliv\w*|ship\w*|d[ei]spatch\w*|fulfilled|received|produced|remainder|backorder|geliefert\w*|livrée|entregada"
)
_WORDS_OF_ALTERNATIVES = r"version|key figure|keyfigure|alternat\w+"
_HEADERS_OF_AN_END = r"^(date |is |fully |on )?(received|completed?|finished|done|hold|stopped)( date| on)?$"
"""A column with such a header marks the lines of which nothing more is to come, by a tick or by a date."""
_HEADERS_OF_KINDS = r"^((order|line|document|doc|transaction) )?(type|kind)$"
_KINDS_THAT_DO_NOT_MOVE = {
    *("quote", "quotation", "draft", "cancelled", "canceled", "closed", "obsolete", "inactive", "archived"),
    *("return", "return order", "credit", "credit memo", "credit note", "blanket", "blanket order", "drop ship"),
}
"""A line of one of these kinds is not to be counted with ordinary ones."""
_HARMLESS_IN_ORDERS = (
    "po|so|mo|wo|rma|doc|document|ticket|account|client|partner|buyer|rep|salesperson|agent|contact|phone|address"
    "|country|city|region|zip|postcode|carrier|route|via|incoterms?|terms|channel|cur|curr|ccy|vat|net|gross|subtotal"
    "|amt|amount|ext|extended|sum|revenue|sales|year|fy|quarter|month|week|day|days|age|rank|prio|urgent|rush|abc|lot|batch"
    "|dock|whse|wh|loc|ln"
    r"|kunde\w*|lieferant\w*|auftrag\w*|bestellung|beleg\w*"
)
"""An order's usual figures and short codes, whose headers have no word that is known in other tables."""


def screen_order_columns(
    table: Table, headers: list[str], selection: Selection, has_amounts: bool, is_export: bool, findings: Findings
) -> None:
    """Ask about each of these columns that may change what counts.

    A table that `has_amounts` says what is delivered or open. Unless the table `is_export`, a column of unknown
    figures is the planner's own business.
    """
    headers = [header for header in headers if not is_period(header) and not TOTAL.fullmatch(header)]
    concerns = [Concern(_HEADERS_OF_KINDS, Risk.STATUS, partial(_answers_for_kinds, table))]
    if not has_amounts:
        concerns.append(Concern(_HEADERS_OF_AN_END, Risk.STATUS, choose_rows))

    answers: dict[Risk, Answers] = {
        Risk.STATUS: _answers_for_statuses,
        Risk.CHOICE: _answers_for_choices,
        Risk.QUANTITY: partial(_answers_for_quantities, selection),
    }
    if not first_header_for(table, "unit", FLOW_HEADERS):
        answers[Risk.UNIT] = _answers_for_units
    if is_export and first_header_for(table, "quantity", FLOW_HEADERS):
        answers[Risk.UNKNOWN] = _answers_for_unknowns
    screen_columns(table, headers, findings, concerns, answers)


def _answers_for_kinds(table: Table, header: str) -> Words:
    if distinct_values(table.columns[header]) & _KINDS_THAT_DO_NOT_MOVE:
        return choose_rows(header)
    return []


def _answers_for_statuses(header: str) -> Words:
    return ["name it with ", mapping("status", header), " or ", choose_rows(header)]


def _answers_for_units(header: str) -> Words:
    return ["name it with ", mapping("unit", header)]


def _answers_for_choices(header: str) -> Words:
    if has_word(header, _WORDS_OF_ALTERNATIVES):
        return choose_rows(header)
    return []


def _answers_for_unknowns(header: str) -> Words:
    if has_word(header, _HARMLESS_IN_ORDERS):
        return []
    return ["work it into the quantities, or ", choose_rows(header)]


def _answers_for_quantities(selection: Selection, header: str) -> Words:
    """Say how to have a further column of quantities understood. Say nothing if it need not be asked about."""
    tells_of_deliveries = has_word(header, _WORDS_OF_DELIVERY)
    if "%" in header:
        if tells_of_deliveries:
            return "export the quantity that is delivered instead"
        return []
    if "quantity" in selection.mapped and not tells_of_deliveries:
        return []
    return [
        "name it with ",
        mapping("delivered", header),
        " if it is done, or ",
        mapping("open", header),
        " if it is to come",
    ]
