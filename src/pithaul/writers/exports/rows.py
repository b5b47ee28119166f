"""The user's own block file, as CSV or Parquet, with each row's pushback, cluster, period and destination."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.plans.plan import Result
from pithaul.plans.whole_blocks import MATERIALS, whole_blocks
from pithaul.readers.block_models.own_rows import own_rows

_FORMULA = r"^(?:[=@\t\r]|[+-].)"
_NUMBER = r"(?i)^[+-](?:[\d.,' ]+(?:[ed][+-]?\d+)?%?|inf|nan|-+)\s*$"  # or dashes, which stand for none
_CODE = r"^\s*[+-]?(?:0\d|\d{16})"  # as a number, it would lose digits


def write_csv(result: Result, path: Path) -> None:
    with path.open("wb") as file:
        for place, (own, added) in enumerate(_batches(result, typed=False)):
            batch = own.hstack(added)
            if not place:
                _no_formula(pl.Series(batch.columns)).to_frame().transpose().write_csv(file, include_header=False)
            batch.with_columns(map(_no_formula, batch.select(pl.col(pl.String)))).write_csv(file, include_header=False)


def write_parquet(result: Result, path: Path) -> None:
    own, added = (pl.concat(parts) for parts in zip(*_batches(result, typed=True), strict=True))
    if all(kind == pl.String for kind in own.dtypes):  # the file has no types of its own
        own = pl.DataFrame([_as_numbers(column) for column in own])
    with path.open("wb") as file:
        own.hstack(added).write_parquet(file)


def _batches(result: Result, *, typed: bool) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """The user's rows, and the columns that go beside them."""
    assert result.case is not None
    batches = own_rows(result.case, typed=typed)
    head = next(batches)
    results, start = _by_row(result, head.columns), 0
    rows = results.drop_in_place("row").to_numpy()
    for own in chain([head], batches):
        first, last = np.searchsorted(rows, np.array([start, start + len(own)], rows.dtype))
        places = np.full(len(own), -1)
        places[rows[first:last] - start] = np.arange(first, last)
        taken = {name.casefold() for name in own.columns}
        added = results.select(pl.all().gather(pl.Series(places).replace(-1, None)))
        yield own, added.rename({name: _free(name, taken) for name in added.columns})
        start += len(own)


def _by_row(result: Result, headers: list[str]) -> pl.DataFrame:
    """A sub-block has its parent's period, and goes where that sends its own kind of rock, or its own parcel."""
    assert result.case is not None and result.case.blocks is not None and result.pit is not None
    model = result.case.blocks
    rock, (row, block) = model.sub_blocks or model, model.rows()
    rows = pl.DataFrame({"row": row, "block": block.astype(np.int64), "share": rock.ore_tonnes / rock.tonnes})
    rows = rows.join(whole_blocks(result), on="block", maintain_order="left")
    rows = rows.join(result.pit.clusters.select(cluster="id", pushback="tree"), on="cluster", maintain_order="left")
    if (parcels := result.pit.parcels) is not None:
        rows = rows.cast({"row": pl.Int64}).join(result.pit.blocks["row", "parcel"], on="row", maintain_order="left")
        own = pl.coalesce(pl.when(parcel=number).then(str(number)) for number in parcels["parcel"].unique())
        return rows.select(
            "row", *_centres(model, rows, headers), "pushback", "cluster", "parcel", "period", destination=own
        )
    share = pl.col("share")
    rows = rows.with_columns(pl.when(share > 0).then("ore"), pl.when(share < 1).then("waste"))
    most = pl.when(share >= 0.5).then("ore").otherwise("waste")
    mixed = (rows["ore"].is_not_null() & rows["waste"].is_not_null()).any()
    apart = {f"{material}_destination": material for material in MATERIALS if mixed}
    centres = _centres(model, rows, headers)
    return rows.select("row", *centres, "pushback", "cluster", "period", destination=most, **apart)


def _centres(model: BlockModel, rows: pl.DataFrame, headers: list[str]) -> Iterator[pl.Series]:
    """The coordinates that a grid leaves unsaid."""
    if given := model.as_given:
        for (name, places), cell in zip(given.by_cell.items(), (model.i, model.j, model.k), strict=False):
            if name.strip() not in map(str.strip, headers):
                yield pl.Series(name, places[cell[rows["block"].to_numpy()]].round(6))
        for name, places in given.by_row.items():
            if name.strip() not in map(str.strip, headers):
                yield pl.Series(name, places[rows["row"].to_numpy()])


def _free(name: str, taken: set[str]) -> str:
    return _free(f"plan_{name}", taken) if name in taken else name


def _no_formula(cells: pl.Series) -> pl.Series:
    risky = cells.str.contains(_FORMULA)
    if not risky.any():
        return cells
    return ("'" + cells).zip_with((risky & ~cells.str.contains(_NUMBER)).fill_null(False), cells).alias(cells.name)


def _as_numbers(cells: pl.Series) -> pl.Series:
    """The column as numbers, if it loses nothing by that."""
    for kind in (pl.Int64, pl.Float64):
        numbers = cells.str.strip_chars().cast(kind, strict=False)
        if numbers.null_count() == cells.null_count():
            return cells if cells.str.contains(_CODE).any() else numbers
    return cells
