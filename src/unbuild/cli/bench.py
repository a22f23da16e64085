"""unbuild bench"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rich.console import Console
from rich.progress import track

from unbuild.experiments import paper
from unbuild.model.errors import InputError
from unbuild.solving.runtime.parallel import run_jobs
from unbuild.writing.atomic import check_target, replacing
from unbuild.writing.tables import write_csv

from . import common


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", choices=["paper"], help="the 810 problems of the paper")
    parser.add_argument(
        "--repeats", type=int, default=10, metavar="N", help="problems for each of the 81 mixes (default: 10)"
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    common.worker_arguments(parser, scheduler=True)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("paper-study"), metavar="FOLDER", help="default: paper-study"
    )


def run(args: Namespace) -> int:
    for name, least in (("repeats", 1), ("seed", 0), ("workers", 1)):
        if (value := getattr(args, name)) is not None and value < least:
            raise InputError(f"--{name} must be {least} or more, got {value}")
    check_target(args.output, [""])
    cases = paper.cases(args.repeats, args.seed)
    jobs = run_jobs(paper.measure, cases, workers=args.workers, scheduler=args.scheduler)
    rows = list(track(jobs, "Solving", total=len(cases), console=Console(stderr=True)))
    with replacing(args.output) as folder:
        folder.mkdir()
        for name, table in (("problems", rows), ("deviations", paper.deviations(rows, *paper.FACTORS))):
            write_csv({column: [row[column] for row in table] for column in table[0]}, folder / f"{name}.csv")
        (folder / "figure.html").write_text(paper.figure(rows), encoding="utf-8")
    lines = [
        [
            "",
            "",
            *(f"{phase.replace('_', ' ')} {name}" for phase in paper.PHASES for name in ("mean", "least", "greatest")),
        ]
    ]
    for factor in paper.FACTORS:
        for line in paper.deviations(rows, factor):
            value = line.pop(factor)
            lines.append(
                [factor, f"{value:.0%}" if factor == "common" else str(value), *(f"{v:.2f}" for v in line.values())]
            )
    proved, seconds = sum(row["status"] == "optimal" for row in rows), sum(row["seconds"] for row in rows)
    published = "; ".join(f"{p.replace('_', ' ')} {', '.join(map(str, means))}" for p, means in paper.PUBLISHED.items())
    common.show(
        [
            "Deviation of the heuristic from the optimum, in per cent",
            *common.aligned(lines),
            f"Published means at 1, 2 and 5% common: {published}.",
            f"{proved} of {len(rows)} optima proved, in {seconds:.1f} s.",
            f"In {args.output}: problems.csv (each problem), deviations.csv (each mix) and figure.html.",
        ]
    )
    return 0
