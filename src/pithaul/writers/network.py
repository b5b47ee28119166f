"""Write the network as it was understood: four tables, and an SVG plan to scale with north up."""

import math
import re
from collections.abc import Collection, Iterator
from html import escape
from pathlib import Path

import numpy as np

from pithaul.case.columns import TABLES
from pithaul.progress import log
from pithaul.roads.findings import Findings
from pithaul.roads.layout import Layout, where
from pithaul.writers.swap import holding, refuse_clashes, swap_in, writers_of

PICTURE = "network.svg"
_TABLES = ("nodes", "roads", "sites", "destinations")

_WIDTH, _TALLEST, _MARGIN, _HEAD, _FOOT = 1200, 900, 70, 70, 50
_MOST_NAMED_NODES = 150  # more labels would hide the roads
_STYLE = """
text{font:13px sans-serif;fill:#222} .title{font-size:18px;font-weight:bold} .node{font-size:10px;fill:#666}
.name{font-weight:bold} .grade{fill:#b34700} .halo{stroke:#fff;stroke-width:3;fill:#fff;stroke-linejoin:round}
polyline{fill:none;stroke-linejoin:round} .road{stroke:#555;stroke-width:2} .junction{fill:#555}
.island{stroke:#b0399a;stroke-width:2.5;stroke-dasharray:7 4} .steep{stroke:#f5a142;stroke-width:8}
.tie{stroke:#222;stroke-dasharray:2 3} .dead-end{fill:#fff;stroke:#d01c1c;stroke-width:2} .oneway{fill:#222}
.near-miss{fill:none;stroke:#d01c1c;stroke-dasharray:3 2} .site{fill:#0072b2} .plant{fill:#009e73} .dump{fill:#8a5a2b}
.stray{stroke:#d01c1c;stroke-width:3} .scale{stroke:#222;stroke-width:1.5}
"""
_SYMBOLS = {
    "site": "M0-9L8 6H-8Z",
    "plant": "M-7-7H7V7H-7Z",
    "dump": "M0-9L9 0L0 9L-9 0Z",
    "stray": "M-6-6L6 6M-6 6L6-6",
    "oneway": "M7 0L-5 5V-5Z",
    "junction": "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
    "dead-end": "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0",
    "near-miss": "M-11 0a11 11 0 1 0 22 0a11 11 0 1 0-22 0",
}
_LEGEND = {
    "road": "road",
    "oneway": "one-way",
    "steep": "steep",
    "island": "island",
    "dead-end": "dead end",
    "near-miss": "nearly meets",
    "site": "site",
    "plant": "plant",
    "dump": "dump",
    "stray": "off the roads",
}


def write_network(folder: Path, layout: Layout, found: Findings, title: str, inputs: Collection[Path]) -> None:
    texts = {f"{name}.csv": _table(layout, name) for name in _TABLES} | {PICTURE: _picture(layout, found, title)}
    writers = writers_of({name: text.encode() for name, text in texts.items()})
    with holding(folder):
        refuse_clashes(folder, writers, inputs)
        swap_in(folder, writers, (), seal=PICTURE)
    log.info("The network, as it was understood, is drawn in %s", folder / PICTURE)


def _table(layout: Layout, name: str) -> str:
    columns = [column.name for column in TABLES[name]]
    if name not in layout.tables:  # it could not be read; a bare header replaces what an earlier run wrote
        return ",".join(columns) + "\n"
    table = layout.tables[name]
    # Roads from a drawing lack the columns that only a table gives.
    return table.select(column for column in (*columns, "distance") if column in table.columns).write_csv()


class _Sheet:
    """Metres to pixels."""

    def __init__(self, points: np.ndarray) -> None:
        self.low, self.high = points.min(axis=0), points.max(axis=0)
        span = np.maximum(self.high - self.low, 1.0)
        self.scale = float(min((_WIDTH - 2 * _MARGIN) / span[0], _TALLEST / span[1]))
        self.height = round(span[1] * self.scale) + _HEAD + _FOOT + _MARGIN
        self._left = (_WIDTH - span[0] * self.scale) / 2

    def __call__(self, points: object) -> np.ndarray:
        plan = np.asarray(points, float)[..., :2] - (self.low[0], self.high[1])
        return plan * (self.scale, -self.scale) + (self._left, _HEAD + _MARGIN / 2)


