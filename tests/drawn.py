"""Small drawings for tests, and cases around them."""

import json
from pathlib import Path

import ezdxf

from pithaul.case.settings import NetworkSettings
from pithaul.readers.drawings import read_drawing
from pithaul.readers.drawings.centre_lines import centre_lines
from pithaul.roads.topology import tables_of

# A T at height 100: 1,000 m from west to east, and 400 m north from its middle.
TEE = [[(0, 0, 100), (1000, 0, 100)], [(500, 0, 100), (500, 400, 100)]]


def geojson(folder: Path, lines, *properties) -> Path:
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": "LineString", "coordinates": line}}
        for line, own in zip(lines, properties or [{}] * len(lines), strict=True)
    ]
    path = folder / "roads.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    return path


def dxf(folder: Path, draw, units: int = 6) -> Path:
    """`draw` gets the document and its model space."""
    document = ezdxf.new(units=units)
    draw(document, document.modelspace())
    document.saveas(folder / "roads.dxf")
    return folder / "roads.dxf"


def network(path: Path, **settings):
    """The nodes and roads of a drawing."""
    lines = centre_lines(read_drawing(path, NetworkSettings(**settings)))
    return tables_of(lines.mesh, {}, lines.scale)[:2]


def lengths(path: Path, **settings) -> list[float]:
    return sorted(network(path, **settings)[1]["length"])


def drawn_case(
    roads: Path,
    sites: str = "id,x,y,z\nS,200,30,100",
    destinations: str = "id,x,y,kind\nP,1000,0,plant\nD,500,400,dump",
    settings: str = "",
) -> Path:
    """One cluster of 1,000 t with 400 t of ore, hauled at 1 a tonne-kilometre."""
    tables = {"sites": sites, "destinations": destinations, "clusters": "id,site,tonnes,ore_tonnes\nK,S,1000,400"}
    for name, text in tables.items():
        (roads.parent / f"{name}.csv").write_text(f"{text}\n", encoding="utf-8")
    listed = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    text = f'periods = 1\n[costs]\nhaul = 1.0\nlift = 0.0\n[tables]\nroads = "{roads.name}"\n{listed}'
    (roads.parent / "case.toml").write_text(f"{text}[network]\n{settings}\n", encoding="utf-8")
    return roads.parent / "case.toml"
