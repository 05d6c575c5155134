"""The comparison as a picture: a line for each workload, a mark for each allocator."""

from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib import rc_context, ticker  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

from .jobs import TIMED
from .results import Metric, Results, Row, mean_of

# Okabe and Ito's colours, with shapes too, so that the marks stay apart for every reader.
COLOURS = ["#d55e00", "#555555", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
SHAPES = "Dos^vPX"
TICKS = [1, 1.5, 2, 3, 5, 10, 20, 50, 100]
INCHES_PER_LINE = 0.3
MARKS_HEIGHT = 0.6  # of a line: marks are staggered over it, so that ties stay visible

Line = tuple[str, list[Row]]  # a label, and the rows whose geometric mean it shows


def lines_of(results: Results) -> list[Line]:
    lines: list[Line] = []
    for group in TIMED:
        rows = results.group(group)
        lines += [(row.name, [row]) for row in rows]
        if len(rows) > 1:
            lines.append((f"{group}: geometric mean", rows))
    return lines


def plot(axes: Any, names: list[str], lines: list[Line], metric: Metric, title: str) -> None:
    best = [min(mean_of(rows, name, metric) for name in names) for _, rows in lines]
    for i, (name, colour, shape) in enumerate(zip(names, cycle(COLOURS), cycle(SHAPES))):
        ratios = [mean_of(rows, name, metric) / low for (_, rows), low in zip(lines, best)]
        offset = (i / (len(names) - 1) - 0.5) * MARKS_HEIGHT
        heights = [y + offset for y in range(len(lines))]
        axes.scatter(ratios, heights, s=20 if i else 34, c=colour, marker=shape, label=name,
                     zorder=3 if i else 4)
    for y, (_, rows) in enumerate(lines):
        shade = "#fbeed5" if len(rows) > 1 else "white" if y % 2 else "#f2f2f2"
        axes.axhspan(y - 0.5, y + 0.5, color=shade, linewidth=0, zorder=0)

    axes.set_xscale("log")
    axes.xaxis.set_major_locator(ticker.FixedLocator(TICKS))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}×"))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.set_xlim(0.95, max(axes.get_xlim()[1], 1.6))
    axes.set_ylim(len(lines) - 0.5, -0.5)
    axes.set_yticks(range(len(lines)), [label for label, _ in lines])
    axes.tick_params(length=0, labelsize=9)
    axes.grid(axis="x", color="#cccccc", linewidth=0.6)
    axes.spines[:].set_visible(False)
    axes.set_title(title, loc="left", fontweight="bold")
    axes.set_xlabel("against the best on each line; further left is better")


def draw(results: Results, directory: Path) -> None:
    """Writes chart.svg and chart.png."""
    lines = lines_of(results)
    height = 1.4 + INCHES_PER_LINE * len(lines)
    figure = Figure(figsize=(11, height))
    time_axes, memory_axes = figure.subplots(1, 2, sharey=True)
    plot(time_axes, results.allocators, lines, Row.figure, "Time")
    plot(memory_axes, results.allocators, lines, Row.rss_mib, "Peak RSS")
    handles, labels = time_axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper center", ncols=len(labels), frameon=False)
    figure.tight_layout(rect=(0, 0, 1, 1 - 0.3 / height))
    with rc_context({"svg.hashsalt": "quarry"}):  # the same results give the same file
        figure.savefig(directory / "chart.svg", metadata={"Date": None})
    figure.savefig(directory / "chart.png", dpi=110)