def _picture(layout: Layout, found: Findings, title: str) -> str:
    own = [(place["x"], place["y"]) for place in layout.places if None not in (place["x"], place["y"])]
    points = np.concatenate([layout.vertices[0][:, :2], layout.nodes["x", "y"].to_numpy(), np.reshape(own, (-1, 2))])
    sheet = _Sheet(points if len(points) else np.zeros((1, 2)))
    size = f'width="{_WIDTH}" height="{sheet.height}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {_WIDTH} {sheet.height}">',
        f'<style>{_STYLE}</style><rect {size} fill="#fff"/>',
        *_roads(layout, found, sheet),
        *_nodes(layout, found, sheet),
        *_places(layout, sheet),
        *_margins(title, sheet),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _roads(layout: Layout, found: Findings, sheet: _Sheet) -> Iterator[str]:
    points, road = layout.vertices
    pixels = sheet(points)
    changes = np.flatnonzero(np.diff(found.steep_segments, prepend=False, append=False))
    for start, stop in changes.reshape(-1, 2):
        yield _line("steep", pixels[start : stop + 1])
    cut_off = {road for island in found.islands for road in island}
    shapes = np.split(pixels, np.flatnonzero(np.diff(road)) + 1)
    for number, (start, end, length, oneway) in enumerate(layout.roads["from", "to", "length", "oneway"].rows()):
        shape = shapes[number]
        yield _line("island" if number in cut_off else "road", shape, f"{start}>{end}, {length:,.0f} m")
        if oneway:
            along = np.concatenate([[0], np.hypot(*np.diff(shape, axis=0).T).cumsum()])
            after = max(int(np.searchsorted(along, along[-1] / 2)), 1)
            east, south = shape[after] - shape[after - 1]
            middle = [np.interp(along[-1] / 2, along, axis) for axis in shape.T]
            yield _symbol("oneway", np.array(middle), turn=math.degrees(math.atan2(south, east)))
    for steep in found.steep[:_MOST_NAMED_NODES]:
        yield _label("grade", sheet(steep.at) + np.array([8, 18]), f"{steep.grade:,.0f}%")


def _nodes(layout: Layout, found: Findings, sheet: _Sheet) -> Iterator[str]:
    dead, named = set(found.dead_ends), {place["id"] for place in layout.places if place["id"] == place["node"]}
    for node, spot in layout.spot.items():
        yield _symbol("dead-end" if node in dead else "junction", sheet(spot), f"{node} {where(*spot)}")
        if len(layout.spot) <= _MOST_NAMED_NODES and node not in named:
            yield _label("node", sheet(spot) + np.array([7, 14]), node)
    for miss in found.near_misses:
        yield _symbol("near-miss", sheet(layout.spot[miss.node]), f"{miss.node} misses a road by {miss.distance:.1f} m")


def _places(layout: Layout, sheet: _Sheet) -> Iterator[str]:
    names: dict[tuple[float, ...], list[str]] = {}
    for place in layout.places:
        node = layout.spot.get(place["node"])
        spot = node if None in (place["x"], place["y"]) else (place["x"], place["y"])
        if spot is None:
            continue
        if node and spot != node:
            yield _line("tie", np.array([sheet(spot), sheet(node)]))
        kind = place["kind"] if node and place["kind"] in ("site", "plant", "dump") else "stray"
        yield _symbol(kind, sheet(spot), f"{place['id']} {where(*spot)}")
        names.setdefault(tuple(sheet(spot).round().tolist()), []).append(str(place["id"]))
    for (x, y), together in names.items():
        flip = x > _WIDTH - 200
        yield _label("name", np.array([x + (-10 if flip else 10), y - 10]), ", ".join(together), flip)


def _margins(title: str, sheet: _Sheet) -> Iterator[str]:
    yield f'<text class="title" x="20" y="28">{_safe(title)}</text>'
    x = 32
    for kind, words in _LEGEND.items():
        at = np.array([x, 52])
        yield _symbol(kind, at) if kind in _SYMBOLS else _line(kind, at + np.array([[-12, 0], [12, 0]]))
        yield f'<text x="{x + 17}" y="56">{words}</text>'
        x += 56 + 7 * len(words)
    most = 200 / sheet.scale
    metres = max(step for k in (1, 2, 5) if (step := k * 10.0 ** math.floor(math.log10(most))) <= most * 1.001)
    y, right = sheet.height - 22, 20 + metres * sheet.scale
    yield _line("scale", np.array([[20, y - 6], [20, y], [right, y], [right, y - 6]]))
    yield f'<text x="{right + 8:.0f}" y="{y}">{metres:,.10g} m</text>'
    corners = f"North is up. From {where(*sheet.low)} to {where(*sheet.high)}."
    yield f'<text x="{_WIDTH - 20}" y="{y}" text-anchor="end">{corners}</text>'


def _line(kind: str, pixels: np.ndarray, hint: str = "") -> str:
    pixels = pixels.round(1)
    moved = np.concatenate([[True], np.diff(pixels, axis=0).any(axis=1)])
    points = " ".join(f"{x},{y}" for x, y in pixels[moved].tolist())
    return f'<polyline class="{kind}" points="{points}">{_hint(hint)}</polyline>'


def _symbol(kind: str, at: np.ndarray, hint: str = "", turn: float = 0.0) -> str:
    move = f"translate({at[0]:.1f} {at[1]:.1f}) rotate({turn:.0f})"
    return f'<path class="{kind}" transform="{move}" d="{_SYMBOLS[kind]}">{_hint(hint)}</path>'


def _label(kind: str, at: np.ndarray, text: str, flip: bool = False) -> str:
    rest = f'x="{at[0]:.1f}" y="{at[1]:.1f}" text-anchor="{"end" if flip else "start"}">{_safe(text)}</text>'
    return f'<text class="{kind} halo" {rest}<text class="{kind}" {rest}'


def _hint(text: str) -> str:
    return f"<title>{_safe(text)}</title>" if text else ""


def _safe(text: str) -> str:
    """XML has no way to write control characters."""
    return escape(re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text))
