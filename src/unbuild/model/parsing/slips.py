"""Input that is valid, but is more likely a slip of the hand than meant. Each draws a warning."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from unbuild.model.errors import Findings, amount, listing, quote
from unbuild.model.remedies import option
from unbuild.model.schema import FLOWS

from .checks import Values
from .periods import Label, last_day
from .table import Table

PASTED_ROWS = 3  # so many rows in a row seldom recur by chance
STRAY_SHARE = 0.1  # of all rows, at most, lie in a year that is taken for a slip
STRAY_DAYS = 183  # and so far, at least, from all the others
STRAY_LINES, FULL_PERIOD = 2, 3  # a first period with so few lines is odd where the others have so many times more
_DAMAGED_CODES = {
    "a long number, whose last digits are lost, so that several codes may have become one": r"\d[.,]?\d*E\+\d\d",
    "a date": r"\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(-\d\d)?",
}


def warn_of_slips(
    raw: Mapping[str, Table], tables: Mapping[str, Values], periods: Sequence[Label], findings: Findings
) -> None:
    _damaged_codes(raw, tables, findings)
    _stray_year(raw, tables, periods, findings)
    for name in FLOWS:
        _pasted_twice(raw[name], tables[name], findings)
    _lots_that_never_fit(raw["routing"], tables, findings)
    _terms_without_effect(raw["items"], tables, findings)
    _offers_that_never_arrive(raw["suppliers"], tables["suppliers"], len(periods), findings)
    _products_without_supply(tables, findings)


def _damaged_codes(raw: Mapping[str, Table], tables: Mapping[str, Values], findings: Findings) -> None:
    codes, bom = tables["items"]["item"].tolist(), tables["bom"]
    for what, pattern in _DAMAGED_CODES.items():
        damaged = [i for i, code in enumerate(codes) if code[0].isdigit() and re.fullmatch(pattern, code)]
        if damaged:
            rows = np.flatnonzero(np.isin(bom["child"], damaged) | np.isin(bom["parent"], damaged))
            place = raw["bom"].place(rows[0]) if len(rows) else raw["items"].place(damaged[0])
            findings.warn(
                f"{place}: a spreadsheet seems to have turned the code {listing(quote(codes[i]) for i in damaged)} "
                f"into {what}; export the file again, and open its codes as text"
            )


def _stray_year(
    raw: Mapping[str, Table], tables: Mapping[str, Values], periods: Sequence[Label], findings: Findings
) -> None:
    """A few rows beyond the widest gap between the periods in use, if that is wider than all the rest together."""
    counts = np.bincount(np.concatenate([tables[name]["period"] for name in FLOWS]), minlength=len(periods))
    used = np.flatnonzero(counts)
    if len(used) < 3:
        return
    before = int(np.diff(used).argmax())
    gap = used[before + 1] - used[before]
    ends = [last_day(periods[: t + 1], None) for t in used[before : before + 2]]
    if not (ends[0] and ends[1]) or (ends[1] - ends[0]).days < STRAY_DAYS or gap < (used[-1] - used[0]) / 2:
        return
    stray, rest = sorted((used[: before + 1], used[before + 1 :]), key=lambda side: counts[side].sum())
    if counts[stray].sum() > max(STRAY_SHARE * counts.sum(), 1):
        return
    for name in FLOWS:
        for row in np.flatnonzero(np.isin(tables[name]["period"], stray)).tolist()[:5]:
            findings.warn(
                f"{raw[name].place(row, 'period')}: {quote(periods[tables[name]['period'][row]])} is far from the "
                f"other periods, {periods[rest[0]]} to {periods[rest[-1]]}, and makes the horizon {len(periods)} "
                "periods long; check its year"
            )


def warn_of_a_stray_start(
    raw: Mapping[str, Table], tables: Mapping[str, Values], periods: Sequence[Label], findings: Findings
) -> None:
    """A line or two of overdue demand would open a period that has passed."""
    used = {name: tables[name]["period"][tables[name]["quantity"] != 0] for name in FLOWS}
    counts = np.bincount(np.concatenate(list(used.values())), minlength=len(periods))
    if isinstance(periods[0], int) or len(periods) < 3 or not 0 < counts[0] <= STRAY_LINES:
        return
    if (usual := np.median(counts[1:][counts[1:] > 0]) if counts[1:].any() else 0) >= FULL_PERIOD * counts[0]:
        name = next(name for name in FLOWS if (used[name] == 0).any())
        row, full = int(np.argmax(tables[name]["period"] == 0)), periods[int(np.argmax(counts >= usual / 2))]
        findings.warn(
            f"{raw[name].place(row)}: the plan starts in {periods[0]} for the sake of {counts[0]} "
            f"line{'s' * int(counts[0] > 1)}, where other periods have about {usual:.0f}; if that period has passed, "
            f"{option('today', full)} makes what is overdue due now"
        )


def _pasted_twice(table: Table, values: Values, findings: Findings) -> None:
    """A run of rows, each of which first stood in the row after the one where its predecessor first stood."""
    rows = np.flatnonzero(values["quantity"] > 0)
    scenarios = {name: n for n, name in enumerate(set(values.get("scenario", ())))}
    scenario = np.array([scenarios[name] for name in values["scenario"][rows]] if len(scenarios) > 1 else 0 * rows)
    keys = np.stack([values["item"][rows], values["period"][rows], values["quantity"][rows], scenario])
    order = np.lexsort(keys)
    is_first = np.r_[True, np.diff(keys[:, order]).any(axis=0)][: len(rows)]
    first = np.empty(len(rows), int)
    first[order] = order[np.maximum.accumulate(np.where(is_first, np.arange(len(rows)), 0))]
    repeated = first != np.arange(len(rows))
    follows = np.r_[False, repeated[1:] & repeated[:-1] & (np.diff(first) == 1), False]
    edges = np.flatnonzero(np.diff(follows))
    for start, end in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        if end - start + 1 >= PASTED_ROWS:
            copy, original = (_span(table, rows[[a, b]]) for a, b in ((start, end), first[[start, end]]))
            findings.warn(
                f"{table.source} {copy}: the same as {original}, so this block comes twice and its quantities are "
                "added; delete it if it was pasted twice",
                f"{table.source}, blocks",
            )


def _span(table: Table, ends: np.ndarray) -> str:
    first, last = (table.rows[k] for k in ends)
    return f"row {first}" if first == last else f"rows {first} to {last}"


def _least_lots(tables: Mapping[str, Values]) -> dict[tuple[int, str], float]:
    items, named = tables["items"], tables["operations"]
    lots = {(i, ""): lot for i, lot in enumerate(items["min_lot"].tolist())}
    keys = zip(named["item"].tolist(), named["operation"].tolist(), strict=True)
    return lots | dict(zip(keys, named["min_lot"].tolist(), strict=True))


def _lots_that_never_fit(table: Table, tables: Mapping[str, Values], findings: Findings) -> None:
    routing, capacity = tables["routing"], tables["capacity"]
    if not len(routing["item"]):
        return
    lots = _least_lots(tables)
    least = np.fmax([lots[key] for key in zip(routing["item"].tolist(), routing["operation"], strict=True)], 1)
    needs = np.nan_to_num(routing["setup_time"]) + np.nan_to_num(routing["unit_time"]) * least
    offered = capacity["available"] + np.nan_to_num(capacity["overtime"])
    for resource in dict.fromkeys(routing["resource"].tolist()):
        most, routed = offered[capacity["resource"] == resource].max(), routing["resource"] == resource
        too_long = np.flatnonzero(routed & (needs > most + 1e-9))
        if len(too_long) and most > 0:
            row, codes = too_long[0], tables["items"]["item"][routing["item"][too_long]]
            whose = "" if len(too_long) == routed.sum() else f" of {listing(map(quote, dict.fromkeys(codes)))}"
            findings.warn(
                f"{table.place(row)}: no lot{whose} fits the work centre {quote(resource)}: the least of "
                f"{quote(codes[0])} takes {amount(needs[row])}, and a period has at most {amount(most)}. The units of "
                "time in routing and capacity probably differ, as minutes and hours do; use one for both",
                table.source,
            )


def _terms_without_effect(table: Table, tables: Mapping[str, Values], findings: Findings) -> None:
    items = tables["items"]
    operated = np.r_[tables["bom"]["parent"], tables["builds"]["item"], tables["operations"]["item"]]
    never_opened = ~np.isin(np.arange(len(items["item"])), operated)
    stated = {c: never_opened & (items[c] > 0) for c in ("lead_time", "min_lot", "max_lot", "setup_cost")}
    rows = np.flatnonzero(np.any(list(stated.values()), axis=0))
    if len(rows):
        columns = listing(table.title(column) for column, found in stated.items() if found.any())
        findings.warn(
            f"{table.place(rows[0])}: {columns} will have no effect on {listing(map(quote, items['item'][rows]))}, "
            "which cannot be taken apart or built. These belong on the row of the parent that is taken apart; "
            "what is bought at a purchase_cost arrives at once, in any quantity. A supplier's terms go in suppliers"
        )


def _offers_that_never_arrive(table: Table, offers: Values, n_periods: int, findings: Findings) -> None:
    if len(rows := np.flatnonzero(offers["lead_time"] >= n_periods)):
        findings.warn(
            f"{table.source} row {listing(table.rows[k] for k in rows.tolist())}: can never be ordered, as the "
            "lead time is "
            "no shorter than the horizon; lead_time counts periods, and lead_time_days counts days"
        )


def _products_without_supply(tables: Mapping[str, Values], findings: Findings) -> None:
    """Without returns, a single build or supplier ends the supply on order."""
    items, bom = tables["items"], tables["bom"]
    if len(tables["returns"]["item"]) or not (len(tables["builds"]["item"]) or len(tables["suppliers"]["item"])):
        return
    supplied = [bom["child"], *(tables[name]["item"] for name in ("builds", "suppliers", "receipts"))]
    supplied += [np.flatnonzero((items["stock"] > 0) | (items["purchase_cost"] >= 0))]
    supplied += [tables["costs"]["item"][tables["costs"]["purchase_cost"] >= 0]]
    if len(lacking := np.setdiff1d(bom["parent"], np.concatenate(supplied))):
        findings.warn(
            f"there is none of {listing(map(quote, items['item'][lacking]))} to take apart, as with builds or "
            "suppliers "
            "nothing is free on order; give it returns, stock or a purchase_cost, which can be 0"
        )
