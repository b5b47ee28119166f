"""Lines that are read as roads though they look like something else, and attributes that are passed over."""

import re
from collections.abc import Collection

import numpy as np
import shapely

from pithaul.readers.drawings.drawing import Drawing, plain_name
from pithaul.readers.table.units import metres_in, split_unit
from pithaul.words import listed

NOT_A_ROAD = re.compile(
    r"crest|(?<![a-z])(toes?|pata)(?![a-z])|contour|topo|berm|(?<!l)edge|boundar|fence|curvas?.de.nivel|бровк|горизонтал",
    re.IGNORECASE,
)
_LEVEL = 0.05  # m; a string whose heights differ by less is level
_MOST_RINGS = 500  # compared with one another
_SAME_LENGTH = 0.02
_LENGTH = re.compile(
    r"len(g|$|_)|dist(_|$|an)|^largo|longitud(_|$)|lange|longueur|comprim|длин|长度|^(km|met(re|er)s|miles)$"
)
_HEIGHT = re.compile(r"elev|height|altitud|cota|hohe|высот|отметк|高程|(^|_)(z|rl)(_|$|min|max)")
_BEARING = {
    "a limit": r"cap[ai]|kapaz|(^|_)cap(_|$)|limit|^max|_max|tonn|through|(^|_)[km]?tp[ahdmy]$|speed|veloc|km_?h|[km]ph"
    r"|trucks|clos(ed|ure)|^open$|status|^access|active|cerrad|rolling|trolley|пропуск|скорост|能力|限速",
    "direction": r"(one|two|1|2)_?way|(^|_)(bi)?dir(_|$|ec)|sentido|^sens(_|$)|einbahn|richtung|travel|^flow|reverse"
    r"|направлен|односторон|方向|单行",
}
_CURES = {"a limit": "network.capacity_attribute names a capacity", "direction": "network.oneway_attribute names one"}


def warn_of_design_strings(drawing: Drawing, lines: list[np.ndarray]) -> None:
    """Crests, toes and contours are closed and level, and lie inside or above one another."""
    rings = [
        place
        for place, line in enumerate(lines)
        if len(line) > 3
        and np.ptp(line[:, 2]) < _LEVEL
        and np.hypot(*(line[0] - line[-1])[:2]) <= drawing.settings.snap
    ]
    areas = np.array([shapely.Polygon(lines[ring][:, :2]) for ring in rings[:_MOST_RINGS]], dtype=object)
    boxes = shapely.envelope(areas)
    nested = shapely.STRtree(boxes).query(boxes, "contains").shape[1] > len(boxes)
    cure = "Trucks are routed along them. Keep only centre lines on the layers that network.layers names."
    if nested or len({round(lines[ring][0, 2]) for ring in rings}) > 2:
        layers = listed("layer", sorted({drawing.lines[ring].layer for ring in rings}))
        drawing.warnings.append(
            f"{len(rings):,} closed, level lines on {layers} look like crests, toes or contours. {cure}"
        )
    elif drawing.settings.layers is None and (named := sorted(filter(NOT_A_ROAD.search, drawing.line_counts))):
        what = "crests, toes, contours or edges"
        drawing.warnings.append(f"the lines on {listed('layer', named)} are read as roads, but may be {what}. {cure}")


def warn_of_attributes(drawing: Drawing, used: Collection[str], lengths: np.ndarray, has_heights: bool) -> None:
    """`lengths` are those of the drawing's lines, in metres."""
    filled = {name for line in drawing.lines for name, value in line.attributes.items() if value not in (None, "")}
    unused = {name: plain_name(spelt) for name, spelt in drawing.attributes.items() if name in filled - set(used)}
    doubts = {
        f"{what} ({_CURES[what]})": [name for name, words in unused.items() if re.search(pattern, words)]
        for what, pattern in _BEARING.items()
    }
    stated = [name for name, words in unused.items() if _LENGTH.search(words)]
    differing = [name for name in stated if _differs(drawing, name, lengths)]
    doubts["length (the lines measure otherwise, and their measure is taken)"] = differing
    doubts["height (export the lines in 3D)"] = [n for n in unused if not has_heights and _HEIGHT.search(unused[n])]
    if parts := [f"{_quoted(drawing, names)}, on {what}" for what, names in doubts.items() if names]:
        drawing.warnings.append(f"not used, though they may bear on the plan: {'; '.join(parts)}.")
    if agreeing := [name for name in stated if name not in differing]:
        drawing.assumptions.append(
            f"lengths are measured along the lines, and agree with {_quoted(drawing, agreeing)}."
        )


def _quoted(drawing: Drawing, names: list[str]) -> str:
    return listed("attribute", (f'"{drawing.attributes[name]}"' for name in names))


def _differs(drawing: Drawing, name: str, lengths: np.ndarray) -> bool:
    unit = metres_in(split_unit(name)[1] or name) or 1
    try:
        stated = unit * np.array([line.attributes.get(name) for line in drawing.lines], dtype=float)
    except (TypeError, ValueError, OverflowError):
        return True
    return bool((np.abs(stated - lengths) > _SAME_LENGTH * lengths + 1).any())
