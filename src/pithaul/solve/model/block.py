"""Blocks of variables that stand for the program's columns, and their assembly into a model for HiGHS."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pithaul.solve.highs import Linear
from pithaul.solve.model.program import Program


@dataclass(frozen=True, eq=False)
class Block:
    """Variables, what one unit of each adds to the program's columns, and rows among the variables alone."""

    stands_for: sparse.csc_array
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray

    @classmethod
    def plain(cls, stands_for: sparse.csc_array) -> "Block":
        size, none = stands_for.shape[1], np.zeros(0)
        free = np.zeros(size), np.full(size, np.inf), np.zeros(size, bool)
        return cls(stands_for, *free, sparse.csr_array((0, size)), none, none)


def sparse_of(shape: tuple[int, int], *terms: tuple[ArrayLike, ArrayLike, ArrayLike]) -> sparse.csc_array:
    """A matrix from (rows, columns, values), each triple broadcast together."""
    spread = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
    rows, columns, values = (np.concatenate(parts) for parts in zip(*spread, strict=True))
    return sparse.csc_array((values.astype(float), (rows, columns)), shape=shape)


def themselves(program: Program, columns: np.ndarray) -> sparse.csc_array:
    return sparse_of((len(program.cost), len(columns)), (columns, np.arange(len(columns)), 1))


def assemble(
    program: Program, cost: np.ndarray, fixed: np.ndarray, blocks: Sequence[Block], rows: np.ndarray
) -> tuple[Linear, np.ndarray]:
    """The model in which the program's columns are `fixed` plus the blocks, and those of `rows` that it holds."""
    stands_for = sparse.hstack([block.stands_for for block in blocks], format="csc")
    matrix, used = program.matrix[rows] @ stands_for, program.matrix[rows] @ fixed
    matrix.eliminate_zeros()
    lower, upper = program.lower[rows] - used, program.upper[rows] - used
    kept = (np.diff(matrix.tocsr().indptr) > 0) | (lower > 1e-6) | (upper < -1e-6)
    own = sparse.block_diag([block.matrix for block in blocks], format="csr")
    linear = Linear(
        cost=stands_for.T @ cost,
        offset=float(cost @ fixed),
        lower=np.concatenate([block.lower for block in blocks]),
        upper=np.concatenate([block.upper for block in blocks]),
        integer=np.concatenate([block.integer for block in blocks]),
        matrix=sparse.vstack([matrix.tocsr()[kept], own], format="csc"),
        row_lower=np.concatenate([lower[kept], *(block.row_lower for block in blocks)]),
        row_upper=np.concatenate([upper[kept], *(block.row_upper for block in blocks)]),
    )
    return linear, rows[kept]
