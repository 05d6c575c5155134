#!/usr/bin/env python3
"""A stall that falls on a different call in each run is reported as the slowest call.

Only a lower bound is checked, which a busy machine cannot break.
"""

import os
import unittest
from dataclasses import replace
from pathlib import Path

from harness.allocators import Allocator
from harness.jobs import all_jobs
from harness.runner import Runner
from harness.schedule import Length

BUILD = Path(os.environ["PROGRAMS"]).parent
SHIM = Allocator("stalling", Path(os.environ["SHIM"]))
STALL_US = 20000
LEAST_REPORTED_US = 0.9 * STALL_US  # the wall clock and the CPU clock do not quite agree

# Which call stalls in each run. The quiet thread is only sure to wake once.
CALLS = {"slowest-free-1m": [100000, 500000, 900000], "quiet-busy": [10, 20, 30]}


def reported_us(probe, kind):
    job = next(job for job in all_jobs(BUILD) if job.name == probe)
    rows = []
    for call in CALLS[probe]:
        stall = {"STALL": kind, "STALL_US": str(STALL_US), "STALL_AT": str(call)}
        rows += Runner(BUILD, [SHIM]).run([replace(job, environment=stall)], Length(1)).rows
    rows[0].samples[SHIM.name].figures = [row.figure(SHIM.name) for row in rows]
    return rows[0].figure(SHIM.name)


class PlantedStall(unittest.TestCase):
    def test_spin_among_frees(self):
        self.assertGreater(reported_us("slowest-free-1m", "spin"), LEAST_REPORTED_US)

    def test_sleep_among_frees(self):
        self.assertGreater(reported_us("slowest-free-1m", "sleep"), LEAST_REPORTED_US)

    def test_spin_in_quiet_thread(self):
        self.assertGreater(reported_us("quiet-busy", "spin"), LEAST_REPORTED_US)

    def test_sleep_in_quiet_thread(self):
        self.assertGreater(reported_us("quiet-busy", "sleep"), LEAST_REPORTED_US)


if __name__ == "__main__":
    unittest.main()
