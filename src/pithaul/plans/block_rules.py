"""Checks on the blocks themselves: none is undercut (rule 7), and clusters, schedule and pit agree with them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.case.economics import block_values, is_priced, wants_npv
from pithaul.case.limits import tolerance
from pithaul.plans.mined_blocks import FILE, MinedBlocks
from pithaul.plans.movements import Movements, cluster_name, of_clusters, weight
from pithaul.plans.plan import Breach
from pithaul.plans.undercut import greatest_above, greatest_below


def on_the_blocks(case: Case, moved: Movements) -> Iterator[Breach]:
    """Every check that needs the block model. A case of clusters has none."""
    if (model := case.blocks) is None:
        return
    if moved.pit is None:
        yield Breach(0, None, FILE, 0.0, "is missing, so rule 7 cannot be checked.")
        return
    if (mined := moved.blocks) is not None:
        yield from clusters_match_blocks(case, model, mined)
        yield from values_match_blocks(case, model, mined)
        yield from qualities_and_legs_match(case, model, mined)
        yield from blocks_match_schedule(case, model, mined, moved.mined)
        yield from blocks_within_cluster_periods(case, model, mined, moved.mined)
        yield from no_undercut(case, model, mined)
        valued = replace(model, value=block_values(case, model))
        if case.settings.rules.leave_in_ground:
            yield from clusters_hold_the_pit(case, valued)
        else:
            yield from pit_as_selected(case, valued, mined)


def clusters_match_blocks(case: Case, model: BlockModel, mined: MinedBlocks) -> Iterator[Breach]:
    """Each cluster's tonnes and ore are those of its blocks."""
    listed = _listed(case, mined)
    for column, amounts in (("tonnes", model.tonnes), ("ore_tonnes", model.ore_tonnes)):
        stated = case.clusters[column].to_numpy()
        held = np.bincount(mined.cluster, amounts[mined.block], len(stated))
        for c in np.flatnonzero(listed & ~(np.abs(stated - held) <= tolerance(held))).tolist():
            text = f"has {column} of {weight(stated[c])}, but its blocks hold {weight(held[c])}."
            yield Breach(0, None, cluster_name(case, c), float(abs(stated[c] - held[c])), text)


def values_match_blocks(case: Case, model: BlockModel, mined: MinedBlocks) -> Iterator[Breach]:
    """Each cluster's value is that of its blocks. The NPV rests on these values, which come with the plan."""
    if model.value is None or not wants_npv(case.settings) or is_priced(case.settings):
        return
    stated = of_clusters(case, "value")
    held = np.bincount(mined.cluster, model.value[mined.block], len(stated))
    for c in np.flatnonzero(_listed(case, mined) & ~(np.abs(stated - held) <= tolerance(held))).tolist():
        text = f"has a value of {stated[c]:,.2f}, but its blocks are worth {held[c]:,.2f}."
        yield Breach(0, None, cluster_name(case, c), float(abs(stated[c] - held[c])), text)


def _listed(case: Case, mined: MinedBlocks) -> np.ndarray:
    """The clusters whose blocks must all be in the list. One that is left in the ground has none there."""
    if not case.settings.rules.leave_in_ground:
        return np.ones(len(case.clusters), bool)
    return np.bincount(mined.cluster, minlength=len(case.clusters)) > 0


def blocks_match_schedule(case: Case, model: BlockModel, mined: MinedBlocks, dug: np.ndarray) -> Iterator[Breach]:
    """By each period's end, a cluster has given no less than its finished blocks and no more than its started ones."""
    so_far, slack = dug.cumsum(0), tolerance(case.clusters["tonnes"].to_numpy())
    started, finished = (
        np.bincount((period - 1) * dug.shape[1] + mined.cluster, model.tonnes[mined.block], dug.size)[: dug.size]
        .reshape(dug.shape)
        .cumsum(0)
        for period in (mined.first, mined.last)
    )
    for stage, held, excess in (("started", started, so_far - started), ("finished", finished, finished - so_far)):
        for c in np.flatnonzero((excess > slack).any(0)).tolist():
            t = int(np.argmax(excess[:, c] > slack[c]))
            text = f"has given {weight(so_far[t, c])} so far, but its {stage} blocks hold {weight(held[t, c])}."
            yield Breach(0, t + 1, cluster_name(case, c), float(excess[t, c]), text)


