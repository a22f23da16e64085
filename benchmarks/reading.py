"""Time to read demand rows from CSV and xlsx, beside the time that the parser alone takes."""

import csv
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from python_calamine import CalamineWorkbook

import unbuild


def timed(task: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    task(*arguments)
    return time.perf_counter() - started


def parse(path: Path) -> list[list]:
    if path.is_dir():
        return list(csv.reader((path / "demand.csv").read_text().splitlines()))
    return CalamineWorkbook.from_path(path).get_sheet_by_name("demand").to_python()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for items in (1_000, 10_000):
            problem = unbuild.generate(items=items + 10, products=10, periods=50, demand=(1, 100))
            for kind, path in (("CSV", Path(folder, "tables")), ("xlsx", Path(folder, "book.xlsx"))):
                unbuild.write(problem, path)
                print(
                    f"{items * 50:7,} rows, {kind:4}: "
                    f"{timed(unbuild.read, path):5.2f} s (parsing alone {timed(parse, path):.2f} s)"
                )
