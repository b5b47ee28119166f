"""Read the roads, from tables or a drawing, and attach the sites and destinations to them."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.checks import faults_where
from pithaul.case.settings import Settings
from pithaul.case.settings.inputs import NetworkSettings
from pithaul.errors import Fault, InputError
from pithaul.progress import assumed, log
from pithaul.readers.drawings import is_drawing, read_drawing
from pithaul.readers.table import Source, source_of
from pithaul.readers.table_overrides import TableOverride, overridden
from pithaul.roads.findings import Findings, findings_in, warnings_of
from pithaul.roads.layout import HAS_POSITION, PLACES, SHAPE, Layout, at_nearest_nodes, reaches, stray_faults

Tables = dict[str, pl.DataFrame]
ShowNetwork = Callable[[Layout, Findings, str, list[Path]], None]  # also given a title, and the case's files

_NO_NODES = '"node" is given, but the case has no tables.roads. Empty it, and give "x", "y" and "z".'
_NO_POSITION = 'it has no position, so no road can be laid to it. Give its "x", "y" and "z".'


def add_network(
    tables: Tables,
    sources: Mapping[str, Source],
    settings: Settings,
    case: Path,
    show: ShowNetwork | None,
    faults: list[Fault],
    overrides: Sequence[TableOverride] = (),
) -> None:
    """Complete the network in `tables`, warn of what looks wrong in it, and pass it to `show`, if that is given."""
    files = {name: source.path for name, source in sources.items()}
    names, drawn = {name: source.name for name, source in sources.items()}, is_drawing(files["roads"])
    if drawn == ("nodes" in files):
        cause = "a drawing, which makes its own nodes. Remove" if drawn else "a table, which needs nodes. Add"
        raise InputError(Fault(case.name, f'tables.roads is {cause} "tables.nodes".'))
    if drawn:
        tables |= _drawn(files["roads"], tables, settings.network)
    elif "nodes" in tables and "roads" in tables:
        tables |= _listed(tables, settings.network)
    else:
        return
    for name in ("destinations",) if settings.design.ramps else PLACES:  # with ramps, no truck goes to a site
        if name in tables:
            faults += stray_faults(names[name], PLACES[name], tables[name], settings.network, drawn)
    if overrides:
        roads = overridden(tables["roads"], "roads", overrides, settings, faults)
        tables["roads"] = _with_lengths(roads, tables["nodes"])  # one may have been emptied
    layout = Layout(tables, names, drawn)
    found = findings_in(layout, settings.network)
    for warning in warnings_of(layout, found, settings.network):
        log.warning("%s", warning)
    if show is not None:
        inputs = [case, *files.values()]
        if settings.blocks:
            inputs.append(source_of(case.parent, settings.blocks.file, "blocks", settings.reading).path)
        show(layout, found, settings.name or names["roads"], inputs)


def unplaced(tables: Tables, names: Mapping[str, str]) -> list[Fault]:
    """Where the case has no roads, a destination needs its own position, and no place can be at a node."""
    wrong = {name: [(pl.col("node").is_not_null(), _NO_NODES)] for name in PLACES}
    wrong["destinations"].append((~HAS_POSITION & pl.col("node").is_null(), _NO_POSITION))
    return [fault for name in wrong if name in tables for fault in faults_where(names[name], tables[name], wrong[name])]


def _drawn(path: Path, tables: Tables, settings: NetworkSettings) -> Tables:
    """Nodes and roads from a drawing, and whichever of the sites and destinations are in `tables`, attached."""
    from pithaul.readers.drawings.centre_lines import centre_lines
    from pithaul.roads.topology import attached, other_level, tables_of

    drawing = read_drawing(path, settings)
    places = {name: tables[name] for name in PLACES if name in tables}
    placed = [row for table in places.values() for row in table.filter(HAS_POSITION)["id", "x", "y", "z"].rows()]
    spots = np.array([row[1:] for row in placed], dtype=float).reshape(-1, 3)
    lines = centre_lines(drawing, spots)
    for assumption in drawing.assumptions:
        assumed("%s: %s", drawing.name, assumption)
    for warning in drawing.warnings:
        log.warning("%s: %s", drawing.name, warning)
    if not lines.has_heights:
        spots[:, 2] = np.nan
    reach = np.concatenate([[], *(reaches(table.filter(HAS_POSITION), settings.reach) for table in places.values())])
    mesh, vertices, distances = attached(lines.mesh, spots, reach, settings.snap)
    named: dict[int, str] = {}
    for (name, *_), spot, vertex in zip(placed, spots, vertices.tolist(), strict=True):
        if vertex >= 0 and np.isnan(spot[2]) and (other := other_level(mesh, spot, vertex, settings)) is not None:
            cause = f"{name} is attached at height {mesh.points[vertex, 2]:.1f}, but a road at {other:.1f} is as near"
            log.warning('%s: %s in plan. Give its "z" to choose.', drawing.name, cause)
        if vertex >= 0 and name and name not in named.values():
            named.setdefault(vertex, name)
    nodes, roads, ids = tables_of(mesh, dict.fromkeys(vertices[vertices >= 0].tolist(), "") | named, lines.scale)
    found = iter(zip(map(ids.get, vertices.tolist()), distances.tolist(), strict=True))
    for name, table in places.items():
        rows = [next(found) if known else (None, None) for known in table.select(HAS_POSITION).to_series()]
        joins = pl.DataFrame(rows, {"node": pl.String, "distance": pl.Float64}, orient="row")
        places[name] = table.with_columns(joins.get_columns())
    return {"nodes": nodes, "roads": roads, **places}


def _listed(tables: Tables, settings: NetworkSettings) -> Tables:
    """The same from tables of nodes and roads."""
    places = {
        name: at_nearest_nodes(tables[name], tables["nodes"], settings.reach) for name in PLACES if name in tables
    }
    roads = _with_lengths(tables["roads"], tables["nodes"]).with_columns(shape=pl.lit(None, SHAPE))
    return {"roads": roads, **places}


def _with_lengths(roads: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    nodes = nodes.drop_nulls("id").unique("id")
    squares = [
        (
            pl.col("from").replace_strict(nodes["id"], nodes[axis], default=None, return_dtype=pl.Float64)
            - pl.col("to").replace_strict(nodes["id"], nodes[axis], default=None, return_dtype=pl.Float64)
        ).pow(2)
        for axis in "xyz"
    ]
    return roads.with_columns(pl.col("length").fill_null(pl.sum_horizontal(squares).sqrt()))
