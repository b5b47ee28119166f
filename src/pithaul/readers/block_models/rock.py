"""What a block holds: its mass, ore, value and phase, from whichever columns give them."""

import unicodedata
from collections import Counter
from collections.abc import Mapping

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.case.settings.inputs import TONNES_A_CUBIC_METRE
from pithaul.readers.block_models.bad_rows import BadRows
from pithaul.readers.block_models.column_names import PARTS, QUALITY
from pithaul.readers.block_models.stated_units import Units

ORE_CODES = range(10)
SHARE_CURE = (
    " For per cent, set blocks.percent = true. For class codes, name it in blocks.columns.rock, and list those of ore"
    " in blocks.ore_rocks."
)
_NO_DATA = 1e20  # GSLIB writes -1e21 for nothing, and Datamine -1e30
_DENSEST = 25  # t/m3; osmium is 22.6
_MOST_PHASES = 30_000
_SINGLE_PRECISION = 2.0**-23  # a grade of 0.7 that has passed through 32 bits is 0.69999999


def checked_rock(
    batch: pl.DataFrame,
    rock: pl.Series | None,
    names: Mapping[str, str],
    settings: Blocks,
    units: Units,
    bad: BadRows,
    start: int,
    missing: Counter[str],
) -> dict[str, np.ndarray]:
    """A batch's `tonnes` (t, NaN where the default density is to give them) or `density` (t/m3), `ore` (a share,
    a code or t), and any `volume`, `fill`, `value`, `phase` and qualities. Counts the `missing` cells."""
    air = _among(rock, settings.air_rocks) if rock is not None else np.zeros(len(batch), bool)
    codes = [*settings.missing, *(float(np.float32(code)) for code in settings.missing if abs(code) < _NO_DATA)]

    def refuse(wrong: np.ndarray, role: str, cause: str) -> None:
        bad.note(wrong & ~air, f'"{names[role]}" {cause}', start)

    def column(role: str, default: float) -> tuple[np.ndarray, np.ndarray]:
        cells = batch[names[role]]
        numbers = cells.to_numpy()
        if numbers.min() >= 0 and numbers.max() < _NO_DATA and max(settings.missing, default=-1) < 0:
            return numbers, np.zeros(len(numbers), bool)  # the usual batch, with nothing to look for
        absent = cells.is_null().to_numpy() | (np.isfinite(numbers) & (np.abs(numbers) >= _NO_DATA))
        if role != "value":  # a block may well lose 99
            absent |= np.isin(numbers, codes)
        junk = ~np.isfinite(numbers) & ~absent
        cure = "If it holds rock types, name it in blocks.columns.rock and list blocks.ore_rocks." * (role == "ore")
        if role not in PARTS or getattr(settings.columns, role):  # a guess is no ground for refusing the file
            refuse(junk, role, f"is not a finite number. Correct it, or leave it empty. {cure}".strip())
        missing[role] += int(np.count_nonzero(absent & ~air))
        return np.where(absent | junk, default, numbers), absent

    read = {role: metric(column(role, np.nan)[0], role, units) for role in PARTS if role in names}
    if mass := next((role for role in ("tonnes", "density") if role in names), None):
        numbers, absent = column(mass, np.nan)
        refuse(numbers < 0, mass, "cannot be negative. If that stands for no data, list it in blocks.missing.")
        if settings.default_density is None:
            empty = read["volume"] == 0 if "volume" in read else np.False_
            refuse(absent & ~empty, mass, "is missing. Give blocks.default_density, which may be 0 for air.")
        numbers = metric(numbers, mass, units)
        if mass == "density":
            numbers = np.where(absent, default_density(settings), numbers) if absent.any() else numbers
            refuse(numbers > _DENSEST, mass, f"is above {_DENSEST} t/m3, as no rock is. Set blocks.density_unit.")
    else:
        mass, numbers = "density", np.full(len(batch), default_density(settings))
    read[mass] = np.where(air, 0, numbers) if air.any() else numbers
    air = read[mass] == 0

    if "value" in names:
        numbers, absent = column("value", settings.default_value or 0)
        read["value"] = metric(numbers, "value", units)
        if settings.default_value is None:
            refuse(absent, "value", "is missing. Fill it in, or give blocks.default_value.")
    if share := next((role for role in ("ore", "gangue") if role in names), None):
        whole = 100 if settings.percent else 1
        numbers, _ = column(share, 0 if share == "ore" else whole)
        if share in units.factors:
            refuse(numbers < 0, share, "is a mass, so it cannot be negative.")
            read[share] = metric(numbers, share, units)
        else:
            wrong = (numbers < 0) | (numbers > whole * (1 + _SINGLE_PRECISION))
            if may_be_codes := share == "ore" and not settings.percent and wrong.any():
                wrong &= ~np.isin(numbers, ORE_CODES)  # judged once the whole column is read
            refuse(wrong, share, f"must be a share from 0 to {whole}.{'' if settings.percent else SHARE_CURE}")
            numbers = np.where(air, 0, numbers) if may_be_codes else np.minimum(numbers / whole, 1)
            read["ore"] = numbers if share == "ore" else 1 - numbers
    elif "grade" in names:
        read["ore"] = column("grade", -np.inf)[0] >= (cutoff := settings.cutoff or 0) - abs(cutoff) * _SINGLE_PRECISION
    elif rock is not None and settings.ore_rocks:
        read["ore"] = _among(rock, settings.ore_rocks)
    else:
        read["ore"] = read["value"] > 0
    if "phase" in names:
        numbers, _ = column("phase", 0)
        wrong = (numbers < 0) | (numbers > _MOST_PHASES) | (numbers != np.floor(numbers))
        refuse(wrong, "phase", f"must be a whole number from 0 to {_MOST_PHASES:,}. Number the phases from 1.")
        read["phase"] = np.where(wrong, 0, numbers).astype(np.int16)
        del missing["phase"]  # the usual way to be in no phase
    for role in (role for role in names if role.startswith(QUALITY)):
        numbers = batch[names[role]].to_numpy()
        absent = ~(np.abs(numbers) < _NO_DATA) | np.isin(numbers, codes)
        is_ore = (read["ore"] > 0) & ~air
        refuse(absent & is_ore, role, "is missing or no number, in a block of ore. Fill it in, or make it waste.")
        read[role] = np.where(is_ore & ~absent, numbers, 0)
    return read


