"""The case file's settings. Each key's unit, default and meaning is declared in this package, once."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import create_model

from pithaul.case.columns import CASE_TABLES
from pithaul.case.settings.inputs import BlockColumns, Blocks, NetworkSettings, Reading
from pithaul.case.settings.pit import Clustering, Design, PitSettings
from pithaul.case.settings.section import PerPeriod, Section, key


class Haulage(Section):
    hours: float | None = key(None, "How long a truck works in a period; needed with a trucks table", "h", gt=0)
    stop_minutes: float = key(5.0, "Loading and tipping, on each trip", "min", ge=0)
    efficiency: float = key(0.8, "Share of a truck's power that reaches the wheels", gt=0, le=1)
    rolling_resistance: float = key(3.0, "On roads that give none of their own", "%", gt=0, le=30)
    speed_limit: float = key(40.0, "On roads that give none of their own", "km/h", gt=0)
    downhill_speed: float = key(25.0, "Where a truck must brake, unless its type gives its own", "km/h", gt=0)
    gap: float | None = key(None, "Distance kept between trucks; limits each road by speed and spacing", "m", ge=0)
    litres_per_kwh: float = key(0.25, "Diesel burnt for the engine's work", "L per kWh", ge=0)
    regeneration: float = key(0.6, "Share of braking energy that a battery returns to the wheels", ge=0, le=1)
    diesel_price: PerPeriod = key(0.0, "Price of diesel", "per L")
    electricity_price: PerPeriod = key(0.0, "Price of electricity, for chargers and trolley lines", "per kWh")
    carbon_price: PerPeriod = key(0.0, "Price of CO2", "per t")
    co2_per_litre: float = key(2.68, "From burning diesel", "kg per L", ge=0)
    co2_per_kwh: float = key(0.0, "From making electricity", "kg per kWh", ge=0)
    co2_cap: PerPeriod | None = key(None, "Most CO2 from haulage", "t a period")


# How much of the priced thing a tonne of ore holds at a quality of 1.
CONTENT = {"%": 0.01, "g/t": 1.0, "fraction": 1.0}


class Quality(Section):
    column: str | None = key(None, "Its column in the clusters table or block file; else its own name")
    unit: Literal["%", "g/t", "fraction"] | None = key(None, "Needed with a price; else any unit will do")
    price: PerPeriod | None = key(None, "Of what is recovered: a tonne, or a gram for `g/t`", "currency")
    recovery: float = key(1.0, "Share recovered, at plants that give none of their own", "0 to 1", ge=0, le=1)


class Economics(Section):
    objective: Literal["cost", "npv"] = key("cost", "`cost`: least haulage; `npv`: most discounted value less haulage")
    discount: float | None = key(None, "Discount rate; period 1 is not discounted", "a period", ge=0, le=1)
    ore_price: PerPeriod | None = key(None, "Earned by ore delivered to a plant, whatever its quality", "per t")
    mining_cost: PerPeriod = key(0.0, "With prices: of ore and waste alike, haulage apart", "per t")
    processing_cost: PerPeriod = key(0.0, "With prices: at plants that give none of their own", "per t")


__all__ = [
    "BlockColumns",
    "Blocks",
    "Clustering",
    "Costs",
    "Design",
    "NetworkSettings",
    "PitSettings",
    "Rules",
    "Settings",
    "Tables",
]

MOST_PERIODS = 1000


class Costs(Section):
    basis: Literal["distance", "trucks"] = key(
        "distance", "`distance`: by `haul` and `lift`; `trucks`: by truck hours, fuel, electricity and carbon"
    )
    haul: PerPeriod = key(0.169, "Cost of hauling; a number, or a list by period", "per t km")
    lift: PerPeriod = key(0.000141, "Cost of the height between a site's node and a destination's", "per t m")
    lift_mode: Literal["absolute", "uphill", "signed"] = key(
        "absolute", "`absolute` charges descents as climbs, `uphill` leaves them free, `signed` credits them"
    )
    alpha: float = key(0.13, "Congestion on an overloaded road: haul cost x alpha x (load / capacity)^beta", ge=0)
    beta: float = key(4.0, "The exponent in that charge", ge=0, le=20)


class Rules(Section):
    ore_to_dump: bool = key(False, "Whether dumps may take ore", sequencing="with_value")
    mine_capacity: float | None = key(None, "Limit on all sites together", "t a period", sequencing="with_value", ge=0)
    leave_in_ground: bool = key(False, "Whether clusters may be left unmined, in whole or in part", sequencing="always")
    sinking: float | None = key(
        None,
        "A cluster starts only in a period after all of its tree this far above it is finished",
        "m",
        sequencing="always",
        gt=0,
    )
    min_lead: float | None = key(
        None, "The tree before must be finished down to this far below a cluster", "m", sequencing="always", ge=0
    )
    max_lead: float | None = key(
        None, "The next tree must be finished down to this far above a cluster", "m", sequencing="always", gt=0
    )
    max_active: int | None = key(None, "Most trees that give rock in one period", sequencing="always", ge=1)
    max_change: float | None = key(
        None, "Most change between periods in the tonnes mined and each plant's intake", "share of their mean", ge=0
    )

    @property
    def by_height(self) -> dict[str, float]:
        """Those rules of pace that are set and compare the heights of clusters."""
        return self.model_dump(include={"sinking", "min_lead", "max_lead"}, exclude_none=True)

    @property
    def by_tree(self) -> dict[str, float]:
        """Those rules of pace that are set and need each cluster's tree."""
        return self.by_height | self.model_dump(include={"max_active"}, exclude_none=True)


