"""auto beside general solvers and a plain fix-and-optimise, each with the same time limit. Prints Markdown tables."""

import argparse
import math
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from peers import PEERS, Contest, peer_answers
from plain import GENERAL_SOLVERS, Answer
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots
from rows import Row, rows, small_rows

import unbuild

MOST_PEER_ITEMS = 5_000
"""The peers skip larger problems. A fifth of this is already more than they find a plan for."""

ROWS_AT_ONCE = 2
"""The peers solve the problems of so many rows together, so that no core waits for the third of them."""

LONG_SECONDS = 60
"""A row with at least this time limit is long, and a peer can be told to skip it."""

PEER_GAP = 1e-4
"""HiGHS and Gurobi stop at this gap by default, so a plan that is this near counts as the optimum."""

PLOTTED = ("plant-40x12", "plant-200x26", "everything-200x26", "rebuilder-200x26", "plant-1000x52")
"""The runs whose names start so are drawn."""

CHARTS_ACROSS = 3
"""The charts stand in two rows of this many."""

GAPS_SHOWN = 3
"""A chart reaches this many times the final gap above and below the final cost."""

LEAST_PERCENT_SHOWN = 0.3
"""A chart reaches at least this far, even if the final gap is 0."""

COLOURS = {"cost": "#1f5582", "bound": "#c9822b"}
"""The lines of a chart, by the fields of `Progress` that they show."""

Trace = list[unbuild.Progress]
"""The course of one run."""


def format_answer(answer: Answer | None, optimum: float | None) -> str:
    """Give the cost, or how far it lies above a known optimum, and then the gap that the solver itself proved."""
    if answer is None:
        return "-"
    if answer.cost is None:
        return "no plan"

    if optimum is None:
        text = f"{answer.cost:,.0f}"
    else:
        excess = max(answer.cost / optimum - 1, 0)
        text = f"+{excess:.2%}"
    if answer.bound is not None:
        gap = max(answer.cost - answer.bound, 0) / answer.cost
        if gap > 1:
            text += " (over 100%)"
        else:
            text += f" ({gap:.2%})"
    return text


def print_table_row(*cells: object) -> None:
    """Print one row of a Markdown table at once, as the next may take minutes."""
    line = " | ".join(str(cell) for cell in cells)
    print(f"| {line} |", flush=True)


def print_table_head(*titles: str) -> None:
    """Print the head of a Markdown table in which all columns but the first hold figures."""
    print_table_row(*titles)
    print("|---|" + "--:|" * (len(titles) - 1))


def peers_for(row: Row, problem: unbuild.Problem, peers: list[str], skipped_if_long: list[str]) -> list[str]:
    """Return those of the peers that are to solve a row's problem."""
    if len(problem.items) > MOST_PEER_ITEMS:
        return []
    if row.seconds >= LONG_SECONDS:
        return [name for name in peers if name not in skipped_if_long]
    return peers


def run_main_table(chosen: list[Row], peers: list[str], skipped_if_long: list[str]) -> dict[str, Trace]:
    """Solve each problem and print its row. Return the course of each of auto's runs."""
    print_table_head("problem", "limit", "auto", *peers)
    traces = {}
    for first in range(0, len(chosen), ROWS_AT_ONCE):
        batch = chosen[first : first + ROWS_AT_ONCE]
        own_answers = []
        contests = []
        for row in batch:
            problem = row.problem()
            trace: Trace = []
            result = unbuild.solve(problem, time_limit=row.seconds, callback=trace.append)
            trace.append(unbuild.Progress(result.cost, result.bound, result.gap, result.seconds))
            traces[f"{row.name}, {row.seconds} s"] = trace
            own_answers.append(Answer(result.cost, result.bound, result.seconds))
            contests.append(Contest(problem, row.seconds, peers_for(row, problem, peers, skipped_if_long)))

        for row, own_answer, answers in zip(batch, own_answers, peer_answers(contests), strict=True):
            cells = [format_answer(answers.get(name), row.optimum) for name in peers]
            print_table_row(row.name, f"{row.seconds} s", format_answer(own_answer, row.optimum), *cells)
    return traces


