"""The settings of a first case."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pithaul.case.settings import Costs
from pithaul.case.settings.network import NetworkSettings
from pithaul.errors import InputError
from pithaul.files.block_models.guess import BlockGuess
from pithaul.files.draft.case_text import Entry
from pithaul.files.drawings import read_drawing, survey_drawing
from pithaul.files.drawings.doubts import NOT_A_ROAD
from pithaul.files.drawings.survey import Survey
from pithaul.files.unfilled import MARK

_ROAD_LAYER = re.compile(
    r"road|haul|ramp|centre.?line|center.?line|camino|estrada|piste|bridge|tunnel|дорог|съезд|道路", re.IGNORECASE
)
_LABELS = re.compile(r"text|label", re.IGNORECASE)


def opening_entries(name: str) -> dict[str, Entry]:
    return {
        "format": Entry(1),
        "name": Entry(name),
        "periods": Entry(MARK, "How many periods to plan. Every capacity is in tonnes a period."),
        "costs.haul": Entry(Costs().haul, "A guess, per tonne and kilometre: the rate of Xu et al. (2024), in USD."),
        "costs.lift": Entry(Costs().lift, "A guess, per tonne and metre of height; from the same paper."),
    }


def block_entries(guess: BlockGuess) -> dict[str, Entry]:
    settings = {f"blocks.{key}": value for key, value in guess.settings.items() if key != "columns"}
    settings |= {f"blocks.columns.{role}": name for role, name in guess.settings["columns"].items()}
    entries = {key: Entry(value, guess.notes.get(key, "")) for key, value in settings.items()}
    entries |= {key: Entry(MARK, hint) for key, hint in guess.unknown.items()}
    select = Entry("ore", 'All the ore and what covers it. With block values, "value" finds the best pit.')
    if "blocks.columns.value" in settings:
        select = Entry("value", 'The pit of greatest value. "ore" takes all the ore and what covers it.')
    return entries | {"pit.select": select, "pit.slope": Entry(MARK, "The overall wall angle, in degrees.")}


def network_entries(roads: Path, given: Mapping[str, Any]) -> tuple[dict[str, Entry], Survey | None]:
    """`given` are the `[network]` settings that the user has stated already."""
    settings = NetworkSettings(**given)
    layers = sorted(read_drawing(roads, settings).line_counts)
    entries = {"network.snap": Entry(settings.snap, "Ends of lines that are this near are joined.")}
    chosen = [layer for layer in layers if _ROAD_LAYER.search(layer) and not _LABELS.search(layer)]
    chosen = [layer for layer in chosen if not NOT_A_ROAD.search(layer)]
    if len(layers) > 1 and settings.layers is None:
        listing = f"The drawing's layers are: {', '.join(layers[:40])}."
        entries["network.layers"] = Entry(chosen, f"Guessed from their names. {listing}")
        if not chosen:
            entries["network.layers"] = Entry(MARK, f'The layers with centre lines, as ["{layers[0]}"]. {listing}')
        settings = settings.model_copy(update={"layers": tuple(chosen) or None})
    try:
        survey = survey_drawing(roads, settings)
    except InputError as error:
        undecided = re.search(r"network\.(?:projection|units|layers)", str(error))
        if undecided is None or undecided[0].removeprefix("network.") in given:
            raise
        entries[undecided[0]], survey = Entry(MARK, str(error)), None
    if not (survey and survey.has_capacities):
        note = "Loaded tonnes a period that a road takes in each direction. Remove this line for no limit."
        entries["network.capacity"] = Entry(MARK, note)
    return entries, survey
