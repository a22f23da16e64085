"""Turns cells into values. Codes stay text, and a number is read as its writer meant it or is refused."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from unbuild.model.errors import Findings, listing, quote
from unbuild.model.findings import Finding, Place, Words, worded
from unbuild.model.remedies import option
from unbuild.model.schema import COLUMNS, MAX_NUMBER, Kind

from .notation import DASHES, bare_number, currencies_in, is_ambiguous, possible_marks, to_float
from .table import Table, Values, is_blank

UNCALCULATED = "#UNCALCULATED"
"""Stands in for a workbook's cell whose formula has no saved value."""

TEXT_KINDS = ("text", "item")
"""The kinds of column whose cells are read as text."""

_FORMULA_ERROR = re.compile(r"#(N/A|NV|GETTING_DATA|[A-Z/]{3,9}0?[!?])|Err:\d+")

_PLAIN_DECIMAL = re.compile(r"[0-9]+\.([0-9]{1,2}|[0-9]{4,})")
"""Matches a number whose point cannot part thousands. A long table has many of these, so they get a short cut."""

_DASH_IS_ZERO = ("quantity", "setup_cost", "operation_cost", "holding_cost", "stock", "safety_stock", "lead_time")
"""The columns in which "0" and "none" come to the same, so that a dash can be read."""

_PLAIN_TYPES = {str, int, float, type(None), datetime.date, datetime.datetime}
"""Cells of these types can be used as they are for the keys of a dictionary."""

_LONGEST_EXACT_CODE = 1e15
"""A spreadsheet keeps 15 digits, so a code that it stored as a number from here on has lost some."""

_LARGEST_FLOAT = 1e300
"""An int beyond about this cannot be turned into a float."""


class BadCell(ValueError):
    """Says why one cell cannot be read. Whoever catches it knows the place, and makes a finding of it.

    `fault` is what is wrong, and `words` is that with any `advice` on how to correct the cell.
    """

    def __init__(self, *fault: Words, advice: Words = "", code: str = "bad-cell") -> None:
        super().__init__(*fault)
        self.fault: list[Words] = list(fault)
        self.words: list[Words] = list(fault)
        if advice:
            self.words += ["; ", advice]
        self.code = code

    def __str__(self) -> str:
        return worded(self.words)


def blank_cell_error() -> BadCell:
    """Make the error for a blank in a column that must be filled in."""
    return BadCell("it is blank", advice="fill it in or remove the row", code="blank-cell")


class _OddCell:
    """Wraps a cell that must not be mistaken for an equal one, as True would be for 1, or that cannot be hashed."""

    def __init__(self, cell: Any) -> None:
        self.cell = cell

    def __str__(self) -> str:
        return str(self.cell)


def hashable(cells: Sequence[Any]) -> Sequence[Any]:
    """Return the cells in a form that can be put in a set, so that each distinct one need be read only once."""
    types = set(map(type, cells))
    if types <= _PLAIN_TYPES:
        return cells
    return [_hashable_cell(cell) for cell in cells]


def _hashable_cell(cell: Any) -> Any:
    """Turn a NumPy value into a Python one, and wrap a cell that is no text, number or date."""
    if isinstance(cell, np.datetime64):
        return cell.astype("datetime64[s]").item()
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, bool) or not isinstance(cell, str | numbers.Number | datetime.date | None):
        return _OddCell(cell)
    return cell


def convert(table: Table, column: str, read: Callable[[Any], Any], fallback: Any, findings: Findings) -> list[Any]:
    """Read a column by applying `read` once to each distinct cell.

    A cell for which it raises `BadCell` is reported in each of its rows, and gives the `fallback`.
    """
    cells = hashable(table.columns[column])
    values = dict.fromkeys(cells)
    errors = {}
    for cell in values:
        try:
            if isinstance(cell, str):
                refuse_formula_error(cell)
            values[cell] = read(cell)
        except BadCell as error:
            values[cell] = fallback
            errors[cell] = error.with_traceback(None)
    if errors:
        _report_bad_cells(table, column, cells, errors, findings)
    return [values[cell] for cell in cells]


def refuse_formula_error(cell: str) -> None:
    """Raise `BadCell` if a cell holds what a spreadsheet shows for a formula without a value."""
    if cell[:1] not in "#E ":  # This spares nearly all cells the pattern.
        return
    if cell == UNCALCULATED:
        message = "its formula has no saved value; open the workbook, let it calculate, and save it"
        raise BadCell(message, code="uncalculated-formula")
    if _FORMULA_ERROR.fullmatch(cell.strip()):
        raise BadCell(f"{quote(cell)} is a formula error; mend the formula", code="formula-error")


