"""The experiment of Kim, Doh and Lee (2018): how far their heuristic lies from the optimum.

There are 81 mixes of four factors, with some random problems for each. Each problem is solved to optimality, and by
each phase of the heuristic.
"""

from collections.abc import Sequence
from itertools import product
from statistics import fmean
from typing import TYPE_CHECKING, Any

from unbuild.solving.solve import solve

from .generators import generate

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Row = dict[str, Any]
"""One row of a table of the study, by the headers of the CSV file that it is written to."""

FACTORS: dict[str, tuple[float, ...]] = {
    "products": (3, 4, 5),
    "items": (30, 40, 50),
    "periods": (3, 5, 7),
    "common": (0.01, 0.02, 0.05),
}
"""The arguments of `generate` that the experiment varies, with their values."""
PHASES = {"phase_1": "greedy", "phase_2": "two-phase"}
"""The method of `solve` that stops after each phase of the heuristic."""
PUBLISHED = {"phase_1": (2.47, 2.71, 3.36), "phase_2": (1.48, 1.56, 1.69)}
"""The paper's mean deviations in per cent, for each share of common items."""
COLOURS = {"phase_1": "#9db7cf", "phase_2": "#1f5582"}

SEEDS_PER_STUDY = 10**6
"""The problems of the study with seed s get the seeds from s times this on, so that two studies share none."""
SECONDS_FOR_OPTIMUM = 60
"""The time limit for proving one problem's optimum."""


def cases(repeats: int = 10, seed: int = 0) -> list[Row]:
    """List the arguments of `generate` for each problem, with `repeats` problems for each mix of the factors."""
    mixes = _mixes_of(list(FACTORS))
    first_seed = seed * SEEDS_PER_STUDY
    return [mix | {"seed": first_seed + number} for number, mix in enumerate(mixes * repeats)]


def _mixes_of(factors: Sequence[str]) -> list[Row]:
    """List every combination of the values of some factors."""
    choices = [FACTORS[factor] for factor in factors]
    return [dict(zip(factors, values, strict=True)) for values in product(*choices)]


def measure(case: Row) -> Row:
    """Solve one of the cases, and return it with the costs and the deviation of each phase.

    As in the paper, a deviation is from the optimum or, where that is not proved, from the bound.
    """
    problem = generate(**case)
    best = solve(problem, time_limit=SECONDS_FOR_OPTIMUM, workers=1)
    assert best.bound
    row = case | {"status": best.status, "cost": best.cost, "bound": best.bound, "seconds": best.seconds}
    for phase, method in PHASES.items():
        cost = solve(problem, method).cost
        assert cost is not None
        percent = 100 * (cost - best.bound) / best.bound
        row[f"{phase}_cost"] = cost
        row[f"{phase}_percent"] = round(percent, 6)
    return row


def deviations(rows: Sequence[Row], *factors: str) -> list[Row]:
    """Tabulate the mean, least and greatest deviation of each phase, for each mix of these factors."""
    table = []
    for mix in _mixes_of(factors):
        rows_of_mix = [row for row in rows if _has_mix(row, mix)]
        line = dict(mix)
        for phase in PHASES:
            percents = [row[f"{phase}_percent"] for row in rows_of_mix]
            line[f"{phase}_mean"] = round(fmean(percents), 4)
            line[f"{phase}_least"] = round(min(percents), 4)
            line[f"{phase}_greatest"] = round(max(percents), 4)
        table.append(line)
    return table


def _has_mix(row: Row, mix: Row) -> bool:
    return all(row[factor] == value for factor, value in mix.items())


def figure(rows: Sequence[Row]) -> str:
    """Draw the mean deviations by each factor, with the published ones beside them, and return that as an HTML page."""
    from plotly.subplots import make_subplots

    chart = make_subplots(cols=len(FACTORS), shared_yaxes=True, horizontal_spacing=0.03)
    for column, factor in enumerate(FACTORS, 1):
        _draw_panel(chart, column, factor, deviations(rows, factor))
    chart.update_layout(
        template="simple_white",
        title=f"Mean deviation from the optimum, {len(rows)} problems",
        yaxis_title="per cent",
    )
    return str(chart.to_html(include_plotlyjs=True, config={"displayModeBar": False}))


def _draw_panel(chart: "Figure", column: int, factor: str, table: Sequence[Row]) -> None:
    """Draw one factor's bars. The panel for the share of common items also gets the published means."""
    if factor == "common":
        title = "common items"
        labels = [f"{share:.0%}" for share in FACTORS[factor]]
    else:
        title = factor
        labels = [str(value) for value in FACTORS[factor]]

    for phase in PHASES:
        name = phase.replace("_", " ")
        chart.add_bar(
            x=labels,
            y=[line[f"{phase}_mean"] for line in table],
            name=name,
            marker_color=COLOURS[phase],
            showlegend=column == 1,
            row=1,
            col=column,
        )
        if factor == "common":
            chart.add_scatter(
                x=labels,
                y=PUBLISHED[phase],
                name=f"{name}, published",
                line={"color": COLOURS[phase], "dash": "dot"},
                row=1,
                col=column,
            )
    chart.update_xaxes(title_text=title, type="category", col=column)
