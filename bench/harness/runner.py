"""Runs jobs under allocators, interleaved, and collects the samples."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .allocators import Allocator, BenchError, find_program, verify_serves
from .job import ENVIRONMENT, Job, scratch_directory
from .references import COPY, is_quarry
from .results import Results, Row, Samples
from .schedule import Length, running_order, sits_out

PACED_RUNS_PER_CPU = 2  # a paced job is busy for less than half of its time


class Runner:
    def __init__(self, build_dir: Path, allocators: list[Allocator]) -> None:
        self.measure = find_program(str(build_dir / "bench" / "measure"))
        self.allocators = allocators
        self.first_results: dict[str, tuple[str, str]] = {}

    def run(self, jobs: list[Job], length: Length) -> Results:
        """Each round runs every job under every allocator back to back, so that a slow minute on
        the host falls on them all."""
        for program in {find_program(job.command[0]) for job in jobs}:
            for allocator in self.allocators:
                verify_serves(allocator, program)

        names = [allocator.name for allocator in self.allocators]
        rows = [
            Row(job.name, job.group, job.unit, {name: Samples() for name in names},
                job.by_median, job.resolution)
            for job in jobs
        ]
        start = time.monotonic()
        rounds, last_round = 0, 0.0
        while not length.is_over(rounds, time.monotonic() - start, last_round):
            round_start = time.monotonic()
            for j, turn in turns_in_round(jobs, rounds):
                show_progress(start, f"round {rounds + 1}  {jobs[j].name}")
                order = [self.allocators[i] for i in running_order(len(names), turn + j)]
                due = [a for a in order if not sits_out(rows[j], a.name, names[0], rounds)]
                self.take_turn(jobs[j], due, rows[j])
            rounds, last_round = rounds + 1, time.monotonic() - round_start
        show_progress(start, "done\n")
        releases = [a.name for a in self.allocators[1:] if a.name != COPY and is_quarry(a)]
        return Results(names, rows, rounds, releases)

    def take_turn(self, job: Job, allocators: list[Allocator], row: Row) -> None:
        def sample(allocator: Allocator) -> None:
            self.sample(job, allocator, row.samples[allocator.name])

        if job.paced:
            with ThreadPoolExecutor(PACED_RUNS_PER_CPU * len(os.sched_getaffinity(0))) as pool:
                list(pool.map(sample, allocators))
        else:
            for allocator in allocators:
                sample(allocator)

    def sample(self, job: Job, allocator: Allocator, samples: Samples) -> None:
        with scratch_directory() as scratch:
            report = scratch / "report"
            done = subprocess.run(
                [self.measure, str(report), str(job.repeats), allocator.preload]
                + [*job.tool, *job.command],
                env=ENVIRONMENT | job.environment,
                cwd=scratch,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
            if done.returncode != 0 and job.tool:  # snmalloc, for one, cannot start in Valgrind
                print(f"\nNo figure for {job.name} under {allocator.name}: {job.tool[0]} ended "
                      f"with status {done.returncode}", file=sys.stderr)
                return
            if done.returncode != 0:
                raise BenchError(f"{job.name} failed under {allocator.name}:\n{done.stderr}")
            seconds, peak_kib, faults = report.read_text().split()
            samples.peak_rss_kib.append(int(peak_kib))
            samples.page_faults.append(int(faults))
            if job.read_trace:
                samples.trace = job.read_trace(done.stdout)
            if job.read_figure:
                samples.figures.append(job.read_figure(done.stdout, scratch))
            else:
                self.check_result(job, allocator, job.read_result(done.stdout))
                samples.figures.append(float(seconds))

    def check_result(self, job: Job, allocator: Allocator, result: str) -> None:
        witness, expected = self.first_results.setdefault(job.name, (allocator.name, result))
        if result != expected:
            raise BenchError(
                f"{job.name} gave one result under {witness} and another under {allocator.name}"
            )


def turns_in_round(jobs: list[Job], round_number: int) -> list[tuple[int, int]]:
    """Each is a job's index, and the number of turns that the job has had before."""
    return [
        (j, round_number // job.rounds_per_run * job.runs_per_round + run)
        for run in range(max(job.runs_per_round for job in jobs))
        for j, job in enumerate(jobs)
        if run < job.runs_per_round and job.runs_in(round_number)
    ]


def show_progress(start: float, label: str) -> None:
    minutes, seconds = divmod(int(time.monotonic() - start), 60)
    line = f"{minutes}:{seconds:02}  {label}"
    print(f"\r\033[K{line}" if sys.stderr.isatty() else f"{line}\n", end="", file=sys.stderr)
    sys.stderr.flush()
