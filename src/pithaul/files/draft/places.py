"""Sites and destinations, guessed from where the roads end and from the drawing's labels."""

import math
import re
from collections import Counter

import polars as pl

from pithaul.files.drawings.survey import Point, Survey
from pithaul.files.unfilled import MARK

_LABEL_REACH = 100.0  # metres
_KINDS = {"plant": r"plant|crush|mill|\brom\b|wash|chancad", "dump": r"dump|\btip\b|waste|spoil|\bwrd\b|botadero"}
_LIMITS = {"sites": ("capacity",), "destinations": ("capacity", "min_per_period", "max_total")}


def drafted_places(survey: Survey | None, rock: tuple[Point, Point] | None) -> dict[str, pl.DataFrame]:
    """A road that ends over the block model is taken for a site, unless its label says plant or dump."""
    sites: list[dict] = []
    places: list[dict] = []
    named: Counter[str] = Counter()
    for end in survey.dead_ends if survey else ():
        label = _label(survey, end) if survey else ""
        kind = next((kind for kind, words in _KINDS.items() if re.search(words, label, re.IGNORECASE)), None)
        is_site = not kind and rock is not None and all(rock[0][axis] <= end[axis] <= rock[1][axis] for axis in (0, 1))
        name = label or (f"S{len(sites) + 1}" if is_site else f"D{len(places) + 1}")
        named[name] += 1
        row = {"id": name if named[name] == 1 else f"{name} ({named[name]})"}
        row |= {axis: f"{at:.2f}" for axis, at in zip("xyz", end, strict=True)}
        (sites if is_site else places).append(row if is_site else row | {"kind": kind or MARK})
    unknown = {"x": MARK, "y": MARK, "z": None}
    tables = {
        "sites": sites or [{"id": "S1", **unknown}],
        "destinations": places or [{"id": kind.title(), **unknown, "kind": kind} for kind in _KINDS],
    }
    return {
        name: pl.DataFrame(rows).with_columns(pl.lit(None).alias(limit) for limit in _LIMITS[name])
        for name, rows in tables.items()
    }


def _label(survey: Survey, end: Point) -> str:
    near = [(math.dist((mark.x, mark.y), end[:2]), mark.name) for mark in survey.marks if mark.name]
    distance, name = min(near, default=(math.inf, ""))
    # The table will be opened in a spreadsheet, where a leading sign would start a formula.
    return " ".join(name.replace(">", " ").split()).lstrip("=+-@ ") if distance <= _LABEL_REACH else ""
