"""One period and one destination for each block, from a schedule that mines clusters by the tonne."""

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case, places_in
from pithaul.plans.mined_blocks import mined_blocks
from pithaul.plans.plan import Pit, Result

MATERIALS = ("ore", "waste")
_BANDS = 4  # of the share of ore, among blocks that have any
_SPECK = 1e-9  # as a share: rounding


def whole_blocks(result: Result) -> pl.DataFrame:
    """Each mined `block` of the model, with its `cluster`, its `period`, and where its `ore` and its `waste` go.

    Where the plan chooses the cut-off, parcels take the place of those two, each under its number.
    """
    case, pit, schedule = result.case, result.pit, result.schedule
    assert case is not None and case.blocks is not None and pit is not None and schedule is not None
    model, mined = case.blocks, mined_blocks(case, case.blocks, pit.blocks)[0]
    assert mined is not None  # the plan has been verified
    block = mined.block
    x, y, _ = model.grid.centres(model.i[block], model.j[block], model.k[block])
    points = case.located(case.loading_points)
    start = points["x", "y"].to_numpy()[places_in(points, case.loaded_at)][mined.cluster]
    blocks = pl.DataFrame(
        {"block": block, "cluster": mined.cluster, "level": model.k[block], "left": mined.last > case.periods}
        | {"away": np.hypot(x - start[:, 0], y - start[:, 1])}
        | {"tonnes": model.tonnes[block].astype(float), "ore": model.ore_tonnes[block].astype(float)}
    )
    sent = schedule.filter(pl.col("cluster").is_in(case.clusters["id"].implode()), pl.col("tonnes") > 0)
    sent = sent.with_columns(
        cluster=places_in(case.clusters, sent["cluster"]), to=places_in(case.destinations, sent["destination"])
    )
    blocks, sent, parcels = _in_parcels(model, pit, blocks, sent)
    blocks = _with_periods(case, _in_digging_order(blocks), sent)
    goes = (_destinations(case, blocks, sent.filter(parcel=parcel), parcel) for parcel in parcels)
    return blocks.select("block", "period", *goes, cluster=case.clusters["id"].gather(blocks["cluster"]))


def _in_parcels(
    model: BlockModel, pit: Pit, blocks: pl.DataFrame, sent: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, tuple[str, ...]]:
    """The parts of a cluster that come out in proportion and go their own ways. By default, they are its materials.

    Blocks get a column of tonnes for each parcel, and a `mix` that those of like make-up share.
    """
    if pit.parcels is not None:
        rock, parcel = model.sub_blocks or model, pit.blocks["parcel"].to_numpy()
        row = np.searchsorted(rock.row, pit.blocks["row"].to_numpy())
        parent, tonnes, block = model.rows()[1][row], rock.tonnes[row], blocks["block"].to_numpy()
        held = {
            str(number): np.bincount(parent, tonnes * (parcel == number), len(model))[block]
            for number in pit.parcels["parcel"].unique().sort()
        }
        blocks = blocks.with_columns(**held, mix=np.argmax(list(held.values()), axis=0))
        return blocks, sent.cast({"parcel": pl.String}), tuple(held)
    share = pl.col("ore") / pl.col("tonnes")
    waste = pl.when(share < 1 - _SPECK).then(pl.col("tonnes") - pl.col("ore")).otherwise(0.0)
    blocks = blocks.with_columns(waste=waste, mix=(share * _BANDS).ceil().cast(pl.Int8, strict=False))
    return blocks, sent.with_columns(parcel="material"), MATERIALS


def _in_digging_order(blocks: pl.DataFrame) -> pl.DataFrame:
    """Each cluster from its top level down, so that slopes hold. On a level, every mix goes outward at one pace."""
    tonnes = pl.col("tonnes")
    along = ((tonnes.cum_sum() - tonnes / 2) / tonnes.sum()).over("cluster", "level", "mix")
    blocks = blocks.sort("away", maintain_order=True)
    return blocks.sort("cluster", -pl.col("level").cast(pl.Int64), along, maintain_order=True)


