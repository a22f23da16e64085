"""Makes one offer of the rows of a price list that have the same item, supplier and price.

A plan names an offer by those three, so the model allows only one row for them. An ERP has several: exact repeats, one
price at two breaks, and a price that is renewed each quarter. Rows whose other terms differ are left for the model to
refuse.
"""

import datetime as dt
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from unbuild.model.errors import Findings, listing
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import code_of, convert, spelled, text
from unbuild.model.parsing.table import Table

from .offer_columns import number_reader, offer_header
from .table_columns import cells_or_blanks, with_column

_UNREADABLE = -1.0
"""Stands for a number that cannot be read. Its row is left as it is, so that the model reports the cell."""


@dataclass(frozen=True)
class _Offer:
    """One row, or several that have been joined."""

    position: int
    """The position of the row that stands for them all."""
    terms: tuple
    """What rows must agree in to be joined, such as the lead time."""
    min_lot: float
    max_lot: float
    first_period: int
    last_period: int
    max_lot_from: int
    """The position of the row whose max_lot counts."""
    valid_to_from: int
    """The position of the row whose valid_to counts."""

    def covers(self, other: "_Offer") -> bool:
        """Tell whether all that can be ordered under another offer can be ordered under this one."""
        covers_lots = self.min_lot <= other.min_lot and self.max_lot >= other.max_lot
        covers_periods = self.first_period <= other.first_period and self.last_period >= other.last_period
        return self.terms == other.terms and covers_lots and covers_periods


def without_repeats(table: Table, order_days: Sequence[dt.date], findings: Findings) -> Table:
    """Join the rows that are one offer. `order_days` has the first day of each period, if they are on the calendar."""
    groups = _rows_with_the_same_price(table)
    if not groups:
        return table
    offers = _read_offers(table, order_days)

    kept: list[_Offer] = []
    joined: list[int] = []
    later: list[int] = []
    for positions in groups:
        usable = [offers[position] for position in positions if position in offers]
        distinct = _join(usable, _periods_of, _lots_of, _with_lots_joined)
        distinct = _join(distinct, _lots_of, _periods_of, _with_periods_joined)
        joined += {offer.position for offer in usable} - {offer.position for offer in distinct}
        if not distinct:
            continue

        first, *others = sorted(distinct, key=lambda offer: (offer.first_period, offer.min_lot, -offer.last_period))
        kept.append(first)
        for offer in others:
            if first.covers(offer):
                joined.append(offer.position)
            elif _periods_of(offer) != _periods_of(first):
                later.append(offer.position)

    _warn_of_repeats(table, sorted(joined), sorted(later), findings)
    table = _with_joined_limits(table, kept)
    table.account.leave_out(table.place_of_rows(later).rows, "the same price at another time")
    return table.without([*joined, *later], "one offer with another row")


def _rows_with_the_same_price(table: Table) -> list[list[int]]:
    """Return the positions of each set of rows that have the same item, supplier, unit and price."""
    items = [code_of(label) for label in _texts(table, "item")]
    prices = _numbers(table, "price", blank=_UNREADABLE)
    positions_by_key = defaultdict(list)
    keys = zip(items, _texts(table, "supplier"), _texts(table, "unit"), prices, strict=True)
    for position, key in enumerate(keys):
        if items[position] and prices[position] != _UNREADABLE:
            positions_by_key[key].append(position)
    return [positions for positions in positions_by_key.values() if len(positions) > 1]


def _texts(table: Table, column: str) -> list[str]:
    header = offer_header(table, column)
    if header is None:
        return [""] * len(table.rows)
    return convert(table, header, text, "", Findings())


def _numbers(table: Table, column: str, blank: float) -> list[float]:
    header = offer_header(table, column)
    if header is None:
        return [blank] * len(table.rows)
    numbers = convert(table, header, number_reader(table), _UNREADABLE, Findings())
    return [blank if math.isnan(number) else number for number in numbers]


