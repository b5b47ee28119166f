"""The routes from each site and stockpile, for the page to trace on the road map."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import polars as pl

from pithaul.case.case import Case
from pithaul.plans.movements import stockpiles
from pithaul.report.figures.mine_map import MineMap


def site_routes(case: Case, routes: pl.DataFrame) -> dict[str, Any]:
    """Each road's line once, and for each site its routes: their roads, and their tonnes by period."""
    between = defaultdict(list)
    for start, end, road in case.directions.sort("length", maintain_order=True)["from", "to", "road"].rows():
        between[start, end].append(road)
    if "via" not in routes.columns:
        routes = routes.with_columns(via=pl.lit(""))
    ways = routes.group_by("site", "destination", "material", "nodes", "via", "length_m", maintain_order=True)
    # Where the map has each start: the name of its trace, and its point there.
    starts = {"Site": case.sites["id"], "Stockpile": stockpiles(case)["id"]}
    places = {name: {"kind": kind, "place": at} for kind, ids in starts.items() for at, name in enumerate(ids)}
    sites: dict[str, list[dict[str, Any]]] = {site: [] for site in places}
    driven: set[int] = set()
    for site, destination, material, nodes, via, metres, periods, tonnes in ways.agg("period", "tonnes").rows():
        chosen = {int(road) for road in (via or "").split(">") if road.strip()}  # else the shortest, as in `verify`
        legs = (between[leg] for leg in pairwise(map(str.strip, nodes.split(">"))))
        roads = [next((road for road in leg if road in chosen), leg[0]) for leg in legs if leg]
        driven.update(roads)
        loads = [[period, round(load, 2)] for period, load in zip(periods, tonnes, strict=True)]
        sites[site].append({"to": destination, "material": material, "metres": metres, "roads": roads, "loads": loads})
    lines = MineMap(case).lines
    return {
        "lines": {road: lines[road] for road in sorted(driven)},
        "sites": [{"id": site, **places[site], "routes": found} for site, found in sites.items() if found],
    }
