"""Dumps that rise in lifts: in 3D, on the map, and what each lift takes by period."""

from typing import TYPE_CHECKING

import numpy as np
import scipy  # which loads ndimage at its first use

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.controls import packed, packed_counts, period_colours
from pithaul.report.figures.panels import Panel, bars, side_by_side
from pithaul.report.figures.style import Sketch, Trace, as_text, colour_scale
from pithaul.writers.landform import Landform

if TYPE_CHECKING:
    from pithaul.case.dumps import Dump

_CORNER_PERIODS = 120_000  # over all dumps; each costs some 5 bytes of the page
_CLEAR = 0.5  # m above the ground, which would otherwise flicker through an empty dump


class Heaps:
    """Each dump at the end of each period; or with no plan, once and empty."""

    def __init__(self, case: Case, result: Result, most: int = _CORNER_PERIODS) -> None:
        land, ends = Landform(case, result), [0] if result.schedule is None else range(1, case.periods + 1)
        across = int(np.clip(np.sqrt(most / len(ends) / max(len(case.dumps), 1)), 16, 80))
        self._heaps: list[tuple[Dump, np.ndarray, list[np.ndarray]]] = []
        for dump in case.dumps:
            west, south, east, north = dump.toe.bounds
            places = np.linspace(west, east, across) + 1j * np.linspace(south, north, across)[:, None]
            self._heaps.append((dump, places, [land.dump(dump, places, period) for period in ends]))

    def points(self) -> np.ndarray:
        """Rows of x, y and z that reach as far as the dumps ever do."""
        ends = [np.dstack([at.real, at.imag, z[end]]) for _, at, z in self._heaps for end in (0, -1)]
        return np.vstack([np.empty((0, 3)), *(end.reshape(-1, 3) for end in ends)])

    def heights(self, step: int) -> list[dict[str, str]]:
        """The z of each of `in_3d`."""
        return [packed(heights[step].ravel() + _CLEAR, "f4") for _, _, heights in self._heaps]

    def in_3d(self, step: int) -> list[Trace]:
        traces = []
        for (dump, places, _), z in zip(self._heaps, self.heights(step), strict=True):
            corner = np.arange(places.size).reshape(places.shape)
            a, b, c, d = corner[:-1, :-1], corner[:-1, 1:], corner[1:, 1:], corner[1:, :-1]
            faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
            faces = faces[dump.covers(places).ravel()[faces].any(axis=1)]
            shape = {"x": packed(places.real.ravel(), "f4"), "y": packed(places.imag.ravel(), "f4"), "z": z}
            shape |= {name: packed_counts(corners) for name, corners in zip("ijk", faces.T, strict=True)}
            light = {"ambient": 0.6, "diffuse": 0.6, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0}
            look = {"color": "#b4bec9", "flatshading": True, "lighting": light, "hoverinfo": "none"}
            look |= {"lightposition": {"x": -1e5, "y": 6e4, "z": 0}}
            traces.append({"type": "mesh3d", "name": f"Dump {as_text(dump.id)}", **shape, **look})
        return traces

    def labels(self) -> list[Trace]:
        """Each name stands over the highest that its dump gets, where the dump cannot hide it."""
        traces = []
        for dump, _, heights in self._heaps:
            at = dump.middle(0)
            spot = {"x": [at.real], "y": [at.imag], "z": [float(heights[-1].max()) + 2 * _CLEAR]}
            look = {"text": [as_text(dump.id)], "textposition": "top center", "hoverinfo": "skip", "showlegend": False}
            traces.append({"type": "scatter3d", "mode": "text", **spot, **look})
        return traces

    def in_plan(self, step: int) -> list[Trace]:
        """A band for each lift that has been begun, darker as they rise."""
        traces = []
        for dump, places, heights in self._heaps:
            tipped = scipy.ndimage.binary_dilation(heights[step] > dump.ground_at(places), np.ones((3, 3)))
            first, cell = places[0, 0], places[1, 1] - places[0, 0]
            frame = {"x0": first.real, "dx": cell.real, "y0": first.imag, "dy": cell.imag}
            start = dump.base + 0.01 * dump.lift_height
            levels = {"start": start, "end": max(heights[-1].max(), start + dump.lift_height), "size": dump.lift_height}
            look: Trace = {"type": "contour", "contours": levels, "colorscale": colour_scale(("#f1f3f6", "#93a0ae"))}
            look |= {"line": {"color": "#7d8b99", "width": 0.5}, "showscale": False, "hoverinfo": "skip", "zorder": -2}
            traces.append(look | frame | {"z": packed(np.where(tipped, heights[step], np.nan), "f4")})
        return traces


def lifts_by_period(case: Case, result: Result) -> Sketch | None:
    if result.lifts is None or result.lifts.is_empty():
        return None
    colours, panels = period_colours(max(result.lifts["lift"])), []
    for dump in case.dumps:
        own, traces = result.lifts.filter(destination=dump.id), []
        for (lift,), rows in own.sort("lift").group_by("lift", maintain_order=True):
            tonnes = np.bincount(rows["period"].to_numpy() - 1, rows["tonnes"].to_numpy(), case.periods)
            traces.append(bars(f"Lift {lift}", tonnes, colours[lift - 1], "t"))
        if traces:
            title = f"{as_text(dump.id)}: {own['tonnes'].sum():,.0f} t of {dump.holds.sum():,.0f} t"
            panels.append(Panel(title, "Tipped (t)", traces))
    return side_by_side(panels, case.periods)
