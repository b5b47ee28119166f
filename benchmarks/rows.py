"""What is measured, and its targets. A new row is a function here, and an entry in `ROWS`."""

import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace

from benchmarks.bench import Bench
from benchmarks.results import Line

# The cases' linear relaxations, so that gaps do not depend on what a run happens to prove.
RELAXATIONS = {
    "medium-1": 14_140_139.22,
    "medium-3": 14_034_799.86,
    "medium-7": 11_471_618.44,
    "large": 127_229_482.35,
}
MARVIN_NPV_BOUND = 863_916_131  # MineLib's, for its CPIT instance
GAP = 1e-4  # the default of both pithaul and HiGHS
SWEEP_GAP = 0.0025  # takes some seconds to reach, so that start-up does not hide the ratio


def small(bench: Bench) -> Iterator[Line]:
    line = _planned(bench, "small", None, "proved optimum")
    yield replace(line, met=_optimal(line))


def medium(bench: Bench) -> Iterator[Line]:
    gaps = []
    for name in ("medium-1", "medium-3", "medium-7"):
        line = _planned(bench, name, 60, "valid")
        gaps.append(_gap(line))
        yield line
    mean = statistics.mean(gaps)
    found = f"{mean:.2%}" if math.isfinite(mean) else "none"
    yield Line(f"mean gap of the three: {found}", "at most 0.6%", mean <= 0.006)


def large(bench: Bench) -> Iterator[Line]:
    line = _planned(bench, "large", 300, "valid in 60 s; gap 2%; 4 GB")
    ours = line.ours
    yield replace(line, met=bool(ours and _gap(line) <= 0.02 and ours.plans[0][0] <= 60 and ours.gigabytes <= 4))


def fleet(bench: Bench) -> Iterator[Line]:
    line = _planned(bench, "fleet", None, "4 times as fast; same optimum")
    yield replace(line, met=_optimal(line) and _faster(line, 4))


def coal(bench: Bench) -> Iterator[Line]:
    bench.compile()
    line = _planned(bench, "coal", 100, "valid; gap 1%")
    yield replace(line, met=_gap(line) <= 0.01)


def npv(bench: Bench) -> Iterator[Line]:
    bench.compile()
    ours = bench.plan(bench.case("marvin-npv"), 120)
    share = (ours.result or 0) / MARVIN_NPV_BOUND
    ours = replace(ours, outcome=f"NPV {ours.result or 0:,.0f}: {share:.1%} of MineLib's bound")
    yield Line(f"plan marvin-npv, {120 * bench.scale:g} s", "95% of that bound", share >= 0.95, ours)


def sequence(bench: Bench) -> Iterator[Line]:
    case = bench.coal()
    bench.compile()
    ours, peer = bench.sequence(case), bench.job("birch", case) if bench.peers else None
    line = Line("sequence coal", "5 times as fast; 2 GB", None, ours, "scikit-learn Birch", peer)
    yield replace(line, met=ours.gigabytes <= 2 and _faster(line, 5))


def tenfold(bench: Bench) -> Iterator[Line]:
    cases = bench.coal(), bench.coal(10)
    bench.compile()
    once, ten = map(bench.sequence, cases)
    met = ten.seconds <= 12 * once.seconds and ten.gigabytes <= min(12 * once.gigabytes, 12)
    yield Line("sequence coal x 10", "12 times the time and memory; 12 GB", met, ten, "pithaul on coal", once)


def pit(bench: Bench) -> Iterator[Line]:
    models = {"marvin": bench.case("marvin"), "bauxitemed": bench.find("data/mineflow/bauxitemed.dat")}
    for name, path in (models | {"coal": bench.coal()}).items():
        ours = bench.job("best_pit", "pithaul", path)
        peer = bench.job("best_pit", "pymineflow", path) if bench.peers else None
        line = Line(f"best pit of {name}", "no slower; same value", None, ours, "pymineflow", peer)
        yield replace(line, met=(peer is None or peer.result == ours.result) and _faster(line, 1))


def sweep(bench: Bench) -> Iterator[Line]:
    count = max(round(16 * bench.scale), 2)
    two, one = (bench.sweep(bench.case("medium-1"), count, SWEEP_GAP, workers) for workers in (2, 1))
    line = Line(f"sweep of {count}, two workers", "1.7 times as fast", None, two, "pithaul, one worker", one)
    yield replace(line, met=two.outcome == one.outcome == f"{count} optimal" and _faster(line, 1.7))


def start(bench: Bench) -> Iterator[Line]:
    for work, arguments, most in (("--help", ["--help"], 0.5), ("check paper", ["check", bench.case("paper")], 1.0)):
        runs = sorted((bench.pithaul(*arguments) for _ in range(5)), key=lambda run: run.seconds)
        yield Line(work, f"under {most:g} s", runs[2].seconds < most, runs[2])


ROWS: dict[str, Callable[[Bench], Iterator[Line]]] = {
    row.__name__: row for row in (small, medium, large, fleet, coal, npv, sequence, tenfold, pit, sweep, start)
}


def _planned(bench: Bench, name: str, limit: float | None, target: str) -> Line:
    """Both solvers on a case. The target counts as met if the plan is valid."""
    case = bench.case(name)
    ours, peer = bench.plan(case, limit), bench.whole_milp(case, limit)
    work = f"plan {name}" + ("" if limit is None else f", {limit * bench.scale:g} s")
    return Line(work, target, ours.result is not None, ours, "whole MILP", peer, RELAXATIONS.get(name, ours.bound))


def _gap(line: Line) -> float:
    gap = line.gap(line.ours.result if line.ours else None)
    return math.inf if gap is None else gap


def _optimal(line: Line) -> bool:
    """Proved, and within the gap of the peer's optimum if it reached one."""
    ours, peer = line.ours, line.peer
    if ours is None or ours.result is None or ours.outcome != "optimal":
        return False
    if peer is None or peer.result is None or peer.outcome != "optimal":
        return True
    return math.isclose(ours.result, peer.result, rel_tol=GAP)


def _faster(line: Line, times: float) -> bool | None:
    return line.peer.seconds >= times * line.ours.seconds if line.ours and line.peer else None
