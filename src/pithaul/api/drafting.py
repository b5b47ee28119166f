"""From a block file and a drawing to a case that only needs filling in."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pithaul.case.settings.reading import Reading
from pithaul.files.block_models.guess import guess_blocks
from pithaul.files.draft.case_text import Entry, case_text
from pithaul.files.draft.guesses import block_entries, network_entries, opening_entries
from pithaul.files.draft.places import drafted_places
from pithaul.files.drawings import is_drawing
from pithaul.files.new_files import CASE, write_new_case
from pithaul.files.settings_file import stated_values
from pithaul.files.table import read_header, source_of
from pithaul.files.unfilled import MARK


def init(blocks: str | Path, roads: str | Path, folder: str | Path, overrides: Mapping[str, Any] | None = None) -> Path:
    """Draft a case in `folder`, and return its case file. Nothing there is overwritten, and the two files stay put.

    `overrides` are settings that you know already, by dotted key. What cannot be guessed is marked `"TODO"`.
    """
    folder, given = Path(folder), stated_values(overrides or {})
    reading = Reading(**_section(given, "reading"))
    guess = guess_blocks(source_of(Path(), str(blocks), "blocks", reading))
    entries = opening_entries(Path(blocks).name.partition(".")[0])
    entries["tables.roads"], survey = Entry(_seen_from(folder, roads)), None
    if is_drawing(roads):
        network, survey = network_entries(Path(roads), _section(given, "network"))
    else:
        read_header(source_of(Path(), str(roads), "roads", reading))
        nodes = Path(roads).with_name("nodes.csv")
        known = _seen_from(folder, nodes) if nodes.exists() else MARK
        network = {"tables.nodes": Entry(known, "The table of the roads' ends: id, x, y, z.")}
    entries["tables.sites"] = Entry("sites.csv", "Where trucks are loaded. An empty capacity is no limit.")
    entries["tables.destinations"] = Entry("destinations.csv", "Each is of kind plant or dump.")
    entries |= network | {"blocks.file": Entry(_seen_from(folder, blocks))} | block_entries(guess)
    entries |= {key: Entry(value, "As given.") for key, value in given.items()}
    text = case_text({key: entry for key, entry in entries.items() if entry.value is not None})
    tables = drafted_places(survey, guess.extent)
    # Without the mark, Excel would read the tables in the computer's own code page.
    contents = {f"{name}.csv": table.write_csv().encode("utf-8-sig") for name, table in tables.items()}
    return write_new_case(folder, contents | {CASE: text.encode()})


def _section(given: Mapping[str, Any], name: str) -> dict[str, Any]:
    parts = ((key.rpartition("."), value) for key, value in given.items())
    return {key: value for (section, _, key), value in parts if section == name and value is not None}


def _seen_from(folder: Path, file: str | Path) -> str:
    try:
        return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return Path(file).resolve().as_posix()
