"""Finds the tables in a file or folder, by name."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from unbuild.model.errors import Findings, InputError, closest, listing, quote
from unbuild.model.remedies import Phrase, option
from unbuild.model.schema import fold

from .json_files import read_json
from .options import Options
from .sheet import Sheet, check_size
from .text import read_delimited

TEXT = (".csv", ".tsv", ".txt", ".tab")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
Source = Callable[[], Any]  # gives a Sheet, or whatever a JSON file holds under that name
ASIDES = ("notes", "note", "readme", "about", "help", "instructions", "license", "licence")


def parts_of(path: Path, options: Options, findings: Findings) -> dict[str, Source]:
    """The sheets of a workbook, the files of a folder or the fields of a JSON object. Each is read only if called."""
    if not path.exists():
        near = closest(path.name, [p.name for p in path.parent.glob("*")][:1000]) if path.parent.is_dir() else None
        raise InputError(
            f"{path}: there is no such file or folder" + (f"; did you mean {quote(near)}?" if near else "")
        )
    ending = path.suffix.casefold()
    if path.is_dir():
        files = sorted(
            p
            for p in path.glob("*")
            if p.suffix.casefold() in TEXT + WORKBOOKS and p.name[0] not in ".~" and p.is_file()
        )
        check_size(str(path), sum(file.stat().st_size for file in files if file.suffix.casefold() in TEXT))
        return {file.name: lambda file=file: single(file, file.stem, {}, options, findings) for file in files}  # type: ignore[misc]
    if ending == ".json":
        content = read_json(path, options.encoding, findings)
        fields = content if isinstance(content, dict) else {path.stem: content}
        return {key: lambda value=value: value for key, value in fields.items()}  # type: ignore[misc]
    if ending in WORKBOOKS:
        from .workbooks.sheets import sheets_of

        return sheets_of(path)
    if ending in TEXT:
        return {path.name: lambda: read_delimited(path, options.encoding, findings)}
    raise InputError(
        f"{path.name}: this kind of file is not known; use a folder, .json, {', '.join(TEXT[:2] + WORKBOOKS)}"
    )


def _key(title: str) -> str:
    stem, dot, ending = title.rpartition(".")
    return fold(stem if f"{dot}{ending}".casefold() in TEXT + WORKBOOKS else title)


def single(path: Path, name: str, names: Mapping[str, str], options: Options, findings: Findings) -> Sheet | Any:
    """One table from a file of its own. "book.xlsx#Sheet 2" names the sheet."""
    file, _, wanted = str(path).rpartition("#")
    path, wanted = (Path(file), wanted) if file and not path.exists() else (path, "")
    parts = {
        title: part for title, part in parts_of(path, options, findings).items() if _key(title) not in ASIDES or wanted
    }
    chosen = [t for t in parts if (fold(t) == fold(wanted) if wanted else names.get(_key(t), _key(t)) == fold(name))]
    if len(chosen) != 1 and (wanted or len(parts) != 1):
        remedy = f"Name it as {path.name}#SHEET"
        remedy = str(Phrase(remedy, remedy, page="Choose the sheet under Files"))
        raise InputError(f"{path.name}: which of {listing(map(quote, parts), 12)} holds {name}? {remedy}")
    return parts[(chosen or list(parts))[0]]()


def by_table(
    parts: Mapping[str, Source], names: Mapping[str, str], place: str, options: Options, findings: Findings
) -> dict[str, Source]:
    """The parts under the names of their tables. One that is no table is reported."""
    found: dict[str, str] = {}
    unused = []
    ignored = {_key(setting): setting for setting in options.ignore}
    for title in sorted(parts, key=lambda title: _key(title) not in map(fold, names.values())):
        name = names.get(key := _key(title))
        if key in ignored:
            options.applied.add(ignored[key])
        elif name in found and (key == name or _key(found[name]) != name):
            findings.fault(f"{place}: both {quote(found[name])} and {quote(title)} hold the {name} table; keep one")
        elif name and name not in found:
            found[name] = title
        elif key not in ASIDES:
            unused.append(title)
    for title in list(unused):
        if match := closest(_key(title), set(names.values()) - set(found), 0.75):
            unused.remove(title)
            remedy = f"Rename it, or leave it out with {option('ignore', title)}"
            findings.fault(f"{place}: unknown table {quote(title)}; did you mean {quote(match)}? {remedy}")
    if unused:
        findings.warn(f"{place}: not used, as the format has no such table: {listing(map(quote, unused), 12)}")
    return {name: parts[title] for name, title in found.items()}
