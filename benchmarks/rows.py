"""The problems of the benchmark, each with its time limit."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import unbuild

PLANTS = ("plant", "backlog", "choices", "lots", "storage", "no-buying", "spares", "everything")
SIZES = [
    *((kind, items, periods, 10) for items, periods in ((40, 12), (200, 26)) for kind in PLANTS),
    ("plant", 1000, 52, 10),
    ("plant", 1000, 52, 60),
    ("rebuilder", 40, 12, 10),
    ("rebuilder", 200, 26, 20),
    ("rebuilder", 1000, 52, 60),
    ("batching", 200, 26, 5),
    ("batching", 1000, 52, 20),
]
OPTIMA = {
    "trigeiro": {"G53": 74_634, "G57": 136_509, "G62": 61_746, "G69": 130_596, "G72": 287_929},
    "returns": {1: 9_746.2, 3: 9_334, 14: 14_390.2, 27: 47_569, 38: 15_433.4, 63: 50_528, 88: 34_623, 100: 66_631},
}
SMALL_SECONDS = 3


class Row(NamedTuple):
    name: str
    problem: Callable[[], unbuild.Problem]
    seconds: float
    optimum: float | None = None


def rows(data: Path | None, seed: int) -> Iterator[Row]:
    """Without data, they are generated."""
    for kind, items, periods, seconds in SIZES:
        name = f"{kind}-{items}x{periods}"
        if data:
            yield Row(name, partial(unbuild.read, data / "benchmarks" / f"{name}.json"), seconds)
        else:
            yield Row(
                f"{name}, seed {seed}",
                partial(unbuild.generate, kind, items=items, periods=periods, seed=seed),
                seconds,
            )
    largest = partial(unbuild.generate, items=10_000, periods=52, seed=seed)
    yield Row(f"plant-10000x52, seed {seed}", partial(largest, "plant"), 60)
    yield Row(f"paper-10000x52, seed {seed}", partial(largest, common=0.05), 30)
    for name, seconds in {"adventureworks/basic": 10, "adventureworks/plant": 30}.items() if data else ():
        yield Row(name, partial(unbuild.read, data / name), seconds)
    for source, optima in OPTIMA.items() if data else ():
        for name, optimum in optima.items():
            yield Row(
                f"{source}-{name}", partial(unbuild.read, data / "published" / f"{source}-{name}.json"), 10, optimum
            )


def small_rows(data: Path) -> Iterator[Row]:
    """Tiny problems with odd features."""
    for number, line in enumerate((data / "benchmarks" / "small.jsonl").read_text().splitlines(), 1):
        record = json.loads(line)
        tables = {name: table for name, table in record["problem"].items() if name != "format"}
        yield Row(f"small {number}", partial(unbuild.Problem.from_tables, **tables), SMALL_SECONDS, record["optimum"])
