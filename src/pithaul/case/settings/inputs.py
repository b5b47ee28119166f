"""Settings that say how the user's files are read: tables, the road drawing and the block model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator
from pydantic_core import PydanticCustomError

from pithaul.case.columns import TABLES
from pithaul.case.settings.section import Positive, Section, key

if TYPE_CHECKING:
    TableName = str
else:
    TableName = Literal[(*TABLES, "trips", "blocks", "schedule", "topography")]


class FileReading(Section):
    encoding: str | None = key(None, "Encoding of text tables, such as `windows-1250`; else told from the file")
    separator: Literal[",", ";", "|", "\t", "tab", " ", "space"] | None = key(
        None, "What stands between cells; else told from the file"
    )
    decimal: Literal[".", ","] | None = key(None, "The decimal mark; else told from the file's numbers")


class Reading(FileReading):
    tables: dict[TableName, FileReading] = key({}, "The same three keys for one table, as `[reading.tables.roads]`")

    def of(self, table: str) -> FileReading:
        given = next((reading for name, reading in self.tables.items() if name == table), FileReading())
        own = given.model_dump(exclude_none=True)
        return FileReading(**self.model_dump(exclude={"tables"}) | own)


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


Count = Annotated[int, Field(ge=1)]

BLOCK_METRES = {unit: METRES[unit] for unit in ("m", "ft", "us-ft")}  # the choices of blocks.length_unit
TONNES = {"t": 1.0, "kg": 0.001, "short_ton": 0.90718474, "long_ton": 1.0160469088}
_CUBIC_FOOT = METRES["ft"] ** 3
TONNES_A_CUBIC_METRE = {
    "t/m3": 1.0,
    "kg/m3": 0.001,
    "lb/ft3": TONNES["short_ton"] / 2000 / _CUBIC_FOOT,
    "short_ton/ft3": TONNES["short_ton"] / _CUBIC_FOOT,
    "ft3/short_ton": TONNES["short_ton"] / _CUBIC_FOOT,  # a tonnage factor: its reciprocal is scaled
}


class BlockColumns(Section):
    x: str | None = key(None, "Easting of the centre, or its index; else found by its usual names")
    y: str | None = key(None, "Northing of the centre, or its index")
    z: str | None = key(None, "Height of the centre, or its index")
    dx: str | None = key(None, "Size of each block or sub-block along x", "`length_unit`")
    dy: str | None = key(None, "Size of each block or sub-block along y", "`length_unit`")
    dz: str | None = key(None, "Size of each block or sub-block along z", "`length_unit`")
    tonnes: str | None = key(None, "Mass of the block; give this or `density`", "`mass_unit`")
    density: str | None = key(None, "Density of the block; 0 is air", "`density_unit`")
    volume: str | None = key(
        None, "Volume of rock in the block, which `density` then multiplies", "`length_unit` cubed"
    )
    fill: str | None = key(None, "Share of the block's volume that is rock, beside `density`", "0 to 1, or to 100")
    ore: str | None = key(None, "Share of the mass that is ore; give this, `gangue` or `grade`", "0 to 1")
    gangue: str | None = key(None, "Share of the mass that is not ore", "0 to 1")
    grade: str | None = key(None, "Grade; a block at or above `cutoff` is ore")
    value: str | None = key(None, "Net value of mining the block; with no ore column, ore is what pays", "currency")
    rock: str | None = key(None, "Rock type, for slopes that vary with it")
    phase: str | None = key(None, "Number of the designed phase or pit shell; 0 or empty is in none")

    @field_validator("*", mode="before")
    @classmethod
    def _by_number(cls, name: object) -> object:
        return str(name) if type(name) is int else name


def _grade_or_auto(cutoff: object) -> object:
    """One message for a fault, where the union would give one for each of its forms."""
    if cutoff in (None, "auto") or (type(cutoff) in (int, float) and -1e15 < cutoff < 1e15):  # type: ignore[operator]
        return cutoff
    raise PydanticCustomError("cutoff", 'it should be a finite number, or "auto"')


class Blocks(Section):
    file: str = key(..., "The block model")
    format: Literal["table", "gslib", "grid", "minelib", "omf"] | None = key(None, "Else told from the file")
    element: str | None = key(None, "Which block model, in an OMF file that has several")
    coordinates: Literal["centre", "index", "local"] = key(
        "centre", "What the x, y and z columns hold; `local` is centres measured from `origin` along the grid's axes"
    )
    size: tuple[Positive, Positive, Positive] | None = key(
        None, "Size of a block, or of a sub-block's parent; else inferred from centres", "`length_unit`"
    )
    origin: tuple[float, float, float] | None = key(
        None, "With indices: the centre of block (0, 0, 0). With sub-blocks: the centre of any parent", "`length_unit`"
    )
    shape: tuple[Count, Count, Count] | None = key(None, "Blocks along x, y and z, in a file with no coordinates")
    fastest: Literal["x", "z"] | None = key(None, "The axis that runs fastest in such a file; x, but z in OMF")
    rotation: float | None = key(
        None, "The grid's x axis, anticlockwise from east; else inferred from centres", "degrees", ge=-360, le=360
    )
    descending: tuple[Literal["x", "y", "z"], ...] = key((), "Axes whose indices or local centres run high to low")
    depth_below: float | None = key(None, "z is a depth below this height", "`length_unit`")
    length_unit: Literal["m", "ft", "us-ft"] = key("m", "Unit of the block file's lengths; else as its headers state")
    mass_unit: Literal["t", "kg", "short_ton", "long_ton"] = key("t", "Unit of `columns.tonnes`")
    density_unit: Literal["t/m3", "kg/m3", "lb/ft3", "short_ton/ft3", "ft3/short_ton"] = key("t/m3", "Unit of density")
    percent: bool = key(False, "Whether `columns.ore` or `columns.gangue` runs from 0 to 100")
    value_per: Literal["block", "tonne", "m3"] = key("block", "What `columns.value` is the value of")
    cutoff: Annotated[float | Literal["auto"] | None, BeforeValidator(_grade_or_auto)] = key(
        None, "The least `grade` that is ore; or `auto`, for the plan to choose by prices", sequencing="always"
    )
    ore_rocks: tuple[str, ...] = key((), "Rock types that are ore, in place of an ore, gangue or grade column")
    air_rocks: tuple[str, ...] = key(("air",), "Rock types that are air")
    missing: tuple[float, ...] = key((-99.0, -999.0, -999.25, -9999.0), "Codes for a missing mass, ore, grade or phase")
    default_density: float | None = key(None, "For blocks whose mass is missing; 0 is air", "`density_unit`", ge=0)
    default_value: float | None = key(None, "For rows whose value is missing", "currency")
    ignore: tuple[str, ...] = key((), "Columns that are neither guessed at nor warned of")
    columns: BlockColumns = key(BlockColumns(), "The file's own column names, or their numbers from 1")
    topography: str | None = key(None, "A surface of the ground, or of a pit as surveyed; what is above it is air")
    topography_layers: tuple[str, ...] | None = key(
        None, "Its DXF layers, OMF surfaces or Surpac string numbers; else all", min_length=1
    )
    topography_unit: Literal["m", "km", "cm", "mm", "ft", "us-ft"] | None = key(
        None, "Unit of its coordinates and heights; else `length_unit`"
    )
    topography_in_tonnes: bool | None = key(
        None, "Whether the top blocks' tonnes allow for the ground already; else told from them"
    )

    def contradictions(self) -> Iterator[str]:
        """What can be told without the file, whose columns and header may supply the rest."""
        columns = self.columns
        if not self.topography and (self.topography_layers or self.topography_unit):
            yield "blocks.topography_layers and topography_unit need blocks.topography. Name its file."
        if columns.tonnes and columns.density:
            yield "blocks.columns takes only one of tonnes and density."
        if columns.tonnes and (columns.volume or columns.fill):
            yield "blocks.columns.volume and fill go with a density. Leave them out beside tonnes."
        if sum(map(bool, (columns.ore, columns.gangue, columns.grade, self.ore_rocks))) > 1:
            yield "blocks.columns takes only one of ore, gangue and grade, and none beside blocks.ore_rocks."
        if self.cutoff == "auto":
            for share in (share for share in ("ore", "gangue") if getattr(columns, share)):
                yield f'blocks.cutoff = "auto" and blocks.columns.{share} both say what is ore. Remove one.'
        elif (columns.grade and self.cutoff is None) or (
            self.cutoff is not None and (columns.ore or columns.gangue or self.ore_rocks)
        ):
            yield "blocks.columns.grade and blocks.cutoff go together. Give both or neither."
        if self.coordinates == "index" and self.size is None:
            yield 'blocks.coordinates = "index" needs blocks.size.'
        if self.depth_below is not None and "z" in self.descending:
            yield 'blocks.depth_below and "z" in blocks.descending both turn z over. Remove one.'
