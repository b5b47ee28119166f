"""What a plan earns, by period, and so its NPV."""

import numpy as np
import polars as pl

from pithaul.case.case import Case
from pithaul.case.economics import discounts, is_priced, net_a_tonne
from pithaul.case.limits import by_period
from pithaul.plans.blends import ore_intake
from pithaul.plans.movements import Movements
from pithaul.plans.tally import of_clusters


def cash_table(case: Case, moved: Movements, haulage: np.ndarray) -> pl.DataFrame:
    """A row for every period. `discounted` sums to the NPV."""
    value = _by_prices(case, moved) if is_priced(case.settings) else _by_clusters(case, moved)
    net = value - haulage
    flows = {"value": value, "haulage": haulage, "net": net, "discounted": net * discounts(case)}
    return pl.DataFrame({"period": np.arange(1, case.periods + 1)} | flows)


def _by_clusters(case: Case, moved: Movements) -> np.ndarray:
    tonnes = of_clusters(case, "tonnes")
    share = np.divide(moved.mined, tonnes, out=np.zeros_like(moved.mined), where=tonnes > 0)
    return share @ of_clusters(case, "value")


def _by_prices(case: Case, moved: Movements) -> np.ndarray:
    """Revenue is linear in quality, so a plant's intake earns what its average does."""
    intake, plants = ore_intake(case, moved), np.flatnonzero(case.destinations["kind"] == "plant")
    qualities = {name: intake.average(content)[:, plants] for name, content in intake.low.items()}
    earned = (intake.tonnes[:, plants] * net_a_tonne(case, plants, qualities)).sum(1)
    return earned - by_period(case, case.settings.economics.mining_cost) * moved.mined.sum(1)
