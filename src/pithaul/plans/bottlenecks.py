"""Prices by period, gathered by limit."""

import polars as pl


def dearest_limits(bottlenecks: pl.DataFrame) -> pl.DataFrame:
    """Each priced limit, dearest first, with its periods. `price` is for one tonne more in every one of them."""
    limits = bottlenecks.filter(pl.col("price") > 0).with_columns(pl.col("id").fill_null(""))
    limits = limits.group_by("what", "id", "limit", maintain_order=True).agg(pl.sum("price"), "period")
    return limits.sort("price", descending=True, maintain_order=True)
