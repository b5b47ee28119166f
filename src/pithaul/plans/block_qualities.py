"""That the clusters' qualities, and their hauls up to their sites, are those of their blocks."""

from collections.abc import Iterator

import numpy as np

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.columns import quality_column
from pithaul.plans.block_list import MinedBlocks
from pithaul.plans.plan import Breach

_CLOSE = 1e-5  # of a quality's size
_NEAR = 0.05  # m


def qualities_and_legs_match(case: Case, model: BlockModel, mined: MinedBlocks) -> Iterator[Breach]:
    """Clusters with no blocks listed are left to the check on tonnes."""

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
        yield Breach(0, None, f"cluster {case.clusters['id'][c]}", float(case.clusters["tonnes"][c]), text)
