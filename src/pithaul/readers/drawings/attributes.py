"""Find each line's limits and direction: from its attributes, else its layer, else the default.

An attribute that seems to bear on the plan and was not used is named in a warning.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from pithaul.errors import Fault, capped, raise_if_any, suggestion
from pithaul.readers.drawings.drawing import LAYER_KEYS, Drawing, name_key, printable, snake_case
from pithaul.readers.table.units import metres_in, seconds_in, split_rate, split_unit, tonnes_in
from pithaul.roads.mesh import Style
from pithaul.words import listed

# 1 is along the line, -1 against it, and 0 both ways.
_WAYS = {
    word: way
    for way, words in (
        (1, "true yes y t 1 1.0 +1 ft forward forwards fwd along with oneway ab si sí sim oui ja да 是"),
        (0, "false no n f 0 0.0 b both twoway bidirectional none não non nein нет 否"),
        (-1, "-1 -1.0 reverse reversed rev tf backward backwards against ba"),
    )
    for word in words.split()
}
_CAPACITY = ("capacity", "capacidad", "capacidade", "capacite", "kapazitat")
_ONEWAY = ("oneway", "one_way", "is_oneway", "dir_travel")
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")

_ATTRIBUTE_KEYS = ("capacity_attribute", "oneway_attribute", "layer_attribute")

_SAME_LENGTH = 0.02  # the share by which a stated length may differ from the measured one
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


def check_names(drawing: Drawing) -> None:
    """Refuse settings that name a layer or attribute which no line has: a misspelling would drop roads unseen."""
    settings, faults = drawing.settings, []
    named = [(key, name, "layer") for key in LAYER_KEYS for name in getattr(settings, key) or ()]
    named += [(key, name, "attribute") for key in _ATTRIBUTE_KEYS if (name := getattr(settings, key))]
    for key, name, kind in named:
        known = list(drawing.line_counts if kind == "layer" else drawing.attributes.values())
        if name_key(name) not in map(name_key, known):
            cure = suggestion(name, known) or f" Its {kind}s are: {', '.join(known[:30]) or 'none'}."
            faults.append(Fault(drawing.name, f'network.{key} names "{name}", but no line has that {kind}.{cure}'))
    raise_if_any(faults)


def styles_of(drawing: Drawing) -> tuple[list[Style], list[bool], set[str]]:
    """Each line's style, whether it is driven against the order of its vertices, and the attributes that were used."""
    settings = drawing.settings
    capacities = {name_key(layer): capacity for layer, capacity in settings.layer_capacity.items()}
    oneway_layers = set(map(name_key, settings.oneway_layers))
    speed_limits = {name_key(layer): limit for layer, limit in settings.layer_speed_limit.items()}
    trolley_layers = set(map(name_key, settings.trolley_layers))
    limit_name, tonnes = _capacity_attribute(drawing)
    usual = (
        drawing.attributes[name] for wanted in _ONEWAY for name in drawing.attributes if snake_case(name) == wanted
    )
    way_name = settings.oneway_attribute or next(usual, "oneway")
    ways = _ways(drawing, way_name)
    styles, backward, causes = [], [], []
    for line in drawing.lines:
        way: int | None
        capacity, way = (
            capacities.get(name_key(line.layer), settings.capacity),
            int(name_key(line.layer) in oneway_layers),
        )
        if text := _text(line.attributes.get(name_key(limit_name))):
            if _NUMBER.fullmatch(text) and float(text) <= 1e15:
                capacity = float(text) * tonnes
            else:
                causes.append(f'{line.place}: "{limit_name}" is "{text[:40]}". Give tonnes a period, as 5000000.')
        if text := _text(line.attributes.get(name_key(way_name))):
            if (word := _word(text)) in ways:
                way = ways[word]
            else:
                causes.append(f'{line.place}: "{way_name}" is "{text[:40]}". Give true, false, or -1 for reversed.')
        speed_limit, trolley = speed_limits.get(name_key(line.layer)), name_key(line.layer) in trolley_layers
        if way is None:
            capacity, way = 0.0, 0
        level = drawing.level_of(line.attributes) if line.attributes else 0
        styles.append(Style(line.layer, capacity, way != 0, settings.trucks_per_hour, speed_limit, trolley, level))
        backward.append(way < 0)
    raise_if_any(capped(drawing.name, (Fault(drawing.name, cause) for cause in causes), len(causes)))
    if raised := sum(style.level != 0 for style in styles):
        why = 'by "layer", "bridge" or "tunnel"'
        drawing.assumptions.append(f"bridges and tunnels, {why}: {raised:,}. They join other roads only at their ends.")
    return styles, backward, {name_key(limit_name), name_key(way_name), name_key(settings.layer_attribute or "layer")}