def _read_offers(table: Table, order_days: Sequence[dt.date]) -> dict[int, _Offer]:
    """Return each row by its position, but not those that the model will refuse or find valid in no period."""
    min_lots = _numbers(table, "min_lot", blank=0)
    max_lots = _numbers(table, "max_lot", blank=math.inf)
    order_costs = _numbers(table, "order_cost", blank=0)
    lead_times = _numbers(table, "lead_time", blank=0)
    multiples = _numbers(table, "multiple", blank=1)
    starts = cells_or_blanks(table, "valid_from")
    ends = cells_or_blanks(table, "valid_to")

    offers = {}
    for position, (start, end) in enumerate(zip(starts, ends, strict=True)):
        lots = (min_lots[position], max_lots[position])
        figures = (order_costs[position], lead_times[position], multiples[position])
        first, last = _periods_between(start, end, order_days)
        if _UNREADABLE in (*lots, *figures) or first > last:
            continue
        labels = [spelled(limit) if not isinstance(limit, dt.date) else "" for limit in (start, end)]
        offers[position] = _Offer(position, (*figures, *labels), *lots, first, last, position, position)
    return offers


def _periods_between(start: Any, end: Any, order_days: Sequence[dt.date]) -> tuple[int, int]:
    """Return the first and last period that starts between two limits. A limit that is no date closes none."""
    first = 0
    last = max(len(order_days) - 1, 0)
    if isinstance(start, dt.date):
        first = bisect_left(order_days, start)
    if isinstance(end, dt.date):
        last = bisect_right(order_days, end) - 1
    return first, last


def _lots_of(offer: _Offer) -> tuple[float, float]:
    return offer.min_lot, offer.max_lot


def _periods_of(offer: _Offer) -> tuple[float, float]:
    return offer.first_period, offer.last_period


def _with_lots_joined(offer: _Offer, higher: _Offer) -> _Offer:
    return replace(offer, max_lot=higher.max_lot, max_lot_from=higher.max_lot_from)


def _with_periods_joined(offer: _Offer, later: _Offer) -> _Offer:
    return replace(offer, last_period=later.last_period, valid_to_from=later.valid_to_from)


def _join(
    offers: Iterable[_Offer],
    shared: Callable[[_Offer], Hashable],
    range_of: Callable[[_Offer], tuple[float, float]],
    extend: Callable[[_Offer, _Offer], _Offer],
) -> list[_Offer]:
    """Join the offers that agree in their terms and in what is `shared`, and whose ranges overlap or adjoin."""
    alike: dict[Hashable, list[_Offer]] = defaultdict(list)
    for offer in sorted(offers, key=range_of):
        distinct = alike[offer.terms, shared(offer)]
        if not distinct:
            distinct.append(offer)
            continue
        low, high = range_of(offer)
        _, high_so_far = range_of(distinct[-1])
        if low > high_so_far + 1:
            distinct.append(offer)
        elif high > high_so_far:
            distinct[-1] = extend(distinct[-1], offer)
    return list(chain.from_iterable(alike.values()))


def _with_joined_limits(table: Table, offers: Sequence[_Offer]) -> Table:
    """Give the row of each offer the greatest lot and the last day of the rows that were joined to it."""
    sources = {
        "max_lot": {offer.position: offer.max_lot_from for offer in offers},
        "valid_to": {offer.position: offer.valid_to_from for offer in offers},
    }
    for column, source_of in sources.items():
        if header := offer_header(table, column):
            cells = table.columns[header]
            joined_cells = [cells[source_of.get(position, position)] for position in range(len(cells))]
            table = with_column(table, header, joined_cells)
    return table


def _warn_of_repeats(table: Table, joined: list[int], later: list[int], findings: Findings) -> None:
    place = Place(table.source)
    if joined:
        rows = table.place_of_rows(joined)
        message = (
            "rows that repeat the item, supplier and price of another are one offer with it, "
            f"from the lowest quantity: row {listing(rows.rows)}"
        )
        findings.warn(Finding("offers-joined", message, at=place, about=rows))
    if later:
        rows = table.place_of_rows(later)
        message = (
            "a supplier's price that comes back after a gap, or on other terms, counts only the first time; "
            f"to use row {listing(rows.rows)} too, give the supplier another name there"
        )
        findings.warn(Finding("price-comes-back", message, at=place, about=rows))
