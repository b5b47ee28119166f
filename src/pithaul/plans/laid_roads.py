"""Checks of a plan's own network against the case. It comes with the plan, so nothing else vouches for it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from pithaul.case.case import Case
from pithaul.case.rules import RAMP_TRUCKS_AN_HOUR
from pithaul.plans.movements import LENGTH_TOLERANCE, Movements, cluster_name, figure, road_name
from pithaul.plans.plan import Breach

_NEAR = 0.05  # m
_ROUNDING = 0.01  # m of height, over a whole road
_AS_DRAWN = ("capacity", "oneway", "trucks_per_hour", "speed_limit", "rolling_resistance", "trolley")

Row = dict[str, Any]
Finding = tuple[int, float, str]  # rule, amount and text


def roads_as_allowed(case: Case, _: Movements) -> Iterator[Breach]:
    """Each road joins its nodes, and is either a piece of the case's own or is laid as `[design]` says (rule 13)."""
    if case.as_read is None:
        return
    spots, drawing = _spots(case), _drawing(case.as_read)
    ways = case.directions.with_row_index("way").unique("road", keep="first", maintain_order=True)
    for road in ways.iter_rows(named=True):
        line = road["shape"] = np.array(road["shape"])
        findings = [
            (0, apart, f"has a wkt that {verb} {figure(apart)} m from its node {road[end]}.")
            for end, verb, point in (("from", "starts", line[0]), ("to", "ends", line[-1]))
            if (apart := math.dist(point, spots[road[end]])) > _NEAR
        ]
        findings += _drawn(road, drawing)[0] if road["kind"] == "drawn" else _laid(case, road)
        for rule, amount, text in findings:
            yield Breach(rule, None, road_name(case, road["way"]), amount, text)


def _laid(case: Case, road: Row) -> Iterator[Finding]:
    design, steps = case.settings.design, np.diff(road["shape"], axis=0)
    yield from _too_short(road, _chainage(road["shape"])[-1])
    run, rise = np.hypot(steps[:, 0], steps[:, 1]), abs(steps[:, 2])
    if (excess := (rise - run * design.ramp_grade / 100).clip(0)).sum() > _ROUNDING:
        worst = excess.argmax()
        text = f"climbs {figure(rise[worst])} m in {figure(run[worst])} m, but design.ramp_grade is"
        yield 13, float(excess.sum()), f"{text} {design.ramp_grade:g}%."
    if road["trolley"] or road["speed_limit"] is not None or road["rolling_resistance"] is not None:
        yield 0, 0.0, "has a trolley line, speed_limit or rolling_resistance, which only a drawn road may have."
    if design.ramps is None and road["kind"] != "dump":
        yield 0, 0.0, "is not a road of the case, which has no design.ramps."
    if road["kind"] == "surface" and design.ramps is not None:
        yield from _unlike(road, {"capacity": case.settings.network.capacity}, "network.capacity")
    if road["kind"] != "ramp" or design.ramps is None:
        return
    if design.ramps == "drawn":
        yield 0, 0.0, 'is a ramp that was laid, but design.ramps is "drawn".'
    elif design.ramp_capacity is not None:
        yield from _unlike(road, {"capacity": design.ramp_capacity}, "design.ramp_capacity")
    elif len(case.trucks):
        yield from _unlike(road, {"trucks_per_hour": RAMP_TRUCKS_AN_HOUR}, "a ramp that is laid")


def _drawing(case: Case) -> dict[str, list[Row]]:
    """The case's own roads by their ends, each with its shape and its number."""
    spots, drawing = _spots(case), defaultdict(list)
    for number, road in enumerate(case.roads.iter_rows(named=True), 1):
        shape = np.array(road["shape"] or [spots[road["from"]], spots[road["to"]]])
        drawing[f"{road['from']}>{road['to']}"].append(road | {"shape": shape, "number": number})
    return drawing


def parts_of(case: Case) -> list[int | None]:
    """For each road of a plan's network, the number of the case's own road that it is a piece of."""
    drawing = _drawing(case.as_read or case)
    return [_drawn(road, drawing)[1] if road["kind"] == "drawn" else None for road in case.roads.iter_rows(named=True)]


