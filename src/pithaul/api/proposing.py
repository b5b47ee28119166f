"""Propose a working width and a sinking rate for a drafted case, from the pits that it may come to have."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pithaul.case.block_model import BlockModel
from pithaul.case.rules import MOST_NARROW
from pithaul.case.settings import PitSettings
from pithaul.readers.settings_file import MARK, stated_values
from pithaul.writers.draft import GRADE, Entry, section_of

_WIDEST, _NARROWEST, _WIDTHS_ACROSS = 100, 30, 12  # m, m, and how many a pit's span holds
_FASTEST, _SLOWEST, _YEARS_DOWN = 120, 30, 6  # m a year, m a year, and to sink a pit
_SLOPES = (40.0, 60.0)  # tried while the slope is unknown
_RICHEST = (0.5, 0.02)  # shares of the graded blocks that are tried as ore while the cut-off is unknown


def proposals(model: BlockModel | None, pits: list[BlockModel], entries: Mapping[str, Entry]) -> dict[str, Entry]:
    """What cannot be checked against the pit and the periods is proposed in a comment, and so has no effect."""
    if model is None or not pits:
        width = (
            f"The least working width of a pushback: about {_WIDEST} m in large mines, {_NARROWEST} m in small ones."
        )
        sinking = "How far a pushback may sink in a period: 60 to 120 m a year in large mines, less in small ones."
        unchecked = " The pit is not known yet, so choose a value and remove the #."
        return {
            "design.width": Entry(_NARROWEST, width + unchecked, off=True),
            "rules.sinking": Entry(60, sinking + unchecked, off=True),
        }
    found = {"rules.sinking": _sinking(pits, entries["periods"].value if "periods" in entries else None)}
    return found if model.phase is not None else {"design.width": _width(model, pits)} | found


def likely_pits(model: BlockModel, entries: Mapping[str, Entry]) -> Iterator[BlockModel]:
    """The draft's pit; or a wide and a tight one, where its slope or cut-off is still to be filled in."""
    from pithaul.blocks.pit import select_pit  # numba takes long to import

    known = {key: entry.value for key, entry in entries.items() if key.startswith("pit.") and entry.value != MARK}
    stated = section_of(stated_values(known), "pit")
    grade = model.qualities.get(GRADE)
    for slope, richest in zip(_SLOPES, _RICHEST, strict=True):
        settings, rock = PitSettings.model_validate({"slope": slope} | stated), model
        if grade is not None and (grade > 0).any():
            rock = replace(model, ore_tonnes=model.tonnes * (grade >= np.quantile(grade[grade > 0], 1 - richest)))
        if (mined := np.flatnonzero(select_pit(rock, settings))).size:
            columns = (model.i, model.j, model.k, model.tonnes, rock.ore_tonnes)
            i, j, k, tonnes, ore = (column[mined] for column in columns)
            yield BlockModel(model.grid, i, j, k, tonnes, ore, None, model.row[mined])
        if "slope" in stated and grade is None:
            return


def span_of(pit: BlockModel) -> float:
    """About how many metres it is across."""
    dx, dy, _ = pit.grid.size
    return math.sqrt((int(np.ptp(pit.i)) + 1) * dx * (int(np.ptp(pit.j)) + 1) * dy)


def _width(model: BlockModel, pits: list[BlockModel]) -> Entry:
    from pithaul.blocks.pushbacks import benches_of

    def fits(width: float) -> bool:
        shares = (benches_of(model, pit, width).narrow_share(np.zeros(len(pit), np.int64)) for pit in pits)
        return all(share <= MOST_NARROW / 2 for share in shares)

    span, side = span_of(pits[0]), min(model.grid.size[:2])
    usual = max(round(min(max(span / _WIDTHS_ACROSS, _NARROWEST), _WIDEST) / side), 1)
    blocks = next((count for count in range(usual, 1, -1) if fits(count * side)), 1)
    note = f"The least working width of a pushback: about {_WIDEST} m in large mines, less in small ones. "
    note += f"This pit {'is' if len(pits) == 1 else 'may be'} about {span:,.0f} m across, in blocks of {side:g} m. "
    note += "A greater width might not fit it. " * (blocks < usual)
    return Entry(_floored(blocks * side), note + "Give what your shovels and trucks need.", off=not fits(blocks * side))


def _sinking(pits: list[BlockModel], periods: object) -> Entry:
    """The floor is reached in a third of the periods, which leaves the rest for limits on sites, roads and plants."""
    bench, benches = pits[0].grid.size[2], max(int(np.ptp(pit.k)) + 1 for pit in pits)
    usual = max(round(min(max(benches * bench / _YEARS_DOWN, _SLOWEST), _FASTEST) / bench), 1)
    note = "How far a pushback may sink in a period: 60 to 120 m a year in large mines, less in small ones. "
    note += f"This pit {'is' if len(pits) == 1 else 'may be'} {benches * bench:,g} m deep, in benches of {bench:g} m. "
    if not isinstance(periods, int):
        note += f"Remove the # if periods are years, and at least {3 * math.ceil(benches / usual)}."
        return Entry(_floored(usual * bench), note, off=True)
    needed = math.ceil(benches / max(periods // 3, 1))
    if needed >= benches:
        return Entry(_floored(usual * bench), note + "The periods are too few to limit it safely.", off=True)
    note += (
        "This rate reaches its floor in a third of the periods. " if needed > usual else "A period is taken as a year. "
    )
    return Entry(_floored(max(usual, needed) * bench), note + "`compare` cannot honour it.")


def _floored(metres: float) -> float:
    """To the millimetre, and never above: a little more would count as one block more."""
    metres = math.floor(metres * 1000 + 1e-6) / 1000
    return int(metres) if metres.is_integer() else metres
