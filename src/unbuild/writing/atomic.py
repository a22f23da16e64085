"""Files are written whole or not at all.

Drafts do not come from `tempfile`. On Windows, that retries almost for ever in a folder that cannot be written, and
what is made in its folders can be opened by their owner alone, even after it is moved.
"""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

from unbuild.model.errors import InputError


def check_target(path: Path, endings: Sequence[str], inputs: Sequence[Path] = ()) -> None:
    """Refuses an output that is of no known kind, is an input, or cannot be written. The ending "" is a folder."""
    if ending_of(path) not in endings:
        kinds = ", ".join(ending or "a folder's name for CSV files" for ending in endings)
        raise InputError(f"{path}: cannot tell what to write from this ending; use {kinds}")
    for source in inputs if path.exists() else ():
        files = [source, *source.glob("*.[cCtTxXoO]*")] if source.is_dir() else [source]
        files += [source.parent] * (path.is_dir() and source.suffix.casefold() in (".csv", ".tsv"))
        if any(file.exists() and file.samefile(path) for file in files):
            raise InputError(f"{path}: is or holds an input, which is never overwritten; choose another name")
    folder = path if path.is_dir() else path.absolute().parent
    if not folder.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it or choose another")
    if path.exists() and (path.is_dir() != (ending_of(path) == "") or not os.access(path, os.W_OK)):
        raise InputError(
            f"{path}: cannot be written, as something else of that name is in the way; choose another name"
        )
    with _reported(path), _scratch(folder):
        pass


def ending_of(path: Path) -> str:
    return path.suffix.casefold()


@contextlib.contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}); close it or choose another place"
        ) from None


@contextlib.contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    scratch = folder / f".unbuild-{uuid.uuid4().hex[:12]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


class SavedElsewhere(InputError):
    """Another program holds the file, as Excel does on Windows. The content is safe at `path`."""

    def __init__(self, wanted: Path, path: Path) -> None:
        super().__init__(f"{wanted}: is open in another program, so it was written as {path.name}; close it next time")
        self.path = path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write a file or a folder to, which takes the place of `path` only if all goes well."""
    target = path.resolve()
    with _reported(path), _scratch(target if target.is_dir() else target.parent) as scratch:
        draft = scratch / f"draft{ending_of(path)}"
        yield draft
        moves = [(file, target / file.name) for file in draft.iterdir()] if target.is_dir() else [(draft, target)]
        try:
            existing = [(source, place) for source, place in moves if place.exists()]
            for source, place in existing:
                place.open("r+b").close()  # so that a folder is not left half new
                shutil.copymode(place, source)
            for source, place in moves:
                os.replace(source, place)
        except PermissionError:
            if not all(source.exists() for source, _ in moves):
                raise
            names = (path.with_name(f"{path.stem} ({number}){path.suffix}") for number in count(2))
            other = next(name for name in names if not name.exists())
            os.rename(draft, other)
            raise SavedElsewhere(path, other) from None
