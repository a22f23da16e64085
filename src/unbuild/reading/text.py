"""Text files, in the encodings and with the delimiters that people save them in."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from unbuild.model.errors import Findings, InputError, quote
from unbuild.model.file_marks import LIKE_A_FORMULA
from unbuild.model.remedies import option

from .code_pages import from_code_page
from .sheet import Sheet, read_bytes

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None, findings: Findings) -> str:
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {quote(encoding)}; use a name such as utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        if encoding:
            raise InputError(
                f"{path.name} line {line}: is not {encoding} text; name its encoding with {option('encoding')}"
            ) from None
        if len(re.findall(r"[^\x00-\x7f\ufffd]", rough := data.decode("utf-8", "replace"))) > 2 * rough.count("\ufffd"):
            raise InputError(
                f"{path.name} line {line}: has a broken character in text that is otherwise UTF-8; type it again"
            ) from None
        text = from_code_page(data, path.name, findings)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path.name}: is not a text file; save it as CSV, JSON or a workbook, with that ending")
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def read_delimited(path: Path, encoding: str | None, findings: Findings) -> Sheet:
    text = read_text(path, encoding, findings)
    if not text.strip():
        raise InputError(f"{path.name}: is empty, with not even a header; export it again or remove it")
    if "-----" in text:  # the rules of a printed list
        text = re.sub(r"(?m)^[|+]?-{5,}[-|+]*(?=\r?$)", "", text)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else max("\t;,|", key=lambda mark: _regularity(text[:50_000], mark))
    if '" ' in text:
        text = re.sub(rf'("[^"]*") *(?=[{delimiter}\r\n]|\Z)|("[^"]*")', lambda found: found[1] or found[2], text)
    # Leading spaces can be a list's indentation, so they are kept unless they would hide a quotation mark.
    spaced_quotes = ' "' in text and bool(re.search(rf'(?m)(^|[{delimiter}]) +"', text))
    rows: list[list[str]] = []
    try:
        lines = io.StringIO(text, newline="")
        rows.extend(csv.reader(lines, delimiter=delimiter, skipinitialspace=spaced_quotes, strict=True))
    except csv.Error:
        raise InputError(
            f"{path.name} row {len(rows) + 1}: a quotation mark is not closed properly; mend that cell"
        ) from None
    if f" {delimiter}" in text or re.search(r" [\r\n]", text) or text.endswith(" "):
        rows = [["" if cell.isspace() else cell for cell in row] for row in rows]
    if re.search(r"'[=+\-@]", text):
        rows = [[cell[1:] if cell[:1] == "'" and LIKE_A_FORMULA.match(cell) else cell for cell in row] for row in rows]
    return Sheet(path.name, rows, delimiter)


def _regularity(sample: str, delimiter: str) -> tuple[bool, int]:
    """Whether a delimiter splits a line of words, as in a header, and how many lines it splits alike."""
    try:
        rows = list(islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), 60))
    except csv.Error:
        return False, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    worded = any(sum(bool(re.fullmatch(r"[^,;\t|\d]*[^\W\d][^,;\t|\d]*", cell)) for cell in row) > 1 for row in rows)
    alike = max(widths.values(), default=0)
    return alike > len([row for row in rows if row]) / 2 or (worded and alike > 1), alike
