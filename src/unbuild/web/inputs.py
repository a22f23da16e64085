"""The files of one problem, what each holds, and how they are to be read.

Nothing is read but these: a settings file that was dropped on the page names only other files that were dropped.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.schema import BILLS, MAX_BYTES
from unbuild.reading.options import Options
from unbuild.reading.recognition import role_of
from unbuild.reading.settings import FILES, Settings, is_settings, read_settings, settings_text
from unbuild.reading.sources import TEXT, WORKBOOKS, parts_of
from unbuild.writing.atomic import replacing

from .answers import Answers
from .controls import ROLES

ENDINGS = (*WORKBOOKS, *TEXT, ".json", ".toml")
MOST_FILES = 40
LIMITS = f"{MOST_FILES} files and {MAX_BYTES // 10**6} MB for one problem"
UNUSED = "unused"  # in place of a role
_LONGEST_NAME = 60  # characters, which every file system takes in any script


class Inputs:
    def __init__(self, folder: Path) -> None:
        """Dropped files are kept in the `folder`."""
        self.folder = folder
        self.named: Path | None = None
        self.files: dict[str, Path] = {}  # by name
        self.roles: dict[str, tuple[str, str]] = {}  # a file's name, and a sheet or a blank
        self.unused: set[str] = set()
        self.answers = Answers()
        self.plan: dict[str, Any] = {}  # as under [plan] in a settings file

    @property
    def title(self) -> str:
        if self.named:
            return self.named.resolve().name
        return self.roles["input"][0] if "input" in self.roles else listing(self.files, 3) or "No files"

    @property
    def names(self) -> list[str]:
        """Also of those that the settings name, and that have not been dropped yet."""
        return list(dict.fromkeys([*self.files, *(name for name, _ in self.roles.values())]))

    def open_named(self, path: Path) -> None:
        """The one from the command line, which is read where it is."""
        self.named = path
        if is_settings(path):
            self._take_settings(read_settings(path), in_place=True)
        else:
            self.files[self.title], self.roles["input"] = path, (self.title, "")

    def stamp(self) -> list[tuple[Path, int, int]]:
        """Changes whenever a file that is read where it is gets saved. That of the named one comes first."""
        paths = [path for path in (self.named, *self.files.values()) if path and path.parent != self.folder]
        return [
            _stamp(file) for path in paths for file in (path, *(sorted(path.glob("[!.~]*")) if path.is_dir() else ()))
        ]

    def check_room(self, size: int) -> None:
        kept = sum(path.stat().st_size for path in self.files.values() if path.parent == self.folder)
        if kept + size > MAX_BYTES:
            raise InputError(f"That is past the limit of {LIMITS}. Remove a file first, or split the problem.")

    def add(self, dropped: Sequence[tuple[str, IO[bytes]]]) -> None:
        """A file takes the place of one of the same name, or of one that held the same."""
        named = {_safe_name(name): stream for name, stream in dropped}
        if strangers := [name for name in named if Path(name).suffix.casefold() not in ENDINGS]:
            raise InputError(f"{listing(strangers)}: this kind of file cannot be read; use {', '.join(ENDINGS)}")
        if len(named) < len(dropped):
            raise InputError("Two of these files have the same name. Rename one.")
        if not 0 < len(named.keys() | self.files.keys()) <= MOST_FILES:
            raise InputError(f"Choose at least one file, and at most {LIMITS}.")
        for name, stream in named.items():
            with replacing(self.folder / name) as draft:
                draft.write_bytes(stream.read())
        for name in filter(is_settings, named):
            self._take_settings(read_settings(self.folder / name), in_place=False)
        self.files |= {name: self.folder / name for name in named if not is_settings(name)}
        self._guess_roles([name for name in named if not is_settings(name) and not self.role_of(name)])

    def remove(self, name: str) -> None:
        self.assign(name, "")
        if (path := self.files.pop(name, None)) and path.parent == self.folder:
            path.unlink(missing_ok=True)

    def role_of(self, name: str) -> str:
        """Blank if it is not known yet."""
        return next((role for role, own in self.roles.items() if own[0] == name), UNUSED * (name in self.unused))

    def sheets_of(self, name: str) -> list[str]:
        """To choose from, where a workbook is to give one table."""
        if name not in self.files or self.role_of(name) in ("", UNUSED, "input", "overlay", "start"):
            return []
        try:
            sheets = list(parts_of(self.files[name], Options(), Findings()))
        except InputError:
            return []
        return sheets if len(sheets) > 1 else []

    def assign(self, name: str, role: str, sheet: str = "") -> None:
        if name not in self.names or role not in (*ROLES, UNUSED, "") or re.search(r"[/\\]", sheet):
            raise InputError(f"{quote(name)} cannot be used as {quote(role)}; load the page again")
        self.roles = {other: own for other, own in self.roles.items() if own[0] != name}
        self.unused.discard(name)
        if role == UNUSED:
            self.unused.add(name)
        elif role:
            self.unused.update(self.roles.get(role, ())[:1])
            self.roles[role] = (name, sheet)

    def paths(self) -> dict[str, str]:
        """By role, as `read` takes them."""
        return self._paths({name: self.files[name] for name, _ in self.roles.values()})

    def settings_text(self) -> str:
        """For a file beside the one that was named, or else in one folder with those that were dropped."""
        home = self.named.absolute().parent if self.named else self.folder
        in_place = {name: path for name, path in self.files.items() if path.parent != self.folder}
        paths = self._paths({name: in_place.get(name, home / name) for name in self.names})
        plan = self.plan | ({"start": paths.pop("start"), "cut_frozen": True} if "start" in paths else {})
        return settings_text(Settings(paths | self.answers.options, plan), home)

    def _paths(self, files: dict[str, Path]) -> dict[str, str]:
        return {
            role: f"{files[name]}#{sheet}" if sheet else str(files[name]) for role, (name, sheet) in self.roles.items()
        }

    def _take_settings(self, settings: Settings, in_place: bool) -> None:
        named = {role: text for role, text in (settings.reading | settings.plan).items() if role in (*FILES, "start")}
        named = {role: text for role, text in named.items() if isinstance(text, str)}  # periods may be a number
        self.answers = Answers({name: own for name, own in settings.reading.items() if own and name not in named})
        self.plan, self.roles = {name: own for name, own in settings.plan.items() if name != "start"}, {}
        if in_place:
            self.files = {name: path for name, path in self.files.items() if path.parent == self.folder}
        for role, text in named.items():
            path = Path(text if in_place else re.split(r"[/\\]", text)[-1])
            file, sheet = path.name, ""
            if "#" in file and Path(file).suffix.casefold() not in ENDINGS:
                file, _, sheet = file.rpartition("#")
            if in_place:
                path = path.parent / file
                file = file if self.files.setdefault(file, path) == path else str(path)
                self.files[file] = path
            self.roles[role] = (file if in_place else _safe_name(file), sheet)

    def _guess_roles(self, names: Iterable[str]) -> None:
        guesses, taken = {name: role_of(self.files[name]) for name in names}, set()
        has_bills = any(role in BILLS for role in (*guesses.values(), *self.roles))
        for name, role in guesses.items():
            role = "overlay" if role == "input" and has_bills and "input" not in self.roles else role
            if role and role not in taken:
                self.assign(name, role)
                taken.add(role)
            elif Path(name).stem == "format":  # as in a folder that Unbuild wrote
                self.assign(name, UNUSED)


def _safe_name(name: str) -> str:
    """Without a folder, or anything else that a file system would take for more than a name."""
    path = Path(re.sub(r'[<>:"|?*\x00-\x1f]', "_", re.split(r"[/\\]", name)[-1]).strip(". ") or "_")
    is_device = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", path.stem, re.IGNORECASE)
    return "_" * bool(is_device) + path.stem[:_LONGEST_NAME] + path.suffix[:_LONGEST_NAME]


def _stamp(path: Path) -> tuple[Path, int, int]:
    try:
        status = path.stat()
    except OSError:
        return path, 0, 0
    return path, status.st_mtime_ns, status.st_size