if TYPE_CHECKING:

    class Tables(Section):
        def __getattr__(self, name: str) -> str | None: ...

else:
    _PATHS = {
        name: (str, key(..., table.meaning)) if table.required else (str | None, key(None, table.meaning))
        for name, table in CASE_TABLES.items()
    }
    Tables = create_model("Tables", __base__=Section, __module__=__name__, **_PATHS)


class Bilevel(Section):
    penalty: float = key(500.0, "After an overload: added to the heaviest pair, taken from the median", "m", ge=0)
    rounds: int = key(30, "Stop after this many rounds that overload no road", ge=1)
    penalised_rounds: int = key(100, "Stop after this many rounds that overload a road", ge=1)
    window: int = key(100, "How many of the latest rounds `tolerance` looks at", ge=2)
    tolerance: float = key(0.001, "Stop when the upper cost's standard deviation is below this share of its mean", ge=0)


class Settings(Section):
    format: Literal[1] = key(1, "Version of the case format")
    name: str = key("", "Title of the case")
    periods: int = key(..., "How many periods the plan has", sequencing="always", ge=1, le=MOST_PERIODS)
    costs: Costs = key(Costs(), "Haulage rates")
    rules: Rules = key(Rules(), "Rules for the whole mine")
    tables: Tables = key(..., "The case's tables, by paths relative to the case file")
    reading: Reading = key(Reading(), "How tables are read, where a file leaves it open")
    network: NetworkSettings = key(NetworkSettings(), "How drawn lines become roads, and how places attach to them")
    blocks: Blocks | None = key(None, "A block model, in place of the clusters and precedence tables")
    pit: PitSettings = key(PitSettings(), "Which blocks are mined, and at what slope", sequencing="always")
    clustering: Clustering = key(Clustering(), "How the pit is cut into trees and clusters", sequencing="always")
    design: Design = key(Design(), "Pushbacks with a working width, and their ramps", sequencing="always")
    haulage: Haulage = key(Haulage(), "How trucks run")
    economics: Economics = key(Economics(), "The objective, and prices", sequencing="always")
    qualities: dict[str, Quality] = key({}, "The ore's qualities, each as `[qualities.NAME]`", sequencing="always")
    bilevel: Bilevel = key(Bilevel(), "The loop of the `bilevel` method")

    @property
    def chooses_cutoff(self) -> bool:
        """Whether the plan says which rock is ore, parcel by parcel."""
        return self.blocks is not None and self.blocks.cutoff == "auto"

    @property
    def may_dump_ore(self) -> bool:
        """Whether rock that a plant could take may go to a dump."""
        return self.rules.ore_to_dump or self.chooses_cutoff

    def contradictions(self) -> Iterator[str]:
        """Settings that are each sound but do not go together."""
        for name, spared_by in (("roads", ("auto",)), ("sites", ("auto", "drawn"))):
            if getattr(self.tables, name) is None and self.design.ramps not in spared_by:
                yield f'tables.{name} is missing. Add it, or give a block model and set design.ramps = "auto".'
        if self.blocks is None:
            if self.tables.clusters is None:
                yield "there is nothing to mine. Give tables.clusters or a [blocks] section."
            return
        if self.tables.clusters or self.tables.precedence:
            yield "[blocks] takes the place of tables.clusters and tables.precedence. Remove one or the other."
        yield from self.blocks.contradictions()
        if self.clustering.count and self.clustering.tonnes:
            yield "clustering.count and clustering.tonnes both set the size of clusters. Remove one."
