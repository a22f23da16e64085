"""The table of the solver's phases, which `unbuild plan --verbose` prints."""

import math
from collections.abc import Sequence

from unbuild.model.errors import amount
from unbuild.model.phase_records import PhaseRecord

from .terminal import aligned

_HEADER = ["phase", "start", "seconds", "cost", "bound", "gain"]


def phase_table(phases: Sequence[PhaseRecord]) -> list[str]:
    """Lay out a row for each phase, and below it a row for each of its activities that gained anything."""
    rows = [_HEADER]
    # These are the cost and the bound that the phase before has reached.
    cost = math.inf
    bound = -math.inf
    for phase in phases:
        gain = _gain_in_words(cost - phase.cost, phase.bound - bound)
        if phase.bound == math.inf and bound < math.inf:
            gain = "no plan can exist"
        times = [f"{phase.started:.2f}", f"{phase.seconds:.2f}"]
        rows.append([phase.name, *times, _figure(phase.cost), _figure(phase.bound), gain])
        for activity, part in phase.gains.items():
            rows.append([f"  {activity}", "", "", "", "", _gain_in_words(part.cost, part.bound)])
        cost = phase.cost
        bound = phase.bound

    # The gains are words, and so are kept out of the columns that are aligned right.
    figures = aligned([row[:-1] for row in rows])
    lines = [f"{line}  {row[-1]}" for line, row in zip(figures, rows, strict=True)]
    return ["Phases of the solver", *lines]


def _figure(value: float) -> str:
    """Format a cost or bound, with a dash if there is none."""
    if math.isfinite(value):
        return amount(value)
    return "-"


def _gain_in_words(cost_saved: float, bound_raised: float) -> str:
    """Say what was gained. An infinite gain means that there was no plan, or no bound, before."""
    gains = []
    if cost_saved == math.inf:
        gains.append("first plan")
    elif cost_saved > 0:
        gains.append(f"cost -{amount(cost_saved)}")
    if bound_raised == math.inf:
        gains.append("first bound")
    elif bound_raised > 0:
        gains.append(f"bound +{amount(bound_raised)}")
    return ", ".join(gains)
