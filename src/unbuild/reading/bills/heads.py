"""What a row says about its bill as a whole."""

import math
import re

from .bill import Bill
from .export import Export


def bill_heads(export: Export) -> list[Bill]:
    """For each row, a bill without lines."""
    products, variants = export.texts("parent"), export.texts("variant")
    quantities, kits = export.numbers("batch"), export.flags("kit")
    units, stock_units, ids, operations = map(export.texts, ("batch_unit", "parent_unit", "bill", "operation"))
    names, references, alternatives, versions = map(
        export.labels, ("parent_name", "reference", "alternative", "version")
    )
    sequences = [0.0 if math.isnan(n) else n for n in export.numbers("sequence", signed=True)]
    defaults, alternative_ranks, version_ranks = export.flags("default"), _ranks(alternatives), _ranks(versions)
    return [
        Bill(
            row,
            variants[k] or products[k],
            1.0 if math.isnan(quantities[k]) else quantities[k],
            units[k],
            stock_units[k],
            names[k],
            ids[k],
            references[k] or alternatives[k] or versions[k],
            operations[k],
            for_all_variants=not variants[k],
            precedence=(not defaults[k], sequences[k], not variants[k], alternative_ranks[k], -version_ranks[k]),
            kit=kits[k],
        )
        for k, row in enumerate(export.table.rows)
    ]


def _ranks(labels: list[str]) -> list[int]:
    """In the order in which people count: blank, 1, 2, 10, A, B."""

    def natural(label: str) -> list[tuple[int, str]]:
        return [(int(part), "") if part.isdecimal() else (10**18, part) for part in re.findall(r"\d{1,17}|\D+", label)]

    rank = {label: n for n, label in enumerate(sorted(set(labels), key=lambda label: (natural(label), label)))}
    return [rank[label] for label in labels]
