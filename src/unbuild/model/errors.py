"""Gathers the faults in the user's input, so that all are reported at once, and helps to word them."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from .findings import Finding, Place, texts_of, without_repeats

SHOWN_PER_GROUP = 25
"""Further findings of one group are only counted."""

_MOST_COMPARED = 2000
"""A misspelt word is compared with at most so many choices. All the codes of a large plant would take seconds."""

_LONGEST_QUOTE = 60
"""A message quotes at most so many characters of a cell."""


class InputError(ValueError):
    """Raised when a file, a table or an argument cannot be used. It reports all the faults that were found.

    Attributes
    ----------
    faults
        One message for each fault, with its place and its remedy.

    Examples
    --------
    >>> import unbuild
    >>> try:
    ...     unbuild.Plan.from_tables(orders=[{"item": "pump", "period": 1, "quantity": -5}])
    ... except unbuild.InputError as error:
    ...     print(error.faults[0])
    orders row 1, column quantity: "-5" is negative; it must be 0 or more
    """

    def __init__(self, *faults: Finding | str) -> None:
        self._findings = tuple(_as_finding(fault) for fault in faults)
        super().__init__(*self.faults)

    @property
    def faults(self) -> tuple[str, ...]:
        """One message for each fault."""
        return texts_of(self._findings)

    def __str__(self) -> str:
        return "\n".join(self.faults)


def _as_finding(fault: Finding | str) -> Finding:
    """Give a bare text a code. Only a program outside this package has cause to raise one."""
    if isinstance(fault, Finding):
        return fault
    return Finding("other", str(fault))


def faults_of(error: InputError) -> tuple[Finding, ...]:
    """Return an error's faults as data."""
    return error._findings


class Findings:
    """Collects faults and warnings. A long run of findings in one `group`, such as a file, is cut short and counted."""

    def __init__(self) -> None:
        self._faults = _CappedList()
        self._warnings = _CappedList()
        self.if_unknown: dict[str, str] = {}  # why a code is not among the items, in case a table names it

    def fault(self, finding: Finding, group: str = "") -> None:
        """Record something that stops the reading."""
        self._faults.add(finding, group)

    def warn(self, finding: Finding, group: str = "") -> None:
        """Record something that the user should know, though the reading goes on."""
        self._warnings.add(finding, group)

    def is_full(self, group: str) -> bool:
        """Tell whether further faults of this group would only be counted."""
        return self._faults.counts[group] >= SHOWN_PER_GROUP

    def count_fault(self, group: str) -> None:
        """Count a fault of a group that is full, which saves the work of wording it."""
        self._faults.counts[group] += 1

    @property
    def failed(self) -> bool:
        """Whether there is any fault."""
        return bool(self._faults.shown)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The warnings so far."""
        return self._warnings.listed()

    @property
    def faults(self) -> tuple[Finding, ...]:
        """The faults so far."""
        return self._faults.listed()

    def take_warnings(self, other: "Findings") -> None:
        """Add the warnings of another collection to these."""
        self._warnings.shown += other.warnings

    def raise_faults(self) -> None:
        """Raise an `InputError` with all the faults, if there are any."""
        if self.failed:
            raise InputError(*self.faults)


class _CappedList:
    """Findings of which only the first few in each group are kept."""

    def __init__(self) -> None:
        self.shown: list[Finding] = []
        self.counts: Counter[str] = Counter()

    def add(self, finding: Finding, group: str) -> None:
        """Keep a finding unless its group is full. Findings without a group are always kept."""
        if group:
            self.counts[group] += 1
        if self.counts[group] <= SHOWN_PER_GROUP:
            self.shown.append(finding)

    def listed(self) -> tuple[Finding, ...]:
        """Return the findings that were kept, and then one that counts the rest of each group."""
        findings = list(without_repeats(self.shown))
        for group, count in self.counts.items():
            if count > SHOWN_PER_GROUP:
                more = f"{count - SHOWN_PER_GROUP:,} more like the above"
                findings.append(Finding("more-of-the-same", more, at=Place(group)))
        return tuple(findings)


def closest(word: str, choices: Iterable[str], cutoff: float = 0.7) -> str | None:
    """Return the choice that `word` is most likely a misspelling of, or None if no choice is like it.

    Letter case and leading zeros do not count. `cutoff` is the least likeness, from 0 to 1.
    """
    import difflib

    by_key = {choice.casefold().lstrip("0"): choice for choice in choices}
    key = word.casefold().lstrip("0")
    if key in by_key:
        return by_key[key]

    candidates = list(by_key)
    if len(candidates) > _MOST_COMPARED:
        # A single slip leaves either the start or the end of a code as it was.
        alike = [other for other in candidates if other[:2] == key[:2] or other[-2:] == key[-2:]]
        candidates = alike[:_MOST_COMPARED]
    matches = difflib.get_close_matches(key, candidates, n=1, cutoff=cutoff)
    if not matches:
        return None
    return by_key[matches[0]]


def unknown(what: str, word: str, choices: Iterable[str], remedy: str) -> str:
    """Say that a word is not among the choices. Suggest the closest choice if there is one, and else the remedy."""
    match = closest(word, choices)
    if match:
        remedy = f"did you mean {quote(match)}?"
    return f"unknown {what} {quote(word)}; {remedy}"


def quote(value: Any) -> str:
    """Put a value of the user's in quotation marks, and cut it short if it is long."""
    text = printable(str(value))
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - len("...")] + "..."
    return f'"{text}"'


def printable(text: str) -> str:
    """Replace control characters by spaces, so that the text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


def amount(value: float) -> str:
    """Write a quantity or cost for people to read, such as "1,234.5" or "0.000125"."""
    digits = 2 if abs(value) >= 1 else 6
    rounded = round(value, digits) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
    return f"{rounded:,.{digits}f}".rstrip("0").rstrip(".")


def listing(words: Iterable[Any], most: int = 5) -> str:
    """Join words as in "a, b and c". A list of more than `most` is cut short, as in "a, b and 7 more"."""
    texts = [str(word) for word in words]
    if not texts:
        return ""
    if len(texts) > most:
        shown = texts[: most - 1]
        texts = [*shown, f"{len(texts) - len(shown):,} more"]

    start = ", ".join(texts[:-1])
    last = texts[-1]
    if start and last:
        return f"{start} and {last}"
    return start or last
