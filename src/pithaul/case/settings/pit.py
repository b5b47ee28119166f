"""Settings of the pit and its clusters."""

from typing import Literal

from pithaul.case.settings.section import Section, key


class Pit(Section):
    select: Literal["ore", "value", "all"] = key(
        "ore", "`ore`: all ore and what covers it; `value`: the smallest pit of greatest value; `all`: every block"
    )
    slope: float = key(45.0, "Steepest wall", "degrees", ge=5, le=90)
    benches: int = key(8, "How many levels up the slope is followed from a block", ge=1, le=50)


class Clustering(Section):
    count: int | None = key(None, "About how many clusters to make; by default a few hundred", ge=1, le=20_000)
    tonnes: float | None = key(None, "The size of cluster to aim at, in place of `count`", "t", gt=0)
    trees: int | None = key(None, "About how many mining trees to grow; by default, enough for every site", ge=1)
    width: float | None = key(None, "The least width of ore that a tree grows from", "m", gt=0)
    branching: int = key(60, "BIRCH's branching factor", ge=2, le=1000)
    threshold: float | None = key(None, "BIRCH's radius on standardised coordinates, in place of a size", gt=0)
    sites: dict[str, str] = key({}, 'The site that loads a tree, as `{ 3 = "S7" }`; else the nearest with room')
