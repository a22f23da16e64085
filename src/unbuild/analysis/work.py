"""This period's work: what needs a decision, what each work centre does, and what to buy and scrap."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.problem import plain, tables_of
from unbuild.model.wording import VERBS, is_counted, pieces, subject_of, to_act_on, unit_of

DECISIONS, NO_WORK_CENTRE, SUBSTITUTES, BUYING, SCRAPPING = (
    "Needs a decision",
    "In the shop",
    "Substitutes",
    "Buy",
    "Scrap",
)
AVERAGE = "Recovery is an average, so what comes out will differ. Counted items are shown in whole pieces."
MOST_OUTPUTS, FEW_OUTPUTS, LONG_LIST = 12, 4, 20  # with more jobs than that, each names few, to keep to a page or two


class Job(NamedTuple):
    """`item` is a work centre for overtime. `time` is in the unit of the capacity table."""

    section: str
    action: str
    quantity: float
    unit: str
    item: str
    detail: str
    time: float | None = None


def this_period(ledger: Ledger) -> list[Job]:
    return [*_decisions(ledger), *_shop(ledger), *_stores(ledger)]


def rests_on_averages(ledger: Ledger) -> bool:
    return bool((tables_of(ledger.problem)["bom"]["recovery"] < 1).any())


def _job(
    ledger: Ledger, section: str, action: str, item: int, quantity: float, detail: str = "", up: bool = False
) -> Job:
    problem = ledger.problem
    unit = "" if is_counted(problem, item) else unit_of(problem, item)
    return Job(section, action, plain(to_act_on(problem, item, quantity, up)), unit, problem.items[item], detail)


def _decisions(ledger: Ledger) -> Iterator[Job]:
    """Demand of later periods that is missed or late is there too, since now is the time to do something about it."""
    data, plan, periods = ledger.data, ledger.plan, ledger.problem.periods
    newly_late = np.maximum(np.diff(plan.backlog, axis=1, prepend=0), 0)
    unserved = (("Will miss", plan.shortages), ("Will be late with", newly_late))
    for action, grid in unserved:
        for item in np.flatnonzero(grid[:, 0]).tolist():
            until = f", until period {periods[int(np.argmax(plan.backlog[item] == 0))]}" * (grid is newly_late)
            yield _job(ledger, DECISIONS, action, item, grid[item, 0], f"of this period's demand{until}", up=True)
    for resource in np.flatnonzero((extra := ledger.load[:, 0] - data.available[:, 0]) > 1e-6).tolist():
        cost = extra[resource] * data.overtime_cost[resource, 0]
        detail = f"beyond its {amount(data.available[resource, 0])}, at a cost of {amount(cost)}"
        yield Job(DECISIONS, "Overtime", tidy(round(extra[resource], 2)), "", data.resource_name[resource], detail)
    for op in np.flatnonzero(ledger.lots_of(OFFER)[:, 0]).tolist():
        item, words = subject_of(ledger.problem, op)
        units, arrives = plan.orders[op, 0] * data.op_pack[op], periods[data.lead_time[op]]
        yield _job(ledger, DECISIONS, "Order now", item, round(units, 9), f"{words}, arrives in period {arrives}")
    for action, grid in unserved:
        for item in np.flatnonzero(grid[:, 1:].any(axis=1)).tolist():
            when = listing((periods[t] for t in np.flatnonzero(grid[item]) if t), 3)
            job = _job(ledger, DECISIONS, action, item, grid[item, 1:].sum(), f"of the demand of period {when}")
            yield from [job] * (job.quantity > 0)


def _shop(ledger: Ledger) -> Iterator[Job]:
    data, lots = ledger.data, ledger.lots_of(TEARDOWN, BUILD)[:, 0]
    running = sorted(
        np.flatnonzero(lots).tolist(), key=lambda op: (data.op_kind[op], data.depth[data.op_item[op]], -lots[op])
    )
    for resource, name in enumerate(data.resource_name):
        routes = {data.route_op[k]: k for k in np.flatnonzero(data.route_resource == resource)}
        section = f"{name} ({amount(ledger.load[resource, 0])} of {amount(data.available[resource, 0])} used)"
        for op in (op for op in running if op in routes):
            time = data.setup_time[routes[op]] + data.unit_time[routes[op]] * lots[op]
            yield _operation(ledger, section, op)._replace(time=tidy(round(time, 2)))
    yield from (_operation(ledger, NO_WORK_CENTRE, op) for op in running if op not in data.route_op)


def _operation(ledger: Ledger, section: str, op: int) -> Job:
    data, problem, lot = ledger.data, ledger.problem, ledger.plan.orders[op, 0]
    if data.op_kind[op] == BUILD:
        word, items, each = "takes", *(values[data.input_op == op] for values in (data.input_item, data.input_quantity))
    else:
        word, items, each = "gives", *(values[data.output_op == op] for values in (data.output_item, data.output_gain))
    most = MOST_OUTPUTS if np.count_nonzero(ledger.plan.orders[:, 0]) <= LONG_LIST else FEW_OUTPUTS
    if len(items) > most:  # the dearest first
        dearest = np.argsort(-each * data.holding_cost[items, 0], kind="stable")
        items, each = items[dearest], each[dearest]
    flows = listing(
        (_so_many(pieces(problem, i, n * lot), problem.items[i]) for i, n in zip(items, each, strict=True)), most
    )
    notes = [
        data.op_name[op],
        f"{word} {flows}" * bool(flows),
        f"ready in period {problem.periods[data.lead_time[op]]}" * bool(data.lead_time[op]),
    ]
    return _job(ledger, section, VERBS[data.op_kind[op]], data.op_item[op], lot, "; ".join(filter(None, notes)))


def _so_many(quantity: str, code: str) -> str:
    """Without the sign, 20 and 006203 would read as one number."""
    return f"{quantity} × {code}" if code[0].isdigit() else f"{quantity} {code}"


def _stores(ledger: Ledger) -> Iterator[Job]:
    for op in np.flatnonzero(ledger.lots_of(SUBSTITUTION)[:, 0]).tolist():
        item, words = subject_of(ledger.problem, op)
        yield _job(ledger, SUBSTITUTES, VERBS[SUBSTITUTION], item, ledger.plan.orders[op, 0], words)
    for section, units in (
        (BUYING, ledger.purchases[:, 0] * ~ledger.data.on_order),
        (SCRAPPING, ledger.plan.disposals[:, 0]),
    ):
        jobs = [_job(ledger, section, section, item, units[item]) for item in np.flatnonzero(units).tolist()]
        yield from sorted((job for job in jobs if job.quantity), key=lambda job: job.item)
