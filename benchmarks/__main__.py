"""Run the benchmarks: python -m benchmarks [ROW ...]."""

import argparse
import compileall
import sys
from pathlib import Path

from benchmarks.bench import COAL_BLOCKS, Bench
from benchmarks.plot import draw_gaps
from benchmarks.process import ROOT, BenchError
from benchmarks.results import Line, load, save
from benchmarks.rows import ROWS
from benchmarks.table import replace_results, table


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Pithaul beside its peers.")
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    add("--no-peers", action="store_true", help="run pithaul alone")
    add("--scale", type=float, default=1.0, help="multiply time limits by this, for a smoke test")
    add("--blocks", type=int, default=COAL_BLOCKS, help="blocks in the coal case, for a smoke test")
    add("--pairs", type=int, default=5, help="runs of each program for small and fleet")
    add("--docs", action="store_true", help="rewrite the docs' table and plot from saved rows; runs only rows named")
    add("--shared", type=Path, default=ROOT.parent / "shared", help="the folder that holds cases/ and data/")
    add("--folder", type=Path, default=ROOT / "out" / "bench", help="for generated cases, plans and saved rows")
    options = parser.parse_args()
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"there is no row {unknown[0]}. The rows are: {', '.join(ROWS)}.")
    if not (options.scale > 0 and options.blocks > 0 and options.pairs > 0):
        parser.error("--scale, --blocks and --pairs must be above 0.")
    folders = options.shared.resolve(), options.folder.resolve()
    bench = Bench(*folders, not options.no_peers, options.scale, options.blocks, options.pairs)
    compileall.compile_dir(ROOT / "src", quiet=1)  # as installing does
    measured = [_measure(bench, row) for row in options.rows or ([] if options.docs else ROWS)]
    if options.docs:
        _rewrite_docs(bench)
    return 0 if all(measured) else 1


def _measure(bench: Bench, row: str) -> bool:
    print(f"Running {row}", file=sys.stderr, flush=True)
    try:
        lines = list(ROWS[row](bench))
    except BenchError as error:  # the other rows may still run
        print(f"{row} was not measured. {error}", file=sys.stderr)
        return False
    print(table(lines, aligned=True), end="\n\n", flush=True)
    if bench.scale != 1 or bench.blocks != COAL_BLOCKS:
        print("Not saved: this is a smoke test.", file=sys.stderr)
    elif _has_peer(load(_saved(bench, row))) and not _has_peer(lines):
        print("Not saved: it would replace a run with peers.", file=sys.stderr)
    else:
        save(_saved(bench, row), lines)
    return True


def _has_peer(lines: list[Line]) -> bool:
    return any(line.peer for line in lines)


def _saved(bench: Bench, row: str) -> Path:
    return bench.folder / "results" / f"{row}.json"


def _rewrite_docs(bench: Bench) -> None:
    saved = {row: load(_saved(bench, row)) for row in ROWS}
    lines = [line for found in saved.values() for line in found]
    if not lines:
        raise BenchError("No row has been saved. Run the benchmarks first.")
    parts = [table(lines, aligned=False)]
    if missing := [f"`{row}`" for row, found in saved.items() if not found]:
        parts.append(f"Not measured: {', '.join(missing)}.")
    if solves := [line for line in lines if line.peer and line.bound and "NPV" not in line.ours.outcome]:
        draw_gaps(solves, ROOT / "docs" / "gap.svg")
        parts.append("![Gap against time, for pithaul and the whole MILP](gap.svg)")
    replace_results(ROOT / "docs" / "benchmarks.md", "\n\n".join(parts))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except BenchError as error:
        sys.exit(str(error))
