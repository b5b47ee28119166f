"""Rule 9: the quality of the ore that each plant and stockpile takes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pithaul.case.case import Case, places_in
from pithaul.case.columns import quality_column
from pithaul.case.economics import quality_scale, stockpile_band
from pithaul.case.limits import tolerance
from pithaul.plans.movements import Movements
from pithaul.plans.plan import Breach
from pithaul.plans.tally import of_clusters, weight


@dataclass(frozen=True, eq=False)
class Intake:
    """Ore taken, as periods by destinations. `low` and `high` are tonnes x quality, for each quality."""

    tonnes: np.ndarray
    low: dict[str, np.ndarray]
    high: dict[str, np.ndarray]

    def average(self, content: np.ndarray) -> np.ndarray:
        return np.divide(content, self.tonnes, out=np.zeros_like(content), where=self.tonnes > 0)


def ore_intake(case: Case, moved: Movements) -> Intake:
    dug, reclaimed = moved.schedule.filter(material="ore"), moved.reclaim.filter(material="ore")
    rows = pl.concat(part["period", "destination", "tonnes"] for part in (dug, reclaimed))
    at = rows["period"].to_numpy() - 1, places_in(case.destinations, rows["destination"])
    cluster, pile = places_in(case.clusters, dug["cluster"]), places_in(case.destinations, reclaimed["site"])

    def summed(a_tonne: np.ndarray) -> np.ndarray:
        total = np.zeros((case.periods, len(case.destinations)))
        np.add.at(total, at, rows["tonnes"].to_numpy() * a_tonne)
        return total

    low, high = {}, {}
    for name in case.settings.qualities:
        own = of_clusters(case, quality_column(name))[cluster]
        low[name], high[name] = (summed(np.concatenate([own, end[pile]])) for end in stockpile_band(case, name))
    return Intake(summed(np.ones(len(rows))), low, high)


def within_quality(case: Case, intake: Intake) -> Iterator[Breach]:
    """A breach's amount is tonnes x the quality's excess, over `quality_scale`."""
    blended = (case.destinations["kind"] != "dump").to_numpy()
    for name in case.settings.qualities:
        for end, content, sign, side in (("min", intake.low[name], -1, "under"), ("max", intake.high[name], 1, "over")):
            limit = case.destinations[f"{end}_{name}"].fill_null(np.nan).to_numpy()
            excess = sign * (content - intake.tonnes * limit) / quality_scale(case, name)
            for t, d in np.argwhere(blended & (excess > tolerance(intake.tonnes))).tolist():
                tonnes = intake.tonnes[t, d]
                taken = f"takes {weight(tonnes)} of ore with {name} of {content[t, d] / tonnes:.6g}"
                text = f"{taken}, which is {side} its {end}_{name} of {limit[d]:g}."
                yield Breach(9, t + 1, f"destination {case.destinations['id'][d]}", float(excess[t, d]), text)


def blend_table(case: Case, intake: Intake) -> pl.DataFrame:
    """A row for each quality, wherever a plant or stockpile takes ore in a period."""
    t, d = np.nonzero((intake.tonnes > 0) & (case.destinations["kind"] != "dump").to_numpy())
    places = case.destinations[d]
    by_quality = [
        pl.DataFrame(
            {
                "period": t + 1,
                "destination": places["id"],
                "quality": pl.Series([name] * len(t), dtype=pl.String),
                "tonnes": intake.tonnes[t, d],
                "low": intake.average(intake.low[name])[t, d],
                "high": intake.average(intake.high[name])[t, d],
                "min": places[f"min_{name}"],
                "max": places[f"max_{name}"],
            }
        )
        for name in case.settings.qualities
    ]
    return pl.concat(by_quality).sort("period", "destination", maintain_order=True)
