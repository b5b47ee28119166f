"""Why a case has no plan: reasons that need only arithmetic, and then the least easing of limits that gives one."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse import csgraph

from pithaul.case import limits
from pithaul.case.case import Case, places_in
from pithaul.case.rules import limit_of
from pithaul.progress import announce
from pithaul.roads.network import Network
from pithaul.solve.clock import Clock
from pithaul.solve.explain.limits import relief_for, relief_in_words, with_relief
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.pace import with_rules
from pithaul.solve.outcome import Outcome
from pithaul.solve.search.record import Record
from pithaul.solve.search.search import ANY_GAP, search
from pithaul.words import listed

_SECONDS = 30.0  # for the search for relief
_SECONDS_A_RULE = 5.0  # for a plan without one rule of pace
_WANTED_GAP = 0.005  # relief is a guide, and need not be the very least
_MOST_LINES = 12
_WHOLE = 10**9  # scipy's maximum flow wants 32-bit integers: this many stand for all the rock


def why_no_plan(case: Case, clock: Clock) -> Outcome:
    """The reasons and the relief, for a case that is proved infeasible."""
    announce("Finding why there is no plan")
    mine = Mine.of(case)
    if case.settings.rules.sinking and (mine.order.widest.first > mine.order.widest.last).any():
        return Outcome(infeasible=True, reasons=(*shortfalls(case), _too_slow(mine)))
    reasons = shortfalls(case) or ["No plan keeps every limit and the order of mining.", *_pace_to_blame(case, clock)]
    record = Record(Clock(_SECONDS, within=clock), _WANTED_GAP, aim="relief in per cent")
    record.clock.supervise(lambda: search(with_relief(build_program(mine, for_relief=True)), record))
    if record.best is None:
        return Outcome(infeasible=True, reasons=(*reasons, "Allow more time to learn which limits to ease."))
    relief = relief_for(record.best)
    least = "Nothing smaller in proportion does." if record.settled else "A smaller one may exist."
    if any(limit_of(*kind).chosen for kind in relief["what", "limit"].rows()):
        least = "Your own limits were eased before the mine's."
    lines = _few(list(relief_in_words(relief)))
    together = "These changes together give" if len(lines) > 1 else "This change gives"
    reasons += [*lines, f"{together} a plan. {least}"]
    return Outcome(infeasible=True, reasons=tuple(reasons), relief=relief)


def _too_slow(mine: Mine) -> str:
    """For an order whose lags alone outlast the horizon."""
    case, needed = mine.case, int(mine.order.widest.first.max()) + 1
    depths = np.unique(case.clusters["z"].to_numpy().round(2))
    faster = [metres for metres in (depths - depths[0]).round(2).tolist() if metres > case.settings.rules.sinking]

    def in_time(metres: float) -> bool:
        return bool(Mine.of(with_rules(case, sinking=metres)).order.widest.first.max() < case.periods)

    enough = bisect_left(faster, True, key=in_time)
    cure = f"raise rules.sinking to at least {faster[enough]:g}" if enough < len(faster) else "leave out rules.sinking"
    cause = f"At rules.sinking = {case.settings.rules.sinking:g}, the benches take at least {needed} periods"
    return f"{cause}, and the case has {case.periods}. Add periods, or {cure}."


def _pace_to_blame(case: Case, clock: Clock) -> Iterator[str]:
    """The rules of pace without which the same clusters have a plan."""
    for name, amount in case.settings.rules.by_tree.items():
        record = Record(Clock(_SECONDS_A_RULE, within=clock), ANY_GAP, quiet=True)
        record.clock.supervise(partial(search, build_program(Mine.of(with_rules(case, **{name: None}))), record))
        if record.best:
            yield f"There is a plan without rules.{name} = {amount:g}."


def out_of_time(record: Record) -> Outcome:
    """For a search that ended with neither a plan nor a proof that there is none."""
    ended = "before the search was interrupted" if record.clock.interrupted else "in time"
    reasons = [f"No valid plan was found {ended}. One may still exist: allow more time with --time-limit."]
    if record.nearest is None:
        return Outcome(bound=record.proved, reasons=tuple(reasons))
    relief = relief_for(record.nearest)
    reasons += ["The nearest plan found would be valid with these changes:", *_few(list(relief_in_words(relief)))]
    return Outcome(bound=record.proved, reasons=tuple(reasons), relief=relief)


def _few(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES + 1:
        return lines
    return [*lines[:_MOST_LINES], f"{len(lines) - _MOST_LINES:,} more limits need easing: see relief.csv."]


def shortfalls(case: Case) -> list[str]:
    """Reasons that need only arithmetic: more rock than some set of limits can pass over the whole horizon."""
    point, points = places_in(case.loading_points, case.loaded_at), len(case.loading_points)
    rock, ore = (np.bincount(point, case.clusters[name], points) for name in ("tonnes", "ore_tonnes"))
    plant = (case.destinations["kind"] == "plant").to_numpy()
    dump, opening = (case.destinations["kind"] == "dump").to_numpy(), case.destinations["opening"].sum()
    takes_ore, anywhere = ~dump | case.settings.may_dump_ore, np.ones_like(plant)
    cuts = [*_cut(case, "ore", ore, takes_ore), *_cut(case, "waste", rock - ore, dump)]
    demands = [*_demand(case, "plants", plant, "ore", ore.sum() + opening)]
    if case.settings.may_dump_ore:
        demands += _demand(case, "destinations", plant | dump, "rock", rock.sum() + opening)
    else:
        demands += _demand(case, "dumps", dump, "waste", (rock - ore).sum())
    if case.settings.rules.leave_in_ground:
        return demands
    return [*_digging(case), *demands, *(cuts or _cut(case, "rock", rock, anywhere))]


def _exceeds(case: Case, amount: float, limit: float, parts: int = 1) -> bool:
    return bool(amount > limit + limits.tolerance(limit) + parts * case.periods)


def _horizon(case: Case) -> str:
    return f"in {case.periods} periods" if case.periods > 1 else "in the one period"


def _digging(case: Case) -> Iterator[str]:
    rock = np.bincount(places_in(case.sites, case.clusters["site"]), case.clusters["tonnes"], len(case.sites))
    for site, tonnes, most in zip(case.sites["id"], rock, limits.site_capacity(case).sum(axis=0), strict=True):
        if _exceeds(case, tonnes, most):
            yield f"Site {site} holds {tonnes:,.0f} t, but can load only {most:,.0f} t {_horizon(case)}."
    capacity = case.settings.rules.mine_capacity
    if capacity is not None and _exceeds(case, rock.sum(), most := capacity * case.periods):
        yield f"The mine holds {rock.sum():,.0f} t, but mine_capacity allows only {most:,.0f} t {_horizon(case)}."


def _most_taken(case: Case) -> np.ndarray:
    return np.minimum(limits.destination_capacity(case).sum(axis=0), limits.destination_total(case))


def _demand(case: Case, name: str, chosen: np.ndarray, material: str, held: float) -> Iterator[str]:
    total = case.destinations["min_total"].fill_null(0).to_numpy()
    least, most = np.maximum(limits.destination_minimum(case).sum(axis=0), total), _most_taken(case)
    if _exceeds(case, least[chosen].sum(), held, chosen.sum()):
        needs = f"The {name} need {least[chosen].sum():,.0f} t {_horizon(case)}"
        yield f"{needs}, but there is {held:,.0f} t of {material}."
    for place in np.flatnonzero(chosen):
        if _exceeds(case, least[place], most[place], 2):
            needs = f"Destination {case.destinations['id'][int(place)]} needs {least[place]:,.0f} t {_horizon(case)}"
            yield f"{needs}, but can take only {most[place]:,.0f} t."


def _cut(case: Case, material: str, held: np.ndarray, takes: np.ndarray) -> Iterator[str]:
    """The narrowest set of roads and destinations between some sites and where their `material` may go."""
    if not held.sum():
        return
    network, roads, places = Network.of(case), limits.road_capacity(case).sum(axis=0), _most_taken(case) * 1.0
    places[~takes] = 0
    at_site, at_place = (places_in(case.nodes, table["node"]) for table in (case.loading_points, case.destinations))
    source, sink = network.nodes, network.nodes + 1
    tail = np.concatenate([np.full(len(held), source), network.tail, at_place])
    head = np.concatenate([at_site, network.head, np.full(len(places), sink)])
    room = sparse.csr_array((np.concatenate([held, roads, places]), (tail, head)), shape=(sink + 1, sink + 1))
    room.data = np.ceil(np.minimum(room.data / held.sum(), 1.05) * _WHOLE).astype(np.int32)
    spare = (room - csgraph.maximum_flow(room, source, sink).flow) > 0
    behind = np.zeros(sink + 1, bool)
    behind[csgraph.breadth_first_order(spare, source, return_predecessors=False)] = True
    narrow, full = behind[network.tail] & ~behind[network.head], behind[at_place] & takes
    stuck, passed = held[behind[at_site]].sum(), roads[narrow].sum() + places[full].sum()
    if not _exceeds(case, stuck, passed, narrow.sum() + full.sum()):
        return
    ways = case.directions.filter(narrow).select(pl.format("{}>{}", "from", "to")).to_series()
    names = limits.road_names(case)
    called = limits.as_whole_ramps(pl.Series([names.get(way) for way in ways], dtype=pl.String))
    named = dict.fromkeys(f'"{name}"' if name else way for way, name in zip(ways, called, strict=True))
    outlets = [listed("road", named), listed("destination", case.destinations["id"].filter(full))]
    sites = case.loading_points["id"].filter(behind[at_site] & (held > 0))
    where = "The mine has" if len(sites) == (held > 0).sum() else f"At {listed('site', sites)} there is"
    through = f"{' and '.join(filter(None, outlets))}, takes {passed:,.0f} t {_horizon(case)}"
    yield f"{where} {stuck:,.0f} t of {material}, but its only way out, {through}."
