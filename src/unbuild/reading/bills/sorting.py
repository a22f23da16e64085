"""The option `take_apart`: one list of bills, sorted into those that are taken apart and those that are built."""

from dataclasses import replace
from fnmatch import fnmatchcase

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import option

from .links import Links


def split_bills(links: Links, patterns: list[str], findings: Findings) -> tuple[Links, Links]:
    """Split one list of bills, and return the bom and the builds.

    An item is taken apart if its code matches one of the patterns, such as "CORE-*", or if its bill was written as a
    teardown. Every other item with a bill is built.
    """
    parents = links.column("parent")
    codes = list(dict.fromkeys(parents))
    taken_apart = set(links.cores)
    for pattern in _split_at_commas(patterns, set(codes)):
        taken_apart |= _matching_codes(pattern, codes)

    teardowns = _list_codes([code for code in codes if code in taken_apart])
    builds = _list_codes([code for code in codes if code not in taken_apart])
    message = f"taken apart: {teardowns}. Built: {builds}"
    findings.warn(Finding("bills-sorted", message, at=Place(links.table.source)))

    bom_indices = [index for index, code in enumerate(parents) if code in taken_apart]
    build_indices = [index for index, code in enumerate(parents) if code not in taken_apart]
    bom_links = replace(links, table=links.table.select(bom_indices))
    # The changes stay with the bom alone, so that each is checked once.
    build_links = replace(links, table=links.table.select(build_indices), changes=())
    return bom_links, build_links


def _split_at_commas(patterns: list[str], codes: set[str]) -> list[str]:
    """Split "A, B" into two patterns, unless that is itself the code of an item."""
    single_patterns = []
    for pattern in patterns:
        if pattern in codes:
            single_patterns.append(pattern)
        else:
            single_patterns += [part.strip() for part in pattern.split(",")]
    return single_patterns


def _matching_codes(pattern: str, codes: list[str]) -> set[str]:
    """Return the codes that match a pattern with `*` and `?`. Refuse a pattern that matches none."""
    # Codes often hold brackets, so a bracket stands for itself.
    escaped = pattern.replace("[", "[[]")
    matches = {code for code in codes if code == pattern or fnmatchcase(code, escaped)}
    if not matches:
        known = listing(map(quote, codes), most=20)
        fault = Finding(
            "take-apart-matches-nothing",
            option("take_apart", pattern),
            f" matches no item with a bill; those are {known}",
        )
        raise InputError(fault)
    return matches


def _list_codes(codes: list[str]) -> str:
    if not codes:
        return "none"
    return listing(map(quote, codes), most=30)
