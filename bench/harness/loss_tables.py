"""The list of every loss: to the best peer, and to each earlier release."""

from .jobs import INTERRUPT_US, STRAY_SLEEPS, TIMED
from .losses import FIGURE, PEAK_RSS, Measure, deficits
from .report import number, table
from .results import Results, Row

RULE = (
    "A loss is a gap wider than both allocators' spreads together, and than "
    f"{FIGURE.least_noise:.0%} ({PEAK_RSS.least_noise:.0%} for peak RSS, {INTERRUPT_US} µs for "
    f"a slowest call, {STRAY_SLEEPS} sleeps, half an instruction). With --noise, the copy has to "
    "show it too."
)


def loss_table(results: Results, rows: list[Row], measure: Measure, rivals: list[str]) -> str:
    """What is put down to noise is named too, so that nothing is left out unseen."""
    found = deficits(results, rows, measure, rivals)
    lines = []
    for loss in (deficit for deficit in found if deficit.is_loss):
        unit = "MiB" if measure is PEAK_RSS else loss.row.unit
        figures = [number(loss.own, unit), number(loss.theirs, unit), f"{loss.ratio:.2f}"]
        lines.append([loss.row.name, loss.rival, unit, *figures])
    header = ["", "behind", "unit", results.subject, "theirs", "ratio"]
    text = table([header, *lines], text_columns=3) if lines else "None."
    if close := [f"{d.row.name} {d.ratio:.2f}" for d in found if not d.is_loss]:
        text += f"\n\nBehind, but within the noise: {', '.join(close)}."
    return text


def loss_tables(results: Results) -> dict[str, str]:
    contests = [("the best peer", results.peers), *((name, [name]) for name in results.releases)]
    tables = {}
    for title, rivals in contests:
        if not rivals:
            continue
        tables[f"Losses to {title}"] = loss_table(results, results.rows, FIGURE, rivals)
        if timed := results.group(*TIMED):
            tables[f"Losses to {title} in peak RSS"] = loss_table(results, timed, PEAK_RSS, rivals)
    return {"What counts as a loss": RULE, **tables} if tables else {}
