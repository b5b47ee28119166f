"""Every method on one case, side by side: the paper's Table 6."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from pithaul.api.ctrl_c import watching
from pithaul.api.planning import effort_for, prepared, solved
from pithaul.case.case import Case
from pithaul.case.rules import refuse_unhonoured
from pithaul.plans.plan import Result
from pithaul.plans.provenance import Provenance
from pithaul.progress import log

COMPARED = ("staged", "bilevel", "joint")

_NOT_RUN = "Not run: Ctrl-C stopped the comparison first."
_PARTS = ("haul", "lift", "congestion", "total")
_COLUMNS = pl.Schema(
    {
        "method": pl.String(),
        **dict.fromkeys(_PARTS, pl.Float64()),
        "overloaded": pl.Int64(),
        "seconds": pl.Float64(),
        "status": pl.String(),
        **dict.fromkeys(("saving", "saving_share", "free_flow"), pl.Float64()),
    }
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each method's result, by its name."""

    results: Mapping[str, Result] = field(repr=False)

    @property
    def free_flow(self) -> float | None:
        """What `staged` would cost if no road were ever full. A saving over `staged` is honest only beside it."""
        return self.results["staged"].free_flow

    @property
    def table(self) -> pl.DataFrame:
        """A row for each method. The saving is over `staged`; what a missing plan leaves unknown is null."""
        return pl.DataFrame([self._row(result) for result in self.results.values()], schema=_COLUMNS)

    def _row(self, result: Result) -> dict[str, object]:
        cost, baseline = result.cost, self.results["staged"].cost
        row = {name: getattr(result, name) for name in ("method", "overloaded", "status")}
        row |= {"seconds": round(result.seconds, 3), "free_flow": self.free_flow}
        if cost:
            row |= {part: getattr(cost, part) for part in _PARTS}
        if cost and baseline and result.method != "staged":
            saving = baseline.total - cost.total
            row |= {"saving": saving, "saving_share": saving / abs(baseline.total) if baseline.total else None}
        return row

    def __repr__(self) -> str:
        return f"<Comparison: {', '.join(f'{name} {result.status}' for name, result in self.results.items())}>"


def compare(case: Case, *, time_limit: float | None = None, gap: float = 1e-4) -> Comparison:
    """Plan a case by each method, on the same clusters. Each has the whole of `time_limit`, in seconds.

    Ctrl-C stops the method that is running, with its best plan. The remaining ones are left with none.
    """
    effort = effort_for("joint", time_limit, gap)
    refuse_unhonoured(case, *COMPARED)
    provenance = Provenance.of(case, time_limit=effort.time_limit, gap=effort.gap)
    case, pit = prepared(case)
    results = {}
    with watching() as ctrl_c:
        for method in COMPARED:
            if ctrl_c.pressed:
                results[method] = Result(
                    method, "no_plan", 0.0, reasons=(_NOT_RUN,), pit=pit, stopped_by="ctrl_c", provenance=provenance
                )
            else:
                log.info("Planning by the %s method", method)
                results[method] = solved(case, pit, method, effort, provenance)
        return Comparison(results)
