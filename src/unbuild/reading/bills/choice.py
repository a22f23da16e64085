"""Of several bills for one product, the one that applies. Alternatives are never added up."""

from collections import defaultdict
from typing import NamedTuple

from unbuild.model.errors import listing, quote
from unbuild.model.findings import Words
from unbuild.model.remedies import option
from unbuild.model.schema import MAX_LEVELS

from .bill import Bill, Line, lines_of
from .export import Export

_CHOICES_SHOWN = 4
"""The warning describes this many choices, and counts the rest."""

_RULE_BY_FIELD = {
    "default": "the default",
    "sequence": "the first",
    "alternative": "the first",
    "version": "the last version",
}
"""How the choice is described in a table of no known system, by the first of these fields that it has."""


class _Purpose(NamedTuple):
    """What a bill is for. Bills with the same purpose are rivals, of which one applies."""

    product: str
    operation: str


class _Choice(NamedTuple):
    """A choice among bills that differ, which the user is told of."""

    chosen: Bill
    passed_over: list[Bill]
    naming_line: Line | None
    """The line that asked for the chosen bill by its id, if one did."""


def choose_bills(bills: list[Bill], export: Export) -> list[Bill]:
    """Keep one bill for each product and operation, in the order of the file.

    That is the bill that a line names by its id, or else the one with the least precedence.
    """
    rivals: dict[_Purpose, list[Bill]] = defaultdict(list)
    for bill in sorted(bills, key=lambda bill: bill.precedence):
        rivals[_Purpose(bill.product, bill.operation)].append(bill)

    chosen, naming_lines = _follow_named_bills(rivals)
    for bill in chosen.values():
        _check_named_bill(export, bill, naming_lines.get(bill.product, []))

    choices = []
    for purpose, bill in chosen.items():
        others = [other for other in rivals[purpose] if other is not bill]
        for other in others:
            export.note_left_out(other.rows, "another bill applies", warn=False)

        different = [other for other in others if not _have_same_contents(other, bill)]
        if not different:
            continue
        tied = [other for other in different if other.precedence == bill.precedence]
        if bill.product in naming_lines:
            choices.append(_Choice(bill, different, naming_lines[bill.product][0]))
        elif tied and not export.layout.first_bill_wins:
            _ask_which_bill(export, bill, tied[0])
        else:
            choices.append(_Choice(bill, different, naming_line=None))

    if choices:
        _warn_of_choices(export, choices, bills)
    return sorted(chosen.values(), key=lambda bill: bill.row)


def _follow_named_bills(rivals: dict[_Purpose, list[Bill]]) -> tuple[dict[_Purpose, Bill], dict[str, list[Line]]]:
    """Return the bill that applies for each purpose, and for each item the lines that name a bill of it.

    A line of a chosen bill can name its item's bill, whose lines can name others. So each round settles one level.
    """
    chosen = {purpose: bills[0] for purpose, bills in rivals.items()}
    for _ in range(MAX_LEVELS):
        naming_lines: dict[str, list[Line]] = {}
        for line in lines_of(chosen.values()):
            if line.bill_id:
                naming_lines.setdefault(line.item, []).append(line)

        revised = {}
        for purpose, bills in rivals.items():
            revised[purpose] = _named_or_first(bills, naming_lines.get(purpose.product))
        if all(revised[purpose] is bill for purpose, bill in chosen.items()):
            break
        chosen = revised
    return chosen, naming_lines


def _named_or_first(rivals: list[Bill], naming_lines: list[Line] | None) -> Bill:
    """Return the bill that the first of the lines names, if it is among the rivals, or else the first rival."""
    if naming_lines:
        for bill in rivals:
            if bill.id == naming_lines[0].bill_id:
                return bill
    return rivals[0]


