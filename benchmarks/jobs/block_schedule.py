"""A whole-block schedule by oreblocks, of the case's best pit under its two capacities. Argument: CASE."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import oreblocks

from pithaul.blocks.cover import block_lists, cover_of
from pithaul.blocks.pit import select_pit
from pithaul.case.limits import destination_capacity
from pithaul.readers.case_file import read_case

_SECONDS = 120.0  # for its relaxation


def main(path: Path) -> None:
    case = read_case(path)
    model, settings = case.blocks, case.settings
    assert model is not None and model.value is not None
    mined, (starts, above, *_) = select_pit(model, settings.pit), block_lists(cover_of(model, settings.pit))
    arcs, place = mined.repeat(np.diff(starts)), mined.cumsum() - 1
    precedence = oreblocks.Precedence(np.append(0, np.diff(starts)[mined].cumsum()), place[above[arcs]])
    fed = destination_capacity(case)[:, (case.destinations["kind"] == "plant").to_numpy()].sum(axis=1)
    most = np.array([np.full(case.periods, settings.rules.mine_capacity), fed])
    uses, size = np.array([model.tonnes[mined], model.ore_tonnes[mined]], float), (int(mined.sum()), case.periods)
    mine = oreblocks.Cpit(
        "pit", *size, settings.economics.discount, model.value[mined], most, np.full(most.shape, "L"), uses
    )
    started = time.perf_counter()
    # Its `solve_cpit` takes over eight minutes on Marvin, so these are the same steps with its quicker relaxation.
    done = oreblocks.cpit_bz_bound(mine, precedence, time_budget_s=_SECONDS).z.reshape(size)
    first = oreblocks.toposort_schedule(mine, precedence, weight=done.sum(axis=1), allowed=np.ones(size[0], bool))
    npv = oreblocks.improve_schedule(mine, precedence, first).npv
    print(json.dumps({"seconds": time.perf_counter() - started, "result": npv, "outcome": f"NPV {npv:,.0f}"}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
