"""Time to read demand rows from CSV and xlsx, beside the time that the parser alone takes."""

import csv
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from python_calamine import CalamineWorkbook

import unbuild

PERIODS = 50
"""Each part has a row of demand in every period."""

PRODUCTS = 10
"""The products have no demand, so they come on top of the parts."""


def time_reading(read: Callable[[Path], object], path: Path) -> float:
    """Return the seconds that a function takes to read a path."""
    started = time.perf_counter()
    read(path)
    return time.perf_counter() - started


def parse_demand(path: Path) -> list[list]:
    """Get the cells of the demand table from a folder or a workbook, and do nothing with them."""
    if path.is_dir():
        lines = (path / "demand.csv").read_text().splitlines()
        return list(csv.reader(lines))
    workbook = CalamineWorkbook.from_path(path)
    return workbook.get_sheet_by_name("demand").to_python()


def main() -> None:
    """Time two sizes of problem in both kinds of file."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {"CSV": Path(folder, "tables"), "xlsx": Path(folder, "book.xlsx")}
        for parts in (1_000, 10_000):
            problem = unbuild.generate(items=parts + PRODUCTS, products=PRODUCTS, periods=PERIODS, demand=(1, 100))
            for kind, path in paths.items():
                unbuild.write(problem, path)
                reading = time_reading(unbuild.read, path)
                parsing = time_reading(parse_demand, path)
                print(f"{parts * PERIODS:7,} rows, {kind:4}: {reading:5.2f} s (parsing alone {parsing:.2f} s)")


if __name__ == "__main__":
    main()
