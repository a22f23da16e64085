"""auto beside the plain model on other solvers, each with the same time limit. Prints Markdown tables."""

import argparse
import math
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from plain import PEERS, Answer, peer_answers
from plotly.subplots import make_subplots
from rows import Row, rows, small_rows

import unbuild

MOST_PEER_ITEMS = 5_000  # a fifth of this is more than they find a plan for
PEER_GAP = 1e-4  # at which HiGHS and Gurobi stop by default, so a plan this near counts as the optimum
PLOTTED = ("plant-40x12", "plant-200x26", "everything-200x26", "rebuilder-200x26", "plant-1000x52")


def cell(answer: Answer | None, optimum: float | None) -> str:
    """The cost, or how far it lies above a known optimum; and the solver's own proved gap."""
    if answer is None or answer[0] is None:
        return "-" if answer is None else "no plan"
    cost, bound, _ = answer
    figure = f"{cost:,.0f}" if optimum is None else f"+{max(cost / optimum - 1, 0):.2%}"
    return figure + ("" if bound is None else f" ({max(cost - bound, 0) / cost:.2%})")


def table(chosen: Iterable[Row], with_peers: bool) -> dict[str, list[unbuild.Progress]]:
    """Returns the course of each run."""
    print(f"| problem | limit | auto | {' | '.join(PEERS)} |\n|---|--:|--:|{'--:|' * len(PEERS)}")
    traces: dict[str, list[unbuild.Progress]] = {}
    for row in chosen:
        problem, trace = row.problem(), traces.setdefault(f"{row.name}, {row.seconds} s", [])
        result = unbuild.solve(problem, time_limit=row.seconds, callback=trace.append)
        trace.append(unbuild.Progress(result.cost, result.bound, result.gap, result.seconds))
        peers = peer_answers(problem, row.seconds) if with_peers and len(problem.items) <= MOST_PEER_ITEMS else {}
        answers = [(result.cost, result.bound, result.seconds), *(peers.get(name) for name in PEERS)]
        print(f"| {row.name} | {row.seconds} s | {' | '.join(cell(own, row.optimum) for own in answers)} |", flush=True)
    return traces


def small_table(chosen: list[Row], with_peers: bool) -> None:
    """For auto to count as proved, its own status must be "optimal" too."""
    optimal, proved, seconds = Counter(), Counter(), Counter()
    for row in chosen:
        problem, answers = row.problem(), {}
        for name, workers in (("auto", None), ("auto, one worker", 1)):
            result = unbuild.solve(problem, time_limit=row.seconds, workers=workers)
            answers[name] = (result.cost, result.bound if result.status == "optimal" else None, result.seconds)
        for name, (cost, bound, taken) in (
            answers | (peer_answers(problem, row.seconds) if with_peers else {})
        ).items():
            is_optimal = cost is not None and math.isclose(cost, row.optimum, rel_tol=PEER_GAP)
            optimal[name] += is_optimal
            proved[name] += is_optimal and bound is not None and math.isclose(cost, bound, rel_tol=PEER_GAP)
            seconds[name] += taken
    print(f"\n| of {len(chosen)} small problems | optimum found | and proved | time in all |\n|---|--:|--:|--:|")
    for name, taken in seconds.items():
        print(f"| {name} | {optimal[name]} | {proved[name]} | {taken:.1f} s |")


def plot(traces: dict[str, list[unbuild.Progress]], path: Path) -> None:
    chart = make_subplots(rows=2, cols=3, subplot_titles=list(traces), horizontal_spacing=0.05, vertical_spacing=0.18)
    for n, trace in enumerate(traces.values()):
        place, final = {"row": n // 3 + 1, "col": n % 3 + 1}, trace[-1]
        for name, colour in (("cost", "#1f5582"), ("bound", "#c9822b")):
            values = [None if (v := getattr(p, name)) is None else 100 * (v / final.cost - 1) for p in trace]
            line = {"color": colour, "shape": "hv"}
            chart.add_scatter(
                x=[p.seconds for p in trace], y=values, mode="lines", name=name, line=line, showlegend=not n, **place
            )
        span = max(300 * (final.gap or 0), 0.3)
        chart.update_yaxes(range=[-span, span], ticksuffix="%", **place)
    chart.update_xaxes(ticksuffix=" s")
    chart.update_layout(template="simple_white", title="Cost and bound against time, relative to the final cost")
    chart.write_html(path, config={"displayModeBar": False})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder with the benchmark files (default: generate problems)")
    parser.add_argument("--seed", type=int, default=0, help="for the generated problems")
    parser.add_argument("--plot", type=Path, default=Path("out/progress.html"))
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="only problems with this in their name")
    args = parser.parse_args()

    def is_chosen(row: Row) -> bool:
        return any(text in row.name for text in args.only)

    unbuild.prepare()
    traces = table(filter(is_chosen, rows(args.data, args.seed)), not args.no_peers)
    if small := list(filter(is_chosen, small_rows(args.data) if args.data else ())):
        small_table(small, not args.no_peers)
    args.plot.parent.mkdir(exist_ok=True)
    plot({name: trace for name, trace in traces.items() if name.startswith(PLOTTED)}, args.plot)
