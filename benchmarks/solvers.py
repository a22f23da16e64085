"""auto beside the plain model on HiGHS and on SCIP, each with the same time limit. Prints a Markdown table."""

import argparse
from pathlib import Path

from plain import PEERS, peer_answers
from plotly.subplots import make_subplots

import unbuild

FILES = {
    "adventureworks/basic": 10,
    "adventureworks/plant": 30,
    "benchmarks/batching-200x26.json": 5,
    "benchmarks/batching-1000x52.json": 20,
    "benchmarks/plant-40x12.json": 5,
    "benchmarks/plant-200x26.json": 20,
    "benchmarks/plant-1000x52.json": 60,
    "benchmarks/rebuilder-40x12.json": 10,
    "benchmarks/rebuilder-200x26.json": 20,
    "benchmarks/rebuilder-1000x52.json": 60,
}
GENERATED = {
    ("batching", 200, 26): 5,
    ("batching", 1000, 52): 20,
    ("plant", 40, 12): 5,
    ("plant", 200, 26): 20,
    ("plant", 1000, 52): 60,
    ("rebuilder", 40, 12): 10,
    ("rebuilder", 200, 26): 20,
    ("rebuilder", 1000, 52): 60,
}


def problems(data: Path | None, seed: int) -> list[tuple[str, unbuild.Problem, float]]:
    if data:
        found = [
            (name.removesuffix(".json").removeprefix("benchmarks/"), unbuild.read(data / name), limit)
            for name, limit in FILES.items()
        ]
    else:
        found = [
            (f"{k}-{n}x{t}, seed {seed}", unbuild.generate(k, items=n, periods=t, seed=seed), limit)
            for (k, n, t), limit in GENERATED.items()
        ]
    return [
        *found,
        (f"paper-10000x52, seed {seed}", unbuild.generate(items=10_000, periods=52, common=0.05, seed=seed), 30),
    ]


def cell(cost: float | None, bound: float | None) -> str:
    return "no plan" if cost is None else f"{cost:,.0f}" + ("" if bound is None else f" ({(cost - bound) / cost:.2%})")


def plot(traces: dict[str, list[unbuild.Progress]], path: Path) -> None:
    chart = make_subplots(rows=3, cols=4, subplot_titles=list(traces), horizontal_spacing=0.05, vertical_spacing=0.12)
    for n, trace in enumerate(traces.values()):
        place, final = {"row": n // 4 + 1, "col": n % 4 + 1}, trace[-1]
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
    parser.add_argument(
        "--data", type=Path, help="the folder with adventureworks/ and benchmarks/ (default: generate problems)"
    )
    parser.add_argument("--seed", type=int, default=0, help="for the generated problems")
    parser.add_argument("--plot", type=Path, default=Path("out/progress.html"))
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the problems with this in their name")
    args = parser.parse_args()
    unbuild.prepare()
    print(f"| problem | limit | auto | {' | '.join(PEERS)} |\n|---|--:|--:|--:|--:|")
    traces: dict[str, list[unbuild.Progress]] = {}
    for name, problem, limit in [row for row in problems(args.data, args.seed) if args.only in row[0]]:
        result = unbuild.solve(problem, time_limit=limit, callback=traces.setdefault(name, []).append)
        traces[name].append(unbuild.Progress(result.cost, result.bound, result.gap, result.seconds))
        peers = ["-"] * 2 if args.no_peers else [cell(*answer[:2]) for answer in peer_answers(problem, limit).values()]
        print(f"| {name} | {limit} s | {cell(result.cost, result.bound)} | {' | '.join(peers)} |", flush=True)
    args.plot.parent.mkdir(exist_ok=True)
    plot(traces, args.plot)
