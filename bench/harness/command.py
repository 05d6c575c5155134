"""The command line that scripts/bench and scripts/microbench share."""

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from . import saved
from .allocators import GLIBC, QUARRY, ROOT, Allocator, BenchError, choose
from .counts import add_counts
from .job import Job
from .references import COPY, copy_of, is_quarry
from .report import describe_setup
from .results import Results, Row
from .runner import Runner
from .schedule import Length

Named = TypeVar("Named", Job, Row)


@dataclass(frozen=True)
class Command:
    name: str
    description: str
    full: Length
    quick: Length
    list_jobs: Callable[[Path], list[Job]]
    # Takes the results, the set-up and the output directory.
    report: Callable[[Results, dict[str, str], Path], None]
    describe_jobs: Callable[[list[Job]], dict[str, str]] | None = None  # adds to the set-up
    has_counts: bool = False

    def main(self) -> None:
        try:
            options = self.parse_arguments()
            if options.render:
                self.render(options)
            else:
                self.run(options)
        except (BenchError, OSError) as error:
            sys.exit(f"\n{self.name}: {error}")
        except KeyboardInterrupt:
            sys.exit(f"\n{self.name}: interrupted")

    def run(self, options: argparse.Namespace) -> None:
        build_dir = options.build_dir.absolute()
        jobs = select(self.list_jobs(build_dir), options.only)
        if options.quick:
            jobs = [replace(job, runs_per_round=1) for job in jobs if not job.slow] or jobs
        allocators = entrants(options, build_dir)
        runner = Runner(build_dir, allocators)
        output = options.output or build_dir / f"{self.name}-results"
        output.mkdir(parents=True, exist_ok=True)
        print(f"Results go to {output}", file=sys.stderr)
        setup = describe_setup(allocators)
        if self.describe_jobs:
            setup |= self.describe_jobs(jobs)
        length = self.quick if options.quick else self.full
        results = runner.run(jobs, Length(options.rounds) if options.rounds else length)
        saved.write(output, setup, results)  # now, in case the counts are interrupted
        if self.has_counts:
            add_counts(results, jobs, counted(allocators, options))
            saved.write(output, setup, results)
        self.report(results, setup, output)

    def render(self, options: argparse.Namespace) -> None:
        file = options.render / saved.FILE if options.render.is_dir() else options.render
        setup, results = saved.read(file)
        results.rows = select(results.rows, options.only)
        output = options.output or file.parent
        output.mkdir(parents=True, exist_ok=True)
        self.report(results, setup, output)

    def parse_arguments(self) -> argparse.Namespace:
        parser = argparse.ArgumentParser(self.name, None, self.description, allow_abbrev=False)
        add = parser.add_argument
        add("--only", metavar="REGEX", type=pattern, default="",
            help="run only the benchmarks whose names match, or the group of this name")
        add("--rounds", metavar="N", type=positive,
            help=f"run exactly this many rounds (default: {self.full})")
        add("--quick", action="store_true",
            help=f"leave out whatever is slow to measure, and run {self.quick}")
        add("--noise", action="store_true",
            help="also race a copy of Quarry's library: the ratio of the two is the noise")
        if self.has_counts:
            add("--counts", choices=["off", QUARRY, "all"],
                help="whose instructions, mispredicted branches and system calls to count "
                f"(default: {QUARRY}, with its releases; off with --quick)")
        add("--allocators", metavar="A,B", type=lambda text: re.findall(r"[^,\s]+", text),
            default=[], help="some of quarry, glibc, jemalloc, mimalloc, tcmalloc (default: all)")
        add("--library", metavar="NAME=PATH", type=library, action="append", default=[],
            help="add an allocator, or replace the one of that name; repeatable. "
            "Another build of Quarry is compared apart, and is no peer")
        add("--render", metavar="RESULTS", type=Path,
            help=f"run nothing, and make the report and charts again from this {saved.FILE} "
            "or its directory; takes --only and --output")
        add("--output", metavar="DIR", type=Path,
            help=f"where to write (default: {self.name}-results in the build directory)")
        add("--build-dir", metavar="DIR", type=Path, default=ROOT / "build-bench",
            help="use this build, made with -DQUARRY_BENCHMARKS=ON, as it is")
        return parser.parse_args()


def entrants(options: argparse.Namespace, build_dir: Path) -> list[Allocator]:
    """The subject, then its references, then its peers."""
    subject, *others = choose(options.allocators, dict(options.library), build_dir)
    others.sort(key=lambda allocator: not is_quarry(allocator))
    references = [copy_of(subject, build_dir)] if options.noise else []
    if not references and not others:
        raise BenchError("a comparison needs at least two allocators")
    return [subject, *references, *others]


def counted(allocators: list[Allocator], options: argparse.Namespace) -> list[Allocator]:
    choice = options.counts or ("off" if options.quick else QUARRY)
    if choice == QUARRY:
        return [one for one in allocators if one.name != COPY and is_quarry(one)]
    return allocators if choice == "all" else []


def select(jobs: list[Named], only: re.Pattern[str]) -> list[Named]:
    group = [job for job in jobs if job.group == only.pattern]
    selected = group or [job for job in jobs if only.search(job.name)]
    if not selected:
        known = dict.fromkeys([job.group for job in jobs] + [job.name for job in jobs])
        raise BenchError(f"'{only.pattern}' matches none of: {', '.join(known)}")
    return selected


def pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"'{text}' is no regular expression: {error}") from error


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def library(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not name or not path:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=PATH")
    if name == GLIBC:
        raise argparse.ArgumentTypeError(f"{GLIBC} means no preloading: choose another name")
    if name == COPY:
        raise argparse.ArgumentTypeError(f"{COPY} is what --noise adds: choose another name")
    return name, Path(path).expanduser()
