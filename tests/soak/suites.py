"""Programs that bring their own load and check their own results."""

import dataclasses
import itertools
import math
import os
import statistics
import time
from xml.etree import ElementTree

from harness.allocators import GLIBC, QUARRY, choose, find_program
from subject import MIB, PATIENCE, Figures, Subject, Trial, number_after, require

QUICK_MODULES = "thread", "threading_local", "list", "dict", "re", "ctypes"
# The slowest first, so that they overlap with the rest.
ALL_MODULES = (
    "subprocess", "threading", "fork1", "json", "set", "deque", "tuple", "queue", *QUICK_MODULES
)
SOME_TESTS_FAILED = 2  # the test runner's exit status

Outcomes = dict[str, list[str]]


def run_cpython(trial: Trial) -> tuple[Outcomes, Figures]:
    report = trial.folder / "results.xml"
    modules = [f"test_{name}" for name in (QUICK_MODULES if trial.short else ALL_MODULES)]
    jobs = 2 * len(os.sched_getaffinity(0))  # many of the tests sleep
    command = "/usr/bin/python3", "-m", "test", "-j", jobs, "--junit-xml", report, *modules
    start = time.monotonic()
    with Subject(trial, *command, PYTHONMALLOC="malloc", TMPDIR=str(trial.folder)) as runner:
        runner.confirm_allocator()
        runner.finish(statuses=(0, SOME_TESTS_FAILED))
    seconds = time.monotonic() - start

    outcomes: Outcomes = {}
    for case in ElementTree.parse(report).iter("testcase"):
        marks = [child.tag for child in case if child.tag in ("skipped", "failure", "error")]
        outcomes.setdefault(case.get("name", ""), []).extend(marks or ["passed"])
    passed = sum(marks.count("passed") for marks in outcomes.values())
    require(passed, "no test passed")
    return outcomes, Figures(f"{passed:,} pass in {seconds:.0f} s", runner.peak, None)


_on_glibc: list[tuple[Outcomes, Figures]] = []


def cpython(trial: Trial) -> Figures:
    """Every test must end as it does on glibc, where a few may fail for want of something."""
    if not _on_glibc:
        (glibc,) = choose([GLIBC], {}, trial.folder)
        folder = trial.folder / GLIBC
        folder.mkdir()
        _on_glibc.append(run_cpython(dataclasses.replace(trial, allocator=glibc, folder=folder)))
    expected, figures = _on_glibc[0]
    if trial.allocator.name != GLIBC:
        outcomes, figures = run_cpython(trial)
        differences = [
            f"{name}: {outcomes.get(name, 'not run')}, but on glibc {expected.get(name, 'not run')}"
            for name in sorted(expected.keys() | outcomes.keys())
            if outcomes.get(name) != expected.get(name)
        ]
        require(not differences, "\n".join(differences[:20]))
    return figures


def stress_ng(trial: Trial) -> Figures:
    report = trial.folder / "report.yaml"
    with Subject(
        trial, find_program("stress-ng"), "--malloc", 2, "--malloc-pthreads", 4,
        "--malloc-max", 2048, "--malloc-touch", "--verify", "--timeout", 2 if trial.short else 5,
        "--oomable",  # or a worker that dies is started again
        "--metrics", "--yaml", report,
    ) as stressor:
        stressor.confirm_allocator()
        stressor.finish()
    rate = number_after("bogo-ops-per-second-real-time:", report.read_text())
    require(rate > 0, "it did no work")
    return Figures(f"{rate:,.0f} operations/s", stressor.peak, None)


PEER_SHARE = 20  # the others run the mixed stress for this many times less than Quarry
CREEP_ALLOWED = 1.03
WARM_UP_CYCLES = 20  # in which survivors gather, and arenas and the reserve are earned


def mixed(trial: Trial) -> Figures:
    on_quarry = trial.allocator.name == QUARRY
    seconds = round(trial.minutes * 60 / (1 if on_quarry else PEER_SHARE))
    with Subject(trial, find_program("quarry-mixed-stress"), seconds) as stress:
        stress.confirm_allocator()
        stress.finish(seconds + PATIENCE)
    cycles = [line.split() for line in stress.output().splitlines() if line.startswith("cycle")]
    if on_quarry:
        for column, moment in (1, "under load"), (2, "between loads"):
            require_no_creep([int(cycle[column]) for cycle in cycles[WARM_UP_CYCLES:]], moment)
    rate, after = (number_after(label, stress.output()) for label in ("rate", "after"))
    return Figures(f"{rate:,.0f} operations/s", stress.peak, int(after))


def require_no_creep(readings: list[int], moment: str) -> None:
    """Every cycle does the same work, so the last third must need no more than the first.

    Readings scatter with the scheduling of threads. The allowance for that shrinks as the run gets
    longer. It is taken from the steps between neighbours, which a steady climb does not widen.
    """
    third = len(readings) // 3
    early, late = statistics.mean(readings[:third]), statistics.mean(readings[-third:])
    steps = [after - before for before, after in itertools.pairwise(readings)]
    standard_error = statistics.stdev(steps) / math.sqrt(third)
    require(
        late <= early * CREEP_ALLOWED + 5 * standard_error,
        f"RSS {moment} crept from {early / MIB:.1f} to {late / MIB:.1f} MiB",
    )
