"""Warns of input that is valid, but is more likely a slip of the hand than meant."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from unbuild.model.errors import Findings, amount, listing, quote
from unbuild.model.findings import Finding
from unbuild.model.remedies import option
from unbuild.model.schema import FLOWS

from .periods import Label, last_day
from .table import Table, Values, row_keys

_NOISE = 1e-9
"""Times that differ by so little are the same."""

_DAMAGED_CODES = {
    "a long number, whose last digits are lost, so that several codes may have become one": r"\d[.,]?\d*E\+\d\d",
    "a date": r"\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(-\d\d)?",
}
"""What a spreadsheet may turn a code into, with the pattern of the result, such as "1.23E+11" or "3-Mar"."""


@dataclass(frozen=True)
class SlipParams:
    """How odd the input must be to draw a warning."""

    pasted_rows: int = 3
    """So many rows in a row seldom recur by chance."""
    stray_share: float = 0.1
    """A mistyped year holds at most this share of all rows. More rows than that are probably meant."""
    stray_days: int = 183
    """A mistyped year puts its rows at least half a year from all the others."""
    stray_rows_shown: int = 5
    """A few rows of each table are enough to point out a mistyped year."""
    stray_start_lines: int = 2
    """A first period with no more lines than this may hold only overdue ones."""
    full_period_factor: int = 3
    """Such a first period is odd only if the other periods usually have so many times more lines."""


_DEFAULT_PARAMS = SlipParams()


def warn_of_slips(
    raw: Mapping[str, Table],
    tables: Mapping[str, Values],
    periods: Sequence[Label],
    findings: Findings,
    params: SlipParams = _DEFAULT_PARAMS,
) -> None:
    """Warn of the likely slips in tables that have no faults."""
    _warn_of_damaged_codes(raw, tables, findings)
    _warn_of_a_stray_year(raw, tables, periods, findings, params)
    for name in FLOWS:
        _warn_of_pasted_blocks(raw[name], tables[name], findings, params)
    _warn_of_lots_that_never_fit(raw["routing"], tables, findings)
    _warn_of_terms_without_effect(raw["items"], tables, findings)
    _warn_of_offers_that_never_arrive(raw["suppliers"], tables["suppliers"], len(periods), findings)
    _warn_of_products_without_supply(tables, findings)


def _warn_of_damaged_codes(raw: Mapping[str, Table], tables: Mapping[str, Values], findings: Findings) -> None:
    """Warn of item codes that a spreadsheet seems to have turned into numbers or dates."""
    codes = tables["items"]["item"].tolist()
    bom = tables["bom"]
    start_with_a_digit = [item for item, code in enumerate(codes) if code[0].isdigit()]
    for turned_into, pattern in _DAMAGED_CODES.items():
        damaged = [item for item in start_with_a_digit if re.fullmatch(pattern, codes[item])]
        if not damaged:
            continue
        place = raw["items"].place(damaged[0])
        bom_rows = np.flatnonzero(np.isin(bom["child"], damaged) | np.isin(bom["parent"], damaged))
        if len(bom_rows):
            place = raw["bom"].place(bom_rows[0])
        shown = listing(quote(codes[item]) for item in damaged)
        message = (
            f"a spreadsheet seems to have turned the code {shown} into {turned_into}; "
            "export the file again, and open its codes as text"
        )
        findings.warn(Finding("damaged-code", message, at=place))


def _warn_of_a_stray_year(
    raw: Mapping[str, Table],
    tables: Mapping[str, Values],
    periods: Sequence[Label],
    findings: Findings,
    params: SlipParams,
) -> None:
    """Warn of a few rows that lie far from all the others, as they do if their year is mistyped."""
    all_periods = np.concatenate([tables[name]["period"] for name in FLOWS])
    counts = np.bincount(all_periods, minlength=len(periods))
    used = np.flatnonzero(counts)
    n_before = _find_wide_gap(used, periods, params)
    if n_before is None:
        return

    sides = (used[:n_before], used[n_before:])
    stray, rest = sorted(sides, key=lambda side: counts[side].sum())
    if counts[stray].sum() > max(params.stray_share * counts.sum(), 1):
        return

    for name in FLOWS:
        row_periods = tables[name]["period"]
        stray_rows = np.flatnonzero(np.isin(row_periods, stray))
        for row in stray_rows[: params.stray_rows_shown].tolist():
            period = periods[row_periods[row]]
            message = (
                f"{quote(period)} is far from the other periods, {periods[rest[0]]} to {periods[rest[-1]]}, "
                f"and makes the horizon {len(periods)} periods long; check its year"
            )
            findings.warn(Finding("stray-year", message, at=raw[name].place(row, "period")))


def _find_wide_gap(used: np.ndarray, periods: Sequence[Label], params: SlipParams) -> int | None:
    """Return how many of the `used` periods lie before the widest gap between them, or None if that is not wide.

    A gap is wide if it is long on the calendar, and at least as long as all the rest together.
    """
    if len(used) < 3:
        return None
    n_before = int(np.diff(used).argmax()) + 1
    before = used[n_before - 1]
    after = used[n_before]

    end_before = last_day(periods[: before + 1], None)
    end_after = last_day(periods[: after + 1], None)
    if end_before is None or end_after is None:
        return None
    if (end_after - end_before).days < params.stray_days:
        return None
    if after - before < (used[-1] - used[0]) / 2:
        return None
    return n_before


def warn_of_a_stray_start(
    raw: Mapping[str, Table],
    tables: Mapping[str, Values],
    periods: Sequence[Label],
    findings: Findings,
    params: SlipParams = _DEFAULT_PARAMS,
) -> None:
    """Warn if the first period has only a line or two. Those may be overdue, and open a period that has passed."""
    if isinstance(periods[0], int) or len(periods) < 3:
        return
    line_periods = {}
    for name in FLOWS:
        values = tables[name]
        line_periods[name] = values["period"][values["quantity"] != 0]
    counts = np.bincount(np.concatenate(list(line_periods.values())), minlength=len(periods))

    n_first = counts[0]
    later = counts[1:]
    if not 0 < n_first <= params.stray_start_lines or not later.any():
        return
    usual = np.median(later[later > 0])
    if usual < params.full_period_factor * n_first:
        return

    name = next(name for name in FLOWS if (line_periods[name] == 0).any())
    row = int(np.argmax(tables[name]["period"] == 0))
    first_full_period = periods[int(np.argmax(counts >= usual / 2))]
    lines = "line" if n_first == 1 else "lines"
    warning = Finding(
        "stray-start",
        f"the plan starts in {periods[0]} for the sake of {n_first} {lines}, ",
        f"where other periods have about {usual:.0f}; if that period has passed, ",
        option("today", first_full_period),
        " makes what is overdue due now",
        at=raw[name].place(row),
    )
    findings.warn(warning)


def _warn_of_pasted_blocks(table: Table, values: Values, findings: Findings, params: SlipParams) -> None:
    """Warn of each run of lines that repeats an earlier run, line for line. Lines of 0 are passed over.

    For the lines A B C A B C, the first equal lines are 0 1 2 0 1 2. So the last three lines are repeats, and each of
    the last two continues a copy: its first equal line comes straight after that of the line above it.
    """
    rows = np.flatnonzero(values["quantity"] > 0)
    first_equal = _first_equal_lines(values, rows)
    is_repeat = first_equal != np.arange(len(rows))
    continues_a_copy = is_repeat[1:] & is_repeat[:-1] & (np.diff(first_equal) == 1)

    # The flag changes at the first and at the last line of each copy.
    edges = np.flatnonzero(np.diff(continues_a_copy, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2).tolist():
        if end - start + 1 < params.pasted_rows:
            continue
        copy = [rows[start], rows[end]]
        original = [rows[first_equal[start]], rows[first_equal[end]]]
        message = (
            f"{table.source} {_span(table, copy)}: the same as {_span(table, original)}, "
            "so this block comes twice and its quantities are added; delete it if it was pasted twice"
        )
        place = table.place_of_rows(original + copy)
        findings.warn(Finding("pasted-twice", message, about=place), f"{table.source}, blocks")


def _first_equal_lines(values: Values, rows: np.ndarray) -> np.ndarray:
    """For each of these rows, find the first among them with the same item, period, quantity and scenario."""
    scenarios = np.zeros(len(rows))
    names = set(values.get("scenario", ()))
    if len(names) > 1:
        number_of = {name: number for number, name in enumerate(names)}
        scenarios = np.array([number_of[name] for name in values["scenario"][rows]])
    keys = np.stack([values["item"][rows], values["period"][rows], values["quantity"][rows], scenarios])

    # Sorting brings equal lines together, with the earliest of each group first.
    order = np.lexsort(keys)
    starts_a_group = np.ones(len(rows), dtype=bool)
    starts_a_group[1:] = np.diff(keys[:, order]).any(axis=0)
    group_start = np.maximum.accumulate(np.where(starts_a_group, np.arange(len(rows)), 0))
    first_equal = np.empty(len(rows), dtype=int)
    first_equal[order] = order[group_start]
    return first_equal


def _span(table: Table, ends: list[int]) -> str:
    """Name the rows from one position to another, as in "rows 2 to 5"."""
    first, last = (table.rows[row] for row in ends)
    if first == last:
        return f"row {first}"
    return f"rows {first} to {last}"


def _warn_of_lots_that_never_fit(table: Table, tables: Mapping[str, Values], findings: Findings) -> None:
    """Warn of each resource at which some operation's least lot takes longer than any period has."""
    routing = tables["routing"]
    capacity = tables["capacity"]
    if len(routing["item"]) == 0:
        return
    least_lots = _least_lots_of_routing(tables)
    needed = np.nan_to_num(routing["setup_time"]) + np.nan_to_num(routing["unit_time"]) * least_lots
    offered = capacity["available"] + np.nan_to_num(capacity["overtime"])

    for resource in dict.fromkeys(routing["resource"].tolist()):
        most = offered[capacity["resource"] == resource].max()
        is_routed_here = routing["resource"] == resource
        too_long = np.flatnonzero(is_routed_here & (needed > most + _NOISE))
        if len(too_long) == 0 or most == 0:
            continue

        row = too_long[0]
        codes = tables["items"]["item"][routing["item"][too_long]]
        no_lot = "no lot"
        if len(too_long) < is_routed_here.sum():
            no_lot += f" of {listing(quote(code) for code in dict.fromkeys(codes))}"
        message = (
            f"{no_lot} fits the work centre {quote(resource)}: "
            f"the least of {quote(codes[0])} takes {amount(needed[row])}, and a period has at most {amount(most)}. "
            "The units of time in routing and capacity probably differ, as minutes and hours do; use one for both"
        )
        findings.warn(Finding("no-lot-fits", message, at=table.place(row)), table.source)


