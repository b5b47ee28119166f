"""Draft a case from a block file and a drawing, so that it only needs filling in."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pithaul.api.proposing import proposals
from pithaul.case.settings.inputs import Reading
from pithaul.readers.block_models.guess import extent_of, guess_blocks
from pithaul.readers.drawings import is_drawing
from pithaul.readers.settings_file import MARK, stated_values
from pithaul.readers.table import read_header, source_of
from pithaul.readers.table_overrides import parted
from pithaul.writers.draft import (
    Entry,
    block_entries,
    blocks_as_drafted,
    by_dotted_key,
    case_text,
    drafted_places,
    filled,
    network_entries,
    opening_entries,
    section_of,
    with_given,
)
from pithaul.writers.swap import CASE, write_new_case


def init(blocks: str | Path, roads: str | Path, folder: str | Path, overrides: Mapping[str, Any] | None = None) -> Path:
    """Draft a case from a block model and roads. Guesses are explained, and what cannot be guessed is marked `"TODO"`.

    Args:
        blocks: The block file. It stays where it is, as do the roads.
        roads: A drawing of the roads' centre lines, or a table of roads.
        folder: Where to write case.toml, sites.csv and destinations.csv.
        overrides: What you know already, by dotted key, as `read_case` takes it.

    Returns:
        The path of the drafted case file.

    Raises:
        InputError: If a file cannot be read, an override is wrong, or a file in `folder` would be overwritten.

    Examples:
        >>> pithaul.init("mine/blocks.csv", "mine/roads.dxf", "draft", {"periods": 12}).as_posix()
        'draft/case.toml'
    """
    of_settings, of_tables = parted(overrides or {})
    folder, given = Path(folder), by_dotted_key(stated_values(of_settings))
    reading = Reading(**section_of(given, "reading"))
    source = source_of(Path(), str(blocks), "blocks", reading)
    guess = guess_blocks(source)
    entries = opening_entries(Path(blocks).name.partition(".")[0])
    entries["tables.roads"], survey = Entry(_seen_from(folder, roads)), None
    if is_drawing(roads):
        network, survey = network_entries(Path(roads), section_of(given, "network"))
    else:
        read_header(source_of(Path(), str(roads), "roads", reading))
        nodes = Path(roads).with_name("nodes.csv")
        known = _seen_from(folder, nodes) if nodes.exists() else MARK
        network = {"tables.nodes": Entry(known, "The table of the roads' ends: id, x, y, z.")}
    entries["tables.sites"] = Entry("sites.csv", "Where trucks are loaded. An empty capacity is no limit.")
    entries["tables.destinations"] = Entry("destinations.csv", "Each is of kind plant or dump.")
    entries |= network | {"blocks.file": Entry(_seen_from(folder, blocks))} | block_entries(guess)
    entries = with_given(entries, given)
    model = blocks_as_drafted(source, entries)
    entries |= {key: entry for key, entry in proposals(model, entries).items() if key not in given}
    extent = extent_of(model.grid) if model and section_of(given, "blocks") else guess.extent
    text, tables = case_text(entries), filled(drafted_places(survey, extent), of_tables)
    # Without the mark, Excel would read the tables in the computer's own code page.
    contents = {f"{name}.csv": table.write_csv().encode("utf-8-sig") for name, table in tables.items()}
    return write_new_case(folder, contents | {CASE: text.encode()})


def _seen_from(folder: Path, file: str | Path) -> str:
    try:
        return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return Path(file).resolve().as_posix()
