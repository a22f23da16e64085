"""Faults in the user's input, gathered so that all are reported at once."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from .findings import Finding, Place, as_finding, texts_of, without_repeats

SHOWN_PER_GROUP = 25
"""Further findings of one group are only counted."""


class InputError(ValueError):
    """Bad input. `faults` holds one message for each fault, with its place and the remedy."""

    def __init__(self, *faults: Finding | str) -> None:
        self._findings = tuple(as_finding(fault) for fault in faults)
        super().__init__(*self.faults)

    @property
    def faults(self) -> tuple[str, ...]:
        """One message for each fault."""
        return texts_of(self._findings)

    def __str__(self) -> str:
        return "\n".join(self.faults)


def faults_of(error: InputError) -> tuple[Finding, ...]:
    """Return an error's faults as data."""
    return error._findings


class Findings:
    """Collects faults and warnings. A long run of findings in one `group`, such as a file, is cut short and counted."""

    def __init__(self) -> None:
        self._faults = _CappedList()
        self._warnings = _CappedList()
        self.if_unknown: dict[str, str] = {}  # why a code is not among the items, in case a table names it

    def fault(self, finding: Finding | str, group: str = "") -> None:
        """Record something that stops the reading."""
        self._faults.add(as_finding(finding), group)

    def warn(self, finding: Finding | str, group: str = "") -> None:
        """Record something that the user should know, though the reading goes on."""
        self._warnings.add(as_finding(finding), group)

    def is_full(self, group: str) -> bool:
        """Tell whether further faults of this group would only be counted."""
        return self._faults.counts[group] >= SHOWN_PER_GROUP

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
    """The choice that `word` is most likely a misspelling of."""
    import difflib

    folded = {choice.casefold().lstrip("0"): choice for choice in choices}
    key = word.casefold().lstrip("0")
    if key in folded:
        return folded[key]
    # Comparing with every code of a large plant would take seconds for each fault.
    near = [c for c in folded if c[:2] == key[:2] or c[-2:] == key[-2:]][:2000] if len(folded) > 2000 else folded
    matches = difflib.get_close_matches(key, near, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def unknown(what: str, word: str, choices: Iterable[str], remedy: str) -> str:
    match = closest(word, choices)
    return f"unknown {what} {quote(word)}; " + (f"did you mean {quote(match)}?" if match else remedy)


def quote(value: Any) -> str:
    text = printable(str(value))
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def amount(value: float) -> str:
    """A quantity or cost for people to read."""
    digits = 2 if abs(value) >= 1 else 6
    return f"{round(value, digits) + 0.0:,.{digits}f}".rstrip("0").rstrip(".")


def listing(words: Iterable[Any], most: int = 5) -> str:
    texts = [str(word) for word in words]
    if len(texts) > most:
        texts = [*texts[: most - 1], f"{len(texts) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(texts[:-1]), *texts[-1:])))
