"""scikit-learn's Birch with the paper's settings, timed for the fit alone. Argument: CASE."""

import json
import sys
import time

import numpy as np
from sklearn.cluster import Birch
from sklearn.preprocessing import StandardScaler

from pithaul.readers.case_file import read_case


def main(case_file: str) -> None:
    blocks = read_case(case_file).blocks
    assert blocks is not None
    centres = StandardScaler().fit_transform(np.column_stack(blocks.grid.centres(blocks.i, blocks.j, blocks.k)))
    birch = Birch(threshold=0.6, branching_factor=60, n_clusters=None, compute_labels=False)
    started = time.perf_counter()
    birch.fit(centres)
    print(json.dumps({"seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main(sys.argv[1])
