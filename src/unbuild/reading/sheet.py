"""A grid of cells from any kind of file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unbuild.model.errors import InputError
from unbuild.model.schema import MAX_BYTES


@dataclass(frozen=True)
class Sheet:
    source: str
    rows: Sequence[Sequence[Any]]
    delimiter: str | None = None


def check_size(source: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{source}: {size / 1e6:,.0f} MB is past the limit of {MAX_BYTES // 10**6} MB of input; split the problem"
        )


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path.name, path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1) if not path.is_file() else file.read()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    check_size(path.name, len(data))
    return data
