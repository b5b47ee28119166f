"""The whole model of a case to a file, for another solver: all of it, or nothing."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.files.mps import write_mps
from pithaul.files.swap import is_one_of, try_writing, write_file
from pithaul.progress import log
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.milp import WholeModel, names_of
from pithaul.solve.model.mine import Mine


def check_model_file(path: Path, inputs: Collection[Path]) -> None:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        raise InputError(Fault(str(path), "is a folder. Name a file for the model, such as model.mps."))
    if os.path.lexists(path) and is_one_of(path, inputs):
        raise InputError(Fault(str(path), "is an input, and would be overwritten. Name another file for the model."))
    try_writing(path.parent)


def write_whole_model(case: Case, path: Path) -> None:
    """The case has clusters, and `check_model_file` has passed the path."""
    log.info("Writing the model to %s", path)
    program = build_program(Mine.of(case))
    model = WholeModel.of(program)
    linear = replace(model.linear, cost=model.linear.cost * program.money, offset=model.linear.offset * program.money)
    notes = (
        "Schedule and haul routes, written by pithaul. Minimise: the objective is in the case's currency.",
        f"One unit of ship, flow and every limit is {program.mine.unit!r} tonnes.",
        "done(t,c): the share of cluster c mined by the end of period t. It is 1 in the last period.",
        "open(t,c): 1 if c, and each cluster with the same predecessors, may be mined in period t.",
        "ship(t,site.material>destination): what is sent. flow_to_N(t,A>B): its load on a road, bound for node N.",
        "Ids are escaped as in a URL, and #2 marks the second of two alike.",
    )

    def write(draft: Path) -> None:
        with draft.open("wb") as file:
            write_mps(file, linear, *names_of(program, model), notes)

    write_file(path, write)
