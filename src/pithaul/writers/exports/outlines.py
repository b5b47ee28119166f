"""Each pushback's outline on each bench, as closed rings at the bench's floor."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.plans.plan import Result


def outlines_of(result: Result) -> Iterator[tuple[int, pl.DataFrame, list[np.ndarray]]]:
    """For each pushback: its number, a row for each ring, and the rings in metres. Only holes run anticlockwise."""
    assert result.case is not None
    model, pit = result.case.blocks, result.pit
    if model is None or pit is None or pit.blocks.is_empty():
        return
    import shapely

    rows, blocks = model.rows()
    block = blocks[np.searchsorted(rows, pit.blocks["row"].to_numpy())]
    cells = pit.blocks.select("cluster").with_columns(i=model.i[block], j=model.j[block], k=model.k[block])
    cells = cells.join(pit.clusters.select("tree", cluster="id"), on="cluster").drop("cluster").cast(pl.Int32)
    # Joining strips of blocks is far quicker than joining blocks.
    cells = cells.sort("tree", -pl.col("k"), "j", "i")
    strip = pl.any_horizontal(pl.col("tree", "k", "j").diff() != 0, pl.col("i").diff() > 1).fill_null(True).cum_sum()
    strips = cells.group_by(strip.alias("strip"), maintain_order=True).agg(pl.all().first(), end=pl.last("i"))
    for (tree,), own in strips.partition_by("tree", as_dict=True).items():
        about, rings = [], []
        for (level,), bench in own.partition_by("k", as_dict=True).items():
            i, j, end = bench["i", "j", "end"].to_numpy().T
            area = shapely.union_all(shapely.box(i - 0.5, j - 0.5, end + 0.5, j + 0.5))
            for part in shapely.get_parts(area.simplify(0)):
                for place, ring in enumerate(shapely.get_rings(part)):
                    i, j = shapely.get_coordinates(ring)[:: 1 if ring.is_ccw == bool(place) else -1].T
                    rings.append(np.column_stack(model.grid.centres(i, j, np.full(len(i), level - 0.5))))
                    about.append({"pushback": tree, "floor_m": float(rings[-1][0, 2]), "hole": bool(place)})
        yield tree, pl.DataFrame(about), rings
