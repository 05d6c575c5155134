"""Compares Quarry with other allocators on the Google Benchmark cases in micro.cpp."""

import json
from collections.abc import Iterator
from pathlib import Path

from harness import report
from harness.allocators import GLIBC, find_program, output_of
from harness.command import Command
from harness.job import Job
from harness.results import Results
from harness.schedule import Length
from harness.targets import Verdict, at_most

SMALL, OTHER = "small", "other"
SECONDS_PER_CASE = 0.1  # many scheduler slices, and still a short run
FULL, QUICK = Length(rounds=5), Length(rounds=2)


def nanoseconds(output: str, _scratch: Path) -> float:
    return float(json.loads(output)["benchmarks"][0]["real_time"])


def list_jobs(build_dir: Path) -> list[Job]:
    """Each case gets a process of its own, so none inherits another's heap."""
    micro = find_program(str(build_dir / "bench" / "micro"))
    flags = ["--benchmark_format=json", f"--benchmark_min_time={SECONDS_PER_CASE}"]
    return [
        Job(
            name=case.replace("/real_time", ""),
            group=SMALL if case.startswith(SMALL) else OTHER,
            command=[micro, f"--benchmark_filter=^{case}$", *flags],
            unit="ns",
            read_figure=nanoseconds,
        )
        for case in output_of(micro, "--benchmark_list_tests").split()
    ]


def judge(results: Results) -> Iterator[Verdict]:
    if GLIBC in results.peers:
        ratio = results.ratio(results.rows, GLIBC)
        what = f"time on {len(results.rows)} cases, against glibc"
        yield Verdict(what, "below 1.00", f"{ratio:.3f}", ratio < 1)
    if results.peers and (small := results.group(SMALL)):
        what = f"time on {len(small)} small-block cases, against the best single peer"
        yield at_most(what, 1.25, *results.against_best(small))


def write_report(results: Results, setup: dict[str, str], output: Path) -> None:
    groups = {"small blocks": results.group(SMALL), "all cases": results.rows}
    others = results.allocators[1:]
    ratios = [
        [title, *(f"{results.ratio(rows, other):.2f}" for other in others)]
        for title, rows in groups.items()
        if rows
    ]
    tables = {
        "Wall time per operation": report.figures_table(results, results.rows),
        f"Geometric mean of {results.subject}'s time over each other's": report.table(
            [["", *others], *ratios]
        ),
    }
    if verdicts := list(judge(results)):
        tables[f"Targets for {results.subject}"] = report.verdicts_table(verdicts, {})
    report.publish(output, setup, results, tables)


if __name__ == "__main__":
    Command("microbench", __doc__, FULL, QUICK, list_jobs, write_report).main()
