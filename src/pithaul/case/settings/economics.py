"""Settings of value: the objective, prices and the ore's qualities."""

from typing import Literal

from pithaul.case.settings.section import PerPeriod, Section, key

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
