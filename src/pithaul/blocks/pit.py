"""Which blocks are mined."""

import numpy as np

from pithaul.blocks.arcs import cover_of
from pithaul.blocks.pseudoflow import best_closure
from pithaul.case.block_model import BlockModel
from pithaul.case.settings import PitSettings
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.progress import log


def select_pit(model: BlockModel, pit: PitSettings) -> np.ndarray:
    """Whether each block is mined. The pit may be empty."""
    raise_if_any([Fault("", cause) for cause in pit.misfits(model)])
    if pit.select == "all" or len(model) == 0:
        return np.ones(len(model), bool)
    cover = cover_of(model, pit)
    if pit.select == "ore":
        return cover.covering(model.ore_tonnes > 0)
    if pit.select == "phase" and model.phase is not None:
        mined = cover.covering(model.phase > 0)
        if (added := mined & (model.phase <= 0)).any():
            log.warning(
                "The phases are steeper than the slope. Blocks in no phase that cover them are mined too: %s (%s t).",
                f"{added.sum():,}",
                f"{model.tonnes[added].sum():,.0f}",
            )
        return mined
    if model.value is None:
        raise InputError(Fault("", 'pit.select = "value" needs block values. Give blocks.columns.value.'))
    return best_closure(cover, model.value)
