"""Words a result so that it fits on one screen. The workbook, the report and the JSON have all that is left out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from unbuild.analysis import wording
from unbuild.analysis.work import AVERAGE, DECISIONS, Job, rests_on_averages, this_period
from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger
from unbuild.model.findings import Finding
from unbuild.model.operations import OFFER
from unbuild.model.result import Change, Result, ledger_of, result_warnings

from .plan_tables import level_table, order_tables
from .terminal import WIDTH, aligned, shortened, wrapped

MOST_DECISIONS = 6
"""This many of the jobs that need a decision are shown."""

MOST_SECTIONS = 8
"""This many further sections of this period's work are shown."""

MOST_JOBS = 20
"""A section lists at most this many jobs."""

SECTION_LENGTH = 2 * (WIDTH - 16)
"""A section of fewer characters should fit on two lines, with room for the indents and the ragged edge."""

MOST_CHANGES = 8
"""This many changes against an earlier plan are shown, unless more than that were forced."""

MOST_WORK_CENTRES = 4
"""The load of this many work centres is shown."""

_ASSUMPTIONS = ("default-costs", "plan-for-the-mean", "today-moves-lines", "under-way-added")
"""The codes of the warnings that the summary repeats, because they say what the plan's figures rest on."""


def summary(result: Result) -> Iterator[str]:
    """Yield the lines of the summary."""
    yield _status_line(result)
    yield from _verdict_lines(result)
    yield f"{wording.size(result.problem)}. {wording.supply_rule(result.problem)}"
    for warning in result_warnings(result):
        if warning.code in _ASSUMPTIONS:
            yield f"Note: {_without_advice(warning)}."

    ledger = ledger_of(result)
    if ledger is None:
        return
    yield ""
    yield from _work_lines(ledger)
    if result.changes is not None:
        yield ""
        yield from _change_lines(result.changes)
    yield ""
    yield from cost_lines(ledger.costs())
    yield from _unit_lines(ledger)
    yield from _load_lines(ledger)
    yield from order_tables(ledger)
    yield from level_table(ledger)


def cost_lines(costs: dict[str, float]) -> Iterator[str]:
    """Yield a table with a column for each kind of cost."""
    kinds = [kind.replace("_", " ") for kind in costs]
    figures = [amount(cost) for cost in costs.values()]
    yield "Cost by kind"
    yield from aligned([kinds, figures], text_columns=0)


def _status_line(result: Result) -> str:
    line = f"Status: {result.status}"
    if result.cost is not None:
        line += f", cost {amount(result.cost)}"
    if result.gap:
        line += f", gap {wording.percent_up(result.gap)}"
    return f"{line} ({result.method}, {result.seconds:.2f} s)"


def _verdict_lines(result: Result) -> Iterator[str]:
    """Say why there is no feasible plan, or else how good the plan is."""
    if result.explanation:
        yield from result.explanation.lines()
    elif result.hedge:
        yield from result.hedge.lines()
        yield "The other costs shown are those of this plan if everything comes as forecast."
    elif result.plan is not None:
        yield wording.quality(result)
        yield from wording.saving(result)


def _without_advice(warning: Finding) -> str:
    """Return what a warning states, without its advice.

    A warning's words are pieces of plain text, and of remedies such as an option to set. The advice starts with the
    first piece that is not plain text.
    """
    statement = ""
    for piece in warning.words:
        if not isinstance(piece, str):
            break
        statement += piece
    return statement.removesuffix("; ")


def _work_lines(ledger: Ledger) -> Iterator[str]:
    """Give each job that needs a decision a line, and each other section of this period's work a line or two."""
    heading = f"This period's work: {ledger.problem.periods[0]}"
    sections = defaultdict(list)
    for job in this_period(ledger):
        sections[job.section].append(job)
    if not sections:
        yield f"{heading}. There is none."
        return

    yield heading
    decisions = sections.pop(DECISIONS, [])
    for job in decisions[:MOST_DECISIONS]:
        yield shortened(f"  ! {job.action} {_object_of(job)} {job.detail}", WIDTH)
    if len(decisions) > MOST_DECISIONS:
        yield f"  ! and {len(decisions) - MOST_DECISIONS} more, which the workbook and the report list"

    for section in list(sections)[:MOST_SECTIONS]:
        yield from _section_lines(section, sections[section])
    if len(sections) > MOST_SECTIONS:
        yield f"  and {len(sections) - MOST_SECTIONS} more, which the workbook and the report list"

    if rests_on_averages(ledger):
        yield f"  {AVERAGE}"


