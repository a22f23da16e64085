"""The files of one problem, what each holds, and how they are to be read.

A file is either *dropped* on the page, and then copied to the problem's folder, or read *in place*, because the
command line named it or a settings file that lists it. Nothing else is ever read: a settings file that was dropped can
name only other files that were dropped.
"""

import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from unbuild.model.errors import Findings, InputError, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.schema import BILLS, MAX_BYTES
from unbuild.reading.options import Options
from unbuild.reading.recognition import role_of
from unbuild.reading.settings import FILES, Settings, is_settings, read_settings, settings_as_toml
from unbuild.reading.sources import TEXT_ENDINGS, WORKBOOK_ENDINGS, parts_of
from unbuild.writing.atomic import replacing

from .answers import Answers
from .controls import ROLES

ENDINGS = (*WORKBOOK_ENDINGS, *TEXT_ENDINGS, ".json", ".toml")
"""The kinds of file that may be dropped."""

MOST_FILES = 40
"""The most files that one problem may have."""

LIMITS = f"{MOST_FILES} files and {MAX_BYTES // 10**6} MB for one problem"
"""The limits on dropped files, as messages give them."""

UNUSED = "unused"
"""Stands in place of a role, for a file that is not to be read."""

LONGEST_NAME = 60
"""Every file system takes a name of this many characters, in any script."""

