"""Words what `unbuild check` shows of the input, so that the user can see if something was misread.

An `Account` is the reader's record of what became of one table's rows and columns.
"""

from collections.abc import Iterator, Mapping, Sequence

from unbuild.analysis.trees import Branch
from unbuild.analysis.wording import counted
from unbuild.model.errors import listing, quote
from unbuild.model.parsing.account import Account
from unbuild.model.schema import fold

from .terminal import wrapped

MOST_ROW_NUMBERS = 8
"""This many rows are named for each reason that rows were left out. The rest are counted."""

LARGE_QUANTITY = 1e5
"""From here on, a quantity is shown as a whole number. With six digits, it would soon need an exponent."""


def what_was_read(accounts: Mapping[str, Account]) -> Iterator[str]:
    """Say for each table where it came from, which rows were left out and why, and what each column was taken for."""
    yield "What was read"
    for name, account in accounts.items():
        if not account.rows:
            continue
        left_out = account.rows - account.rows_used
        yield f"  {name}: {account.file}, read as {account.layout}"
        yield f"    {counted(account.rows_used, 'row')} used, {left_out or 'none'} left out"
        for detail in _details(account):
            yield from wrapped(detail, indent=4)


def _details(account: Account) -> Iterator[str]:
    for reason, rows in account.left_out.items():
        noun = "rows" if len(rows) > 1 else "row"
        yield f"{noun} {listing(rows, MOST_ROW_NUMBERS)}: {reason.rstrip(',')}"

    columns = []
    for header, column in account.meanings.items():
        if fold(header) == fold(column):  # They differ at most in case, spaces and punctuation.
            columns.append(header)
        else:
            columns.append(f"{quote(header)} as {column}")
    yield f"columns: {', '.join(columns)}"

    if account.unused:
        unused = [quote(header) for header in dict.fromkeys(account.unused)]
        yield f"columns not used: {', '.join(unused)}"


def bill_lines(branches: Sequence[Branch]) -> Iterator[str]:
    """Draw an item's bill as an indented list. The first branch is the item itself."""
    codes = ["  " * branch.level + branch.item for branch in branches]
    quantities = [_quantity_text(branch.quantity) for branch in branches]
    units = [branch.unit or "" for branch in branches]
    code_width = max(len(code) for code in codes)
    quantity_width = max(len(quantity) for quantity in quantities)
    unit_width = max(len(unit) for unit in units)

    yield f"Bill of {branches[0].item}: each quantity is for one of the item above it"
    for branch, code, quantity, unit in zip(branches, codes, quantities, units, strict=True):
        yield f"  {code:{code_width}}  {quantity:>{quantity_width}} {unit:{unit_width}}  {_notes(branch)}"


def _quantity_text(quantity: float) -> str:
    if quantity < LARGE_QUANTITY:
        return f"{quantity:,.6g}"
    return f"{quantity:,.0f}"


def _notes(branch: Branch) -> str:
    notes = []
    if branch.name:
        notes.append(branch.name)
    if branch.recovery is not None:
        notes.append(f"{100 * branch.recovery:g}% usable")
    if branch.operation:
        notes.append(f"by {branch.operation}")
    if branch.as_above:
        notes.append("as above")
    return "; ".join(notes)