def _least_lots_of_routing(tables: Mapping[str, Values]) -> np.ndarray:
    """Return the least lot of the operation in each row of routing, which is at least 1."""
    min_lots: dict[tuple, float] = {}
    for item, min_lot in enumerate(tables["items"]["min_lot"].tolist()):
        min_lots[item, ""] = min_lot
    for item, operation, min_lot in row_keys(tables["operations"], "item", "operation", "min_lot"):
        min_lots[item, operation] = min_lot
    routed = row_keys(tables["routing"], "item", "operation")
    return np.fmax([min_lots[key] for key in routed], 1)


def _warn_of_terms_without_effect(table: Table, tables: Mapping[str, Values], findings: Findings) -> None:
    """Warn of lead times, lot limits and setup costs on items that are neither taken apart nor built."""
    items = tables["items"]
    has_operation = np.zeros(len(items["item"]), dtype=bool)
    has_operation[tables["bom"]["parent"]] = True
    has_operation[tables["builds"]["item"]] = True
    has_operation[tables["operations"]["item"]] = True

    titles = []
    is_affected = np.zeros(len(items["item"]), dtype=bool)
    for column in ("lead_time", "min_lot", "max_lot", "setup_cost"):
        has_no_effect = ~has_operation & (items[column] > 0)
        if has_no_effect.any():
            titles.append(table.title(column))
            is_affected |= has_no_effect
    if not titles:
        return

    rows = np.flatnonzero(is_affected)
    shown = listing(quote(code) for code in items["item"][rows])
    message = (
        f"{listing(titles)} will have no effect on {shown}, which cannot be taken apart or built. "
        "These belong on the row of the parent that is taken apart; "
        "what is bought at a purchase_cost arrives at once, in any quantity. A supplier's terms go in suppliers"
    )
    findings.warn(Finding("terms-without-effect", message, at=table.place(rows[0])))


