#!/usr/bin/env python3
"""Runs that fail, processes that stay, and interruptions."""

import json
import os
import random
import signal
import time
import unittest

from harness import PLAIN, CompareTest, wait_until

TWICE = "--rounds", "2"


class Failures(CompareTest):
    def test_only_on_quarry(self):
        done = self.compare(*TWICE, PLAIN, "say=last\x1bwords", "libquarry?exit=3", status=1)
        for pattern in (r"(?m)^quarry +failed$", "Against glibc, Quarry loses: runs failed",
                        "2 of 2 runs failed .* exited with status 3.\n    last\ufffdwords\n",
                        "statuses differ.* succeeded on glibc"):
            self.assertRegex(done.output, pattern)

    def test_only_on_glibc(self):
        rows = self.compare(*TWICE, "--json", PLAIN, "libc.so?raise=11", status=1).rows
        self.assertEqual((rows["glibc"]["runs"], rows["glibc"]["wall_seconds"]), (0, None))
        self.assertIn("signal 11", rows["glibc"]["failures"][0]["reason"])
        self.assertEqual(rows["quarry"]["runs"], 2)
        self.assertIsNone(rows["quarry"]["verdict"]["peak_bytes"])

    def test_a_failed_run_is_not_in_the_figures(self):
        script = f"echo >>log; [ $(wc -l <log) != 2 ] || exec {PLAIN} hold=64 exit=1"
        row = self.compare(*TWICE, "--json", "sh", "-c", script, status=1).rows["quarry"]
        self.assertEqual((row["runs"], row["failures"][0]["runs"]), (1, 1))
        self.assertLess(row["peak_bytes"], 16 << 20)

    def test_always(self):
        done = self.assert_refused("Every run failed in the same way", PLAIN, "log=log", "exit=2",
                                   status=1)
        self.assertEqual(len(done.lines("log")), 2)

    def test_always_but_in_different_ways(self):
        self.assert_refused(r"(?s)status 2.*signal 6.*statuses differ", PLAIN, "libquarry?raise=6",
                            "exit=2", status=1)

    def test_a_daemon_that_crashes(self):
        self.assert_refused("in the background was killed by signal 6", PLAIN, "daemon",
                            "sleep=100", "raise=6", status=1)

    def test_a_program_that_signals_its_process_group(self):
        self.assert_refused("signal 15", "sh", "-c", "kill 0", status=1)
        self.assert_refused("signal 9", "sh", "-c", "kill -9 0", status=1)


class Leftovers(CompareTest):
    def test_an_idle_daemon_is_stopped(self):
        done = self.compare("--rounds", "1", PLAIN, "libquarry?daemon", "libquarry?stay")
        self.assertIn("left processes behind", done.output)

    def test_so_is_whatever_a_failed_run_leaves(self):
        self.compare("sh", "-c", f"{PLAIN} daemon stay; exit 1", status=1)


class Interruptions(CompareTest):
    def start_and_hang(self, *flags):
        """The fourth run leaves a daemon, and stays."""
        script = (f"echo >>log; [ $(wc -l <log) = 4 ] || exit 0; {PLAIN} daemon stay;"
                  f"{PLAIN} fork=2 log=ready stay")
        comparison = self.start(*flags, "sh", "-c", script)
        wait_until(lambda: len(comparison.lines("ready")) == 2)
        return comparison

    def test_ctrl_c_prints_the_table_so_far(self):
        comparison = self.start_and_hang()
        os.killpg(comparison.process.pid, signal.SIGINT)
        output = self.ended(comparison, -signal.SIGINT).output
        self.assertRegex(output, r"(?s)\nquarry +\d.*Medians of 1 to 2 runs.*Interrupted")
        self.assertNotIn("failed", output)

    def test_sigterm_prints_the_json_so_far(self):
        comparison = self.start_and_hang("--json")
        comparison.process.terminate()
        self.ended(comparison, -signal.SIGTERM)
        self.assertTrue(json.loads(comparison.output)["interrupted"])
        self.assertEqual([row["runs"] for row in comparison.rows.values()], [1, 2])

    def test_even_sigkill_leaves_no_process(self):
        comparison = self.start_and_hang()
        comparison.process.kill()
        wait_until(lambda: not comparison.processes())
        comparison.process.communicate()

    def test_at_any_moment(self):
        chance = random.Random(1)
        for _ in range(25):
            comparison = self.start("--rounds", "100000", PLAIN, "fork=2", "daemon")
            time.sleep(chance.random() ** 2 * 0.06)
            os.killpg(comparison.process.pid, signal.SIGTERM)
            self.assertNotIn("failed", self.ended(comparison, -signal.SIGTERM).output)


if __name__ == "__main__":
    unittest.main()
