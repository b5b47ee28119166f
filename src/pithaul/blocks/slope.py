"""The slope cone, as the fewest steps that span it."""

import math

import numpy as np

from pithaul.case.settings import Pit

# A centre exactly on the cone covers, though tan(45 degrees) is not exactly 1.
_ON_THE_CONE = 1 + 1e-9


def cone_steps(size: tuple[float, float, float], shape: tuple[int, int, int], pit: Pit) -> np.ndarray:
    """Rows of (di, dj, dk) from a cell to those that cover it, less each that is the sum of two others.

    A sum can always be walked inside the box between its ends, so the grid's edges lose no covering.
    """
    widths: list[np.ndarray] = []
    steps: set[tuple[int, int, int]] = set()
    for dk in range(1, min(pit.benches, shape[2] - 1) + 1):
        width = _half_widths(dk * size[2] / math.tan(math.radians(pit.slope)) * _ON_THE_CONE, size, shape)
        implied = np.full(2 * len(width), -1)
        for lower, upper in zip(widths[: dk // 2], reversed(widths), strict=False):
            for dj, di in enumerate(lower):
                rows = implied[dj : dj + len(upper)]
                np.maximum(rows, di + upper, out=rows)
        for dj, most in enumerate(width):
            for di in range(implied[dj] + 1, most + 1):
                steps |= {(di, dj, dk), (-di, dj, dk), (di, -dj, dk), (-di, -dj, dk)}
        widths.append(width)
    nearest_first = sorted(steps, key=lambda step: (step[2], step[0] ** 2 + step[1] ** 2, step))
    return np.array(nearest_first, np.int64).reshape(-1, 3)


def _half_widths(radius: float, size: tuple[float, float, float], shape: tuple[int, int, int]) -> np.ndarray:
    """For dj = 0, 1, ..., the greatest di within `radius`."""
    north = size[1] * np.arange(min(int(radius / size[1]) + 1, shape[1]))
    east = np.sqrt(np.maximum(radius**2 - north**2, 0))
    return np.minimum(east / size[0], shape[0] - 1).astype(np.int64)
