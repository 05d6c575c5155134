"""Where the subject is behind its best peer or an earlier release, and what counts as noise."""

from dataclasses import dataclass

from .references import COPY
from .results import Metric, Results, Row, over


@dataclass(frozen=True)
class Measure:
    value: Metric
    spread: Metric
    least_noise: float  # a fraction, for rows with no resolution: a few runs can agree by chance


FIGURE = Measure(Row.figure, Row.spread, 0.05)
PEAK_RSS = Measure(Row.rss_mib, Row.rss_spread, 0.02)


@dataclass(frozen=True)
class Deficit:
    """A row in which the subject's value is above a rival's. It is a loss if beyond the noise."""

    row: Row
    rival: str
    own: float
    theirs: float
    is_loss: bool

    @property
    def ratio(self) -> float:
        return over(self.own, self.theirs)


def is_behind(row: Row, measure: Measure, subject: str, rival: str) -> bool:
    """By more than the noise. If a copy of the subject raced, it has to be behind as well."""
    theirs = measure.value(row, rival)
    least = row.resolution or measure.least_noise * theirs
    return all(
        measure.value(row, name) - theirs
        > max(least, measure.spread(row, name) + measure.spread(row, rival))
        for name in (subject, COPY)
        if row.has(name)
    )


def deficits(
    results: Results, rows: list[Row], measure: Measure, rivals: list[str]
) -> list[Deficit]:
    """Against the best of the rivals in each row, the largest first."""
    subject, found = results.subject, []
    for row in rows:
        ranked = sorted((measure.value(row, name), name) for name in rivals if row.has(name))
        if not ranked or not row.has(subject):
            continue
        # The best rival's runs may scatter too much to tell, where the next one's do not.
        ahead = [(value, name) for value, name in ranked if is_behind(row, measure, subject, name)]
        (theirs, rival), own = (ahead or ranked)[0], measure.value(row, subject)
        if own > theirs:
            found.append(Deficit(row, rival, own, theirs, is_loss=bool(ahead)))
    return sorted(found, key=lambda deficit: -deficit.ratio)
