"""The haul from each cluster up to its site."""

import polars as pl


def with_pit_legs(clusters: pl.DataFrame, sites: pl.DataFrame, ramp_grade: float) -> pl.DataFrame:
    """Adds `pit_length` and `pit_lift`. `sites` has the x, y and z of their nodes, and the grade is in per cent."""
    east, north, lift = (
        pl.col("site").replace_strict(sites["id"], sites[axis], return_dtype=pl.Float64) - pl.col(axis)
        for axis in "xyz"
    )
    run = pl.max_horizontal((east**2 + north**2).sqrt(), lift.abs() * 100 / ramp_grade)
    return clusters.with_columns(pit_length=(run**2 + lift**2).sqrt(), pit_lift=lift)
