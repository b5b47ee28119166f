"""A sequenced case to its haul network: the drawn roads cut at the benches, ramps, surface roads and loading points."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from pithaul.blocks.clusters import fewest_pairs
from pithaul.case.case import Case
from pithaul.case.columns import TABLES
from pithaul.case.limits import stretch_name
from pithaul.case.rules import MOST_MISPLACED, RAMP_TRUCKS_AN_HOUR
from pithaul.errors import Fault, InputError
from pithaul.ground.loading import Loading, loading_points, over_the_floors, waits
from pithaul.ground.ramps import Wall, daylight
from pithaul.ground.roadbook import ABOVE_MIDDLE, Roadbook
from pithaul.ground.rock import Rock
from pithaul.ground.surface import Surface, Ways
from pithaul.ground.terrain import Line, Terrain
from pithaul.progress import announce, log
from pithaul.roads.layout import SHAPE
from pithaul.roads.network import Network
from pithaul.words import counted, listed

_GRADE_MARGIN = 0.998  # of the grade, so that rounding the coordinates makes no road too steep
_PEAK = 1.2  # times the mean rate of mining, where the case sets no capacity
_TOO_FAR = 0.9 * MOST_MISPLACED  # a plan that leaves rock in the ground can have more than its pit has
_KEPT = tuple(column.name for column in TABLES["roads"] if column.name not in ("from", "to"))


@dataclass(frozen=True, eq=False)
class Laid:
    """The tables of `HaulNetwork`, and the case's clusters and precedence as the network changes them."""

    nodes: pl.DataFrame
    roads: pl.DataFrame
    sites: pl.DataFrame
    destinations: pl.DataFrame
    loaded_at: pl.Series
    pit_length: np.ndarray
    precedence: pl.DataFrame


def lay_network(case: Case, cluster_of: np.ndarray) -> Laid:
    """`case` holds its clusters, with their centres, and `cluster_of` is each block's row among them or -1."""
    assert case.blocks is not None
    announce("Laying the ramps" if case.settings.design.ramps == "auto" else "Setting the drawn ramps on the benches")
    numbers, tree_of = np.unique(case.clusters["tree"].to_numpy(), return_inverse=True)
    terrain = Terrain.of(case.blocks, cluster_of, tree_of)
    book, rock, grade = Roadbook(terrain), Rock.of(case, terrain), case.settings.design.ramp_grade / 100 * _GRADE_MARGIN
    noun = "pushback" if case.blocks.phase is None else "phase"
    faults = _enter_drawn(case, book, rock, noun, numbers.tolist())
    ends = _destinations(case, book)
    wished = (
        _lay_ramps(case, book, rock, ends, grade, noun, numbers.tolist())
        if case.settings.design.ramps == "auto"
        else {}
    )
    loading = loading_points(book, rock, ends, grade, wished)
    _check_benches(case, rock, loading, faults, noun, numbers.tolist())
    for fault in faults:
        log.warning("%s: %s That stretch is left out.", case.file_name("roads"), fault)
    hauls = over_the_floors(book, rock, loading, noun, numbers.tolist())
    points = case.clusters.select("tree", "bench", node=pl.Series(loading.node))
    named = points.unique("node", maintain_order=True)
    named = named.select(
        "node", id=pl.format("T{}-B{}-L{}", "tree", "bench", pl.col("node").cum_count().over("tree", "bench"))
    )
    log.info("%s and %s", counted(len(book.roads), "road"), counted(len(named), "loading point"))
    return Laid(
        *_tables(case, book),
        named.select("id", "node"),
        case.destinations.select("id", node=pl.Series(ends)),
        points["node"].replace_strict(named["node"], named["id"]),
        np.ceil(hauls * 100 + 0.5) / 100,
        _with_waits(case, waits(loading, rock)),
    )


