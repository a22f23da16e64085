"""Writes a problem, result, plan or simulation to a file, in the format that the file's ending names.

The writers of workbooks, reports and models are imported only when they are needed, since they are slow to load.
"""

import os
from pathlib import Path
from typing import NamedTuple

from unbuild.model.errors import InputError, listing
from unbuild.model.findings import Finding, Place, texts_of
from unbuild.model.plan import FORMAT_2_LISTS, Plan
from unbuild.model.problem import Problem, columns_of, format_of, problem_warnings
from unbuild.model.result import Result
from unbuild.model.schema import FORMAT, TABLES
from unbuild.uncertainty.outcomes import Simulation, plan_played

from .atomic import SavedElsewhere, check_target, ending_of, replacing
from .json_files import plan_record, problem_record, result_record, write_json
from .tables import Columns, write_csv, write_csv_folder


class ToFillIn(NamedTuple):
    """A problem that a planner will add to.

    The table of periods is left out if the same periods can be told from the other tables' rows. The horizon then
    grows when the planner adds rows for later periods.
    """

    problem: Problem
    note: str
    """Tells the planner what the file holds, and what to do with it."""


class Saved(NamedTuple):
    """What became of an output."""

    path: Path
    """Where it was written. This is another name than was asked for if that file was in use."""
    warnings: list[str]


Content = Problem | ToFillIn | Result | Plan | Simulation

ENDINGS: dict[type, tuple[str, ...]] = {
    Problem: (".json", ".xlsx", "", ".mps", ".lp"),
    ToFillIn: (".json", ".xlsx", ""),
    Result: (".json", ".xlsx", ".html", ".csv", ""),
    Plan: (".json",),
    Simulation: (".json", ".html"),
}
"""The formats in which each kind of content can be written. The empty ending is a folder of CSV files."""


def write(content: Problem | Result | Plan | Simulation, path: str | os.PathLike[str]) -> None:
    """Save a problem, result, plan or simulation. The file is written whole or not at all.

    Parameters
    ----------
    content
        What to save.
    path
        Where to save it. The ending chooses the format, and a path without an ending is a folder of CSV files.

        - A problem can be .json, .xlsx or a folder. As .mps or .lp, it is written as a model for another solver.
        - A result can be .json, .xlsx, .html (the report), .csv (the teardowns only) or a folder.
        - A plan can be .json.
        - A simulation can be .json or .html.

    Raises
    ------
    InputError
        If the ending does not suit the content, or the file cannot be written. If another program holds the file, the
        content is first saved beside it, under a name such as `plan (2).xlsx` that the message gives.

    Examples
    --------
    >>> import unbuild
    >>> problem = unbuild.generate(items=10, periods=3)
    >>> unbuild.write(problem, "problem.json")
    >>> unbuild.read("problem.json") == problem
    True
    """
    _write(content, Path(path))


def save(content: Content, path: Path) -> Saved:
    """Write as `write` does, but report a file that is in use as a warning, since nothing is lost."""
    try:
        warnings = _write(content, path)
    except SavedElsewhere as detour:
        return Saved(detour.path, list(detour.faults))
    return Saved(path, warnings)


def rolled_on(problem: Problem) -> ToFillIn:
    """Give a problem that comes from `roll` the note which tells the planner how to bring it up to date."""
    first = problem.periods[0]
    last = problem.periods[-1]
    note = (
        f"Its stock is what the plan predicts for the start of period {first}. Type the counted stock over "
        f"it in items, and add the demand and returns of the period after {last}."
    )
    return ToFillIn(problem, note)


def problem_tables(problem: Problem) -> dict[str, Columns]:
    """Return the tables that a workbook or a folder holds for this problem."""
    tables: dict[str, Columns] = dict(columns_of(problem))
    tables["periods"] = {"period": problem.periods}
    version = format_of(problem)
    if version > FORMAT:
        tables["format"] = {"format": [version]}
    return tables


