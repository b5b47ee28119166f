"""Whether the parts of a case, each sound alone, go together.

Settings that contradict one another or the tables are faults. A mine that could hardly be real gets a warning.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np
import polars as pl

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.checks import faults_where
from pithaul.case.economics import is_priced, wants_npv
from pithaul.case.settings import Settings
from pithaul.case.settings.section import Section
from pithaul.errors import Fault
from pithaul.words import listed

_NPV = 'economics.objective = "npv"'
_BY_TRUCKS = 'costs.basis = "trucks"'
_PRICES = "economics.ore_price or a quality's price"
_ENERGY_PRICES = ("diesel_price", "electricity_price", "carbon_price")
_OF_SPEED = ("efficiency", "rolling_resistance", "speed_limit", "downhill_speed")  # `calibrate` fits them to any case
_FORMULA = r"^(?:[=@]|[+-].)"


def among_settings(settings: Settings) -> Iterator[str]:
    yield from _wrong_lengths(settings)
    yield from _of_economics(settings)
    yield from _of_trucks(settings)
    yield from _of_pushbacks(settings)
    yield from _of_ramps(settings)
    if settings.pit.ramp_grade is not None and settings.blocks is None:
        yield 'pit.ramp_grade needs [blocks]. Remove it, and give the clusters "pit_length" and "pit_lift".'


def _wrong_lengths(settings: Settings) -> Iterator[str]:
    sections: dict[str, Section] = {name: getattr(settings, name) for name in ("costs", "haulage", "economics")}
    sections |= {f"qualities.{name}": quality for name, quality in settings.qualities.items()}
    for prefix, section in sections.items():
        for name, rates in section:
            if isinstance(rates, tuple) and len(rates) != settings.periods:
                cause = f"{prefix}.{name} is a list of {len(rates)}, but periods = {settings.periods}."
                yield f"{cause} Give one number, or one for each period."


def _of_economics(settings: Settings) -> Iterator[str]:
    economics, qualities = settings.economics, settings.qualities
    priced = [name for name, quality in qualities.items() if quality.price is not None]
    if not wants_npv(settings):
        unused = [f"economics.{name}" for name in _changed(economics)] + [f"qualities.{name}.price" for name in priced]
        yield from (f"{key} counts only under {_NPV}. Set that, or remove {key}." for key in unused)
    else:
        if economics.discount is None:
            yield f"{_NPV} needs economics.discount. Give the rate for a period: 0.1 is 10%, and 0 is none."
        for name in ("mining_cost", "processing_cost"):
            if np.any(getattr(economics, name)) and not is_priced(settings):
                yield f'economics.{name} needs {_PRICES}: a "value" column is net of it. Give a price, or remove it.'
    if settings.chooses_cutoff and not priced:
        cure = f"Give a quality its price and unit, under {_NPV}, or give a cut-off grade."
        yield f'blocks.cutoff = "auto" sorts blocks by what their grades earn, but no quality has a price. {cure}'
    for name in priced:
        if qualities[name].unit is None:
            yield f'qualities.{name}.price needs qualities.{name}.unit. Give "%", "g/t" or "fraction".'


def _of_trucks(settings: Settings) -> Iterator[str]:
    if settings.tables.trucks is None:
        unused = [_BY_TRUCKS] * (settings.costs.basis == "trucks")
        unused += [f"haulage.{name}" for name in _changed(settings.haulage) if name not in _OF_SPEED]
        yield from (f"{key} needs tables.trucks. Add that table, or remove the setting." for key in unused)
    elif settings.haulage.hours is None:
        yield "tables.trucks needs haulage.hours. Give the hours that a truck works in a period."


def _of_pushbacks(settings: Settings) -> Iterator[str]:
    if settings.blocks is None:
        for name in _changed(settings.design):
            yield f"design.{name} needs [blocks], since pushbacks and ramps are made in a block model. Remove it."
    least, most = settings.rules.min_lead, settings.rules.max_lead
    if least is not None and most is not None and least >= most:
        cause = f"rules.min_lead is {least:g} m, which is not below rules.max_lead, {most:g} m."
        yield f"{cause} Set max_lead above {least:g}, or min_lead below {most:g}, by a bench's height or more."


def _of_ramps(settings: Settings) -> Iterator[str]:
    design = settings.design
    if design.ramps and settings.pit.ramp_grade is not None:
        yield "pit.ramp_grade only estimates the haul that design.ramps works out. Give design.ramp_grade in its place."
    if design.ramp_capacity is not None and design.ramps != "auto" and settings.blocks is not None:
        cure = 'Set design.ramps = "auto", or remove it: a drawn ramp has the capacity of its road.'
        yield f"design.ramp_capacity is for ramps that are laid, and this case has none. {cure}"
    if settings.tables.nodes is not None and settings.tables.roads is None:
        yield "tables.nodes needs tables.roads. Add that table, or remove the nodes."


def _changed(section: Section) -> list[str]:
    return [name for name, value in section if value != type(section).model_fields[name].default]


def with_tables(case: Case, file: str, faulty: Collection[str]) -> list[Fault]:
    """`file` is the case file's name. A column of the `faulty` files may be empty only because its cells are bad."""
    settings, causes, faults = case.settings, [], []
    if settings.costs.basis == "trucks" and len(case.trucks) and case.file_name("trucks") not in faulty:
        prices = (getattr(settings.haulage, name) for name in _ENERGY_PRICES)
        if not case.trucks["cost"].sum() and not any(map(np.any, prices)):
            cure = "Give trucks a cost, or set haulage.diesel_price, electricity_price or carbon_price."
            causes.append(f'{_BY_TRUCKS}, but {case.file_name("trucks")} has no "cost" and energy is free. {cure}')
    if wants_npv(settings) and not is_priced(settings):
        if _has_value(case):
            cause = f'"value" has no number, but {_NPV} needs one. Fill it in; 0 is none.'
            faults += faults_where(case.file_name("clusters"), case.clusters, [(pl.col("value").is_null(), cause)])
        elif settings.blocks is None or case.blocks is not None:  # else the block file has its own fault
            column = "blocks.columns.value" if settings.blocks else f'a "value" column in {case.file_name("clusters")}'
            causes.append(f"{_NPV}, but nothing has a value. Give {column}, or {_PRICES}.")
        cause = f'a stockpile under {_NPV} needs {_PRICES}, since a "value" is earned on mining. Give a price.'
        faults += faults_where(
            case.file_name("destinations"), case.destinations, [(pl.col("kind") == "stockpile", cause)]
        )
    if is_priced(settings):
        off_plant = pl.col("kind").is_in(["dump", "stockpile"]) & pl.col("processing_cost").is_not_null()
        cause = '"processing_cost" is for plants only. Empty it.'
        faults += faults_where(case.file_name("destinations"), case.destinations, [(off_plant, cause)])
    return [*(Fault(file, cause) for cause in causes), *faults]


