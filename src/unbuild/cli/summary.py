"""A result on one screen."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from unbuild.analysis import wording
from unbuild.analysis.levels import levels_of
from unbuild.analysis.work import AVERAGE, DECISIONS, Job, rests_on_averages, this_period
from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.result import Result, ledger_of
from unbuild.model.wording import subject_of

from .common import aligned

WIDTH = 100
MOST_ORDERS = 10
MOST_PRODUCTS = 3
MOST_SECTIONS, MOST_DECISIONS, MOST_CHANGES = 8, 6, 8
WORK_LINES = 2  # for each section
_TITLES = {
    TEARDOWN: "Orders: units to take apart, by period",
    BUILD: "Builds: units to build, by the period in which they start",
    OFFER: "Supplier orders: units to order, by the period in which they are placed",
    SUBSTITUTION: "Substitutes: units to use in place of others, by period",
}
_NOTHING = {
    TEARDOWN: "Nothing is taken apart.",
    BUILD: "Nothing is built.",
    OFFER: "Nothing is ordered from suppliers.",
}


def summary(result: Result) -> Iterator[str]:
    cost = "" if result.cost is None else f", cost {amount(result.cost)}"
    gap = f", gap {wording.percent_up(result.gap)}" if result.gap else ""
    yield f"Status: {result.status}{cost}{gap} ({result.method}, {result.seconds:.2f} s)"
    if result.explanation:
        yield from result.explanation.lines()
    elif result.hedge:
        yield from (
            *result.hedge.lines(),
            "The other costs shown are those of this plan if everything comes as forecast.",
        )
    elif result.plan is not None:
        yield wording.quality(result)
        yield from wording.saving(result)
    yield f"{wording.size(result.problem)}. {wording.supply_rule(result.problem)}"
    yield from (
        f"Note: {note.split(';')[0]}."
        for note in result.warnings
        if note.startswith(("default costs", "the plan is for the mean", "today is", "under way"))
    )
    if ledger := ledger_of(result):
        yield from (
            *_work(ledger),
            *_changes(result),
            "",
            *costs(ledger.costs()),
            *_other_decisions(ledger),
            *(line for kind in _TITLES for line in _orders(ledger, kind)),
            *_levels(ledger),
        )


def _work(ledger: Ledger) -> Iterator[str]:
    """A line or two for each section, as the workbook and the report have the whole list."""
    jobs, sections = this_period(ledger), defaultdict[str, list[Job]](list)
    for job in jobs:
        sections[job.section].append(job)
    yield ""
    yield f"This period's work: {ledger.problem.periods[0]}" + ". There is none." * (not jobs)
    for job in (decisions := sections.pop(DECISIONS, []))[:MOST_DECISIONS]:
        yield _short(f"  ! {job.action} {_what(job)} {job.detail}", WIDTH)
    if len(decisions) > MOST_DECISIONS:
        yield f"  ! and {len(decisions) - MOST_DECISIONS} more, which the workbook and the report list"
    for section, own in list(sections.items())[:MOST_SECTIONS]:
        verbs = [
            "" if job.action in (section, own[k - 1].action * bool(k)) else f"{job.action.lower()} "
            for k, job in enumerate(own)
        ]
        parts = [
            verb + _what(job) + f" {job.detail}" * (job.action == "Use") for verb, job in zip(verbs, own, strict=True)
        ]
        shown = next(
            (
                n
                for n in range(min(len(parts), 20), 2, -1)
                if len(section + listing(parts, n)) < WORK_LINES * (WIDTH - 16)
            ),
            2,
        )
        yield from textwrap.wrap(
            f"{section}: {listing(parts, shown)}",
            WIDTH,
            initial_indent="  ",
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
    if len(sections) > MOST_SECTIONS:
        yield f"  and {len(sections) - MOST_SECTIONS} more, which the workbook and the report list"
    if jobs and rests_on_averages(ledger):
        yield f"  {AVERAGE}"


def _what(job: Job) -> str:
    return " ".join(filter(None, (amount(job.quantity), job.unit, "on" * (job.action == "Overtime"), job.item)))


def _changes(result: Result) -> Iterator[str]:
    if result.changes is None:
        return
    yield ""
    yield f"Against the earlier plan: {wording.counted(len(result.changes), 'change')}"
    changes = sorted(result.changes, key=lambda change: (change.reason is None, change.list == "disposals"))
    shown = max(MOST_CHANGES, sum(bool(change.reason) for change in changes))
    yield from (f"  {change.line()}" for change in changes[:shown])
    if (rest := len(changes) - shown) > 0:
        yield f"  and {rest} more, which the workbook, the report and --json list"


def costs(by_kind: dict[str, float]) -> Iterator[str]:
    yield "Cost by kind"
    yield from aligned(
        [[kind.replace("_", " ") for kind in by_kind], [amount(cost) for cost in by_kind.values()]], left=0
    )


def _other_decisions(ledger: Ledger) -> Iterator[str]:
    bought = ledger.purchases * ~ledger.data.on_order[:, None]
    grids = {
        "bought at once" if OFFER in ledger.data.op_kind else "bought": bought,
        "disposed of": ledger.plan.disposals,
        "of demand lost": ledger.plan.shortages,
    }
    grids["served late"] = np.maximum(np.diff(ledger.plan.backlog, axis=1, prepend=0), 0)
    if parts := [f"{amount(round(grid.sum()) or grid.sum())} {deed}" for deed, grid in grids.items() if grid.any()]:
        yield f"Units: {listing(parts)}."
    if ledger.load.any():
        use = ledger.load.sum(axis=1) / np.maximum(ledger.data.available.sum(axis=1), 1e-9)
        yield (
            "Work centres: "
            f"{listing((f'{ledger.data.resource_name[r]} {use[r]:.0%}' for r in np.argsort(-use)), 4)} loaded."
        )


def _short(text: str, most: int = 26) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def _label(ledger: Ledger, op: int) -> str:
    item, words = subject_of(ledger.problem, op)
    if ledger.data.op_kind[op] in (OFFER, SUBSTITUTION):
        return _short(f"{ledger.problem.items[item]} {words}", 40)
    return _short(ledger.problem.items[item] + f" ({words})" * bool(words))


def _orders(ledger: Ledger, kind: int) -> Iterator[str]:
    data, orders = ledger.data, ledger.lots_of(kind) * ledger.data.op_pack[:, None]
    used = np.flatnonzero(orders.any(axis=1))
    if not len(used):
        is_expected = kind in data.op_kind or (kind == TEARDOWN and not data.n_ops)
        yield from ("", _NOTHING[kind]) if is_expected and kind in _NOTHING else ()
        return
    if len(used) > MOST_ORDERS:
        used = used[np.lexsort((-orders[used].sum(axis=1), data.depth[data.op_item[used]]))]
    shown, rest = used[:MOST_ORDERS], used[MOST_ORDERS:]
    names = [_label(ledger, op) for op in shown]
    names, grid = (
        (names + [f"{len(rest):,} more"], np.vstack([orders[shown], orders[rest].sum(axis=0)]))
        if len(rest)
        else (names, orders[shown])
    )
    columns = [["", *names], ["total", *map(amount, grid.sum(axis=1))]]
    for t, period in enumerate(ledger.problem.periods):
        column = [_short(str(period), 12), *(amount(n) if n else "." for n in grid[:, t])]
        if sum(max(map(len, c)) + 2 for c in [*columns, column]) > WIDTH:
            break
        columns.insert(-1, column)
    cut = len(columns) - 2 < data.n_periods
    yield ""
    yield _TITLES[kind] + f" (the first {len(columns) - 2} of {data.n_periods})" * cut
    yield from aligned(list(zip(*columns, strict=True)))
    if cut or len(rest):
        yield "  -o plan.xlsx or --json gives them all."


def _levels(ledger: Ledger) -> Iterator[str]:
    data, products = ledger.data, defaultdict[str, Counter[int]](Counter)
    totals = np.bincount(data.op_item, ledger.lots_of(TEARDOWN).sum(axis=1), data.n_items) * (data.depth == 0)
    busiest = np.argsort(-totals, kind="stable")[: min(MOST_PRODUCTS, np.count_nonzero(totals))]
    for level in levels_of(ledger, busiest.tolist()):
        products[level.product][min(level.depth, 6)] += level.units  # type: ignore[assignment]
    if not products:
        return
    depths = sorted({depth for counts in products.values() for depth in counts})
    header = ["", *(f"depth {depth}{'+' * (depth == 6)}" if depth else "left whole" for depth in depths)]
    yield ""
    yield "Levels: units by how deep they are taken apart (depth 1: only the product is opened)"
    yield from aligned(
        [header, *([_short(p), *(amount(n[d]) if n[d] else "." for d in depths)] for p, n in products.items())]
    )
    if more := np.count_nonzero(totals) - len(products):
        yield f"  and {wording.counted(int(more), 'more product')}"