def _write(content: Content, path: Path) -> list[str]:
    """Write the content, and return any warnings about the file."""
    if type(content) not in ENDINGS:
        message = f"expected a Problem, Result or Plan and then a path, got {type(content).__name__}"
        raise InputError(Finding("cannot-write-this-type", message))
    check_target(path, ENDINGS[type(content)])

    warnings: list[str] = []
    # The draft is a temporary path with the same ending. It takes the place of `path` once it is written in full.
    with replacing(path) as draft:
        if isinstance(content, Problem) and ending_of(path) in (".mps", ".lp"):
            from unbuild.solving.export import write_model

            warnings += write_model(content, draft)
        elif isinstance(content, Problem):
            _write_problem(content, draft, path)
        elif isinstance(content, ToFillIn):
            _write_problem(content.problem, draft, path, content.note)
        elif isinstance(content, Result):
            _write_result(content, draft, path)
            warnings += texts_of(_result_file_warnings(content, path))
        elif isinstance(content, Simulation):
            _write_simulation(content, draft)
        else:
            write_json(plan_record(content), draft)
    return warnings


def _write_problem(problem: Problem, draft: Path, target: Path, note: str | None = None) -> None:
    """Write a problem to the draft that will replace `target`. With a `note`, it is a problem to fill in."""
    ending = ending_of(draft)
    if ending == ".json":
        write_json(problem_record(problem), draft)
        return

    tables = problem_tables(problem)
    if note and _rows_tell_the_horizon(problem):
        del tables["periods"]

    if ending == ".xlsx":
        from .workbooks.problems import write_problem

        write_problem(tables, draft, note)
    else:
        write_csv_folder(_empty_tables_for(target) | tables, draft)


def _rows_tell_the_horizon(problem: Problem) -> bool:
    """Tell whether reading the problem without its periods gives the same periods, with no guess at their order."""
    tables = problem.to_tables()
    tables["periods"] = None
    try:
        inferred = Problem.from_tables(**tables)
    except InputError:
        return False
    codes = [warning.code for warning in problem_warnings(inferred)]
    return inferred.periods == problem.periods and "period-order-guessed" not in codes


def _empty_tables_for(folder: Path) -> dict[str, Columns]:
    """Return an empty table for each table that the folder holds already.

    A table that another problem left there would be read as part of the new problem, so it must be overwritten.
    """
    tables: dict[str, Columns] = {}
    for name, shape in TABLES.items():
        if (folder / f"{name}.csv").exists():
            tables[name] = dict.fromkeys(shape.required, ())
    if (folder / "format.csv").exists():
        tables["format"] = {"format": [FORMAT]}
    return tables


def _write_result(result: Result, draft: Path, target: Path) -> None:
    """Write a result to the draft that will replace `target`."""
    ending = ending_of(draft)
    if ending == ".json":
        write_json(result_record(result), draft)
    elif ending == ".html":
        from .report.page import write_report

        write_report(result, draft)
    else:
        _write_result_tables(result, draft, target)


def _write_result_tables(result: Result, draft: Path, target: Path) -> None:
    """Write a result as a workbook, as one CSV file or as a folder of them."""
    from .results import result_tables

    ending = ending_of(draft)
    if ending == ".xlsx":
        from .workbooks.plans import write_result

        write_result(result_tables(result), draft, result.problem.periods[0])
    elif ending == ".csv":
        write_csv(result_tables(result)["orders"], draft)
    else:
        # A table that another result left in the folder must be overwritten, even if this result has no use for it.
        optional = (*FORMAT_2_LISTS, "changes")
        stale = [name for name in optional if (target / f"{name}.csv").exists()]
        write_csv_folder(result_tables(result, also=stale), draft)


def _result_file_warnings(result: Result, path: Path) -> list[Finding]:
    """Warn if the path is a single CSV file, and the plan has other orders than teardowns."""
    if ending_of(path) != ".csv" or result.plan is None:
        return []
    left_out = [name for name in FORMAT_2_LISTS if getattr(result.plan, name)]
    if not left_out:
        return []
    message = f"{path.name} holds only the teardowns; for the {listing(left_out)}, write a workbook or a folder"
    return [Finding("csv-holds-only-teardowns", message, about=Place(path.name))]


def _write_simulation(simulation: Simulation, draft: Path) -> None:
    if ending_of(draft) == ".html":
        from .report.page import write_report

        write_report(plan_played(simulation), draft, simulation)
    else:
        write_json(simulation.to_dict(), draft)
