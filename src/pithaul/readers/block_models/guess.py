"""Guess the `[blocks]` settings from a block file, and list those that only the planner can give."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pithaul.case.block_model import Grid
from pithaul.case.settings import BlockColumns, Blocks
from pithaul.case.settings.inputs import METRES
from pithaul.errors import InputError
from pithaul.readers.block_models.block_file import BadRows, BlockFile
from pithaul.readers.block_models.column_names import AXES, PARTS, SIZES, find_roles, usual
from pithaul.readers.block_models.columns import ORE_CODES, Columns, numbered_batches, read_columns
from pithaul.readers.block_models.formats import open_blocks
from pithaul.readers.block_models.geometry import own_frame, place
from pithaul.readers.block_models.stated_units import Units, stated_units
from pithaul.readers.table import Source

Point = tuple[float, float, float]
_SIZE_HINT = "The size of a block along x, y and z, as [10, 10, 5]."


@dataclass
class BlockGuess:
    """`settings` are keys of `[blocks]`, less `file`. `notes` and `unknown` go by dotted key, as `blocks.cutoff`."""

    headers: list[str]
    settings: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)
    extent: tuple[Point, Point] | None = None  # the least and the greatest x, y and z of the grid, in the world

    def take(self, key: str, value: Any, why: str) -> None:
        self.settings[key] = list(value) if isinstance(value, tuple) else value
        self.notes[f"blocks.{key}"] = why


def guess_blocks(path: Source | Path) -> BlockGuess:
    """Guess a block file's settings. Raises `InputError` only for a file that cannot be read at all."""
    settings = Blocks(file=path.name)
    file = open_blocks(path, settings)
    guess = BlockGuess(file.headers)
    for key, value in file.stated.items():
        guess.take(key, value, "As the file states.")
    settings = file.completed(settings)
    if not usual("x", file.headers) and all(usual(axis, file.headers, indexed=True) for axis in AXES):
        settings = settings.model_copy(update={"coordinates": "index"})
    if usual("grade", file.headers) and not any(usual(role, file.headers) for role in ("ore", "gangue", "value")):
        settings = settings.model_copy(update={"cutoff": 0.0})
        guess.unknown["blocks.cutoff"] = "The least grade that is ore, in the grade column's own unit."
    if numbered := file.headers[:3] == ["1", "2", "3"]:
        settings = settings.model_copy(update={"columns": BlockColumns(x="1", y="2", z="3")})
    roles = find_roles(file, settings, with_value=False)
    names = roles.names | {r: fits[0] for r in ("value", "rock") if len(fits := usual(r, file.headers)) == 1}
    guess.unknown |= {key: cause[0].upper() + cause[1:] for key, cause in roles.unknown.items()}
    # Whether a volume or a fill is one shows only beside the grid, so the reader is left to find them.
    names = guess.settings["columns"] = {role: name for role, name in names.items() if role not in PARTS}
    why = "The file has no header, so columns go by number." if numbered else "Guessed from the header."
    guess.notes |= {"blocks.columns": why} | {f"blocks.columns.{role}": why for role in names}
    if phases := usual("phase", file.headers):
        guess.notes["blocks.columns"] += f' To follow the designed phases, add phase = "{phases[0]}".'
    units = stated_units(file, names, settings)
    frame, framing = own_frame(file, names) if settings.coordinates != "index" else ({}, [])
    for key, value in units.settings.items():
        guess.take(key, value, "As the header states.")
    for key, value in frame.items():
        guess.take(key, value, f"From the columns {', '.join(framing)}.")
    settings = settings.model_copy(update=units.settings | frame)
    _guess_units(guess, file, names, units)
    if not any(f"blocks.columns.{axis}" in guess.unknown for axis in AXES):
        _guess_grid(guess, file, {role: names[role] for role in (*AXES, *SIZES) if role in names}, settings)
    return guess


