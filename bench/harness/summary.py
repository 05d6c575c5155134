"""The tables that sum a race up, in the form that docs/performance.md takes."""

from math import inf

from .allocators import GLIBC
from .jobs import PROBE, PROBE_TITLES, TIMED, TITLES
from .references import COPY
from .report import plain_cell, table
from .results import RATIO_CAP, Metric, Results, Row


def groups_of(results: Results) -> dict[str, list[Row]]:
    return {f"{TITLES[g]} ({len(rows)})": rows for g in TIMED if (rows := results.group(g))}


def shown(results: Results) -> list[str]:
    return [name for name in results.allocators if name != COPY]


def relative_table(results: Results) -> str:
    names = shown(results)
    measures: list[tuple[str, Metric, float]] = [
        ("time", Row.figure, RATIO_CAP),
        ("peak RSS", Row.rss_mib, inf),
    ]
    lines = [
        [f"{measure}, {title.lower()}",
         *(f"{1 / results.ratio(rows, name, metric, cap):.2f}" for name in names)]
        for measure, metric, cap in measures
        for title, rows in groups_of(results).items()
    ]
    note = (
        f"Geometric means; above 1 is slower or larger than {results.subject}. "
        f"No one workload's time counts beyond {RATIO_CAP:g} to 1, either way."
    )
    return f"{table([['', *names], *lines])}\n\n{note}"


def reference_table(results: Results, reference: str) -> str:
    lines = [["", "lowest time", "highest time", "mean time", "mean peak RSS"]]
    for title, rows in groups_of(results).items():
        singles = sorted((results.ratio([row], reference), row.name) for row in rows)
        lines.append([
            title,
            *(f"{ratio:.2f} {name}" for ratio, name in (singles[0], singles[-1])),
            f"{results.ratio(rows, reference, cap=RATIO_CAP):.3f}",
            f"{results.ratio(rows, reference, Row.rss_mib):.3f}",
        ])
    return table(lines, text_columns=3)


def workloads_table(results: Results) -> str:
    names = shown(results)
    sized = [name for name in names if name in (results.subject, GLIBC)]
    lines = [
        [row.name, *(plain_cell(row, name) for name in names),
         " / ".join(f"{row.rss_mib(name):.1f}" for name in sized)]
        for row in results.group(*TIMED)
    ]
    return table([["", *names, f"peak MiB: {' / '.join(sized)}"], *lines])


def probes_table(results: Results) -> str:
    names = shown(results)
    lines = [
        [PROBE_TITLES.get(row.name, row.name), *(plain_cell(row, name) for name in names)]
        for row in results.group(PROBE)
    ]
    return table([["", *names], *lines])


def summary_tables(results: Results) -> dict[str, str]:
    subject, tables = results.subject, {}
    if results.group(*TIMED):
        for release in results.releases:
            tables[f"Progress: {subject} over {release}"] = reference_table(results, release)
        if COPY in results.allocators:
            tables[f"Noise: {subject} over its own copy"] = reference_table(results, COPY)
        tables[f"Every allocator over {subject}"] = relative_table(results)
        tables["Workloads, in seconds"] = workloads_table(results)
    if results.group(PROBE):
        tables["Probes, in brief"] = probes_table(results)
    return tables