def solve_small_problem(row: Row, with_peers: bool) -> dict[str, Answer]:
    """Return each solver's answer. auto's bound counts only if its own status is "optimal" too.

    Fix-and-optimise takes no part, since its fractional lots cannot be held against an exact optimum.
    """
    problem = row.problem()
    answers = {}
    for name, workers in (("auto", None), ("auto, one worker", 1)):
        result = unbuild.solve(problem, time_limit=row.seconds, workers=workers)
        bound = result.bound if result.status == "optimal" else None
        answers[name] = Answer(result.cost, bound, result.seconds)
    if with_peers:
        (peers,) = peer_answers([Contest(problem, row.seconds, list(GENERAL_SOLVERS))])
        answers |= peers
    return answers


def is_near(cost: float | None, other: float | None) -> bool:
    """Tell whether two costs are both known, and within the peers' gap of each other."""
    if cost is None or other is None:
        return False
    return math.isclose(cost, other, rel_tol=PEER_GAP)


def run_small_table(chosen: list[Row], with_peers: bool) -> None:
    """Solve the tiny problems, and print how many optima each solver found and proved."""
    found = Counter()
    proved = Counter()
    total_seconds = Counter()
    for row in chosen:
        for name, answer in solve_small_problem(row, with_peers).items():
            total_seconds[name] += answer.seconds
            if is_near(answer.cost, row.optimum):
                found[name] += 1
                if is_near(answer.cost, answer.bound):
                    proved[name] += 1

    print()
    print_table_head(f"of {len(chosen)} small problems", "optimum found", "and proved", "time in all")
    for name, seconds in total_seconds.items():
        print_table_row(name, found[name], proved[name], f"{seconds:.1f} s")


def percent_above(value: float | None, reference: float) -> float | None:
    """Return by how many percent a value lies above the reference, if the value is known."""
    if value is None:
        return None
    return 100 * (value / reference - 1)


def add_chart(figure: Figure, position: int, trace: Trace) -> None:
    """Draw one run's cost and bound, relative to its final cost."""
    row = position // CHARTS_ACROSS + 1
    column = position % CHARTS_ACROSS + 1
    final = trace[-1]
    for name, colour in COLOURS.items():
        figure.add_scatter(
            x=[progress.seconds for progress in trace],
            y=[percent_above(getattr(progress, name), final.cost) for progress in trace],
            mode="lines",
            name=name,
            line={"color": colour, "shape": "hv"},
            showlegend=position == 0,
            row=row,
            col=column,
        )
    span = max(GAPS_SHOWN * 100 * (final.gap or 0), LEAST_PERCENT_SHOWN)
    figure.update_yaxes(range=[-span, span], ticksuffix="%", row=row, col=column)


def plot(traces: dict[str, Trace], path: Path) -> None:
    """Write a page with a chart for each run."""
    figure = make_subplots(
        rows=2,
        cols=CHARTS_ACROSS,
        subplot_titles=list(traces),
        horizontal_spacing=0.05,
        vertical_spacing=0.18,
    )
    for position, trace in enumerate(traces.values()):
        add_chart(figure, position, trace)
    figure.update_xaxes(ticksuffix=" s")
    figure.update_layout(template="simple_white", title="Cost and bound against time, relative to the final cost")
    figure.write_html(path, config={"displayModeBar": False})


def rows_named(candidates: Iterable[Row], texts: list[str]) -> list[Row]:
    """Keep the rows that have any of these texts in their names."""
    chosen = []
    for row in candidates:
        if any(text in row.name for text in texts):
            chosen.append(row)
    return chosen


def main() -> None:
    """Print the tables, and then draw some of the runs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder with the benchmark files (default: generate problems)")
    parser.add_argument("--seed", type=int, default=0, help="for the generated problems")
    parser.add_argument("--plot", type=Path, default=Path("out/progress.html"))
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument(
        "--skip-long",
        nargs="+",
        default=[],
        choices=PEERS,
        metavar="PEER",
        help=f"peers that skip the rows of {LONG_SECONDS} s: any of {', '.join(PEERS)}",
    )
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="only problems with this in their name")
    args = parser.parse_args()
    with_peers = not args.no_peers

    unbuild.prepare()
    main_rows = rows_named(rows(args.data, args.seed), args.only)
    peers = list(PEERS) if with_peers else []
    traces = run_main_table(main_rows, peers, args.skip_long)
    if args.data:
        tiny_rows = rows_named(small_rows(args.data), args.only)
        if tiny_rows:
            run_small_table(tiny_rows, with_peers)

    plotted = {name: trace for name, trace in traces.items() if name.startswith(PLOTTED)}
    args.plot.parent.mkdir(exist_ok=True)
    plot(plotted, args.plot)


if __name__ == "__main__":
    main()
