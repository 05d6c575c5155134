"""RSS over time as a picture: a line for each allocator, above the bytes that are live."""

from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure  # type: ignore[import]

from .chart import PEER_COLOURS, PEER_SHAPES, SUBJECT_COLOUR, save
from .results import Results, Row

RELEASE_DASHES = ["--", ":", "-."]
POINTS_PER_MARK = 12


def styles_of(results: Results) -> dict[str, dict[str, Any]]:
    """A peer has the colour and shape that it has in the other chart."""
    styles = {results.subject: {"color": SUBJECT_COLOUR, "linewidth": 2.6, "zorder": 4}}
    for name, dashes in zip(results.releases, cycle(RELEASE_DASHES)):
        styles[name] = {"color": SUBJECT_COLOUR, "linestyle": dashes}
    peers = zip(results.peers, cycle(PEER_COLOURS), cycle(PEER_SHAPES))
    for i, (name, colour, shape) in enumerate(peers):
        styles[name] = {"color": colour, "marker": shape, "markevery": (i, POINTS_PER_MARK)}
    return {name: {"linewidth": 1.3, "markersize": 5} | style for name, style in styles.items()}


def draw(results: Results, row: Row, directory: Path) -> None:
    """Writes an SVG and a PNG that are named after the row."""
    figure = Figure(figsize=(9, 4.5))
    axes = figure.subplots()
    for name, style in styles_of(results).items():
        seconds, _, rss = zip(*row.samples[name].trace)
        axes.plot(seconds, rss, label=name, **style)
    seconds, live, _ = zip(*row.samples[results.subject].trace)
    axes.fill_between(seconds, live, color="#e4e4e4", linewidth=0, label="live blocks")

    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.set_xlabel("seconds")
    axes.set_ylabel("MiB; lower is better")
    axes.set_title(f"RSS of {row.name}", loc="left", fontweight="bold")
    axes.tick_params(length=0, labelsize=9)
    axes.grid(axis="y", color="#cccccc", linewidth=0.6)
    axes.spines[:].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.tight_layout()
    save(figure, directory / row.name)