def _with_periods(case: Case, blocks: pl.DataFrame, sent: pl.DataFrame) -> pl.DataFrame:
    """Without the blocks that stay in a part-mined cluster."""
    cluster, tonnes = blocks["cluster"].to_numpy(), blocks["tonnes"].to_numpy()
    wanted = _summed(case, sent, sent["period"].to_numpy() - 1, case.periods + 1)
    left = np.bincount(cluster, tonnes * blocks["left"].to_numpy(), len(wanted))
    wanted[:, -1] = (left - wanted.sum(1)).clip(0)
    return blocks.with_columns(period=deal(cluster, tonnes, wanted) + 1).filter(pl.col("period") <= case.periods)


def _destinations(case: Case, blocks: pl.DataFrame, sent: pl.DataFrame, parcel: str) -> pl.Series:
    places, count = np.full(len(blocks), -1), len(case.destinations)
    ever = _summed(case, sent, sent["to"].to_numpy(), count)
    holding = blocks.select("cluster", "period", parcel).with_row_index().filter(pl.col(parcel) > 0)
    for (period,), own in holding.partition_by("period", as_dict=True).items():
        now = sent.filter(period=period)
        wanted = _summed(case, now, now["to"].to_numpy(), count)
        wanted = np.where(wanted.any(1, keepdims=True), wanted, ever)  # a schedule leaves out mere traces
        places[own["index"].to_numpy()] = deal(own["cluster"].to_numpy(), own[parcel].to_numpy(), wanted)
    return case.destinations["id"].gather(pl.Series(places).replace(-1, None)).alias(parcel)


def _summed(case: Case, sent: pl.DataFrame, lot: np.ndarray, lots: int) -> np.ndarray:
    tonnes = np.zeros((len(case.clusters), lots))
    np.add.at(tonnes, (sent["cluster"].to_numpy(), lot), sent["tonnes"].to_numpy())
    return tonnes


def deal(cluster: np.ndarray, tonnes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Cut each cluster's run of blocks into lots, in the proportions of its row of `wanted`. Return each block's lot.

    Blocks come sorted by cluster. Each cut falls just before or just after the block that it would split, whichever
    keeps the lot's total over all clusters nearest. The blocks of a cluster that wants nothing get -1.
    """
    edges = np.searchsorted(cluster, np.arange(len(wanted) + 1))
    cut, end, reached = edges[:-1].copy(), edges[1:], np.append(0, tonnes.cumsum())
    heaviest = np.zeros(len(wanted))
    np.maximum.at(heaviest, cluster, tonnes)
    shares = wanted.cumsum(1) / wanted.sum(1, keepdims=True).clip(_SPECK**2)
    aims = reached[cut, None] + shares * (reached[end] - reached[cut])[:, None]
    ahead, lots = np.zeros(len(wanted)), np.full(len(tonnes), -1)
    for lot, aim in enumerate(aims.T):
        taking, later = wanted[:, lot] > 0, wanted[:, lot + 1 :].any(1)
        after = np.searchsorted(reached, aim)
        either = np.where(taking, np.where(later, np.clip([after - 1, after], cut, end), end), cut)
        over = np.where(taking, reached[either] - aim, ahead)
        # A cut that errs against the last one could put the cluster's own lot out by more than a block.
        harm = np.where(abs(over - ahead) <= heaviest, abs(over), np.inf)
        side, each = harm.argmin(0), np.arange(len(wanted))
        total = over[side, each].sum()
        free = np.flatnonzero(np.isfinite(harm).all(0) & (either[0] != either[1]))
        for one in free[abs(harm[0, free] - harm[1, free]).argsort(kind="stable")]:
            if abs(other := total + over[1 - side[one], one] - over[side[one], one]) < abs(total):
                total, side[one] = other, 1 - side[one]
        for one in np.flatnonzero(taking):
            lots[cut[one] : either[side[one], one]] = lot
        cut, ahead = either[side, each], over[side, each]
    return lots
