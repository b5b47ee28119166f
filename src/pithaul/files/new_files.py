"""Files that the user will go on to edit, and that therefore never replace anything."""

import os
from collections.abc import Mapping
from pathlib import Path

from pithaul.errors import Fault, raise_if_any
from pithaul.files.swap import explained, holding, swap_in, writers_of

CASE = "case.toml"


def write_new_case(folder: Path, contents: Mapping[str, bytes]) -> Path:
    """All the files or none. Returns the case file."""
    with holding(folder), explained(folder):
        present = {folder / name: contents[name] for name in sorted(contents) if os.path.lexists(folder / name)}
        changed = [path for path, data in present.items() if not path.is_file() or path.read_bytes() != data]
        cause = "exists and differs from what would be written. Move it, or choose another folder."
        raise_if_any([Fault(str(path), cause) for path in changed])
        if len(present) < len(contents):
            swap_in(folder, writers_of(contents), (), CASE, recorded=False)
    return folder / CASE
