"""An earlier result, as the plan from which a search starts."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import polars as pl

from pithaul.api.judging import judged, with_gap
from pithaul.api.sequencing import with_clusters
from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.files.result_reader import read_result
from pithaul.files.result_writer import EARLIER_PLAN, earlier_files
from pithaul.files.summary import SUMMARY
from pithaul.plans.plan import Pit, Plan, Result
from pithaul.progress import log


def read_start(start: Result | str | Path) -> tuple[Plan, Pit | None]:
    """The earlier plan and its pit. Both are held in memory, so their folder may be written over."""
    place, cure = "start", "Start from a run that found one."
    if isinstance(start, str | PathLike):
        place = str(start)
        if (Path(start) / EARLIER_PLAN / SUMMARY).is_file():
            cure = f"The plan that was there is in {Path(start) / EARLIER_PLAN}: start from that."
        start = read_result(start)
    if not isinstance(start, Result):
        raise InputError(Fault(place, f"is a {type(start).__name__}. Give a result of `plan`, or its folder."))
    if start.schedule is None or start.routes is None:
        raise InputError(Fault(place, f'there is no plan to start from: the status is "{start.status}". {cure}'))
    return Plan(start.schedule, start.routes), start.pit


def files_of(start: Result | str | Path | None) -> list[Path]:
    return [Path(start) / name for name in earlier_files(Path(start))] if isinstance(start, str | PathLike) else []


def started_from(earlier: Plan, its_pit: Pit | None, case: Case, blank: Result) -> tuple[Plan, Result | None]:
    """The earlier plan in this case's clusters, and its result if it is still valid, on these clusters or its own."""
    first, own = earlier, None
    if case.blocks is not None and blank.pit and its_pit and not same_clusters(its_pit, blank.pit):
        first, own = translated(earlier, case.blocks, its_pit, blank.pit), its_pit
    kept = judged(blank, case, first, 0.0, "earlier plan")
    if kept.cost is None and own:
        with suppress(InputError):  # its clusters name sites that the case lacks
            kept = judged(replace(blank, pit=own), with_clusters(case, own), earlier, 0.0, "earlier clusters")
    if kept.cost is None:
        log.info("The earlier plan breaks rules of this case, and needs repair")
        return first, None
    log.info("The earlier plan is valid, and costs %s", f"{kept.cost.total:,.2f}")
    return first, kept


def never_worse(found: Result, kept: Result, wanted_gap: float) -> Result:
    assert kept.cost is not None
    if found.cost is not None and found.cost.total <= kept.cost.total:
        return found
    log.info("Keeping the earlier plan: the search found none cheaper")
    # A bound says nothing of other clusters. Nor does a proof that there is no plan stand beside a valid one.
    comparable = found.status != "infeasible" and not (
        found.pit and kept.pit and not same_clusters(found.pit, kept.pit)
    )
    kept = replace(kept, bound=found.bound if comparable else None, progress=found.progress)
    kept = with_gap(kept, wanted_gap)
    return (
        kept
        if kept.status == "optimal" and found.stopped_by != "ctrl_c"
        else replace(kept, stopped_by=found.stopped_by)
    )


def same_clusters(one: Pit, other: Pit) -> bool:
    return one.blocks["row", "cluster"].sort("row").equals(other.blocks["row", "cluster"].sort("row"))


def translated(plan: Plan, model: BlockModel, earlier: Pit, pit: Pit) -> Plan:
    """The plan in the clusters of `pit`: each block's ore and waste go when and where its earlier cluster's went.

    Blocks that are new to the pit stay unscheduled, and the result may break rules. The search repairs it.
    """
    rock = pl.DataFrame({"row": model.row, "ore": model.ore_tonnes, "waste": model.tonnes - model.ore_tonnes})
    shared = (
        earlier.blocks.select("row", was="cluster")
        .join(pit.blocks.select("row", "cluster"), on="row", maintain_order="left")
        .join(rock.cast({"row": pl.Int64, "ore": pl.Float64, "waste": pl.Float64}), on="row", maintain_order="left")
        .group_by("was", "cluster", maintain_order=True)
        .agg(pl.sum("ore", "waste"))
        .unpivot(index=["was", "cluster"], variable_name="material", value_name="shared")
    )
    schedule = (
        plan.schedule.filter(pl.col("tonnes") > 0)
        .rename({"cluster": "was"})
        .with_columns(share=pl.col("tonnes") / pl.sum("tonnes").over("was", "material"))
        .join(shared.filter(pl.col("shared") > 0), on=["was", "material"], maintain_order="left_right")
        .group_by("period", "cluster", "destination", "material", maintain_order=True)
        .agg(tonnes=(pl.col("share") * pl.col("shared")).sum())
    )
    return Plan(schedule, plan.routes)
