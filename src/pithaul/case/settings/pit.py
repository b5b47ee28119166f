"""Settings of the pit and its clusters."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator
from pydantic_core import PydanticCustomError

from pithaul.case.settings.section import Section, key
from pithaul.errors import suggestion

if TYPE_CHECKING:
    from pithaul.case.block_model import BlockModel

FLATTEST, STEEPEST = 5, 90
_TABLE = 'such as { 0 = 45, 90 = 40, "202.5" = 35 }'


def _checked_slope(slope: Any) -> Any:
    """One message for a fault, where the union would give one for each of its forms."""
    table = {str(azimuth): angle for azimuth, angle in slope.items()} if isinstance(slope, dict) else {"0": slope}
    if not table or not all(isinstance(angle, int | float) and not isinstance(angle, bool) for angle in table.values()):
        raise PydanticCustomError("slope", f"it should be an angle, or a table of angles by azimuth {_TABLE}")
    if not all(FLATTEST <= angle <= STEEPEST for angle in table.values()):
        raise PydanticCustomError("slope", f"a slope should be from {FLATTEST} to {STEEPEST} degrees")
    if not all(azimuth.replace(".", "", 1).isdecimal() and float(azimuth) <= 360 for azimuth in table):
        raise PydanticCustomError("slope", f"azimuths should be degrees from 0 to 360, {_TABLE}")
    walls = {(float(azimuth) % 360, angle) for azimuth, angle in table.items()}
    if len(dict(walls)) < len(walls):
        raise PydanticCustomError("slope", "one direction has two slopes (360 is the same as 0). Remove one")
    return table if isinstance(slope, dict) else slope


Slope = Annotated[float | dict[str, float], BeforeValidator(_checked_slope)]


class PitSettings(Section):
    select: Literal["ore", "value", "phase", "all"] = key(
        "ore",
        "`ore`: all ore and what covers it; `value`: the smallest pit of greatest value; "
        "`phase`: the blocks of every phase and what covers them; `all`: every block",
    )
    slope: Slope = key(
        45.0,
        "Steepest wall, 5 to 90; or a table by the azimuth in which it rises, as `{ 0 = 45, 180 = 38 }`",
        "degrees",
    )
    slopes: dict[str, Slope] = key({}, "The slope of a rock type, in either form, as `{ OXIDE = 35 }`", "degrees")
    benches: int = key(8, "How many levels up the slope is followed from a block", ge=1, le=50)
    ramp_grade: float | None = key(
        None, "Adds the haul from each cluster up to its site, on such ramps", "%", gt=0, le=30
    )

    def misfits(self, model: "BlockModel") -> Iterator[str]:
        """What these settings ask of a block model that it lacks."""
        if self.select == "phase" and model.phase is None:
            yield 'pit.select = "phase" needs the phase of each block. Give blocks.columns.phase.'
        if self.slopes and model.rock is None:
            yield "pit.slopes needs the rock type of each block. Give blocks.columns.rock, or use pit.slope alone."
            return
        names = model.rock_names
        for name in self.slopes:
            if name not in names:
                cure = suggestion(name, names) or f" It has: {', '.join(names[:20])}{', ...' * (len(names) > 20)}."
                yield f'pit.slopes names the rock type "{name}", which the block model does not have.{cure}'


class Clustering(Section):
    count: int | None = key(None, "About how many clusters to make; by default a few hundred", ge=1, le=20_000)
    tonnes: float | None = key(None, "The size of cluster to aim at, in place of `count`", "t", gt=0)
    trees: int | None = key(None, "About how many mining trees to grow; by default, enough for every site", ge=1)
    width: float | None = key(None, "The least width of ore that a tree grows from", "m", gt=0)
    branching: int = key(60, "BIRCH's branching factor", ge=2, le=1000)
    threshold: float | None = key(None, "BIRCH's radius on standardised coordinates, in place of a size", gt=0)
    split: bool = key(True, "Under NPV, `plan` may split clusters whose blocks are better mined in different periods")
    sites: dict[str, str] = key({}, 'The site of a tree or phase, as `{ 3 = "S7" }`; else the nearest with room')


class Design(Section):
    width: float | None = key(None, "The least working width of a pushback", "m", gt=0)
    pushbacks: int | None = key(None, "About how many pushbacks; else up to eight, by the plan they give", ge=1, le=60)
    ramps: Literal["auto", "drawn"] | None = key(
        None, "Haul from the face: `auto` lays ramps down each pushback, and `drawn` takes those of `tables.roads`"
    )
    ramp_grade: float = key(10.0, "The steepest road that is laid", "%", ge=1, le=30)
    ramp_capacity: float | None = key(
        None, "Of each ramp that is laid; else 120 trucks an hour, or none", "t a period", gt=0
    )