def _enter_drawn(case: Case, book: Roadbook, rock: Rock, noun: str, numbers: list[int]) -> list[str]:
    """Enter the case's own roads, cut where they pass a bench's floor or middle in the pit. Returns what is wrong."""
    terrain, faults = book.terrain, []
    for name, x, y, z in case.nodes["id", "x", "y", "z"].rows():
        book.node(name, complex(terrain.place(x, y)), z)
    for row in case.roads.iter_rows(named=True):
        line = Line(*map(np.array, zip(*(book.nodes[row[end]] for end in ("from", "to")), strict=True)))
        if row["shape"] is not None:
            x, y, z = np.array(row["shape"]).T
            line = Line(terrain.place(x, y), z)
        pieces = _cut(terrain, line) if any(terrain.footing(line, drawn=True)) else [line]
        nodes = [
            row["from"],
            *(book.node(f"{row['from']}-{p.z[0]:.0f}", p.at[0], p.z[0]) for p in pieces[1:]),
            row["to"],
        ]
        told, dug_for = False, terrain.footing(line, drawn=True).needs
        for (start, end), piece in zip(pairwise(nodes), pieces, strict=True):
            columns: dict[str, Any] = {name: row[name] for name in _KEPT} | {"part_of": f"{row['from']}>{row['to']}"}
            columns["length"] *= piece.length / line.length if len(pieces) > 1 else 1
            needs = terrain.footing(piece, drawn=True).needs or (dug_for if np.ptp(piece.z) else ())
            name = stretch_name(f"{noun} {numbers[rock.tree[list(needs)].max()]}'s ramp", piece.z) if needs else None
            if (fault := book.road(start, end, piece, "drawn", name, **columns).footing.fault) and not told:
                faults.append(f"road {columns['part_of']} {fault[0]} at {terrain.where(*fault[1:])}.")
                told = True
    return faults


def _cut(terrain: Terrain, line: Line) -> list[Line]:
    levels = np.arange(len(terrain.cluster))
    heights = np.r_[terrain.floor(levels), terrain.floor(levels + 0.5) + ABOVE_MIDDLE]
    leg, height = np.nonzero((line.z[:-1, None] - heights) * (line.z[1:, None] - heights) < 0)
    corners = np.arange(len(line.z), dtype=float)
    on_one = np.isclose(line.z[:, None], heights, rtol=0, atol=1e-4).any(axis=1)
    sloping = np.r_[False, (np.diff(line.z)[:-1] != 0) | (np.diff(line.z)[1:] != 0), False]
    cuts = np.unique(
        np.r_[0, corners[-1], corners[on_one & sloping], leg + (heights[height] - line.z[leg]) / np.diff(line.z)[leg]]
    )
    pieces = (np.r_[start, corners[(corners > start) & (corners < end)], end] for start, end in pairwise(cuts))
    return [Line(np.interp(along, corners, line.at), np.interp(along, corners, line.z)) for along in pieces]


def _destinations(case: Case, book: Roadbook) -> list[str]:
    """The node of each. One that is on no road gets its own, on the ground if it gives no height."""
    terrain, ends, dumps = book.terrain, [], {dump.id: dump for dump in case.dumps}
    pit = complex(*np.average(case.clusters["x", "y"].to_numpy(), axis=0))
    for name, node, x, y, z in case.destinations["id", "node", "x", "y", "z"].rows():
        if node is None:
            if name in dumps:  # its road ends at its toe
                x, y, z = dumps[name].foot_towards(pit)
            at = np.array([terrain.place(x, y)])
            row, column = (
                np.rint(terrain.in_columns(at)[:, 0]).astype(int).clip(0, np.subtract(terrain.modelled.shape, 1))
            )
            ground = np.nan_to_num(terrain.beyond(at)[0], nan=terrain.surface(0)[row, column])
            node = book.node(name, at[0], ground if z is None else z)
        ends.append(node)
    return ends


