"""The project's targets, judged on one run. A target whose jobs did not run is left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from .allocators import GLIBC
from .jobs import QUIET_PROBES, REAL, SYNTHETIC, TIMED
from .losses import FIGURE, is_behind
from .results import RATIO_CAP, Results, Row

MEDIUM_WORKLOADS = ["mixed-sizes", "medium-blocks", "calloc", "aligned", "64-threads"]
FIRST_FILLING = "large-buffers"  # only a guess that they want huge pages makes it quick
# Release 1.1.0 was slower than 1.0.0 on these.
ONCE_LOST = ["buffer-pool", "batches-fifo", "batches-lifo", "producer-consumer"]
# A pause in proportion to the heap would grow tenfold. Doubling is within the noise of a maximum.
SLOWEST_CALL_GROWTH = 2.0


@dataclass(frozen=True)
class Verdict:
    what: str
    target: str
    measured: str
    met: bool


def at_most(what: str, limit: float, figure: float, detail: str) -> Verdict:
    return Verdict(what, f"at most {limit:.2f}", f"{figure:.3f} ({detail})", figure <= limit)


def judge(results: Results) -> list[Verdict]:
    judges = [judge_time, judge_releases, judge_memory, judge_calls, judge_growth]
    return [verdict for one in judges for verdict in one(results)]


def judge_time(results: Results) -> Iterator[Verdict]:
    if not results.peers:
        return
    medium = results.named(MEDIUM_WORKLOADS)
    for title, rows, limit, cap in (
        (", ".join(row.name for row in medium), medium, 1.00, RATIO_CAP),
        ("synthetic workloads", results.group(SYNTHETIC), 0.92, RATIO_CAP),
        ("real programs", results.group(REAL), 0.97, inf),
    ):
        if rows:
            what = f"time on {title} ({len(rows)}), against the best single peer"
            yield at_most(what, limit, *results.against_best(rows, cap))

    if rows := [row for row in results.group(*TIMED) if row.name != FIRST_FILLING]:
        ratio, peer, name = max((*results.against_best([row]), row.name) for row in rows)
        what = f"worst workload but {FIRST_FILLING}, against its own best peer"
        yield at_most(what, 1.3, ratio, f"{name}, {peer}")


def judge_releases(results: Results) -> Iterator[Verdict]:
    if not (rows := results.named(ONCE_LOST)):
        return
    for release in results.releases:
        lost = [
            f"{row.name} {results.ratio([row], release):.2f}"
            for row in rows
            if is_behind(row, FIGURE, results.subject, release)
        ]
        what = f"losses to {release} on {', '.join(row.name for row in rows)}"
        yield Verdict(what, "none", ", ".join(lost) or "none", not lost)


def judge_memory(results: Results) -> Iterator[Verdict]:
    for group, title, limit in (
        (REAL, "real programs", 1.03),
        (SYNTHETIC, "synthetic workloads", 1.25),
    ):
        if (rows := results.group(group)) and GLIBC in results.peers:
            ratio = results.ratio(rows, GLIBC, Row.rss_mib)
            yield at_most(f"peak RSS of {title} ({len(rows)})", limit, ratio, GLIBC)


def judge_calls(results: Results) -> Iterator[Verdict]:
    for what, names, limit in (
        ("slowest call of a quiet thread, µs", QUIET_PROBES, 500),
        ("sleeps of the owner during the lazy free, on idle cores", ["lazy-free-sleeps"], 500),
        ("instructions in a cached pair", ["instructions"], 58),
    ):
        if rows := results.named(names):
            worst, name = max((row.figure(results.subject), row.name) for row in rows)
            measured = f"{worst:,.0f} ({name})" if len(names) > 1 else f"{worst:,.0f}"
            yield Verdict(what, f"at most {limit}", measured, round(worst) <= limit)


def judge_growth(results: Results) -> Iterator[Verdict]:
    rows = {row.name: row for row in results.rows}
    subject = results.subject

    def growth(small: str, large: str, allocator: str) -> float:
        return rows[large].figure(allocator) / rows[small].figure(allocator)

    if {"slowest-free-1m", "slowest-free-10m"} <= rows.keys():
        own = growth("slowest-free-1m", "slowest-free-10m", subject)
        what = "growth of the slowest call with 10x the blocks"
        yield Verdict(what, f"at most {SLOWEST_CALL_GROWTH:.2f}", f"{own:.2f}",
                      own <= SLOWEST_CALL_GROWTH)

    if results.peers and {"live-1x", "live-10x"} <= rows.keys():
        own = growth("live-1x", "live-10x", subject)
        best, peer = min((growth("live-1x", "live-10x", p), p) for p in results.peers)
        what = "growth of time per call with 10x the live blocks"
        yield Verdict(what, f"at most {best:.2f} ({peer})", f"{own:.2f}", own <= best)
