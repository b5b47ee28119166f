"""A case's blocks to clusters, with what its economics, qualities and ramps ask for."""

from dataclasses import replace

import numpy as np
import polars as pl

from pithaul.blocks.pit_legs import with_pit_legs
from pithaul.blocks.pushbacks import Pace
from pithaul.blocks.result import Sequence
from pithaul.blocks.sequence import sequence_blocks
from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.economics import block_values, wants_npv
from pithaul.case.limits import destination_capacity, site_capacity


def sequence_case(case: Case, model: BlockModel) -> Sequence:
    settings = case.settings
    valued, pace = replace(model, value=block_values(case, model)), _pace(case) if wants_npv(settings) else None
    cut = sequence_blocks(valued, settings.pit, settings.clustering, case.standing(case.sites), case.periods, pace)
    clusters = cut.clusters
    if settings.pit.ramp_grade is not None:
        clusters = with_pit_legs(clusters, case.located(case.sites), settings.pit.ramp_grade)
    for name, quality in model.qualities.items():
        content = pl.Series(np.bincount(cut.cluster_of + 1, quality * model.ore_tonnes)[1:])
        mean = pl.when(pl.col("ore_tonnes") > 0).then(content / pl.col("ore_tonnes"))
        clusters = clusters.with_columns(mean.alias(quality_column(name)))
    return replace(cut, clusters=clusters)


def _pace(case: Case) -> Pace:
    """Stockpiles are left out, since their ore earns nothing until a plant has room for it."""
    intake = destination_capacity(case)
    plants = (case.destinations["kind"] == "plant").to_numpy()
    rock = np.minimum(site_capacity(case).sum(axis=1), intake.sum(axis=1))
    rock = np.minimum(rock, case.settings.rules.mine_capacity or np.inf)
    return Pace(_usual(rock), _usual(intake[:, plants].sum(axis=1)), case.settings.economics.discount or 0)


def _usual(limits: np.ndarray) -> float:
    """The median of the periods that are open."""
    ranked = np.sort(limits[limits > 0])
    return float(ranked[(len(ranked) - 1) // 2]) if len(ranked) else np.inf
