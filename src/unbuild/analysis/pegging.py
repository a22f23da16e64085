"""Pegging: which demands an order serves, and where a part's units come from. Units move first in, first out."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

from unbuild.model.errors import InputError, unknown
from unbuild.model.evaluator import tidy
from unbuild.model.findings import Finding
from unbuild.model.parsing.cells import BadCell
from unbuild.model.parsing.periods import Label, locator
from unbuild.model.plan import Plan
from unbuild.model.problem import Problem, arrays_of, item_index
from unbuild.model.schema import FORMAT

from .obstacles import Unserved, find_unserved
from .streams import NO_OP, Lot, Streams, traceable_ledger
from .tracing import Tally, tally_uses, trace_components, trace_downwards, trace_upwards

_ORIGIN_OF_SUPPLY = {
    "order": "recovered",
    "returns": "recovered",
    "purchase": "new",
    "supplier order": "new",
    "stock": "on_hand",
    "receipt": "on_hand",
}
"""The field of `Part` that each kind of supply counts towards."""


@dataclass(frozen=True)
class Flow:
    """Some traced units, with where they come from or go."""

    kind: str
    """One of "order" (a teardown), "stock", "returns", "purchase", "on order", "demand" and "disposal".

    Where the problem has such tables, it can also be "receipt", "supplier order", "build" or "substitution".
    "on order" is for a product that is available in any quantity, and "receipt" for units that were ordered already.
    """
    item: str
    """For a build or a substitution, this is the other item: what is built or replaced, or the substitute."""
    operation: str | None
    """The name of the operation or, for a supplier order, the supplier."""
    period: Label
    quantity: float


@dataclass(frozen=True)
class Part:
    """The units of one item that go into what is built, by their origin."""

    item: str
    recovered: float
    """The units that come from returns."""
    new: float
    """The units that are bought."""
    on_hand: float
    """The units from opening stock and receipts, whose origin is not known."""


@dataclass(frozen=True)
class Trace:
    """The units of one item that a plan uses, in one period or in all.

    `uses`, `sources` and `origins` are all in units of the item, and have the same sum.
    """

    item: str
    period: Label | None
    uses: tuple[Flow, ...]
    """What becomes of the units."""
    sources: tuple[Flow, ...]
    """The orders and supplies that they come from."""
    origins: tuple[Flow, ...]
    """The supplies at the top of those chains."""
    serves: tuple[Flow, ...]
    """What becomes of everything that comes out of the item's orders, at every level, in its own units."""
    made_of: tuple[Part, ...] = ()
    """The parts of the units that are built, down through all levels of builds."""
    unserved: tuple[Unserved, ...] = ()
    """The demand that is lost or late, with what stands in its way."""

    def to_dict(self) -> dict[str, Any]:
        """Return the trace as the JSON of `unbuild why` has it."""
        record: dict[str, Any] = {"format": FORMAT}
        for name, value in asdict(self).items():
            record[name] = list(value) if isinstance(value, tuple) else value
        return record


def why(problem: Problem, plan: Plan, item: str, period: Label | None = None) -> Trace:
    """Trace the units of an item that a plan uses: what they are for, and where they come from.

    Parameters
    ----------
    problem
        The problem that the plan is for.
    plan
        The plan, such as a result's.
    item
        The item's code.
    period
        Trace only the units that are used in this period. By default, those of all periods are traced.

    Returns
    -------
    Trace
        The units' `uses`, `sources` and `origins`, what the item's orders go on to serve (`serves`), what its built
        units are `made_of`, and its demand that stays `unserved`.

    Raises
    ------
    InputError
        If the problem has no such item or period, or the plan cannot be traced, as when it uses units that are not
        there.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.Problem.from_tables(
    ...     items=[{"item": "PUMP"}, {"item": "SEAL", "stock": 4}],
    ...     bom=[{"parent": "PUMP", "child": "SEAL", "yield": 2}],
    ...     demand=[{"item": "SEAL", "period": 1, "quantity": 10}],
    ... )
    >>> plan = unbuild.Plan.from_tables(orders=[{"item": "PUMP", "period": 1, "quantity": 3}])
    >>> for flow in unbuild.why(problem, plan, "SEAL").sources:
    ...     print(flow.quantity, "from", flow.kind, "of", flow.item)
    6 from order of PUMP
    4 from stock of SEAL
    """
    code = str(item)
    position = _locate_item(problem, code)
    t = None
    if period is not None:
        t = _locate_period(problem, period)
        period = problem.periods[t]

    ledger = traceable_ledger(problem, plan)
    streams = Streams(ledger)
    # A `Lot` is here some units of the item that are used together, such as for one period's demand.
    used = [lot for lot in streams.uses(position) if t in (None, lot.period)]
    sources, origins = trace_upwards(streams, position, used)
    return Trace(
        item=code,
        period=period,
        uses=_list_flows(problem, tally_uses(streams, position, used)),
        sources=_list_flows(problem, sources),
        origins=_list_flows(problem, origins),
        serves=_list_flows(problem, trace_downwards(streams, position, used)),
        made_of=_list_parts(streams, position, used),
        unserved=find_unserved(ledger, position, t),
    )


def _locate_item(problem: Problem, code: str) -> int:
    """Return the position of the item that has this code."""
    index = item_index(problem)
    if code not in index:
        fault = unknown("item", code, problem.items, "give a code from the items table")
        raise InputError(Finding("unknown-item-to-trace", fault))
    return index[code]


def _locate_period(problem: Problem, period: Label) -> int:
    """Return the position of a period, which may be written in any way that a cell could have it."""
    locate = locator(problem.periods)
    try:
        return locate(period)
    except BadCell as error:
        # The error's advice is for a cell in a file, and does not suit an argument.
        raise InputError(Finding("unknown-period-to-trace", error.fault)) from None


def _list_flows(problem: Problem, tally: Tally) -> tuple[Flow, ...]:
    """Turn a tally into flows: from the products down, and then by item and period."""
    data = arrays_of(problem)
    flows = []
    for key in sorted(tally, key=lambda key: (data.depth[key.item], key.item, key.period)):
        operation = None
        if key.op != NO_OP:
            operation = data.op_name[key.op] or None
        flow = Flow(
            kind=key.kind,
            item=problem.items[key.item],
            operation=operation,
            period=problem.periods[key.period],
            quantity=_tidy_units(tally[key]),
        )
        flows.append(flow)
    return tuple(flows)


def _list_parts(streams: Streams, item: int, used: list[Lot]) -> tuple[Part, ...]:
    """Count the parts in the built units among some lots, by their origin."""
    units_by_part: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for component, supply_kind, units in trace_components(streams, item, used):
        origin = _ORIGIN_OF_SUPPLY[supply_kind]
        units_by_part[component][origin] += units

    parts = []
    for component, by_origin in sorted(units_by_part.items()):
        part = Part(
            item=streams.ledger.problem.items[component],
            recovered=_tidy_units(by_origin["recovered"]),
            new=_tidy_units(by_origin["new"]),
            on_hand=_tidy_units(by_origin["on_hand"]),
        )
        parts.append(part)
    return tuple(parts)


def _tidy_units(units: float) -> float:
    """Drop the floating-point noise of a traced quantity, which is the difference of two running totals."""
    return tidy(round(units, 9))
