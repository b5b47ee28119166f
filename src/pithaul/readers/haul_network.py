"""The `network` folder of a plan with ramps or with dumps in lifts. Its layout is stated here for the writer too."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.checks import faults_where, id_faults
from pithaul.case.result_columns import NETWORK_TABLES
from pithaul.errors import Fault, InputError, gathering, raise_if_any
from pithaul.plans.plan import HaulNetwork
from pithaul.readers.cells import typed_table
from pithaul.readers.table import read_written
from pithaul.readers.table.raw import LARGEST_NUMBER
from pithaul.roads.layout import SHAPE


def file_of(table: str) -> str:
    """Where a table of the network lies in a result's folder."""
    return f"network/{table}.csv"


def written_tables(network: HaulNetwork) -> dict[str, pl.DataFrame]:
    """Each file's name, and its table."""
    point = pl.concat_str((pl.element().arr.get(axis) for axis in range(3)), separator=" ")
    wkt = pl.format("LINESTRING Z ({})", pl.col("shape").list.eval(point).list.join(", "))
    tables = vars(network) | {"roads": network.roads.with_columns(wkt=wkt)}
    return {
        file_of(name): tables[name].select(column.name for column in columns if column.name in tables[name].columns)
        for name, columns in NETWORK_TABLES.items()
    }


def read_network(folder: Path) -> HaulNetwork:
    """Read the network of the result in `folder`. Whether it lies on the ground is for the verifier to say."""
    files = {name: file_of(name) for name in NETWORK_TABLES}
    if missing := [file for file in files.values() if not (folder / file).exists()]:
        cause = (
            f"holds no {missing[0]}, which a plan with ramps or lifts has. Give its own case and --set, or plan again."
        )
        raise InputError(Fault(str(folder), cause))
    faults: list[Fault] = []
    tables = {}
    for name, file in files.items():
        with gathering(faults):
            tables[name] = typed_table(replace(read_written(folder / file), name=file), NETWORK_TABLES[name], faults)
    raise_if_any(faults)
    roads = tables["roads"].with_columns(shape=_shapes(tables["roads"]["wkt"])).drop("wkt")
    no_line = '"wkt" is not a LINESTRING Z of two points or more. Plan again.'
    faults += faults_where(files["roads"], roads, [(pl.col("shape").is_null(), no_line)])
    for name, columns in NETWORK_TABLES.items():
        faults += [fault for column in columns for fault in id_faults(name, column, tables, files)]
    raise_if_any(faults)
    if not tables["nodes"]["dump"].count():
        tables["nodes"] = tables["nodes"].drop("dump", "lift")
    return HaulNetwork(**{name: table.drop("row") for name, table in (tables | {"roads": roads}).items()})


def _shapes(wkt: pl.Series) -> pl.Series:
    """Null for all that is no line with heights."""
    import shapely

    with np.errstate(invalid="ignore", over="ignore"):
        lines = shapely.from_wkt(wkt.to_numpy(), on_invalid="ignore")
    is_line = shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING
    shapes = (shapely.get_coordinates(line, include_z=True) for line in np.where(is_line, lines, None))
    usable = (points.tolist() if len(points) and (abs(points) <= LARGEST_NUMBER).all() else None for points in shapes)
    return pl.Series(list(usable), dtype=pl.List(pl.List(pl.Float64))).cast(SHAPE)
