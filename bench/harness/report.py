"""Results as Markdown, aligned so that it also reads well in a terminal."""

import os
import platform
import re
from datetime import date
from math import inf
from pathlib import Path

from .allocators import Allocator, version_of
from .job import OVERRIDES
from .results import Results, Row, mean_of
from .targets import Verdict


def table(lines: list[list[str]], text_columns: int = 1) -> str:
    """The first line is the header. Columns after the text columns hold numbers."""
    widths = [max(3, *map(len, column)) for column in zip(*lines)]
    rule = ["-" * (w - 1) + ("-" if i < text_columns else ":") for i, w in enumerate(widths)]

    def render(cells: list[str]) -> str:
        padded = (
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(cells, widths))
        )
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(render, [lines[0], rule, *lines[1:]]))


def number(value: float, unit: str) -> str:
    if unit == "s":
        return f"{value:.3f}"
    return f"{value:,.0f}" if value >= 1000 or unit in ("us", "sleeps") else f"{value:.1f}"


def plain_cell(row: Row, allocator: str) -> str:
    return number(row.figure(allocator), row.unit) if row.has(allocator) else "-"


def figure_cell(row: Row, allocator: str) -> str:
    text, figures = plain_cell(row, allocator), row.samples[allocator].figures
    if len(figures) < 2:
        return text
    if row.by_median:
        return f"{text} ({number(min(figures), row.unit)} to {number(max(figures), row.unit)})"
    return f"{text} ±{row.spread(allocator) / row.figure(allocator):3.0%}"


def figures_table(results: Results, rows: list[Row], cap: float = inf) -> str:
    """The cap limits each row's part in the mean's ratio to the best peer."""

    def against_best(some: list[Row], cap: float = inf) -> str:
        if not results.peers_on(some) or not some[0].has(results.subject):
            return "-"
        return "{:.2f} {:9}".format(*results.against_best(some, cap))

    lines = [["", "unit", *results.allocators, f"{results.subject} / best peer"]]
    for row in rows:
        cells = [figure_cell(row, allocator) for allocator in results.allocators]
        lines.append([row.name, row.unit, *cells, against_best([row])])
    if len(rows) > 1 and len({row.unit for row in rows}) == 1 and not rows[0].by_median:
        means = [f"{mean_of(rows, allocator):.3f}" for allocator in results.allocators]
        lines.append(["geometric mean", rows[0].unit, *means, against_best(rows, cap)])
    return table(lines, text_columns=2)


def memory_table(results: Results, rows: list[Row]) -> str:
    names = results.allocators
    lines = [[row.name, *(f"{row.rss_mib(name):.1f}" for name in names)] for row in rows]
    means = [f"{mean_of(rows, name, Row.rss_mib):.1f}" for name in names]
    return table([["", *names], *lines, ["geometric mean", *means]])


def verdicts_table(verdicts: list[Verdict], earlier: dict[str, list[Verdict]]) -> str:
    """Each earlier release has a column of its own figures."""
    columns = [{v.what: v.measured for v in theirs} for theirs in earlier.values()]
    lines = [
        [v.what, *(column.get(v.what, "-") for column in columns), v.target, v.measured,
         "met" if v.met else "MISSED"]
        for v in verdicts
    ]
    header = ["", *earlier, "target", "measured", "result"]
    return table([header, *lines], text_columns=len(header))


def describe_setup(allocators: list[Allocator]) -> dict[str, str]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    huge_pages = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    return {
        "date": date.today().isoformat(),
        "processor": f"{model[1] if model else platform.machine()}, "
        f"{len(os.sched_getaffinity(0))} CPUs",
        "kernel": platform.release(),
        "transparent huge pages": huge_pages.read_text().strip() if huge_pages.exists() else "none",
        **{allocator.name: version_of(allocator) for allocator in allocators},
        **OVERRIDES,
    }


def publish(
    directory: Path, setup: dict[str, str], results: Results, tables: dict[str, str]
) -> None:
    """Writes results.md and prints it."""
    method = (
        f"Rounds: {results.rounds}. A time is the lower quartile of its interleaved runs, ± half "
        "the range of the faster half. Lower is better."
    )
    if any(row.by_median for row in results.rows):
        method += (
            " A slowest call is the median of each run's maximum, and a count the median of the "
            "runs; in brackets is their range. A call's sleeps count, and preemption does not."
        )
    facts = "\n".join(f"- {key}: {value}" for key, value in setup.items())
    sections = {"Setup": f"{facts}\n\n{method}", **tables}
    markdown = "\n".join(f"## {title}\n\n{body}\n" for title, body in sections.items())
    (directory / "results.md").write_text(markdown, encoding="utf-8")
    print(markdown, end="")