def _check_named_bill(export: Export, chosen: Bill, naming_lines: list[Line]) -> None:
    """Report each line that names another bill for the product than the one that was chosen."""
    for line in naming_lines:
        if line.bill_id == chosen.id:
            continue
        first = naming_lines[0]
        product = quote(chosen.product)
        rows = [first.row, line.row]
        way_out: Words = [", or take its usual bill with ", option("ignore", export.headers["child_bill"])]
        if first.bill_id == chosen.id:
            export.fault(
                "lines-name-different-bills",
                f"{product} has the bill {quote(first.bill_id)} in one place and {quote(line.bill_id)} in "
                "another, but an item comes apart in one way whatever its source. Give it two codes",
                way_out,
                rows=rows,
            )
        else:
            export.fault(
                "named-bill-missing",
                f"the bill {quote(line.bill_id)} of {product} is not among the active ones here. Export "
                f"it too, with the column {quote(export.layout.header_for('bill'))}",
                way_out,
                rows=rows,
            )


def _have_same_contents(one: Bill, other: Bill) -> bool:
    """Tell whether two bills give the same for one unit of their product, so that the choice is of no matter."""
    if one.unit != other.unit or one.is_kit != other.is_kit:
        return False
    return _lines_per_unit(one) == _lines_per_unit(other)


def _lines_per_unit(bill: Bill) -> list[tuple[str, float, str, float]]:
    """Return what matters of a bill's lines, in a form that can be compared."""
    return sorted((line.item, line.quantity / bill.quantity, line.unit, line.recovery or 1) for line in bill.lines)


def _ask_which_bill(export: Export, one: Bill, other: Bill) -> None:
    """Report two different bills for one product, of which neither comes first."""
    remedy: Words
    if id_header := export.headers.get("bill"):
        remedy = ["leave one out with ", option("where", f"{id_header}!={other.id}")]
    else:
        remedy = "remove one"
    export.fault(
        "tied-bills",
        f"two different bills for {quote(one.product)}; mark one as the default in the column "
        f"{quote(export.layout.header_for('default'))}, or ",
        remedy,
        rows=[one.row, other.row],
    )


def _warn_of_choices(export: Export, choices: list[_Choice], bills: list[Bill]) -> None:
    """Say in one warning which bills were used, and which were passed over."""
    words: list[Words] = [f"of several bills for one product, {_choice_rule(export)} is used: "]
    for number, choice in enumerate(choices[:_CHOICES_SHOWN]):
        if number > 0:
            words.append("; ")
        words.append(_describe_choice(export, choice, bills))
    if len(choices) > _CHOICES_SHOWN:
        words.append(f"; and so for {len(choices) - _CHOICES_SHOWN:,} more products")

    rows = []
    for choice in choices:
        rows.append(choice.chosen.row)
        rows += [bill.row for bill in choice.passed_over]
        if choice.naming_line:
            rows.append(choice.naming_line.row)
    export.warn("bills-passed-over", words, rows=rows)


def _choice_rule(export: Export) -> str:
    """Say in a few words which of a product's bills applies in this export."""
    if export.layout.choice_rule:
        return export.layout.choice_rule
    for field, rule in _RULE_BY_FIELD.items():
        if field in export:
            return rule
    return "the first"


def _describe_choice(export: Export, choice: _Choice, bills: list[Bill]) -> Words:
    """Word one choice, as in: for "PUMP", the one in row 3, and not the one in row 2."""
    chosen = f"for {quote(choice.chosen.product)}, {_describe_bill(choice.chosen)}"
    passed_over = listing(map(_describe_bill, choice.passed_over), most=3)
    if choice.naming_line:
        return f"{chosen}, which row {choice.naming_line.row} names, and not {passed_over}"
    return [f"{chosen}, and not {passed_over}", _how_to_take_the_next(export, choice.chosen, bills)]


def _describe_bill(bill: Bill) -> str:
    if bill.label:
        return f"{quote(bill.label)} in row {bill.row}"
    return f"the one in row {bill.row}"


def _how_to_take_the_next(export: Export, chosen: Bill, bills: list[Bill]) -> Words:
    """Suggest the filter that leaves out the chosen bill.

    Nothing is suggested if another bill has the same reference, as the filter could cost another product its bill.
    """
    header = export.headers.get("reference")
    if not header or not chosen.label:
        return []
    if any(bill.label == chosen.label and bill.row != chosen.row for bill in bills):
        return []
    return [" (for the next, use ", option("where", f"{header}!={chosen.label}"), ")"]
