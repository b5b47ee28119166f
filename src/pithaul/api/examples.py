"""The ready cases that ship in the package."""

import re
from pathlib import Path

from pithaul.errors import Fault, InputError, suggestion
from pithaul.writers.swap import CASE, write_new_case

_HOME = Path(__file__).parent.parent / "examples"


def list_examples() -> dict[str, str]:
    """List the ready cases that `example` can copy.

    Returns:
        Each example's name, with a line about it.

    Examples:
        >>> "quarry" in pithaul.list_examples()
        True
    """
    return {case.parent.name: _first_comment(case) for case in sorted(_HOME.glob(f"*/{CASE}"))}


def example(name: str, folder: str | Path) -> Path:
    """Copy a ready case into a folder.

    Args:
        name: One of the names that `list_examples` gives.
        folder: Where to put the case and its tables.

    Returns:
        The path of the copied case file.

    Raises:
        InputError: If there is no such example, or a file in `folder` differs and would be overwritten.

    Examples:
        >>> pithaul.example("quarry", "mine").as_posix()
        'mine/case.toml'
    """
    known = list_examples()
    if name not in known:
        cure = f"{suggestion(name, known)} The examples are: {', '.join(known)}."
        raise InputError(Fault("", f'There is no example "{name}".{cure}'))
    files = (file for file in (_HOME / name).iterdir() if file.is_file())
    return write_new_case(Path(folder), {file.name: file.read_bytes() for file in files})


def advised_options(case: Path) -> list[str]:
    """The options in an example's own advice, a comment with `pithaul plan case.toml OPTIONS`."""
    advice = re.search(rf"`pithaul plan {CASE} ([^`]+)`", case.read_text(encoding="utf-8"))
    return advice[1].split() if advice else []


def _first_comment(case: Path) -> str:
    lines = case.read_text(encoding="utf-8").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#")), "")
