"""Problems, results and plans to files, by the file's ending."""

import csv
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from unbuild.model.errors import InputError, listing
from unbuild.model.file_marks import as_text
from unbuild.model.plan import FORMAT_2_LISTS, Plan
from unbuild.model.problem import Problem, columns_of, format_of
from unbuild.model.result import Result
from unbuild.model.schema import FORMAT, TABLES
from unbuild.uncertainty.outcomes import Simulation, plan_played

from .atomic import SavedElsewhere, check_target, ending_of, replacing
from .json_files import dumps, plan_record, problem_record, result_record

Columns = Mapping[str, Sequence[Any]]


class ToFillIn(NamedTuple):
    """A problem that a planner goes on with. Where its rows tell the horizon, that is left free to grow."""

    problem: Problem
    note: str


def rolled_on(left: Problem) -> ToFillIn:
    return ToFillIn(
        left,
        f"Its stock is what the plan predicts for the start of period {left.periods[0]}. Type the counted stock over "
        f"it in items, and add the demand and returns of the period after {left.periods[-1]}.",
    )


Content = Problem | ToFillIn | Result | Plan | Simulation
ENDINGS: dict[type, tuple[str, ...]] = {
    Problem: (".json", ".xlsx", "", ".mps", ".lp"),
    ToFillIn: (".json", ".xlsx", ""),
    Result: (".json", ".xlsx", ".html", ".csv", ""),
    Plan: (".json",),
    Simulation: (".json", ".html"),
}


def write(content: Problem | Result | Plan | Simulation, path: str | os.PathLike[str]) -> None:
    """Save a problem, result, plan or simulation, by the path's ending. No ending means a folder of CSV files."""
    _write(content, Path(path))


def save(content: Content, path: Path) -> tuple[Path, list[str]]:
    """Returns where it went, which is another name if the file is in use, and any warnings about it."""
    try:
        return path, _write(content, path)
    except SavedElsewhere as detour:
        return detour.path, list(detour.faults)


def _write(content: Content, path: Path) -> list[str]:
    if type(content) not in ENDINGS:
        raise InputError(f"expected a Problem, Result or Plan and then a path, got {type(content).__name__}")
    check_target(path, ENDINGS[type(content)])
    with replacing(path) as draft:
        if isinstance(content, Problem) and ending_of(path) in (".mps", ".lp"):
            from unbuild.solving.export import write_model

            return write_model(content, draft)
        if isinstance(content, Problem):
            _write_problem(content, draft, path)
        elif isinstance(content, ToFillIn):
            _write_problem(content.problem, draft, path, content.note)
        elif isinstance(content, Result):
            _write_result(content, draft, path)
            return _left_out(content, path)
        elif isinstance(content, Simulation):
            _write_simulation(content, draft)
        else:
            draft.write_text(dumps(plan_record(content)), encoding="utf-8")
    return []


def problem_tables(problem: Problem) -> dict[str, Columns]:
    version = {"format": {"format": [format_of(problem)]}} if format_of(problem) > FORMAT else {}
    return {**columns_of(problem), "periods": {"period": problem.periods}, **version}


def _rows_tell_the_horizon(problem: Problem) -> bool:
    try:
        inferred = Problem.from_tables(**problem.to_tables() | {"periods": None})
    except InputError:
        return False
    return inferred.periods == problem.periods and not any("first appear" in warning for warning in inferred.warnings)


def _write_problem(problem: Problem, draft: Path, target: Path, note: str | None = None) -> None:
    ending, tables = ending_of(draft), problem_tables(problem) if ending_of(draft) != ".json" else {}
    if note and tables and _rows_tell_the_horizon(problem):
        del tables["periods"]
    if ending == ".json":
        draft.write_text(dumps(problem_record(problem)), encoding="utf-8")
    elif ending == ".xlsx":
        from .workbooks.problems import write_problem

        write_problem(tables, draft, note)
    else:
        # A table left by another problem would be read as part of this one, so it is emptied.
        stale: dict[str, Columns] = {
            name: dict.fromkeys(shape.required, ())
            for name, shape in TABLES.items()
            if (target / f"{name}.csv").exists()
        }
        stale |= {"format": {"format": [FORMAT]}} if (target / "format.csv").exists() else {}
        _write_folder({**stale, **tables}, draft)


def _left_out(result: Result, path: Path) -> list[str]:
    lists = [name for name in FORMAT_2_LISTS if getattr(result.plan, name, ())] if ending_of(path) == ".csv" else []
    return [f"{path.name} holds only the teardowns; for the {listing(lists)}, write a workbook or a folder"] * bool(
        lists
    )


def _write_result(result: Result, draft: Path, target: Path) -> None:
    ending = ending_of(draft)
    if ending == ".json":
        draft.write_text(dumps(result_record(result)), encoding="utf-8")
        return
    if ending == ".html":
        return _write_report(result, draft)
    from .results import result_tables

    stale = [name for name in (*FORMAT_2_LISTS, "changes") if not ending and (target / f"{name}.csv").exists()]
    tables = result_tables(result, also=stale)
    if ending == ".xlsx":
        from .workbooks.plans import write_result

        write_result(tables, draft, result.problem.periods[0])
    elif ending == ".csv":
        write_csv(tables["orders"], draft)
    else:
        _write_folder(tables, draft)


def _write_simulation(simulation: Simulation, draft: Path) -> None:
    if ending_of(draft) == ".html":
        _write_report(plan_played(simulation), draft, simulation)
    else:
        draft.write_text(dumps(simulation.to_dict()), encoding="utf-8")


def _write_report(*arguments: Any) -> None:
    from .report.page import write_report

    write_report(*arguments)


def _write_folder(tables: Mapping[str, Columns], folder: Path) -> None:
    folder.mkdir()
    for name, columns in tables.items():
        write_csv(columns, folder / f"{name}.csv")


def write_csv(columns: Columns, path: Path) -> None:
    rows = [
        [as_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in (columns, *zip(*columns.values(), strict=True))
    ]
    # Excel takes a file for UTF-8 only by its mark; plain ASCII needs none.
    plain = all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file).writerows(rows)
