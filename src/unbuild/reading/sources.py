"""Finds the tables in a file or folder by their names, and loads them.

The sheets of a workbook, the files of a folder and the fields of a JSON object are all called parts here.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from unbuild.model.errors import Findings, InputError, closest, faults_of, listing, quote
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import spelled
from unbuild.model.parsing.sizes import check_count
from unbuild.model.remedies import Phrase, option
from unbuild.model.schema import FLOWS, MAX_MASTER_ROWS, TABLES, fold, newer_format
from unbuild.model.synonyms import TABLE_SYNONYMS

from .json_files import read_json
from .options import Options
from .sheet import Sheet, Tally, check_size
from .table_columns import fold_synonyms
from .text import read_delimited

PathLike = str | os.PathLike[str]
Part = Callable[[], Any]
"""Loads one part when it is called. It returns a `Sheet`, or whatever a JSON file holds under that name."""

TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".tab")
"""The endings of files of delimited text."""
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
"""The endings of workbooks."""
TABLE_NAMES = fold_synonyms({name: TABLE_SYNONYMS.get(name, name) for name in (*TABLES, "format")})
"""The table that each folded title of a part means."""

_LONG_TABLES = (*FLOWS, "costs")
"""These tables can have a row for each item in each period."""
_NOTES = ("notes", "note", "readme", "about", "help", "instructions", "license", "licence")
"""Parts with these titles are meant for people, and are passed over without a warning."""
_MOST_FILES_COMPARED = 1000
"""A name that is not found is compared with no more files than this, so that a huge folder causes no wait."""
_MISSPELLING_SIMILARITY = 0.75
"""A title that is this similar to the name of a missing table is taken for a misspelling of it."""


def load_contents(
    path: PathLike | None, given: Mapping[str, Any], options: Options, findings: Findings, tally: Tally
) -> dict[str, Any]:
    """Load what each table of a problem holds: a `Sheet`, or else records or a data frame.

    The tables are those in `path`, and those that are `given` by name, which take the place of the former. A `tally`
    holds what else has been read for the same problem. If the input states its format, that number is under "format".
    """
    parts = {}
    if path is not None:
        parts = _tables_of_problem(Path(path), options, findings, tally)
    for name, value in given.items():
        if isinstance(value, str | os.PathLike):
            parts[name] = partial(_load_one_table, Path(value), name, TABLE_NAMES, options, findings, tally)
        else:
            parts[name] = _already_loaded(value)

    contents = _load_all(parts, findings)
    _check_master_rows(contents)
    if "format" in contents:
        contents["format"] = _stated_format(contents["format"])
    return {name: content for name, content in contents.items() if content is not None}


def _tables_of_problem(path: Path, options: Options, findings: Findings, tally: Tally) -> dict[str, Part]:
    """Return the parts of a problem's main file or folder, under the names of their tables."""
    if path.suffix.casefold() in TEXT_ENDINGS and path.is_file():
        message = "one text file holds one table; give its folder, or use "
        remedies: Words = [option("bom", "FILE"), " and ", option("demand", "FILE")]
        raise InputError(Finding("text-file-is-no-problem", message, remedies, at=Place(path.name)))
    parts = _parts_with_format(path, options, findings, tally)
    if "orders" in parts and "bom" not in parts and "items" not in parts:
        message = "holds a plan, not a problem; give the problem first"
        raise InputError(Finding("plan-is-no-problem", message, at=Place(path.name)))
    return match_to_tables(parts, TABLE_NAMES, path.name or str(path), options, findings)


def _load_all(parts: Mapping[str, Part], findings: Findings) -> dict[str, Any]:
    """Load each part. If some cannot be loaded, the faults of all of them are raised together."""
    contents = {}
    for name, load in parts.items():
        try:
            contents[name] = load()
        except InputError as error:
            for fault in faults_of(error):
                findings.fault(fault)
    if len(contents) < len(parts):
        findings.raise_faults()
    return contents


