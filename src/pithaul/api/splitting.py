"""Under NPV, split the clusters whose blocks are better mined in different periods."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.api.sequencing import as_planned, cluster_of, pit_of
from pithaul.case.case import Case
from pithaul.case.economics import wants_npv
from pithaul.plans.plan import Pit
from pithaul.progress import announce, log
from pithaul.solve.clock import Clock
from pithaul.solve.model.mine import Mine
from pithaul.words import counted

_MOST_BLOCKS = 500_000
_MOST_PIECES = 10_000  # about: a larger pit is weighed in squares of several blocks


@dataclass(frozen=True, eq=False)
class Split:
    pit: Pit
    schedule: pl.DataFrame  # period, cluster and tonnes: what the clusters were split for
    npv: float  # about what that is worth, if no road or blend holds it back


def can_split(case: Case, pit: Pit | None) -> bool:
    """Not where the planner has sized or named the clusters, nor where they follow a design or a pace."""
    settings, clustering = case.settings, case.settings.clustering
    if pit is None or not wants_npv(settings) or not clustering.split or case.periods == 1:
        return False
    named = sum(
        table[column].count()
        for table, column in ((case.calendar, "after"), (case.calendar, "until"), (case.limits, "clusters"))
    )
    chosen = clustering.count or clustering.tonnes or clustering.threshold or named
    designed = settings.design.width or settings.design.ramps or settings.rules.by_tree
    return not chosen and not designed and len(pit.clusters) < pit.clusters["blocks"].sum() <= _MOST_BLOCKS


def split(case: Case, pit: Pit, clock: Clock) -> Split:
    """The same case always gives the same clusters, so that `evaluate` can make them again."""
    from pithaul.blocks.sequence import Sequence, split_clusters  # numba takes long to import
    from pithaul.solve.search.finer import best_periods

    assert case.blocks is not None
    announce("Weighing each block's period, to split the clusters")
    model, whole = (
        case.blocks,
        Sequence(pit.clusters, pit.precedence, cluster_of(case, pit), dict(pit.design), pit.nested_pits),
    )
    side = math.ceil(math.sqrt(np.count_nonzero(whole.cluster_of >= 0) / _MOST_PIECES))
    pieces = split_clusters(
        case, model, whole, model.i.astype(np.int64) // side * model.grid.shape[1] + model.j // side
    )
    periods, npv = best_periods(Mine.of(as_planned(case, pit_of(case, pieces))), clock)
    cut = split_clusters(case, model, whole, of_blocks := periods[pieces.cluster_of])
    due = np.zeros(len(cut.clusters) + 1, int)
    due[cut.cluster_of] = of_blocks
    schedule = cut.clusters.select("tonnes", cluster="id", period=pl.Series(due[:-1] + 1))
    log.info("%s would be worth about %s", counted(len(cut.clusters), "cluster"), f"{npv:,.0f}")
    return Split(pit_of(case, cut), schedule.filter(pl.col("period") <= case.periods), npv)
