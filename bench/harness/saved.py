"""A race's samples on disk, from which its report can be made again."""

import json
from dataclasses import asdict
from pathlib import Path

from .allocators import BenchError
from .results import Results, Row, Samples

FILE = "results.json"


def write(directory: Path, setup: dict[str, str], results: Results) -> None:
    (directory / FILE).write_text(json.dumps({"setup": setup, **asdict(results)}, indent=1) + "\n")


def read(file: Path) -> tuple[dict[str, str], Results]:
    try:
        record = json.loads(file.read_text())
        rows = [
            Row(**row | {"samples": {name: Samples(**s) for name, s in row["samples"].items()}})
            for row in record["rows"]
        ]
        results = Results(record["allocators"], rows, record["rounds"], record["releases"])
        return record["setup"], results
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise BenchError(f"{file} is not a {FILE} of this version: {error}") from error
