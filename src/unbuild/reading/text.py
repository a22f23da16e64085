"""Reads text files, in the encodings and with the delimiters that people save them in."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from unbuild.model.errors import Findings, InputError, quote
from unbuild.model.file_marks import LIKE_A_FORMULA
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import option

from .code_pages import from_code_page
from .sheet import Sheet, read_bytes

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""UTF-32 is tried before UTF-16, since its little-endian mark starts with that of UTF-16."""
_UTF_16_SAMPLE_BYTES = 400
"""So many bytes at the start of a file are enough to show the zeros of UTF-16."""
_DELIMITERS = "\t;,|"
"""Of two delimiters that fit a file equally well, the earlier one is taken."""
_SAMPLE_CHARACTERS = 50_000
"""The delimiter is chosen by no more than this much of the text."""
_SAMPLE_ROWS = 60
"""The delimiter is chosen by no more than so many rows."""

_PRINTED_RULE = re.compile(r"(?m)^[|+]?-{5,}[-|+]*(?=\r?$)")
"""Matches a line such as +------+------+, which divides a printed list."""
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])')
"""Matches a first line such as sep=; by which a file tells Excel its delimiter."""
_WORDS_ONLY = re.compile(r"[^,;\t|\d]*[^\W\d][^,;\t|\d]*")
"""Matches a cell that has letters, and neither digits nor any of the delimiters."""


def read_text(path: Path, encoding: str | None, findings: Findings) -> str:
    """Return the text of a file. Its encoding is worked out unless it is given, and a byte order mark overrules it."""
    data = read_bytes(path)
    encoding = _marked_encoding(data) or encoding
    if encoding is None:
        encoding = _unmarked_utf_16(data)
    text = _decode(data, encoding, path.name, findings)
    if "\0" in text.rstrip("\0"):
        message = "is not a text file; save it as CSV, JSON or a workbook, with that ending"
        raise InputError(Finding("not-a-text-file", message, at=Place(path.name)))
    # Old programs pad a file with zeros, or end it with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    return None


def _unmarked_utf_16(data: bytes) -> str | None:
    """Return the kind of UTF-16 that the data is in, if any. In Latin text, every other byte of it is zero."""
    sample = data[:_UTF_16_SAMPLE_BYTES]
    if sample.count(0) <= len(sample) / 4:
        return None
    zeros_at_even_places = sample[0::2].count(0)
    zeros_at_odd_places = sample[1::2].count(0)
    if zeros_at_odd_places > zeros_at_even_places:
        return "utf-16-le"
    return "utf-16-be"


def _decode(data: bytes, encoding: str | None, name: str, findings: Findings) -> str:
    """Decode the data of the file with this name. Without an encoding, try UTF-8 and then the Windows code pages."""
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        message = f"unknown encoding {quote(encoding)}; use a name such as utf-8, utf-16 or cp1252"
        raise InputError(Finding("unknown-encoding", message)) from None
    except UnicodeError as error:
        first_bad_byte = getattr(error, "start", 0)

    line = data[:first_bad_byte].count(b"\n") + 1
    if encoding:
        message = f"{name} line {line}: is not {encoding} text; name its encoding with "
        raise InputError(Finding("wrong-encoding", message, option("encoding"), about=Place(name)))
    if _is_mostly_utf_8(data):
        message = f"{name} line {line}: has a broken character in text that is otherwise UTF-8; type it again"
        raise InputError(Finding("broken-character-in-file", message, about=Place(name)))
    return from_code_page(data, name, findings)


def _is_mostly_utf_8(data: bytes) -> bool:
    """Tell whether more than two in three of the characters beyond ASCII are valid UTF-8."""
    text = data.decode("utf-8", "replace")
    valid = len(re.findall(r"[^\x00-\x7f\ufffd]", text))
    invalid = text.count("\ufffd")
    return valid > 2 * invalid


