"""For other software: a plan as map layers or blocks, and a case's model for another solver."""

from pathlib import Path

from pithaul.api.planning import prepared
from pithaul.api.starting import files_of
from pithaul.api.stored import stored
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result
from pithaul.writers.exports import check_export, write_export
from pithaul.writers.model import check_model_file, write_whole_model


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