def metric(numbers: np.ndarray, role: str, units: Units) -> np.ndarray:
    """A role's column in the units that pithaul counts in."""
    if role == "density" and units.inverse_density:
        numbers = np.divide(1, numbers, out=np.zeros(len(numbers)), where=numbers != 0)
    return numbers if (factor := units.factors.get(role, 1)) == 1 else numbers * factor


def default_density(settings: Blocks) -> float:
    """In t/m3."""
    density = settings.default_density or 0
    if density and settings.density_unit == "ft3/short_ton":
        density = 1 / density
    return density * TONNES_A_CUBIC_METRE[settings.density_unit]


def missing_warning(role: str, name: str, count: int, settings: Blocks) -> str:
    taken = "waste"
    if role in PARTS:
        taken = "a whole block"
    elif role == "value":
        taken = f"worth {settings.default_value:g}"
    elif role in ("tonnes", "density"):
        taken = f"of density {settings.default_density or 0:g} {settings.density_unit}"
    return f'"{name}" is missing in {count:,} {"row" if count == 1 else "rows"}, taken as {taken}'


def folded(rock: str) -> str:
    return unicodedata.normalize("NFKC", rock).casefold()


def _among(rock: pl.Series, types: tuple[str, ...]) -> np.ndarray:
    wanted = set(map(folded, types))
    return rock.is_in([name for name in rock.unique() if folded(name) in wanted]).to_numpy()
