"""Settings of the road network."""

from typing import Annotated, Literal

from pydantic import Field

from pithaul.case.settings.section import Section, key

METRES = {"dm": 0.1, "dam": 10.0, "hm": 100.0, "yd": 0.9144, "mi": 1609.344}
METRES |= {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "us-ft": 1200 / 3937, "in": 0.0254}


class NetworkSettings(Section):
    snap: float = key(1.0, "A line's end joins a road that is this near in plan", "m", ge=0, le=1000)
    level_gap: float = key(3.0, "Lines that meet in plan are joined if their heights are this near", "m", ge=0)
    reach: float = key(200.0, "The farthest that a site or destination may lie from the roads", "m", ge=0)
    steep_grade: float = key(15.0, "A road steeper than this gets a warning", "%", gt=0)
    layers: tuple[str, ...] | None = key(None, "The drawing's layers that hold roads; else all", min_length=1)
    capacity: float | None = key(None, "Capacity of a drawn road that has no other", "t a period", ge=0)
    layer_capacity: dict[str, Annotated[float, Field(ge=0)]] = key(
        {}, "Capacity by layer, as `{ RAMPS = 5e6 }`", "t a period"
    )
    oneway_layers: tuple[str, ...] = key((), "Layers whose lines are driven loaded only as they are drawn")
    trolley_layers: tuple[str, ...] = key((), "Layers whose roads have an overhead line")
    trucks_per_hour: float | None = key(None, "Most loaded trucks each way on a drawn road", "an hour", ge=0)
    layer_speed_limit: dict[str, Annotated[float, Field(gt=0)]] = key(
        {}, "Speed limit by layer, as `{ RAMPS = 30 }`", "km/h"
    )
    capacity_attribute: str | None = key(None, "The attribute that holds a line's capacity; else `capacity`, if any")
    oneway_attribute: str | None = key(None, "The attribute that marks a line one-way; else `oneway`, if any")
    layer_attribute: str | None = key(None, "The attribute that holds a line's layer; else `layer`, if any")
    units: Literal["m", "km", "cm", "mm", "ft", "us-ft", "in", "dm", "dam", "hm", "yd", "mi"] | None = key(
        None, "The unit of the drawing's coordinates; else metres"
    )
    projection: str | None = key(None, 'The mine\'s grid, as `"EPSG:32750"`, for a drawing in longitude and latitude')
