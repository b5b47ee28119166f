"""Start a search from an earlier plan: fit it to this case, and never return a worse one."""

import math
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import polars as pl

from pithaul.api.sequencing import as_planned
from pithaul.api.verifying import judged, with_gap
from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Pit, Plan, Result
from pithaul.progress import log
from pithaul.readers.haul_network import written_tables
from pithaul.readers.result import SUMMARY, read_result
from pithaul.writers.ledger import listed_in_summary
from pithaul.writers.result_writer import EARLIER_PLAN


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
    return [Path(start) / name for name in listed_in_summary(Path(start))] if isinstance(start, str | PathLike) else []


def started_from(earlier: Plan, its_pit: Pit | None, case: Case, blank: Result) -> tuple[Plan, Result | None]:
    """The earlier plan in this case's clusters, and its result if it is still valid, on these clusters or its own."""
    earlier = Plan(_by_trucks_of(case, earlier.schedule), _by_trucks_of(case, earlier.routes))
    first, own = earlier, None
    if case.blocks is not None and blank.pit and its_pit and not same_clusters(its_pit, blank.pit):
        partly = case.settings.rules.leave_in_ground
        first, own = translated(earlier, case.blocks, its_pit, blank.pit, leave_in_ground=partly), its_pit
    elif blank.pit and its_pit and not _same_roads(its_pit, blank.pit):
        own = its_pit
    kept = judged(blank, case, first, 0.0, "earlier plan")
    if kept.cost is None and own:
        with suppress(InputError):  # its clusters or roads name places that the case lacks
            kept = judged(replace(blank, pit=own), as_planned(case, own), earlier, 0.0, "earlier clusters")
    if kept.cost is None:
        log.info("The earlier plan breaks rules of this case, and needs repair")
        return first, None
    standing = f"costs {kept.cost.total:,.2f}" if kept.npv is None else f"has an NPV of {kept.npv:,.2f}"
    log.info("The earlier plan is valid, and %s", standing)
    return first, kept


def _by_trucks_of(case: Case, table: pl.DataFrame) -> pl.DataFrame:
    """An earlier schedule or its routes, for a case that has since gained or lost its trucks."""
    if "truck" not in table.columns:
        return table.with_columns(truck=pl.lit(case.trucks["id"][0])) if len(case.trucks) else table
    if len(case.trucks):
        return table
    table = table.drop("truck")
    return table.group_by(pl.exclude("tonnes"), maintain_order=True).agg(pl.sum("tonnes")).select(table.columns)


def loss(result: Result) -> float:
    """What the objective lowers."""
    if result.cost is None:
        return math.inf
    return result.cost.total if result.npv is None else -result.npv


def never_worse(found: Result, kept: Result, wanted_gap: float) -> Result:
    """The better of the search's result and the earlier plan, with the search's bound where that applies."""
    if loss(found) <= loss(kept):
        return found
    log.info("Keeping the earlier plan: the search found none %s", "cheaper" if kept.npv is None else "worth more")
    # A bound says nothing of other clusters or roads. Nor does a proof that there is no plan stand beside a valid one.
    comparable = found.status != "infeasible" and not (
        found.pit and kept.pit and not (same_clusters(found.pit, kept.pit) and _same_roads(found.pit, kept.pit))
    )
    kept = replace(kept, bound=found.bound if comparable else None, progress=found.progress)
    kept = with_gap(kept, wanted_gap)
    return (
        kept
        if kept.status == "optimal" and found.stopped_by != "ctrl_c"
        else replace(kept, stopped_by=found.stopped_by)
    )


def _same_roads(one: Pit, other: Pit) -> bool:
    if one.network is None or other.network is None:
        return one.network is other.network
    ours, theirs = (written_tables(network) for network in (one.network, other.network))
    return one.clusters["site"].equals(other.clusters["site"]) and all(ours[file].equals(theirs[file]) for file in ours)


def same_clusters(one: Pit, other: Pit) -> bool:
    """Blocks of clusters that a plan leaves in the ground are not listed, so those clusters are matched by size."""
    if set(one.clusters["id", "blocks"].rows()) != set(other.clusters["id", "blocks"].rows()):
        return False
    ours, theirs = (_membership(pit).sort("row") for pit in (one, other))
    # A cluster that only one plan starts cannot be compared, unless the other lists its blocks under another name.
    ours, theirs = (
        own.filter(
            pl.col("cluster").is_in(rest["cluster"].unique().implode()) | pl.col("row").is_in(rest["row"].implode())
        )
        for own, rest in ((ours, theirs), (theirs, ours))
    )
    return ours.equals(theirs)


def _membership(pit: Pit) -> pl.DataFrame:
    """Each row's cluster and parcel. Without parcels, that is null."""
    return pit.blocks.select("row", "cluster", parcel=pl.lit(None, pl.Int64) if pit.parcels is None else "parcel")


def translated(plan: Plan, model: BlockModel, earlier: Pit, pit: Pit, *, leave_in_ground: bool = False) -> Plan:
    """The plan in the clusters of `pit`: each block's ore and waste go when and where its cluster's or parcel's went.

    Blocks that are new to the pit stay unscheduled, and the result may break rules. The search repairs it.
    """
    rows = model.sub_blocks or model
    rock = pl.DataFrame({"row": rows.row, "ore": rows.ore_tonnes, "waste": rows.tonnes - rows.ore_tonnes})
    part = "material" if earlier.parcels is None else "parcel"  # what went its own way in the earlier plan
    shared = (
        _membership(earlier)
        .rename({"cluster": "was"})
        .join(_membership(pit).rename({"parcel": "new_parcel"}), on="row", maintain_order="left")
        .join(rock.cast({"row": pl.Int64, "ore": pl.Float64, "waste": pl.Float64}), on="row", maintain_order="left")
        .group_by("was", "parcel", "cluster", "new_parcel", maintain_order=True)
        .agg(pl.sum("ore", "waste"))
        .unpivot(index=["was", "parcel", "cluster", "new_parcel"], variable_name="holds", value_name="shared")
        .with_columns(material="holds")
    )
    part_mined = pl.lit(1.0)
    if leave_in_ground:
        held = pl.col("was").replace_strict(earlier.clusters["id"], earlier.clusters["tonnes"], default=None)
        part_mined = (pl.sum("tonnes").over("was") / held).clip(upper_bound=1)
    truck = ["truck"] if "truck" in plan.schedule.columns else []
    kinds = {"material": "holds"} if pit.parcels is None else {"material": "material", "parcel": "new_parcel"}
    schedule = (
        plan.schedule.filter(pl.col("tonnes") > 0)
        .rename({"cluster": "was"})
        .with_columns(share=pl.col("tonnes") / pl.sum("tonnes").over("was", part) * part_mined)
        .join(shared.filter(pl.col("shared") > 0), on=["was", part], maintain_order="left_right")
        .group_by("period", "cluster", "destination", *truck, maintain_order=True, **kinds)
        .agg(tonnes=(pl.col("share") * pl.col("shared")).sum())
        .select("period", "cluster", "destination", "material", "tonnes", *truck, *["parcel"] * ("parcel" in kinds))
    )
    return Plan(schedule, plan.routes)
