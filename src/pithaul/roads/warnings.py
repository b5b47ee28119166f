"""Findings in words. Each says where."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pithaul.case.settings.inputs import NetworkSettings
from pithaul.errors import Fault
from pithaul.roads.findings import Findings
from pithaul.roads.layout import Layout
from pithaul.roads.places import where
from pithaul.words import listed

MOST_OF_A_KIND = 5
_FAR_FROM_ORIGIN = 1000.0  # m


def warnings_of(layout: Layout, found: Findings, settings: NetworkSettings) -> Iterator[Fault]:
    at_origin = list(_at_origin(layout))
    for what, count, warnings in (
        ("steep roads", len(found.steep), _steep(layout, found, settings)),
        ("islands", len(found.islands), _islands(layout, found)),
        ("ends that nearly meet a road", len(found.near_misses), _near_misses(layout, found)),
        ("places at (0, 0)", len(at_origin), iter(at_origin)),
    ):
        yield from islice(warnings, MOST_OF_A_KIND)
        if count > MOST_OF_A_KIND:
            more = f"{what}: {count - MOST_OF_A_KIND:,} more. `pithaul check --out DIR` draws the network."
            yield Fault(layout.names["roads"], more)


def _name(layout: Layout, road: int) -> str:
    return f"{layout.roads['from'][road]}>{layout.roads['to'][road]}"


def _about(layout: Layout, road: int, cause: str) -> Fault:
    return Fault(layout.names["roads"], cause, None if layout.drawn else layout.roads["row"][road])


def _steep(layout: Layout, found: Findings, settings: NetworkSettings) -> Iterator[Fault]:
    for steep in found.steep:
        cause = f"road {_name(layout, steep.road)} has a grade of {steep.grade:,.0f}% near {where(*steep.at)}"
        cure = f"steeper than network.steep_grade, {settings.steep_grade:g}%. Check its heights."
        yield _about(layout, steep.road, f"{cause}, {cure}")


def _islands(layout: Layout, found: Findings) -> Iterator[Fault]:
    for island in found.islands:
        roads = layout.roads[island]
        nodes = {*roads["from"], *roads["to"]}
        held = listed("place", (str(place["id"]) for place in layout.places if place["node"] in nodes))
        size = f"{roads['length'].sum():,.0f} m of road near {where(*layout.spot[roads['from'][0]])}"
        cause = f"an island: {size}{f', with {held},' if held else ''} does not join the rest. Join it, or remove it."
        yield _about(layout, island[0], cause)


def _near_misses(layout: Layout, found: Findings) -> Iterator[Fault]:
    for miss in found.near_misses:
        height = f" and {miss.rise:.3g} m in height" if miss.rise >= 0.5 else ""
        cause = f"the end {miss.node} at {where(*layout.spot[miss.node])} misses road {_name(layout, miss.road)}"
        cure = "correct the drawing, or raise network.snap or network.level_gap" if layout.drawn else "share a node"
        yield Fault(layout.names["roads"], f"{cause} by {miss.gap:.1f} m in plan{height}. If they meet, {cure}.")


def _at_origin(layout: Layout) -> Iterator[Fault]:
    """(0, 0) is what software writes for "unknown". On a local grid it is a place like any other."""
    plan = layout.nodes["x", "y"].to_numpy()
    rest = plan[plan.any(axis=1)]
    if len(rest) < 2:
        return
    gap = np.hypot(*np.clip(0, rest.min(axis=0), rest.max(axis=0)))
    if gap <= max(_FAR_FROM_ORIGIN, np.hypot(*np.ptp(rest, axis=0))):
        return
    cause = f"is at (0, 0), over {gap:,.0f} m from the rest. Check that its coordinates were filled in."
    for node in layout.nodes.filter(x=0, y=0).to_dicts():
        file, row = (layout.names["roads"], None) if layout.drawn else (layout.names["nodes"], node["row"])
        yield Fault(file, f"node {node['id']} {cause}", row)
    for place in layout.places:
        if place["x"] == 0 and place["y"] == 0:
            yield Fault(layout.names[place["table"]], f"{place['id']} {cause}", place["row"])
