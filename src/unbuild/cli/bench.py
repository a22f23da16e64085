"""`unbuild bench` runs the paper's experiment, which measures how far its heuristic is from the optimum."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import track

from unbuild.experiments import paper
from unbuild.model.errors import InputError
from unbuild.model.findings import Finding
from unbuild.solving.runtime.parallel import run_jobs
from unbuild.writing.atomic import check_target, replacing
from unbuild.writing.tables import Columns, from_rows, write_csv_folder

from . import solver_options, terminal
from .terminal import ExitStatus

_LEAST_VALUES = {"repeats": 1, "seed": 0, "workers": 1}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of this command."""
    parser.add_argument("study", choices=["paper"], help="the 810 problems of the paper")
    parser.add_argument(
        "--repeats",
        type=int,
        default=10,
        metavar="N",
        help="problems for each of the 81 mixes (default: 10)",
    )
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    solver_options.add_worker_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("paper-study"),
        metavar="FOLDER",
        help="default: paper-study",
    )


def run(args: Namespace) -> int:
    """Solve the problems, write the measurements and their figure, and show the deviations by each factor."""
    for name, least in _LEAST_VALUES.items():
        value = getattr(args, name)
        if value is not None and value < least:
            raise InputError(Finding("bench-option-too-small", f"--{name} must be {least} or more, got {value}"))
    check_target(args.output, endings=[""])

    cases = paper.cases(args.repeats, args.seed)
    jobs = run_jobs(paper.measure, cases, workers=args.workers, scheduler=args.scheduler)
    measurements = list(track(jobs, "Solving", total=len(cases), console=Console(stderr=True)))

    deviations = paper.deviations(measurements, *paper.FACTORS)
    tables = {"problems": _as_table(measurements), "deviations": _as_table(deviations)}
    with replacing(args.output) as folder:
        write_csv_folder(tables, folder)
        (folder / "figure.html").write_text(paper.figure(measurements), encoding="utf-8")

    terminal.show(_lines(measurements, args.output))
    return ExitStatus.SUCCESS


def _as_table(records: Sequence[paper.Row]) -> Columns:
    """Make a table of records that all have the same keys, in the same order."""
    headers = list(records[0])
    return from_rows(headers, [list(record.values()) for record in records])


def _lines(measurements: Sequence[paper.Row], folder: Path) -> Iterator[str]:
    yield "Deviation of the heuristic from the optimum, in per cent"
    yield from _deviation_table(measurements)

    published = []
    for phase, means in paper.PUBLISHED.items():
        figures = ", ".join(str(mean) for mean in means)
        published.append(f"{_phase_name(phase)} {figures}")
    yield f"Published means at 1, 2 and 5% common: {'; '.join(published)}."

    n_proved = sum(measurement["status"] == "optimal" for measurement in measurements)
    seconds = sum(measurement["seconds"] for measurement in measurements)
    yield f"{n_proved} of {len(measurements)} optima proved, in {seconds:.1f} s."
    yield f"In {folder}: problems.csv (each problem), deviations.csv (each mix) and figure.html."


def _deviation_table(measurements: Sequence[paper.Row]) -> list[str]:
    """Tabulate the deviation after each phase of the heuristic, with a row for each value of each factor."""
    header = ["", ""]
    for phase in paper.PHASES:
        header += [f"{_phase_name(phase)} {statistic}" for statistic in ("mean", "least", "greatest")]

    rows = [header]
    for factor in paper.FACTORS:
        for deviations in paper.deviations(measurements, factor):
            value = deviations[factor]
            label = f"{value:.0%}" if factor == "common" else str(value)
            figures = [f"{figure:.2f}" for name, figure in deviations.items() if name != factor]
            rows.append([factor, label, *figures])
    return terminal.aligned(rows)


def _phase_name(phase: str) -> str:
    return phase.replace("_", " ")
