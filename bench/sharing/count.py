"""Prints Markdown tables of Quarry's lock acquisitions and writes to shared cache lines.

A line is shared if two or more threads touch it in the same round, in whatever order. All the
threads of a round are alive at once. Only Quarry's own reads and writes count.
"""

import argparse
import bisect
import os
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

PATTERNS = ("separate-small", "separate-medium", "separate-large", "producer-consumer", "server",
            "thread-churn", "grow-and-drain")
THREADS = (2, 16, 64)
ARENAS = {"default": "", "255": "arenas=255"}  # the second is the default on 64 cores
COLUMNS = {
    "arena_locks": "arena locks",
    "process_locks": "process-wide locks",
    "process_writes": "shared writes: process-wide",
    "arena_writes": "arena state",
    "heap_writes": "heap memory",
}
CACHE_LINE = 64


class Symbols:
    """The names of a program's static data."""

    def __init__(self, program: Path) -> None:
        listing = subprocess.check_output(["nm", "-n", "--defined-only", program], text=True)
        rows = [line.split() for line in listing.splitlines()]
        start = next(int(row[0], 16) for row in rows if row[2] == "__executable_start")
        self.offsets = [int(row[0], 16) - start for row in rows]
        self.names = [row[2].split(".")[0] for row in rows]

    def in_line(self, offset: int, starts: int) -> str:
        """Names the variables at those bytes of a line that have a bit in `starts`."""
        written = (offset + i for i in range(CACHE_LINE) if starts >> i & 1)
        names = {self.names[bisect.bisect_right(self.offsets, at) - 1] for at in written}
        return ", ".join(f"`{name}`" for name in sorted(names))


@dataclass
class Run:
    totals: Counter[str] = field(default_factory=Counter)
    writes: Counter[str] = field(default_factory=Counter)  # by static variable, shared or not
    lines: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))

    def per_thousand(self, count: int) -> str:
        rate = 1000 * count / self.totals["operations"]
        return f"{rate:.0f}" if rate >= 10 else f"{rate:.2g}"


def measure(program: Path, symbols: Symbols, pattern: str, threads: int, options: str) -> Run:
    output = subprocess.check_output([str(program), pattern, str(threads)], text=True,
                                     env={"QUARRY_OPTIONS": options})
    run = Run()
    for kind, *fields in map(str.split, output.splitlines()):
        if kind == "total":
            run.totals[fields[0]] += int(fields[1])
        else:
            offset, starts, writes = map(int, fields)
            name = symbols.in_line(offset, starts)
            run.writes[name] += writes
            run.lines[name].add(offset)
    return run


Results = dict[tuple[str, str], list[Run]]  # by pattern and arenas; a run for each of THREADS


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|")


def print_heading(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def series(values: Iterable[object]) -> str:
    return " / ".join(map(str, values))


def print_totals(results: Results) -> None:
    print(f"Per thousand calls of malloc or free, at {series(THREADS)} threads. The default "
          f"number of arenas is that for {len(os.sched_getaffinity(0))} CPUs.")
    print_heading("pattern", "arenas", *COLUMNS.values())
    for key, runs in results.items():
        print_row(*key, *(series(run.per_thousand(run.totals[column]) for run in runs)
                          for column in COLUMNS))


def print_static_writes(results: Results) -> None:
    print("\nEvery write to process-wide data, whether or not the line was shared.")
    print_heading("pattern", "arenas", "variable", "writes", "lines written")
    for key, runs in results.items():
        for name in sorted({name for run in runs for name in run.writes}):
            print_row(*key, name, series(run.per_thousand(run.writes[name]) for run in runs),
                      series(len(run.lines[name]) for run in runs))


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/count-sharing", description=__doc__)
    parser.add_argument("--only", action="append", choices=PATTERNS, metavar="PATTERN",
                        help=f"may be repeated; one of: {', '.join(PATTERNS)}")
    parser.add_argument("--build-dir", type=Path, default=Path(__file__).parents[2] / "build-bench",
                        help="an existing build with -DQUARRY_BENCHMARKS=ON")
    arguments = parser.parse_args()
    program = arguments.build_dir / "bench/sharing/sharing"
    if not program.is_file():
        parser.error(f"{program} has not been built")

    symbols = Symbols(program)
    results: Results = {}
    for pattern in arguments.only or PATTERNS:
        print(f"Counting: {pattern}", file=sys.stderr)
        for arenas, options in ARENAS.items():
            results[pattern, arenas] = [measure(program, symbols, pattern, threads, options)
                                        for threads in THREADS]
    print_totals(results)
    print_static_writes(results)


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        sys.exit(f"count-sharing: {error}")