def _lay_ramps(
    case: Case, book: Roadbook, rock: Rock, ends: list[str], grade: float, noun: str, numbers: list[int]
) -> dict[int, str]:
    """Lay each tree's ramps, and the surface roads from them. Returns the node at which each cluster should load."""
    terrain, design, wished = book.terrain, case.settings.design, {}
    surface = Surface(book, *_entries(book, ends), grade, case.dumps)
    limits: dict[str, Any] = {"capacity": design.ramp_capacity}
    capacity = design.ramp_capacity or np.inf
    if design.ramp_capacity is None and len(case.trucks):
        limits = {"trucks_per_hour": RAMP_TRUCKS_AN_HOUR}
        capacity = (
            RAMP_TRUCKS_AN_HOUR * (case.settings.haulage.hours or 0) * float(case.trucks["payload"].to_numpy().mean())
        )
    rate = min(case.settings.rules.mine_capacity or np.inf, 2 * _PEAK * rock.tonnes.sum() / case.periods)
    if case.settings.rules.mine_capacity is None:
        rate /= 2
    on_top: dict[str, Any] = {"capacity": case.settings.network.capacity}
    for tree, number in enumerate(numbers):
        ways = surface.ways(tree)
        _check_reach(case, book, ends, ways)
        wall = Wall(terrain, rock, tree, surface, ways)
        ramps, served_by = wall.ramps(two=min(rate, rock.tonnes[wall.clusters].sum()) > capacity)
        for place, ramp in enumerate(ramps):
            name, line = f"{noun} {number}'s {'second ' * place}ramp", ramp.line
            stops = sorted({0, len(line.z) - 1, *ramp.floors.values(), *ramp.middles.values()})
            nodes = {
                stop: book.node(f"T{number}-R{place + 1}-{line.z[stop]:.0f}", line.at[stop], line.z[stop])
                for stop in stops
            }
            for low, high in pairwise(stops):
                piece = Line(line.at[low : high + 1], line.z[low : high + 1])
                book.road(nodes[low], nodes[high], piece, "ramp", stretch_name(name, piece.z), **limits)
            gate = surface.connect(ramp.gate, ways, f"T{number}-R{place + 1}-exit")
            way_out = Line(np.r_[line.at[-1], surface.at[ramp.gate]], np.r_[line.z[-1], surface.z[ramp.gate]])
            book.road(nodes[stops[-1]], gate, way_out, "surface", f"the exit of {name}", **on_top)
            for cluster in wall.clusters[served_by == place].tolist():
                if (middle := ramp.middles.get(int(rock.level[cluster]))) is not None:
                    wished[cluster] = nodes[middle]
        highest = max((level for ramp in ramps for level in ramp.middles), default=-1)
        for level in np.unique(rock.level[wall.clusters]).tolist():
            if level > highest:
                _by_daylight(surface, ways, rock, tree, level, f"T{number}-{terrain.floor(level):.0f}")
    piles = [end for end, kind in zip(ends, case.destinations["kind"], strict=True) if kind == "stockpile"]
    for pile in piles if case.roads.is_empty() else ():
        _from_stockpile(book, surface, ways, rock, pile, on_top)
    surface.finish(**on_top)
    return wished


def _from_stockpile(
    book: Roadbook, surface: Surface, ways: Ways, rock: Rock, pile: str, limits: dict[str, Any]
) -> None:
    at, z = (np.array([part]) for part in book.nodes[pile])
    cell, length = (part[0] for part in surface.joins(at, z, ways.clear_of_pit))
    gate = int(cell[(length + rock.by_material(ways.distance[:, cell])[0]).argmin()])
    way_out = Line(np.r_[at, surface.at[gate]], np.r_[z, surface.z[gate]])
    book.road(pile, surface.connect(gate, ways, f"{pile}-exit"), way_out, "surface", f"the exit of {pile}", **limits)


def _entries(book: Roadbook, ends: list[str]) -> tuple[list[str], np.ndarray]:
    """The nodes that lasting roads lead from to some destination, and how far it is to each."""
    number = {name: place for place, name in enumerate(book.nodes)}
    ways = [(number[start], number[end], road.length) for start, end, road in book.ways() if not any(road.footing)]
    tail, head, length = np.array(ways).reshape(-1, 3).T
    network = Network(len(number), tail.astype(int), head.astype(int), length)
    distance = network.paths_to(np.array([number[end] for end in ends]), length).distance
    useful = np.isfinite(distance).any(axis=0)
    return [name for name, place in number.items() if useful[place]], distance[:, useful]


def _check_reach(case: Case, book: Roadbook, ends: list[str], ways: Ways) -> None:
    terrain = book.terrain
    for (name, row), end, distance in zip(case.destinations["id", "row"].rows(), ends, ways.distance, strict=True):
        if np.isinf(distance).all():
            at, z = book.nodes[end]
            before, after = (
                terrain.sampled(terrain.surface(trees), np.array([at]), np.nan)[0] for trees in (0, terrain.trees)
            )
            cause = f"no road within design.ramp_grade can reach {name} at {terrain.where(at, z)}"
            why = (
                "it lies in the pit, or on its edge. Move it"
                if after < before or abs(before - z) <= terrain.leeway
                else None
            )
            why = why or (
                'check its "z"' if np.isnan(before) else f'the ground there is at {before:g} m. Correct its "z"'
            )
            raise InputError(Fault(case.file_name("destinations"), f"{cause}: {why}.", row))


