"""The baseline: the compact MILP, handed to HiGHS with its default options. Arguments: CASE LOG SECONDS."""

import json
import math
import sys
import time
from pathlib import Path
from typing import Any

import highspy

from pithaul.api.planning import prepared
from pithaul.readers.case_file import read_case
from pithaul.solve.highs import Linear, load
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.milp import WholeModel
from pithaul.solve.model.mine import Mine


def main(case_file: Path, log: Path, seconds: float) -> None:
    case, _ = prepared(read_case(case_file))
    started = time.monotonic()
    program = build_program(Mine.of(case))
    highs = _loaded(WholeModel.of(program).linear)
    highs.setOptionValue("time_limit", max(seconds - (time.monotonic() - started), 0.0))
    with log.open("w", encoding="utf-8", buffering=1) as file:  # by line, since the process may be killed
        print("seconds,best,bound", file=file)

        def note(*amounts: float) -> None:
            cells = (amount * program.money if math.isfinite(amount) else "" for amount in amounts)
            print(round(time.monotonic() - started, 3), *cells, sep=",", file=file)

        highs.cbMipImprovingSolution.subscribe(
            lambda event: note(event.data_out.objective_function_value, event.data_out.mip_dual_bound)
        )
        highs.run()
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        note(info.objective_function_value if found else math.inf, info.mip_dual_bound)
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    print(json.dumps({"outcome": "optimal" if optimal else "feasible" if found else "no plan"}))


def _loaded(linear: Linear) -> Any:
    """Not the product's wrapper, which sets options of its own."""
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    load(highs, linear)
    return highs


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3]))
