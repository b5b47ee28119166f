"""Checks on dumps that rise in lifts (rule 15), and the table of what each lift takes."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.limits import tolerance
from pithaul.plans.movements import Movements, figure, weight
from pithaul.plans.plan import Breach

_NEAR = 0.05  # m


def lift_table(case: Case, moved: Movements) -> pl.DataFrame:
    """A row for each period and lift that takes rock, by where the routes end."""
    tips = case.tips.select("lift", "z", destination="dump", node="id")
    tipped = moved.routes.join(tips, left_on=["destination", "end"], right_on=["destination", "node"])
    rows = tipped.group_by("period", "destination", "lift", "z", node="end").agg(pl.sum("tonnes").round(4))
    return rows.select("period", "destination", "lift", "node", "z", "tonnes").sort("period", "destination", "lift")


def lifts_in_order(case: Case, moved: Movements) -> Iterator[Breach]:
    """A lift holds no more than its volume allows, and takes nothing before the one below it is full."""
    if not case.dumps:
        return
    tipped = lift_table(case, moved)
    for dump in case.dumps:
        rows = tipped.filter(pl.col("lift").is_between(1, len(dump.holds)), destination=dump.id)
        taken = np.zeros((case.periods, len(dump.holds)))
        np.add.at(taken, (rows["period"].to_numpy() - 1, rows["lift"].to_numpy() - 1), rows["tonnes"].to_numpy())
        room, slack = dump.holds - taken.cumsum(axis=0), tolerance(dump.holds)
        for lift in np.flatnonzero(room[-1] < -slack).tolist():
            text = f"takes {weight(taken[:, lift].sum())}, but holds {weight(dump.holds[lift])}."
            yield Breach(15, None, f"lift {lift + 1} of {dump.id}", -room[-1, lift], text)
        for t, below in np.argwhere((taken[:, 1:] > tolerance(0)) & (room > slack)[:, :-1]).tolist():
            load = float(taken[t, below + 1])
            text = f"takes {weight(load)}, while lift {below + 1} still has room for {weight(room[t, below])}."
            yield Breach(15, t + 1, f"lift {below + 2} of {dump.id}", load, text)


def tips_on_their_lifts(case: Case, _: Movements) -> Iterator[Breach]:
    """Each lift's node, which comes with the plan, is on the top of that lift."""
    for dump in case.dumps:
        for node, lift, x, y, z in case.tips.filter(dump=dump.id)["id", "lift", "x", "y", "z"].rows():
            place = f"lift {lift} of {dump.id}"
            if lift is None or not 1 <= lift <= len(dump.tops):
                yield Breach(15, None, place, 0.0, f"has the node {node}, but that dump has {len(dump.tops)} lifts.")
            elif (off := abs(z - dump.tops[lift - 1])) > _NEAR:
                text = f"has its node {node} at {figure(z)} m, but its top is at {figure(dump.tops[lift - 1])} m."
                yield Breach(15, None, place, off, text)
            elif not dump.covers(np.array([complex(x, y)]))[0]:
                yield Breach(15, None, place, 0.0, f"has its node {node} outside the dump's toe.")


def stated_lifts(worked: pl.DataFrame, stated: pl.DataFrame | None) -> Iterator[Breach]:
    """Where lifts.csv disagrees with the routes."""
    keys = ["period", "destination", "lift", "node"]
    given = (worked.clear() if stated is None else stated).group_by(keys).agg(pl.sum("tonnes"), pl.first("z"))
    both = worked.join(given, on=keys, how="full", coalesce=True).sort(keys)
    for period, dump, lift, _, z, load, load_given, z_given in both.rows():
        if (off := abs((load or 0) - (load_given or 0))) > tolerance(load or 0):
            text = f"gives lift {lift} of {dump} {weight(load_given or 0)}, but the routes tip {weight(load or 0)}."
            yield Breach(0, period, "lifts.csv", off, text)
        elif None not in (z, z_given) and abs(z - z_given) > _NEAR:
            text = f"has lift {lift} of {dump} at {figure(z_given)} m, but its node is at {figure(z)} m."
            yield Breach(0, period, "lifts.csv", abs(z - z_given), text)