_FOLDER_SEPARATOR = re.compile(r"[/\\]")
_FORBIDDEN_IN_NAMES = re.compile(r'[<>:"|?*\x00-\x1f]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class Upload(NamedTuple):
    """A file as the browser sent it."""

    name: str
    content: IO[bytes]


class Source(NamedTuple):
    """The file that fills a role, by its name on the page. The sheet is blank unless one was chosen."""

    file: str
    sheet: str = ""


class FileStamp(NamedTuple):
    """Enough about a file to tell that it was saved again. The figures are 0 if the file is missing."""

    path: Path
    modified: int
    size: int


class Inputs:
    """The files of one problem, with their roles and the user's answers. Dropped files are kept in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.named_path: Path | None = None  # what the command line named
        self.files: dict[str, Path] = {}  # by their names on the page
        self.roles: dict[str, Source] = {}
        self.unused: set[str] = set()
        self.answers = Answers()
        self.plan_settings: dict[str, Any] = {}  # as under [plan] in a settings file

    @property
    def title(self) -> str:
        """The name by which the page shows the problem."""
        if self.named_path:
            return self.named_path.resolve().name
        if "input" in self.roles:
            return self.roles["input"].file
        return listing(self.files, 3) or "No files"

    @property
    def names(self) -> list[str]:
        """The names of all files, including those that the settings name and that have not been dropped yet."""
        with_a_role = [source.file for source in self.roles.values()]
        return list(dict.fromkeys([*self.files, *with_a_role]))

    @property
    def missing_names(self) -> list[str]:
        """The names of the files that the settings name, and that have not been dropped yet."""
        return [name for name in self.names if name not in self.files]

    def is_dropped(self, path: Path) -> bool:
        """Tell whether a file is the server's copy of a dropped one, and not one that is read in place."""
        return path.parent == self.folder

    def open_named(self, path: Path) -> None:
        """Take the file or folder that the command line named. It is read in place."""
        self.named_path = path
        if is_settings(path):
            self._take_settings(read_settings(path), in_place=True)
        else:
            self.files[self.title] = path
            self.roles["input"] = Source(self.title)

    def stamps(self) -> list[FileStamp]:
        """Stamp every file that is read in place. The one that the command line named comes first."""
        stamps = []
        for path in (self.named_path, *self.files.values()):
            if path is None or self.is_dropped(path):
                continue
            stamps.append(_stamp(path))
            if path.is_dir():
                # Hidden files and Excel's lock files start with a dot or a tilde.
                stamps += [_stamp(file) for file in sorted(path.glob("[!.~]*"))]
        return stamps

    def check_room(self, size: int) -> None:
        """Refuse so many more bytes if the dropped files would then pass the limit."""
        dropped = [path for path in self.files.values() if self.is_dropped(path)]
        stored_size = sum(path.stat().st_size for path in dropped)
        if stored_size + size > MAX_BYTES:
            message = f"That is past the limit of {LIMITS}. Remove a file first, or split the problem."
            raise InputError(Finding("uploads-too-large", message))

    def add(self, uploads: Sequence[Upload]) -> None:
        """Store dropped files, and guess their roles. A file replaces one of the same name or the same role."""
        names = [_safe_name(upload.name) for upload in uploads]
        self._check_new_names(names)

        for name, upload in zip(names, uploads, strict=True):
            with replacing(self.folder / name) as draft, draft.open("wb") as file:
                shutil.copyfileobj(upload.content, file)

        for name in names:
            if is_settings(name):
                self._take_settings(read_settings(self.folder / name), in_place=False)

        data_files = [name for name in names if not is_settings(name)]
        for name in data_files:
            self.files[name] = self.folder / name
        self._guess_roles([name for name in data_files if not self.role_of(name)])

    def _check_new_names(self, names: list[str]) -> None:
        """Refuse files of an unknown kind, two files of one name, and too many files."""
        distinct = list(dict.fromkeys(names))
        unreadable = [name for name in distinct if not _has_known_ending(name)]
        if unreadable:
            message = f"this kind of file cannot be read; use {', '.join(ENDINGS)}"
            raise InputError(Finding("unreadable-upload", message, at=Place(listing(unreadable))))

        if len(distinct) < len(names):
            raise InputError(Finding("uploads-share-a-name", "Two of these files have the same name. Rename one."))

        file_count = len({*names, *self.files})
        if not 0 < file_count <= MOST_FILES:
            raise InputError(Finding("upload-count", f"Choose at least one file, and at most {LIMITS}."))

    def remove(self, name: str) -> None:
        """Forget a file. Only the server's own copy of a file is ever deleted."""
        self.assign(name, "")
        path = self.files.pop(name, None)
        if path and self.is_dropped(path):
            path.unlink(missing_ok=True)

    def role_of(self, name: str) -> str:
        """Return a file's role, or `UNUSED`, or a blank if that is not known yet."""
        for role, source in self.roles.items():
            if source.file == name:
                return role
        if name in self.unused:
            return UNUSED
        return ""

    def sheets_of(self, name: str) -> list[str]:
        """List the sheets to choose from, if the file is a workbook of several sheets that is to give one table."""
        gives_one_table = self.role_of(name) not in ("", UNUSED, "input", "overlay", "start")
        if name not in self.files or not gives_one_table:
            return []
        try:
            sheets = list(parts_of(self.files[name], Options(), Findings()))
        except InputError:
            return []
        if len(sheets) < 2:
            return []
        return sheets

    def assign(self, name: str, role: str, sheet: str = "") -> None:
        """Give a file a role, or take its role away with a blank. A file that had the role before becomes unused."""
        is_known = name in self.names and role in (*ROLES, UNUSED, "")
        if not is_known or _FOLDER_SEPARATOR.search(sheet):
            message = f"{quote(name)} cannot be used as {quote(role)}; load the page again"
            raise InputError(Finding("impossible-role", message))

        self.roles = {other: source for other, source in self.roles.items() if source.file != name}
        self.unused.discard(name)
        if role == UNUSED:
            self.unused.add(name)
        elif role:
            if role in self.roles:
                self.unused.add(self.roles[role].file)
            self.roles[role] = Source(name, sheet)

    def paths(self) -> dict[str, str]:
        """Return the path for each role, as `read` takes it."""
        return self._paths_by_role(self.files)

    def settings_as_toml(self) -> str:
        """Write the roles and answers as a settings file.

        The file is meant to lie beside what the command line named, or else in one folder with the dropped files.
        """
        home = self.folder
        if self.named_path:
            home = self.named_path.absolute().parent

        files = {name: home / name for name in self.names}
        for name, path in self.files.items():
            if not self.is_dropped(path):
                files[name] = path
        paths = self._paths_by_role(files)

        plan_settings = self.plan_settings.copy()
        if "start" in paths:
            plan_settings["start"] = paths.pop("start")
            plan_settings["cut_frozen"] = True
        return settings_as_toml(Settings(paths | self.answers.options, plan_settings), home)

    def _paths_by_role(self, files: dict[str, Path]) -> dict[str, str]:
        """Look up each role's file among `files`. A sheet follows the path after a #."""
        paths = {}
        for role, source in self.roles.items():
            paths[role] = str(files[source.file])
            if source.sheet:
                paths[role] += f"#{source.sheet}"
        return paths

    def _take_settings(self, settings: Settings, in_place: bool) -> None:
        """Replace the roles, the answers and the plan's settings by those of a settings file."""
        paths = _paths_in(settings)
        options = {name: value for name, value in settings.reading.items() if name not in paths}
        self.answers = Answers({name: value for name, value in options.items() if value not in ("", [], {})})
        self.plan_settings = settings.plan.copy()
        self.plan_settings.pop("start", None)

        self.roles = {}
        if in_place:
            self.files = {name: path for name, path in self.files.items() if self.is_dropped(path)}
            for role, path in paths.items():
                self.roles[role] = self._add_in_place(Path(path))
        else:
            for role, path in paths.items():
                source = _split_off_sheet(Path(_without_folder(path)).name)
                self.roles[role] = Source(_safe_name(source.file), source.sheet)

    def _add_in_place(self, path_and_sheet: Path) -> Source:
        """List a file that is read in place. It goes by its whole path if another file has its name."""
        source = _split_off_sheet(path_and_sheet.name)
        path = path_and_sheet.parent / source.file
        name = source.file
        if name in self.files and self.files[name] != path:
            name = str(path)
        self.files[name] = path
        return Source(name, source.sheet)

    def _guess_roles(self, names: Iterable[str]) -> None:
        """Give new files the roles that their content suggests. Of two that suggest one role, the first gets it."""
        guesses = {name: role_of(self.files[name]) for name in names}
        has_bills = any(role in BILLS for role in (*guesses.values(), *self.roles))
        taken = set()
        for name, role in guesses.items():
            if role == "input" and has_bills and "input" not in self.roles:
                role = "overlay"  # Beside exported bills, a workbook holds the planner's own figures.
            if role and role not in taken:
                self.assign(name, role)
                taken.add(role)
            elif Path(name).stem == "format":  # A folder that Unbuild wrote has such a file.
                self.assign(name, UNUSED)


def _paths_in(settings: Settings) -> dict[str, str]:
    """Return the path that a settings file gives for each role."""
    paths = {}
    for name, value in (settings.reading | settings.plan).items():
        is_a_role = name in FILES or name == "start"
        if is_a_role and isinstance(value, str):  # The periods may be a number, and not a file.
            paths[name] = value
    return paths


def _split_off_sheet(name: str) -> Source:
    """Part "book.xlsx#Demand" into file and sheet. In "week#3.csv", the # belongs to the file's name."""
    if "#" not in name or _has_known_ending(name):
        return Source(name)
    file, _, sheet = name.rpartition("#")
    return Source(file, sheet)


def _has_known_ending(name: str) -> bool:
    return Path(name).suffix.casefold() in ENDINGS


def _without_folder(path: str) -> str:
    """Return the last part of a path, whichever system it was written on."""
    return _FOLDER_SEPARATOR.split(path)[-1]


def _safe_name(name: str) -> str:
    """Strip a name of its folder, and of anything else that a file system would take for more than a name."""
    name = _FORBIDDEN_IN_NAMES.sub("_", _without_folder(name))
    path = Path(name.strip(". ") or "_")
    shortened = path.stem[:LONGEST_NAME] + path.suffix[:LONGEST_NAME]
    if _WINDOWS_DEVICE.fullmatch(path.stem):
        return "_" + shortened
    return shortened


def _stamp(path: Path) -> FileStamp:
    try:
        status = path.stat()
    except OSError:
        return FileStamp(path, 0, 0)
    return FileStamp(path, status.st_mtime_ns, status.st_size)
