"""Files that the user will go on to edit, and that therefore never replace anything."""

from collections.abc import Mapping
from pathlib import Path

from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.files.result_writer import writers_of
from pithaul.files.swap import recover, swap_in

CASE = "case.toml"


def write_new_case(folder: Path, contents: Mapping[str, bytes]) -> Path:
    """All the files or none. Returns the case file."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        recover(folder)
        present = [name for name in sorted(contents) if (folder / name).exists()]
        changed = [name for name in present if (folder / name).read_bytes() != contents[name]]
        cause = "exists and differs from what would be written. Move it, or choose another folder."
        raise_if_any([Fault(str(folder / name), cause) for name in changed])
        if len(present) < len(contents):
            swap_in(folder, writers_of(contents), (), CASE)
    except OSError as error:
        cause = f"the case cannot be written here ({error.strerror}). Choose another folder."
        raise InputError(Fault(str(folder), cause)) from error
    return folder / CASE
