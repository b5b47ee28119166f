"""Gap against time, for both solvers."""

import math
from pathlib import Path

from benchmarks.results import Line

_LEAST = 1e-5  # a logarithmic axis has no zero
_ACROSS = 3


def draw_gaps(lines: list[Line], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    across, down = min(len(lines), _ACROSS), math.ceil(len(lines) / _ACROSS)
    figure = Figure(figsize=(3.2 * across, 2.5 * down), layout="constrained")
    for place, line in enumerate(lines, 1):
        axes = figure.add_subplot(down, across, place, yscale="log", xlabel="seconds", ylabel="gap, %")
        axes.set_title(line.work, fontsize=10)
        for name, run, colour in (("pithaul", line.ours, "#0072b2"), (line.peer_name, line.peer, "#d55e00")):
            if run and run.plans:
                seconds, costs = zip(*run.plans, (run.seconds, run.plans[-1][1]), strict=True)
                gaps = [100 * max(line.gap(cost) or 0, _LEAST) for cost in costs]
                axes.step(seconds, gaps, where="post", color=colour, label=name)
            elif run:
                axes.plot([], [], color=colour, label=f"{name}: no plan")
        low, high = axes.get_ylim()
        axes.set(xlim=(0, None), ylim=(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high))))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.legend(frameon=False, fontsize=8)
    # Text stays text, and nothing in the file changes unless the results do.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "pithaul"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