def _by_daylight(surface: Surface, ways: Ways, rock: Rock, tree: int, level: int, name: str) -> None:
    """A bench above the ramp's exit is loaded from the hillside, where that is about as high as its floor."""
    own = (rock.tree == tree) & (rock.level == level)
    cells = daylight(surface, ways, rock, tree, level)
    tonnes = rock.tonnes[own]
    haul = tonnes @ abs(rock.at[own, None] - surface.at[cells])
    haul += (rock.mix[:, own] @ tonnes + 1e-9) @ rock.by_material(ways.distance[:, cells])
    if np.isfinite(haul).any():
        surface.connect(int(cells[haul.argmin()]), ways, name)


def _check_benches(case: Case, rock: Rock, loading: Loading, faults: list[str], noun: str, numbers: list[int]) -> None:
    stranded, far = np.array([not node for node in loading.node]), ~loading.in_place
    if not stranded.any() and rock.tonnes[far].sum() <= _TOO_FAR * rock.tonnes.sum():
        return
    design, missed = case.settings.design, stranded if stranded.any() else far
    causes = []
    for tree in np.unique(rock.tree[missed]).tolist():
        own = missed & (rock.tree == tree)
        floors = listed("floor", (f"{z:g} m" for z in rock.terrain.floor(np.unique(rock.level[own])[::-1])))
        largest = int(np.argmax(rock.tonnes * own))
        where = rock.terrain.where(rock.at[largest], float(rock.terrain.floor(rock.level[largest])))
        causes.append(
            f"no ramp reaches {noun} {numbers[tree]} on its {floors}: {rock.tonnes[own].sum():,.0f} t, as at {where}."
        )
    cure = 'Draw a ramp past those benches, within 30 m or two blocks of their rock, or set design.ramps = "auto".'
    if design.ramps == "auto":
        cure = (
            f"The pit is too tight, or the ground too steep, for design.ramp_grade = {design.ramp_grade:g}."
            " Raise that, or give a block model that reaches beyond the pit, or draw the roads."
        )
    file = case.file_name("case" if design.ramps == "auto" else "roads")
    raise InputError(*(Fault(file, cause) for cause in (*faults, *causes[:-1], f"{causes[-1]} {cure}")))


def _with_waits(case: Case, pairs: set[tuple[int, int]]) -> pl.DataFrame:
    """The precedence with these pairs, less all that others imply. A cluster is listed after all it waits for."""
    ids = case.clusters["id"]
    number, direct = {name: place for place, name in enumerate(ids)}, [0] * len(ids)
    for cluster, after in (
        *pairs,
        *((number[one], number[other]) for one, other in case.precedence["cluster", "after"].rows()),
    ):
        direct[cluster] |= 1 << after
    below, above = fewest_pairs(direct).T
    return pl.DataFrame({"cluster": ids.gather(below), "after": ids.gather(above)})


def _tables(case: Case, book: Roadbook) -> tuple[pl.DataFrame, pl.DataFrame]:
    terrain, ids, (at, z) = book.terrain, case.clusters["id"].to_list(), book.places()

    def points(at: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.column_stack([terrain.world(at).real, terrain.world(at).imag, z]).round(4)

    rows = [
        {
            "from": road.start,
            "to": road.end,
            "oneway": True,
            "trolley": False,
            **road.columns,
            "length": round(road.length, 3),
        }
        | {"kind": road.kind, "name": road.name, "shape": points(*road.line).tolist()}
        | {
            name: ">".join(ids[c] for c in sorted(getattr(road.footing, name))) or None
            for name in ("needs", "stands_on")
        }
        for road in book.roads
    ]
    schema = dict(case.roads.drop("row", "shape").schema) | dict.fromkeys(
        ("kind", "name", "part_of", "needs", "stands_on"), pl.String
    )
    nodes = pl.DataFrame(points(at, z), ["x", "y", "z"], orient="row").select(
        pl.Series("id", list(book.nodes)), pl.all()
    )
    return nodes, pl.DataFrame(rows, schema | {"shape": SHAPE})
