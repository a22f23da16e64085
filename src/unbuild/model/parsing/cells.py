"""Cells to values: codes stay text, and numbers are read as people write them or not at all."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Words, worded
from unbuild.model.remedies import option
from unbuild.model.schema import COLUMNS, MAX_NUMBER, Kind

from .table import Table, is_blank

FORMULA_ERROR = re.compile(r"#(N/A|NV|GETTING_DATA|[A-Z/]{3,9}0?[!?])|Err:\d+")
UNCALCULATED = "#UNCALCULATED"
_CURRENCY = re.compile(r"(?:US|R|A|C)?\$|[€£¥₩₹₽]|\b(?:USD|EUR|GBP|CHF|JPY|CNY|KRW|SEK|DKK|NOK|PLN|CAD|AUD|kr|zł)\b")
_SIGNS = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£"}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_DASH_IS_ZERO = ("quantity", "setup_cost", "operation_cost", "holding_cost", "stock", "safety_stock", "lead_time")
_PLAIN_TYPES = {str, int, float, type(None), datetime.date, datetime.datetime}


class BadCell(ValueError):
    """Says why one cell cannot be read. Whoever catches it knows the place, and makes a finding of it."""

    def __init__(self, *words: Words, code: str = "bad-cell") -> None:
        super().__init__(*words)
        self.words: list[Words] = list(words)
        self.code = code

    def __str__(self) -> str:
        return worded(self.words)


class _Odd:
    """A cell that must not be mistaken for an equal one (True for 1), or that cannot be hashed."""

    def __init__(self, cell: Any) -> None:
        self.cell = cell

    def __str__(self) -> str:
        return str(self.cell)


def _plain(cell: Any) -> Any:
    if isinstance(cell, np.datetime64):
        return cell.astype("datetime64[s]").item()
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, bool) or not isinstance(cell, str | numbers.Number | datetime.date | None):
        return _Odd(cell)
    return cell


def hashable(cells: Sequence[Any]) -> Sequence[Any]:
    return cells if set(map(type, cells)) <= _PLAIN_TYPES else [_plain(cell) for cell in cells]


def convert(table: Table, column: str, read: Callable[[Any], Any], fallback: Any, findings: Findings) -> list[Any]:
    """Apply `read` once to each distinct cell of a column. A cell that fails is reported and gives `fallback`."""
    cells = hashable(table.columns[column])
    values, faults = {}, {}
    for cell in dict.fromkeys(cells):
        try:
            if cell == UNCALCULATED:
                raise BadCell("its formula has no saved value; open the workbook, let it calculate, and save it")
            if isinstance(cell, str) and cell[:1] in "#E " and FORMULA_ERROR.fullmatch(cell.strip()):
                raise BadCell(f"{quote(cell)} is a formula error; mend the formula")
            values[cell] = read(cell)
        except BadCell as error:
            values[cell], faults[cell] = fallback, error
    if faults:
        for row, cell in enumerate(cells):
            if cell in faults:
                fault = Finding(faults[cell].code, faults[cell].words, at=table.place(row, column))
                findings.fault(fault, f"{table.source}, column {column}")
    return list(map(values.__getitem__, cells))


def text(cell: Any) -> str:
    """A code or name. A spreadsheet may have stored it as a number."""
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip()
        if re.search("[\ud800-\udfff]", cell):
            raise BadCell("it holds a broken character; type the text again")
        return unicodedata.normalize("NFC", cell).replace("\u00a0", " ").strip().strip("\u200b\ufeff")
    if cell is None:
        return ""
    if isinstance(cell, float):
        if not abs(cell) < 1e15:
            raise BadCell(f"{cell} is a number too long to keep its digits; format the cell as text and type it again")
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, numbers.Number):
        return str(cell)
    raise BadCell(f"{quote(cell)} is not text; format the cell as text and type it again")


def spelled(cell: Any) -> str:
    """A cell as lower-case text, for comparing."""
    try:
        return text(cell).casefold()
    except BadCell:
        return (cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)).casefold()


def code_of(label: str) -> str:
    """The code in Odoo's "[code] name". Any other text is its own code."""
    return found[1] if (found := re.match(r"\[(.+?)\]", label)) else label


def _bare(cell: str) -> str:
    """Digits, signs and marks alone."""
    bare = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell)).replace("−", "-").strip().removesuffix("%").strip()
    if bare[:1] == "(" and bare[-1:] == ")":
        return "-" + bare[1:-1].strip()
    if len(bare) > 1 and bare[-1] == "-":
        return "-" + bare[:-1].strip()
    return re.sub(r"^([+-]) +", r"\1", bare)


def _marks(bare: str) -> list[str]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(bare)]


