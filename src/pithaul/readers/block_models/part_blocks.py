"""Blocks that are only partly rock, as a column of volumes or of shares says."""

from collections.abc import Mapping

import numpy as np

from pithaul.case.settings import Blocks
from pithaul.progress import assumed, log
from pithaul.readers.block_models.bad_rows import BadRows
from pithaul.readers.block_models.column_names import PARTS
from pithaul.readers.block_models.columns import Columns
from pithaul.readers.block_models.vocabulary import plain

_ROUNDING = 0.005  # of a block
_FULLEST = 0.5  # a column by which no block is even this full is in another unit, or means something else


def rock_volume(
    columns: Columns, volume: np.ndarray | float, names: Mapping[str, str], settings: Blocks, bad: BadRows
) -> np.ndarray | float:
    """The m3 of rock in each row, given the row's own `volume`. A guessed column is used only if its numbers fit."""
    filled: np.ndarray | None = None
    for role in (role for role in PARTS if role in columns.roles):
        share, name, named = columns.take(role), names[role], getattr(settings.columns, role)
        if role == "volume":
            # Volumes that reach 1 and no more, in blocks far larger, are shares already.
            share /= 1 if np.nanmax(share, initial=0) == 1 and np.min(volume) > 1 / _FULLEST else volume
        elif (share > 1 + _ROUNDING).any():
            share /= 100
        wrong = (share < 0) | (share > 1 + _ROUNDING)
        fullest = np.nanmax(share, initial=0)
        share = np.where(np.isnan(share), 1, share)
        flag = role == "fill" and np.isin(share, (0, 1)).all()  # which may as well mark backfill
        if named:
            bad.note(wrong, f'"{name}" must lie between nothing and the whole block. Check it, and blocks.size.')
            bad.raise_if_any()
        if not (part := np.count_nonzero(np.abs(share - 1) > _ROUNDING)):
            continue
        if filled is not None and np.allclose(share, filled, atol=_ROUNDING):
            continue
        if not named and (wrong.any() or fullest < _FULLEST or flag or filled is not None):
            cause = f"it would make blocks from {share.min():.1%} to {share.max():.1%} rock"
            cure = f"Name it in blocks.columns.{role}, or list it in blocks.ignore"
            log.warning('%s: "%s" is not used, as %s. %s', bad.file, name, cause, cure)
            continue
        filled = share
        # A bare "proportion" may be that of ore.
        plainly = named or role == "volume" or any(word in plain(name) for word in ("fill", "vol", "rock", "solid"))
        cure = "" if plainly else f". Name it in blocks.columns.{role} to confirm this, or list it in blocks.ignore"
        say = assumed if plainly else log.warning
        say('%s: by "%s", only part of the block is rock in %s of the rows%s', bad.file, name, f"{part:,}", cure)
    return volume if filled is None else volume * filled
