"""The network as it was understood, to a folder: four tables and a picture, all or none."""

from collections.abc import Collection
from pathlib import Path

from pithaul.case.columns import TABLES
from pithaul.files.network_picture import picture
from pithaul.files.swap import holding, refuse_clashes, swap_in, writers_of
from pithaul.roads.findings import Findings
from pithaul.roads.layout import Layout

PICTURE = "network.svg"
_TABLES = ("nodes", "roads", "sites", "destinations")


def write_network(layout: Layout, found: Findings, title: str, folder: Path, inputs: Collection[Path]) -> None:
    texts = {f"{name}.csv": _table(layout, name) for name in _TABLES} | {PICTURE: picture(layout, found, title)}
    writers = writers_of({name: text.encode() for name, text in texts.items()})
    with holding(folder):
        refuse_clashes(folder, writers, inputs)
        swap_in(folder, writers, (), seal=PICTURE)


def _table(layout: Layout, name: str) -> str:
    columns = [column.name for column in TABLES[name]]
    if name not in layout.tables:  # it could not be read; a bare header replaces what an earlier run wrote
        return ",".join(columns) + "\n"
    table = layout.tables[name]
    # Roads from a drawing lack the columns that only a table gives.
    return table.select(column for column in (*columns, "distance") if column in table.columns).write_csv()
