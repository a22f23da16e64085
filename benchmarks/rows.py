"""The problems of the benchmark, each with its time limit. Each is one row of the table that solvers.py prints."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import unbuild


class Size(NamedTuple):
    """A kind of generated problem at one size, with its time limit."""

    kind: str
    items: int
    periods: int
    seconds: int


class Row(NamedTuple):
    """One problem of the benchmark."""

    name: str
    problem: Callable[[], unbuild.Problem]
    """Reads or generates the problem. It is called only if the row is run."""
    seconds: float
    optimum: float | None = None


PLANTS = ("plant", "backlog", "choices", "lots", "storage", "no-buying", "spares", "everything")
"""The kinds of disassembly plant that the generator makes."""

SIZES = [Size(kind, items=40, periods=12, seconds=10) for kind in PLANTS]
SIZES += [Size(kind, items=200, periods=26, seconds=10) for kind in PLANTS]
SIZES += [
    Size("plant", items=1000, periods=52, seconds=10),
    Size("plant", items=1000, periods=52, seconds=60),
    Size("rebuilder", items=40, periods=12, seconds=10),
    Size("rebuilder", items=200, periods=26, seconds=10),
    Size("rebuilder", items=1000, periods=52, seconds=60),
    Size("batching", items=200, periods=26, seconds=5),
    Size("batching", items=1000, periods=52, seconds=20),
]

REBUILDER_SEEDS = (1, 2, 3)
"""Rebuilders differ much from one seed to the next, so they are also generated from each of these."""

ASSEMBLY_SECONDS = {
    "tempelmeier-G0061131": 10,
    "tempelmeier-G0161131": 10,
    "tempelmeier-G8065241": 10,
    "tempelmeier-G8165241": 10,
    "tempelmeier-K0021151": 10,
    "tempelmeier-K8025331": 10,
    "tempelmeier-G0151131": 30,
    "tempelmeier-G8155241": 30,
}
"""The time limits of the published assembly problems, whose optima are not known. The last two have 100 items."""

PUBLISHED_OPTIMA = {
    "trigeiro-G53": 74_634,
    "trigeiro-G57": 136_509,
    "trigeiro-G62": 61_746,
    "trigeiro-G69": 130_596,
    "trigeiro-G72": 287_929,
    "returns-1": 9_746.2,
    "returns-3": 9_334,
    "returns-14": 14_390.2,
    "returns-27": 47_569,
    "returns-38": 15_433.4,
    "returns-63": 50_528,
    "returns-88": 34_623,
    "returns-100": 66_631,
}
"""The optima of the published problems, by the names of their files."""

PUBLISHED_SECONDS = 10
"""The time limit for a published problem."""

SMALL_SECONDS = 3
"""The time limit for a tiny problem."""


def rows(data: Path | None, seed: int) -> Iterator[Row]:
    """Yield the rows of the main table. Without a `data` folder, there are only generated problems."""
    for size in SIZES:
        name = f"{size.kind}-{size.items}x{size.periods}"
        if data:
            read = partial(unbuild.read, data / "benchmarks" / f"{name}.json")
            yield Row(name, read, size.seconds)
        else:
            generate = partial(unbuild.generate, size.kind, items=size.items, periods=size.periods, seed=seed)
            yield Row(f"{name}, seed {seed}", generate, size.seconds)

    generate_largest = partial(unbuild.generate, items=10_000, periods=52, seed=seed)
    yield Row(f"plant-10000x52, seed {seed}", partial(generate_largest, "plant"), seconds=60)
    yield Row(f"paper-10000x52, seed {seed}", partial(generate_largest, common=0.05), seconds=30)
    yield from _generated_rebuilder_rows()
    if data:
        yield from _hard_build_rows(data)
        yield from _public_rows(data)


def _generated_rebuilder_rows() -> Iterator[Row]:
    """Yield rebuilders of two sizes from several seeds."""
    for seed in REBUILDER_SEEDS:
        generate = partial(unbuild.generate, "rebuilder", items=200, periods=26, seed=seed)
        yield Row(f"generated rebuilder-200x26, seed {seed}", generate, seconds=10)
    for seconds in (10, 60):
        for seed in REBUILDER_SEEDS:
            generate = partial(unbuild.generate, "rebuilder", products=30, items=1000, periods=52, seed=seed)
            yield Row(f"generated rebuilder-1000x52, 30 products, seed {seed}", generate, seconds)


def _hard_build_rows(data: Path) -> Iterator[Row]:
    """Yield a rebuilder that is behind with its orders, and one in which all builds share a part."""
    for seconds in (2, 10):
        yield Row("hydraulics-behind", partial(unbuild.read, data / "benchmarks" / "hydraulics-behind.json"), seconds)
    name = "one-part-in-2000-builds"
    yield Row(name, partial(unbuild.read, data / "stress" / name), seconds=10)


def _public_rows(data: Path) -> Iterator[Row]:
    """Yield the problems that come from public data and from the literature."""
    for name, seconds in (("adventureworks/basic", 10), ("adventureworks/plant", 30)):
        yield Row(name, partial(unbuild.read, data / name), seconds)
    for name, seconds in ASSEMBLY_SECONDS.items():
        yield Row(name, partial(unbuild.read, data / "published" / f"{name}.json"), seconds)
    for name, optimum in PUBLISHED_OPTIMA.items():
        read = partial(unbuild.read, data / "published" / f"{name}.json")
        yield Row(name, read, PUBLISHED_SECONDS, optimum)


def small_rows(data: Path) -> Iterator[Row]:
    """Yield tiny problems with odd features, whose optima are known."""
    lines = (data / "benchmarks" / "small.jsonl").read_text().splitlines()
    for number, line in enumerate(lines, 1):
        record = json.loads(line)
        tables = record["problem"]
        tables.pop("format", None)
        make_problem = partial(unbuild.Problem.from_tables, **tables)
        yield Row(f"small {number}", make_problem, SMALL_SECONDS, record["optimum"])