def _check_master_rows(contents: Mapping[str, Any]) -> None:
    """Refuse too many rows in the tables that describe the plant, and name the longest of them."""
    counts = {}
    for name, content in contents.items():
        if name in _LONG_TABLES:
            continue
        if isinstance(content, Sheet):
            counts[content.source] = sum(map(bool, content.rows))
        elif isinstance(content, list):
            counts[name] = len(content)
    longest = max(counts, key=counts.__getitem__, default="")
    check_count(longest, sum(counts.values()), MAX_MASTER_ROWS, f"rows outside {listing(_LONG_TABLES)}")


def _stated_format(content: Any) -> int | None:
    """Return the version in a table `format`, or refuse it if this release does not read it."""
    if not isinstance(content, Sheet):
        is_known = newer_format(content, "format") is None  # A JSON file's own field was checked as it was read.
        return int(content) if is_known else None
    versions = []
    for row in content.rows:
        versions += [spelled(cell) for cell in row if spelled(cell) not in ("", "format")]
    if fault := newer_format(listing(versions), content.source):
        raise InputError(fault)
    return int(versions[0])


def parts_of(path: Path, options: Options, findings: Findings, tally: Tally | None = None) -> dict[str, Part]:
    """Return the parts of a file or folder by their titles. A sheet or text file is not read until it is called."""
    parts = _parts_with_format(path, options, findings, tally or Tally())
    if path.suffix.casefold() == ".json":
        parts.pop("format", None)
    return parts


def _parts_with_format(path: Path, options: Options, findings: Findings, tally: Tally) -> dict[str, Part]:
    """Return the parts of a file or folder, among them the field "format" of a JSON file."""
    if not path.exists():
        raise InputError(_no_such_path(path))
    if path.is_dir():
        return _parts_of_folder(path, options, findings, tally)

    ending = path.suffix.casefold()
    if ending == ".json":
        content = read_json(path, options.encoding, findings, tally)
        if not isinstance(content, dict):
            content = {path.stem: content}
        return {title: _already_loaded(value) for title, value in content.items()}
    if ending in WORKBOOK_ENDINGS:
        from .workbooks.sheets import sheets_of

        return sheets_of(path, tally)
    if ending in TEXT_ENDINGS:
        return {path.name: partial(read_delimited, path, options.encoding, findings, tally)}
    message = f"this kind of file is not known; use a folder, .json, .csv, .tsv, {', '.join(WORKBOOK_ENDINGS)}"
    raise InputError(Finding("unknown-kind-of-file", message, at=Place(path.name)))


def _no_such_path(path: Path) -> Finding:
    """Make the fault for a path that does not exist, with the name beside it that was probably meant."""
    message = "there is no such file or folder"
    if path.parent.is_dir():
        neighbours = [neighbour.name for neighbour in path.parent.glob("*")]
        if match := closest(path.name, neighbours[:_MOST_FILES_COMPARED]):
            message += f"; did you mean {quote(match)}?"
    return Finding("no-such-file", message, at=Place(str(path)))


def _parts_of_folder(folder: Path, options: Options, findings: Findings, tally: Tally) -> dict[str, Part]:
    files = sorted(path for path in folder.glob("*") if _may_hold_a_table(path))
    text_size = sum(file.stat().st_size for file in files if file.suffix.casefold() in TEXT_ENDINGS)
    check_size(str(folder), text_size)
    return {file.name: partial(_load_one_table, file, file.stem, {}, options, findings, tally) for file in files}


def _may_hold_a_table(path: Path) -> bool:
    """Tell a text file or a workbook from all else in a folder, such as hidden files and Excel's lock files."""
    is_hidden = path.name.startswith((".", "~"))
    return path.suffix.casefold() in TEXT_ENDINGS + WORKBOOK_ENDINGS and not is_hidden and path.is_file()


def _already_loaded(content: Any) -> Part:
    return lambda: content


def _folded_title(title: str) -> str:
    """Fold the title of a part, without its ending if it is a file: "Bill of Materials.csv" gives "billofmaterials"."""
    stem, dot, ending = title.rpartition(".")
    if f"{dot}{ending}".casefold() in TEXT_ENDINGS + WORKBOOK_ENDINGS:
        return fold(stem)
    return fold(title)


