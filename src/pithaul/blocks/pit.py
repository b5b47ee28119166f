"""Which blocks are mined."""

import numpy as np

from pithaul.blocks.cover import GridCover
from pithaul.blocks.pseudoflow import best_closure
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import Pit
from pithaul.errors import Fault, InputError


def select_pit(model: BlockModel, pit: Pit) -> np.ndarray:
    """Whether each block is mined. The pit may be empty."""
    if pit.select == "all" or len(model) == 0:
        return np.ones(len(model), bool)
    cover = GridCover.around(model.i, model.j, model.k, model.grid.size, pit)
    if pit.select == "ore":
        return cover.covering(model.ore_tonnes > 0)
    if model.value is None:
        raise InputError(Fault("", 'pit.select = "value" needs block values. Give blocks.columns.value.'))
    return best_closure(cover, model.value)
