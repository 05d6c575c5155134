#!/usr/bin/env python3
"""The figures are those of the whole tree, and every run has the same input."""

import os
import signal
import subprocess
import tempfile
import unittest

from harness import LAUNCHER, MIB, PLAIN, CompareTest

ONCE = "--rounds", "1"
LINGER = "sleep=500"  # for several samples


class Figures(CompareTest):
    def assert_within(self, key, least, most, *command):
        for name, row in self.compare(*ONCE, "--json", *command).rows.items():
            self.assertTrue(least <= row[key] <= most, f"{key} is {row[key]} on {name}")

    def assert_peak(self, mebibytes, *command):
        self.assert_within("peak_bytes", mebibytes * MIB, (mebibytes + 8) * MIB, *command)

    def test_a_brief_peak(self):
        self.assert_peak(24, PLAIN, "hold=24", "hold=0")

    def test_processes_add_up(self):
        self.assert_peak(36, PLAIN, "fork=3", "hold=12", LINGER)

    def test_processes_in_turn_do_not(self):
        self.assert_peak(16, "sh", "-c", f"for i in 1 2 3; do {PLAIN} hold=16; done")

    def test_shared_pages_count_once(self):
        self.assert_peak(24, PLAIN, "hold=24", "fork=6", LINGER)
        self.assert_peak(24, PLAIN, "hold=24", "vfork=200")

    def test_cpu_time_of_children(self):
        self.assert_within("cpu_seconds", 0.15, 0.29, PLAIN, "fork=3", "spin=50")

    def test_cpu_time_of_children_that_nobody_waits_for(self):
        self.assert_within("cpu_seconds", 0.1, 0.19, PLAIN, f"ignore={signal.SIGCHLD:d}", "fork=2",
                           "spin=50", LINGER)

    def test_a_note_says_that_brief_ones_are_missed(self):
        note = "ignores SIGCHLD"
        self.assertIn(note, self.compare(*ONCE, PLAIN, f"ignore={signal.SIGCHLD:d}", LINGER).output)
        self.assertNotIn(note, self.compare(*ONCE, PLAIN, "sleep=100").output)

    def test_a_daemon_is_waited_for(self):
        done = self.compare(*ONCE, "--json", PLAIN, "daemon", "spin=100", "hold=16")
        for row in done.rows.values():
            self.assertGreater(row["wall_seconds"], 0.1)
            self.assertGreater(row["cpu_seconds"], 0.1)
            self.assertGreater(row["peak_bytes"], 16 * MIB)

    def test_neither_input_nor_output_counts_as_memory(self):
        done = self.compare(*ONCE, "--json", "sh", "-c", "tee /dev/stderr", stdin=subprocess.PIPE,
                            feed=bytes(32 * MIB))
        for row in done.rows.values():
            self.assertLess(row["peak_bytes"], 8 * MIB)


class Input(CompareTest):
    def test_a_file_is_rewound_to_where_it_was(self):
        with tempfile.TemporaryFile(buffering=0) as file:
            file.write(b"read\nunread\n")
            file.seek(5)
            done = self.compare("--rounds", "2", "sh", "-c", "cat >>log", stdin=file)
        self.assertEqual(done.lines("log"), ["unread"] * 4)

    def test_a_pipe_is_replayed_though_the_first_run_reads_less(self):
        script = "if [ -s log ]; then cksum; else head -c 1; echo; fi >>log"
        feed = b"".join(b"%d\n" % i for i in range(100000))
        done = self.compare("--rounds", "2", "sh", "-c", script, stdin=subprocess.PIPE, feed=feed)
        expected = subprocess.check_output("cksum", input=feed).decode().strip()
        self.assertEqual(done.lines("log"), ["0"] + [expected] * 3)

    def test_a_pipe_among_the_arguments_is_refused(self):
        script = f'exec {LAUNCHER} compare cat <(echo line)'
        done = subprocess.run(["bash", "-c", script], stdin=subprocess.DEVNULL, capture_output=True)
        self.assertEqual(done.returncode, 125)
        self.assertIn(b"only the first run could read", done.stderr)

    def test_a_pipe_need_not_end(self):
        inside, outside = os.pipe()
        os.write(outside, b"line\n")
        done = self.compare(*ONCE, "sh", "-c", "head -n 1 >>log", stdin=inside)
        self.assertEqual(done.lines("log"), ["line"] * 2)
        os.close(inside)
        os.close(outside)


if __name__ == "__main__":
    unittest.main()
