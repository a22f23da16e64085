"""Kits and phantoms are never on hand: whatever gives one gives its contents."""

import math
from dataclasses import replace

from unbuild.model.errors import listing, quote
from unbuild.model.schema import MAX_LEVELS
from unbuild.model.structure import depths

from .bill import Bill, Line
from .export import Export


def without_kits(bills: list[Bill], export: Export) -> tuple[list[Bill], set[str]]:
    """The other bills, from the lowest level up, and the kits that were dissolved into them."""
    products = {bill.product for bill in bills}
    components = {line.item for bill in bills for line in bill.lines}
    marked = {line.item for bill in bills for line in bill.lines if line.kit}
    if empty := sorted(marked - products):
        export.warn(
            f"marked as phantoms, but with no lines of their own, and so kept as parts: {listing(map(quote, empty))}"
        )
    kits = (marked | {bill.product for bill in bills if bill.kit}) & products & components
    if not kits:
        return bills, kits
    index = {code: n for n, code in enumerate(sorted(products | components))}
    links = [(index[bill.product], index[line.item]) for bill in bills for line in bill.lines]
    depth = depths(len(index), [parent for parent, _ in links], [child for _, child in links])
    if depth.min() < 0 or depth.max() > MAX_LEVELS:
        return bills, set()  # reported with its rows when the problem is built
    contents: dict[str, list[Line]] = {kit: [] for kit in kits}
    kept = []
    for bill in sorted(bills, key=lambda bill: -depth[index[bill.product]]):
        if bill.product in kits:
            contents[bill.product] += _dissolved(bill.lines, contents)
        else:
            kept.append(replace(bill, lines=_dissolved(bill.lines, contents)))
    export.warn(f"kits are dissolved into their parents: {listing(map(quote, sorted(kits)))}")
    return kept, kits


def _dissolved(lines: list[Line], contents: dict[str, list[Line]]) -> list[Line]:
    """A line that is reached by several ways is listed once, or nested kits could multiply the lines without end."""
    flat: dict[tuple[int, str, float | None], Line] = {}
    for line in lines:
        parts = [line] if line.item not in contents else [_through(line, part) for part in contents[line.item]]
        for part in parts:
            key = (part.row, part.item, part.recovery)
            flat[key] = replace(part, quantity=part.quantity + flat[key].quantity) if key in flat else part
    return list(flat.values())


def _through(kit: Line, part: Line) -> Line:
    shares = [line.recovery for line in (kit, part) if line.recovery is not None]
    return replace(part, quantity=part.quantity * kit.quantity, recovery=math.prod(shares) if shares else None)
