"""A plan for other software. To add a format, write a module with `write(result, path)` and list it here."""

import os
from collections.abc import Collection
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from pithaul.errors import Fault, InputError
from pithaul.files.swap import is_one_of, write_file
from pithaul.progress import log

if TYPE_CHECKING:
    from pithaul.case.case import Case
    from pithaul.plans.plan import Result


class Format(NamedTuple):
    module: str
    holds: str
    gis: bool = False  # needs that extra


FORMATS = {
    ".gpkg": Format("geopackage", "routes", gis=True),
    ".dxf": Format("dxf", "routes"),
    ".vtu": Format("vtu", "blocks"),
    ".omf": Format("omf", "blocks"),
}


def check_format(path: Path) -> Format:
    """What the name alone can tell, so that it is said before a large case is read."""
    form = FORMATS.get(path.suffix.lower())
    if form is None or os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        cause = "is a folder" if form else "is in no format that can be exported"
        cure = (
            f"Name a {_suffixes('routes')} file for routes and road loads, or a {_suffixes('blocks')} one for blocks."
        )
        _refuse(path, f"{cause}. {cure}")
    if form.gis and not find_spec("pyogrio"):
        _refuse(path, 'needs the extra "gis". Install it with: pip install "pithaul[gis]". Or name a .dxf file.')
    return form


def check_export(case: "Case", path: Path, results: Collection[Path]) -> None:
    if check_format(path).holds == "blocks" and case.blocks is None:
        cure = f"Name a {_suffixes('routes')} file to export its routes."
        _refuse(path, f"would hold blocks, but the case has clusters and no block model. {cure}")
    for what, files in (("an input of the case", case.files.values()), ("a file of the result", results)):
        if os.path.lexists(path) and is_one_of(path, tuple(files)):
            _refuse(path, f"is {what}, and would be overwritten. Name another file.")


def write_export(result: "Result", path: Path) -> None:
    """All of the file, or nothing. The result has a plan and its case, and `check_export` has passed the path."""
    log.info("Writing %s", path)
    writer = import_module(f"{__name__}.{FORMATS[path.suffix.lower()].module}")
    write_file(path, partial(writer.write, result))


def _suffixes(holding: str) -> str:
    return " or ".join(suffix for suffix, form in FORMATS.items() if form.holds == holding)


def _refuse(path: Path, cause: str) -> NoReturn:
    raise InputError(Fault(str(path), cause))
