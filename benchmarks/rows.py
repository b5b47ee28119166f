"""What is measured. A new row is a function here, and an entry in `ROWS`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.results import Line

# The cases' linear relaxations, so that gaps do not depend on what a run happens to prove.
RELAXATIONS = {
    "medium-1": 14_140_139.22,
    "medium-3": 14_034_799.86,
    "medium-7": 11_471_618.44,
    "large": 127_229_482.35,
}
SWEEP_GAP = 0.0025  # takes some seconds to reach, so that start-up does not hide the ratio


def small(bench: Bench) -> Iterator[Line]:
    yield _median_pair(bench, "small")


def medium(bench: Bench) -> Iterator[Line]:
    for name in ("medium-1", "medium-3", "medium-7"):
        yield _planned(bench, name, 60)


def large(bench: Bench) -> Iterator[Line]:
    yield _planned(bench, "large", 300)


def fleet(bench: Bench) -> Iterator[Line]:
    yield _median_pair(bench, "fleet")


def coal(bench: Bench) -> Iterator[Line]:
    bench.compile()
    yield _planned(bench, "coal", 100)


def npv(bench: Bench) -> Iterator[Line]:
    for case, bound in ((bench.case("marvin-npv"), 863_916_131), (bench.newman(), 24_486_184)):  # MineLib's
        peer = bench.job("block_schedule", case) if bench.peers else None
        yield replace(_alone(bench, case), peer_name="oreblocks", peer=peer, bound=bound)


def deep(bench: Bench) -> Iterator[Line]:
    bench.compile()
    case = bench.case("deep")
    ours, peer = bench.plan(case, 120), bench.whole_milp(case, 120)
    if peer and peer.result is not None:  # it lowers the negative of the NPV
        peer = replace(peer, result=-peer.result, outcome=f"{peer.outcome}, NPV {-peer.result:,.0f}")
    yield Line(f"plan deep, {120 * bench.scale:g} s", ours, "whole MILP", peer, ours.bound)


def cutoff(bench: Bench) -> Iterator[Line]:
    yield _alone(bench, bench.case("marvin-cutoff"))


def wide(bench: Bench) -> Iterator[Line]:
    yield _alone(bench, bench.case("marvin-wide"))


def pace(bench: Bench) -> Iterator[Line]:
    yield _alone(bench, bench.case("marvin-wide"), "rules.sinking=120", "rules.max_active=2")
    yield _alone(bench, bench.case("marvin"), "rules.max_change=0.2")


def coal_wide(bench: Bench) -> Iterator[Line]:
    cases, width = (bench.coal(), bench.coal(10)), "design.width=40"
    yield _alone(bench, cases[0], width)
    once, ten = (bench.sequence(case, width) for case in cases)
    yield Line(f"sequence coal x 10, {width}", ten, "pithaul on coal", once)


def ramps(bench: Bench) -> Iterator[Line]:
    for case in (bench.case("cone"), bench.case("marvin-alone"), bench.coal_alone()):
        yield _alone(bench, case)


def lifts(bench: Bench) -> Iterator[Line]:
    for in_lifts in (True, False):
        yield _alone(bench, bench.marvin_with_dumps(in_lifts=in_lifts))


def surface(bench: Bench) -> Iterator[Line]:
    bench.compile()
    for form, run in bench.surfaces(bench.coal(), 6).items():
        yield Line(f"export coal's surface as .{form}", run)


def sequence(bench: Bench) -> Iterator[Line]:
    case = bench.coal()
    bench.compile()
    ours, peer = bench.sequence(case), bench.job("birch", case) if bench.peers else None
    yield Line("sequence coal", ours, "scikit-learn Birch", peer)


def tenfold(bench: Bench) -> Iterator[Line]:
    cases = bench.coal(), bench.coal(10)
    bench.compile()
    once, ten = map(bench.sequence, cases)
    yield Line("sequence coal x 10", ten, "pithaul on coal", once)


def pit(bench: Bench) -> Iterator[Line]:
    models = {"marvin": bench.case("marvin"), "bauxitemed": bench.find("data/mineflow/bauxitemed.dat")}
    for name, path in (models | {"coal": bench.coal()}).items():
        ours = bench.job("best_pit", "pithaul", path)
        peer = bench.job("best_pit", "pymineflow", path) if bench.peers else None
        yield Line(f"best pit of {name}", ours, "pymineflow", peer)


def sweep(bench: Bench) -> Iterator[Line]:
    count = max(round(16 * bench.scale), 2)
    two, one = (bench.sweep(bench.case("medium-1"), count, SWEEP_GAP, workers) for workers in (2, 1))
    yield Line(f"sweep of {count}, two workers", two, "pithaul, one worker", one)


def start(bench: Bench) -> Iterator[Line]:
    for work, arguments in (("--help", ["--help"]), ("check paper", ["check", bench.case("paper")])):
        runs = sorted((bench.pithaul(*arguments) for _ in range(5)), key=lambda run: run.seconds)
        yield Line(work, runs[2])


def first(bench: Bench) -> Iterator[Line]:
    cold, warm = bench.first_plans()
    yield Line("the first plan after installing", cold, "pithaul, the second", warm)


ROWS: dict[str, Callable[[Bench], Iterator[Line]]] = {
    row.__name__: row
    for row in (
        small,
        medium,
        large,
        fleet,
        coal,
        npv,
        deep,
        cutoff,
        wide,
        pace,
        coal_wide,
        ramps,
        lifts,
        surface,
        sequence,
        tenfold,
        pit,
        sweep,
        start,
        first,
    )
}


def _planned(bench: Bench, name: str, limit: float | None) -> Line:
    """Both solvers on a case."""
    case = bench.case(name)
    ours, peer = bench.plan(case, limit), bench.whole_milp(case, limit)
    work = f"plan {name}" + ("" if limit is None else f", {limit * bench.scale:g} s")
    return Line(work, ours, "whole MILP", peer, RELAXATIONS.get(name, ours.bound))


def _median_pair(bench: Bench, name: str) -> Line:
    """Of some runs of both solvers in turn, the one with the middle ratio."""
    pairs = [_planned(bench, name, None) for _ in range(bench.pairs)]
    return sorted(pairs, key=lambda line: (line.peer.seconds if line.peer else 1) / line.ours.seconds)[len(pairs) // 2]


def _alone(bench: Bench, case: Path, *changes: str) -> Line:
    """A case with no peer, against its own bound."""
    bench.compile()
    ours = bench.plan(case, 120, *changes)
    return Line(", ".join([f"plan {case.parent.name}", *changes, f"{120 * bench.scale:g} s"]), ours, bound=ours.bound)
