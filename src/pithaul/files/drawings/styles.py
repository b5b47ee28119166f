"""Each line's limits and direction: from its attributes, else its layer, else the default."""

import re
from typing import Any

from pithaul.errors import Fault, capped, raise_if_any, suggestion
from pithaul.files.drawings.drawing import Drawing, folded, printable
from pithaul.roads.mesh import Style

_WAYS = (
    dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "ft"), 1)
    | dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "b", "both"), 0)
    | dict.fromkeys(("-1", "-1.0", "reverse", "tf"), -1)
)
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


def check_names(drawing: Drawing) -> None:
    """A misspelt layer or attribute would else drop roads, or their limits, unseen."""
    settings, faults = drawing.settings, []
    named = [(key, name, "layer") for key in _LAYER_KEYS for name in getattr(settings, key) or ()]
    named += [(key, name, "attribute") for key in _ATTRIBUTE_KEYS if (name := getattr(settings, key))]
    for key, name, kind in named:
        known = list(drawing.line_counts if kind == "layer" else drawing.attributes.values())
        if folded(name) not in map(folded, known):
            cure = suggestion(name, known) or f" Its {kind}s are: {', '.join(known[:30]) or 'none'}."
            faults.append(Fault(drawing.name, f'network.{key} names "{name}", but no line has that {kind}.{cure}'))
    raise_if_any(faults)


_LAYER_KEYS = ("layers", "layer_capacity", "oneway_layers", "trolley_layers", "layer_speed_limit")
_ATTRIBUTE_KEYS = ("capacity_attribute", "oneway_attribute", "layer_attribute")


def styles_of(drawing: Drawing) -> tuple[list[Style], list[bool]]:
    """Each line's style, and whether it is driven against the order of its vertices."""
    settings = drawing.settings
    capacities = {folded(layer): capacity for layer, capacity in settings.layer_capacity.items()}
    oneway_layers = set(map(folded, settings.oneway_layers))
    speed_limits = {folded(layer): limit for layer, limit in settings.layer_speed_limit.items()}
    trolley_layers = set(map(folded, settings.trolley_layers))
    limit_name, way_name = settings.capacity_attribute or "capacity", settings.oneway_attribute or "oneway"
    styles, backward, causes = [], [], []
    for line in drawing.lines:
        capacity, way = capacities.get(folded(line.layer), settings.capacity), int(folded(line.layer) in oneway_layers)
        if text := _text(line.attributes.get(folded(limit_name))):
            if _NUMBER.fullmatch(text) and float(text) <= 1e15:
                capacity = float(text)
            else:
                causes.append(f'{line.place}: "{limit_name}" is "{text[:40]}". Give tonnes a period, as 5000000.')
        if text := _text(line.attributes.get(folded(way_name))):
            if text in _WAYS:
                way = _WAYS[text]
            else:
                causes.append(f'{line.place}: "{way_name}" is "{text[:40]}". Give true, false, or -1 for reversed.')
        speed_limit, trolley = speed_limits.get(folded(line.layer)), folded(line.layer) in trolley_layers
        styles.append(Style(line.layer, capacity, way != 0, settings.trucks_per_hour, speed_limit, trolley))
        backward.append(way < 0)
    raise_if_any(capped(drawing.name, (Fault(drawing.name, cause) for cause in causes), len(causes)))
    return styles, backward


def _text(value: Any) -> str:
    return "" if value is None else printable(value).lower()
