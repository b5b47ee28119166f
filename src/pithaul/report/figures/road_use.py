"""How full each road is, in the few steps that the map and the heat map both colour by."""

import polars as pl

from pithaul.report.figures.style import ORANGE

USES = {
    "No limit": "#7d8b99",
    "Under 50%": "#9ecae1",
    "50 to 80%": "#4292c6",
    "80 to 100%": "#08407f",
    "Full": ORANGE,
    "Over capacity": "#b2182b",
}
FULL, OVER = 4, 5  # places in USES


def with_use(loads: pl.DataFrame) -> pl.DataFrame:
    """Adds `share` of capacity (null without a limit), `use`: its place in `USES`, and `words` for both."""
    tonnes, capacity, share = pl.col("tonnes"), pl.col("capacity"), pl.col("share")
    tolerance = 1.0 + 1e-6 * capacity  # the verifier's, so the map and the status agree on what is overloaded
    use = (
        pl.when(capacity.is_null())
        .then(0)
        .when(tonnes > capacity + tolerance)
        .then(OVER)
        .when(tonnes >= capacity - tolerance)
        .then(FULL)
        .otherwise(1 + (share >= 0.5).cast(pl.Int32) + (share >= 0.8).cast(pl.Int32))
    )
    words = [_words(*row) for row in loads["tonnes", "capacity"].rows()]
    return loads.with_columns(share=tonnes / capacity).with_columns(use=use, words=pl.Series(words, dtype=pl.String))


def fullest_first(used: pl.DataFrame) -> pl.DataFrame:
    """Rows of `with_use`. Roads that are equally full go by their load, and then by period."""
    order = ["use", pl.col("share").round(4), pl.col("tonnes").round()]
    return used.sort("period", maintain_order=True).sort(order, descending=True, nulls_last=True, maintain_order=True)


def _words(tonnes: float, capacity: float | None) -> str:
    if capacity is None:
        return f"{tonnes:,.0f} t, no limit"
    return f"{tonnes:,.0f} t of {capacity:,.0f} t ({tonnes / capacity:.0%})" if capacity else f"{tonnes:,.0f} t, closed"