def blocks_within_cluster_periods(
    case: Case, model: BlockModel, mined: MinedBlocks, dug: np.ndarray
) -> Iterator[Breach]:
    """No block is listed as mined before its cluster's first period, or after its last."""
    worked = dug > 0  # a cluster that is never worked comes out as spanning every period, and is left to rule 1
    first, last = 1 + worked.argmax(0), case.periods - worked[::-1].argmax(0)
    if case.settings.rules.leave_in_ground:
        last[dug.sum(0) < case.clusters["tonnes"].to_numpy()] = case.periods + 1  # its blocks may stay unfinished
    outside = (mined.first < first[mined.cluster]) | (mined.last > last[mined.cluster])
    for period, c, tonnes, which in _by_cluster(model, mined, outside):
        text = f"is mined in periods {first[c]} to {min(last[c], case.periods)}, but {which} reach outside them."
        yield Breach(0, period, cluster_name(case, c), tonnes, text)


def no_undercut(case: Case, model: BlockModel, mined: MinedBlocks) -> Iterator[Breach]:
    """No block starts before the period in which every block that covers it is finished (rule 7)."""
    never = case.periods + 1
    finish = np.full(len(model), never, np.int16)
    finish[mined.block] = mined.last
    free = greatest_above(model, case.settings.pit, finish)[mined.block]
    left = "never finished" if case.settings.rules.leave_in_ground else "never mined"
    for early, cover in ((free == never, left), ((free > mined.first) & (free < never), "finished later")):
        for period, c, tonnes, which in _by_cluster(model, mined, early):
            text = f"starts {which} under rock that is {cover}."
            yield Breach(7, period, cluster_name(case, c), tonnes, text)


def pit_as_selected(case: Case, model: BlockModel, mined: MinedBlocks) -> Iterator[Breach]:
    """The mined blocks are those that `pit.select` asks for (rule 1).

    For `value`, this shows only that no single block would improve the pit; it does not find the pit again. Where
    pushbacks are designed it shows nothing, since rock may be left out for want of room, and waste taken to give it.
    """
    pit, design = case.settings.pit, case.settings.design
    taken = np.zeros(len(model), bool)
    taken[mined.block] = True
    if pit.select == "all":
        faults = [(~taken, "leaves out {}")]
    elif pit.select == "phase" and model.phase is not None:
        covers_nothing = greatest_below(model, pit, np.where(taken, 2, 1)) < 2
        faults = [
            (~taken & (model.phase > 0), "leaves out {} that are in a phase"),
            (taken & covers_nothing & (model.phase <= 0), "takes {} that are in no phase and uncover nothing"),
        ]
    elif pit.select == "ore" or model.value is None:
        faults = [(~taken & (model.ore_tonnes > 0), "leaves out {} with ore")]
    elif model.phase is None and (design.width or design.pushbacks or case.settings.rules.by_tree):
        return
    else:
        noise = 1e-6 * np.abs(model.value).max(initial=0)
        uncovered = greatest_above(model, pit, np.where(taken, 1, 2)) < 2
        covers_nothing = greatest_below(model, pit, np.where(taken, 2, 1)) < 2
        faults = [
            (~taken & uncovered & (model.value > noise), "leaves out {} that lie uncovered and would pay"),
            (taken & covers_nothing & (model.value < -noise), "takes {} that lose money and uncover nothing"),
        ]
    for wrong, fault in faults:
        if wrong.any():
            tonnes = float(model.tonnes[wrong].sum())
            text = fault.format(_blocks(int(wrong.sum()), tonnes, int(model.row[wrong][0])))
            yield Breach(1, None, "the pit", tonnes, f'{text}, though pit.select is "{pit.select}".')


