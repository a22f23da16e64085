"""What the commands give the terminal: results on standard output, warnings on standard error, and an exit status."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from unbuild.model.errors import amount, printable

WIDTH = 100
"""Text is wrapped, and tables are cut, at this many characters."""


class ExitStatus:
    """The numbers with which the command ends."""

    SUCCESS = 0
    BAD_INPUT = 2
    NO_FEASIBLE_PLAN = 3
    """There is no plan, or the plan that was checked breaks a rule."""
    INTERRUPTED = 130
    """This is what shells report for Ctrl-C."""


def show(lines: Iterable[str]) -> None:
    """Print lines, without any characters from the user's files that could steer the terminal."""
    print("\n".join(printable(line).rstrip() for line in lines))


def show_aside(lines: Iterable[str]) -> None:
    """Print lines on standard error, so that they do not mix with the result.

    Unlike `show`, this removes no characters, so it is not for text from the user's files.
    """
    print("\n".join(line.rstrip() for line in lines), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def report_written(path: Path) -> None:
    """Say on standard error that a file or folder was written."""
    print(f"wrote {path}", file=sys.stderr)


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Lay rows out as an indented table. The first `text_columns` are aligned left, and the other columns right."""
    if not rows:
        return []
    widths = [0] * len(rows[0])
    for row in rows:
        widths = [max(width, len(cell)) for width, cell in zip(widths, row, strict=True)]

    lines = []
    for row in rows:
        cells = []
        for column, cell in enumerate(row):
            if column < text_columns:
                cells.append(cell.ljust(widths[column]))
            else:
                cells.append(cell.rjust(widths[column]))
        lines.append("  " + "  ".join(cells))
    return lines


def wrapped(text: str, indent: int) -> list[str]:
    """Wrap a text at this indent, with its later lines indented further. Codes are not broken at their hyphens."""
    return textwrap.wrap(
        text,
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 2),
        break_on_hyphens=False,
    )


def shortened(text: str, most: int) -> str:
    """Cut a text to at most this many characters, the last three of which are then dots."""
    if len(text) <= most:
        return text
    return text[: most - 3] + "..."


def amount_or_dot(value: float) -> str:
    """Format a figure for a table, with a dot for zero so that the other figures stand out."""
    if value == 0:
        return "."
    return amount(value)


def amount_or_dash(value: float | None) -> str:
    """Format a figure, with a dash if it is not known."""
    if value is None:
        return "-"
    return amount(value)


def count_of_the_rest(total: int, most_shown: int) -> list[str]:
    """Return the line that counts the rows which a table leaves out, or no line if it shows them all."""
    if total <= most_shown:
        return []
    return [f"  and {total - most_shown} more; --json gives them all"]
