"""Rule 5: every tonne has a route, and every route lies on the roads."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.limits import tolerance
from pithaul.plans.plan import Breach
from pithaul.plans.tally import origins, weight, with_loading_points

LENGTH_TOLERANCE = 0.5  # metres: a length may be written to the nearest one
HAUL = ["period", "site", "destination", "material", "truck"]


class Way(NamedTuple):
    """The rows of the routes that take the same roads, and those roads' places in `case.directions`."""

    rows: list[int]
    legs: list[int]


class _OffRoadError(Exception):
    """A route that the roads do not allow."""


def every_tonne_routed(case: Case, schedule: pl.DataFrame, routes: pl.DataFrame) -> Iterator[Breach]:
    """Rule 5: the routes carry what the schedule mines, period by period. Reclaimed ore has only routes."""
    mined = with_loading_points(case, schedule).group_by(HAUL).agg(mined=pl.sum("tonnes"))
    carried = (
        routes.filter(pl.col("site").is_in(case.loading_points["id"].to_list()))
        .group_by(HAUL)
        .agg(carried=pl.sum("tonnes"))
    )
    hauls = mined.join(carried, on=HAUL, how="full", coalesce=True, nulls_equal=True).sort(HAUL)
    hauls = hauls.with_columns(pl.col("mined", "carried").fill_null(0.0))
    due = hauls["mined"].to_numpy()
    wrong = hauls.filter(np.abs(hauls["carried"].to_numpy() - due) > tolerance(due))
    for period, site, destination, material, truck, sent, routed in wrong.rows():
        by = f" by truck {truck}" if truck else ""
        text = f"sends {weight(sent)} of {material} to {destination}{by}, but its routes carry {weight(routed)}."
        yield Breach(5, period, f"site {site}", abs(sent - routed), text)


def drive(case: Case, routes: pl.DataFrame) -> tuple[np.ndarray, list[Way], list[Breach]]:
    """Follow every route: the tonnes that this puts on the roads, the ways taken, and rule 5.

    The tonnes are by period, type of truck and direction. A case without a trucks table has one type.
    """
    roads = _Roads(case)
    site_node, destination_node = (dict(table["id", "node"].rows()) for table in (origins(case), case.destinations))
    loads = np.zeros((case.periods, len(case.trucks) or 1, len(case.directions)))
    truck = places_in(case.trucks, routes["truck"]) if len(case.trucks) else np.zeros(len(routes), int)
    ways, breaches = [], []
    alike = routes.with_row_index("row").group_by(
        "site", "destination", "nodes", "via", "length_m", maintain_order=True
    )
    for site, destination, path, via, stated, rows, periods, tonnes in alike.agg("row", "period", "tonnes").rows():
        nodes = [node.strip() for node in path.split(">")]
        faults = []
        if nodes[0] != site_node[site]:
            faults.append(f"starts at {nodes[0]}, but the site is at {site_node[site]}")
        if nodes[-1] != destination_node[destination]:
            faults.append(f"ends at {nodes[-1]}, but the destination is at {destination_node[destination]}")
        try:
            legs = roads.legs(nodes, via)
        except _OffRoadError as error:
            faults.append(str(error))
        else:
            ways.append(Way(rows, legs))
            at = np.array(periods)[:, None] - 1, truck[rows, None], np.array(legs, int)
            np.add.at(loads, at, np.array(tonnes)[:, None])
            length = roads.lengths[legs].sum()
            if abs(length - stated) > LENGTH_TOLERANCE + 1e-6 * length:
                faults.append(f"is given as {stated:,.1f} m long, but its roads measure {length:,.1f} m")
        place = f"route {path} from {site} to {destination}"
        for fault in faults:
            for period, load in zip(periods, tonnes, strict=True):
                breaches.append(Breach(5, period, place, load, f"carries {weight(load)} and {fault}."))
    return loads, ways, breaches


class _Roads:
    def __init__(self, case: Case) -> None:
        self.lengths = case.directions["length"].to_numpy()
        self._between: dict[tuple[str, str], dict[str, int]] = {}
        for direction, (start, end, road) in enumerate(case.directions["from", "to", "road"].rows()):
            self._between.setdefault((start, end), {})[str(road)] = direction

    def legs(self, nodes: list[str], via: str | None) -> list[int]:
        """The rows of `case.directions` that a route takes."""
        steps = list(pairwise(nodes))
        numbers = [number.strip() for number in via.split(">")] if via else [""] * len(steps)
        if len(numbers) != len(steps):
            raise _OffRoadError(f'has {len(steps)} legs, but via, "{via}", names {len(numbers)} roads')
        return [self._leg(start, end, number) for (start, end), number in zip(steps, numbers, strict=True)]

    def _leg(self, start: str, end: str, number: str) -> int:
        choices = self._between.get((start, end))
        if choices is None:
            why = "the wrong way along a one-way road" if (end, start) in self._between else "where there is no road"
            raise _OffRoadError(f"goes from {start} to {end}, {why}")
        if not number:
            return min(choices.values(), key=lambda direction: self.lengths[direction])
        if number not in choices:
            raise _OffRoadError(f"takes road {number}, which does not lead from {start} to {end}")
        return choices[number]
