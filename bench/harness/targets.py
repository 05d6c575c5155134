"""The project's speed targets, judged on one run. A target whose jobs did not run is left out."""

from collections.abc import Iterator
from dataclasses import dataclass

from .allocators import GLIBC
from .jobs import REAL, SYNTHETIC, TIMED
from .results import Results, Row


@dataclass(frozen=True)
class Verdict:
    what: str
    target: str
    measured: str
    met: bool


def at_most(what: str, limit: float, figure: float, detail: str) -> Verdict:
    return Verdict(what, f"at most {limit:.2f}", f"{figure:.3f} ({detail})", figure <= limit)


def judge(results: Results) -> list[Verdict]:
    return [*judge_workloads(results), *judge_probes(results)]


def judge_workloads(results: Results) -> Iterator[Verdict]:
    for group, title, limit in (
        (SYNTHETIC, "synthetic workloads", 0.90),
        (REAL, "real programs", 1.00),
    ):
        if rows := results.group(group):
            what = f"time on {title} ({len(rows)}), against the best single peer"
            yield at_most(what, limit, *results.against_best(rows))

    rows = results.group(*TIMED)
    if rows:
        ratio, peer, name = max((*results.against_best([row]), row.name) for row in rows)
        yield at_most("worst workload, against its own best peer", 1.15, ratio, f"{name}, {peer}")
    if rows and GLIBC in results.peers:
        ratio = results.ratio(rows, GLIBC, Row.rss_mib)
        yield at_most("peak RSS, against glibc", 1.05, ratio, f"{len(rows)} workloads")


def judge_probes(results: Results) -> Iterator[Verdict]:
    rows = {row.name: row for row in results.rows}
    subject = results.subject

    def quotient(numerator: str, denominator: str, allocator: str) -> float:
        return rows[numerator].figure(allocator) / rows[denominator].figure(allocator)

    if "instructions" in rows:
        count = round(rows["instructions"].figure(subject), 1)
        what = "instructions in a cached malloc + free pair"
        yield Verdict(what, "at most 40", f"{count:.1f}", count <= 40)

    if {"scaling-1", "scaling-2"} <= rows.keys():
        gain = quotient("scaling-1", "scaling-2", subject)
        best, peer = max((quotient("scaling-1", "scaling-2", p), p) for p in results.peers)
        what = "throughput of 2 threads on separate data, against 1"
        yield Verdict(what, "at least 1.90", f"{gain:.3f} ({peer}: {best:.3f})", gain >= 1.9)

    if "latency" in rows:
        own = rows["latency"].figure(subject)
        best, peer = min((rows["latency"].figure(p), p) for p in results.peers)
        what = "p99.9 latency of a call in the server"
        yield Verdict(what, f"at most {best:.0f} ns ({peer})", f"{own:.0f} ns", own <= best)

    if {"live-1x", "live-10x"} <= rows.keys():
        growth = quotient("live-10x", "live-1x", subject)
        best, peer = min((quotient("live-10x", "live-1x", p), p) for p in results.peers)
        what = "growth of time per operation with 10x the live blocks"
        yield Verdict(what, f"at most {best:.2f} ({peer})", f"{growth:.2f}", growth <= best)
