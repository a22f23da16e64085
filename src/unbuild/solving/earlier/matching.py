"""An earlier plan's records, matched with a new problem's periods, items and offers."""

from typing import Any

from unbuild.model.errors import InputError, listing
from unbuild.model.parsing.cells import BadCell
from unbuild.model.parsing.periods import locator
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


def earlier_quantities(problem: Problem, plan: Plan, strict: bool, warnings: list[str]) -> Quantities:
    """The plan on this problem's grids. Periods that have passed are dropped; so are unknown items, unless `strict`."""
    if not isinstance(plan, Plan):
        raise InputError(f"start must be a Plan, got {type(plan).__name__}")
    periods = dict.fromkeys(record.period for name in LISTS for record in getattr(plan, name))
    locate, past = locator(problem.periods), []
    for period in periods:
        try:
            locate(period)
        except BadCell:
            past.append(period)
    if strict and past and len(past) == len(periods):
        raise InputError(
            f"no period of the earlier plan ({listing(past)}) is in the horizon, {problem.periods[0]} to "
            f"{problem.periods[-1]}, so there is nothing to freeze; write the periods the same way in both"
        )
    lists: dict[str, Any] = {name: getattr(plan, name) for name in LISTS}
    lists["supplier_orders"] = at_new_prices(problem, plan.supplier_orders)
    gone = set() if strict else _no_longer_fitting(problem, lists)
    if past:
        warnings.append(f"the earlier plan's periods outside the horizon are left out: {listing(past)}")
    if past and problem.periods[0] == 1 and all(isinstance(period, int) for period in periods):
        warnings.append(
            "if the periods have been numbered from 1 again since the earlier plan, its orders fall in the wrong ones; "
            "plan without it, or write the periods as weeks or dates"
        )
    if gone:
        warnings.append(f"the earlier plan no longer fits, and is left out, for {listing(sorted(gone))}")
    kept = {name: tuple(r for r in own if r.period not in past and r.item not in gone) for name, own in lists.items()}
    return to_quantities(problem, Plan(**kept))


def _no_longer_fitting(problem: Problem, lists: dict[str, Any]) -> set[str]:
    known = operations_by_key(problem)
    gone = {record.item for records in lists.values() for record in records if record.item not in item_index(problem)}
    return gone | {r.item for name in LIST_OF_KIND.values() for r in lists[name] if (name, key_of(r)) not in known}


def at_new_prices(problem: Problem, orders: tuple[SupplierOrder, ...]) -> list[SupplierOrder]:
    """An order whose price is not offered for its quantity goes to the same supplier's cheapest offer that is."""
    data, offers = arrays_of(problem), dict[tuple[Any, ...], list[tuple[float, float]]]()
    for op, (name, key) in enumerate(operation_keys(problem) if orders else ()):
        if name == "supplier_orders":
            offers.setdefault(key[:2], []).append((key[2], data.min_lot[op] * data.op_pack[op]))
    known, result = operations_by_key(problem) if orders else {}, []
    for order in orders:
        prices = [price for price, least in offers.get(order[:2], ()) if least <= order.quantity + 1e-9]
        own = known.get(("supplier_orders", key_of(order)))
        is_offered = own is not None and data.min_lot[own] * data.op_pack[own] <= order.quantity + 1e-9
        result.append(order if is_offered or not prices else order._replace(price=min(prices)))
    return result