def _capacity_attribute(drawing: Drawing) -> tuple[str, float]:
    """The attribute that holds capacities, and the tonnes in one of its unit."""
    if not (name := drawing.settings.capacity_attribute):
        fits = [name for name in drawing.attributes.values() if snake_case(split_unit(name)[0]) in _CAPACITY]
        name = min(filter(_is_for_a_period, fits), key=len, default="capacity")
    unit = split_unit(name)[1]
    mass, span = split_rate(unit)
    tonnes = tonnes_in(mass)
    if unit and (tonnes is None or span not in ("", "period")):
        cause = f'"{name}" is in {unit}, and 1 of it is taken as {tonnes or 1:,.10g} t a period'
        drawing.warnings.append(f"{cause}. If that is wrong, give the capacities in tonnes a period.")
    elif name_key(name) != "capacity" and (unit or not drawing.settings.capacity_attribute):
        drawing.assumptions.append(f'capacities are from "{name}", where 1 is {tonnes or 1:,.10g} t a period.')
    return name, tonnes or 1.0


def _is_for_a_period(name: str) -> bool:
    """A period is often a year, and never an hour."""
    mass, span = split_rate(split_unit(name)[1] or "t")
    return tonnes_in(mass) is not None and (span in ("", "period") or seconds_in(span) == seconds_in("year"))


def _ways(drawing: Drawing, name: str) -> dict[str, int | None]:
    """What each word means, None being closed. F and T are false and true, or from and to: the other words tell."""
    words = {_word(_text(line.attributes.get(name_key(name)))) for line in drawing.lines}
    ways: dict[str, int | None] = dict(_WAYS)
    if words & {"f", "t"} and (words & {"b", "both", "ft", "tf"} or "dir" in snake_case(name)):
        ways |= {"f": 1, "t": -1}
        drawing.assumptions.append(f'in "{name}", F is one-way as the line is drawn, T against it, and B both ways.')
    elif words & {"f", "t"}:
        cure = "If they mean from and to, as in road data sets, write FT and TF; else write false and true."
        drawing.warnings.append(f'in "{name}", F is taken as two-way, and T as one-way as the line is drawn. {cure}')
    if "n" in words and words & {"ft", "tf", "b"} and "y" not in words:
        ways["n"] = None
        drawing.warnings.append(f'in "{name}", N is taken as closed, as in road data sets. For both ways, write B.')
    return ways


def _word(text: str) -> str:
    return re.sub(r"(?<=\w)[ _-]", "", text)


def _text(value: Any) -> str:
    return "" if value is None else printable(value).lower()


def warn_of_attributes(drawing: Drawing, used: Collection[str], lengths: np.ndarray, has_heights: bool) -> None:
    """Warn of unused attributes that seem to matter. `lengths` are those of the drawing's lines, in metres."""
    filled = {name for line in drawing.lines for name, value in line.attributes.items() if value not in (None, "")}
    unused = {name: snake_case(spelt) for name, spelt in drawing.attributes.items() if name in filled - set(used)}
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
