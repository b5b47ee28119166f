"""A plan for other software. To add a format, write a module with `write(result, path)` and list it here."""

import os
from collections.abc import Collection
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, NoReturn

from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result
from pithaul.progress import log
from pithaul.readers.drawings.drawing import NEEDS_GIS
from pithaul.writers.swap import is_one_of, swap_in, write_file


class Format(NamedTuple):
    module: str
    holds: str
    gis: bool = False  # needs that extra
    function: str = "write"


FORMATS = {
    ".gpkg": Format("geopackage", "routes", gis=True),
    ".dxf": Format("dxf", "routes"),
    ".str": Format("surpac", "routes"),
    ".vtu": Format("vtu", "blocks"),
    ".omf": Format("omf", "blocks"),
    ".csv": Format("rows", "blocks", function="write_csv"),
    ".parquet": Format("rows", "blocks", function="write_parquet"),
}
SURFACES = {
    f".{module}": Format(module, "surface", function="write_surface") for module in ("obj", "dxf", "omf", "vtu")
}


def check_format(path: Path, omf_version: int | None = None, surface: int | str | None = None) -> Format:
    """Return the format that a file's name asks for, or refuse it before a large case is read."""
    form = (FORMATS if surface is None else SURFACES).get(path.suffix.lower())
    if form is None and surface is not None:
        _refuse(path, f"is in no format for a surface. Name a {' or '.join(SURFACES)} file.")
    if form is None and path.suffix.lower() in SURFACES:
        _refuse(path, "can only hold a surface. Give its period with --surface.")
    if form is None or os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        cause = "is a folder" if form else "is in no format that can be exported"
        cure = (
            f"Name a {_suffixes('routes')} file for routes and road loads, or a {_suffixes('blocks')} one for blocks."
        )
        _refuse(path, f"{cause}. {cure}")
    if omf_version is not None and form.module != "omf":
        _refuse(path, "is not OMF, so it has no OMF version. Name a .omf file, or leave the version out.")
    if omf_version not in (None, 1, 2):
        _refuse(path, f"cannot be OMF version {omf_version}. Choose 1 or 2.")
    if form.gis and not find_spec("pyogrio"):
        _refuse(path, f"{NEEDS_GIS}. Or name a .dxf file.")
    return form


def check_export(
    case: Case, path: Path, results: Collection[Path], omf_version: int | None, surface: int | str | None = None
) -> None:
    if check_format(path, omf_version, surface).holds == "blocks" and case.blocks is None:
        cure = f"Name a {_suffixes('routes')} file to export its routes."
        _refuse(path, f"would hold blocks, but the case has clusters and no block model. {cure}")
    if surface is not None and case.blocks is None and not case.dumps:
        _refuse(path, "would hold the ground, but the case has none. Give it a block model, or a dump in lifts.")
    for each in [path] if surface is None else _surface_files(case, path, surface).values():
        _check_free(case, each, results)


def _check_free(case: Case, path: Path, results: Collection[Path]) -> None:
    for what, files in (("an input of the case", case.files.values()), ("a file of the result", results)):
        if os.path.lexists(path) and is_one_of(path, tuple(files)):
            _refuse(path, f"is {what}, and would be overwritten. Name another file.")


def write_export(result: Result, path: Path, omf_version: int | None) -> None:
    """Write an export, whole or not at all. The result has a plan and its case, and the path has been checked."""
    log.info("Writing %s", path)
    form = FORMATS[path.suffix.lower()]
    write = getattr(import_module(f"{__name__}.{form.module}"), form.function)
    write_file(path, partial(write, result, **({"version": omf_version} if omf_version else {})))


def write_surfaces(result: Result, path: Path, omf_version: int | None, surface: int | str) -> None:
    """Write the ground of one period or of all: every file, or none."""
    from pithaul.writers.exports.surface import Surfaces

    assert result.case is not None
    form, surfaces = SURFACES[path.suffix.lower()], Surfaces(result)
    write = getattr(import_module(f"{__name__}.{form.module}"), form.function)

    def write_one(period: int, file: Path) -> None:
        write(surfaces.at(period), file, **({"version": omf_version} if omf_version else {}))

    files = _surface_files(result.case, path, surface)
    log.info("Writing %s", ", ".join(map(str, files.values())))
    writers = {file.name: partial(write_one, period) for period, file in files.items()}
    swap_in(path.parent, writers, (), seal=list(writers)[-1])


def _surface_files(case: Case, path: Path, surface: int | str) -> dict[int, Path]:
    periods, digits = range(case.periods + 1), max(2, len(str(case.periods)))
    if (asked := str(surface).lower()) == "all":
        return {period: path.with_stem(f"{path.stem}-{period:0{digits}}") for period in periods}
    if not asked.isdecimal() or int(asked) not in periods:
        _refuse(path, f'cannot hold the surface of period "{surface}". Choose 0 to {case.periods}, or all.')
    return {int(asked): path}


def _suffixes(holding: str) -> str:
    return " or ".join(suffix for suffix, form in FORMATS.items() if form.holds == holding)


def _refuse(path: Path, cause: str) -> NoReturn:
    raise InputError(Fault(str(path), cause))
