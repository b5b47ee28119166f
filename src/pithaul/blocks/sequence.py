"""A block model to clusters and their precedence: the pit, then its trees, then their benches."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pithaul.blocks.clusters import (
    MOST_CLUSTERS,
    USUAL_COUNT,
    USUAL_COUNT_FOR_NPV,
    cluster_precedence,
    connected,
    cut_clusters,
)
from pithaul.blocks.cover import ArcCover, cover_of
from pithaul.blocks.pit import select_pit
from pithaul.blocks.pushbacks import Brief, advance, design_pushbacks
from pithaul.blocks.shells import Rates, nested_pit_table, shells
from pithaul.blocks.sites import (
    exits,
    fair_shares,
    homes_with_room,
    load_trees,
    mapped_sites,
    reaches,
    sector_trees,
    with_pit_legs,
)
from pithaul.blocks.trees import grow_trees, phase_trees, touching_next, within_trees
from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.economics import block_values, wants_npv
from pithaul.case.limits import destination_capacity, site_capacity
from pithaul.case.settings import Clustering, PitSettings
from pithaul.errors import Fault, InputError
from pithaul.progress import announce, log
from pithaul.words import counted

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
    design: dict[str, Any]  # as `Pit.design`
    nested_pits: pl.DataFrame | None


def sequence_case(case: Case, model: BlockModel) -> Sequence:
    settings = case.settings
    valued, rates = replace(model, value=block_values(case, model)), _rates(case) if wants_npv(settings) else None
    sites = case.standing(case.sites)
    cut = sequence_blocks(valued, settings.pit, settings.clustering, sites, case.periods, rates, _brief(case))
    return replace(cut, clusters=_described(case, model, cut.clusters, cut.cluster_of))


def _described(case: Case, model: BlockModel, clusters: pl.DataFrame, cluster_of: np.ndarray) -> pl.DataFrame:
    """The clusters with their hauls in the pit and their qualities."""
    if (grade := case.settings.pit.ramp_grade) is not None:
        clusters = with_pit_legs(clusters, case.located(case.sites), grade)
    for name, quality in model.qualities.items():
        content = pl.Series(np.bincount(cluster_of + 1, quality * model.ore_tonnes)[1:])
        mean = pl.when(pl.col("ore_tonnes") > 0).then(content / pl.col("ore_tonnes"))
        clusters = clusters.with_columns(mean.alias(quality_column(name)))
    return clusters


def split_clusters(case: Case, model: BlockModel, cut: Sequence, part: np.ndarray) -> Sequence:
    """Each cluster in connected pieces whose blocks are of one `part`. Those of `C` are `C.1`, `C.2` and so on."""
    mined = np.flatnonzero(cut.cluster_of >= 0)
    rock, whole = _only(replace(model, value=block_values(case, model)), mined), cut.cluster_of[mined]
    cover = cover_of(rock, case.settings.pit)
    piece = connected(whole.astype(np.int64) * (part.max() + 1) + part[mined], cover.neighbours())
    table = _totals(rock, piece, whole, None).sort("tree", "cluster")
    cluster_of = np.full(len(model), -1, np.int32)
    cluster_of[mined] = np.argsort(table["cluster"].to_numpy())[piece]
    numbered = pl.format("{}.{}", "id", pl.col("id").cum_count().over("id"))
    clusters = cut.clusters[table["tree"]].with_columns(
        *table["tonnes", "ore_tonnes", "value", "x", "y", "blocks"],
        id=pl.when(pl.col("id").is_duplicated()).then(numbered).otherwise("id"),
    )
    below, above = cluster_precedence(cover, cluster_of[mined]).T
    precedence = pl.DataFrame({"cluster": clusters["id"].gather(below), "after": clusters["id"].gather(above)})
    return replace(
        cut, clusters=_described(case, model, clusters, cluster_of), precedence=precedence, cluster_of=cluster_of
    )


def _brief(case: Case) -> Brief | None:
    """Ramps and rules of pace need whole pushbacks too. Without a width, those need be only a block wide."""
    design, rules = case.settings.design, case.settings.rules
    if design.width is None and design.pushbacks is None and design.ramps is None and not rules.by_tree:
        return None
    return Brief(
        width=design.width or 0,
        count=design.pushbacks or case.settings.clustering.trees or (1 if design.ramps == "drawn" else None),
        has_ramps=design.ramps is not None,
        rates=_rates(case) if wants_npv(case.settings) else Rates(np.inf, np.inf, 0),
        periods=case.periods,
        sinking=rules.sinking or np.inf,
        max_active=rules.max_active or np.inf,
        for_value=wants_npv(case.settings),
        may_leave=rules.leave_in_ground,
    )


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
    brief: Brief | None = None,
) -> Sequence:
    """Select the pit, divide it into trees and cut those into clusters. `sites` has id, x, y, z and capacity.

    The trees are the model's phases; or else pushbacks for a `brief`, shells for `rates`, or grown for the sites.
    """
    announce("Selecting the pit from %s blocks", f"{len(model):,}")
    mined = np.flatnonzero(select_pit(model, pit))
    if len(mined) == 0:
        raise InputError(Fault("", f"the pit is empty: {_WHY_EMPTY[pit.select if len(model) else 'all']}"))
    rock = _only(model, mined)
    cover, selected = cover_of(rock, pit), rock
    places = np.nan_to_num(sites["x"].to_numpy() + 1j * sites["y"].to_numpy())  # with ramps, a site needs no place
    room = periods * sites["capacity"].cast(pl.Float64).fill_null(np.inf).to_numpy()

    announce("Dividing %s blocks into %s", f"{len(rock):,}", "pushbacks" if brief else "mining trees")
    shares, phases, homes, walls = fair_shares(room, rock.tonnes.sum()), None, None, None
    if model.phase is not None:
        tree, phases = phase_trees(rock, model.phase[mined], cover, max(int(model.phase.max()), 0))
        walls = tree
    elif brief:
        walls = tree = design_pushbacks(model, rock, cover, pit, brief)
        if (tree < 0).any():
            mined, walls = mined[tree >= 0], tree[tree >= 0]
            rock, tree = _only(model, mined), walls
            cover = cover_of(rock, pit)
    elif rates:
        walls, lasts = shells(rock, cover, pit, clustering, rates)
        tree, homes = sector_trees(rock, walls, places, room / periods * lasts, shares)
    else:
        tree, homes = grow_trees(rock, cover, pit, clustering, places, shares)
    by_stages = rates and brief and not brief.has_ramps and (brief.width or phases is None)  # ramps sink whole benches
    stage = advance(model, rock, cover, pit, brief, tree) if brief and by_stages else None
    announce("Clustering the benches")
    # No sliver crosses a wall: a late one would hold back an early cluster.
    neighbours = cover.neighbours() if walls is None else within_trees(cover.neighbours(), walls)
    usual = USUAL_COUNT_FOR_NPV if rates else USUAL_COUNT
    cluster, tree = cut_clusters(rock, tree, neighbours, clustering, periods, usual, stage)
    del neighbours
    if (count := cluster.max() + 1) > MOST_CLUSTERS:
        cause = f"the pit's benches fall into {count:,} separate pieces, and {MOST_CLUSTERS:,} is the most."
        raise InputError(Fault("", f"{cause} Check blocks.size, and any phase column or precedence file."))
    table = _totals(rock, cluster, tree, cover.stage if isinstance(cover, ArcCover) else None)
    table = table.sort("stage", "bench", "tree", "y", "x", "cluster")
    cluster = np.argsort(table["cluster"].to_numpy()).astype(np.int32)[cluster]

    grown, number = np.unique(table["tree"].to_numpy(), return_inverse=True)
    tonnes, centre = table["tonnes"].to_numpy(), table["x"].to_numpy() + 1j * table["y"].to_numpy()
    numbers = np.arange(1, len(grown) + 1) if phases is None else phases[grown]
    mapped = mapped_sites(clustering.sites, numbers.tolist(), sites["id"].to_list())
    if phases is None and (brief or rates):  # these trees ring the pit, so their centres say nothing of a site
        site = exits(centre, tonnes, number, places, shares) if homes is None else homes[grown][number]
        site = np.array([mapped.get(own, nearest) for own, nearest in zip(number.tolist(), site, strict=True)])
    else:
        tree_tonnes = np.bincount(number, tonnes)
        x, y = (np.bincount(number, tonnes * axis) / tree_tonnes for axis in (centre.real, centre.imag))
        distance, reached = abs((x + 1j * y)[:, None] - places), reaches(rock, tree, places)[grown]
        homes = homes_with_room(distance, tree_tonnes, room) if homes is None else homes[grown]
        site = load_trees(distance, reached, tree_tonnes, homes, room, mapped)[number]
    table = table.with_columns(tree=pl.Series(numbers[number], dtype=pl.Int64), site=sites["id"].gather(site))
    table = table.with_columns(
        id=pl.format("T{}-B{}-{}", "tree", "bench", pl.col("x").cum_count().over("tree", "bench"))
    )

    below, above = cluster_precedence(cover, cluster).T
    cluster_of = np.full(len(model), -1, np.int32)
    cluster_of[mined] = cluster
    log.info("%s in %s", counted(len(table), "cluster"), counted(len(grown), "pushback" if brief else "tree"))
    columns = table.select("id", "site", "tonnes", "ore_tonnes", "value", "tree", "bench", "x", "y", "z", "blocks")
    return Sequence(
        columns.with_columns(touches_next=touching_next(rock, number[cluster])[number]) if brief else columns,
        pl.DataFrame({"cluster": table["id"].gather(below), "after": table["id"].gather(above)}),
        cluster_of,
        _design(selected, rock, brief, len(grown)) if brief and phases is None else {},
        nested_pit_table(selected, pit, rates) if rates else None,
    )


def _design(selected: BlockModel, rock: BlockModel, brief: Brief, made: int) -> dict[str, Any]:
    """What came of the brief, and what it cost against the pit that was `selected`."""
    design: dict[str, Any] = {"width": brief.width or None, "pushbacks": made}
    if brief.count not in (None, made):
        design["note"] = f"The pit has room for {made} of the {brief.count} pushbacks that were asked for."
        log.warning("%s", design["note"])
    design["tonnes_left_out"] = float(selected.tonnes.sum() - rock.tonnes.sum())
    if selected.value is not None and rock.value is not None:
        design["value_without_width"] = float(selected.value.sum())
        design["value_lost"] = float(selected.value.sum() - rock.value.sum())
    return design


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
