"""The pit in three dimensions: the ground as it stands at the end of each period."""

from typing import Any

import numpy as np

from pithaul.case.case import Case
from pithaul.plans.plan import Pit, Result
from pithaul.report.figures.controls import (
    PERIOD_BAR,
    choices,
    footnote,
    frame_slider,
    packed,
    packed_counts,
    period_colours,
    slider_for,
    stepped_scale,
)
from pithaul.report.figures.dumps import Heaps
from pithaul.report.figures.ground import Ground, cluster_periods, period_ends, sample_ground
from pithaul.report.figures.ramps import change_to, roads_on_the_ground
from pithaul.report.figures.scene import haulage, places_in_3d, road_points, true_scale
from pithaul.report.figures.style import TREE_COLOURS, Sketch, Trace, sketch
from pithaul.report.hauls import has_ramps, last_hauled
from pithaul.report.pace_words import tree_word

_COLUMN_PERIODS = 240_000  # each costs some 20 bytes of the page
_MOST_COLUMNS = 20_000
_UNTOUCHED = "#ddd8ce"
_DUG = ["#d8cab0", "#f3d696"]  # earlier, and in the period
_BEYOND = 0.12  # of the ground's width: roads that go round the pit stay in view
# From higher than a wall is steep, so that the near one hides no ramp.
_INTO_THE_PIT = {"eye": {"x": 0.33, "y": -1.2, "z": 1.7}, "center": {"x": 0.03, "y": -0.13, "z": -0.08}}
_LIGHT = ({"ambient": 0.55, "diffuse": 0.55}, {"ambient": 0.68, "diffuse": 0.4})  # without ramps, and with
_MOST_SHADES = 60
_FRAME: dict[str, Any] = {
    "height": 600,
    "margin": {"l": 10, "r": 10, "t": 44, "b": 30},
    "legend": {"y": 0, "yanchor": "top", "itemsizing": "constant"},
}


