"""Faults in the user's input, gathered so that all are reported at once."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

SHOWN_PER_KIND = 25


class InputError(ValueError):
    """Bad input. `faults` holds one message for each fault, with its place and the remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class Findings:
    """Collects faults and warnings. A long run of one kind is cut short and counted."""

    def __init__(self) -> None:
        self._faults: list[str] = []
        self._warnings: list[str] = []
        self._counts: Counter[tuple[bool, str]] = Counter()
        self.if_unknown: dict[str, str] = {}  # why a code is not among the items, in case a table names it

    def fault(self, message: str, kind: str = "") -> None:
        if self._room(True, kind):
            self._faults.append(message)

    def warn(self, message: str, kind: str = "") -> None:
        if self._room(False, kind):
            self._warnings.append(message)

    def is_full(self, kind: str) -> bool:
        return self._counts[True, kind] >= SHOWN_PER_KIND

    @property
    def failed(self) -> bool:
        return bool(self._faults)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*dict.fromkeys(self._warnings), *self._rest(False))

    @property
    def faults(self) -> tuple[str, ...]:
        return (*dict.fromkeys(self._faults), *self._rest(True))

    def take_warnings(self, other: "Findings") -> None:
        self._warnings += other.warnings

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(*self.faults)

    def _room(self, is_fault: bool, kind: str) -> bool:
        self._counts[is_fault, kind] += bool(kind)
        return self._counts[is_fault, kind] <= SHOWN_PER_KIND

    def _rest(self, is_fault: bool) -> list[str]:
        return [
            f"{kind}: {count - SHOWN_PER_KIND:,} more like the above"
            for (fault, kind), count in self._counts.items()
            if fault == is_fault and count > SHOWN_PER_KIND
        ]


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
