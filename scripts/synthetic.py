"""What the synthetic examples share. No random numbers are used, so their files come out the same each time."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import polars as pl

EXAMPLES = Path(__file__).resolve().parents[1] / "src" / "pithaul" / "examples"


def hillside(lenses: Iterable[tuple[float, float, float, float]], cutoff: float) -> pl.DataFrame:
    """Blocks of 10 m under ground that falls to the east. Each lens of ore has its x, y, z and peak grade."""
    x, y, z = (axis.ravel() for axis in np.mgrid[5:280:10, 5:160:10, 105:160:10])
    grade = np.zeros(len(x))
    for east, north, height, peak in lenses:
        distance = ((x - east) / 30) ** 2 + ((y - north) / 34) ** 2 + ((z - height) / 17) ** 2
        grade = np.maximum(grade, peak * np.exp(-distance))
    grade = grade.round(2)
    model = pl.DataFrame({"x": x, "y": y, "z": z, "density": np.where(grade >= cutoff, 2.8, 2.5), "grade": grade})
    return model.filter(z < 165 - x / 20)


def write_files(folder: Path, texts: Mapping[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
