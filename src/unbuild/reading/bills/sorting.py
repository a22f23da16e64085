"""One list of bills, sorted into those that are taken apart and those that are built."""

from dataclasses import replace
from fnmatch import fnmatchcase

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.remedies import option

from .links import Links


def sorted_bills(links: Links, patterns: list[str], findings: Findings) -> tuple[Links, Links]:
    """The bills of items that match a pattern are taken apart, and so are those written as teardowns."""
    parents = links.column("parent")
    codes, opened = dict.fromkeys(parents), set(links.teardowns)
    for pattern in patterns:
        parts = [pattern] if pattern in codes else [part.strip() for part in pattern.split(",")]
        for part in parts:
            if not (found := {code for code in codes if code == part or fnmatchcase(code, part.replace("[", "[[]"))}):
                raise InputError(
                    f"{option('take_apart', part)} matches no item with a bill; those are "
                    f"{listing(map(quote, codes), 20)}"
                )
            opened |= found
    named = [
        listing([quote(code) for code in codes if (code in opened) == side], 30) or "none" for side in (True, False)
    ]
    findings.warn(f"{links.table.source}: taken apart: {named[0]}. Built: {named[1]}")
    bom, builds = (
        links.table.select([k for k, code in enumerate(parents) if (code in opened) == side]) for side in (True, False)
    )
    return replace(links, table=bom), replace(links, table=builds, changes=())