def _load_one_table(
    path: Path, name: str, names: Mapping[str, str], options: Options, findings: Findings, tally: Tally
) -> Any:
    """Load the table of this name from a file of its own. `names` gives the table that each folded title means.

    A path such as "book.xlsx#Sheet 2" names the sheet. Otherwise the file must have only one part, apart from notes,
    or one part that is called after the table.
    """
    file, _, wanted_sheet = str(path).rpartition("#")
    if file and not path.exists():
        path = Path(file)
    else:
        wanted_sheet = ""
    parts = parts_of(path, options, findings, tally)

    if wanted_sheet:
        titles = list(parts)
        matches = [title for title in titles if fold(title) == fold(wanted_sheet)]
    else:
        titles = [title for title in parts if _folded_title(title) not in _NOTES]
        matches = [title for title in titles if _is_title_of(name, title, names)]
        if len(titles) == 1:
            matches = titles
    if len(matches) != 1:
        raise InputError(_which_sheet(path, titles, name))
    load = parts[matches[0]]
    return load()


def _is_title_of(name: str, title: str, names: Mapping[str, str]) -> bool:
    folded = _folded_title(title)
    return names.get(folded, folded) == fold(name)


def _which_sheet(path: Path, titles: Iterable[str], name: str) -> Finding:
    """Make the question which of a file's parts holds a table."""
    choices = listing((quote(title) for title in titles), 12)
    how_to_name = f"Name it as {path.name}#SHEET"
    remedy = Phrase(how_to_name, how_to_name, page="Choose the sheet under Files")
    return Finding("which-sheet", f"which of {choices} holds {name}? ", remedy, at=Place(path.name))


def match_to_tables(
    parts: Mapping[str, Part], names: Mapping[str, str], source: str, options: Options, findings: Findings
) -> dict[str, Part]:
    """Return the parts under the names of their tables, and report each part that is no table.

    `names` gives the table that each folded title means. A part with a table's very name goes before one with a
    synonym: beside "demand", a sheet "forecast" is just not used. Two parts with an equal claim are a fault.
    """
    ignored = {_folded_title(setting): setting for setting in options.ignore}
    very_names = {fold(name) for name in names.values()}
    very_names_first = sorted(parts, key=lambda title: _folded_title(title) not in very_names)

    title_of_table: dict[str, str] = {}
    unused = []
    for title in very_names_first:
        folded = _folded_title(title)
        name = names.get(folded)
        if folded in ignored:
            options.applied.add(ignored[folded])
        elif name and name not in title_of_table:
            title_of_table[name] = title
        elif name and _claims_are_equal(name, title_of_table[name], title):
            message = f"both {quote(title_of_table[name])} and {quote(title)} hold the {name} table; keep one"
            findings.fault(Finding("table-given-twice", message, at=Place(source)))
        elif folded not in _NOTES:
            unused.append(title)

    missing_tables = set(names.values()) - set(title_of_table)
    _report_unused_parts(unused, missing_tables, source, findings)
    return {name: parts[title] for name, title in title_of_table.items()}


def _claims_are_equal(name: str, first_title: str, second_title: str) -> bool:
    """Tell whether two parts have an equal claim to be a table. They have, unless only the first has its very name."""
    return _folded_title(second_title) == name or _folded_title(first_title) != name


def _report_unused_parts(titles: list[str], missing_tables: set[str], source: str, findings: Findings) -> None:
    """Refuse each title that looks like a misspelling of a missing table, and warn of the others."""
    others = []
    for title in titles:
        if match := closest(_folded_title(title), missing_tables, _MISSPELLING_SIMILARITY):
            message = f"unknown table {quote(title)}; did you mean {quote(match)}? Rename it, or leave it out with "
            findings.fault(Finding("misspelt-table", message, option("ignore", title), at=Place(source)))
        else:
            others.append(quote(title))
    if others:
        message = f"not used, as the format has no such table: {listing(others, 12)}"
        findings.warn(Finding("unused-tables", message, at=Place(source)))
