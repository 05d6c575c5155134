"""Libraries that race beside Quarry without being its peers: other builds of it, and a copy."""

import shutil
from pathlib import Path

from .allocators import Allocator, BenchError

COPY = "copy"
QUARRY_SYMBOL = b"quarry_get_stats"  # every release exports it


def is_quarry(allocator: Allocator) -> bool:
    """Goes by the library, so that a release is never taken for a peer, whatever its name."""
    return QUARRY_SYMBOL in allocator.library.read_bytes()


def copy_of(allocator: Allocator, build_dir: Path) -> Allocator:
    """A second file, not a link: where the page cache puts a library is part of the noise."""
    if not allocator.preload:
        raise BenchError(f"--noise cannot copy {allocator.name}, which is not preloaded")
    library = build_dir / COPY / allocator.library.name
    library.parent.mkdir(exist_ok=True)
    library.unlink(missing_ok=True)  # another race may have the old copy mapped
    shutil.copy(allocator.library, library)
    return Allocator(COPY, library, version=f"a second file of {allocator.name}")
