"""A cache whose values grow from one generation to the next, while a few of each stay.

It prints its resident memory at the end, in MiB. Run it with PYTHONMALLOC=malloc.
"""

import random
from pathlib import Path

GENERATION_BYTES = 40 << 20
STAY_ONE_IN = 20


def main() -> None:
    chance = random.Random(1)
    kept: list[bytes] = []
    for length in range(40, 760, 60):
        values = [chance.randbytes(length) for _ in range(GENERATION_BYTES // (length + 33))]
        kept += chance.sample(values, len(values) // STAY_ONE_IN)
        del values
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    print(pages * 4096 >> 20)


main()
