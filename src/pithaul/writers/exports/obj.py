"""A surface as Wavefront OBJ, with z upward."""

from pathlib import Path

import polars as pl

from pithaul.writers.exports.surface import Mesh


def write_surface(mesh: Mesh, path: Path) -> None:
    with path.open("wb") as file:
        file.write(f"o {mesh.name}\n".encode())
        for kind, rows in (("v", mesh.points), ("f", mesh.faces + 1)):
            table = pl.DataFrame(rows, orient="row").select(pl.lit(kind), pl.all())
            table.write_csv(file, include_header=False, separator=" ")
