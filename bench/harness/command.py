"""The command line that scripts/bench and scripts/microbench share."""

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .allocators import GLIBC, ROOT, BenchError, choose
from .report import describe_setup
from .results import Results
from .runner import Job, Runner


@dataclass(frozen=True)
class Command:
    name: str
    description: str
    default_rounds: int
    list_jobs: Callable[[Path], list[Job]]
    # Takes the results, the set-up, the jobs that ran and the output directory.
    report: Callable[[Results, dict[str, str], list[Job], Path], None]

    def main(self) -> None:
        try:
            self.run(self.parse_arguments())
        except (BenchError, OSError) as error:
            sys.exit(f"\n{self.name}: {error}")
        except KeyboardInterrupt:
            sys.exit(f"\n{self.name}: interrupted")

    def run(self, options: argparse.Namespace) -> None:
        build_dir = options.build_dir.absolute()
        jobs = select(self.list_jobs(build_dir), options.only)
        allocators = choose(options.allocators, dict(options.library), build_dir)
        if len(allocators) < 2:
            raise BenchError("a comparison needs at least two allocators")
        runner = Runner(build_dir, allocators)
        output = options.output or build_dir / f"{self.name}-results"
        output.mkdir(parents=True, exist_ok=True)
        print(f"Results go to {output}", file=sys.stderr)
        setup = describe_setup(allocators, options.rounds)
        self.report(runner.run(jobs, options.rounds), setup, jobs, output)

    def parse_arguments(self) -> argparse.Namespace:
        parser = argparse.ArgumentParser(self.name, None, self.description, allow_abbrev=False)
        add = parser.add_argument
        add("--only", metavar="REGEX", type=pattern, default="",
            help="run only the benchmarks whose names match, or the group of this name")
        add("--rounds", metavar="N", type=positive, default=self.default_rounds,
            help="runs of each benchmark under each allocator (default: %(default)s)")
        add("--allocators", metavar="A,B", type=lambda text: re.findall(r"[^,\s]+", text),
            default=[], help="some of quarry, glibc, jemalloc, mimalloc, tcmalloc (default: all)")
        add("--library", metavar="NAME=PATH", type=library, action="append", default=[],
            help="add an allocator, or replace the one of that name; repeatable")
        add("--output", metavar="DIR", type=Path,
            help=f"where to write (default: {self.name}-results in the build directory)")
        add("--build-dir", metavar="DIR", type=Path, default=ROOT / "build-bench",
            help="use this build, made with -DQUARRY_BENCHMARKS=ON, and build nothing")
        return parser.parse_args()


def select(jobs: list[Job], only: re.Pattern[str]) -> list[Job]:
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
    return name, Path(path).expanduser()
