"""The model's things, in the user's names."""

import polars as pl

from pithaul.solve.model.lanes import origins
from pithaul.solve.model.mine import Mine


def clusters(mine: Mine) -> list[str]:
    return [*mine.case.clusters["id"], *(f"road {gate.when} {gate.cluster}" for gate in mine.events)]


def streams(mine: Mine) -> list[str]:
    sites, names = origins(mine.case)["id"].to_list(), clusters(mine)
    rows = mine.streams["site", "own", "material"].rows()
    return [f"{sites[site] if own is None else names[own]}.{material}" for site, own, material in rows]


def lanes(mine: Mine) -> list[str]:
    names, places, trucks = streams(mine), mine.case.destinations["id"].to_list(), _by_truck(mine)
    rows = mine.lanes["stream", "destination", "truck"].rows()
    return [f"{names[stream]}>{places[place]}{trucks[truck]}" for stream, place, truck in rows]


def directions(mine: Mine) -> list[str]:
    """`A>B`, with the road's number where several join the same two nodes."""
    name = pl.format("{}>{}", "from", "to")
    distinct = pl.when(name.is_duplicated()).then(pl.format("{} (road {})", name, "road")).otherwise(name)
    return mine.case.directions.select(distinct).to_series().to_list()


def arcs(mine: Mine) -> list[str]:
    return [name + truck for truck in _by_truck(mine) for name in directions(mine)][: len(mine.network.length)]


def nodes(mine: Mine) -> list[str]:
    return [name + truck for truck in _by_truck(mine) for name in mine.case.nodes["id"]][: mine.network.nodes]


def _by_truck(mine: Mine) -> list[str]:
    return [f".{name}" for name in mine.case.trucks["id"]] if mine.fleet else [""]
