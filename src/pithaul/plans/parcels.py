"""Where the plan chooses the cut-off: checks on its parcels (rule 1), and the cut-off that each plant is fed at."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.case import Case, parcel_places, places_in
from pithaul.case.columns import quality_column
from pithaul.case.economics import net_a_tonne, net_terms
from pithaul.case.limits import tolerance
from pithaul.plans.mined_blocks import FILE
from pithaul.plans.movements import Movements, weight
from pithaul.plans.ore import ore_intake
from pithaul.plans.plan import Breach

_CLOSE = 1e-6  # of a quality's size


def parcels_in_proportion(case: Case, moved: Movements) -> Iterator[Breach]:
    """In each period, a cluster's parcels come out in the proportion that it holds (rule 1)."""
    if (parcels := case.parcels) is None:
        return
    rows, cluster = moved.schedule, places_in(case.clusters, parcels["cluster"])
    given = np.zeros((case.periods, len(parcels)))
    np.add.at(given, (rows["period"].to_numpy() - 1, parcel_places(case, rows)), rows["tonnes"].to_numpy())
    mined = moved.mined[:, cluster]
    due = mined * parcels.select((pl.col("tonnes") / pl.sum("tonnes").over("cluster")).fill_nan(0))["tonnes"].to_numpy()
    for t, p in np.argwhere(np.abs(given - due) > tolerance(mined)).tolist():
        text = f"gives {weight(given[t, p])} in {weight(mined[t, p])}; in proportion it is {weight(due[t, p])}."
        yield Breach(1, t + 1, _name(parcels, p), float(abs(given[t, p] - due[t, p])), text)


def parcels_match_blocks(case: Case, moved: Movements) -> Iterator[Breach]:
    """Each parcel's tonnes and qualities are those of its blocks, where its cluster has any listed."""
    if (parcels := case.parcels) is None or case.blocks is None or moved.pit is None:
        return
    rock, listed = case.blocks.sub_blocks or case.blocks, moved.pit.blocks
    listed = listed.filter(np.isin(listed["row"].to_numpy(), rock.row))  # the rest have a breach of their own
    row, parcel = np.searchsorted(rock.row, listed["row"].to_numpy()), parcel_places(case, listed)
    if (stray := parcel < 0).any():
        text = f"has blocks that belong to no known parcel: {stray.sum():,}, such as row {rock.row[row[stray][0]]}."
        yield Breach(0, None, FILE, float(stray.sum()), text)
    row, parcel = row[~stray], parcel[~stray]
    held, stated = np.bincount(parcel, rock.tonnes[row], len(parcels)), parcels["tonnes"].to_numpy()
    started = parcels["cluster"].is_in(listed["cluster"].unique().implode()).to_numpy()
    for p in np.flatnonzero(started & ~(np.abs(stated - held) <= tolerance(held))).tolist():
        text = f"has {weight(stated[p])}, but its blocks hold {weight(held[p])}."
        yield Breach(0, None, _name(parcels, p), float(abs(stated[p] - held[p])), text)
    for name, quality in rock.qualities.items():
        true = np.bincount(parcel, rock.tonnes[row] * quality[row], len(parcels)) / np.where(held > 0, held, 1)
        stated = parcels[quality_column(name)].to_numpy()
        for p in np.flatnonzero((held > 0) & ~(np.abs(stated - true) <= _CLOSE * np.abs(true).max())).tolist():
            text = f"has {name} of {stated[p]:,.6g}, but its blocks give {true[p]:,.6g}."
            yield Breach(0, None, _name(parcels, p), float(held[p]), text)


def _name(parcels: pl.DataFrame, place: int) -> str:
    return f"parcel {parcels['parcel'][place]} of cluster {parcels['cluster'][place]}"


def cutoff_table(case: Case, moved: Movements) -> pl.DataFrame:
    """A row wherever a plant is fed in a period. Its cut-off is the poorest parcel that it takes from the pit.

    Grades are equivalents: what the quality that earns most would have to be, to net as much alone.
    """
    assert case.parcels is not None
    intake, names = ore_intake(case, moved), list(case.settings.qualities)
    t, d = np.nonzero((intake.tonnes > tolerance(0)) & (case.destinations["kind"] == "plant").to_numpy())
    fed = moved.schedule.filter(
        pl.sum("tonnes").over("period", "cluster", "parcel", "destination") > float(tolerance(0))
    )
    parcels, when = case.parcels[parcel_places(case, fed)], fed["period"].to_numpy() - 1
    to = places_in(case.destinations, fed["destination"])
    net = net_a_tonne(case, to, {name: parcels[quality_column(name)].to_numpy() for name in names})
    least = np.full(intake.tonnes.shape, np.nan)
    np.fmin.at(least, (when, to), net[when, np.arange(len(fed))])
    terms = net_terms(case)[t, d]
    plain, rates = terms[:, 0], terms[:, 1:]
    earned = rates * np.column_stack([intake.average(intake.low[name])[t, d] for name in names])
    chief = int((intake.tonnes[t, d] @ earned).argmax())
    nets, rate = {"cutoff": least[t, d], "feed": plain + earned.sum(axis=1)}, rates[:, chief]
    return pl.DataFrame(
        {"period": t + 1, "destination": case.destinations["id"].gather(d), "tonnes": intake.tonnes[t, d]}
        | {"quality": pl.Series([names[chief]] * len(t), dtype=pl.String)}
        | {f"{what}_grade": (net - plain) / np.where(rate > 0, rate, np.nan) for what, net in nets.items()}
        | {f"{what}_net": net for what, net in nets.items()}
    ).fill_nan(None)