def _drawn(road: Row, drawing: dict[str, list[Row]]) -> tuple[list[Finding], int | None]:
    """What is amiss with a piece, and its road's number. The calendar finds it by `part_of`, so that must be true."""
    name, line = road["part_of"] or f"{road['from']}>{road['to']}", np.array(road["shape"])
    readings: list[tuple[list[Finding], int | None]] = []
    for whole in (whole for whole in drawing.get(name, ()) if _follows(line, whole["shape"])):
        drawn = _chainage(whole["shape"])[-1]
        least = whole["length"] * (_chainage(line)[-1] / drawn if drawn > _NEAR else 1)
        stated = {column: whole[column] for column in _AS_DRAWN}
        findings = [*_too_short(road, least), *_unlike(road, stated, f"the case's road {name}")]
        readings.append((findings, whole["number"]))
    astray: list[Finding] = [(0, 0.0, f"is given as drawn, but follows no road {name} of the case.")]
    return min(readings, key=lambda reading: len(reading[0]), default=(astray, None))


def _too_short(road: Row, least: float) -> Iterator[Finding]:
    if (short := float(least - road["length"])) > LENGTH_TOLERANCE:
        yield 0, short, f"is given as {figure(road['length'])} m long, but measures {figure(least)} m."


def _unlike(road: Row, due: Row, source: str) -> Iterator[Finding]:
    def shown(value: float | None) -> str:
        return "none" if value is None else str(value).lower() if isinstance(value, bool) else figure(value)

    for column, value in due.items():
        if shown(road[column]) != shown(value):
            yield 0, 0.0, f"gives {column} as {shown(road[column])}, but {source} has {shown(value)}."


def _chainage(line: np.ndarray) -> np.ndarray:
    """How far along a line each of its vertices is."""
    return np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())


def _follows(piece: np.ndarray, whole: np.ndarray) -> bool:
    """Whether a line is a stretch of another, in the same direction."""
    own, along, steps = _chainage(piece), _chainage(whole), np.diff(whole, axis=0)
    share = (((piece[0] - whole[:-1]) * steps).sum(axis=1) / np.maximum(np.diff(along) ** 2, 1e-12)).clip(0, 1)
    passes = np.linalg.norm(whole[:-1] + share[:, None] * steps - piece[0], axis=1) <= _NEAR
    for start in (along[:-1] + share * np.diff(along))[passes]:
        at = np.append(own, (along - start).clip(0, own[-1]))
        apart = [np.interp(at, own, piece[:, axis]) - np.interp(at + start, along, whole[:, axis]) for axis in range(3)]
        if np.abs(apart).max() <= _NEAR:
            return True
    return False


def places_as_given(case: Case, _: Movements) -> Iterator[Breach]:
    """Each destination's node is where the case has it, and a tree that is given to a site is limited by that."""
    if case.as_read is None:
        return
    spots, own_spots = _spots(case), _spots(case.as_read)
    toes = {dump.id: dump for dump in case.dumps}
    given = case.as_read.destinations["id", "node", "x", "y", "z"].rows()
    for (name, own, *position), node in zip(given, case.destinations["node"], strict=True):
        due = np.array(position if own is None else own_spots[own], float)
        if own is None and name in toes:  # its x and y are its centre, and its road ends at its toe
            due = np.array(toes[name].foot_towards(complex(*spots[node][:2])))
        if (apart := math.sqrt(np.nansum((due - spots[node]) ** 2))) > _NEAR:
            text = f"is at node {node}, which is {figure(apart)} m from where the case has it."
            yield Breach(0, None, f"destination {name}", apart, text)
    for c, (tree, site, tonnes) in enumerate(case.clusters["tree", "site", "tonnes"].rows()):
        if site != (mapped := case.settings.clustering.sites.get(str(tree), site)):
            text = f"is limited by site {site}, but clustering.sites gives tree {tree} to {mapped}."
            yield Breach(0, None, cluster_name(case, c), tonnes, text)


def _spots(case: Case) -> dict[str, list[float]]:
    return {name: spot for name, *spot in case.nodes["id", "x", "y", "z"].rows()}
