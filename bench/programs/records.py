"""Builds records, sends them through JSON, then indexes and sorts them."""

import json
from collections import defaultdict

ROUNDS = 3
RECORDS = 3_500


def process(seed: int) -> int:
    records = [
        {
            "id": n,
            "name": f"user-{n * seed % 7919}",
            "tags": [f"tag{n * k % 503}" for k in range(n % 7)],
            "note": "text " * (n % 40),
        }
        for n in range(RECORDS)
    ]
    by_tag = defaultdict(list)
    for record in json.loads(json.dumps(records)):
        for tag in record["tags"]:
            by_tag[tag].append((record["name"].upper(), record["note"].split()))
    return sum(len(sorted(entries)[0][0]) for entries in by_tag.values())


print(sum(process(seed) for seed in range(1, ROUNDS + 1)))
