#!/usr/bin/env python3
"""--load. The comparisons mostly wait, so they all start at once."""

import signal
import unittest

from harness import MIB, PLAIN, CompareTest, Comparison, wait_until

# It fails unless the server listens already.
CONNECT = "bash -c ': >/dev/tcp/127.0.0.1/$(cat port)'"
SERVE = "accept=port"

CASES = {
    "slow": (f"{CONNECT} && {PLAIN} log=load hold=64 spin=300", "--json", PLAIN, "sleep=600",
             "hold=32", SERVE, "hold=8", "stay"),
    "daemon": (CONNECT, PLAIN, "daemon", "fork=1", SERVE, "stay"),
    "no first thread": (CONNECT, "--json", PLAIN, "hand-over", "hold=32", SERVE, "stay"),
    "broken pipe": (CONNECT, "bash", "-c",
                    f"trap 'trap - PIPE; kill -PIPE $$' TERM; {PLAIN} {SERVE} stay & wait"),
    "load in the background": (f"{CONNECT}; {PLAIN} stay &", PLAIN, SERVE, "stay"),
    "deaf": (CONNECT, PLAIN, f"libc.so?ignore={signal.SIGTERM:d}", SERVE, "libquarry?exit=4",
             "stay"),
    "stillborn": (CONNECT, PLAIN, "say=port in use", "libquarry?exit=0", "exit=2"),
    "crashing": (f"{CONNECT}; {PLAIN} stay", PLAIN, SERVE, "raise=11"),
    "crashing at the end": (CONNECT, PLAIN, f"crash-on={signal.SIGTERM:d}", SERVE, "stay"),
    "bad load": (f"{PLAIN} daemon stay; echo refused >&2; exit 7", PLAIN, SERVE),
    "interrupted": (f"{PLAIN} daemon stay; {PLAIN} log=load stay", PLAIN, SERVE),
}


class Servers(CompareTest):
    @classmethod
    def setUpClass(cls):
        cls.runs = {name: Comparison("--rounds", "1", "--load", *arguments)
                    for name, arguments in CASES.items()}
        for run in cls.runs.values():
            cls.addClassCleanup(run.scratch.cleanup)
            cls.addClassCleanup(run.process.terminate)

    def test_a_slow_server_is_measured_and_its_load_is_not(self):
        done = self.ended(self.runs["slow"])
        for row in done.rows.values():
            self.assertGreater(row["wall_seconds"], 0.3)
            self.assertLess(row["cpu_seconds"], 0.3)
            self.assertTrue(32 * MIB < row["peak_bytes"] < 56 * MIB, row)
        self.assertTrue(8 * MIB < done.rows["glibc"]["left_bytes"] < 16 * MIB, done.rows)
        self.assertEqual([name.endswith("libc.so.6") for name in done.lines("load")], [True, True])

    def test_a_daemon(self):
        self.assertRegex(self.ended(self.runs["daemon"]).output,
                         r"memory left\nglibc .*iB .*iB\nquarry .*iB .*iB")

    def test_a_server_whose_first_thread_has_exited(self):
        done = self.ended(self.runs["no first thread"])
        self.assertNotIn("up to 1 s", done.errors)
        for row in done.rows.values():
            self.assertTrue(32 * MIB < row["left_bytes"] < 56 * MIB, row)

    def test_sigpipe_as_a_server_stops_is_no_crash(self):
        self.assertNotIn("left processes", self.ended(self.runs["broken pipe"]).output)

    def test_a_load_that_does_not_wait_for_its_clients(self):
        self.assertIn("The load left processes behind",
                      self.ended(self.runs["load in the background"]).output)

    def test_a_server_that_ignores_sigterm_is_killed_and_counted(self):
        output = self.ended(self.runs["deaf"], 1).output
        self.assertRegex(output, r"(?s)\nglibc +\d.*after SIGTERM, and was killed")
        self.assertRegex(output, "On quarry.* status 4 (under|after) the load")

    def test_a_server_that_ends_before_it_listens(self):
        self.assertRegex(self.ended(self.runs["stillborn"], 1).errors,
                         r"(?s)status 2 before the load.\n    port in use.*status 0 before")

    def test_a_server_that_crashes_stops_its_load(self):
        self.assertRegex(self.ended(self.runs["crashing"], 1).errors, "signal 11 .* under the load")

    def test_a_server_that_crashes_as_it_stops(self):
        self.assertIn("signal 6", self.ended(self.runs["crashing at the end"], 1).errors)

    def test_a_load_that_fails(self):
        self.assertIn("the load exited with status 7.\n    refused",
                      self.ended(self.runs["bad load"], 1).errors)

    def test_an_interruption_stops_both(self):
        run = self.runs["interrupted"]
        wait_until(lambda: run.lines("load"))
        run.process.send_signal(signal.SIGINT)
        self.assertIn("Interrupted", self.ended(run, -signal.SIGINT).errors)


if __name__ == "__main__":
    unittest.main()
