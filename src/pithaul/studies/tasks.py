"""What runs on a worker. Nothing here opens a file of the user's, since the worker may be on another machine."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from pithaul.api import planning, sequencing, writing
from pithaul.case.block_model import BlockModel
from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import ModelledPit, Pit, Provenance, Result, __version__
from pithaul.solve.outcome import Effort


@dataclass(frozen=True)
class Orders:
    """What is the same for every scenario."""

    method: str
    effort: Effort
    report: bool
    version: str = __version__


class WrongVersion(InputError):
    """It ends the study, where other errors end one scenario."""


def refuse_other_version(place: str, theirs: object, ours: str) -> None:
    if theirs != ours:
        has = f"has pithaul {theirs}" if isinstance(theirs, str) else "has no pithaul"
        raise WrongVersion(Fault(place, f"{has}, and the study runs on {ours}. Install pithaul {ours} there."))


def held(cargo: Any) -> Any:
    """A task's result is made again if its worker dies. Scattered data would be lost."""
    return cargo


def cut(case: Case, model: BlockModel) -> Pit:
    return _bare_pit(sequencing.cut_pit(replace(case, blocks=model)))


def solve(
    case: Case, orders: Orders, start: Result | None, model: BlockModel | None = None, pit: Pit | None = None
) -> tuple[Result, dict[str, bytes]]:
    """The result, and its files for people."""
    refuse_other_version("A worker", __version__, orders.version)  # it may have joined since the study began
    case = replace(case, blocks=model)
    pit = pit and _modelled(pit, case)
    result = planning.planned(case, orders.method, orders.effort, start=start, pit=pit, then_writes=orders.report)
    return packed_result(result), writing.files_for_people(result) if orders.report else {}


def packed_case(case: Case) -> Case:
    """Without its blocks, which travel once for all scenarios, and with paths that any system can unpickle."""
    files: dict[str, Any] = {name: PurePath(path) for name, path in case.files.items()}
    return replace(case, blocks=None, files=files)


def packed_result(result: Result) -> Result:
    provenance = replace(result.provenance, paths=())
    return replace(result, case=None, pit=result.pit and _bare_pit(result.pit), provenance=provenance)


def unpacked_result(result: Result, case: Case) -> Result:
    provenance = replace(result.provenance, paths=tuple(case.files.values()))
    return replace(result, pit=result.pit and _modelled(result.pit, case), provenance=provenance)


def _bare_pit(pit: Pit) -> Pit:
    return Pit(
        pit.clusters,
        pit.precedence,
        pit.blocks,
        design=pit.design,
        nested_pits=pit.nested_pits,
        network=pit.network,
        parcels=pit.parcels,
    )


def _modelled(pit: Pit, case: Case) -> Pit:
    assert case.blocks is not None
    return ModelledPit(
        pit.clusters,
        pit.precedence,
        pit.blocks,
        Provenance.of(case),
        pit.design,
        pit.nested_pits,
        pit.network,
        pit.parcels,
        model=case.blocks,
    )
