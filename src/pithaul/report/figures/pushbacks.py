"""The pushbacks as a planner draws them: bench by bench from above, and in section."""

from typing import Any

import numpy as np

from pithaul.case.case import Case
from pithaul.plans.plan import Pit, Result
from pithaul.report.figures.benches import STATES, edges, north_up
from pithaul.report.figures.controls import footnote, packed_counts, stepped_scale
from pithaul.report.figures.ground import Ground, sample_ground
from pithaul.report.figures.scene import WHOLE_METRES
from pithaul.report.figures.style import INK, Sketch, Trace, axis, sketch, tree_colour
from pithaul.report.pace_words import tree_word

_MOST_CELLS = 600_000  # over all benches
_MOST_COLUMNS = 40_000
_MOST_KEYS = 20
_WIDE, _TALLEST, _BETWEEN = 980, 340, 90  # pixels: of a section, and between the two
_KEY = {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top", "itemclick": False, "itemdoubleclick": False}
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def pushback_plan(case: Case, result: Result) -> Sketch | None:
    """It opens on the bench with the most rock."""
    if case.blocks is None or (pit := result.pit) is None:
        return None
    grid = case.blocks.grid
    most = min(_MOST_COLUMNS, _MOST_CELLS // max(pit.clusters["bench"].n_unique(), 1))
    if (ground := sample_ground(case.blocks, pit, most // 2 if grid.rotation else most)) is None:
        return None
    code, look = _by_tree(pit)
    frame, cells = north_up(ground, most)
    level = np.rint((pit.clusters["z"].to_numpy() - grid.origin[2]) / grid.size[2]).astype(int)
    levels = np.unique(level)[::-1]
    shown = int(np.bincount(level, pit.clusters["tonnes"].to_numpy())[levels].argmax())
    maps = [packed_counts(code[cells[..., k]]) for k in levels]
    steps = [
        {"label": f"{floor:,g} m", "method": "restyle", "args": [{"z": [bench]}, [0]]}
        for floor, bench in zip(grid.origin[2] + grid.size[2] * (levels - 0.5), maps, strict=True)
    ]
    slider = {"name": "bench", "active": shown, "steps": steps, "pad": {"t": 50}}
    x, y = edges(frame["x0"], frame["dx"], cells.shape[1]), edges(frame["y0"], frame["dy"], cells.shape[0])
    return sketch(
        [look | frame | {"z": maps[shown]}, *_keys(case, pit), *_section_lines(ground)],
        xaxis=axis("Easting (m)", range=x, showgrid=False, constrain="domain", **WHOLE_METRES),
        yaxis=axis("Northing (m)", range=y, showgrid=False, constrain="domain", scaleanchor="x", **WHOLE_METRES),
        sliders=[slider | {"currentvalue": {"prefix": "Bench with its floor at "}}],
        annotations=[footnote(ground.resolution, drop=48)],
        legend=_KEY,
        margin={"t": 12, "r": 180},
        height=620,
    )


def pushback_sections(case: Case, result: Result) -> Sketch | None:
    """One along each axis of the grid, through the pit's deepest part."""
    if case.blocks is None or (pit := result.pit) is None:
        return None
    if (ground := sample_ground(case.blocks, pit, _MOST_COLUMNS)) is None:
        return None
    (code, look), grid = _by_tree(pit), ground.grid
    i, j = _deepest(ground)
    mined = np.flatnonzero((ground.cells >= 0).any(axis=(0, 1)))
    if not len(mined):
        return None
    low, high = max(int(mined[0]) - 2, 0), int(mined[-1]) + 3
    cuts = [code[cut[:, low:high]].T for cut in (ground.cells[:, j], ground.cells[i])]
    steps, dz = [size * ground.stride for size in grid.size[:2]], grid.size[2]
    longest = max(step * cut.shape[1] for step, cut in zip(steps, cuts, strict=True))
    tall = min(max(round(_WIDE * len(cuts[0]) * dz / longest), 60), _TALLEST)
    share, floor = tall / (2 * tall + _BETWEEN), grid.origin[2] + low * dz
    data: list[Trace] = []
    layout: dict[str, Any] = {}
    for place, (name, cut, step) in enumerate(zip("AB", cuts, steps, strict=True)):
        number, turn = str(place + 1) if place else "", round(grid.rotation / 45) + 2 * place
        frame = {"x0": step / 2, "dx": step, "y0": floor, "dy": dz, "xaxis": f"x{number}", "yaxis": f"y{number}"}
        data.append(look | frame | {"z": packed_counts(cut)})
        title = f"Along section {name}, from {_COMPASS[(turn + 4) % 8]} to {_COMPASS[turn % 8]} (m)"
        fixed = {"showgrid": False, "constrain": "domain", **WHOLE_METRES}
        middle = step * cut.shape[1] / 2
        across = [middle - longest / 2, middle + longest / 2]
        layout[f"xaxis{number}"] = axis(title, range=across, anchor=f"y{number}", **fixed)
        layout[f"yaxis{number}"] = axis(
            "Height (m)",
            range=edges(floor, dz, len(cut)),
            domain=[0, share] if place else [1 - share, 1],
            anchor=f"x{number}",
            scaleanchor=f"x{number}",
            **fixed,
        )
    return sketch(
        [*data, *_keys(case, pit)],
        **layout,
        annotations=[footnote(ground.resolution, drop=48)],
        legend=_KEY,
        margin={"t": 12, "r": 180, "b": 70},
        height=2 * tall + _BETWEEN + 82,
    )


def _by_tree(pit: Pit) -> tuple[np.ndarray, Trace]:
    """The code of each cluster, with those of AIR and STAYS at the end, and a heatmap that colours the codes."""
    trees, place = np.unique(pit.clusters["tree"].fill_null(1).to_numpy(), return_inverse=True)
    scale = stepped_scale(["#ffffff", STATES["Left in place"], *map(tree_colour, trees.tolist())])
    look = {"type": "heatmap", "zmin": -0.5, "zmax": len(trees) + 1.5, "colorscale": scale}
    return np.append(place + 2, [0, 1]), look | {"showscale": False, "hoverinfo": "skip"}


def _keys(case: Case, pit: Pit) -> list[Trace]:
    trees = pit.clusters["tree"].fill_null(1).unique().sort().head(_MOST_KEYS)
    colours = {f"{tree_word(case).capitalize()} {tree}": tree_colour(tree) for tree in trees}
    empty = {"type": "scatter", "mode": "markers", "x": [None], "y": [None]}
    return [
        empty | {"name": name, "marker": {"symbol": "square", "size": 12, "color": colour}}
        for name, colour in (colours | {"Outside the pit": STATES["Left in place"]}).items()
    ]


def _deepest(ground: Ground) -> tuple[int, int]:
    """The column of the pit's lowest bench that is nearest to the middle of that bench."""
    mined = ground.cells >= 0
    floor = np.argwhere(mined[..., mined.any(axis=(0, 1)).argmax()])
    if not len(floor):  # the sample missed the pit
        return 0, 0
    i, j = floor[np.linalg.norm(floor - floor.mean(axis=0), axis=1).argmin()].tolist()
    return i, j


def _section_lines(ground: Ground) -> list[Trace]:
    i, j = _deepest(ground)
    ends = {"A": (ground.i[[0, -1]], ground.j[[j, j]]), "B": (ground.i[[i, i]], ground.j[[0, -1]])}
    look: Trace = {"type": "scatter", "mode": "lines+text", "line": {"color": INK, "width": 1, "dash": "dash"}}
    look |= {"hoverinfo": "skip", "showlegend": False, "textposition": "top right", "cliponaxis": False}
    lines = {name: ground.grid.centres(*cells, np.zeros(1)) for name, cells in ends.items()}
    return [look | {"x": x.tolist(), "y": y.tolist(), "text": [name, ""]} for name, (x, y, _) in lines.items()]
