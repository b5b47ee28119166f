"""A grid's rotation and block size, worked out from its centres. Every row is then checked against them."""

from collections.abc import Iterable

import numpy as np
import polars as pl

_SAMPLE = 500
_FEWEST = 9  # a few scattered centres would fit some rotated grid by chance
_ROUNDING = 0.05  # how far apart rounded centres of one line of a rotated grid may lie
_THIN = 4  # a line with this many times fewer rows than is usual may be one of strays
_ROUND_SIZES = (1, 0.5, 0.25, 0.125, 0.1, 0.0625, 0.05, 0.01, 0.001)  # sizes are multiples of these, likeliest first


def grain_of(batches: Iterable[np.ndarray]) -> float:
    """The step to which coordinates may have been rounded: that of their last digit, or of a 32-bit number."""
    places = np.concatenate([b[:: 1 + len(b) // _SAMPLE | 1] for b in batches], dtype=float)
    digit = next((step for step in (1, 0.1, 0.01) if np.abs(places / step - np.rint(places / step)).max() < 1e-5), 0)
    single = places.astype(np.float32)
    step = float(np.spacing(np.median(np.abs(single))))
    error = float(np.abs(places - single).max())
    if error > min(digit / 2 + 1e-6, 0.45 * step):
        return digit
    return step + digit if error else max(step, digit)  # printing may have rounded it again


def is_blurred(width: float, grain: float) -> bool:
    """Whether rounding to `grain` spaces the lines of a grid unevenly, and yet leaves no doubt which is which."""
    return 0 < grain < 0.45 * width and abs(width / grain - round(width / grain)) > 1e-3


def usual_gap(batches: Iterable[np.ndarray], grain: float, *, rotated: bool) -> float | None:
    """The distance between neighbouring lines of blocks, or None where there is one line."""
    counted = pl.concat([pl.Series("at", b).value_counts().cast({"at": pl.Float64}) for b in batches]).sort("at")
    places, rows = counted["at"].to_numpy(), counted["count"].to_numpy().astype(float)
    line = np.cumsum(np.diff(places, prepend=places[0]) > (max(_ROUNDING, grain) if rotated else 1e-3))
    lines, rows = np.bincount(line, places * rows) / np.bincount(line, rows), np.bincount(line, rows)
    if len(lines) < 2:
        return None
    if np.count_nonzero(full := rows * _THIN > rows @ rows / rows.sum()) > 1:
        lines = lines[full]
    gaps = np.diff(lines)

    def pairs(gap: float) -> int:
        nearest, beyond = (np.searchsorted(lines, lines + share * gap) for share in (0.98, 1.02))
        return len(np.unique(nearest[beyond > nearest]))

    usual = max(np.unique(np.quantile(gaps, np.linspace(0, 1, 41), method="lower")), key=pairs)
    if rounded := _rounded_gap(lines, usual, grain, rotated=rotated):
        return rounded
    alike = gaps[np.abs(gaps - usual) <= 0.02 * usual]
    gap = float(alike.mean())
    return round(gap, 2) if abs(round(gap, 2) - gap) * len(alike) < (0.01 if rotated else 1e-6) else gap


def _rounded_gap(lines: np.ndarray, usual: float, grain: float, *, rotated: bool) -> float | None:
    """The roundest size that would, after rounding, give these uneven lines."""
    gaps = np.diff(lines)
    near = gaps[np.abs(gaps - usual) <= 1.01 * grain]
    if grain < _ROUNDING or len(near) < 3 or np.ptp(near) < 1e-6:
        return None
    cells = np.cumsum(np.rint(np.diff(lines, prepend=lines[0]) / near.mean()))
    if not cells[-1]:
        return None
    slope = float(np.polyfit(cells, lines - lines[0], 1)[0])
    sizes = (round(round(slope / step) * step, 6) for step in _ROUND_SIZES)
    size = next((size for size in sizes if np.ptp(lines - size * cells) <= grain + 1e-6), None)
    return size if size and (rotated or is_blurred(size, grain)) else None


def rotation_of(first: np.ndarray, spread: np.ndarray, grain: float = 0) -> float:
    """Degrees from -45 to 45. Centres are x + iy: a run of the `first` rows, and rows `spread` through the file."""
    first = pl.DataFrame({"x": first.real, "y": first.imag}).unique(maintain_order=True).to_numpy() @ [1, 1j]
    if len(first) < _FEWEST:
        return 0.0
    near = first[np.argsort(np.abs(first - first[len(first) // 2]))[:_SAMPLE]]
    steps = near[:, None] - near
    lengths = np.abs(steps)
    step = steps[np.arange(len(near)), np.where(lengths > _ROUNDING, lengths, np.inf).argmin(1)]
    turns = np.exp(4j * np.angle(step))  # the same for all four directions of a grid
    alike = np.abs(turns[:, None] - turns) < 0.4
    usual = alike[alike.sum(1).argmax()]  # the rest are steps to stray rows
    angle = float(np.angle(turns[usual].mean())) / 4
    gap = float(np.median(np.abs(step[usual])))
    if usual.mean() < 0.5 or not gap or np.mean(np.abs(turns - 1) < 1e-9) > 0.8:
        return 0.0
    aside = max(0.05 * gap, min(1.5 * grain, 0.3 * gap))
    points = np.concatenate([near, spread[:: max(1, len(spread) // _SAMPLE)]])
    steps = (points[:, None] - points)[np.triu_indices(len(points), 1)]
    for reach in (2, 8, 32, 128, 512, 2048):  # each estimate is good enough to tell which longer pairs are in line
        turned = steps * np.exp(-1j * angle)
        turned = np.where(np.abs(turned.real) < np.abs(turned.imag), turned * 1j, turned)
        turned = turned[(np.abs(turned.imag) < aside) & (np.abs(turned.real) < reach * gap)]
        if weight := (turned.real**2).sum():
            angle += float((turned.real * turned.imag).sum() / weight)

    def in_line(angle: float) -> int:
        turned = steps * np.exp(-1j * angle)
        return int(np.count_nonzero(np.minimum(np.abs(turned.real), np.abs(turned.imag)) < 0.01 * gap))

    if in_line(0) >= in_line(angle):  # only strays made it seem turned
        return 0.0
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
