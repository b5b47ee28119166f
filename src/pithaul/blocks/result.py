"""A block model, cut into clusters."""

from dataclasses import dataclass

import numpy as np
import polars as pl


@dataclass(frozen=True, eq=False)
class Sequence:
    """Clusters, each listed after those that cover it. Trees count from 1; bench 1 is the highest that is mined."""

    clusters: pl.DataFrame  # id, site, tonnes, ore_tonnes, value, tree, bench, x, y, z, blocks
    precedence: pl.DataFrame  # cluster, after; without the pairs that others imply
    cluster_of: np.ndarray  # for each block of the model, its row in `clusters`; -1 if it is not mined
