"""The ready cases that ship in the package."""

import shutil
from functools import partial
from pathlib import Path

from pithaul.errors import Fault, InputError, raise_if_any, suggestion
from pithaul.files.swap import recover, swap_in

_HOME = Path(__file__).parent.parent / "examples"
_CASE = "case.toml"


def list_examples() -> dict[str, str]:
    """Each example's name, with a line about it."""
    return {case.parent.name: _first_comment(case) for case in sorted(_HOME.glob(f"*/{_CASE}"))}


def example(name: str, folder: str | Path) -> Path:
    """Copy an example into `folder` and return its case file. A file there that differs is never overwritten."""
    known = list_examples()
    if name not in known:
        cure = f"{suggestion(name, known)} The examples are: {', '.join(known)}."
        raise InputError(Fault("", f'There is no example "{name}".{cure}'))
    folder = Path(folder)
    sources = {file.name: file for file in (_HOME / name).iterdir() if file.is_file()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        recover(folder)
        present = {file for file in sources if (folder / file).exists()}
        changed = [file for file in sorted(present) if (folder / file).read_bytes() != sources[file].read_bytes()]
        cause = "exists and differs from the example's. Move it, or choose another folder."
        raise_if_any([Fault(str(folder / file), cause) for file in changed])
        if len(present) < len(sources):
            swap_in(folder, {file: partial(shutil.copyfile, source) for file, source in sources.items()}, (), _CASE)
    except OSError as error:
        cause = f"the example cannot be written here ({error.strerror}). Choose another folder."
        raise InputError(Fault(str(folder), cause)) from error
    return folder / _CASE


def _first_comment(case: Path) -> str:
    lines = case.read_text(encoding="utf-8").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#")), "")
