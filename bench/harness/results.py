"""Samples, and the statistics drawn from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from statistics import geometric_mean, median, quantiles

from .references import COPY

RATIO_CAP = 3.0  # in a capped mean, no workload counts as more than this win or loss


def lower_quartile(values: list[float]) -> float:
    """A neighbour on the host only ever adds time, so the faster runs are the truer ones."""
    return quantiles(values, n=4, method="inclusive")[0] if len(values) > 1 else values[0]


def spread_of(values: list[float]) -> float:
    """Half the range of the lower half of the values."""
    return (median(values) - min(values)) / 2


def over(one: float, other: float) -> float:
    """A ratio in which a count of zero is taken for one."""
    return (one or 1) / (other or 1)


@dataclass
class Samples:
    """One job under one allocator: an entry for each run, and what is taken once."""

    figures: list[float] = field(default_factory=list)
    peak_rss_kib: list[float] = field(default_factory=list)
    page_faults: list[float] = field(default_factory=list)
    trace: list[list[float]] = field(default_factory=list)  # points: seconds, live MiB, RSS MiB
    counts: dict[str, int] = field(default_factory=dict)


@dataclass
class Row:
    """One job under every allocator. Job describes the last two fields."""

    name: str
    group: str
    unit: str
    samples: dict[str, Samples]
    by_median: bool = False
    resolution: float = 0

    def has(self, allocator: str) -> bool:
        return allocator in self.samples and bool(self.samples[allocator].figures)

    def figure(self, allocator: str) -> float:
        figures = self.samples[allocator].figures
        return median(figures) if self.by_median else lower_quartile(figures)

    def spread(self, allocator: str) -> float:
        return spread_of(self.samples[allocator].figures)

    def rss_spread(self, allocator: str) -> float:
        return spread_of(self.samples[allocator].peak_rss_kib) / 1024

    def rss_mib(self, allocator: str) -> float:
        return median(self.samples[allocator].peak_rss_kib) / 1024

    def page_faults(self, allocator: str) -> float:
        return median(self.samples[allocator].page_faults)


Metric = Callable[[Row, str], float]


def mean_of(rows: list[Row], allocator: str, metric: Metric = Row.figure) -> float:
    return geometric_mean(metric(row, allocator) for row in rows)


@dataclass
class Results:
    """The first allocator is the subject. The rest are its peers, its releases and its copy."""

    allocators: list[str]
    rows: list[Row]
    rounds: int
    releases: list[str] = field(default_factory=list)  # other builds of Quarry

    @property
    def subject(self) -> str:
        return self.allocators[0]

    @property
    def peers(self) -> list[str]:
        return [name for name in self.allocators[1:] if name not in (COPY, *self.releases)]

    def peers_on(self, rows: list[Row]) -> list[str]:
        """The peers that have a figure in each of these rows."""
        return [peer for peer in self.peers if all(row.has(peer) for row in rows)]

    def with_subject(self, release: str) -> "Results":
        """The same race, as that release ran it against the peers."""
        return Results([release, *self.peers], self.rows, self.rounds)

    def named(self, names: list[str]) -> list[Row]:
        return [row for row in self.rows if row.name in names and row.has(self.subject)]

    def group(self, *groups: str) -> list[Row]:
        return [row for row in self.rows if row.group in groups]

    def ratio(
        self, rows: list[Row], other: str, metric: Metric = Row.figure, cap: float = inf
    ) -> float:
        """The geometric mean of the subject's figures over another's: below 1 is a win."""
        ratios = (over(metric(row, self.subject), metric(row, other)) for row in rows)
        return geometric_mean(min(max(ratio, 1 / cap), cap) for ratio in ratios)

    def against_best(self, rows: list[Row], cap: float = inf) -> tuple[float, str]:
        """The ratio to the one peer that does best over these rows, and that peer."""
        return max((self.ratio(rows, peer, cap=cap), peer) for peer in self.peers_on(rows))
