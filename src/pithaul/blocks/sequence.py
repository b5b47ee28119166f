"""A block model to clusters and their precedence: the pit, then its trees, then their benches."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from pithaul.blocks.clusters import MOST_CLUSTERS, USUAL_COUNT, USUAL_COUNT_FOR_NPV, cluster_precedence, cut_clusters
from pithaul.blocks.cover import ArcCover, cover_of
from pithaul.blocks.pit import select_pit
from pithaul.blocks.shells import Rates, shells
from pithaul.blocks.sites import (
    fair_shares,
    homes_with_room,
    load_trees,
    mapped_sites,
    reaches,
    sector_trees,
    with_pit_legs,
)
from pithaul.blocks.trees import grow_trees, phase_trees, within_trees
from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.economics import block_values, wants_npv
from pithaul.case.limits import destination_capacity, site_capacity
from pithaul.case.settings import Clustering, PitSettings
from pithaul.errors import Fault, InputError
from pithaul.progress import log

_WHY_EMPTY = {
    "ore": "no block holds ore. Check the ore column in blocks.columns, and blocks.cutoff.",
    "value": 'no ore pays for what covers it. Check blocks.columns.value and pit.slope, or set pit.select = "ore".',
    "phase": "no block is in a phase. Check blocks.columns.phase: phases are numbered from 1.",
    "all": "no block has any mass. Check the tonnes or density column in blocks.columns.",
}


@dataclass(frozen=True, eq=False)
class Sequence:
    """Clusters, each listed after those that cover it. Trees count from 1; bench 1 is the highest that is mined."""

    clusters: pl.DataFrame  # id, site, tonnes, ore_tonnes, value, tree, bench, x, y, z, blocks
    precedence: pl.DataFrame  # cluster, after; without the pairs that others imply
    cluster_of: np.ndarray  # for each block of the model, its row in `clusters`; -1 if it is not mined


def sequence_case(case: Case, model: BlockModel) -> Sequence:
    settings = case.settings
    valued, rates = replace(model, value=block_values(case, model)), _rates(case) if wants_npv(settings) else None
    cut = sequence_blocks(valued, settings.pit, settings.clustering, case.standing(case.sites), case.periods, rates)
    clusters = cut.clusters
    if settings.pit.ramp_grade is not None:
        clusters = with_pit_legs(clusters, case.located(case.sites), settings.pit.ramp_grade)
    for name, quality in model.qualities.items():
        content = pl.Series(np.bincount(cut.cluster_of + 1, quality * model.ore_tonnes)[1:])
        mean = pl.when(pl.col("ore_tonnes") > 0).then(content / pl.col("ore_tonnes"))
        clusters = clusters.with_columns(mean.alias(quality_column(name)))
    return replace(cut, clusters=clusters)


def _rates(case: Case) -> Rates:
    """Stockpiles are left out, since their ore earns nothing until a plant has room for it."""
    intake = destination_capacity(case)
    plants = (case.destinations["kind"] == "plant").to_numpy()
    rock = np.minimum(site_capacity(case).sum(axis=1), intake.sum(axis=1))
    rock = np.minimum(rock, case.settings.rules.mine_capacity or np.inf)
    return Rates(_usual(rock), _usual(intake[:, plants].sum(axis=1)), case.settings.economics.discount or 0)


def _usual(limits: np.ndarray) -> float:
    """The median of the periods that are open."""
    ranked = np.sort(limits[limits > 0])
    return float(ranked[(len(ranked) - 1) // 2]) if len(ranked) else np.inf


def sequence_blocks(
    model: BlockModel,
    pit: PitSettings,
    clustering: Clustering,
    sites: pl.DataFrame,
    periods: int,
    rates: Rates | None = None,
) -> Sequence:
    """Select the pit, grow its trees and cut them into clusters. `sites` has id, x, y, z and capacity.

    With `rates`, and no phases, the trees follow nested pits.
    """
    log.info("Selecting the pit from %s blocks", f"{len(model):,}")
    mined = np.flatnonzero(select_pit(model, pit))
    if len(mined) == 0:
        raise InputError(Fault("", f"the pit is empty: {_WHY_EMPTY[pit.select if len(model) else 'all']}"))
    rock = _only(model, mined)
    cover = cover_of(rock, pit)
    places = sites["x"].to_numpy() + 1j * sites["y"].to_numpy()
    room = periods * sites["capacity"].cast(pl.Float64).fill_null(np.inf).to_numpy()

    log.info("Growing mining trees through %s blocks", f"{len(rock):,}")
    shares, phases, neighbours = fair_shares(room, rock.tonnes.sum()), None, cover.neighbours()
    if model.phase is not None:
        tree, phases = phase_trees(rock, model.phase[mined], cover, max(int(model.phase.max()), 0))
        neighbours = within_trees(neighbours, tree)
    elif rates:
        shell, lasts = shells(rock, cover, pit, clustering, rates)
        tree, homes = sector_trees(rock, shell, places, room / periods * lasts, shares)
        neighbours = within_trees(neighbours, shell)  # a late sliver would hold back an early cluster
    else:
        tree, homes = grow_trees(rock, cover, pit, clustering, places, shares)
    log.info("Clustering the benches")
    cluster, tree = cut_clusters(
        rock, tree, neighbours, clustering, periods, USUAL_COUNT_FOR_NPV if rates else USUAL_COUNT
    )
    del neighbours
    if (count := cluster.max() + 1) > MOST_CLUSTERS:
        cause = f"the pit's benches fall into {count:,} separate pieces, and {MOST_CLUSTERS:,} is the most."
        raise InputError(Fault("", f"{cause} Check blocks.size, and any phase column or precedence file."))
    table = _totals(rock, cluster, tree, cover.stage if isinstance(cover, ArcCover) else None)
    table = table.sort("stage", "bench", "tree", "y", "x", "cluster")
    cluster = np.argsort(table["cluster"].to_numpy()).astype(np.int32)[cluster]

    grown, number = np.unique(table["tree"].to_numpy(), return_inverse=True)
    tonnes = table["tonnes"].to_numpy()
    tree_tonnes = np.bincount(number, tonnes)
    x, y = (np.bincount(number, tonnes * table[axis].to_numpy()) / tree_tonnes for axis in "xy")
    numbers = np.arange(1, len(grown) + 1) if phases is None else phases[grown]
    mapped = mapped_sites(clustering.sites, numbers.tolist(), sites["id"].to_list())
    distance, reached = abs((x + 1j * y)[:, None] - places), reaches(rock, tree, places)[grown]
    homes = homes[grown] if phases is None else homes_with_room(distance, tree_tonnes, room)
    if rates and phases is None:  # a shell rings the pit, so its centre says nothing of its nearest site
        site = np.array([mapped.get(place, home) for place, home in enumerate(homes)])
    else:
        site = load_trees(distance, reached, tree_tonnes, homes, room, mapped)
    table = table.with_columns(tree=pl.Series(numbers[number], dtype=pl.Int64), site=sites["id"].gather(site[number]))
    table = table.with_columns(
        id=pl.format("T{}-B{}-{}", "tree", "bench", pl.col("x").cum_count().over("tree", "bench"))
    )

    below, above = cluster_precedence(cover, cluster).T
    cluster_of = np.full(len(model), -1, np.int32)
    cluster_of[mined] = cluster
    log.info("%s clusters in %d trees", f"{len(table):,}", len(grown))
    return Sequence(
        table.select("id", "site", "tonnes", "ore_tonnes", "value", "tree", "bench", "x", "y", "z", "blocks"),
        pl.DataFrame({"cluster": table["id"].gather(below), "after": table["id"].gather(above)}),
        cluster_of,
    )


def _only(model: BlockModel, blocks: np.ndarray) -> BlockModel:
    i, j, k, tonnes, ore = (column[blocks] for column in (model.i, model.j, model.k, model.tonnes, model.ore_tonnes))
    value = None if model.value is None else model.value[blocks]
    types = None if model.rock is None else model.rock[blocks]
    arcs = None
    if model.arcs is not None:
        place = np.full(len(model), -1)
        place[blocks] = np.arange(len(blocks))
        below, above = (place[end] for end in model.arcs)
        arcs = below[below >= 0], above[below >= 0]  # the pit holds all that its blocks wait for
    return BlockModel(model.grid, i, j, k, tonnes, ore, value, model.row[blocks], types, model.rock_names, arcs=arcs)


def _totals(rock: BlockModel, cluster: np.ndarray, tree: np.ndarray, stage: np.ndarray | None) -> pl.DataFrame:
    """A row for each cluster, with its centre of mass. `stage` orders the blocks where their benches do not."""
    tonnes = np.bincount(cluster, rock.tonnes)
    member = np.zeros(len(tonnes), np.int64)
    member[cluster] = np.arange(len(rock))
    level = rock.k[member].astype(np.int64)
    i, j = (np.bincount(cluster, rock.tonnes * axis) / tonnes for axis in (rock.i, rock.j))
    x, y, z = rock.grid.centres(i, j, level)
    value = [None] * len(tonnes) if rock.value is None else np.bincount(cluster, rock.value)
    return pl.DataFrame(
        {
            "cluster": np.arange(len(tonnes)),
            "tonnes": tonnes,
            "ore_tonnes": np.bincount(cluster, rock.ore_tonnes),
            "value": pl.Series(value, dtype=pl.Float64),
            "tree": tree[member],
            "bench": level.max() - level + 1,
            "stage": -level if stage is None else stage[member],
            "x": x,
            "y": y,
            "z": z,
            "blocks": np.bincount(cluster),
        }
    )