def _has_value(case: Case) -> bool:
    return bool(case.clusters["value"].count()) if case.blocks is None else case.blocks.value is not None


def overruled(case: Case) -> Iterator[str]:
    """Warnings of what is given, but gives way to something else or may be misread."""
    settings = case.settings
    if settings.tables.trucks is None and (idle := [f"haulage.{name}" for name in _changed(settings.haulage)]):
        yield f"{listed('setting', idle)} will count only once the case has tables.trucks and haulage.hours."
    if settings.design.pushbacks is not None and case.blocks is not None and case.blocks.phase is not None:
        yield "design.pushbacks is not used, since the blocks have designed phases. Remove it, or blocks.columns.phase."
    yield from _ids_like_formulas(case)
    if settings.costs.basis == "trucks":
        for name in ("haul", "lift"):
            if name in settings.costs.model_fields_set and np.any(getattr(settings.costs, name)):
                yield f"costs.{name} is not used, since {_BY_TRUCKS}."
    else:
        for name in _ENERGY_PRICES:
            if np.any(getattr(settings.haulage, name)):
                yield f'haulage.{name} is not used, since costs.basis = "distance".'
    if is_priced(settings) and _has_value(case):
        yield f'the "value" column is not used for the NPV, since {_PRICES} is given.'


def _ids_like_formulas(case: Case) -> Iterator[str]:
    """The plan's CSV files must read back exactly, so such ids cannot be escaped there."""
    tables = (case.nodes, case.sites, case.destinations, case.clusters, case.trucks, case.limits)
    ids = pl.concat([table["id"] for table in tables]).unique(maintain_order=True)
    odd = ids.filter(ids.str.contains(_FORMULA) & ids.cast(pl.Float64, strict=False).is_null())
    if names := listed("id", (f'"{name}"' for name in odd)):
        cure = "Open the workbook, plan.xlsx, in their place, or change the ids."
        yield f"a spreadsheet would take {names} for a formula in the plan's CSV files. {cure}"


_DENSITIES = 0.5, 10.0  # t/m3: lighter than any peat, and heavier than any ore
_BLOCK_SIDES = 1.0, 200.0  # m; a side of exactly 1 is what indices look like
_ON_AIR = 0.02  # of the blocks: old workings leave fewer than this over a void
_FARTHEST_SITE = 2000.0  # m beyond the model's edge, unless the model is wider than that
_FARTHEST_LEVEL = 300.0  # m above or below the model, unless it is taller than that
_MOST_CELLS_A_BLOCK = 100  # in a sparser grid, the test for air would take more memory than the model
_SAMPLE = 200_000  # blocks, which are enough for a median
_SHORTEST_HAUL = 5.0  # m: a whole network that is shorter is in degrees or kilometres
_LENGTH_RATIOS = 0.5, 50.0  # of stated lengths to straight lines


