"""Kits and phantoms, which are never on hand: whatever gives one gives its contents.

If a pump holds 2 seal kits, and a seal kit holds 3 rings, then the pump holds 6 rings and the kit is gone.
"""

from dataclasses import replace

from unbuild.model.errors import listing, quote
from unbuild.model.schema import MAX_LEVELS
from unbuild.model.structure import depths

from .bill import Bill, Line, components_of, lines_of
from .export import Export


def dissolve_kits(bills: list[Bill], export: Export) -> tuple[list[Bill], set[str]]:
    """Replace each kit by its contents. Return the bills that are left, and the codes of the kits."""
    kits = _find_kits(bills, export)
    if not kits:
        return bills, set()
    deepest_first = _sort_deepest_first(bills)
    if deepest_first is None:
        # The fault is reported with its rows when the problem is built.
        return bills, set()

    # In this order, a kit's contents are complete before any bill that holds the kit is reached.
    contents: dict[str, list[Line]] = {kit: [] for kit in kits}
    remaining = []
    for bill in deepest_first:
        lines = _replace_kits(bill.lines, contents)
        if bill.product in kits:
            contents[bill.product] += lines
        else:
            remaining.append(replace(bill, lines=lines))

    dissolved = listing(map(quote, sorted(kits)))
    export.warn("kits-dissolved", f"kits are dissolved into their parents: {dissolved}")
    return remaining, kits


def _find_kits(bills: list[Bill], export: Export) -> set[str]:
    """Return the items that are marked as kits, have a bill, and are a component of something."""
    products = {bill.product for bill in bills}
    marked_on_lines = {line.item for line in lines_of(bills) if line.is_kit}
    marked_on_bills = {bill.product for bill in bills if bill.is_kit}

    if without_bill := marked_on_lines - products:
        parts = listing(map(quote, sorted(without_bill)))
        message = f"marked as phantoms, but with no lines of their own, and so kept as parts: {parts}"
        export.warn("phantoms-without-lines", message)
    return (marked_on_lines | marked_on_bills) & products & components_of(bills)


def _sort_deepest_first(bills: list[Bill]) -> list[Bill] | None:
    """Put each bill before those of its product's parents. Return None if there is a loop, or too many levels."""
    codes = {bill.product for bill in bills} | components_of(bills)
    number_of = {code: number for number, code in enumerate(sorted(codes))}
    parents = []
    children = []
    for bill in bills:
        for line in bill.lines:
            parents.append(number_of[bill.product])
            children.append(number_of[line.item])

    depth_of = depths(len(codes), parents, children)
    has_loop = depth_of.min() < 0
    if has_loop or depth_of.max() > MAX_LEVELS:
        return None
    return sorted(bills, key=lambda bill: -depth_of[number_of[bill.product]])


def _replace_kits(lines: list[Line], contents: dict[str, list[Line]]) -> list[Line]:
    """Return the lines with each kit's contents in its place.

    A row that is reached by several ways is listed once, with the sum of its quantities. Otherwise nested kits could
    multiply the lines without end.
    """
    parts = []
    for line in lines:
        if line.item in contents:
            parts += [_through_kit(line, part) for part in contents[line.item]]
        else:
            parts.append(line)

    merged: dict[tuple[int, str, float | None], Line] = {}
    for part in parts:
        key = (part.row, part.item, part.recovery)
        if key in merged:
            merged[key] = replace(part, quantity=part.quantity + merged[key].quantity)
        else:
            merged[key] = part
    return list(merged.values())


def _through_kit(kit: Line, part: Line) -> Line:
    """Return what the kit's parent gets of one of the kit's parts. The quantities multiply, as do the recoveries."""
    if kit.recovery is None:
        recovery = part.recovery
    elif part.recovery is None:
        recovery = kit.recovery
    else:
        recovery = kit.recovery * part.recovery
    return replace(part, quantity=part.quantity * kit.quantity, recovery=recovery)
