"""A block file's columns, checked a batch at a time and kept small, so that no step holds a second copy."""

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.progress import log
from pithaul.readers.block_models.bad_rows import BadRows
from pithaul.readers.block_models.block_file import MOST_BLOCKS, BlockFile, refuse
from pithaul.readers.block_models.column_names import AXES, SIZES
from pithaul.readers.block_models.rock import ORE_CODES, SHARE_CURE, checked_rock, folded, metric, missing_warning
from pithaul.readers.block_models.stated_units import Units, stated_units
from pithaul.readers.block_models.worded_cells import numbered_batches

MOST_ROCK_TYPES = 10_000
FARTHEST = 1e15

Column = deque[np.ndarray]


@dataclass(eq=False)
class Columns:
    """Numbers by role, with lengths in `length_unit`. Gangue, grade and ore types all come as `ore`."""

    roles: dict[str, Column] = field(default_factory=dict)
    rock_codes: dict[str, int] = field(default_factory=dict)
    rows: int = 0

    def take(self, role: str) -> np.ndarray:
        """The whole column, whose batches are let go one by one."""
        batches = self.roles.pop(role)
        whole, start = np.empty(self.rows, np.int32 if role in ("rock", "phase") else np.float64), 0
        while batches:
            numbers = batches.popleft()
            whole[start : start + len(numbers)] = numbers
            start += len(numbers)
        return whole


def read_columns(
    file: BlockFile, names: Mapping[str, str], settings: Blocks, bad: BadRows, *, rock: bool = True
) -> Columns:
    """Without `rock`, only coordinates and sizes are read."""
    columns, missing = Columns(), Counter[str]()
    units = stated_units(file, names, settings)
    settings = settings.model_copy(update=units.settings)
    numeric = dict.fromkeys(name for role, name in names.items() if role != "rock")
    for batch in numbered_batches(file, names):
        if "x" in names and batch[names["x"]].has_nulls():  # a row of dashes, or a note beside the table, is no block
            batch = batch.filter(pl.any_horizontal(batch[name].is_not_null() for name in numeric))
        if batch.is_empty():
            continue
        bad.follow(batch)
        read = _checked_places(batch, names, units, bad, columns.rows)
        types = _rock_types(batch[names["rock"]]) if "rock" in names else None
        if rock:
            read |= checked_rock(batch, types, names, settings, units, bad, columns.rows, missing)
        if types is not None:
            read["rock"] = _coded(types, columns.rock_codes, file.name)
        for role, numbers in read.items():
            columns.roles.setdefault(role, deque()).append(_narrowed(numbers))
        columns.rows += len(batch)
        if columns.rows > MOST_BLOCKS:
            refuse(file.name, f"has more than {MOST_BLOCKS:,} blocks. Export larger blocks, or only the pit's area.")
    if not columns.rows:
        refuse(file.name, "has no blocks.")
    bad.raise_if_any()
    if "ore" in names and "ore" not in units.factors:
        _settle_codes(columns.roles["ore"], names["ore"], settings, file.name)
    for role, count in (+missing).items():
        log.warning("%s: %s", file.name, missing_warning(role, names[role], count, settings))
    return columns


def _settle_codes(ore: Column, name: str, settings: Blocks, file: str) -> None:
    """Small whole numbers from 0 are classes, of which 0 is waste. Without a 0, nothing tells which class is."""
    greatest = max(float(batch.max()) for batch in ore)
    if settings.percent and 0 < greatest <= 0.01:
        log.warning('%s: "%s" is taken as per cent, yet is never above 1. Check blocks.percent', file, name)
    if greatest <= 1:
        return
    codes = np.unique(np.concatenate([np.unique(batch) for batch in ore]))
    if codes[0] != 0 or not np.isin(codes, ORE_CODES).all():
        refuse(file, f'"{name}" must be a share from 0 to 1, but runs from {codes[0]:g} to {codes[-1]:g}.{SHARE_CURE}')
    listed = ", ".join(f"{code:g}" for code in codes)
    cure = f'To choose among them, set blocks.columns.rock = "{name}" and blocks.ore_rocks in place of an ore column'
    log.warning('%s: "%s" holds the codes %s, and all but 0 are taken as ore. %s', file, name, listed, cure)
    ore.extend([ore.popleft() > 0 for _ in range(len(ore))])


def _checked_places(
    batch: pl.DataFrame, names: Mapping[str, str], units: Units, bad: BadRows, start: int
) -> dict[str, np.ndarray]:
    read = {role: metric(batch[names[role]].to_numpy(), role, units) for role in (*AXES, *SIZES) if role in names}
    for role, numbers in read.items():
        bad.note(~(np.abs(numbers) < FARTHEST), f'"{names[role]}" is not a finite number. Correct the row.', start)
        if role in SIZES:
            bad.note(numbers < 1e-6, f'"{names[role]}" is a size, so it must be above 0.', start)
    return read


def _rock_types(cells: pl.Series) -> pl.Series:
    """A numeric code has one name, whether it was saved as 3 or as 3.0."""
    return cells.cast(pl.String).str.strip_chars().str.replace(r"^(-?\d+)\.0*$", "$1").fill_null("")


def _coded(rock: pl.Series, codes: dict[str, int], file: str) -> np.ndarray:
    """Names that differ only in case or in how their letters are stored are one type, spelt as it first is."""
    known = {folded(name): code for name, code in codes.items()}
    coded = {}
    for name in rock.unique(maintain_order=True):
        if folded(name) not in known:
            known[folded(name)] = codes[name] = len(codes)
        coded[name] = known[folded(name)]
    if len(codes) > MOST_ROCK_TYPES:
        refuse(file, f'"{rock.name}" has more than {MOST_ROCK_TYPES:,} rock types. Check blocks.columns.rock.')
    return rock.replace_strict(coded, return_dtype=pl.Int16).to_numpy()


def _narrowed(numbers: np.ndarray) -> np.ndarray:
    """In half the room, if that loses nothing."""
    if numbers.dtype != np.float64:
        return numbers
    with np.errstate(over="ignore"):
        narrow = numbers.astype(np.float32)
    return narrow if (narrow == numbers).all() else numbers
