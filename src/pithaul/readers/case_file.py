"""Read a case file and the tables that it names into a checked `Case`, reporting every fault at once."""

import hashlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pithaul.case import consistency
from pithaul.case.block_model import BlockModel
from pithaul.case.calendar_checks import calendar_faults
from pithaul.case.case import Case
from pithaul.case.checks import access_faults, table_faults
from pithaul.case.columns import CASE_TABLES
from pithaul.case.consistency import doubts
from pithaul.case.economics import best_net, is_priced
from pithaul.case.feature_checks import (
    LIFT_COLUMNS,
    quality_faults,
    stockpile_faults,
    stranded_stockpiles,
    truck_faults,
    unusable_names,
)
from pithaul.case.limit_checks import limit_faults, with_whole_trees
from pithaul.case.overrides import as_written
from pithaul.case.settings import Settings
from pithaul.errors import Fault, InputError, gathering, raise_if_any
from pithaul.progress import Note, keep, log, taking_notes
from pithaul.readers.case_tables import completed, read_case_table
from pithaul.readers.drawings import is_drawing
from pithaul.readers.network import ShowNetwork, add_network, unplaced
from pithaul.readers.settings_file import read_settings
from pithaul.readers.table import Source, digest, source_of
from pithaul.readers.table_overrides import overridden, parted, sets_lifts, without_a_table
from pithaul.roads.layout import SHAPE

BlocksRead = dict[str, tuple[BlockModel, str, list[Note]]]  # model, digest and notes, by file and how it was read

_BREAK_EVEN = 1e-9  # a tonne: rounding must not make ore of rock that nets nothing
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


