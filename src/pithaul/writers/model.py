"""Write the whole model of a case as free-format MPS, for another solver."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.progress import announce
from pithaul.solve.highs import Linear
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.milp import WholeModel, names_of
from pithaul.solve.model.mine import Mine
from pithaul.writers.swap import is_one_of, try_writing, write_file

_OBJECTIVE = "cost"


def check_model_file(path: Path, inputs: Collection[Path]) -> None:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        raise InputError(Fault(str(path), "is a folder. Name a file for the model, such as model.mps."))
    if os.path.lexists(path) and is_one_of(path, inputs):
        raise InputError(Fault(str(path), "is an input, and would be overwritten. Name another file for the model."))
    try_writing(path.parent)


def write_whole_model(case: Case, path: Path) -> None:
    """Write the model of a case that has its clusters, to a path that `check_model_file` has passed."""
    announce("Writing the model to %s", path)
    program = build_program(Mine.of(case))
    model = WholeModel.of(program)
    linear = replace(model.linear, cost=model.linear.cost * program.money, offset=model.linear.offset * program.money)
    notes = (
        "Schedule and haul routes, written by pithaul. Minimise: the objective is in the case's currency.",
        f"One unit of ship, flow and every limit is {program.mine.unit!r} tonnes.",
        "done(t,c): the share of cluster c mined by the end of period t. It is 1 in the last period.",
        "open(t,c): 1 if c, and each cluster with the same predecessors, may be mined in period t.",
        "ship(t,site.material>destination): what is sent. flow_to_N(t,A>B): its load on a road, bound for node N.",
        "Ids are escaped as in a URL, and #2 marks the second of two alike.",
    )

    def write(draft: Path) -> None:
        with draft.open("wb") as file:
            write_mps(file, linear, *names_of(program, model), notes)

    write_file(path, write)


def write_mps(
    file: BinaryIO, linear: Linear, rows: Sequence[str], columns: Sequence[str], notes: Sequence[str]
) -> None:
    """Write a linear model as MPS, with `notes` as comments at its head. Names must be unique and without spaces."""
    row = pl.DataFrame({"name": pl.Series(rows, dtype=pl.String), "lower": linear.row_lower, "upper": linear.row_upper})
    column = pl.DataFrame({"name": pl.Series(columns, dtype=pl.String), "lower": linear.lower, "upper": linear.upper})
    lower, upper = pl.col("lower"), pl.col("upper")
    sense = pl.when(lower == upper).then(pl.lit("E")).when(upper.is_finite()).then(pl.lit("L")).otherwise(pl.lit("G"))
    side = pl.when(upper.is_finite()).then(upper).otherwise(lower)

    _line(file, *(f"* {note}" for note in notes), "NAME pithaul", "ROWS", f" N {_OBJECTIVE}")
    _lines(file, row, sense, "name")
    _line(file, "COLUMNS")
    _coefficients(file, linear, row["name"], column["name"])
    _line(file, "RHS", f" RHS {_OBJECTIVE} {0.0 - linear.offset!r}")  # the format holds the constant negated
    _lines(file, row.filter(side != 0), pl.lit("RHS"), "name", side)
    if len(ranged := row.filter((upper - lower).is_finite() & (lower < upper))):
        _line(file, "RANGES")
        _lines(file, ranged, pl.lit("RANGE"), "name", upper - lower)
    _line(file, "BOUNDS")
    _lines(file, column.filter(lower != 0), pl.lit("LO BOUND"), "name", lower)
    _lines(file, column.filter(upper.is_finite()), pl.lit("UP BOUND"), "name", upper)
    _line(file, "ENDATA")


def _coefficients(file: BinaryIO, linear: Linear, rows: pl.Series, columns: pl.Series) -> None:
    terms = linear.matrix.tocoo()
    # A column exists only by its entries, so one that is in no row states its cost even if that is 0.
    costed = np.flatnonzero((linear.cost != 0) | (np.diff(linear.matrix.indptr) == 0))
    entries = pl.DataFrame(
        {
            "column": np.concatenate([costed, terms.col]),
            "row": np.concatenate([np.full(len(costed), len(rows)), terms.row]),
            "value": np.concatenate([linear.cost[costed], terms.data]),
        }
    ).sort("column", maintain_order=True)
    whole = pl.Series(linear.integer).gather(entries["column"])
    named = (pl.lit(columns).gather("column"), pl.lit(pl.concat([rows, pl.Series([_OBJECTIVE])])).gather("row"))
    if whole.any():
        _line(file, " MARKER 'MARKER' 'INTORG'")
        _lines(file, entries.filter(whole), *named, "value")
        _line(file, " MARKER 'MARKER' 'INTEND'")
    _lines(file, entries.filter(~whole), *named, "value")


def _line(file: BinaryIO, *lines: str) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode("ascii"))


def _lines(file: BinaryIO, table: pl.DataFrame, *fields: pl.Expr | str) -> None:
    if len(table):
        line = pl.concat_str(pl.lit(""), *fields, separator=" ")
        table.select(line).write_csv(file, include_header=False, quote_style="never")
