"""Results as a Markdown table, for the terminal and the docs."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.process import BenchError
from benchmarks.results import Line, Run

BEGIN, END = "<!-- results -->", "<!-- end of results -->"
_HEAD = ["work", "program", "time, s", "peak, GB", "outcome", "gap", "first plan, s", "ratio"]


def table(lines: list[Line], *, aligned: bool) -> str:
    rows = [_HEAD, *(row for line in lines for row in _rows(line))]
    widths = [max(map(len, column)) if aligned else 0 for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * max(width, 3) for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def replace_results(page: Path, text: str) -> None:
    before, begin, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not (begin and end):
        raise BenchError(f"{page} needs the lines {BEGIN} and {END}.")
    page.write_text(f"{before}{BEGIN}\n\n{text}\n\n{END}{after}", encoding="utf-8", newline="\n")


def _rows(line: Line) -> Iterator[list[str]]:
    ratio = f"{line.peer.seconds / line.ours.seconds:.2f}" if line.peer else ""
    yield [line.work, "pithaul", *_figures(line, line.ours), ratio]
    if line.peer:
        yield ["", line.peer_name, *_figures(line, line.peer), ""]


def _figures(line: Line, run: Run) -> list[str]:
    gap = line.gap(run.result)
    return [
        f"{run.seconds:.{3 if run.seconds < 1 else 1}f}",
        f"{run.gigabytes:.2f}",
        run.outcome,
        "" if gap is None else f"{gap:.3%}",
        f"{run.plans[0][0]:.1f}" if run.plans else "",
    ]
