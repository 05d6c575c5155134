"""Compares Quarry with other allocators on synthetic workloads and real programs."""

from math import inf
from pathlib import Path

from harness import chart, memory_chart, report, targets
from harness.allocators import find_program, package_version
from harness.command import Command
from harness.count_tables import count_tables
from harness.job import Job
from harness.jobs import REAL, TIMED, TITLES, all_jobs
from harness.loss_tables import loss_tables
from harness.results import RATIO_CAP, Results
from harness.schedule import Length
from harness.summary import summary_tables

FULL = Length(rounds=16, seconds=11 * 60)  # the counts take a few minutes more
QUICK = Length(rounds=8, seconds=2 * 60)


def describe_programs(jobs: list[Job]) -> dict[str, str]:
    return {
        job.name: package_version(Path(find_program(job.command[0]))) or job.command[0]
        for job in jobs
        if job.group == REAL
    }


def write_report(results: Results, setup: dict[str, str], output: Path) -> None:
    tables = {
        title: report.figures_table(results, rows, RATIO_CAP if group in TIMED else inf)
        for group, title in TITLES.items()
        if (rows := results.group(group))
    }
    timed = results.group(*TIMED)
    if timed:
        tables["Peak RSS in MiB"] = report.memory_table(results, timed)
        tables |= count_tables(results, timed)
    tables |= summary_tables(results) | loss_tables(results)
    if verdicts := targets.judge(results):
        earlier = {name: targets.judge(results.with_subject(name)) for name in results.releases}
        tables[f"Targets for {results.subject}"] = report.verdicts_table(verdicts, earlier)
    report.publish(output, setup, results, tables)
    if timed:
        chart.draw(results, output)
    for row in results.rows:
        if row.samples[results.subject].trace:
            memory_chart.draw(results, row, output)


if __name__ == "__main__":
    Command(
        "bench", __doc__, FULL, QUICK, all_jobs, write_report, describe_programs, has_counts=True
    ).main()
