"""The program that reads a workbook's cells with calamine, in a process of its own.

It is run as a script, and imports nothing from this package, so that it starts within hundredths of a second. Requests
come pickled on standard input: first the workbook's bytes, and then the names of sheets. Each gets one pickled reply,
which is a failure's name or None, and then the result.
"""

import contextlib
import gc
import io
import os
import pickle
import signal
import sys
from collections.abc import Sequence
from typing import Any, BinaryIO

MOST_MEMORY = 3_500_000_000
"""The process is stopped at this many bytes. A small file can ask for any amount, by repeating one long text."""


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    """Reply with the names of a workbook's sheets, and then with the rows of each sheet that is asked for."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

    def reply(failure: str | None, result: Any = None) -> None:
        pickle.dump((failure, result), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(pickle.load(requests)))
        reply(None, [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet])
        while True:
            name = pickle.load(requests)
            reply(None, _compacted(book.get_sheet_by_name(name).to_python(skip_empty_area=False)))
    except (EOFError, MemoryError):
        return
    except BaseException as error:  # A panic in calamine is no Exception.
        if isinstance(error, PasswordError) or "encrypted" in str(error):
            reply("password")
        else:
            reply("damaged")


def _compacted(rows: list[Any]) -> list[Sequence[Any]]:
    """Make the rows small, in place: an empty row gets no cells, and equal texts become one object."""
    texts: dict[str, str] = {}
    for position, row in enumerate(rows):
        if row.count("") == len(row):
            rows[position] = ()
        else:
            rows[position] = [texts.setdefault(cell, cell) if type(cell) is str else cell for cell in row]
    return rows


def _limit_memory() -> None:
    """Lower the limit on this process's memory, where the system has such a limit, and leave no core dump."""
    if sys.platform == "win32":
        return
    import resource

    current, highest = resource.getrlimit(resource.RLIMIT_AS)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if current == resource.RLIM_INFINITY or current > MOST_MEMORY:
            resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, highest))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent gets Ctrl-C too, and ends this process.
    gc.disable()
    _limit_memory()
    serve(sys.stdin.buffer, sys.stdout.buffer)
    os._exit(0)
