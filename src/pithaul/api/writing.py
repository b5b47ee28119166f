"""Results to files: their folders with page and workbook, and exports for other software."""

import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from pithaul.api.planning import COMPARED, Comparison, prepared
from pithaul.api.starting import files_of
from pithaul.api.verifying import stored
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Pit, Result
from pithaul.progress import announce, log, under_way
from pithaul.writers import result_writer
from pithaul.writers.exports import check_export, write_export, write_surfaces
from pithaul.writers.model import check_model_file, write_whole_model
from pithaul.writers.result_writer import COMPARISON, PAGE, WORKBOOK, write_side_by_side

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Files = dict[str, bytes]


def write(result: Result | Pit, folder: str | Path, *, report: bool = True) -> list[Path]:
    """Write a result in place of the folder's earlier one: all of its files, or none.

    Other files in the folder stay. A result without a plan moves an earlier plan to `earlier-plan/`.

    Args:
        result: What `plan`, `evaluate` or `sequence` returned.
        folder: Where to write it.
        report: Whether to add report.html and plan.xlsx. For a result from `read_result`, use `write_report`.

    Returns:
        The paths written.

    Raises:
        InputError: If the folder cannot be written. The earlier result is then left whole.

    Examples:
        >>> paths = pithaul.write(pithaul.read_result("mine/plan"), "mine/copy")
        >>> "schedule.csv" in [path.name for path in paths]
        True
    """
    shown = files_for_people(result) if report and isinstance(result, Result) else {}
    under_way("Writing the results")
    return result_writer.write(result, folder, shown)


def write_comparison(comparison: Comparison, folder: str | Path, *, report: bool = True) -> list[Path]:
    """Write each method's result in `folder`/METHOD, and comparison.csv: all of the files, or none.

    Args:
        comparison: What `compare` returned.
        folder: Where to write it.
        report: Whether to add report.html and plan.xlsx, for each method and for the three side by side.

    Returns:
        The paths written.

    Raises:
        InputError: If the folder cannot be written.

    Examples:
        >>> case = pithaul.read_case("mine/case.toml", {"rules.sinking": None})
        >>> comparison = pithaul.compare(case, time_limit=0.5)
        >>> paths = pithaul.write_comparison(comparison, "mine/methods", report=False)
        >>> "comparison.csv" in [path.name for path in paths]
        True
    """
    shown = _if_possible(lambda: _side_by_side(comparison)) if report else {}
    return write_side_by_side(comparison.results, comparison.table, Path(folder), shown)


def write_report(case: Case, folder: str | Path) -> list[Path]:
    """Make report.html and plan.xlsx again from a stored plan, which is verified first.

    Args:
        case: The mine, with the overrides that it was planned with.
        folder: A folder that `write` or `write_comparison` filled. The files are written there.

    Returns:
        The paths written.

    Raises:
        InputError: If the plan cannot be read or does not fit the case, or the folder cannot be written.

    Examples:
        >>> case = pithaul.read_case("mine/case.toml")
        >>> sorted(path.name for path in pithaul.write_report(case, "mine/plan"))
        ['plan.xlsx', 'report.html']
    """
    folder = Path(folder)
    if (folder / COMPARISON).is_file():
        shown = _side_by_side(Comparison({method: stored(case, folder / method) for method in COMPARED}))
    else:
        shown = _for_people(stored(case, folder))
    return result_writer.add_files(folder, shown, tuple(case.files.values()))


def figures(result: Result | str | Path, case: Case | None = None) -> "dict[str, Figure]":
    """Draw the report's charts as Plotly figures.

    Args:
        result: A result, or a folder that `write` filled.
        case: The mine. It is needed for a folder, or a result that was read from one.

    Returns:
        The figures that apply to this result, by name.

    Raises:
        InputError: If the case is needed and not given, or the plan cannot be read or does not fit the case.

    Examples:
        >>> "road_map" in pithaul.figures("mine/plan", pithaul.read_case("mine/case.toml"))
        True
    """
    from pithaul.report.figures import CHARTS

    if case is not None:
        result = stored(case, result)
    if not isinstance(result, Result) or result.case is None:
        raise InputError(Fault("", "A stored plan does not hold its roads or blocks. Give its case too."))
    drawn = {name: chart.figure(result.case, result) for name, chart in CHARTS.items()}
    return {name: figure for name, figure in drawn.items() if figure is not None}


def prepare_report() -> None:
    """Load what the report needs on another thread, which gets its turn whenever the solver is at work."""

    def load() -> None:
        with suppress(Exception):  # it is met again, and reported, when the report is drawn
            import_module("pithaul.report.workbook")
            import_module("pithaul.report.page")
            import_module("pithaul.report.page_file").load_templates()

    threading.Thread(target=load).start()


def files_for_people(result: Result) -> Files:
    """The page and the workbook, or nothing if they cannot be made."""
    return _if_possible(lambda: _for_people(result))


def _for_people(result: Result) -> Files:
    if result.case is None:
        return {}
    from pithaul.report.page import page_of
    from pithaul.report.workbook import workbook_of

    announce("Drawing the report")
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


def export(
    case: Case,
    result: Result | str | Path,
    path: str | Path,
    *,
    omf_version: int | None = None,
    surface: int | str | None = None,
) -> Path:
    """Write a plan for GIS, CAD or a 3D viewer, in the mine's own coordinates.

    Args:
        case: The mine, with the overrides that it was planned with.
        result: A result, or a folder that `write` filled.
        path: The file. `.gpkg` and `.dxf` get routes and road loads; `.vtu` and `.omf` get the scheduled blocks.
            `.str` gets roads and pushbacks as Surpac strings. `.csv` and `.parquet` get the block file's own rows,
            each with its pushback, period and destination.
        omf_version: For `.omf`: 1, which mining packages import and is the default, or 2, for the `omf` library 2.
        surface: A period, to get the ground at its end as `.obj`, `.dxf`, `.omf` or `.vtu`; 0 is the start. With
            `"all"`, each period gets a file: `ground.obj` stands for `ground-00.obj`, `ground-01.obj` and so on.

    Returns:
        The path written; or with `surface="all"`, the folder.

    Raises:
        InputError: If the format is unknown, there is no plan or it does not fit the case, or the path cannot be
            written. An earlier file is then left whole.

    Examples:
        >>> pithaul.export(pithaul.read_case("mine/case.toml"), "mine/plan", "blocks.vtu").name
        'blocks.vtu'
    """
    path, place = Path(path), "" if isinstance(result, Result) else str(result)
    results = [*files_of(result), *(result.provenance.paths if isinstance(result, Result) else ())]
    check_export(case, path, results, omf_version, surface)
    result = stored(case, result)
    if result.routes is None:
        cause = f'there is no plan to export: the status is "{result.status}". Export a run that found one.'
        raise InputError(Fault(place, cause))
    if surface is None:
        write_export(result, path, omf_version)
    else:
        write_surfaces(result, path, omf_version, surface)
    return path.parent if str(surface).lower() == "all" else path


def write_model(case: Case, path: str | Path) -> Path:
    """Write the mixed-integer program that `joint` solves, in free MPS format, for another solver.

    Args:
        case: The mine. A block model is sequenced first.
        path: The file to write.

    Returns:
        The path written.

    Raises:
        InputError: If the path cannot be written or is an input of the case. An earlier file is then left whole.

    Examples:
        >>> pithaul.write_model(pithaul.read_case("mine/case.toml"), "quarry.mps").name
        'quarry.mps'
    """
    path = Path(path)
    check_model_file(path, tuple(case.files.values()))
    write_whole_model(prepared(case)[0], path)
    return path
