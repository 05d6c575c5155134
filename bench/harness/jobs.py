"""What scripts/bench runs."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .allocators import ROOT, BenchError
from .job import Job

SYNTHETIC = "synthetic"
REAL = "real"
# Apart from the real programs, or the cost of loading a peer's libraries would sway their mean.
START_UP = "start-up"
PROBE = "probe"
TIMED = (SYNTHETIC, REAL, START_UP)
TITLES = {
    SYNTHETIC: "Synthetic workloads",
    REAL: "Real programs",
    START_UP: "Process start-up",
    PROBE: "Probes",
}

C_WORKLOADS = """
    short-lived batches-fifo batches-lifo working-set
    server producer-consumer medium-messages false-sharing thread-churn 64-threads
    requests-2 requests-100
    mixed-sizes medium-blocks large-buffers build-and-drop
    realloc-appends realloc-vectors calloc aligned
    repeated-job thread-scratch buffer-pool lazy-free
""".split()
CXX_WORKLOADS = ["cxx-containers", "cxx-strings"]
START_UPS = 100  # processes in one sample: enough to time well
REAL_RUNS_PER_ROUND = 2  # a mean of few programs needs more runs of each to be as steady
PROBE_ROUNDS = 5
LONG_PROBE_ROUNDS = 3  # the fewest whose median leaves out one pause of the host's
ROUNDS_PER_LONG_SERVER = 4
INTERRUPT_US = 50  # the host's interrupts add about this much to any run's slowest call
HALF_AN_INSTRUCTION = 0.5  # the count is exact, but for the share of rare events
STRAY_SLEEPS = 10  # a few come from page faults, under any allocator

QUIET_PROBES = ["quiet-busy", "quiet-sleepers", "quiet-big-heap"]
PROBE_TITLES = {
    "instructions": "instructions in a cached `malloc` and `free`",
    "latency": "p99.9 latency of a call in `server`, ns",
    "scaling-1": "ns for a pair of calls, 1 thread",
    "scaling-2": "ns for a pair of calls, 2 threads on separate data",
    "live-1x": "ns for a pair of calls among 20,000 live blocks",
    "live-10x": "ns for a pair of calls among 200,000 live blocks",
    "slowest-free-1m": "slowest call while a million blocks are freed at random, µs",
    "slowest-free-10m": "slowest call while ten million blocks are freed at random, µs",
    "quiet-busy": "slowest call of a quiet thread beside busy ones, µs",
    "quiet-sleepers": "slowest call of a quiet thread beside 1,000 sleeping ones, µs",
    "quiet-big-heap": "slowest call of a quiet thread after another frees 3 GiB, µs",
    "lazy-free-sleeps": "times that the owner sleeps during the lazy free",
    "drifting-server": "mean RSS of a server whose sizes drift, MiB",
}

# One thread fills a database while others flush and compact it. Then four threads read it through
# a block cache of half its size, so that they keep freeing blocks that another allocated.
DB_BENCH = """
    db_bench --db=db --benchmarks=filluniquerandom,compact,readrandom,seekrandom --seed=1
    --num=20000 --value_size=400 --threads=4 --reads=4000 --seek_nexts=5
    --write_buffer_size=2097152 --cache_size=4194304 --compression_type=none --disable_wal=1
    --progress_reports=0
