"""Common haul trucks, from published figures, for a log that comes without a trucks table."""

import polars as pl

KNOWN_TRUCKS = pl.DataFrame(
    [
        ("Cat 785C", 136.0, 100.0, 1082.0, 54.8),
        ("Cat 793F", 227.0, 160.0, 1976.0, 60.0),
        ("Komatsu 930E-5", 290.0, 231.0, 2014.0, 64.5),
    ],
    ["id", "payload", "empty", "power", "top_speed"],
    orient="row",
).with_columns(downhill_speed=pl.lit(None, pl.Float64), trolley_power=pl.lit(None, pl.Float64))