def doubts(case: Case) -> Iterator[str]:
    """Warnings, each with its likely cause and the setting that mends it."""
    yield from (f"{case.file_name('roads')}: {doubt}" for doubt in _road_lengths(case))
    if case.blocks is not None and len(case.blocks):
        found = (*_block_size(case.blocks), *_density(case.blocks), *_on_air(case.blocks), *_far(case, case.blocks))
        yield from (f"{case.file_name('blocks')}: {doubt}" for doubt in found)


def _block_size(model: BlockModel) -> Iterator[str]:
    sides = [side for side, cells in zip(model.grid.size, model.grid.shape, strict=True) if cells > 1]
    if sides and max(sides) > _BLOCK_SIDES[1]:
        yield f"blocks of {model.grid.sides} are far larger than any mine's. Check blocks.size and blocks.length_unit."
    elif sides and max(sides[:2]) <= _BLOCK_SIDES[0]:
        cure = 'If x, y and z are indices, set blocks.coordinates = "index" and blocks.size; if degrees, project them.'
        yield f"blocks of {model.grid.sides} are far smaller than any mine's. {cure}"


def _density(model: BlockModel) -> Iterator[str]:
    # Blocks that the ground cuts are light, so the usual whole block lies high in the ranking.
    sample = model.tonnes[:: len(model) // _SAMPLE + 1]
    density = float(np.quantile(sample, 0.75)) / math.prod(model.grid.size)
    if not _DENSITIES[0] <= density <= _DENSITIES[1]:
        cause = f"a usual block has a density of {density:,.3g} t/m3, which no rock has."
        yield f"{cause} Check blocks.columns, blocks.size, blocks.density_unit and blocks.mass_unit."


def _on_air(model: BlockModel) -> Iterator[str]:
    """A model may stop at the pit's floor, so only a void with rock further down counts."""
    nx, ny, nz = model.grid.shape
    if model.arcs is not None or nx * ny * nz > _MOST_CELLS_A_BLOCK * len(model) + 10**6:
        return
    solid = np.zeros((nz, ny, nx), bool)
    solid[model.k, model.j, model.i] = True
    rock_below = np.logical_or.accumulate(solid, axis=0)
    perched = int(np.count_nonzero(solid[1:] & ~solid[:-1] & rock_below[:-1]))
    if perched > _ON_AIR * len(model):
        cure = "Check that the file holds its waste too, and blocks.size, blocks.shape and blocks.fastest."
        yield f"{perched:,} of {len(model):,} blocks stand on air. {cure}"


def _far(case: Case, model: BlockModel) -> Iterator[str]:
    grid, sites = model.grid, case.standing(case.destinations if case.settings.design.ramps else case.sites)
    turned = grid.on_own_axes(sites["x"].to_numpy() + 1j * sites["y"].to_numpy())
    spans = [side * (cells - 1) for side, cells in zip(grid.size, grid.shape, strict=True)]
    offsets = turned.real, turned.imag, sites["z"].to_numpy() - grid.origin[2]
    along, across, up = (np.abs(at - at.clip(0, span)) for at, span in zip(offsets, spans, strict=True))
    if (apart := np.hypot(along, across).min()) > max(_FARTHEST_SITE, math.hypot(*spans[:2])):
        where = f"the blocks, near ({grid.origin[0]:,.0f}, {grid.origin[1]:,.0f}), lie {apart / 1000:,.1f} km"
        cure = "Check that blocks and roads share one grid and unit, and that x and y are not swapped."
        yield f"{where} from the nearest site on the roads. {cure} blocks.origin and blocks.rotation move a local grid."
    elif up.min() > max(_FARTHEST_LEVEL, spans[2]):
        cure = "Check that blocks and roads share one height datum and unit, and blocks.depth_below."
        yield f"the blocks lie {up.min():,.0f} m in height from the nearest site on the roads. {cure}"


def _road_lengths(case: Case) -> Iterator[str]:
    roads = case.roads.select("from", "to", "length")
    for end in ("from", "to"):
        roads = roads.join(case.nodes.select(pl.col("id").alias(end), pl.col("x", "y").name.suffix(end)), on=end)
    straight = np.hypot(roads["xto"] - roads["xfrom"], roads["yto"] - roads["yfrom"]).sum()
    total = float(roads["length"].sum())
    stated = case.roads["shape"].has_nulls()  # a drawing's lengths are measured
    if 0 < min(total, straight or total) < _SHORTEST_HAUL and total < 10 * _SHORTEST_HAUL:
        cure = "Give lengths and coordinates in metres, not in kilometres or longitude and latitude."
        yield f"all the roads together are only {total:.3g} m long. {cure}"
    elif (
        stated
        and straight > _SHORTEST_HAUL
        and total > 0
        and not _LENGTH_RATIOS[0] <= total / straight <= _LENGTH_RATIOS[1]
    ):
        cause = f"the roads are {total:,.0f} m long in all, but their ends are {straight:,.0f} m apart."
        yield f"{cause} Give lengths and coordinates both in metres."
