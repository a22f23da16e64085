"""Reads text files, in the encodings and with the delimiters that people save them in."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from unbuild.model.errors import Findings, InputError, quote
from unbuild.model.file_marks import LIKE_A_FORMULA
from unbuild.model.findings import Finding, Place
from unbuild.model.remedies import option

from .code_pages import from_code_page
from .sheet import Sheet, Tally, count_cells, read_bytes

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
_SAMPLE_BYTES = 50_000
"""The delimiter is chosen by no more than this much of the text."""
_SAMPLE_ROWS = 60
"""The delimiter is chosen by no more than so many rows."""
_MOST_SHARED_TEXTS = 500_000
"""Equal cells share one object. The memory of them is cleared at this many texts, since some columns never repeat."""

_FROM_EMOJI_TO_LINE_END = re.compile(rb"\xf0\x9f.*")
"""In UTF-8, an emoji starts with these two bytes."""
_PRINTED_RULE = re.compile(rb"(?m)^[|+]?-{5,}[-|+]*(?=\r?$)")
"""Matches a line such as +------+------+, which divides a printed list."""
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])')
"""Matches a first line such as sep=; by which a file tells Excel its delimiter."""
_WORDS_ONLY = re.compile(r"[^,;\t|\d]*[^\W\d][^,;\t|\d]*")
"""Matches a cell that has letters, and neither digits nor any of the delimiters."""


def read_text(path: Path, encoding: str | None, findings: Findings, tally: Tally) -> str:
    """Return the text of a file. Its encoding is worked out unless it is given, and a byte order mark overrules it."""
    data = read_bytes(path)
    tally.add_bytes(path.name, len(data))
    tally.add_bytes(f"{path.name}, where a line with an emoji counts twice", _size_of_lines_with_emoji(data))
    encoding = _marked_encoding(data) or encoding
    if encoding is None:
        encoding = _unmarked_utf_16(data)
    text = _decode(data, encoding, path.name, findings)
    # Old programs pad a file with zeros, or end it with Ctrl-Z.
    first_zero = text.find("\0")
    if first_zero >= 0 and text.count("\0") < len(text) - first_zero:
        message = "is not a text file; save it as CSV, JSON or a workbook, with that ending"
        raise InputError(Finding("not-a-text-file", message, at=Place(path.name)))
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def _size_of_lines_with_emoji(data: bytes) -> int:
    """Count the bytes of the lines that hold an emoji. Python takes four bytes for each character of such a text."""
    size = 0
    for found in _FROM_EMOJI_TO_LINE_END.finditer(data):
        line_start = data.rfind(b"\n", 0, found.start()) + 1
        size += found.end() - line_start
    return size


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
    except UnicodeError as error:
        first_bad_byte = getattr(error, "start", 0)
    except (LookupError, ValueError):
        message = f"unknown encoding {quote(encoding)}; use a name such as utf-8, utf-16 or cp1252"
        raise InputError(Finding("unknown-encoding", message)) from None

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
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return valid > 2 * invalid


def read_delimited(path: Path, encoding: str | None, findings: Findings, tally: Tally) -> Sheet:
    """Read the cells of a CSV file, or of a file with another delimiter.

    The text is kept as UTF-8, since one emoji makes a Python string take four bytes for each of its characters. Each
    repair of the text or of the cells is done only if a quick search shows that it may be needed.
    """
    data = _as_utf_8(read_text(path, encoding, findings, tally), path.name)
    if b"-----" in data:
        data = _PRINTED_RULE.sub(b"", data)

    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    if declaration := _DECLARED_DELIMITER.match(sample):
        delimiter = declaration[1]
        data = data.removeprefix(declaration[0].encode())
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit_of_delimiter(sample, candidate))

    # The cells are counted before they take any memory, and so a delimiter within quotation marks counts too.
    n_lines = max(data.count(b"\n"), data.count(b"\r"))
    n_cells = n_lines + data.count(delimiter.encode())
    tally.add_cells(path.name, n_lines, n_cells)

    if b'" ' in data:
        data = _without_spaces_after_quotes(data, delimiter)
    rows = _split_into_cells(data, delimiter, path.name)
    n_missing_cells = max(count_cells(rows) - n_cells, 0)
    tally.add_cells(path.name, 0, n_missing_cells)
    return Sheet(path.name, rows, delimiter)


def _as_utf_8(text: str, name: str) -> bytes:
    """Encode the text of the file with this name, or refuse it if it is empty."""
    if not text or text.isspace():
        message = "is empty, with not even a header; export it again or remove it"
        raise InputError(Finding("empty-file", message, at=Place(name)))
    return text.encode(errors="surrogatepass")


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


def _without_spaces_after_quotes(data: bytes, delimiter: str) -> bytes:
    """Remove the spaces between a closing quotation mark and the end of its cell, which the CSV reader refuses."""
    spaces_at_end = rf" +(?={re.escape(delimiter)}|[\r\n]|\Z)"
    if not re.search(f'"{spaces_at_end}'.encode(), data):
        return data

    # Every quoted text is matched, so that its closing mark is not taken for an opening one.
    quoted_text = f'"[^"]*"({spaces_at_end})?'
    kept = io.BytesIO()
    position = 0
    for found in re.finditer(quoted_text.encode(), data):
        if found[1]:
            kept.write(data[position : found.start(1)])
            position = found.end()
    kept.write(data[position:])
    return kept.getvalue()


def _split_into_cells(data: bytes, delimiter: str, name: str) -> list[tuple[str, ...]]:
    """Split the text of the file with this name into rows. Tuples of shared texts take a third of the memory."""
    rows: list[tuple[str, ...]] = []
    texts: dict[str, str] = {}
    try:
        for row in _repaired_rows(data, delimiter):
            rows.append(tuple(map(texts.setdefault, row, row)))
            if len(texts) > _MOST_SHARED_TEXTS:
                texts.clear()
    except csv.Error:
        bad_row = len(rows) + 1  # The rows before it have been kept.
        message = "a quotation mark is not closed properly; mend that cell"
        raise InputError(Finding("unclosed-quotation-mark", message, at=Place(name, (bad_row,)))) from None
    return rows


def _repaired_rows(data: bytes, delimiter: str) -> Iterator[list[str]]:
    """Go through the rows of a text, with blanks for cells of spaces, and without the guards before formulas."""
    # Leading spaces can be a list's indentation, so they are kept unless they would hide a quotation mark.
    spaces_before_quote = f'(?m)(^|{re.escape(delimiter)}) +"'.encode()
    skips_spaces = b' "' in data and bool(re.search(spaces_before_quote, data))
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="surrogatepass", newline="")
    rows: Iterator[list[str]] = csv.reader(lines, delimiter=delimiter, skipinitialspace=skips_spaces, strict=True)
    if _has_trailing_spaces(data, delimiter):
        rows = map(_without_cells_of_spaces, rows)
    if re.search(rb"'[=+\-@]", data):
        rows = map(_without_formula_guards, rows)
    return rows


def _has_trailing_spaces(data: bytes, delimiter: str) -> bool:
    return f" {delimiter}".encode() in data or bool(re.search(rb" [\r\n]", data)) or data.endswith(b" ")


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
