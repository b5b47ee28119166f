"""Read a case, and show how its roads were understood."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pithaul.case.case import Case
from pithaul.readers.case_file import read_and_show
from pithaul.writers.network import write_network


def check(path: str | Path, overrides: Mapping[str, Any] | None = None, *, out: str | Path | None = None) -> Case:
    """As `read_case`, and write the network to the folder `out`: four tables and `network.svg`.

    They are written whenever the roads can be read, even if `InputError` is then raised for the case's faults.
    """
    return read_and_show(Path(path), overrides or {}, None if out is None else partial(write_network, Path(out)))
