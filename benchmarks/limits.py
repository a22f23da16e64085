"""Processor time and peak memory of `unbuild check` on input at each stated limit, and just past it.

Input past a limit is checked under a cap of 3 GB. Name some cases to run only those. This runs on Linux.
"""

import argparse
import contextlib
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

import psutil
import xlsxwriter

from unbuild.model import schema
from unbuild.reading.workbooks.extent import MOST_CELLS_SPANNED

CAP = 3_000_000_000
"""The address space that a check of input past a limit may take, in bytes."""
PARTS = 1_000
"""The items that the long tables name."""
PERIODS = 50
ROOM = 0.999
"""A long table takes this share of a limit, and leaves the rest to the small tables beside it."""
SAMPLE_SECONDS = 0.1

Case = Callable[[Path, float], list[str]]
"""Writes its files into a folder, at so many times its limit, and returns the arguments of `check`."""


def write_table(folder: Path, name: str, header: str, lines: Iterable[str], encoding: str = "utf-8") -> None:
    """Write one table as CSV."""
    with (folder / f"{name}.csv").open("w", encoding=encoding) as file:
        file.write(f"{header}\n")
        file.writelines(f"{line}\n" for line in lines)


def write_plant(folder: Path, n_items: int = PARTS, n_periods: int = PERIODS) -> list[str]:
    """Write a problem in which P0 gives all other items. A case then adds or replaces tables."""
    write_table(folder, "items", "item,holding_cost,setup_cost", (f"P{item},1,5" for item in range(n_items)))
    write_table(folder, "bom", "parent,child,yield", (f"P0,P{item},1" for item in range(1, n_items)))
    write_table(folder, "demand", "item,period,quantity", [f"P1,{period + 1},5" for period in range(n_periods)])
    return [str(folder)]


def receipt(row: int) -> str:
    """Return a line of receipts. No two have the same quantity, which is the worst case for memory."""
    return f"P{row % PARTS},{row // PARTS % PERIODS + 1},{row}.5"


def rows(folder: Path, scale: float) -> list[str]:
    """Write the most rows of receipts."""
    write_table(folder, "receipts", "item,period,quantity", map(receipt, range(int(schema.MAX_ROWS * scale * ROOM))))
    return write_plant(folder)


def write_long_receipts(folder: Path, n_rows: int, n_cells: int, size: int, letter: str, encoding: str) -> list[str]:
    """Write receipts with columns of notes, all different, that fill so many cells and bytes. Each has the letter."""
    n_notes = n_cells // n_rows - 3
    room_for_notes = size // n_rows - len(receipt(n_rows + PARTS * PERIODS - 1)) - len(letter.encode(encoding)) - 1
    width = room_for_notes // n_notes - len(",a")
    names = "abcdefghijklmnopqrstuvwxyz"[:n_notes]
    header = "item,period,quantity" + "".join(f",Note {name}" for name in names)
    notes = "".join(f",{name}{{0:0{width}}}" for name in names) + letter
    write_table(folder, "receipts", header, (receipt(row) + notes.format(row) for row in range(n_rows)), encoding)
    return write_plant(folder)


def size(folder: Path, scale: float) -> list[str]:
    """Write the most bytes, with a sign in every row that doubles the memory of its text."""
    n_rows = schema.MAX_ROWS // 10
    return write_long_receipts(folder, n_rows, 4 * n_rows, int(schema.MAX_BYTES * scale * ROOM), "€", "utf-8")


