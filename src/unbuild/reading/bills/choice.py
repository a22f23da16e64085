"""Of several bills for one product, the one that applies. Alternatives are never added."""

from collections import defaultdict
from typing import Any

from unbuild.model.errors import listing, quote
from unbuild.model.remedies import option
from unbuild.model.schema import MAX_LEVELS

from .bill import Bill, Line
from .export import Export

Key = tuple[str, str]  # a product and an operation


def one_bill_each(bills: list[Bill], export: Export) -> list[Bill]:
    rivals: dict[Key, list[Bill]] = defaultdict(list)
    for bill in sorted(bills, key=lambda bill: bill.precedence):
        rivals[bill.product, bill.operation].append(bill)
    chosen, named_by = _with_own_bills(rivals)
    _check_own_bills(export, chosen, named_by)
    passed_over = []
    for key, bill in chosen.items():
        others = [other for other in rivals[key] if other is not bill]
        different = [other for other in others if _content(other) != _content(bill)]
        export.note_left_out([row for other in others for row in other.rows], "another bill applies", warn=False)
        tied = [other for other in different if other.precedence == bill.precedence]
        if tied and not export.layout.first_bill_wins and key[0] not in named_by:
            _ask_which(export, bill, tied[0])
        elif different:
            named = f", which row {named_by[key[0]][0].row} names" if key[0] in named_by else ""
            passed_over.append(
                f"for {quote(key[0])}, {_known_as(bill)}{named}, and not {listing(map(_known_as, different), 3)}"
                + ("" if named else _to_take_the_next(export, bill, bills))
            )
    if passed_over:
        more = f"; and so for {len(passed_over) - 4:,} more products" * (len(passed_over) > 4)
        export.warn(f"of several bills for one product, {_rule(export)} is used: {'; '.join(passed_over[:4])}{more}")
    return sorted(chosen.values(), key=lambda bill: bill.row)


def _with_own_bills(rivals: dict[Key, list[Bill]]) -> tuple[dict[Key, Bill], dict[str, list[Line]]]:
    """A line of a chosen bill can name its item's bill, whose lines can name others: each round settles a level."""
    chosen = {key: own[0] for key, own in rivals.items()}
    for _ in range(MAX_LEVELS):
        named_by = defaultdict(list)
        for line in (line for bill in chosen.values() for line in bill.lines if line.own_bill):
            named_by[line.item].append(line)
        wanted = {item: lines[0].own_bill for item, lines in named_by.items()}
        again = {key: next((b for b in own if b.id == wanted.get(key[0])), own[0]) for key, own in rivals.items()}
        if all(again[key] is bill for key, bill in chosen.items()):
            break
        chosen = again
    return chosen, dict(named_by)


def _check_own_bills(export: Export, chosen: dict[Key, Bill], named_by: dict[str, list[Line]]) -> None:
    for (product, _), bill in chosen.items():
        for line in (line for line in named_by.get(product, ()) if line.own_bill != bill.id):
            first, header = named_by[product][0], export.headers["child_bill"]
            conflict = (
                f"{quote(product)} has the bill {quote(first.own_bill)} in one place and {quote(line.own_bill)} in "
                "another, but an item comes apart in one way whatever its source. Give it two codes"
                if first.own_bill == bill.id
                else f"the bill {quote(line.own_bill)} of {quote(product)} is not among the active ones here. Export "
                f"it too, with the column {quote(export.layout.header_for('bill') or 'bill')}"
            )
            export.fault([first.row, line.row], f"{conflict}, or take its usual bill with {option('ignore', header)}")


def _rule(export: Export) -> str:
    rules = {
        "default": "the default",
        "sequence": "the first",
        "alternative": "the first",
        "version": "the last version",
    }
    return export.layout.rule or next((rule for name, rule in rules.items() if name in export), "the first")


def _content(bill: Bill) -> tuple[Any, ...]:
    lines = sorted((line.item, line.quantity / bill.quantity, line.unit, line.recovery or 1) for line in bill.lines)
    return bill.unit, bill.kit, lines


def _known_as(bill: Bill) -> str:
    return f"{quote(bill.label)} in row {bill.row}" if bill.label else f"the one in row {bill.row}"


def _to_take_the_next(export: Export, bill: Bill, bills: list[Bill]) -> str:
    """Only where the bill's reference is its own, so that leaving it out costs no other product its bill."""
    header = export.headers.get("reference")
    if not (header and bill.label) or any(other.label == bill.label and other.row != bill.row for other in bills):
        return ""
    return f" (for the next, use {option('where', f'{header}!={bill.label}')})"


def _ask_which(export: Export, one: Bill, other: Bill) -> None:
    header = export.headers.get("bill")
    leave_out = f"leave one out with {option('where', f'{header}!={other.id}')}" if header else "remove one"
    export.fault(
        [one.row, other.row],
        f"two different bills for {quote(one.product)}; mark one as the default in the column "
        f"{quote(export.layout.header_for('default'))}, or {leave_out}",
    )
