"""Open-pit mine planning: schedule and haul routes together.

These names are the public interface, and do all that the commands do. Types are frozen, and tables are Polars data
frames. Progress goes to the `pithaul` logger at level `INFO`: `logging.basicConfig(level=logging.INFO)` shows it.

Examples:
    The example of each function goes on from this one, which leaves a planned quarry in the folder `mine`.

    >>> import pithaul
    >>> case = pithaul.read_case(pithaul.example("quarry", "mine"))
    >>> result = pithaul.plan(case, gap=0.05)
    >>> paths = pithaul.write(result, "mine/plan", report=False)
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pithaul.api.calibrating import Calibration, calibrate
    from pithaul.api.checking import Description, check, describe
    from pithaul.api.drafting import init
    from pithaul.api.evaluating import evaluate
    from pithaul.api.examples import example, list_examples
    from pithaul.api.planning import Comparison, compare, plan
    from pithaul.api.sequencing import sequence
    from pithaul.api.verifying import verify
    from pithaul.api.writing import export, figures, write, write_comparison, write_model, write_report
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
    "api.checking": ("Description", "check", "describe"),
    "api.drafting": ("init",),
    "api.evaluating": ("evaluate",),
    "api.examples": ("example", "list_examples"),
    "api.planning": ("Comparison", "compare", "plan"),
    "api.sequencing": ("sequence",),
    "api.verifying": ("verify",),
    "api.writing": ("export", "figures", "write", "write_comparison", "write_model", "write_report"),
    "case.case": ("Case",),
    "errors": ("Fault", "InputError"),
    "readers.case_file": ("read_case",),
    "readers.result": ("read_result",),
    "plans.plan": ("Breach", "Cost", "Pit", "Result", "Verdict", "__version__"),
    "studies.roads": ("RoadStudy", "road_study"),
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