def _report_bad_cells(
    table: Table, column: str, cells: Sequence[Any], errors: dict[Any, BadCell], findings: Findings
) -> None:
    """Report a fault for each row whose cell has one of these errors."""
    group = f"{table.source}, column {column}"
    for row, cell in enumerate(cells):
        if cell not in errors:
            continue
        if findings.is_full(group):
            findings.count_fault(group)
        else:
            error = errors[cell]
            findings.fault(Finding(error.code, error.words, at=table.place(row, column)), group)


def text(cell: Any) -> str:
    """Read a code or a name, which a spreadsheet may have stored as a number. A blank gives ""."""
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip()
        return _clean_unicode(cell)
    if cell is None:
        return ""
    if isinstance(cell, float):
        if not _keeps_its_digits(cell):
            message = f"{cell} is a number too long to keep its digits; format the cell as text and type it again"
            raise BadCell(message, code="code-too-long")
        if cell.is_integer():
            return str(int(cell))
        return repr(cell)
    if isinstance(cell, numbers.Number):
        return str(cell)
    raise BadCell(f"{quote(cell)} is not text; format the cell as text and type it again", code="not-text")


def _keeps_its_digits(number: float) -> bool:
    return abs(number) < _LONGEST_EXACT_CODE


def _clean_unicode(cell: str) -> str:
    """Make texts that look alike equal: compose accents, make hard spaces plain, and strip invisible characters."""
    if re.search("[\ud800-\udfff]", cell):
        raise BadCell("it holds a broken character; type the text again", code="broken-character")
    cleaned = unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
    return cleaned.strip().strip("\u200b\ufeff")


def spelled(cell: Any) -> str:
    """Turn any cell into lower-case text, for comparing."""
    try:
        return text(cell).casefold()
    except BadCell:
        if isinstance(cell, datetime.date):
            return iso_date(cell).casefold()
        return str(cell).casefold()


def iso_date(day: datetime.date) -> str:
    """Write a date as 2026-01-31, without any time of day."""
    return day.isoformat()[: len("2026-01-31")]


def code_of(label: str) -> str:
    """Return the code in Odoo's "[code] name". Any other text is its own code."""
    if found := re.match(r"\[(.+?)\]", label):
        return found.group(1)
    return label


class NumberReader:
    """Reads the numbers in some columns of one table.

    Whether "1.234" has a decimal mark or a thousands mark is settled by the other cells or by the user, never guessed.
    """

    def __init__(self, table: Table, columns: Sequence[str]) -> None:
        self._table = table
        self._columns = columns
        self._marks_shown: set[str] | None = None  # This is worked out only if a number is ambiguous.
        self.currencies: set[str] = set()
        """The currencies that the cells have named so far."""

    def __call__(self, cell: Any, kind: Kind = "amount", signed: bool = False) -> float:
        """Read a cell as a number of this kind, which may be negative if it is `signed`. A blank gives NaN."""
        if is_blank(cell):
            return math.nan
        if isinstance(cell, str):
            value = self._read_text(cell, kind)
        elif isinstance(cell, int) and abs(cell) > _LARGEST_FLOAT:
            value = math.inf
        elif isinstance(cell, numbers.Number) and not isinstance(cell, complex):
            value = float(cell)  # type: ignore[arg-type]
        else:
            raise BadCell(f"{quote(cell)} is not a number", code="not-a-number")
        _check_range(abs(value) if signed else value, cell, kind)
        return value

    def _read_text(self, cell: str, kind: Kind) -> float:
        """Read a number that is written as text, perhaps with a currency or as a percentage."""
        if cell.isascii() and cell.isdigit():
            return float(cell)
        if self._table.decimal != "," and _PLAIN_DECIMAL.fullmatch(cell):
            return float(cell)
        if cell.strip() in DASHES:
            raise BadCell("a dash could mean 0 or none; type 0, or leave the cell blank", code="unclear-dash")

        bare = bare_number(cell)
        value = to_float(bare, self._decimal_mark(cell, bare))
        self.currencies.update(currencies_in(cell))
        if "%" not in cell:
            return value
        if kind not in ("share", "ratio"):
            raise BadCell(f"{quote(cell)} is a percentage; give the amount itself", code="unexpected-percentage")
        return float(f"{value / 100:.15g}")  # This drops the noise of the division.

    def _decimal_mark(self, cell: str, bare: str) -> str:
        """Return the decimal mark with which a cell is to be read."""
        marks = possible_marks(bare)
        if not marks:
            raise BadCell(f"{quote(cell)} is not a number", code="not-a-number")

        stated = self._table.decimal
        if stated:
            if stated not in marks:
                message = f"{quote(cell)} is not a number with the decimal mark {quote(stated)}; check "
                raise BadCell(message, option("decimal"), code="wrong-decimal-mark")
            return stated
        if is_ambiguous(bare):
            return self._mark_of_the_table(cell, bare)
        return marks[0]

    def _mark_of_the_table(self, cell: str, bare: str) -> str:
        """Settle an ambiguous number by the mark that the other cells show, or else by the table's usual mark."""
        if self._marks_shown is None:
            self._marks_shown = self._find_marks_shown()
        if len(self._marks_shown) == 1:
            return next(iter(self._marks_shown))
        usual = self._table.usual_decimal
        if not self._marks_shown and usual and usual in bare:
            return usual

        as_thousands = re.sub("[.,]", "", bare)
        as_decimals = bare.replace(",", ".")
        raise BadCell(
            f"{quote(cell)} could be {as_thousands} or {as_decimals}; name the decimal mark with ",
            option("decimal", "point"),
            " or ",
            option("decimal", "comma"),
            code="unclear-decimal-mark",
        )

    def _find_marks_shown(self) -> set[str]:
        """Return the decimal marks of the cells that can be read in only one way, such as "2,5"."""
        texts: set[str] = set()
        for column in self._columns:
            texts.update(cell for cell in self._table.columns[column] if isinstance(cell, str))
        shown = set()
        for cell in texts:
            marks = possible_marks(bare_number(cell))
            if len(marks) == 1:
                shown.add(marks[0])
        return shown


