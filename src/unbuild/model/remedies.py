"""Options as a message names them: as flags on the command line, arguments in Python, or controls on the page."""

import contextlib
import json
import os
import re
import shlex
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Suggestion(NamedTuple):
    """An option that a message names. `column` is that of a mapping or a default, and `value` may be left open."""

    option: str
    value: Any = None
    column: str | None = None


_on_command_line = ContextVar("on_command_line", default=False)
_on_the_page: ContextVar[Callable[[Suggestion], str] | None] = ContextVar("on_the_page", default=None)
_LISTS = ("ignore", "where", "no_header", "take_apart")
_PLACEHOLDERS = ("FILE", "CODE", "HEADER")


@contextlib.contextmanager
def _set(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def command_line() -> contextlib.AbstractContextManager[None]:
    """Within this, messages name flags."""
    return _set(_on_command_line, True)


def on_the_page(name_control: Callable[[Suggestion], str]) -> contextlib.AbstractContextManager[None]:
    """Within this, messages name controls."""
    return _set(_on_the_page, name_control)


def in_the_callers_words(task: Callable[..., T]) -> Callable[..., T]:
    """For a task that runs in another process."""
    return partial(_on_behalf_of_command, task) if _on_command_line.get() else task


def _on_behalf_of_command(task: Callable[..., T], *arguments: Any) -> T:
    with command_line():
        return task(*arguments)


def either(command: str, python: str, page: str | None = None) -> str:
    """Without words of its own, the page has those of the command."""
    if _on_the_page.get():
        return command if page is None else page
    return command if _on_command_line.get() else python


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def option(name: str, value: Any = None, *others: str) -> str:
    """As in `--date-order dmy` or `date_order="dmy"`. `others` are further values to choose from."""
    if name_control := _on_the_page.get():
        return name_control(Suggestion(name, None if others or value in _PLACEHOLDERS else value))
    if value is None:
        return either(flag(name), f"the argument {name}")
    first = either(f"{flag(name)} {_word(value)}", f"{name}={_literal([value] if name in _LISTS else value)}")
    return ", ".join((first, *others[:-1])) + "".join(f" or {last}" for last in others[-1:])


def mapping(column: str, header: Any = "HEADER") -> str:
    if name_control := _on_the_page.get():
        return name_control(Suggestion("columns", None if header == "HEADER" else header, column))
    return either(f"--map {_word(f'{column}={header}')}", f"columns={_literal({column: header})}")


def default(column: str, value: Any) -> str:
    if name_control := _on_the_page.get():
        return name_control(Suggestion("defaults", value, column))
    return either(f"{flag(column)} {value}", f"defaults={_literal({column: value})}")


def _word(value: Any) -> str:
    """Quoted if a shell needs it. Double quotes work on Windows too, but Unix shells expand some marks in them."""
    word = str(value)
    if re.fullmatch(r"[\w.=/+-]+", word):
        return word
    return f'"{word}"' if os.name == "nt" or not re.search(r'[!$`"]', word) else shlex.quote(word)


def _literal(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
