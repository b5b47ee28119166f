"""Columns that look as if they bear on the plan and were not used, so that none is passed over in silence."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from pithaul.case.settings import Blocks
from pithaul.progress import assumed, log
from pithaul.readers.block_models.block_file import BlockFile
from pithaul.readers.block_models.column_names import free_headers
from pithaul.readers.block_models.rock import metric
from pithaul.readers.block_models.stated_units import stated_units
from pithaul.readers.block_models.vocabulary import SIZES, name_and_unit, plain, usual

_AGREEMENT = 0.03  # between a mass and a density that are both rounded
_MOST_NAMED = 8
# For each matter, the roles whose names hint at it, and a pattern for other plain names that do.
_HINTS = {
    "mass": (
        ("tonnes", "density", "volume", "fill"),
        ".*(tonn|tonel|mass|dens|volum|weight|propor|partial|topo|deplet|void|porosity|moisture).*|.*(tons|vol|frac)"
        "|(vol|sg|frac|fill).*|pct|perc|percent|percentage|porcentaje|(is|pct|percent)?(mined|air)(out|pct|flag)?|_in"
        "|(ore|waste)(pct|percent|share|prop|fraction)",
    ),
    "size": (SIZES, "(block|cell|sub)?(size|dim|length|width|height|thick|thickness)[uvw123]?|d[uvw]|largo|ancho|alto"),
    "place": (
        (),
        "(grid|model)?(angle|angulo|rot|rotation|rotacion|azimuth|azimut|bearing|dip|plunge)[xyz123]?|[xyz]0"
        "|[xyz]m?(orig|origin|offset|shift)|(orig|origin|origen|offset|shift)[xyz]",
    ),
    "value": (("value",), ".*(value|valor|profit|revenue|nsr|margin|cashflow).*|.*costs?"),
}


def name_unused(
    file: BlockFile, names: Mapping[str, str], settings: Blocks, known: Collection[str], volume: float, *, parts: bool
) -> None:
    """`known` columns are accounted for. `volume` is that of a whole block, and `parts` says that some are less."""
    free = [header for header in free_headers(file, names, settings) if header not in known]
    mass, other = ("tonnes", "density") if "tonnes" in names else ("density", "tonnes")
    if mass in names and (rivals := usual(other, free)):
        free.remove(rivals[0])
        _compare(file, {mass: names[mass], other: rivals[0]}, settings, volume, parts=parts)
    settled = {"mass": settings.columns.tonnes, "size": names.keys() >= set(SIZES), "value": settings.columns.value}
    doubts, values = [], []
    for header in free:
        for matter, (roles, pattern) in _HINTS.items():
            fitting = {role for role in roles if usual(role, [header])}
            if fitting or any(re.fullmatch(pattern, name) for name in (name_and_unit(header)[0], plain(header))):
                needless = mass == "tonnes" and fitting & {"density", "volume", "fill"}
                if matter == "value" and "value" not in names:
                    values.append(f'"{header}"')
                elif not (settled.get(matter) or needless):
                    doubts.append(f'"{header}" ({matter})')
                break
    if doubts:
        cure = "Give each a part in blocks.columns, or list it in blocks.ignore"
        log.warning("%s: not used, though the name suggests that it matters: %s. %s", file.name, _few(doubts), cure)
    if values:
        assumed("%s: no value is taken from %s. blocks.columns.value can name one", file.name, _few(values))


def _compare(file: BlockFile, pair: dict[str, str], settings: Blocks, volume: float, *, parts: bool) -> None:
    """Warn if a mass and a density, of which the first in `pair` is used, tell different stories in the first rows."""
    rows, units = file.sample(pair.values()), stated_units(file, pair, settings)
    tonnes, density = (metric(rows[pair[role]], role, units) for role in ("tonnes", "density"))
    sound = (tonnes > 0) & (density > 0) & (tonnes < 1e15) & (density < 1e15)
    if not sound.any():
        return
    filled = tonnes[sound] / density[sound] / volume
    (role, used), (_, unused) = pair.items()
    least = filled.max() if role == "tonnes" else filled.min()  # a mass may be that of part of a block
    if filled.max() > 1 + _AGREEMENT or least < (0.001 if parts else 1 - _AGREEMENT):
        ratio = f'"{pair["tonnes"]}" is typically {np.median(filled):.3g} times "{pair["density"]}" x a block\'s volume'
        cure = "Check their units, then name the right one in blocks.columns and list the other in blocks.ignore"
        log.warning('%s: mass is taken from "%s" and not from "%s", but %s. %s', file.name, used, unused, ratio, cure)


def _few(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED))