def _warn_of_offers_that_never_arrive(table: Table, offers: Values, n_periods: int, findings: Findings) -> None:
    """Warn of offers whose lead time is as long as the horizon, as it may be if it is given in days."""
    rows = np.flatnonzero(offers["lead_time"] >= n_periods).tolist()
    if not rows:
        return
    message = (
        f"{table.source} row {listing(table.rows[row] for row in rows)}: "
        "can never be ordered, as the lead time is no shorter than the horizon; "
        "lead_time counts periods, and lead_time_days counts days"
    )
    findings.warn(Finding("offer-never-arrives", message, about=table.place_of_rows(rows)))


def _warn_of_products_without_supply(tables: Mapping[str, Values], findings: Findings) -> None:
    """Warn of products that cannot be had at all. Without returns, one build or supplier ends the supply on order."""
    has_returns = len(tables["returns"]["item"]) > 0
    has_builds = len(tables["builds"]["item"]) > 0
    has_suppliers = len(tables["suppliers"]["item"]) > 0
    if has_returns or not (has_builds or has_suppliers):
        return

    items = tables["items"]
    costs = tables["costs"]
    supplied = np.concatenate(
        [
            tables["bom"]["child"],
            tables["builds"]["item"],
            tables["suppliers"]["item"],
            tables["receipts"]["item"],
            np.flatnonzero(items["stock"] > 0),
            np.flatnonzero(items["purchase_cost"] >= 0),
            costs["item"][costs["purchase_cost"] >= 0],
        ]
    )
    lacking = np.setdiff1d(tables["bom"]["parent"], supplied)
    if len(lacking):
        shown = listing(quote(code) for code in items["item"][lacking])
        message = (
            f"there is none of {shown} to take apart, as with builds or suppliers nothing is free on order; "
            "give it returns, stock or a purchase_cost, which can be 0"
        )
        findings.warn(Finding("product-without-supply", message))
