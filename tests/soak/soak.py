"""Runs real servers and other people's tests on Quarry and its peers, and prints a table."""

import argparse
import os
import pwd
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import servers
import suites
import sweep
from catalog import JOBS
from harness.allocators import INSTALLED, QUARRY, Allocator, BenchError, choose
from subject import MIB, Failure, Trial

PARTS = {
    "redis": servers.redis,
    "memcached": servers.memcached,
    "postgresql": servers.postgresql,
    "cpython": suites.cpython,
    "stress-ng": suites.stress_ng,
    "sweep": sweep.sweep,
    "mixed": suites.mixed,
}

USUAL_INTERVAL_MIN = 100  # as in src/guard/pool.c


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    add = parser.add_argument
    add("--short", action="store_true", help="small loads, on Quarry alone: two minutes")
    add("--parts", nargs="+", choices=PARTS, help="run only these")
    add("--skip", nargs="+", choices=PARTS, default=[], metavar="PART", help="leave these out")
    add("--allocators", nargs="+", choices=[QUARRY, *INSTALLED], help="use only these")
    add("--minutes", type=float, help="the length of the mixed stress on Quarry (default: 20)")
    add("--programs", nargs="+", choices=[job.name for job in JOBS], default=[], metavar="NAME",
        help="sweep only these, and run no other part unless --parts names it: %(choices)s")
    add("--guard", nargs="?", type=int, const=0, metavar="INTERVAL",
        help="turn on guard pages, at the default interval or at this one")
    add("--library", type=Path, help="test this libquarry.so instead of the checkout's")
    # Between scripts/soak and this file.
    add("--plan", action="store_true", help=argparse.SUPPRESS)
    add("--scratch", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    parts = arguments.parts or (["sweep"] if arguments.programs else PARTS)
    arguments.parts = [part for part in parts if part not in arguments.skip]
    if arguments.library and not arguments.library.is_file():
        parser.error(f"there is no library at {arguments.library}")
    if arguments.minutes is None:
        arguments.minutes = 1 if arguments.short else 20
    if not 0 < arguments.minutes < float("inf"):
        parser.error("--minutes must be a positive number")
    return arguments


def print_plan(arguments: argparse.Namespace) -> None:
    """Two lines for scripts/soak: the parts to run, and the packages that the sweep needs."""
    jobs = sweep.select(arguments.programs, arguments.short) if "sweep" in arguments.parts else []
    print(*arguments.parts)
    print(*sorted({package for job in jobs for package in job.packages.split()}))


def give_up_root(scratch: Path) -> None:
    """PostgreSQL insists, and no server needs more."""
    if os.geteuid() == 0:
        nobody = pwd.getpwnam("nobody")
        shutil.chown(scratch, nobody.pw_uid)
        os.setgroups([])
        os.setgid(nobody.pw_gid)
        os.setuid(nobody.pw_uid)


def run_part(part: str, allocator: Allocator, arguments: argparse.Namespace) -> list[str] | None:
    """Returns the table's cells, or explains a failure."""
    print(f"{part} on {allocator.name}", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as folder:
        trial = Trial(
            allocator, Path(folder), arguments.short, arguments.minutes, arguments.programs,
            arguments.guard is not None, 0 < (arguments.guard or 0) < USUAL_INTERVAL_MIN,
        )
        try:
            got = PARTS[part](trial)
        except (Failure, BenchError, OSError, subprocess.TimeoutExpired) as failure:
            print(f"FAILED: {part} on {allocator.name}: {failure}", file=sys.stderr)
            return None
    after = "-" if got.after is None else f"{got.after / MIB:.1f}"
    return [got.speed, f"{got.peak / MIB:.1f}", after]


def main() -> None:
    """Works in the scratch folder that scripts/soak has prepared."""
    arguments = parse_arguments()
    if arguments.plan:
        print_plan(arguments)
        return
    if arguments.library:
        shutil.copyfile(arguments.library, arguments.scratch / "libquarry.so")
    if arguments.guard is not None:
        guard = f"guard_interval={arguments.guard}" if arguments.guard else "guard=on"
        os.environ["QUARRY_OPTIONS"] = f"{guard},{os.environ.get('QUARRY_OPTIONS', '')}"
    os.chdir(arguments.scratch)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that servers are stopped
    signal.signal(signal.SIGHUP, signal.default_int_handler)
    names = arguments.allocators or ([QUARRY] if arguments.short else [])
    allocators = choose(names, {}, Path.cwd())
    give_up_root(Path.cwd())

    rows = {
        (part, allocator.name): run_part(part, allocator, arguments)
        for part in arguments.parts
        for allocator in allocators
        if part != "sweep" or allocator.name == QUARRY or arguments.allocators
    }
    print("| load | allocator | throughput | peak RSS, MiB | RSS after, MiB |")
    print("|---|---|--:|--:|--:|")
    for key, cells in rows.items():
        print("|", " | ".join([*key, *(cells or ["FAILED", "-", "-"])]), "|")
    if failed := [part for (part, name), cells in rows.items() if name == QUARRY and not cells]:
        sys.exit(f"soak: failed on Quarry: {', '.join(failed)}")


if __name__ == "__main__":
    try:
        main()
    except BenchError as error:
        sys.exit(f"soak: {error}")
    except KeyboardInterrupt:
        sys.exit("soak: interrupted")
