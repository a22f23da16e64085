"""This period's work: what needs a decision, what each work centre does, and what to buy and scrap."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.problem import plain, tables_of
from unbuild.model.wording import VERBS, is_counted, pieces, subject_of, to_act_on, unit_of

# The sections of the list. Each work centre has one of its own as well.
DECISIONS = "Needs a decision"
NO_WORK_CENTRE = "In the shop"
SUBSTITUTES = "Substitutes"
BUYING = "Buy"
SCRAPPING = "Scrap"

AVERAGE = "Recovery is an average, so what comes out will differ. Counted items are shown in whole pieces."
"""The note under a list that `rests_on_averages`."""

MOST_FLOWS = 12
"""The most inputs or outputs that are named for one job."""
LONG_LIST = 20
"""With more orders than this, each job names only `FEW_FLOWS`, to keep the list to a page or two."""
FEW_FLOWS = 4
MOST_PERIODS = 3
"""The most periods that are named for later demand that is not served."""
LEAST_OVERTIME = 1e-6
"""Less overtime than this is floating-point noise."""


class Job(NamedTuple):
    """One line of the list, such as: Take apart, 5, "", PUMP, "gives 10 SEAL"."""

    section: str
    action: str
    quantity: float
    unit: str
    """It is empty for an item that is counted in pieces."""
    item: str
    """An item's code or, for overtime, a work centre."""
    detail: str
    time: float | None = None
    """The time that the job takes at its work centre, in the unit of the capacity table."""


def this_period(ledger: Ledger) -> list[Job]:
    """List the work of a plan's first period, starting with what needs a decision.

    Later demand that will be missed or late is there too, since now is the time to do something about it.
    """
    return [
        *_unserved_now(ledger),
        *_overtime(ledger),
        *_supplier_orders(ledger),
        *_unserved_later(ledger),
        *_shop_jobs(ledger),
        *_substitutions(ledger),
        # Products that are available without limit are not listed as purchases.
        *_stores_jobs(ledger, BUYING, ledger.purchases[:, 0] * ~ledger.data.on_order),
        *_stores_jobs(ledger, SCRAPPING, ledger.plan.disposals[:, 0]),
    ]


def rests_on_averages(ledger: Ledger) -> bool:
    """Tell whether any part is recovered only some of the time, so that the quantities are expected values."""
    recovery = tables_of(ledger.problem)["bom"]["recovery"]
    return bool((recovery < 1).any())


def _make_job(
    ledger: Ledger,
    section: str,
    action: str,
    item: int,
    quantity: float,
    detail: str = "",
    round_up: bool = False,
) -> Job:
    """Make a job for an item, with its quantity as someone can count or measure it."""
    problem = ledger.problem
    unit = "" if is_counted(problem, item) else unit_of(problem, item)
    quantity = plain(to_act_on(problem, item, quantity, round_up))
    return Job(section, action, quantity, unit, problem.items[item], detail)


def _unserved_now(ledger: Ledger) -> Iterator[Job]:
    """Yield the demand of this period that is lost, and then that which is late."""
    lost = ledger.plan.shortages[:, 0]
    for item in np.flatnonzero(lost).tolist():
        detail = "of this period's demand"
        yield _make_job(ledger, DECISIONS, "Will miss", item, lost[item], detail, round_up=True)

    backlog = ledger.plan.backlog
    for item in np.flatnonzero(backlog[:, 0] > 0).tolist():
        # `argmax` finds the first period in which nothing is waiting.
        caught_up = int(np.argmax(backlog[item] == 0))
        detail = f"of this period's demand, until period {ledger.problem.periods[caught_up]}"
        yield _make_job(ledger, DECISIONS, "Will be late with", item, backlog[item, 0], detail, round_up=True)


def _unserved_later(ledger: Ledger) -> Iterator[Job]:
    """Yield each item's demand of all later periods that is lost, and then that which is late."""
    later_periods = ledger.problem.periods[1:]
    lost = ledger.plan.shortages[:, 1:]
    newly_late = np.maximum(np.diff(ledger.plan.backlog, axis=1), 0)
    for action, quantities in (("Will miss", lost), ("Will be late with", newly_late)):
        for item in np.flatnonzero(quantities.any(axis=1)).tolist():
            periods = [later_periods[t] for t in np.flatnonzero(quantities[item])]
            detail = f"of the demand of period {listing(periods, MOST_PERIODS)}"
            job = _make_job(ledger, DECISIONS, action, item, quantities[item].sum(), detail)
            if job.quantity > 0:
                yield job


def _overtime(ledger: Ledger) -> Iterator[Job]:
    """Yield the overtime of each work centre that needs some."""
    data = ledger.data
    available = data.available[:, 0]
    overtime = ledger.load[:, 0] - available
    for resource in np.flatnonzero(overtime > LEAST_OVERTIME).tolist():
        cost = overtime[resource] * data.overtime_cost[resource, 0]
        yield Job(
            section=DECISIONS,
            action="Overtime",
            quantity=tidy(round(overtime[resource], 2)),
            unit="",
            item=data.resource_name[resource],
            detail=f"beyond its {amount(available[resource])}, at a cost of {amount(cost)}",
        )