def emoji(folder: Path, scale: float) -> list[str]:
    """Write the most bytes of lines with an emoji, which count twice."""
    n_rows = schema.MAX_ROWS // 10
    return write_long_receipts(folder, n_rows, 4 * n_rows, int(schema.MAX_BYTES * scale * ROOM) // 2, "🙂", "utf-8")


def code_page(folder: Path, scale: float) -> list[str]:
    """Write the most bytes in a code page that has to be guessed."""
    n_rows = schema.MAX_ROWS // 10
    return write_long_receipts(folder, n_rows, 4 * n_rows, int(schema.MAX_BYTES * scale * ROOM), " Größe", "cp1252")


def cells(folder: Path, scale: float) -> list[str]:
    """Write the most cells, in the most rows and nearly the most bytes."""
    n_rows = int(schema.MAX_ROWS * ROOM)
    n_cells = n_rows * (schema.MAX_CELLS // schema.MAX_ROWS + (scale > 1))
    return write_long_receipts(folder, n_rows, n_cells, int(schema.MAX_BYTES * ROOM), "", "utf-8")


def wide(folder: Path, scale: float) -> list[str]:
    """Write the most quantities in a table with a column for each period."""
    n_periods = schema.MAX_PERIODS
    n_items = int(schema.MAX_ROWS * scale * ROOM) // n_periods
    arguments = write_plant(folder, n_items)
    header = "item" + "".join(f",{period + 1}" for period in range(n_periods))
    quantities = "".join(f",{period}.{{0:04}}" for period in range(n_periods))
    write_table(folder, "demand", header, (f"P{item}" + quantities.format(item) for item in range(n_items)))
    return arguments


def links(folder: Path, scale: float) -> list[str]:
    """Write the most rows of bills."""
    n_items = schema.MAX_ITEMS
    half = n_items // 2
    arguments = write_plant(folder, n_items)
    n_links = int(schema.MAX_MASTER_ROWS * scale * ROOM) - n_items
    lines = (f"P{link % half},P{half + (link + link // half) % half},2" for link in range(n_links))
    write_table(folder, "bom", "parent,child,yield", lines)
    return arguments


def items(folder: Path, scale: float) -> list[str]:
    """Write the most items."""
    return write_plant(folder, int(schema.MAX_ITEMS * scale))


def periods(folder: Path, scale: float) -> list[str]:
    """Write the most periods."""
    return write_plant(folder, n_periods=int(schema.MAX_PERIODS * scale))


def item_periods(folder: Path, scale: float) -> list[str]:
    """Write the most item-periods, with every cost differing by period."""
    header = "item,period,holding_cost,purchase_cost,disposal_cost,shortage_cost"
    write_table(folder, "costs", header, ["P1,2,2,90,1,900"])
    return write_plant(folder, schema.MAX_ITEMS, int(schema.MAX_ITEM_PERIODS * scale) // schema.MAX_ITEMS)


def operation_periods(folder: Path, scale: float) -> list[str]:
    """Write the most operation-periods, as offers."""
    n_offers = int(schema.MAX_OPERATION_PERIODS * scale) // schema.MAX_PERIODS - 1
    offers = (f"P{offer % PARTS},S{offer // PARTS},9" for offer in range(n_offers))
    write_table(folder, "suppliers", "item,supplier,price", offers)
    return write_plant(folder, n_periods=schema.MAX_PERIODS)


def levels(folder: Path, scale: float) -> list[str]:
    """Write the most levels."""
    n_levels = int(schema.MAX_LEVELS * scale)
    arguments = write_plant(folder, n_levels)
    write_table(folder, "bom", "parent,child,yield", (f"P{item},P{item + 1},1" for item in range(n_levels - 1)))
    return arguments


def json_rows(folder: Path, scale: float) -> list[str]:
    """Write the most rows of receipts as JSON."""
    record = '{{"item": "P{}", "period": {}, "quantity": {}}}'
    records = (record.format(*receipt(row).split(",")) for row in range(int(schema.MAX_ROWS * scale * ROOM)))
    path = folder / "receipts.json"
    path.write_text("[" + ",\n".join(records) + "]")
    return [*write_plant(folder), "--receipts", str(path)]


def write_receipts_workbook(path: Path, stray_cell: tuple[int, int] | None = None) -> None:
    """Write a workbook with one receipt, and perhaps with a space in a cell far from it."""
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("receipts")
        sheet.write_row(0, 0, ["item", "period", "quantity"])
        sheet.write_row(1, 0, ["P1", 1, 1])
        if stray_cell:
            sheet.write(*stray_cell, " ")


def stray_cell(folder: Path, scale: float) -> list[str]:
    """Write a workbook whose values span the most cells."""
    height = 1_000_000
    write_receipts_workbook(folder / "receipts.xlsx", (height - 1, int(MOST_CELLS_SPANNED * scale) // height - 1))
    return write_plant(folder)


def packed(folder: Path, scale: float) -> list[str]:
    """Write a workbook that unpacks to the most bytes."""
    template = folder / "template.zip"
    write_receipts_workbook(template)
    sheet_part = "xl/worksheets/sheet1.xml"
    line = '<row><c t="inlineStr"><is><t>P{}</t></is></c><c><v>{}</v></c><c><v>{}</v></c>'
    line += '<c t="inlineStr"><is><t>{}</t></is></c></row>'
    note_header = '<c r="D1" t="inlineStr"><is><t>Note</t></is></c></row>'
    n_rows = 1_000_000
    row_size = int(schema.MAX_BYTES * scale * ROOM) // n_rows

    with zipfile.ZipFile(template) as source:
        parts = {name: source.read(name).decode() for name in source.namelist()}
    head, end, tail = parts.pop(sheet_part).replace("</row>", note_header, 1).partition("</sheetData>")
    with zipfile.ZipFile(folder / "receipts.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, text in parts.items():
            book.writestr(name, text)
        with book.open(sheet_part, "w") as sheet:
            sheet.write(head.encode())
            for row in range(n_rows):
                figures = receipt(row).removeprefix("P").split(",")
                note = f"n{row}".ljust(row_size - len(line.format(*figures, "")), "x")
                sheet.write(line.format(*figures, note).encode())
            sheet.write((end + tail).encode())
    return write_plant(folder)


CASES: tuple[Case, ...] = (
    items,
    periods,
    item_periods,
    operation_periods,
    levels,
    links,
    rows,
    wide,
    json_rows,
    cells,
    size,
    emoji,
    code_page,
    packed,
    stray_cell,
)
SCALES = {"at": 1.0, "past": 1.05}


def cap_memory() -> None:
    """Limit the address space of this process and of those that it starts."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))


def processor_seconds() -> float:
    """Return the processor time of all child processes that have ended. Other programs do not add to it."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(arguments: list[str], is_capped: bool) -> str:
    """Run `check`, and describe its time, the peak memory of all its processes together, and its outcome."""
    command = [sys.executable, "-m", "unbuild", "check", *arguments]
    peak = 0
    seconds_before = processor_seconds()
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(
            command, stdout=output, stderr=subprocess.STDOUT, preexec_fn=cap_memory if is_capped else None
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children()]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(SAMPLE_SECONDS)
        seconds = processor_seconds() - seconds_before
        output.seek(0)
        outcome = "valid"
        if process.returncode:
            outcome = f"status {process.returncode}, {output.read().splitlines()[-1:]}"
    return f"{seconds:5.1f} s {peak / 10**6:5.0f} MB  {outcome}"


def main() -> None:
    """Make each input in turn, and check it."""
    cases = {case.__name__: case for case in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(cases)}")
    parser.add_argument("--only", choices=SCALES, help="only input at the limits, or only input past them")
    args = parser.parse_args()

    for name in args.cases or cases:
        for side, scale in SCALES.items():
            if args.only not in (None, side):
                continue
            with tempfile.TemporaryDirectory() as folder:
                arguments = cases[name](Path(folder), scale)
                print(f"{name:17} {side:4} {measure(arguments, is_capped=side == 'past')}", flush=True)


if __name__ == "__main__":
    main()
