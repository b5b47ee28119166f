"""A grid's rotation and block size, worked out from its centres. Every row is then checked against them."""

from collections.abc import Iterable

import numpy as np
import polars as pl

_SAMPLE = 500
_FEWEST = 9  # a few scattered centres would fit some rotated grid by chance
_ROUNDING = 0.05  # how far apart rounded centres of one line of a rotated grid may lie


def usual_gap(batches: Iterable[np.ndarray], *, rotated: bool) -> float | None:
    """The distance between neighbouring lines of blocks, or None where there is one line."""
    distinct = pl.concat([pl.Series(numbers).unique().cast(pl.Float64) for numbers in batches]).unique()
    places = distinct.sort().to_numpy()
    line = np.cumsum(np.diff(places, prepend=places[0]) > (_ROUNDING if rotated else 1e-3))
    gaps = np.diff(np.bincount(line, places) / np.bincount(line))
    if not len(gaps):
        return None
    middle = np.sort(gaps)[(len(gaps) - 1) // 2]
    alike = gaps[np.abs(gaps - middle) <= 0.02 * middle]
    gap = float(alike.mean())
    return round(gap, 2) if abs(round(gap, 2) - gap) * len(alike) < (0.01 if rotated else 1e-6) else gap


def rotation_of(first: np.ndarray, spread: np.ndarray) -> float:
    """Degrees from -45 to 45. Centres are x + iy: a run of the `first` rows, and rows `spread` through the file."""
    first = pl.DataFrame({"x": first.real, "y": first.imag}).unique(maintain_order=True).to_numpy() @ [1, 1j]
    if len(first) < _FEWEST:
        return 0.0
    near = first[np.argsort(np.abs(first - first[len(first) // 2]))[:_SAMPLE]]
    steps = near[:, None] - near
    lengths = np.abs(steps)
    step = steps[np.arange(len(near)), np.where(lengths > _ROUNDING, lengths, np.inf).argmin(1)]
    turns = np.exp(4j * np.angle(step))  # the same for all four directions of a grid
    angle = float(np.angle(turns.mean())) / 4
    gap = float(np.median(np.abs(step)))
    if abs(turns.mean()) < 0.9 or not gap or np.mean(np.abs(turns - 1) < 1e-9) > 0.8:
        return 0.0
    points = np.concatenate([near, spread[:: max(1, len(spread) // _SAMPLE)]])
    steps = (points[:, None] - points)[np.triu_indices(len(points), 1)]
    for reach in (2, 8, 32, 128, 512, 2048):  # each estimate is good enough to tell which longer pairs are in line
        turned = steps * np.exp(-1j * angle)
        turned = np.where(np.abs(turned.real) < np.abs(turned.imag), turned * 1j, turned)
        turned = turned[(np.abs(turned.imag) < 0.05 * gap) & (np.abs(turned.real) < reach * gap)]
        if weight := (turned.real**2).sum():
            angle += float((turned.real * turned.imag).sum() / weight)
    degrees = float(np.degrees(angle))
    drift = np.radians(abs(round(degrees, 2) - degrees)) * np.abs(steps).max()
    return round(degrees, 2) + 0.0 if drift < 0.002 * gap else degrees


def along_x(rotation: float, centres: np.ndarray, dx: float, dy: float) -> float:
    """A grid looks the same after a quarter turn, but for which way its blocks are longer."""

    def misfit(degrees: float) -> float:
        at = (centres - centres[0]) * np.exp(-1j * np.radians(degrees))
        steps = np.concatenate([at.real / dx, at.imag / dy])
        return float(np.abs(steps - np.rint(steps)).mean())

    if misfit(0) < 1e-6:  # blocks of a plain grid that happen to lie along a diagonal
        return 0.0
    other = rotation - 90 * np.sign(rotation)
    return float(other) if misfit(other) < misfit(rotation) - 0.02 else rotation
