"""The case file's settings. Each key's unit, default and meaning is declared in this package, once."""

from collections.abc import Iterator
from typing import Literal

from pithaul.case.settings.blocks import BlockColumns, Blocks
from pithaul.case.settings.economics import Economics, Quality
from pithaul.case.settings.haulage import Haulage
from pithaul.case.settings.network import NetworkSettings
from pithaul.case.settings.pit import Clustering, Pit
from pithaul.case.settings.reading import Reading
from pithaul.case.settings.section import PerPeriod, Section, key

__all__ = ["BlockColumns", "Blocks", "Clustering", "Costs", "NetworkSettings", "Pit", "Rules", "Settings", "Tables"]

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
    ore_to_dump: bool = key(False, "Whether dumps may take ore")
    mine_capacity: float | None = key(None, "Limit on all sites together", "t a period", ge=0)
    leave_in_ground: bool = key(False, "Whether clusters may be left unmined, in whole or in part")


class Tables(Section):
    nodes: str | None = key(None, "Junctions and ends of roads, unless `roads` is a drawing")
    roads: str = key(..., "Roads between nodes, or a drawing of their centre lines")
    sites: str = key(..., "Where trucks are loaded")
    destinations: str = key(..., "Plants, dumps and stockpiles")
    clusters: str | None = key(None, "What is to be mined, unless `[blocks]` is given")
    precedence: str | None = key(None, "Which cluster comes after which")
    calendar: str | None = key(None, "What opens, closes or narrows, and when")
    trucks: str | None = key(None, "Types of truck")


class Bilevel(Section):
    penalty: float = key(500.0, "After an overload: added to the heaviest pair, taken from the median", "m", ge=0)
    rounds: int = key(30, "Stop after this many rounds that overload no road", ge=1)
    penalised_rounds: int = key(100, "Stop after this many rounds that overload a road", ge=1)
    window: int = key(100, "How many of the latest rounds `tolerance` looks at", ge=2)
    tolerance: float = key(0.001, "Stop when the upper cost's standard deviation is below this share of its mean", ge=0)


class Settings(Section):
    format: Literal[1] = key(1, "Version of the case format")
    name: str = key("", "Title of the case")
    periods: int = key(..., "How many periods the plan has", ge=1, le=MOST_PERIODS)
    costs: Costs = key(Costs(), "Haulage rates")
    rules: Rules = key(Rules(), "Rules for the whole mine")
    tables: Tables = key(..., "The case's tables, by paths relative to the case file")
    reading: Reading = key(Reading(), "How tables are read, where a file leaves it open")
    network: NetworkSettings = key(NetworkSettings(), "How drawn lines become roads, and how places attach to them")
    blocks: Blocks | None = key(None, "A block model, in place of the clusters and precedence tables")
    pit: Pit = key(Pit(), "Which blocks are mined, and at what slope")
    clustering: Clustering = key(Clustering(), "How the pit is cut into trees and clusters")
    haulage: Haulage = key(Haulage(), "How trucks run")
    economics: Economics = key(Economics(), "The objective, and prices")
    qualities: dict[str, Quality] = key({}, "The ore's qualities, each as `[qualities.NAME]`")
    bilevel: Bilevel = key(Bilevel(), "The loop of the `bilevel` method")

    def contradictions(self) -> Iterator[str]:
        """Settings that are each sound but do not go together."""
        if self.blocks is None:
            if self.tables.clusters is None:
                yield "there is nothing to mine. Give tables.clusters or a [blocks] section."
            return
        if self.tables.clusters or self.tables.precedence:
            yield "[blocks] takes the place of tables.clusters and tables.precedence. Remove one or the other."
        yield from self.blocks.contradictions()
        if self.clustering.count and self.clustering.tonnes:
            yield "clustering.count and clustering.tonnes both set the size of clusters. Remove one."
