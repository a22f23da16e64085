"""What `unbuild check` shows of the input, so that a misread can be seen."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence

from unbuild.analysis.trees import Branch
from unbuild.analysis.wording import counted
from unbuild.model.errors import listing, quote
from unbuild.model.parsing.account import Account
from unbuild.model.schema import fold

from .summary import WIDTH


def what_was_read(accounts: Mapping[str, Account]) -> Iterator[str]:
    yield "What was read"
    for name, account in accounts.items():
        if not account.rows:
            continue
        left_out = account.rows - account.rows_used
        yield f"  {name}: {account.file}, read as {account.layout}"
        yield f"    {counted(account.rows_used, 'row')} used, {left_out or 'none'} left out"
        details = [
            f"row{'s' * (len(rows) > 1)} {listing(rows, 8)}: {reason.rstrip(',')}"
            for reason, rows in account.left_out.items()
        ]
        columns = [h if fold(h) == fold(c) else f"{quote(h)} as {c}" for h, c in account.meanings.items()]
        details.append(f"columns: {', '.join(columns)}")
        if account.unused:
            details.append(f"columns not used: {', '.join(map(quote, dict.fromkeys(account.unused)))}")
        for detail in details:
            yield from textwrap.wrap(
                detail, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 6, break_on_hyphens=False
            )


def drawn(branches: Sequence[Branch]) -> Iterator[str]:
    yield f"Bill of {branches[0].item}: each quantity is for one of the item above it"
    codes = ["  " * branch.level + branch.item for branch in branches]
    quantities = [
        f"{branch.quantity:,.6g}" if branch.quantity < 1e5 else f"{branch.quantity:,.0f}" for branch in branches
    ]
    units = [branch.unit or "" for branch in branches]
    widths = [max(map(len, column)) for column in (codes, quantities, units)]
    for branch, code, quantity, unit in zip(branches, codes, quantities, units, strict=True):
        notes = [
            branch.name,
            None if branch.recovery is None else f"{100 * branch.recovery:g}% usable",
            branch.operation and f"by {branch.operation}",
            "as above" if branch.as_above else None,
        ]
        yield f"  {code:{widths[0]}}  {quantity:>{widths[1]}} {unit:{widths[2]}}  {'; '.join(filter(None, notes))}"
