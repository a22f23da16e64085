"""Options as a message names them: as flags to the user of the command, and as arguments to a Python caller."""

import contextlib
import json
import os
import re
import shlex
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")
_on_command_line = ContextVar("on_command_line", default=False)
_LISTS = ("ignore", "where", "no_header", "take_apart")


@contextlib.contextmanager
def command_line() -> Iterator[None]:
    """Within this, messages name flags."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def in_the_callers_words(task: Callable[..., T]) -> Callable[..., T]:
    """For a task that runs in another process."""
    return partial(_on_behalf_of_command, task) if _on_command_line.get() else task


def _on_behalf_of_command(task: Callable[..., T], *arguments: Any) -> T:
    with command_line():
        return task(*arguments)


def either(command: str, python: str) -> str:
    return command if _on_command_line.get() else python


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def option(name: str, value: Any = None) -> str:
    """As in `--date-order dmy` or `date_order="dmy"`."""
    if value is None:
        return either(flag(name), f"the argument {name}")
    return either(f"{flag(name)} {_word(value)}", f"{name}={_literal([value] if name in _LISTS else value)}")


def mapping(column: str, header: Any = "HEADER") -> str:
    return either(f"--map {_word(f'{column}={header}')}", f"columns={_literal({column: header})}")


def default(column: str, value: Any) -> str:
    return either(f"{flag(column)} {value}", f"defaults={_literal({column: value})}")


def _word(value: Any) -> str:
    """Quoted if a shell needs it. Double quotes work on Windows too, but Unix shells expand some marks in them."""
    word = str(value)
    if re.fullmatch(r"[\w.=/+-]+", word):
        return word
    return f'"{word}"' if os.name == "nt" or not re.search(r'[!$`"]', word) else shlex.quote(word)


def _literal(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