class NumberReader:
    """Reads the numbers of one table. "1.234" is settled by the table's other cells or by the user, never guessed."""

    def __init__(self, table: Table, columns: Sequence[str]) -> None:
        self._table, self._columns = table, columns
        self._shown: set[str] | None = None
        self.currencies: set[str] = set()

    def __call__(self, cell: Any, kind: Kind = "amount", signed: bool = False) -> float:
        if is_blank(cell):
            return math.nan
        if isinstance(cell, str) and cell.strip() in ("-", "–"):
            raise BadCell("a dash could mean 0 or none; type 0, or leave the cell blank")
        if isinstance(cell, str):
            value = float(cell) if cell.isascii() and cell.isdigit() else self._parse(cell, kind)
        elif isinstance(cell, numbers.Number) and not isinstance(cell, complex):
            value = math.inf if isinstance(cell, int) and abs(cell) > 1e300 else float(cell)  # type: ignore[arg-type]
        else:
            raise BadCell(f"{quote(cell)} is not a number")
        _check_range(abs(value) if signed else value, cell, kind)
        return value

    def _parse(self, cell: str, kind: Kind) -> float:
        bare = _bare(cell)
        marks = _marks(bare)
        if not marks:
            raise BadCell(f"{quote(cell)} is not a number")
        if stated := self._table.decimal:
            if stated not in marks:
                raise BadCell(
                    f"{quote(cell)} is not a number with the decimal mark {quote(stated)}; check ", option("decimal")
                )
            marks = [stated]
        elif _EITHER_WAY.fullmatch(bare):
            marks = [self._settle(cell, bare)]
        self.currencies.update(_SIGNS.get(sign, sign) for sign in _CURRENCY.findall(cell))
        digits = re.sub(rf"[^\d{marks[0]}eE+-]", "", bare).replace(",", ".")
        if "%" not in cell:
            return float(digits)
        if kind not in ("share", "ratio"):
            raise BadCell(f"{quote(cell)} is a percentage; give the amount itself")
        return float(f"{float(digits) / 100:.15g}")

    def _settle(self, cell: str, bare: str) -> str:
        if self._shown is None:
            texts = {c for column in self._columns for c in self._table.columns[column] if isinstance(c, str)}
            self._shown = {marks[0] for marks in map(_marks, map(_bare, texts)) if len(marks) == 1}
        if len(self._shown) == 1:
            return next(iter(self._shown))
        if not self._shown and self._table.usual_decimal and self._table.usual_decimal in bare:
            return self._table.usual_decimal
        raise BadCell(
            f"{quote(cell)} could be {re.sub('[.,]', '', bare)} or {bare.replace(',', '.')}; "
            "name the decimal mark with ",
            option("decimal", "point"),
            " or ",
            option("decimal", "comma"),
        )


def _check_range(value: float, cell: Any, kind: Kind) -> None:
    if not math.isfinite(value):
        raise BadCell(f"{quote(cell)} is not a finite number; leave the cell blank for none")
    if abs(value) > MAX_NUMBER:
        raise BadCell(f"{quote(cell)} is past the limit of {MAX_NUMBER:g}; use a larger unit, or a blank for none")
    if value < 0 and kind != "signed cost":
        raise BadCell(f"{quote(cell)} is negative; it must be 0 or more")
    if kind == "whole" and not value.is_integer():
        raise BadCell(f"{quote(cell)} must be a whole number")
    if kind == "share" and value > 1:
        remedy = f"write {value:g}% or {value / 100:g}" if value <= 100 else "write it like 80% or 0.8"
        raise BadCell(f"{quote(cell)} is more than 1, and a share lies between 0 and 1; {remedy}")


def read_values(
    table: Table,
    required: Sequence[str],
    findings: Findings,
    signed: Sequence[str] = (),
    fractional: Sequence[str] = (),
) -> dict[str, np.ndarray]:
    """Every column but the period: text as objects with "" for blank, numbers as floats with NaN for blank."""
    kinds = {name: COLUMNS[name].kind for name in table.columns if name != "period"}
    kinds |= {name: "amount" for name in fractional if name in kinds}
    number = NumberReader(table, [name for name, kind in kinds.items() if kind not in ("text", "item")])
    values = {}
    for name, kind in kinds.items():

        def read(cell: Any, name: str = name, kind: Kind = kind) -> Any:
            if name in required and is_blank(cell):
                raise BadCell("it is blank; fill it in or remove the row")
            if name in _DASH_IS_ZERO and isinstance(cell, str) and _bare(cell) in ("-", "–"):
                return 0.0
            if name == "name" and not isinstance(cell, str | None):
                return text(cell) if isinstance(cell, float) and abs(cell) < 1e15 else str(cell)
            return text(cell) if kind in ("text", "item") else number(cell, kind, name in signed)

        is_text = kind in ("text", "item")
        cells = convert(table, name, read, "" if is_text else math.nan, findings)
        values[name] = np.array(cells, dtype=object if is_text else float)
    if len(number.currencies) > 1:
        findings.fault(f"{table.source}: mixes the currencies {listing(sorted(number.currencies))}; convert to one")
    return values
