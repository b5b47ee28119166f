"""Small mines for tests, written as a few lines of CSV.

The default mine: site S at node A, plant P 1 km away at B, dump D 2 km away at C, all level, and one cluster of
1,000 t with 400 t of ore. Hauling costs 1 a tonne-kilometre and lifting is free, so its plan costs 400 + 1,200.
"""

from pathlib import Path
from typing import Any

import pytest

from pithaul.case.case import Case
from pithaul.readers.case_file import read_case

SHARED = Path(__file__).resolve().parents[2] / "shared"

NODES = "id,x,y,z\nA,0,0,0\nB,1000,0,0\nC,0,2000,0"
ROADS = "from,to\nA,B\nA,C"
SITES = "id,node\nS,A"
DESTINATIONS = "id,node,kind\nP,B,plant\nD,C,dump"
CLUSTERS = "id,site,tonnes,ore_tonnes\nK,S,1000,400"
PRECEDENCE = "cluster,after"
SETTINGS = "[costs]\nhaul = 1.0\nlift = 0.0"


def lines(text: str) -> str:
    """The text without its indentation and blank lines."""
    return "".join(f"{line.strip()}\n" for line in text.splitlines() if line.strip())


def write_case(
    folder: Path,
    *,
    periods: int = 1,
    nodes: str = NODES,
    roads: str = ROADS,
    sites: str = SITES,
    destinations: str = DESTINATIONS,
    clusters: str = CLUSTERS,
    precedence: str = PRECEDENCE,
    blocks: str | None = None,
    calendar: str | None = None,
    trucks: str | None = None,
    limits: str | None = None,
    settings: str = SETTINGS,
) -> Path:
    """Write a case and return its case.toml.

    `blocks` is written to blocks.csv in place of the clusters and precedence; `settings` then holds [blocks].
    """
    tables = {"nodes": nodes, "roads": roads, "sites": sites, "destinations": destinations}
    folder.mkdir(parents=True, exist_ok=True)
    if blocks is None:
        tables |= {"clusters": clusters, "precedence": precedence}
    else:
        (folder / "blocks.csv").write_text(lines(blocks), encoding="utf-8")
    optional = {"calendar": calendar, "trucks": trucks, "limits": limits}
    tables |= {name: text for name, text in optional.items() if text is not None}
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(lines(text), encoding="utf-8")
    listed = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    path = folder / "case.toml"
    path.write_text(f"format = 1\nperiods = {periods}\n{lines(settings)}[tables]\n{listed}", encoding="utf-8")
    return path


def make_case(folder: Path, **parts: Any) -> Case:
    """Write a case as `write_case` does, and read it."""
    return read_case(write_case(folder, **parts))


def shared(relative: str) -> Path:
    """A file among the data that others own. Skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}, which is not part of this repository")
    return path
