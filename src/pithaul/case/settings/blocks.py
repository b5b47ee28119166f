"""Settings of the block file."""

from typing import Literal

from pithaul.case.settings.section import Positive, Section, key


class BlockColumns(Section):
    x: str = key("x", "Easting of the centre, or its index")
    y: str = key("y", "Northing of the centre, or its index")
    z: str = key("z", "Height of the centre, or its index")
    tonnes: str | None = key(None, "Mass of the block; give this or `density`", "t")
    density: str | None = key(None, "Density of the block", "t/m3")
    ore: str | None = key(None, "Share of the mass that is ore; give this, `gangue` or `grade`", "0 to 1")
    gangue: str | None = key(None, "Share of the mass that is not ore", "0 to 1")
    grade: str | None = key(None, "Grade; a block at or above `cutoff` is ore")
    value: str | None = key(None, "Net value of mining the block", "currency")
    rock: str | None = key(None, "Rock type, for slopes that vary with it")
    phase: str | None = key(None, "Number of the designed phase or pit shell; 0 or empty is in none")


class Blocks(Section):
    file: str = key(..., "The block model")
    coordinates: Literal["centre", "index"] = key("centre", "What the x, y and z columns hold")
    size: tuple[Positive, Positive, Positive] | None = key(None, "Block size; else inferred from centres", "m")
    origin: tuple[float, float, float] | None = key(None, "With indices: the centre of block (0, 0, 0)", "m")
    cutoff: float | None = key(None, "The least `grade` that is ore")
    columns: BlockColumns = key(BlockColumns(), "The file's own column names")
