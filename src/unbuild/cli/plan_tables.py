"""Draws the tables that end a plan's summary: the orders by period, and how deep the products are taken apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from unbuild.analysis import wording
from unbuild.analysis.levels import levels_of
from unbuild.model.errors import amount
from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.wording import subject_of

from .terminal import WIDTH, aligned, amount_or_dot, shortened

MOST_ORDERS = 10
"""A table of orders has a row for this many operations. One more row sums the rest."""

MOST_PRODUCTS = 3
"""The table of levels has a row for this many products."""

LAST_DEPTH = 6
"""The column of this depth also counts the units that are taken apart deeper."""

LABEL_WIDTH = 26
"""A row's label is cut to this many characters, to leave room for the figures."""

WIDE_LABEL_WIDTH = 40
"""A label that names a supplier or a second item is cut to this many characters."""

PERIOD_WIDTH = 12
"""A period's name is cut to this many characters."""

_TITLES = {
    TEARDOWN: "Orders: units to take apart, by period",
    BUILD: "Builds: units to build, by the period in which they start",
    OFFER: "Supplier orders: units to order, by the period in which they are placed",
    SUBSTITUTION: "Substitutes: units to use in place of others, by period",
}
_IF_THERE_ARE_NONE = {
    TEARDOWN: "Nothing is taken apart.",
    BUILD: "Nothing is built.",
    OFFER: "Nothing is ordered from suppliers.",
}


def order_tables(ledger: Ledger) -> Iterator[str]:
    """Yield a table for each kind of operation that the plan uses, and a sentence for each that it could have used."""
    data = ledger.data
    for kind in _TITLES:
        units = ledger.lots_of(kind) * data.op_pack[:, None]
        is_expected = kind in data.op_kind or (kind == TEARDOWN and data.n_ops == 0)
        if units.any():
            yield ""
            yield from _order_table(ledger, _TITLES[kind], units)
        elif is_expected and kind in _IF_THERE_ARE_NONE:
            yield ""
            yield _IF_THERE_ARE_NONE[kind]


def _order_table(ledger: Ledger, title: str, units: np.ndarray) -> Iterator[str]:
    """Yield a table of these units by operation and period, with as many periods as fit across the screen."""
    labels, grid = _order_rows(ledger, units)
    label_column = ["", *labels]
    total_column = ["total"] + [amount(total) for total in grid.sum(axis=1)]

    period_columns = []
    width = _column_width(label_column) + _column_width(total_column)
    for t, period in enumerate(ledger.problem.periods):
        column = [shortened(str(period), PERIOD_WIDTH)]
        column += [amount_or_dot(quantity) for quantity in grid[:, t]]
        width += _column_width(column)
        if width > WIDTH:
            break
        period_columns.append(column)

    periods_are_cut = len(period_columns) < ledger.data.n_periods
    rows_are_cut = len(labels) > MOST_ORDERS
    if periods_are_cut:
        title += f" (the first {len(period_columns)} of {ledger.data.n_periods})"
    rows = zip(label_column, *period_columns, total_column, strict=True)

    yield title
    yield from aligned(list(rows))
    if periods_are_cut or rows_are_cut:
        yield "  -o plan.xlsx or --json gives them all."


def _order_rows(ledger: Ledger, units: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Return the label and the units of each row. Of too many operations, those highest in the bill get the rows."""
    used = np.flatnonzero(units.any(axis=1))
    if len(used) <= MOST_ORDERS:
        return [_label(ledger, op) for op in used.tolist()], units[used]

    depth = ledger.data.depth[ledger.data.op_item[used]]
    totals = units[used].sum(axis=1)
    ranked = used[np.lexsort((-totals, depth))]  # This sorts by depth, and then puts the largest first.
    shown = ranked[:MOST_ORDERS]
    rest = ranked[MOST_ORDERS:]

    labels = [_label(ledger, op) for op in shown]
    labels.append(f"{len(rest):,} more")
    return labels, np.vstack([units[shown], units[rest].sum(axis=0)])


def _label(ledger: Ledger, op: int) -> str:
    item, words = subject_of(ledger.problem, op)
    code = ledger.problem.items[item]
    if ledger.data.op_kind[op] in (OFFER, SUBSTITUTION):
        return shortened(f"{code} {words}", WIDE_LABEL_WIDTH)
    if words:
        return shortened(f"{code} ({words})", LABEL_WIDTH)
    return shortened(code, LABEL_WIDTH)


def _column_width(cells: Sequence[str]) -> int:
    """Return the characters that a column takes, with the two spaces before it."""
    return 2 + max(len(cell) for cell in cells)


def level_table(ledger: Ledger) -> Iterator[str]:
    """Yield a table of how many units stop at each depth, for the products that are taken apart most."""
    data = ledger.data
    teardowns = ledger.lots_of(TEARDOWN).sum(axis=1)
    units_opened = np.bincount(data.op_item, weights=teardowns, minlength=data.n_items) * (data.depth == 0)
    n_products = int(np.count_nonzero(units_opened))
    most_opened_first = np.argsort(-units_opened, kind="stable")
    products = most_opened_first[: min(n_products, MOST_PRODUCTS)]

    units_by_product: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    depths_in_use = set()
    for level in levels_of(ledger, products.tolist()):
        depth = min(level.depth, LAST_DEPTH)
        units_by_product[level.product][depth] += level.units
        depths_in_use.add(depth)
    if not units_by_product:
        return

    depths = sorted(depths_in_use)
    rows = [[""] + [_depth_header(depth) for depth in depths]]
    for code, units in units_by_product.items():
        figures = [amount_or_dot(units[depth]) for depth in depths]
        rows.append([shortened(code, LABEL_WIDTH), *figures])

    yield ""
    yield "Levels: units by how deep they are taken apart (depth 1: only the product is opened)"
    yield from aligned(rows)
    n_left_out = n_products - len(units_by_product)
    if n_left_out:
        yield f"  and {wording.counted(n_left_out, 'more product')}"


def _depth_header(depth: int) -> str:
    if depth == 0:
        return "left whole"
    if depth == LAST_DEPTH:
        return f"depth {depth}+"
    return f"depth {depth}"