def _check_range(value: float, cell: Any, kind: Kind) -> None:
    """Raise `BadCell` if a cell's value is not one that a column of this kind can hold."""
    if not math.isfinite(value):
        raise BadCell(f"{quote(cell)} is not a finite number; leave the cell blank for none", code="not-finite")
    if abs(value) > MAX_NUMBER:
        message = f"{quote(cell)} is past the limit of {MAX_NUMBER:g}; use a larger unit, or a blank for none"
        raise BadCell(message, code="number-too-large")
    if value < 0 and kind != "signed cost":
        raise BadCell(f"{quote(cell)} is negative; it must be 0 or more", code="negative-number")
    if kind == "whole" and not value.is_integer():
        raise BadCell(f"{quote(cell)} must be a whole number", code="not-whole")
    if kind == "share" and value > 1:
        remedy = "write it like 80% or 0.8"
        if value <= 100:
            remedy = f"write {value:g}% or {value / 100:g}"
        message = f"{quote(cell)} is more than 1, and a share lies between 0 and 1; {remedy}"
        raise BadCell(message, code="share-above-one")


def read_values(
    table: Table,
    required: Sequence[str],
    findings: Findings,
    signed: Sequence[str] = (),
    fractional: Sequence[str] = (),
) -> Values:
    """Read every column but those of periods, by its kind. A cell that fails is reported, and is then blank.

    The `required` columns may have no blanks, and the `signed` ones may be negative. The `fractional` ones may have
    fractions, though their kind is "whole".
    """
    kinds = {name: COLUMNS[name].kind for name in table.columns if COLUMNS[name].kind != "period"}
    for name in fractional:
        if name in kinds:
            kinds[name] = "amount"
    numeric = [name for name, kind in kinds.items() if kind not in TEXT_KINDS]
    number = NumberReader(table, numeric)

    values = {}
    for name, kind in kinds.items():
        if kind in TEXT_KINDS:
            read_text = _text_cell_reader(name, is_required=name in required)
            values[name] = np.array(convert(table, name, read_text, "", findings), dtype=object)
        else:
            read_number = _number_cell_reader(name, kind, number, is_required=name in required, signed=name in signed)
            values[name] = np.array(convert(table, name, read_number, math.nan, findings), dtype=float)

    if len(number.currencies) > 1:
        message = f"mixes the currencies {listing(sorted(number.currencies))}; convert to one"
        findings.fault(Finding("mixed-currencies", message, at=Place(table.source)))
    return values


def _text_cell_reader(column: str, is_required: bool) -> Callable[[Any], str]:
    """Make the function that reads one cell of a column of text."""

    def read(cell: Any) -> str:
        if is_required and is_blank(cell):
            raise blank_cell_error()
        # A name is only shown, so it may be a date or a long number, which a code may not.
        if column == "name" and not isinstance(cell, str | None):
            is_short_number = isinstance(cell, float) and _keeps_its_digits(cell)
            if not is_short_number:
                return str(cell)
        return text(cell)

    return read


def _is_a_dash(cell: str) -> bool:
    """Tell whether a cell is a dash, perhaps with a currency. The test for a digit spares most cells the patterns."""
    return not cell[:1].isdigit() and bare_number(cell) in DASHES


def _number_cell_reader(
    column: str, kind: Kind, number: NumberReader, is_required: bool, signed: bool
) -> Callable[[Any], float]:
    """Make the function that reads one cell of a column of numbers."""
    dash_is_zero = column in _DASH_IS_ZERO

    def read(cell: Any) -> float:
        if is_required and is_blank(cell):
            raise blank_cell_error()
        if dash_is_zero and isinstance(cell, str) and _is_a_dash(cell):
            return 0.0
        return number(cell, kind, signed)

    return read
