"""The comparison as a picture: a line for each workload, a mark for each allocator."""

from itertools import cycle
from math import inf
from pathlib import Path
from typing import Any

from matplotlib import rc_context, ticker  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

from .jobs import TIMED
from .references import COPY
from .results import RATIO_CAP, Metric, Results, Row

# Okabe and Ito's colours, with shapes too, so that the marks stay apart for every reader.
SUBJECT_COLOUR = "#d55e00"
PEER_COLOURS = ["#555555", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
PEER_SHAPES = "os^vPX*p"
RELEASE_SHAPES = "Dos^"
TICKS = [1, 1.25, 1.5, 2, 3, 4]
EDGE = TICKS[-1]  # marks beyond it are drawn on it, or one outlier would squeeze all the others
INCHES_PER_MARK = 0.048
FEWEST_INCHES_PER_LINE = 0.3
MARKS_HEIGHT = 0.7  # of a line: marks are staggered over it, so that ties stay visible

Line = tuple[str, list[Row]]  # a label, and the rows whose geometric mean it shows


def lines_of(results: Results) -> list[Line]:
    lines: list[Line] = []
    for group in TIMED:
        rows = results.group(group)
        lines += [(row.name, [row]) for row in rows]
        if len(rows) > 1:
            lines.append((f"{group}: geometric mean", rows))
    return lines


def styles_of(results: Results) -> dict[str, dict[str, Any]]:
    """The subject is a diamond, and a release is hollow. Its copy is left out."""
    styles = {results.subject: {"marker": "D", "s": 34, "c": SUBJECT_COLOUR, "zorder": 4}}
    for name, shape in zip(results.releases, cycle(RELEASE_SHAPES)):
        styles[name] = {"marker": shape, "s": 18, "c": "white", "edgecolors": SUBJECT_COLOUR}
    for name, colour, shape in zip(results.peers, cycle(PEER_COLOURS), cycle(PEER_SHAPES)):
        styles[name] = {"marker": shape, "s": 20, "c": colour}
    return {name: {"zorder": 3} | style for name, style in styles.items()}


def against_best(results: Results, rows: list[Row], metric: Metric, cap: float) -> dict[str, float]:
    cap = cap if len(rows) > 1 else inf
    names = [name for name in results.allocators if name != COPY]
    figures = {name: 1 / results.ratio(rows, name, metric, cap) for name in names}
    return {name: figure / min(figures.values()) for name, figure in figures.items()}


def plot(axes: Any, results: Results, metric: Metric, cap: float, title: str) -> None:
    lines, styles = lines_of(results), styles_of(results)
    ratios = [against_best(results, rows, metric, cap) for _, rows in lines]
    for i, (name, style) in enumerate(styles.items()):
        offset = (i / max(len(styles) - 1, 1) - 0.5) * MARKS_HEIGHT
        heights = [y + offset for y in range(len(lines))]
        axes.scatter([min(line[name], EDGE) for line in ratios], heights, label=name, **style)
    for y, (_, rows) in enumerate(lines):
        shade = "#fbeed5" if len(rows) > 1 else "white" if y % 2 else "#f2f2f2"
        axes.axhspan(y - 0.5, y + 0.5, color=shade, linewidth=0, zorder=0)

    axes.set_xscale("log")
    axes.xaxis.set_major_locator(ticker.FixedLocator(TICKS))
    axes.xaxis.set_major_formatter(lambda x, _: f"{'≥' if x == EDGE else ''}{x:g}×")
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.set_xlim(0.96, EDGE * 1.05)
    axes.set_ylim(len(lines) - 0.5, -0.5)
    axes.set_yticks(range(len(lines)), [label for label, _ in lines])
    axes.tick_params(length=0, labelsize=9)
    axes.grid(axis="x", color="#cccccc", linewidth=0.6)
    axes.spines[:].set_visible(False)
    axes.set_title(title, loc="left", fontweight="bold")
    axes.set_xlabel("against the best on each line; further left is better")


def draw(results: Results, directory: Path) -> None:
    """Writes chart.svg and chart.png."""
    line_height = max(FEWEST_INCHES_PER_LINE, INCHES_PER_MARK * len(styles_of(results)))
    height = 1.4 + line_height * len(lines_of(results))
    figure = Figure(figsize=(11, height))
    time_axes, memory_axes = figure.subplots(1, 2, sharey=True)
    plot(time_axes, results, Row.figure, RATIO_CAP, "Time")
    plot(memory_axes, results, Row.rss_mib, inf, "Peak RSS")
    handles, labels = time_axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper center", ncols=len(labels), frameon=False)
    figure.tight_layout(rect=(0, 0, 1, 1 - 0.3 / height))
    save(figure, directory / "chart")


def save(figure: Any, stem: Path) -> None:
    with rc_context({"svg.hashsalt": "quarry"}):  # the same results give the same file
        figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None})
    figure.savefig(stem.with_suffix(".png"), dpi=110)
