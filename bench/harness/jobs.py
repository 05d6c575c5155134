"""What scripts/bench runs."""

import re
from pathlib import Path

from .allocators import ROOT, BenchError
from .runner import Job

SYNTHETIC = "synthetic"
REAL = "real"
# Apart from the real programs, or the cost of loading a peer's libraries would sway their mean.
START_UP = "start-up"
PROBE = "probe"
TIMED = (SYNTHETIC, REAL, START_UP)

C_WORKLOADS = """
    short-lived batches-fifo batches-lifo working-set
    server producer-consumer medium-messages false-sharing thread-churn 64-threads
    mixed-sizes medium-blocks large-buffers build-and-drop
    realloc-appends realloc-vectors calloc aligned
""".split()
CXX_WORKLOADS = ["cxx-containers", "cxx-strings"]
START_UPS = 100  # processes in one sample: enough to time well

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
        *(Job(name, SYNTHETIC, [containers, name]) for name in CXX_WORKLOADS),
        *real_programs(),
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
    ]


def probes(workloads: str) -> list[Job]:
    throughputs = ["scaling-1", "scaling-2", "live-1x", "live-10x"]
    return [
        Job("instructions", PROBE, [workloads, "instructions"], "per pair", instructions_per_pair,
            tool=CALLGRIND, exact=True),
        Job("latency", PROBE, [workloads, "latency"], "ns", lambda output, _: float(output)),
        *(Job(name, PROBE, [workloads, name], "ns per pair", lambda output, _: 1e9 / float(output))
          for name in throughputs),
    ]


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
