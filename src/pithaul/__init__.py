"""Open-pit mine planning: schedule and haul routes together.

result = pithaul.plan(pithaul.read_case("case.toml"))
pithaul.write(result, "out")
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pithaul.api.calibrating import Calibration, calibrate
    from pithaul.api.checking import check
    from pithaul.api.comparing import Comparison, compare
    from pithaul.api.describing import Description, describe
    from pithaul.api.drafting import init
    from pithaul.api.evaluating import evaluate
    from pithaul.api.examples import example, list_examples
    from pithaul.api.exporting import export, write_model
    from pithaul.api.planning import plan
    from pithaul.api.reporting import figures, write, write_comparison, write_report
    from pithaul.api.sequencing import sequence
    from pithaul.api.verifying import verify
    from pithaul.case.case import Case
    from pithaul.errors import Fault, InputError
    from pithaul.plans.plan import Breach, Cost, Pit, Result, Verdict
    from pithaul.readers.case_file import read_case
    from pithaul.readers.result import read_result
    from pithaul.studies.roads import RoadStudy, road_study
    from pithaul.studies.sweeping import Study, sweep

    __version__: str

__all__ = [
    "Breach",
    "Calibration",
    "Case",
    "Comparison",
    "Cost",
    "Description",
    "Fault",
    "InputError",
    "Pit",
    "Result",
    "RoadStudy",
    "Study",
    "Verdict",
    "calibrate",
    "check",
    "compare",
    "describe",
    "evaluate",
    "example",
    "export",
    "figures",
    "init",
    "list_examples",
    "plan",
    "read_case",
    "read_result",
    "road_study",
    "sequence",
    "sweep",
    "verify",
    "write",
    "write_comparison",
    "write_model",
    "write_report",
]

# Loaded on first use, so that `pithaul --help` does not wait for polars and the solver.
_HOMES = {
    "api.calibrating": ("Calibration", "calibrate"),
    "api.checking": ("check",),
    "api.comparing": ("Comparison", "compare"),
    "api.describing": ("Description", "describe"),
    "api.drafting": ("init",),
    "api.evaluating": ("evaluate",),
    "api.examples": ("example", "list_examples"),
    "api.exporting": ("export", "write_model"),
    "api.planning": ("plan",),
    "api.sequencing": ("sequence",),
    "api.verifying": ("verify",),
    "studies.roads": ("RoadStudy", "road_study"),
    "case.case": ("Case",),
    "errors": ("Fault", "InputError"),
    "readers.case_file": ("read_case",),
    "plans.provenance": ("__version__",),
    "readers.result": ("read_result",),
    "api.reporting": ("figures", "write", "write_comparison", "write_report"),
    "plans.plan": ("Breach", "Cost", "Pit", "Result", "Verdict"),
    "studies.sweeping": ("Study", "sweep"),
}

if not TYPE_CHECKING:  # hidden, or type checkers would accept any misspelt name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"pithaul.{home}"), name)
        raise AttributeError(f"module 'pithaul' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