def read_delimited(path: Path, encoding: str | None, findings: Findings) -> Sheet:
    """Read the cells of a CSV file, or of a file with another delimiter.

    Each repair of the text or of the cells is done only if a quick search shows that it may be needed.
    """
    text = read_text(path, encoding, findings)
    if not text.strip():
        message = "is empty, with not even a header; export it again or remove it"
        raise InputError(Finding("empty-file", message, at=Place(path.name)))
    if "-----" in text:
        text = _PRINTED_RULE.sub("", text)

    if declaration := _DECLARED_DELIMITER.match(text):
        delimiter = declaration[1]
        text = text[declaration.end() :]
    else:
        sample = text[:_SAMPLE_CHARACTERS]
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit_of_delimiter(sample, candidate))

    if '" ' in text:
        text = _without_spaces_after_quotes(text, delimiter)
    rows = _split_into_cells(text, delimiter, path.name)
    if _has_trailing_spaces(text, delimiter):
        rows = [_without_cells_of_spaces(row) for row in rows]
    if re.search(r"'[=+\-@]", text):
        rows = [_without_formula_guards(row) for row in rows]
    return Sheet(path.name, rows, delimiter)


class _Fit(NamedTuple):
    """How well a delimiter fits a text. Fits are compared field by field, and the greater is the better."""

    is_plausible: bool
    """It splits most rows alike; or it splits several alike, and some row into words, as in a header."""
    rows_alike: int
    """The greatest number of rows that it splits into the same number of cells."""


def _fit_of_delimiter(sample: str, delimiter: str) -> _Fit:
    """Split a sample of the text at this delimiter, and judge the rows that come out."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter)
    try:
        rows = [row for row in islice(reader, _SAMPLE_ROWS) if row]
    except csv.Error:
        return _Fit(is_plausible=False, rows_alike=0)
    rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
    rows_alike = max(rows_by_width.values(), default=0)
    most_are_alike = rows_alike > len(rows) / 2
    has_header = any(_has_several_words(row) for row in rows)
    return _Fit(most_are_alike or (has_header and rows_alike > 1), rows_alike)


def _has_several_words(row: list[str]) -> bool:
    words = [cell for cell in row if _WORDS_ONLY.fullmatch(cell)]
    return len(words) > 1


def _without_spaces_after_quotes(text: str, delimiter: str) -> str:
    """Remove the spaces between a closing quotation mark and the end of its cell, which the CSV reader refuses."""
    at_end_of_cell = rf'("[^"]*") *(?=[{delimiter}\r\n]|\Z)'
    elsewhere = r'("[^"]*")'  # This is matched too, so that its closing mark is not taken for an opening one.
    return re.sub(f"{at_end_of_cell}|{elsewhere}", lambda found: found[1] or found[2], text)


def _split_into_cells(text: str, delimiter: str, name: str) -> list[list[str]]:
    """Split the text of the file with this name into rows of cells."""
    # Leading spaces can be a list's indentation, so they are kept unless they would hide a quotation mark.
    has_spaces_before_quotes = ' "' in text and bool(re.search(rf'(?m)(^|[{delimiter}]) +"', text))
    lines = io.StringIO(text, newline="")
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(lines, delimiter=delimiter, skipinitialspace=has_spaces_before_quotes, strict=True))
    except csv.Error:
        bad_row = len(rows) + 1  # The rows before it have been kept.
        message = "a quotation mark is not closed properly; mend that cell"
        raise InputError(Finding("unclosed-quotation-mark", message, at=Place(name, (bad_row,)))) from None
    return rows


def _has_trailing_spaces(text: str, delimiter: str) -> bool:
    return f" {delimiter}" in text or bool(re.search(r" [\r\n]", text)) or text.endswith(" ")


def _without_cells_of_spaces(row: list[str]) -> list[str]:
    return ["" if cell.isspace() else cell for cell in row]


def _without_formula_guards(row: list[str]) -> list[str]:
    """Take off the apostrophes that keep a spreadsheet from running cells such as '=1+1 as formulas."""
    cells = []
    for cell in row:
        if cell.startswith("'") and LIKE_A_FORMULA.match(cell):
            cells.append(cell[1:])
        else:
            cells.append(cell)
    return cells