def pit_in_3d(case: Case, result: Result) -> Sketch:
    """With no block model, the roads, places and dumps alone. With no plan, the final pit."""
    roads, pit = road_points(case), result.pit
    columns = min(_MOST_COLUMNS, _COLUMN_PERIODS // case.periods)
    ground = sample_ground(case.blocks, pit, columns) if case.blocks is not None and pit is not None else None
    heaps, planned = Heaps(case, result), result.schedule is not None
    if ground is None or pit is None:
        nodes = case.nodes.select("x", "y", "z").to_numpy()
        scene, rising = true_scale(np.vstack([roads, nodes, heaps.points()])), {}
        if planned and case.dumps:
            growth = ((t + 1, {"z": heaps.heights(t)}) for t in range(case.periods))
            rising = {"sliders": [slider_for(growth, list(range(len(case.dumps))), case.periods - 1)]}
        return sketch([*heaps.in_3d(-1), *haulage(case), *heaps.labels()], scene=scene, **rising, **_FRAME)
    _, last = cluster_periods(pit, result.schedule, case.periods)
    surfaces = [(ground.sampled(height), ground.last_dug(gone)) for height, gone in period_ends(case, result)]
    ramps = planned and has_ramps(case)
    shown = last_hauled(case, result) - 1 if ramps else len(surfaces) - 1
    x, y, corner_of, faces = _mesh(ground, ~np.isnan(surfaces[0][0]))
    colourings = ({"Period": _by_period(last, case.periods)} if planned else {}) | _by_name(case, pit)
    if ramps:  # plain rock, which leaves the colours to the roads
        colourings["Period"] = last, _scale(_DUG) | {"showscale": False}
    heights = [height.ravel()[corner_of] for height, _ in surfaces]
    dtype = "i2" if all((z == np.rint(z)).all() and np.abs(z).max(initial=0) < 2**15 for z in heights) else "f4"
    steps: list[dict[str, list[Any]]] = []
    for period, (z, (_, dug)) in enumerate(zip(heights, surfaces, strict=True), 1):
        # A face takes the colour of its lowest corner, so that a wall belongs to the cut that made it.
        lowest = np.take_along_axis(faces, z[faces].argmin(axis=1)[:, None], axis=1)[:, 0]
        cluster = dug.ravel()[corner_of][lowest]
        now = {name: shade for name, (shade, _) in colourings.items()} | (
            {"Period": 1 + (last == period)} if ramps else {}
        )
        shades = [packed(np.append(shade, 0)[cluster], "u1") for shade in now.values()]
        steps.append({"z": [packed(z, dtype)], "intensity": shades})
    shape = {
        "type": "mesh3d",
        "x": packed(x, "f4"),
        "y": packed(y, "f4"),
        "z": steps[shown]["z"][0],
        **{name: packed_counts(corners) for name, corners in zip("ijk", faces.T, strict=True)},
        "intensitymode": "cell",
        "flatshading": True,
        "lighting": _LIGHT[ramps] | {"specular": 0, "fresnel": 0, "facenormalsepsilon": 0},
        "lightposition": {"x": -1e5, "y": 6e4, "z": 0},
        "hoverinfo": "none",  # of a mesh that is coloured by face, plotly gives places in its own scale, not in metres
    }
    meshes = [
        shape | look | {"name": name, "intensity": steps[shown]["intensity"][place], "visible": place == 0}
        for place, (name, (_, look)) in enumerate(colourings.items())
    ]
    own = list(range(len(meshes)))
    buttons = {f"By {name.lower()}": [{"visible": [n == name for n in colourings]}, own] for name in colourings}
    rock = np.vstack([np.column_stack([x, y, z]) for z in (heights[0], heights[-1])])
    # Plants and dumps may lie far off, and would leave the pit a speck. Roads near it may run above the ground.
    low, high = rock[:, :2].min(axis=0), rock[:, :2].max(axis=0)
    beyond = _BEYOND * (high - low) * ramps
    near = ((roads[:, :2] >= low - beyond) & (roads[:, :2] <= high + beyond)).all(axis=1)
    around = np.vstack([rock, roads[near], heaps.points()])
    close = "Pit and dumps" if case.dumps else "The pit"
    scenes = {close: true_scale(around), "Whole mine": true_scale(np.vstack([around, roads]))}
    if ramps:
        scenes = {name: scene | {"camera": _INTO_THE_PIT} for name, scene in scenes.items()}
    views = choices({name: [{"scene": scene | {"uirevision": name}}] for name, scene in scenes.items()}, "relayout")
    if ramps:
        traffic = roads_on_the_ground(case, result, ground, [height for height, _ in surfaces])
        over = [*traffic[shown], *places_in_3d(case)]
        of_meshes = ([{"z": step["z"][0], "intensity": shade} for shade in step["intensity"]] for step in steps)
        frames = [
            [*rock, *({"z": z} for z in heaps.heights(t)), *map(change_to, traffic[t])]
            for t, rock in enumerate(of_meshes)
        ]
        slider = frame_slider(frames, shown)
    else:
        for t, step in enumerate(steps if case.dumps else ()):
            step["z"] = step["z"] * len(own) + heaps.heights(t)
            step["intensity"] += [None] * len(case.dumps)
        changed = list(range(len(own) + len(case.dumps)))
        over, slider = haulage(case), slider_for(enumerate(steps, 1), changed, shown)
    return sketch(
        [*meshes, *heaps.in_3d(shown), *over, *heaps.labels()],
        scene=scenes[close],
        updatemenus=[views, choices(buttons) | {"pad": {"l": 240 if case.dumps else 200}}],
        sliders=[slider] if planned else [],
        annotations=[footnote(ground.resolution, drop=-20)],
        **_FRAME | ({"height": 740} if ramps else {}),
    )


def _mesh(ground: Ground, rock: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The x and y of each corner, the column that it stands on, and triangles over the columns that hold `rock`."""
    # The outer columns reach to their blocks' edges, which also gives a model that is one block wide a surface.
    i, j = (np.concatenate([[along[0] - 0.5], along, [along[-1] + 0.5]]) for along in (ground.i, ground.j))
    column = np.pad(np.arange(rock.size).reshape(rock.shape), 1, mode="edge")
    kept = rock.ravel()[column]
    corner = np.where(kept, kept.cumsum().reshape(kept.shape) - 1, -1)
    a, b, c, d = corner[:-1, :-1], corner[1:, :-1], corner[1:, 1:], corner[:-1, 1:]
    faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    across, along = np.meshgrid(i, j, indexing="ij")
    x, y, _ = ground.grid.centres(across[kept], along[kept], np.zeros(1))
    return x, y, column[kept], faces[(faces >= 0).all(axis=1)]


def _by_period(last: np.ndarray, periods: int) -> tuple[np.ndarray, Trace]:
    """Each cluster's shade, from 1, and the scale that shows it."""
    together = -(-periods // _MOST_SHADES)
    count = -(-periods // together)
    ticks = range(1, count + 1, -(-count // 12))
    labels = ["not dug", *(str((tick - 1) * together + 1) for tick in ticks)]
    bar = PERIOD_BAR | {"tickvals": [0, *ticks], "ticktext": labels}
    return (last - 1) // together + 1, _scale(period_colours(count)) | {"colorbar": bar}


def _by_name(case: Case, pit: Pit) -> dict[str, tuple[np.ndarray, Trace]]:
    """Trees and clusters outnumber the colours that can be told apart, so the colours go round."""
    colours = TREE_COLOURS
    look = _scale(list(colours)) | {"showscale": False}
    tree = pit.clusters["tree"].fill_null(1).to_numpy() - 1
    numbers = {tree_word(case).capitalize(): tree, "Cluster": np.arange(len(pit.clusters))}
    return {name: (number % len(colours) + 1, look) for name, number in numbers.items()}


def _scale(colours: list[str]) -> Trace:
    return {"colorscale": stepped_scale([_UNTOUCHED, *colours]), "cmin": -0.5, "cmax": len(colours) + 0.5}
