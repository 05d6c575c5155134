#!/usr/bin/env python3
"""What the report makes of given samples."""

import tempfile
import unittest
from pathlib import Path

from harness import saved, targets
from harness.jobs import PROBE, REAL, SYNTHETIC, all_jobs
from harness.loss_tables import loss_tables
from harness.results import Results, Row, Samples

JOBS = {job.name: job for job in all_jobs(Path())}


def race(name, **runs):
    """One job's runs under each allocator. The one called "old" is a release."""
    job = JOBS[name]
    samples = {who: Samples(figures, [1024], [0]) for who, figures in runs.items()}
    row = Row(name, job.group, job.unit, samples, job.by_median, job.resolution)
    return Results(list(runs), [row], 3, [who for who in runs if who == "old"])


def losses(results, rival="the best peer"):
    """The name and the rival in each line of the table."""
    lines = [line for line in loss_tables(results)[f"Losses to {rival}"].split("\n") if "|" in line]
    return [tuple(cell.strip() for cell in line.split("|")[1:3]) for line in lines[2:]]


class Report(unittest.TestCase):
    def test_slowest_call_is_the_median_of_the_maxima(self):
        row = race("quiet-busy", quarry=[9000, 30, 8000]).rows[0]
        self.assertEqual(row.figure("quarry"), 8000)

    def test_a_loss_is_listed_in_every_group(self):
        for group in (SYNTHETIC, REAL, PROBE):
            for name in (name for name, job in JOBS.items() if job.group == group):
                results = race(name, quarry=[200], slow=[300], quick=[100])
                self.assertEqual(losses(results), [(name, "quick")])

    def test_noise_is_no_loss(self):
        for runs in (
            {"quarry": [1.04], "peer": [1.0]},
            {"quarry": [1.0, 1.4, 1.5], "peer": [0.9, 1.2, 1.3]},
            {"quarry": [1.2], "copy": [1.0], "peer": [1.0]},
        ):
            results = race("rocksdb", **runs)
            self.assertEqual(losses(results), [])
            self.assertIn("within the noise: rocksdb", str(loss_tables(results)))

    def test_a_scattered_best_peer_hides_no_loss(self):
        results = race("rocksdb", quarry=[1.3], wild=[0.2, 1.6, 1.7], steady=[1.0])
        self.assertEqual(losses(results), [("rocksdb", "steady")])

    def test_a_release_is_no_peer(self):
        results = race("buffer-pool", quarry=[2.0], old=[1.0], peer=[4.0])
        self.assertEqual(losses(results), [])
        self.assertEqual(losses(results, "old"), [("buffer-pool", "old")])
        missed = [verdict.what for verdict in targets.judge(results) if not verdict.met]
        self.assertEqual(missed, ["losses to old on buffer-pool"])

    def test_a_count_of_zero_and_a_missing_figure(self):
        results = race("lazy-free-sleeps", quarry=[700], peer=[0], absent=[])
        self.assertEqual(losses(results), [("lazy-free-sleeps", "peer")])
        self.assertEqual(losses(race("lazy-free-sleeps", quarry=[2], peer=[0])), [])

    def test_saved_results_come_back_the_same(self):
        results = race("quiet-busy", quarry=[2.0], old=[1.0], peer=[4.0])
        with tempfile.TemporaryDirectory() as directory:
            saved.write(Path(directory), {"kernel": "6"}, results)
            self.assertEqual(saved.read(Path(directory, saved.FILE)), ({"kernel": "6"}, results))


if __name__ == "__main__":
    unittest.main()
