"""A case's model, for people who own another solver."""

from pathlib import Path

from pithaul.api.planning import prepared
from pithaul.case.case import Case
from pithaul.files.model_writer import check_model_file, write_whole_model


def write_model(case: Case, path: str | Path) -> Path:
    """Write the MILP that `joint` solves as free MPS, and return the file. A block model is sequenced first.

    Raises `InputError`, leaving an earlier file whole, when the path cannot be written or is an input of the case.
    """
    path = Path(path)
    check_model_file(path, tuple(case.files.values()))
    write_whole_model(prepared(case)[0], path)
    return path
