"""Read a block file's columns, and work out each block's mass, ore, value and phase from whichever give them.

Rows are checked a batch at a time and kept in the smallest type that holds them, so that no step needs a second copy.
"""

import unicodedata
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from pithaul.case.settings import Blocks
from pithaul.case.settings.inputs import TONNES_A_CUBIC_METRE
from pithaul.progress import log
from pithaul.readers.block_models.block_file import MOST_BLOCKS, BadRows, BlockFile, refuse
from pithaul.readers.block_models.column_names import AXES, PARTS, QUALITY, SIZES
from pithaul.readers.block_models.stated_units import Units, metric, stated_units
from pithaul.readers.table.raw import LARGEST_NUMBER

MOST_ROCK_TYPES = 10_000  # more suggest a column of ids; codes must also fit 16 bits

BatchedColumn = deque[np.ndarray]

ORE_CODES = range(10)
SHARE_CURE = (
    " For per cent, set blocks.percent = true. For class codes, name it in blocks.columns.rock, and list those of ore"
    " in blocks.ore_rocks."
)
_NO_DATA = 1e20  # GSLIB writes -1e21 for nothing, and Datamine -1e30
_DENSEST = 25  # t/m3; osmium is 22.6
_MOST_PHASES = 30_000  # so that a phase fits 16 bits
_SINGLE_PRECISION = 2.0**-23  # a grade of 0.7 that has passed through 32 bits is 0.69999999

_NO, _YES, _NOTHING, _JUNK = range(4)
_WORDS = {
    _NO: "false f no n falso não nao faux non falsch nein ложь нет 否",
    _YES: "true t yes y verdadero verdadeiro si sí s sim vrai oui wahr ja истина да 是",
    _NOTHING: "nan -nan +nan nan(ind) -nan(ind) 1.#qnan -1.#ind <na> #n/a #n/d #nv na n/a nd n.d. null none missing",
}
_ORE = {
    _NO: "waste w esteril estéril sterile stérile lastre abraum вскрыша 废石",
    _YES: "ore o mineral minério minerai erz 矿石",
}


@dataclass(eq=False)
class Columns:
    """Numbers by role, with lengths in `length_unit`. Gangue, grade and ore types all come as `ore`."""

    roles: dict[str, BatchedColumn] = field(default_factory=dict)
    rock_codes: dict[str, int] = field(default_factory=dict)
    rows: int = 0

    def take(self, role: str) -> np.ndarray:
        """The whole column, whose batches are let go one by one."""
        batches, narrow = self.roles.pop(role), {"rock": np.int32, "phase": np.int32, "grade": np.float32}
        whole, start = np.empty(self.rows, narrow.get(role, np.float64)), 0
        while batches:
            numbers = batches.popleft()
            whole[start : start + len(numbers)] = numbers
            start += len(numbers)
        return whole


def read_columns(
    file: BlockFile, names: Mapping[str, str], settings: Blocks, bad: BadRows, *, rock: bool = True
) -> Columns:
    """Read and check the columns that `names` gives by role. Without `rock`, only coordinates and sizes are read."""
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
            read |= _checked_rock(batch, types, names, settings, units, bad, columns.rows, missing)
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
        log.warning("%s: %s", file.name, _missing_warning(role, names[role], count, settings))
    return columns


def _settle_codes(ore: BatchedColumn, name: str, settings: Blocks, file: str) -> None:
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
        bad.note(
            ~(np.abs(numbers) < LARGEST_NUMBER), f'"{names[role]}" is not a finite number. Correct the row.', start
        )
        if role in SIZES:
            bad.note(numbers < 1e-6, f'"{names[role]}" is a size, so it must be above 0.', start)
    return read


def _rock_types(cells: pl.Series) -> pl.Series:
    """A numeric code has one name, whether it was saved as 3 or as 3.0."""
    return cells.cast(pl.String).str.strip_chars().str.replace(r"^(-?\d+)\.0*$", "$1").fill_null("")


