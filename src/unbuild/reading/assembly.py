"""Makes a problem of the tables that have been read, once their lead times and prices are fitted to its periods."""

import copy
import datetime as dt
from collections.abc import Sequence
from typing import Any

from unbuild.model.errors import Findings
from unbuild.model.parsing.periods import Label, first_days
from unbuild.model.parsing.table import Table
from unbuild.model.problem import Problem, assemble

from .lead_times import (
    TABLES_WITH_LEAD_TIMES,
    has_durations,
    header_without_unit,
    warn_of_lead_times_without_unit,
    with_durations_as_periods,
    without_durations,
)
from .offer_repeats import without_repeats
from .offer_validity import has_limits, with_valid_prices
from .options import Options


def assemble_problem(
    tables: dict[str, Table], horizon: Any, offers_are_saved: bool, options: Options, findings: Findings
) -> Problem:
    """Check the tables and make a problem of them.

    If the `offers_are_saved` by Unbuild, they are taken as they stand, so that the file opens whole on any later day.
    """
    tables = dict(tables)
    has_price_list = "suppliers" in tables and not offers_are_saved
    with_units = [name for name in TABLES_WITH_LEAD_TIMES if name in tables and has_durations(tables[name])]
    periods: Sequence[Label] = ()
    order_days: list[dt.date] = []
    if with_units or (has_price_list and _depends_on_periods(tables["suppliers"])):
        periods = _periods_of(tables, horizon, options, findings)
        order_days = first_days(periods) or []

    if has_price_list and periods:
        tables["suppliers"] = with_valid_prices(tables["suppliers"], periods, options, findings)
        warn_of_lead_times_without_unit(tables["suppliers"], periods, findings)
    for name in with_units:
        tables[name] = with_durations_as_periods(tables[name], periods, options.calendar)
    if has_price_list:
        tables["suppliers"] = without_repeats(tables["suppliers"], order_days, findings)
    return _assemble(tables, horizon, options, findings)


def _depends_on_periods(offers: Table) -> bool:
    return has_limits(offers) or header_without_unit(offers) is not None


def _periods_of(tables: dict[str, Table], horizon: Any, options: Options, findings: Findings) -> Sequence[Label]:
    """Make a first problem without all that depends on the periods, only to learn which those are."""
    trial_tables = dict(tables)
    for name in TABLES_WITH_LEAD_TIMES:
        if name in tables:
            trial_tables[name] = without_durations(tables[name])
    if "suppliers" in tables:
        trial_tables["suppliers"] = trial_tables["suppliers"].select([])
    trial_findings = copy.deepcopy(findings)  # so that nothing is reported twice
    return _assemble(trial_tables, horizon, options, trial_findings).periods


def _assemble(tables: dict[str, Table], horizon: Any, options: Options, findings: Findings) -> Problem:
    return assemble(tables, horizon, options.date_order, options.bucket, findings, options.today, options.calendar)
