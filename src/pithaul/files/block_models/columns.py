"""A block file's columns, checked a batch at a time and kept small, so that no step holds a second copy."""

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.files.block_models.bad_rows import BadRows
from pithaul.files.block_models.block_file import MOST_BLOCKS, BlockFile, refuse
from pithaul.files.block_models.column_names import AXES, SIZES
from pithaul.files.block_models.rock import checked_rock, folded, missing_warning
from pithaul.progress import log

MOST_ROCK_TYPES = 10_000
FARTHEST = 1e15

Column = deque[np.ndarray]


@dataclass(eq=False)
class Columns:
    """Numbers by role, in the file's units. Gangue, grade and ore types all come as the share that is `ore`."""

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


def read_columns(file: BlockFile, names: Mapping[str, str], settings: Blocks | None, bad: BadRows) -> Columns:
    """Without `settings`, only coordinates and sizes are read."""
    columns, missing = Columns(), Counter[str]()
    numeric = dict.fromkeys(name for role, name in names.items() if role != "rock")
    for batch in file.batches(numeric, [names["rock"]] if "rock" in names and names["rock"] not in numeric else []):
        if "x" in names and batch[names["x"]].has_nulls():  # a row of dashes, or a note beside the table, is no block
            batch = batch.filter(pl.any_horizontal(batch[name].is_not_null() for name in numeric))
        if batch.is_empty():
            continue
        bad.follow(batch)
        read = _checked_places(batch, names, bad, columns.rows)
        rock = _rock_types(batch[names["rock"]]) if "rock" in names else None
        if settings:
            read |= checked_rock(batch, rock, names, settings, bad, columns.rows, missing)
        if rock is not None:
            read["rock"] = _coded(rock, columns.rock_codes, file.name)
        for role, numbers in read.items():
            columns.roles.setdefault(role, deque()).append(_narrowed(numbers))
        columns.rows += len(batch)
        if columns.rows > MOST_BLOCKS:
            refuse(file.name, f"has more than {MOST_BLOCKS:,} blocks. Export larger blocks, or only the pit's area.")
    if not columns.rows:
        refuse(file.name, "has no blocks.")
    bad.raise_if_any()
    if settings:
        for role, count in (+missing).items():
            log.warning("%s: %s", file.name, missing_warning(role, names[role], count, settings))
    return columns


def _checked_places(batch: pl.DataFrame, names: Mapping[str, str], bad: BadRows, start: int) -> dict[str, np.ndarray]:
    read = {role: batch[names[role]].to_numpy() for role in (*AXES, *SIZES) if role in names}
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