""".split()

PROFILE = "callgrind.out"
COUNTED_FUNCTION = "cached_pairs"  # in workloads/probes.c
CALLGRIND = [
    "valgrind", "--tool=callgrind", f"--callgrind-out-file={PROFILE}", "--compress-strings=no"
]


def all_jobs(build_dir: Path) -> list[Job]:
    workloads = str(build_dir / "bench" / "workloads")
    containers = str(build_dir / "bench" / "containers")
    return [
        *(Job(name, SYNTHETIC, [workloads, name]) for name in C_WORKLOADS),
        Job("long-server", SYNTHETIC, [workloads, "long-server"], "s", last_number_over(1e9),
            rounds_per_run=ROUNDS_PER_LONG_SERVER, slow=True),
        *(Job(name, SYNTHETIC, [containers, name]) for name in CXX_WORKLOADS),
        *(replace(job, runs_per_round=REAL_RUNS_PER_ROUND) for job in real_programs()),
        Job("start-up", START_UP, ["ls", str(ROOT / "bench" / "programs")], repeats=START_UPS),
        *probes(workloads),
    ]


def real_programs() -> list[Job]:
    inputs = ROOT / "bench" / "programs"
    python = {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "0"}
    perl = {"PERL_HASH_SEED": "0"}
    return [
        Job("python", REAL, ["python3", "-S", f"{inputs}/records.py"], environment=python),
        Job("perl", REAL, ["perl", f"{inputs}/concordance.pl"], environment=perl),
        Job("lua", REAL, ["lua5.4", f"{inputs}/trees.lua"]),
        Job("sqlite", REAL, ["sqlite3", "-bail", ":memory:", f'.read "{inputs}/orders.sql"']),
        Job("compiler", REAL, ["g++", "-O2", "-S", "-o", "-", f"{inputs}/graph.cpp"]),
        Job("rocksdb", REAL, DB_BENCH, read_result=operations_and_keys_found),
    ]


def operations_and_keys_found(output: str) -> str:
    """What db_bench did, without how long it took."""
    if not re.search(r"\((\d+) of \1 found\)", output):
        raise BenchError(f"db_bench did not find the keys that it wrote:\n{output}")
    return "\n".join(re.findall(r"\d+ operations|\d+ of \d+ found", output))


def probes(workloads: str) -> list[Job]:
    throughputs = ["scaling-1", "scaling-2", "live-1x", "live-10x"]
    return [
        Job("instructions", PROBE, [workloads, "instructions"], "per pair", instructions_per_pair,
            resolution=HALF_AN_INSTRUCTION, tool=CALLGRIND, most_rounds=1, slow=True),
        Job("latency", PROBE, [workloads, "latency"], "ns", last_number_over(1),
            most_rounds=PROBE_ROUNDS, slow=True),
        *(Job(name, PROBE, [workloads, name], "ns per pair", lambda output, _: 1e9 / float(output),
              most_rounds=PROBE_ROUNDS) for name in throughputs),
        *(Job(name, PROBE, [workloads, name], "us", last_number_over(1000), by_median=True,
              resolution=INTERRUPT_US, most_rounds=LONG_PROBE_ROUNDS, slow=True)
          for name in ["slowest-free-1m", "slowest-free-10m", *QUIET_PROBES]),
        Job("lazy-free-sleeps", PROBE, [workloads, "lazy-free-sleeps"], "sleeps",
            last_number_over(1), by_median=True, resolution=STRAY_SLEEPS,
            most_rounds=LONG_PROBE_ROUNDS, slow=True),
        Job("drifting-server", PROBE, [workloads, "drifting-server"], "MiB", last_number_over(1024),
            by_median=True, read_trace=memory_over_time, most_rounds=1, paced=True, slow=True),
    ]


def last_number_over(divisor: float) -> Callable[[str, Path], float]:
    return lambda output, _scratch: int(output.split()[-1]) / divisor


def memory_over_time(output: str) -> list[list[float]]:
    ticks = [map(int, line.split()) for line in output.splitlines()[:-1]]
    return [[ms / 1000, live_kib / 1024, rss_kib / 1024] for ms, live_kib, rss_kib in ticks]


def instructions_per_pair(pairs: str, scratch: Path) -> float:
    """The inclusive cost of every call that the counted function makes.

    In callgrind's format, the line after "calls=" ends with that cost.
    """
    functions = (scratch / PROFILE).read_text().split("\nfn=")
    costs = [
        int(cost)
        for function in functions
        if function.startswith(COUNTED_FUNCTION + "\n")
        for cost in re.findall(r"^calls=.*\n\S+ (\d+)", function, re.MULTILINE)
    ]
    if not costs:
        raise BenchError(f"callgrind saw no calls from {COUNTED_FUNCTION}: is the binary stripped?")
    return sum(costs) / int(pairs)