def read_case(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case and its tables, and check them.

    Args:
        path: The case's TOML file.
        overrides: Changes by dotted key, as `--set` makes them. They replace a setting (`{"costs.haul": 0.2}`), or
            replace or multiply a table's cell or column (`{"roads[A>B].capacity": 2e5, "sites.capacity": "x0.9"}`).

    Returns:
        The checked case.

    Raises:
        InputError: With every fault that is found in the files or the overrides.

    Examples:
        >>> pithaul.read_case("mine/case.toml", {"periods": 8}).periods
        8
    """
    return read_and_show(Path(path), overrides or {}, None)


def read_and_show(
    path: Path, overrides: Mapping[str, Any], show: ShowNetwork | None, models: BlocksRead | None = None
) -> Case:
    """Read a case as `read_case` does, and pass its network to `show` before any fault is raised.

    A faulty case is when the picture is needed. Calls that are given the same `models` read a block file once.
    """
    with taking_notes() as notes:
        case = _read(path, overrides, show, {} if models is None else models)
    return replace(case, notes=tuple(notes))


def _read(path: Path, overrides: Mapping[str, Any], show: ShowNetwork | None, models: BlocksRead) -> Case:
    of_settings, of_tables = parted(overrides)
    settings = read_settings(path, of_settings)
    named = settings.tables.model_dump(exclude_none=True)
    sources = {name: source_of(path.parent, text, name, settings.reading) for name, text in named.items()}
    files = {name: source.path for name, source in sources.items()}
    faults = [Fault(path.name, cause) for cause in consistency.among_settings(settings)]
    if unusable := [Fault(path.name, cause) for cause in unusable_names(settings)]:
        raise InputError(*faults, *unusable)
    faults += without_a_table(of_tables, settings)
    tables: dict[str, pl.DataFrame] = {}
    for name in sorted(files, key=lambda name: name != "limits"):  # they say whether the clusters need trees
        file = files[name]
        if name == "roads" and is_drawing(file):
            continue
        with gathering(faults):
            tables[name] = read_case_table(
                sources[name], settings, faults, tables.get("limits"), lifts_set=sets_lifts(of_tables)
            )
            if name != "roads":  # they wait for their lengths
                tables[name] = overridden(tables[name], name, of_tables, settings, faults)
            if name == "limits":
                tables[name] = with_whole_trees(tables[name])
            if CASE_TABLES[name].needs_rows and tables[name].is_empty():
                faults.append(Fault(file.name, f"has no rows. Add the {name}."))
    names = {name: source.name for name, source in sources.items()}
    faults += table_faults(tables, names)
    for feature_faults in (truck_faults, quality_faults, stockpile_faults):
        faults += feature_faults(tables, names, settings)
    places = tables.get("destinations")
    if in_lifts := places is not None and any(places[name].count() for name in LIFT_COLUMNS):
        from pithaul.readers.dump_shapes import with_dumps, with_toes  # shapely takes long to import

        tables["destinations"] = with_toes(names["destinations"], tables["destinations"], faults)
    if "roads" in files:
        with gathering(faults):
            add_network(tables, sources, settings, path, show, faults, of_tables)
    else:
        names |= dict.fromkeys(("nodes", "roads"), "the case")
        faults += unplaced(tables, names)
        tables["nodes"] = completed(None, "nodes", settings)
        tables["roads"] = completed(None, "roads", settings).with_columns(shape=pl.lit(None, SHAPE))
    if "sites" not in files:
        tables["sites"] = pl.DataFrame({"id": ["Pit"]})  # it limits nothing
        names["sites"] = "the case"
    faults += calendar_faults(tables, names, settings.periods)
    faults += limit_faults(tables, names, settings.periods, faults)
    all_read = tables.keys() >= {*files, "nodes"}
    blocks, hashed = None, {}
    if settings.blocks:
        source = source_of(path.parent, settings.blocks.file, "blocks", settings.reading)
        files["blocks"] = source.path
        topography = None
        if settings.blocks.topography:
            topography = source_of(path.parent, settings.blocks.topography, "topography", settings.reading)
            files["topography"] = topography.path
        with gathering(faults):
            blocks, hashed["blocks"] = _blocks(source, topography, settings, models)
            faults += [Fault(path.name, cause) for cause in settings.pit.misfits(blocks)]
    if not all_read:
        raise InputError(*faults)
    tables = {name: completed(tables.get(name), name, settings) for name in CASE_TABLES}
    files = {name: file.absolute() for name, file in (files | _companions(files, settings) | {"case": path}).items()}
    case = Case(settings, **tables, blocks=blocks, files=files, overrides=as_written(overrides))  # type: ignore[arg-type]
    faults += consistency.with_tables(case, path.name, {fault.file for fault in faults})
    raise_if_any(faults + access_faults(case) + stranded_stockpiles(case))
    case = with_dumps(case) if in_lifts else case
    case = _with_ore_that_pays(case, models) if settings.chooses_cutoff else case
    for warning in consistency.overruled(case):
        log.warning("%s: %s", path.name, warning)
    for warning in doubts(case):
        log.warning("%s", warning)
    digests = {name: hashed.get(name) or digest(file) for name, file in files.items()}
    return replace(case, digests=digests)


def _blocks(
    source: Source, topography: Source | None, settings: Settings, models: BlocksRead
) -> tuple[BlockModel, str]:
    from pithaul.readers.block_models.reader import read_blocks

    assert settings.blocks is not None
    with_value = settings.pit.select == "value" and not is_priced(settings)
    qualities = {name: each.model_dump(exclude={"price", "recovery"}) for name, each in settings.qualities.items()}
    if (how := repr((source, topography, settings.blocks, with_value, qualities))) not in models:
        with ThreadPoolExecutor(1) as beside, taking_notes() as notes:
            hashing = beside.submit(digest, source.path)  # it can be gigabytes
            model = read_blocks(
                source, settings.blocks, with_value=with_value, qualities=settings.qualities, topography=topography
            )
        models[how] = model, hashing.result(), notes
    model, hashed, notes = models[how]
    keep(*notes)
    return model, hashed


def _with_ore_that_pays(case: Case, models: BlocksRead) -> Case:
    """Ore is the rock that pays at some plant in some period. Cases that agree on which it is share one model."""
    assert case.blocks is not None
    rock = case.blocks.sub_blocks or case.blocks
    pays = (rock.ore_tonnes > 0) & (best_net(case, rock.qualities) > _BREAK_EVEN)
    if not pays.any():
        log.warning("No block pays at any plant. Check the qualities' units and prices, and the processing cost.")
    if (how := f"{id(case.blocks)} {hashlib.sha256(np.packbits(pays).tobytes()).hexdigest()}") not in models:
        models[how] = case.blocks.with_ore(pays), "", []
    return replace(case, blocks=models[how][0])


def _companions(files: Mapping[str, Path], settings: Settings) -> dict[str, Path]:
    """Return the files that are read because they lie beside a named one, under keys such as `roads.dbf`."""
    found: dict[str, Path | None] = {}
    if (roads := files.get("roads")) and roads.suffix.lower() == ".shp":
        for part in _SHAPEFILE_PARTS:
            names = (roads.with_suffix(ending) for ending in (part, part.upper()))
            found[f"roads{part}"] = next((name for name in names if name.is_file()), None)
    if (surface := files.get("topography")) and surface.suffix.lower() == ".dtm" and surface.is_file():
        from pithaul.readers.topography.meshes import strings_of

        with suppress(InputError):  # its reader has said so
            found["topography.str"] = strings_of(surface)
    if settings.blocks:
        from pithaul.readers.block_models.text_formats import beside, is_minelib

        blocks, stated = files["blocks"], settings.blocks.format
        if stated == "minelib" or (stated is None and is_minelib(blocks.name, b"")):
            found |= {f"blocks{part}": beside(blocks, part) for part in (".upit", ".prec")}
    return {name: path for name, path in found.items() if path}