def clusters_hold_the_pit(case: Case, model: BlockModel) -> Iterator[Breach]:
    """Where rock may be left in the ground, the list is only part of the pit, so the clusters' totals are judged."""
    select = case.settings.pit.select
    if select == "all":
        column, due, what = "tonnes", model.tonnes.sum(), "rock"
    elif select == "phase" and model.phase is not None:
        column, due, what = "tonnes", model.tonnes[model.phase > 0].sum(), "rock that is in a phase"
    elif select == "ore" or model.value is None:
        column, due, what = "ore_tonnes", model.ore_tonnes.sum(), "ore"
    else:
        return  # no total marks a pit of greatest value
    held = of_clusters(case, column)
    if (short := float(due - held.sum())) > tolerance(held).sum():
        yield Breach(
            1, None, "the pit", short, f'leaves out {weight(short)} of {what}, though pit.select is "{select}".'
        )


def _by_cluster(model: BlockModel, mined: MinedBlocks, wrong: np.ndarray) -> Iterator[tuple[int, int, float, str]]:
    """Wrong blocks gathered by first period and cluster, as there may be millions."""
    block = mined.block[wrong]
    where = {"period": mined.first[wrong], "cluster": mined.cluster[wrong]}
    groups = pl.DataFrame(where | {"tonnes": model.tonnes[block], "row": model.row[block]}).group_by(*where)
    for period, c, count, tonnes, row in groups.agg(pl.len(), pl.sum("tonnes"), pl.min("row")).sort(*where).rows():
        yield period, c, tonnes, _blocks(count, tonnes, row)


def _blocks(count: int, tonnes: float, row: int) -> str:
    return f"{weight(tonnes)} of blocks ({count:,}, such as row {row})"


_CLOSE = 1e-5  # of a quality's size
_NEAR = 0.05  # m


def qualities_and_legs_match(case: Case, model: BlockModel, mined: MinedBlocks) -> Iterator[Breach]:
    """Each cluster's qualities, and its haul up to its site, are those of its blocks, if it has any listed."""

    def mean(amount: np.ndarray, weight: np.ndarray) -> np.ndarray:
        total, held = (np.bincount(mined.cluster, part, len(case.clusters)) for part in (amount * weight, weight))
        return np.asarray(total / np.where(held > 0, held, np.nan))

    for name, quality in model.qualities.items():
        true = mean(quality[mined.block], model.ore_tonnes[mined.block])
        yield from _differences(case, quality_column(name), true, _CLOSE * np.abs(quality).max(initial=0))
    if (grade := case.settings.pit.ramp_grade) is None:
        return
    sites = case.located(case.sites).select("x", "y", "z", site="id")
    tops = case.clusters.select("site").join(sites, on="site", how="left", maintain_order="left")
    centres = model.grid.centres(model.i[mined.block], model.j[mined.block], model.k[mined.block])
    dx, dy, dz = (
        tops[axis].to_numpy() - mean(at, model.tonnes[mined.block]) for axis, at in zip("xyz", centres, strict=True)
    )
    straight, ramp = np.sqrt(dx**2 + dy**2 + dz**2), np.abs(dz) / np.sin(np.arctan(grade / 100))
    yield from _differences(case, "pit_lift", dz, _NEAR)
    yield from _differences(case, "pit_length", np.maximum(straight, ramp), _NEAR)


def _differences(case: Case, column: str, true: np.ndarray, slack: float) -> Iterator[Breach]:
    stated = case.clusters[column].to_numpy()
    for c in np.flatnonzero(~np.isnan(true) & ~(np.abs(stated - true) <= slack)).tolist():
        has = f"no {column}" if np.isnan(stated[c]) else f"{column} of {stated[c]:,.6g}"
        text = f"has {has}, but its blocks give {true[c]:,.6g}."
        yield Breach(0, None, cluster_name(case, c), float(case.clusters["tonnes"][c]), text)
