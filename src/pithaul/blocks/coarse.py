"""The pit in coarser cells, for work that takes many passes over it."""

from dataclasses import replace

import numpy as np

from pithaul.case.block_model import BlockModel


def coarsened(rock: BlockModel, cell_of: np.ndarray, cells: tuple[np.ndarray, ...], tonnes: np.ndarray) -> BlockModel:
    """As much of a model as covering needs. It is coarser alike on all axes, so the cones are the same."""
    i, j, k = cells
    types, arcs = None, None
    if rock.rock is not None:
        types = np.zeros(len(tonnes), rock.rock.dtype)
        types[cell_of] = rock.rock  # any one of a cell's blocks stands for it
    if rock.arcs is not None:
        below, above = (cell_of[end] for end in rock.arcs)
        if len(tonnes) < len(rock):
            upward = k[above] > k[below]  # among merged blocks, the others would run in circles
            below, above = np.divmod(np.unique(below[upward] * len(tonnes) + above[upward]), len(tonnes))
        arcs = below, above
    grid = replace(rock.grid, shape=(int(i.max()) + 1, int(j.max()) + 1, int(k.max()) + 1))
    return BlockModel(grid, i, j, k, tonnes, tonnes, None, np.arange(len(i)), types, rock.rock_names, arcs=arcs)


def occupied(axes: tuple[np.ndarray, ...], shape: tuple[int, ...]) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Number the distinct places without a sort: each entry's number, and each number's place."""
    flat = np.ravel_multi_index(axes, shape)
    used = np.bincount(flat) > 0
    return (used.cumsum() - 1)[flat], np.unravel_index(np.flatnonzero(used), shape)
