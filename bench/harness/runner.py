"""Runs jobs under allocators, interleaved, and collects the samples."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from .allocators import SEARCH_PATH, Allocator, BenchError, find_program, verify_serves
from .results import Results, Row, Samples

# The caller's environment is left behind, so that every allocator runs at its defaults. The one
# exception is for tuning, and the report says when it was used.
OVERRIDES = {key: value for key, value in os.environ.items() if key == "QUARRY_OPTIONS"}
ENVIRONMENT = {"PATH": SEARCH_PATH, "LC_ALL": "C", **OVERRIDES}


@dataclass(frozen=True)
class Job:
    name: str
    group: str
    command: list[str]
    unit: str = "s"
    # Reads the figure from the job's output and scratch directory. Without this the figure is
    # the wall time, and the output has to be the same in every run.
    read_figure: Callable[[str, Path], float] | None = None
    environment: dict[str, str] = field(default_factory=dict)
    tool: list[str] = field(default_factory=list)  # a program to run the command under
    repeats: int = 1  # processes in one sample
    exact: bool = False  # a count, for which one round is enough


class Runner:
    def __init__(self, build_dir: Path, allocators: list[Allocator]) -> None:
        self.measure = find_program(str(build_dir / "bench" / "measure"))
        self.allocators = allocators
        self.first_outputs: dict[str, tuple[str, str]] = {}

    def run(self, jobs: list[Job], rounds: int) -> Results:
        """Each round runs every job under every allocator back to back, in an order that rotates,
        so that neither drift nor a predecessor's leftovers favour anyone."""
        for program in {find_program(job.command[0]) for job in jobs}:
            for allocator in self.allocators:
                verify_serves(allocator, program)

        names = [allocator.name for allocator in self.allocators]
        rows = [Row(job.name, job.group, job.unit, {n: Samples() for n in names}) for job in jobs]
        turns = [(r, j) for r in range(rounds) for j, job in enumerate(jobs)
                 if r == 0 or not job.exact]
        start = time.monotonic()
        for done, (round_number, j) in enumerate(turns):
            label = f"round {round_number + 1}/{rounds}  {jobs[j].name}"
            show_progress(done, len(turns), time.monotonic() - start, label)
            first = (round_number + j) % len(names)
            for allocator in self.allocators[first:] + self.allocators[:first]:
                self.sample(jobs[j], allocator, rows[j].samples[allocator.name])
        show_progress(len(turns), len(turns), time.monotonic() - start, "done\n")
        return Results(names, rows)

    def sample(self, job: Job, allocator: Allocator, samples: Samples) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            report = Path(scratch, "report")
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
            if done.returncode != 0:
                raise BenchError(f"{job.name} failed under {allocator.name}:\n{done.stderr}")
            seconds, peak_kib = report.read_text().split()
            samples.peak_rss_kib.append(int(peak_kib))
            if job.read_figure:
                samples.figures.append(job.read_figure(done.stdout, Path(scratch)))
            else:
                self.check_output(job, allocator, done.stdout)
                samples.figures.append(float(seconds))

    def check_output(self, job: Job, allocator: Allocator, output: str) -> None:
        witness, expected = self.first_outputs.setdefault(job.name, (allocator.name, output))
        if output != expected:
            raise BenchError(
                f"{job.name} gave one result under {witness} and another under {allocator.name}"
            )


def show_progress(done: int, total: int, seconds: float, label: str) -> None:
    line = f"[{done:3}/{total}] {int(seconds) // 60}:{int(seconds) % 60:02}  {label}"
    print(f"\r\033[K{line}" if sys.stderr.isatty() else f"{line}\n", end="", file=sys.stderr)
    sys.stderr.flush()