def _guess_units(guess: BlockGuess, file: BlockFile, names: dict[str, str], units: Units) -> None:
    """From the numbers, for columns whose headers state no unit."""
    wanted: dict[str, str] = {role: names[role] for role in ("tonnes", "density", "ore", "gangue") if role in names}
    greatest, gaps, whole, waste = dict.fromkeys(wanted, 0.0), False, True, False
    for batch in numbered_batches(file, wanted) if wanted else ():
        for role, name in wanted.items():
            numbers = batch[name].to_numpy()
            sound = (numbers >= 0) & (numbers < 1e20)
            if name not in units.taken:
                greatest[role] = max(greatest[role], numbers[sound].max(initial=0))
            gaps |= role in ("tonnes", "density") and not sound.all()
            if role == "ore":
                whole &= bool((numbers[sound] % 1 == 0).all())
                waste |= bool((numbers == 0).any())
    ore = greatest.get("ore", 0)
    if whole and waste and 1 < ore <= max(ORE_CODES):
        guess.notes["blocks.columns"] += f' "{names["ore"]}" holds codes, and all but 0 are taken as ore.'
    elif whole and (1 < ore <= max(ORE_CODES) or ore > 100):
        names["rock"] = names.pop("ore")
        guess.unknown["blocks.ore_rocks"] = f'"{names["rock"]}" holds codes. List those that are ore, as ["1", "2"].'
    elif 1 < max(ore, greatest.get("gangue", 0)) <= 100:
        guess.take("percent", True, "The share of ore or gangue runs above 1. If it holds codes, see blocks.ore_rocks.")
    if (density := greatest.get("density", 0)) > 500:
        guess.take("density_unit", "kg/m3", f"Densities reach {density:g}.")
    elif density > 10 or 0 < density < 0.5:
        hint = f'Densities reach {density:g}, which is not t/m3. Give "lb/ft3", "short_ton/ft3" or "ft3/short_ton".'
        guess.unknown["blocks.density_unit"] = hint
    if gaps:
        guess.unknown["blocks.default_density"] = "The density of blocks whose mass is missing; 0 makes them air."


def _guess_grid(guess: BlockGuess, file: BlockFile, names: dict[str, str], settings: Blocks) -> None:
    if not names and settings.shape is None:
        guess.unknown["blocks.shape"] = "How many blocks lie along x, y and z, as [120, 120, 26]."
    if (not names or settings.coordinates == "index") and (settings.size is None or "blocks.shape" in guess.unknown):
        _ask_for_indices(guess, settings, has_columns=bool(names))
        return
    bad = BadRows(file.name)
    try:
        columns = (
            read_columns(file, names, settings, bad, rock=False)
            if names
            else Columns(rows=int(np.prod(settings.shape or 0)))
        )
        grid = place(columns, names, settings, bad).grid
    except InputError as error:
        guess.unknown["blocks.size"] = f"{_SIZE_HINT} It could not be worked out: {error.faults[0]}"
        return
    if settings.size is None and grid.size == (1, 1, 1) and all(at == round(at) for at in grid.origin):
        _ask_for_indices(guess, settings, has_columns=True)
        return
    if settings.size is None:
        why = 'From the centres, taken as metres. If they are feet, add length_unit = "ft".'
        why = "From the centres." if "length_unit" in guess.settings else why
        guess.take("size", tuple(round(float(width) / METRES[settings.length_unit], 6) for width in grid.size), why)
    if settings.rotation is None and grid.rotation:
        guess.take("rotation", round(grid.rotation, 7), "The centres lie on a grid turned this far anticlockwise.")
    guess.extent = extent_of(grid)


def extent_of(grid: Grid) -> tuple[Point, Point]:
    """Return the least and the greatest x, y and z of a grid's corners, in the world."""
    corners = np.array(grid.centres(*np.meshgrid(*([-0.5, count - 0.5] for count in grid.shape)))).reshape(3, -1)
    return tuple(corners.min(1).tolist()), tuple(corners.max(1).tolist())


def _ask_for_indices(guess: BlockGuess, settings: Blocks, *, has_columns: bool) -> None:
    if has_columns:
        guess.take("coordinates", "index", "x, y and z count blocks, and do not measure them.")
    if settings.size is None:
        guess.unknown["blocks.size"] = _SIZE_HINT
    if settings.origin is None:
        guess.unknown["blocks.origin"] = "The centre of block (0, 0, 0), in the coordinates of the roads."
