"""A program to run, and the surroundings that every run of one gets."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from .allocators import SEARCH_PATH

# The caller's environment is left behind, so that every allocator runs at its defaults. The one
# exception is for tuning, and the report says when it was used.
OVERRIDES = {key: value for key, value in os.environ.items() if key == "QUARRY_OPTIONS"}
ENVIRONMENT = {"PATH": SEARCH_PATH, "LC_ALL": "C", **OVERRIDES}
MEMORY_FILE_SYSTEM = "/dev/shm"


@dataclass(frozen=True)
class Job:
    name: str
    group: str
    command: list[str]
    unit: str = "s"
    # Reads the figure from the job's output and scratch directory. Without this the figure is
    # the wall time, and the result has to be the same in every run.
    read_figure: Callable[[str, Path], float] | None = None
    # Whether the figure is the median of the runs, in place of their lower quartile. A maximum
    # or a count needs it: there the best runs are the lucky ones, not the undisturbed ones.
    by_median: bool = False
    resolution: float = 0  # a smaller difference between two figures means nothing
    read_trace: Callable[[str], list[list[float]]] | None = None  # see Samples
    read_result: Callable[[str], str] = str  # the part of the output that never varies
    environment: dict[str, str] = field(default_factory=dict)
    tool: list[str] = field(default_factory=list)  # a program to run the command under
    repeats: int = 1  # processes in one sample
    runs_per_round: int = 1
    rounds_per_run: int = 1  # for a job that is too slow for every round
    most_rounds: int | None = None  # for a job that needs few runs
    paced: bool = False  # it mostly sleeps and times nothing, so its runs may overlap
    slow: bool = False  # left out of a quick race

    @property
    def is_timed(self) -> bool:
        return not self.read_figure

    def runs_in(self, round_number: int) -> bool:
        is_done = self.most_rounds is not None and round_number >= self.most_rounds
        return not is_done and round_number % self.rounds_per_run == 0


@contextmanager
def scratch_directory() -> Iterator[Path]:
    """In memory if possible, so that a program that syncs its files does not time the disk."""
    parent = MEMORY_FILE_SYSTEM if os.access(MEMORY_FILE_SYSTEM, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="quarry-bench-", dir=parent) as name:
        yield Path(name)