def _supplier_orders(ledger: Ledger) -> Iterator[Job]:
    """Yield the orders that must be placed with suppliers now."""
    data = ledger.data
    packs = ledger.lots_of(OFFER)[:, 0]
    for op in np.flatnonzero(packs).tolist():
        item, offer = subject_of(ledger.problem, op)
        units = round(packs[op] * data.op_pack[op], 9)
        arrival = ledger.problem.periods[data.lead_time[op]]
        yield _make_job(ledger, DECISIONS, "Order now", item, units, f"{offer}, arrives in period {arrival}")


def _shop_jobs(ledger: Ledger) -> Iterator[Job]:
    """Yield the teardowns and builds under each work centre that they load, and then those that load none.

    Teardowns come before builds. Within each, the order is from the products down, and then by the size of the lot.
    """
    data = ledger.data
    lots = ledger.lots_of(TEARDOWN, BUILD)[:, 0]
    running = np.flatnonzero(lots).tolist()
    running.sort(key=lambda op: (data.op_kind[op], data.depth[data.op_item[op]], -lots[op]))

    for resource, name in enumerate(data.resource_name):
        load = amount(ledger.load[resource, 0])
        available = amount(data.available[resource, 0])
        section = f"{name} ({load} of {available} used)"
        routes = np.flatnonzero(data.route_resource == resource)
        route_of_op = {data.route_op[route]: route for route in routes}
        for op in running:
            if op in route_of_op:
                route = route_of_op[op]
                time = data.setup_time[route] + data.unit_time[route] * lots[op]
                job = _operation_job(ledger, section, op)
                yield job._replace(time=tidy(round(time, 2)))

    for op in running:
        if op not in data.route_op:
            yield _operation_job(ledger, NO_WORK_CENTRE, op)


def _operation_job(ledger: Ledger, section: str, op: int) -> Job:
    """Make the job of a teardown or build. Its detail has the operation's name, its flows, and when it is ready."""
    data = ledger.data
    notes = []
    if data.op_name[op]:
        notes.append(data.op_name[op])
    if flows := _describe_flows(ledger, op):
        notes.append(flows)
    if data.lead_time[op]:
        notes.append(f"ready in period {ledger.problem.periods[data.lead_time[op]]}")
    verb = VERBS[data.op_kind[op]]
    return _make_job(ledger, section, verb, data.op_item[op], ledger.plan.orders[op, 0], "; ".join(notes))


def _describe_flows(ledger: Ledger, op: int) -> str:
    """Say what a build takes, or what a teardown gives. If that is too much to name, the dearest items come first."""
    data = ledger.data
    if data.op_kind[op] == BUILD:
        verb = "takes"
        rows = data.input_op == op
        items = data.input_item[rows]
        per_unit = data.input_quantity[rows]
    else:
        verb = "gives"
        rows = data.output_op == op
        items = data.output_item[rows]
        per_unit = data.output_gain[rows]
    if len(items) == 0:
        return ""

    lots = ledger.plan.orders[:, 0]
    most = MOST_FLOWS if np.count_nonzero(lots) <= LONG_LIST else FEW_FLOWS
    if len(items) > most:
        dearest_first = np.argsort(-per_unit * data.holding_cost[items, 0], kind="stable")
        items = items[dearest_first]
        per_unit = per_unit[dearest_first]

    quantities = per_unit * lots[op]
    flows = [_describe_units(ledger, item, quantity) for item, quantity in zip(items, quantities, strict=True)]
    return f"{verb} {listing(flows, most)}"


def _describe_units(ledger: Ledger, item: int, quantity: float) -> str:
    """Put a quantity before an item's code. Without a sign between them, 20 and 006203 would read as one number."""
    count = pieces(ledger.problem, item, quantity)
    code = ledger.problem.items[item]
    if code[0].isdigit():
        return f"{count} × {code}"
    return f"{count} {code}"


def _substitutions(ledger: Ledger) -> Iterator[Job]:
    """Yield the substitutes that are to be used."""
    lots = ledger.lots_of(SUBSTITUTION)[:, 0]
    for op in np.flatnonzero(lots).tolist():
        substitute, detail = subject_of(ledger.problem, op)
        yield _make_job(ledger, SUBSTITUTES, VERBS[SUBSTITUTION], substitute, lots[op], detail)


def _stores_jobs(ledger: Ledger, action: str, units: np.ndarray) -> list[Job]:
    """List the units of each item to buy or to scrap, by code. What comes to less than half a piece is left out."""
    jobs = []
    for item in np.flatnonzero(units).tolist():
        job = _make_job(ledger, section=action, action=action, item=item, quantity=units[item])
        if job.quantity:
            jobs.append(job)
    return sorted(jobs, key=lambda job: job.item)
