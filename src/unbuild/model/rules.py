"""States every rule that a plan must keep, each as the amounts by which a plan goes beyond it."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .operations import BUILD, NO_ITEM, OFFER, SUBSTITUTION
from .problem import tables_of

if TYPE_CHECKING:
    from .evaluator import Ledger

SLACK = 1e-7
"""A stock, lot or load may be off by this much before a rule counts as violated."""
RELATIVE_SLACK = 1e-13
"""A stock or load may also be off by this share of the flow behind it, as sums of large numbers are less exact."""


class Excess(NamedTuple):
    """How far a plan goes beyond one rule. The rule is violated wherever an amount is above the slack."""

    rule: str
    subjects: Sequence[str] | np.ndarray
    """The code of the item, or the name of the resource, for each row of the amounts."""
    amounts: np.ndarray
    """A grid by subject and period."""
    words: str
    """What a message says of the subject, with {} in place of the amount, such as "is {} short"."""
    slack: float | np.ndarray = SLACK


def all_rules(ledger: "Ledger") -> Iterator[Excess]:
    """Measure a plan against every rule."""
    yield from _stock_rules(ledger)
    yield from _order_rules(ledger)
    yield from _firm_rules(ledger)
    yield from _substitution_rules(ledger)
    yield from _option_rules(ledger)
    yield from _demand_rules(ledger)
    yield from _capacity_rules(ledger)


def rules_whatever_the_stock(ledger: "Ledger") -> Iterator[Excess]:
    """Measure a plan against the rules that no further order or purchase can help it to keep."""
    yield from _order_rules(ledger)
    yield from _option_rules(ledger)
    yield from _capacity_rules(ledger)


def _stock_rules(ledger: "Ledger") -> Iterator[Excess]:
    """Closing stock is never negative, and lies between the safety stock and the storage limit."""
    data = ledger.data
    codes = ledger.problem.items
    yield Excess("stock", codes, -ledger.stock, "is {} short", ledger.slack)

    below = data.safety_stock[:, None] - np.maximum(ledger.stock, 0)
    yield Excess("safety_stock", codes, below, "is {} below its safety stock", ledger.slack)

    above = ledger.stock - data.max_stock[:, None]
    yield Excess("max_stock", codes, above, "is {} above its storage limit", ledger.slack)


def _order_rules(ledger: "Ledger") -> Iterator[Excess]:
    """A lot is a whole number of units or packs, keeps within its limits, and ends within the horizon.

    Lots are counted in packs, but the amounts are given in units.
    """
    data = ledger.data
    lots = ledger.plan.orders
    codes = ledger.op_codes
    pack = data.op_pack[:, None]

    # Here and below, multiplying by a mask leaves an amount only where the rule applies.
    beyond_whole = (lots % 1) * pack
    yield Excess("whole_units", codes, beyond_whole * (pack == 1), "has an order with {} of a unit", slack=0)
    if OFFER in data.op_kind:
        yield Excess("multiple", codes, beyond_whole * (pack != 1), "has an order {} over whole packs", slack=0)

    too_small = (data.min_lot[:, None] - lots) * (lots > 0) * pack
    yield Excess("min_lot", codes, too_small, "has an order {} below its least lot")
    too_large = (lots - data.max_lot) * pack
    if OFFER in data.op_kind:
        yield Excess("validity", codes, lots * pack * ~data.is_valid, "has an order of {} at a price that is not valid")
        too_large = np.where(data.is_valid, too_large, 0)
    yield Excess("max_lot", codes, too_large, "has an order {} above its greatest lot")

    ends_too_late = np.arange(data.n_periods) + data.lead_time[:, None] >= data.n_periods
    yield Excess("lead_time", codes, lots * pack * ends_too_late, "has an order of {} that ends after the last period")


def _firm_rules(ledger: "Ledger") -> Iterator[Excess]:
    """A lot that is firm has exactly its firm quantity."""
    if len(tables_of(ledger.problem)["firm"]["item"]) == 0:
        return
    # `firm` is NaN where a lot is free, so the difference counts as 0 there.
    above = np.nan_to_num(ledger.plan.orders - ledger.data.firm)
    yield Excess("firm", ledger.op_codes, above, "has an order {} above its firm quantity")
    yield Excess("firm", ledger.op_codes, -above, "has an order {} below its firm quantity")


def _substitution_rules(ledger: "Ledger") -> Iterator[Excess]:
    """No more of an item is replaced in a period than demand and builds use of it then.

    Otherwise a substitute could be stocked, scrapped or taken apart as if it were the item itself.
    """
    data = ledger.data
    if SUBSTITUTION not in data.op_kind:
        return
    replaced = ledger.by_item(ledger.lots_of(SUBSTITUTION))
    unused = replaced - np.maximum(ledger.served, 0) - ledger.taken_by(BUILD)
    yield Excess("substitution", ledger.problem.items, unused, "has {} more replaced than demand and builds use")

    confined = np.flatnonzero(data.op_used_in != NO_ITEM)
    pairs = {(data.op_item[op], data.op_used_in[op]) for op in confined}
    for item, built in sorted(pairs):
        yield _confined_substitution_rule(ledger, item, built)


def _confined_substitution_rule(ledger: "Ledger", item: int, built: int) -> Excess:
    """The substitutes for `item` that are only for builds of `built` replace no more than those builds take."""
    data = ledger.data
    lots = ledger.plan.orders
    codes = ledger.problem.items

    substitutions = (data.op_item == item) & (data.op_used_in == built)
    replaced = lots[substitutions].sum(axis=0)
    builds = (data.op_item == built) & (data.op_kind == BUILD)
    inputs = (data.input_item == item) & builds[data.input_op]
    taken = data.input_quantity[inputs] @ lots[data.input_op[inputs]]
    unused = replaced - taken

    # Braces in a code must not be taken for the place of the amount.
    built_code = codes[built].replace("{", "{{").replace("}", "}}")
    words = "has {} more replaced in " + built_code + " than its builds take"
    return Excess("substitution", [codes[item]], unused[None, :], words)


def _option_rules(ledger: "Ledger") -> Iterator[Excess]:
    """Purchases are whole units. Buying, scrapping, losing demand and being late are allowed only at a cost."""
    data = ledger.data
    plan = ledger.plan
    codes = ledger.problem.items
    yield Excess("whole_units", codes, plan.purchases % 1, "has a purchase with {} of a unit", slack=0)

    options = (
        ("purchase", plan.purchases, data.purchase_cost, "has {} bought but no purchase_cost"),
        ("disposal", plan.disposals, data.disposal_cost, "has {} disposed of but no disposal_cost"),
        ("shortage", plan.shortages, data.shortage_cost, "has {} of demand lost but no shortage_cost"),
        ("backlog", plan.backlog, data.backlog_cost, "has {} of demand waiting but no backlog_cost"),
    )
    for rule, quantities, costs, words in options:
        if quantities.any():
            yield Excess(rule, codes, quantities * np.isinf(costs), words)


def _demand_rules(ledger: "Ledger") -> Iterator[Excess]:
    """Only what was demanded can be lost or be late, and nothing is still waiting after the last period."""
    data = ledger.data
    plan = ledger.plan
    codes = ledger.problem.items
    if not plan.shortages.any() and not plan.backlog.any():
        return
    # The demand served is negative where more is lost or starts to wait than the period's demand.
    never_demanded = np.maximum(plan.shortages - data.demand, -ledger.served)
    yield Excess("demand", codes, never_demanded, "has {} more lost or waiting than was demanded", ledger.slack)

    is_last = np.arange(data.n_periods) == data.n_periods - 1
    yield Excess("final_backlog", codes, plan.backlog * is_last, "still has {} waiting at the end")


def _capacity_rules(ledger: "Ledger") -> Iterator[Excess]:
    """A resource's load fits into its available time and its overtime."""
    data = ledger.data
    overload = ledger.load - data.available - data.overtime
    slack = SLACK + RELATIVE_SLACK * ledger.load
    yield Excess("capacity", data.resource_name, overload, "is {} over its capacity", slack)
