"""Matching an earlier plan's records with a new problem's periods, items and offers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from unbuild.model.errors import InputError, listing
from unbuild.model.findings import Finding
from unbuild.model.parsing.cells import BadCell
from unbuild.model.parsing.periods import Label, locator
from unbuild.model.plan import (
    LIST_OF_KIND,
    LISTS,
    Plan,
    Quantities,
    SupplierOrder,
    key_of,
    operation_keys,
    operations_by_key,
    to_quantities,
)
from unbuild.model.problem import Problem, arrays_of, item_index

_QUANTITY_TOLERANCE = 1e-9
"""An order that misses an offer's least quantity by no more than this still gets its price."""


def earlier_quantities(problem: Problem, plan: Plan, strict: bool, warnings: list[Finding]) -> Quantities:
    """Put an earlier plan on the problem's grids, and add a warning for whatever is left out.

    A plan's *records* are its single orders, purchases and so on. Periods outside the horizon are left out. So are
    items whose records no longer fit the problem, unless the matching is `strict`, as it must be for a plan that is to
    be frozen. A record that does not fit is then a fault.
    """
    if not isinstance(plan, Plan):
        raise InputError(Finding("start-not-a-plan", f"start must be a Plan, got {type(plan).__name__}"))
    periods = _periods_of(plan)
    outside = periods_outside(problem, periods)
    if strict and outside and len(outside) == len(periods):
        text = (
            f"no period of the earlier plan ({listing(outside)}) is in the horizon, {problem.periods[0]} to "
            f"{problem.periods[-1]}, so there is nothing to freeze; write the periods the same way in both"
        )
        raise InputError(Finding("nothing-to-freeze", text))

    plan = replace(plan, supplier_orders=tuple(at_new_prices(problem, plan.supplier_orders)))
    misfits: set[str] = set()
    if not strict:
        misfits = _items_that_no_longer_fit(problem, plan)

    if outside:
        warnings += _warnings_on_periods(problem, periods, outside)
    if misfits:
        text = f"the earlier plan no longer fits, and is left out, for {listing(sorted(misfits))}"
        warnings.append(Finding("earlier-items-left-out", text))
    return to_quantities(problem, _leave_out(plan, outside, misfits))


def periods_outside(problem: Problem, labels: Iterable[Label]) -> list[Label]:
    """Return the labels that name no period of the problem's horizon, each once and in their order."""
    locate = locator(problem.periods)
    outside = []
    for label in dict.fromkeys(labels):
        try:
            locate(label)
        except BadCell:
            outside.append(label)
    return outside


def _periods_of(plan: Plan) -> list[Label]:
    """Return each period that the plan names, in the order in which they first appear."""
    labels: list[Label] = []
    for name in LISTS:
        labels += [record.period for record in getattr(plan, name)]
    return list(dict.fromkeys(labels))


def _warnings_on_periods(problem: Problem, periods: list[Label], outside: list[Label]) -> list[Finding]:
    """Warn that some of the plan's periods are outside the horizon, and that the others may be the wrong ones."""
    text = f"the earlier plan's periods outside the horizon are left out: {listing(outside)}"
    warnings = [Finding("earlier-periods-left-out", text)]
    if problem.periods[0] == 1 and all(isinstance(period, int) for period in periods):
        text = (
            "if the periods have been numbered from 1 again since the earlier plan, its orders fall in the wrong ones; "
            "plan without it, or write the periods as weeks or dates"
        )
        warnings.append(Finding("periods-may-be-renumbered", text))
    return warnings


def _items_that_no_longer_fit(problem: Problem, plan: Plan) -> set[str]:
    """Find the plan's items that the problem does not have, and those with an operation that it does not have."""
    items = item_index(problem)
    operations = operations_by_key(problem)
    misfits: set[str] = set()
    for name in LISTS:
        lists_operations = name in LIST_OF_KIND.values()
        for record in getattr(plan, name):
            is_unknown_operation = lists_operations and (name, key_of(record)) not in operations
            if is_unknown_operation or record.item not in items:
                misfits.add(record.item)
    return misfits


def _leave_out(plan: Plan, periods: list[Label], items: set[str]) -> Plan:
    """Return the plan without the records of these periods and of these items."""
    lists = {}
    for name in LISTS:
        records = [record for record in getattr(plan, name) if record.period not in periods]
        lists[name] = tuple(record for record in records if record.item not in items)
    return Plan(**lists)


def at_new_prices(problem: Problem, orders: tuple[SupplierOrder, ...]) -> list[SupplierOrder]:
    """Give each supplier order a price that the problem offers for its quantity and in its period.

    An order keeps its price if that price is still offered. Otherwise it gets the same supplier's lowest price for its
    quantity, or stays as it is if the supplier has no such price.
    """
    if not orders:
        return []
    data = arrays_of(problem)
    least_quantity = data.min_lot * data.op_pack
    operations = operations_by_key(problem)
    offers = _offers_by_item_and_supplier(problem)
    positions = {label: t for t, label in enumerate(problem.periods)}

    repriced = []
    for order in orders:
        quantity = order.quantity + _QUANTITY_TOLERANCE
        # This is None for a period outside the horizon. A past order thus keeps a price that has since ended.
        t = positions.get(order.period)
        prices = {}
        for op, price in offers[order.item, order.supplier].items():
            is_valid = t is None or data.valid_from[op] <= t <= data.valid_to[op]
            if is_valid and least_quantity[op] <= quantity:
                prices[op] = price
        same_offer = operations.get(("supplier_orders", key_of(order)))
        if same_offer in prices or not prices:
            repriced.append(order)
        else:
            repriced.append(order._replace(price=min(prices.values())))
    return repriced


def _offers_by_item_and_supplier(problem: Problem) -> defaultdict[tuple[str, str | None], dict[int, float]]:
    """For each item and supplier, map the operation of each offer to its price."""
    offers: defaultdict[tuple[str, str | None], dict[int, float]] = defaultdict(dict)
    for op, (list_name, key) in enumerate(operation_keys(problem)):
        if list_name == "supplier_orders":
            item, supplier, price = key
            offers[item, supplier][op] = price
    return offers
