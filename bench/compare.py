"""Compares Quarry with other allocators on synthetic workloads and real programs."""

from pathlib import Path

from harness import chart, report, targets
from harness.allocators import find_program, package_version
from harness.command import Command
from harness.jobs import PROBE, REAL, START_UP, SYNTHETIC, TIMED, all_jobs
from harness.results import Results
from harness.runner import Job

TITLES = {
    SYNTHETIC: "Synthetic workloads",
    REAL: "Real programs",
    START_UP: "Process start-up",
    PROBE: "Probes",
}


def write_report(results: Results, setup: dict[str, str], jobs: list[Job], output: Path) -> None:
    programs = {
        job.name: package_version(Path(find_program(job.command[0]))) or job.command[0]
        for job in jobs
        if job.group == REAL
    }
    tables = {
        title: report.figures_table(results, rows)
        for group, title in TITLES.items()
        if (rows := results.group(group))
    }
    timed = results.group(*TIMED)
    if timed:
        tables["Peak RSS in MiB"] = report.memory_table(results, timed)
    report.publish(output, setup | programs, results, tables, targets.judge(results))
    if timed:
        chart.draw(results, output)


if __name__ == "__main__":
    Command("bench", __doc__, default_rounds=5, list_jobs=all_jobs, report=write_report).main()
