"""Files are written whole or not at all: first as a draft, which then takes the place of the target.

Drafts do not come from `tempfile`. On Windows, that retries almost for ever in a folder that cannot be written, and
what is made in its folders can be opened by their owner alone, even after it is moved.
"""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place

_TABLE_FILES = "*.[cCtTxXoO]*"
"""Matches the files of a folder that may be read as tables: .csv, .tsv, .xlsx, .ods and the like, in either case."""


class SavedElsewhere(InputError):
    """Another program holds the file, as Excel does on Windows. The content is safe at `path`."""

    def __init__(self, wanted: Path, path: Path) -> None:
        message = f"is open in another program, so it was written as {path.name}; close it next time"
        super().__init__(Finding("saved-elsewhere", message, at=Place(str(wanted))))
        self.path = path


def ending_of(path: Path) -> str:
    """Return the path's ending in lower case, such as ".xlsx". The empty ending stands for a folder."""
    return path.suffix.casefold()


def check_target(path: Path, endings: Sequence[str], inputs: Sequence[Path] = ()) -> None:
    """Refuse an output that has none of these endings, would overwrite one of the inputs, or cannot be written."""
    place = Place(str(path))
    if ending_of(path) not in endings:
        kinds = ", ".join(ending or "a folder's name for CSV files" for ending in endings)
        message = f"cannot tell what to write from this ending; use {kinds}"
        raise InputError(Finding("unknown-output-ending", message, at=place))

    if path.exists() and any(_would_overwrite(path, source) for source in inputs):
        message = "is or holds an input, which is never overwritten; choose another name"
        raise InputError(Finding("output-is-input", message, at=place))

    folder = _folder_to_write_in(path.absolute())
    if not folder.is_dir():
        message = f"the folder {path.parent} does not exist; create it or choose another"
        raise InputError(Finding("no-output-folder", message, at=place))

    if path.exists() and not _can_be_replaced(path):
        message = "cannot be written, as something else of that name is in the way; choose another name"
        raise InputError(Finding("output-in-the-way", message, at=place))

    # The only sure way to tell that a folder can be written is to write in it.
    with _os_errors_as_faults(path), _scratch_folder(folder):
        pass


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft path to write a file or a folder to. The draft replaces `path` only if the block ends well.

    If `path` is a folder that exists, the draft's files are moved into it, and its other files stay. If another
    program holds a file that is to be replaced, the draft is kept under a new name and `SavedElsewhere` is raised.
    """
    target = path.resolve()
    with _os_errors_as_faults(path), _scratch_folder(_folder_to_write_in(target)) as scratch:
        draft = scratch / f"draft{ending_of(path)}"
        yield draft

        destinations = _destinations(draft, target)
        try:
            _move_into_place(destinations)
        except PermissionError:
            draft_is_whole = all(source.exists() for source in destinations)
            if not draft_is_whole:
                raise
            other_path = _unused_name(path)
            os.rename(draft, other_path)
            raise SavedElsewhere(path, other_path) from None


def _would_overwrite(path: Path, source: Path) -> bool:
    """Tell whether writing to `path`, which exists, could destroy the input `source` or one of its tables."""
    protected = [source]
    if source.is_dir():
        protected += source.glob(_TABLE_FILES)
    if path.is_dir() and ending_of(source) in (".csv", ".tsv"):
        protected.append(source.parent)
    return any(file.exists() and file.samefile(path) for file in protected)


def _can_be_replaced(path: Path) -> bool:
    """Tell whether what is at `path` may be written, and is a folder just if the path's ending asks for one."""
    wants_folder = ending_of(path) == ""
    return path.is_dir() == wants_folder and os.access(path, os.W_OK)


def _folder_to_write_in(path: Path) -> Path:
    if path.is_dir():
        return path
    return path.parent


def _destinations(draft: Path, target: Path) -> dict[Path, Path]:
    """Say what is to be moved where: the draft as a whole, or each of its files into a folder that exists."""
    if target.is_dir():
        return {file: target / file.name for file in draft.iterdir()}
    return {draft: target}


def _move_into_place(destinations: dict[Path, Path]) -> None:
    """Move each draft to its destination. A file that is replaced passes on its permissions."""
    # Each old file is tried before any is replaced, so that a folder is not left half new.
    for source, destination in destinations.items():
        if destination.exists():
            destination.open("r+b").close()
            shutil.copymode(destination, source)

    for source, destination in destinations.items():
        os.replace(source, destination)


def _unused_name(path: Path) -> Path:
    """Return the first of `plan (2).xlsx`, `plan (3).xlsx` and so on that does not exist."""
    number = 2
    while True:
        candidate = path.with_name(f"{path.stem} ({number}){path.suffix}")
        if not candidate.exists():
            return candidate
        number += 1


@contextlib.contextmanager
def _os_errors_as_faults(path: Path) -> Iterator[None]:
    """Turn an `OSError` in the block into a fault that names the output."""
    try:
        yield
    except OSError as error:
        message = f"cannot be written ({error.strerror or error}); close it or choose another place"
        raise InputError(Finding("cannot-write-output", message, at=Place(str(path)))) from None


@contextlib.contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Make a hidden folder in `parent`, and delete it when the block ends."""
    scratch = parent / f".unbuild-{uuid.uuid4().hex[:12]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
