"""Results to files: their folders with page and workbook, and exports for other software."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from pithaul.api.planning import COMPARED, Comparison, prepared
from pithaul.api.starting import files_of
from pithaul.api.verifying import stored
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Pit, Result
from pithaul.progress import log
from pithaul.writers import result_writer
from pithaul.writers.exports import check_export, write_export
from pithaul.writers.model import check_model_file, write_whole_model
from pithaul.writers.result_writer import COMPARISON, PAGE, WORKBOOK, write_side_by_side

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Files = dict[str, bytes]


def write(result: Result | Pit, folder: str | Path, *, report: bool = True) -> list[Path]:
    """Write a result of `plan` or `sequence` in place of the folder's earlier one, and return the files.

    Other files in the folder stay. A result without a plan moves an earlier plan to `earlier-plan/`.
    Raises `InputError`, leaving the earlier result whole, when the folder cannot be written.
    """
    shown = files_for_people(result) if report and isinstance(result, Result) else {}
    return result_writer.write(result, folder, shown)


def write_comparison(comparison: Comparison, folder: str | Path, *, report: bool = True) -> list[Path]:
    """Write each result in `folder`/METHOD, and comparison.csv, and return the files: all of them, or none."""
    shown = _if_possible(lambda: _side_by_side(comparison)) if report else {}
    return write_side_by_side(comparison.results, comparison.table, Path(folder), shown)


def write_report(case: Case, folder: str | Path) -> list[Path]:
    """Make report.html and plan.xlsx again from what `plan`, `evaluate` or `compare` wrote, and return them."""
    folder = Path(folder)
    if (folder / COMPARISON).is_file():
        shown = _side_by_side(Comparison({method: stored(case, folder / method) for method in COMPARED}))
    else:
        shown = _for_people(stored(case, folder))
    return result_writer.add_files(folder, shown, tuple(case.files.values()))


def figures(result: Result | str | Path, case: Case | None = None) -> "dict[str, Figure]":
    """The report's Plotly figures that apply, by name. A folder, or a result read from one, needs its `case`."""
    from pithaul.report.figures import FIGURES

    if case is not None:
        result = stored(case, result)
    if not isinstance(result, Result) or result.case is None:
        raise InputError(Fault("", "A stored plan does not hold its roads or blocks. Give its case too."))
    drawn = {name: draw(result.case, result) for name, draw in FIGURES.items()}
    return {name: figure for name, figure in drawn.items() if figure is not None}


def files_for_people(result: Result) -> Files:
    """The page and the workbook, or nothing if they cannot be made."""
    return _if_possible(lambda: _for_people(result))


def _for_people(result: Result) -> Files:
    if result.case is None:
        return {}
    from pithaul.report.page import page_of
    from pithaul.report.workbook import workbook_of

    log.info("Drawing the report")
    files = {PAGE: page_of(result.case, result).encode()}
    return files if result.schedule is None else files | {WORKBOOK: workbook_of(result.case, result)}


def _side_by_side(comparison: Comparison) -> Files:
    from pithaul.report.page import comparison_page
    from pithaul.report.workbook import comparison_workbook

    results, table = comparison.results, comparison.table
    files = {f"{method}/{name}": data for method in results for name, data in _for_people(results[method]).items()}
    if case := next((result.case for result in results.values() if result.case), None):
        files |= {PAGE: comparison_page(case, results, table).encode(), WORKBOOK: comparison_workbook(table)}
    return files


def _if_possible(draw: Callable[[], Files]) -> Files:
    """A fault in a chart must not cost a plan that took an hour to find."""
    try:
        return draw()
    except Exception as error:
        log.warning("The report could not be made (%r). The plan is written without it.", error)
        return {}


def export(case: Case, result: Result | str | Path, path: str | Path, *, omf_version: int | None = None) -> Path:
    """Write a plan, or the one in a folder, in the mine's own coordinates, and return the file.

    The suffix chooses: routes and road loads as `.gpkg` or `.dxf`, scheduled blocks as `.vtu` or `.omf`.
    `omf_version` is 1, which mining packages import and is the default, or 2, for the `omf` library's version 2.
    Raises `InputError`, leaving an earlier file whole, when there is no plan or the path cannot be written.
    """
    path, place = Path(path), "" if isinstance(result, Result) else str(result)
    results = [*files_of(result), *(result.provenance.paths if isinstance(result, Result) else ())]
    check_export(case, path, results, omf_version)
    result = stored(case, result)
    if result.routes is None:
        cause = f'there is no plan to export: the status is "{result.status}". Export a run that found one.'
        raise InputError(Fault(place, cause))
    write_export(result, path, omf_version)
    return path


def write_model(case: Case, path: str | Path) -> Path:
    """Write the MILP that `joint` solves as free MPS, and return the file. A block model is sequenced first.

    Raises `InputError`, leaving an earlier file whole, when the path cannot be written or is an input of the case.
    """
    path = Path(path)
    check_model_file(path, tuple(case.files.values()))
    write_whole_model(prepared(case)[0], path)
    return path