def _section_lines(section: str, jobs: Sequence[Job]) -> list[str]:
    """List as many of a section's jobs as fit, as in "Bench: take apart 5 PUMP, 2 MOTOR and build 3 KIT"."""
    phrases = []
    previous_action = None
    for job in jobs:
        phrase = _object_of(job)
        # A verb is not repeated, whether from the heading or from the job before.
        if job.action not in (section, previous_action):
            phrase = f"{job.action.lower()} {phrase}"
        if job.action == "Use":
            phrase += f" {job.detail}"
        phrases.append(phrase)
        previous_action = job.action

    # However long the codes are, two entries are shown: the first job, and the second or the count of the rest.
    n_shown = max(min(len(phrases), MOST_JOBS), 2)
    while n_shown > 2 and len(section + listing(phrases, n_shown)) >= SECTION_LENGTH:
        n_shown -= 1
    return wrapped(f"{section}: {listing(phrases, n_shown)}", indent=2)


def _object_of(job: Job) -> str:
    """Say what a job acts on, as in "1.25 kg CU", or "3 on saw" for overtime."""
    words = [amount(job.quantity)]
    if job.unit:
        words.append(job.unit)
    if job.action == "Overtime":
        words.append("on")
    words.append(job.item)
    return " ".join(words)


def _change_lines(changes: Sequence[Change]) -> Iterator[str]:
    """List the changes against an earlier plan. All that were forced are shown, and come first. Disposals come last."""
    # A change was forced if it has a reason. False sorts first.
    ordered = sorted(changes, key=lambda change: (change.reason is None, change.list == "disposals"))
    forced = [change for change in changes if change.reason]
    n_shown = max(MOST_CHANGES, len(forced))

    yield f"Against the earlier plan: {wording.counted(len(changes), 'change')}"
    for change in ordered[:n_shown]:
        yield f"  {change.line()}"
    if len(changes) > n_shown:
        yield f"  and {len(changes) - n_shown} more, which the workbook, the report and --json list"


def _unit_lines(ledger: Ledger) -> Iterator[str]:
    """Count the units that are bought, disposed of, lost or late. Products available without limit are not "bought"."""
    plan = ledger.plan
    bought = "bought at once" if OFFER in ledger.data.op_kind else "bought"
    growth_of_backlog = np.diff(plan.backlog, axis=1, prepend=0)
    grids = {
        bought: ledger.purchases * ~ledger.data.on_order[:, None],
        "disposed of": plan.disposals,
        "of demand lost": plan.shortages,
        "served late": np.maximum(growth_of_backlog, 0),
    }
    counts = []
    for fate, grid in grids.items():
        if grid.any():
            # Units are shown whole, unless that would show a small quantity as none.
            units = round(grid.sum()) or grid.sum()
            counts.append(f"{amount(units)} {fate}")
    if counts:
        yield f"Units: {listing(counts)}."


def _load_lines(ledger: Ledger) -> Iterator[str]:
    """Say what share of their time the busiest work centres use."""
    if not ledger.load.any():
        return
    data = ledger.data
    available = np.maximum(data.available.sum(axis=1), 1e-9)  # The floor avoids a division by zero.
    share_used = ledger.load.sum(axis=1) / available
    busiest_first = np.argsort(-share_used)
    loads = [f"{data.resource_name[resource]} {share_used[resource]:.0%}" for resource in busiest_first]
    yield f"Work centres: {listing(loads, MOST_WORK_CENTRES)} loaded."
