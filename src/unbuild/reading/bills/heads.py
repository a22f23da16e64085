"""The head of a bill: what a row says about its bill as a whole, such as the product and the batch."""

import math
import re

from .bill import Bill, Precedence
from .export import Export

_ABOVE_ALL_NUMBERS = 10**18
"""Letters sort after numbers, of which at most 17 digits are read at a time."""


def read_heads(export: Export) -> list[Bill]:
    """Return a bill without lines for each row."""
    products = export.texts("parent")
    variants = export.texts("variant")
    quantities = _fill_blanks(export.numbers("batch"), 1.0)
    are_kits = export.flags("kit")
    units = export.texts("batch_unit")
    stock_units = export.texts("parent_unit")
    ids = export.texts("bill")
    operations = export.texts("operation")
    names = export.labels("parent_name")
    references = export.labels("reference")
    alternatives = export.labels("alternative")
    versions = export.labels("version")
    sequences = _fill_blanks(export.numbers("sequence", signed=True), 0.0)
    are_defaults = export.flags("default")
    alternative_ranks = _natural_ranks(alternatives)
    version_ranks = _natural_ranks(versions)

    heads = []
    for index, row in enumerate(export.table.rows):
        precedence = Precedence(
            is_not_default=not are_defaults[index],
            sequence=sequences[index],
            is_for_all_variants=not variants[index],
            alternative_rank=alternative_ranks[index],
            negated_version_rank=-version_ranks[index],
        )
        head = Bill(
            row=row,
            product=variants[index] or products[index],
            quantity=quantities[index],
            unit=units[index],
            stock_unit=stock_units[index],
            name=names[index],
            id=ids[index],
            label=references[index] or alternatives[index] or versions[index],
            operation=operations[index],
            for_all_variants=not variants[index],
            precedence=precedence,
            is_kit=are_kits[index],
        )
        heads.append(head)
    return heads


def _fill_blanks(numbers: list[float], filler: float) -> list[float]:
    return [filler if math.isnan(number) else number for number in numbers]


def _natural_ranks(labels: list[str]) -> list[int]:
    """Rank the labels in the order in which people count: blank, 1, 2, 10, A, B."""
    # The plain order settles ties, such as that of "01" and "1".
    in_order = sorted(set(labels))
    in_order.sort(key=_natural_key)
    ranks = {label: rank for rank, label in enumerate(in_order)}
    return [ranks[label] for label in labels]


def _natural_key(label: str) -> list[tuple[int, str]]:
    """Split a label into runs of digits, which sort as numbers, and runs of other characters."""
    key = []
    for part in re.findall(r"\d{1,17}|\D+", label):
        if part.isdecimal():
            key.append((int(part), ""))
        else:
            key.append((_ABOVE_ALL_NUMBERS, part))
    return key
