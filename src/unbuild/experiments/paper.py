"""The paper's experiment: how far its heuristic lies from the optimum."""

from collections.abc import Sequence
from itertools import product
from statistics import fmean
from typing import Any

from unbuild.solving.solve import solve

from .generators import generate

FACTORS: dict[str, tuple[float, ...]] = {
    "products": (3, 4, 5),
    "items": (30, 40, 50),
    "periods": (3, 5, 7),
    "common": (0.01, 0.02, 0.05),
}
PHASES = {"phase_1": "greedy", "phase_2": "two-phase"}
PUBLISHED = {"phase_1": (2.47, 2.71, 3.36), "phase_2": (1.48, 1.56, 1.69)}  # mean per cent, by share of common items
Row = dict[str, Any]


def cases(repeats: int = 10, seed: int = 0) -> list[Row]:
    """The arguments of `generate` for each problem."""
    cells = [dict(zip(FACTORS, values, strict=True)) for values in product(*FACTORS.values())]
    return [
        cell | {"seed": seed * 10**6 + repeat * len(cells) + n}
        for repeat in range(repeats)
        for n, cell in enumerate(cells)
    ]


def measure(case: Row) -> Row:
    """As in the paper, a deviation is from the optimum or, where that is not proved, from the bound."""
    problem = generate(**case)
    best = solve(problem, time_limit=60, workers=1)
    row = case | {"status": best.status, "cost": best.cost, "bound": best.bound, "seconds": best.seconds}
    for phase, method in PHASES.items():
        cost = solve(problem, method).cost
        assert cost is not None and best.bound
        row |= {f"{phase}_cost": cost, f"{phase}_percent": round(100 * (cost - best.bound) / best.bound, 6)}
    return row


def deviations(rows: Sequence[Row], *factors: str) -> list[Row]:
    """The mean, least and greatest deviation of each phase, for each mix of the factors."""
    table = []
    for values in product(*(FACTORS[factor] for factor in factors)):
        line: Row = dict(zip(factors, values, strict=True))
        chosen = [row for row in rows if line.items() <= row.items()]
        for phase in PHASES:
            found = [row[f"{phase}_percent"] for row in chosen]
            line |= {
                f"{phase}_{name}": round(f(found), 4)
                for name, f in (("mean", fmean), ("least", min), ("greatest", max))
            }
        table.append(line)
    return table


def figure(rows: Sequence[Row]) -> str:
    """A page with the mean deviations by each factor, and the published ones beside them."""
    from plotly.subplots import make_subplots

    chart = make_subplots(cols=len(FACTORS), shared_yaxes=True, horizontal_spacing=0.03)
    for column, factor in enumerate(FACTORS, 1):
        table = deviations(rows, factor)
        labels = [f"{v:.0%}" if factor == "common" else str(v) for v in FACTORS[factor]]
        for phase, colour in zip(PHASES, ("#9db7cf", "#1f5582"), strict=True):
            name, place = phase.replace("_", " "), {"row": 1, "col": column}
            chart.add_bar(
                x=labels,
                y=[line[f"{phase}_mean"] for line in table],
                name=name,
                marker_color=colour,
                showlegend=column == 1,
                **place,
            )
            if factor == "common":
                chart.add_scatter(
                    x=labels,
                    y=PUBLISHED[phase],
                    name=f"{name}, published",
                    line={"color": colour, "dash": "dot"},
                    **place,
                )
        chart.update_xaxes(title_text="common items" if factor == "common" else factor, type="category", col=column)
    chart.update_layout(
        template="simple_white", title=f"Mean deviation from the optimum, {len(rows)} problems", yaxis_title="per cent"
    )
    return str(chart.to_html(include_plotlyjs=True, config={"displayModeBar": False}))
