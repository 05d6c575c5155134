"""Samples, and the statistics drawn from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import geometric_mean, median


@dataclass
class Samples:
    """One job under one allocator: an entry for each round."""

    figures: list[float] = field(default_factory=list)
    peak_rss_kib: list[float] = field(default_factory=list)

    @property
    def spread(self) -> float:
        """Half the range of the figures, as a fraction of their median."""
        return (max(self.figures) - min(self.figures)) / 2 / median(self.figures)


@dataclass
class Row:
    """One job under every allocator."""

    name: str
    group: str
    unit: str
    samples: dict[str, Samples]

    def figure(self, allocator: str) -> float:
        return median(self.samples[allocator].figures)

    def rss_mib(self, allocator: str) -> float:
        return median(self.samples[allocator].peak_rss_kib) / 1024


Metric = Callable[[Row, str], float]


def mean_of(rows: list[Row], allocator: str, metric: Metric = Row.figure) -> float:
    return geometric_mean(metric(row, allocator) for row in rows)


@dataclass
class Results:
    """The first allocator is the subject. All the others, glibc included, are its peers."""

    allocators: list[str]
    rows: list[Row]

    @property
    def subject(self) -> str:
        return self.allocators[0]

    @property
    def peers(self) -> list[str]:
        return self.allocators[1:]

    def group(self, *groups: str) -> list[Row]:
        return [row for row in self.rows if row.group in groups]

    def ratio(self, rows: list[Row], peer: str, metric: Metric = Row.figure) -> float:
        """The subject's geometric mean over a peer's: below 1 is a win."""
        return mean_of(rows, self.subject, metric) / mean_of(rows, peer, metric)

    def against_best(self, rows: list[Row]) -> tuple[float, str]:
        """The ratio to the one peer that does best over these rows, and that peer."""
        return max((self.ratio(rows, peer), peer) for peer in self.peers)
