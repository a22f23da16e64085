"""Checks the links between items that the bom and builds make: for repeats, for loops, and for too many levels."""

from collections.abc import Mapping

import numpy as np

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.schema import MAX_LEVELS
from unbuild.model.structure import depths, loops

from .table import NO_ITEM, Table, Values, row_keys

_MOST_SHOWN = 20
"""A message shows about so many items and rows of a loop."""


def warn_of_repeated_links(raw: Mapping[str, Table], tables: Mapping[str, Values], findings: Findings) -> None:
    """Warn of rows that link the same two items in the same operation, since their quantities are added."""
    codes = tables["items"]["item"]
    bills = (
        ("bom", "parent", "child", "give {part} from {whole}; their yields"),
        ("builds", "item", "component", "put {part} into {whole}; their quantities"),
    )
    for name, whole_column, part_column, template in bills:
        table = raw[name]
        first_rows: dict[tuple, int] = {}
        for row, key in enumerate(row_keys(tables[name], whole_column, part_column, "operation")):
            first_row = first_rows.setdefault(key, row)
            if first_row == row or NO_ITEM in key:
                continue
            whole, part, _operation = key
            both = template.format(whole=quote(codes[whole]), part=quote(codes[part]))
            message = f"{table.source} rows {table.rows[first_row]} and {table.rows[row]} both {both} are added"
            place = table.place_of_rows([first_row, row])
            findings.warn(Finding("repeated-link", message, about=place), table.source)


def check_structure(raw: Mapping[str, Table], tables: Mapping[str, Values], findings: Findings) -> None:
    """Report loops, and bills with too many levels.

    Units flow from a parent to its children, and from a component to what is built.
    """
    codes = tables["items"]["item"]
    bom = tables["bom"]
    builds = tables["builds"]
    all_sources = np.concatenate([bom["parent"], builds["component"]])
    all_targets = np.concatenate([bom["child"], builds["item"]])
    rows = np.flatnonzero((all_sources != NO_ITEM) & (all_targets != NO_ITEM))
    sources = all_sources[rows].tolist()
    targets = all_targets[rows].tolist()

    depth = depths(len(codes), sources, targets)
    for loop in loops(depth, sources, targets):
        members = [codes[sources[link]] for link in loop]
        findings.fault(_loop_fault(raw, members, rows[loop]), raw["bom"].source)

    n_levels = depth.max(initial=0) + 1
    if n_levels > MAX_LEVELS:
        deepest = quote(codes[depth.argmax()])
        message = f"{n_levels:,} levels, down to {deepest}, is past the limit of {MAX_LEVELS}; merge some levels"
        name = "bom" if depth.argmax() in bom["child"] else "builds"
        findings.fault(Finding("too-many-levels", message, at=Place(raw[name].source)))


def _loop_fault(raw: Mapping[str, Table], members: list[str], rows: np.ndarray) -> Finding:
    """Make the fault for a loop through these items. Its `rows` count on from those of the bom to those of builds."""
    n_in_bom = len(raw["bom"].rows)
    rows_by_table = {
        "bom": rows[rows < n_in_bom],
        "builds": rows[rows >= n_in_bom] - n_in_bom,
    }
    places = []
    for name, positions in rows_by_table.items():
        numbers = sorted(raw[name].rows[row] for row in positions)
        if numbers:
            places.append(Place(raw[name].source, tuple(numbers)))
    where = ", and ".join(f"{place.source} rows {listing(place.rows, _MOST_SHOWN)}" for place in places)

    shown = members
    if len(members) > _MOST_SHOWN:
        shown = [*members[:_MOST_SHOWN], "..."]
    chain = " > ".join([*shown, members[0]])

    remedy = "remove one of these links"
    if len(places) > 1:
        remedy = "use two codes, as for a core and a rebuilt unit"
    return Finding("loop", f"{where}: {chain} is a loop; {remedy}", about=places[0])
