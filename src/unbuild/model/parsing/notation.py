"""Knows the ways in which people write numbers: with currencies, signs, decimal marks and groups of digits."""

import re
import unicodedata

DASHES = ("-", "–")
"""Spreadsheets show a 0 as one of these, but people also type them for "none"."""

_CURRENCY = re.compile(r"(?:US|R|A|C)?\$|[€£¥₩₹₽]|\b(?:USD|EUR|GBP|CHF|JPY|CNY|KRW|SEK|DKK|NOK|PLN|CAD|AUD|kr|zł)\b")
_USUAL_SIGN = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£"}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _number_pattern(decimal_mark: str, group_mark: str) -> re.Pattern[str]:
    """Make the pattern of a number that is written with these marks."""
    ungrouped = r"\d+"
    in_thousands = rf"[1-9]\d{{0,2}}(?:[{group_mark} '’]\d{{3}})+"  # 1,234,567
    in_lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}"  # 12,34,567
    left_out = rf"(?=[{decimal_mark}]\d)"  # .5
    whole_part = f"(?:{ungrouped}|{in_thousands}|{in_lakhs}|{left_out})"
    fraction = rf"(?:[{decimal_mark}]\d*)?"
    exponent = r"(?:[eE][+-]?\d+)?"
    return re.compile(f"[+-]?{whole_part}{fraction}{exponent}", re.ASCII)


_PATTERN_BY_DECIMAL_MARK = {
    ".": _number_pattern(decimal_mark=".", group_mark=","),
    ",": _number_pattern(decimal_mark=",", group_mark="."),
}


def bare_number(cell: str) -> str:
    """Strip a number of its currency and percent sign, and put its sign in front: "($1,200)" becomes "-1,200"."""
    bare = unicodedata.normalize("NFKC", cell)
    bare = _CURRENCY.sub("", bare).replace("−", "-")
    bare = bare.strip().removesuffix("%").strip()
    if bare.startswith("(") and bare.endswith(")"):
        return "-" + bare[1:-1].strip()
    if len(bare) > 1 and bare.endswith("-"):
        return "-" + bare[:-1].strip()
    return re.sub(r"^([+-]) +", r"\1", bare)


def possible_marks(bare: str) -> list[str]:
    """Return the decimal marks with which a bare text is a number. There are none if it is no number."""
    return [mark for mark, pattern in _PATTERN_BY_DECIMAL_MARK.items() if pattern.fullmatch(bare)]


def is_ambiguous(bare: str) -> bool:
    """Tell whether a bare number has two values, depending on the decimal mark, as "1.234" has."""
    return _AMBIGUOUS.fullmatch(bare) is not None


def to_float(bare: str, decimal_mark: str) -> float:
    """Return the value of a bare number that is written with this decimal mark."""
    ungrouped = re.sub(rf"[^\d{decimal_mark}eE+-]", "", bare)
    return float(ungrouped.replace(",", "."))


def currencies_in(cell: str) -> list[str]:
    """Return the currencies that a cell names. "EUR" and "€" are given as the same one."""
    return [_USUAL_SIGN.get(sign, sign) for sign in _CURRENCY.findall(cell)]
