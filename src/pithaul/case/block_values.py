"""What each block is worth, for choosing the pit and the order of its trees."""

import numpy as np

from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.case.economics import is_priced, net_a_tonne
from pithaul.case.limits import by_period, destination_capacity


def block_values(case: Case, model: BlockModel) -> np.ndarray | None:
    """The model's own values; or with prices, those at mean prices and each block's best plant, haulage apart."""
    if not is_priced(case.settings):
        return model.value
    ore = np.flatnonzero(model.ore_tonnes > 0)
    names = list(case.settings.qualities)
    is_plant = (case.destinations["kind"] == "plant").to_numpy()
    plants = np.flatnonzero(is_plant & destination_capacity(case).any(axis=0))
    net = np.full(len(ore), 0 if case.settings.rules.ore_to_dump or not len(plants) else -np.inf, float)
    # Net is linear in the qualities, so a few probes spare an array of periods by blocks.
    probes = dict(zip(names, np.eye(len(names) + 1)[1:], strict=True))
    for plant in plants:
        plain, *richer = net_a_tonne(case, np.full(len(names) + 1, plant), probes).mean(axis=0)
        earned = sum((rich - plain) * model.qualities[name][ore] for name, rich in zip(names, richer, strict=True))
        net = np.maximum(net, plain + earned)
    value = -by_period(case, case.settings.economics.mining_cost).mean() * model.tonnes
    value[ore] += net * model.ore_tonnes[ore]
    return np.asarray(value)