def _coded(rock: pl.Series, codes: dict[str, int], file: str) -> np.ndarray:
    """Names that differ only in case or in how their letters are stored are one type, spelt as it first is."""
    known = {rock_key(name): code for name, code in codes.items()}
    coded = {}
    for name in rock.unique(maintain_order=True):
        if rock_key(name) not in known:
            known[rock_key(name)] = codes[name] = len(codes)
        coded[name] = known[rock_key(name)]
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


def _checked_rock(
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
    elif "grade" in names and settings.cutoff != "auto":
        grade, cutoff = column("grade", -np.inf)[0], settings.cutoff or 0
        read["ore"] = grade >= cutoff - abs(cutoff) * _SINGLE_PRECISION
        read["grade"] = np.where(read["ore"], grade, 0).astype(np.float32)  # it is only shown
    elif rock is not None and settings.ore_rocks:
        read["ore"] = _among(rock, settings.ore_rocks)
    elif settings.cutoff == "auto":  # any rock may be ore, until prices are known
        read["ore"] = np.ones(len(batch), bool)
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
        if settings.cutoff == "auto":
            read[role], read["ore"] = np.where(absent | air, 0, numbers), read["ore"] & ~absent
            missing[role] += int(np.count_nonzero(absent & ~air))
            continue
        is_ore = (read["ore"] > 0) & ~air
        refuse(absent & is_ore, role, "is missing or no number, in a block of ore. Fill it in, or make it waste.")
        read[role] = np.where(is_ore & ~absent, numbers, 0)
    return read


def default_density(settings: Blocks) -> float:
    """Return `blocks.default_density` in t/m3, or 0 if it is not set."""
    density = settings.default_density or 0
    if density and settings.density_unit == "ft3/short_ton":
        density = 1 / density
    return density * TONNES_A_CUBIC_METRE[settings.density_unit]


def _missing_warning(role: str, name: str, count: int, settings: Blocks) -> str:
    taken = "waste"
    if role in PARTS:
        taken = "a whole block"
    elif role == "value":
        taken = f"worth {settings.default_value:g}"
    elif role in ("tonnes", "density"):
        taken = f"of density {settings.default_density or 0:g} {settings.density_unit}"
    return f'"{name}" is missing in {count:,} {"row" if count == 1 else "rows"}, taken as {taken}'


def rock_key(rock: str) -> str:
    return unicodedata.normalize("NFKC", rock).casefold()


def _among(rock: pl.Series, types: tuple[str, ...]) -> np.ndarray:
    wanted = set(map(rock_key, types))
    return rock.is_in([name for name in rock.unique() if rock_key(name) in wanted]).to_numpy()


def numbered_batches(file: BlockFile, names: Mapping[str, str]) -> Iterator[pl.DataFrame]:
    """The file's batches, with flags of ore or gangue as 1 and 0, and NaN left only for a cell that makes no sense."""
    numeric = {name: role for role, name in reversed(list(names.items())) if role != "rock"}
    texts = [names["rock"]] if "rock" in names and names["rock"] not in numeric else []
    words: dict[str, np.ndarray] = {}
    start = 0
    for batch in file.batches(numeric, texts):
        for name, role in numeric.items():
            if role in (*AXES, *SIZES) or not (odd := batch[name].is_nan().fill_null(False)).any():
                continue
            if name not in words:  # only such a column is read a second time, as text
                words[name] = np.concatenate([_meanings(each[name], role) for each in file.batches((), [name])])
            rows = odd.arg_true()
            meant = pl.Series([0.0, 1.0, None, float("nan")]).gather(words[name][start + rows.to_numpy()])
            batch = batch.with_columns(batch[name].clone().scatter(rows, meant))
        start += len(batch)
        yield batch


def _meanings(cells: pl.Series, role: str) -> np.ndarray:
    tables = {"ore": (_WORDS, _ORE), "gangue": (_WORDS,)}.get(role, ({_NOTHING: _WORDS[_NOTHING]},))
    known = {word: meaning for table in tables for meaning, words in table.items() for word in words.split()}
    text = cells.cast(pl.String).str.strip_chars().str.to_lowercase()
    return text.replace_strict(known, default=_JUNK, return_dtype=pl.UInt8).fill_null(_NOTHING).to_numpy()
