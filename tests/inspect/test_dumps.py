#!/usr/bin/env python3
"""Profiles at a peak and at the limit outlive the process, and its restart."""

import os
import re
import signal
import time
import unittest

from harness import MIB, TIMEOUT, Case, subject

GROWERS = subject("growers")
DENSE = "-osample_interval=1"


class Dumps(Case):
    def run_until_killed(self, mode, *flags, name="p.heap"):
        return self.launch("--profile", name, DENSE, *flags, GROWERS, mode, status=-signal.SIGKILL)

    def live_mebibytes(self, name):
        self.assertRegex(self.read(name), r"(?s)\nMAPPED_LIBRARIES:\n.*\n# build id \w+ \w+\n\Z")
        return int(re.match(r"heap profile: +\d+: +(\d+)", self.read(name))[1]) / MIB

    def test_the_last_peak_is_within_a_tenth_of_the_highest(self):
        self.run_until_killed("spike", "-oprofile_peak")
        self.assertEqual(self.files(), ["p.peak1.heap"])
        self.assertGreater(self.live_mebibytes("p.peak1.heap"), 64 / 1.1 - 1)

    def test_peaks_must_be_asked_for_and_need_a_file(self):
        self.run_until_killed("spike")
        self.assert_one_line(self.launch("-oprofile_peak", GROWERS, "bytes").stderr, "names a file")
        self.assertEqual(self.files(), [])

    def test_a_child_has_its_own_peak(self):
        self.launch("--profile", "p.heap", DENSE, "-oprofile_peak", GROWERS, "spike_in_child")
        self.assertRegex(" ".join(self.files()), r"\Ap\.\d+\.peak1\.heap p\.heap\Z")

    def test_no_thread_is_refused_before_the_profile_is_whole(self):
        for run in range(1, 11):
            self.run_until_killed("exhaust", "-olimit=32M")
            self.assertGreater(self.live_mebibytes(f"p.limit{run}.heap"), 24)

    def test_a_restart_leaves_the_last_peak(self):
        self.run_until_killed("spike", "-oprofile_peak")
        first = self.read("p.peak1.heap")
        self.run_until_killed("spike", "-oprofile_peak")
        self.assertEqual(self.files(), ["p.peak1.heap", "p.peak2.heap"])
        self.assertEqual(self.read("p.peak1.heap"), first)

    def test_a_signal_takes_a_number_that_is_free(self):
        for name in ("p.dump1.heap", "p.dump2.heap.part"):
            (self.here / name).write_text("earlier")
        server = self.start("--profile", "p.heap", "--stats", "-oreport_signal=USR2",
                            subject("habits"), "serve")
        os.kill(int(server.stdout.readline()), signal.SIGUSR2)
        server.stderr.readline()  # the statistics come after the profile
        self.assertEqual(self.read("p.dump1.heap"), "earlier")
        self.assertRegex(self.read("p.dump3.heap"), r"\Aheap profile: ")

    def test_a_signal_passes_over_a_link_at_the_partial_name(self):
        (self.here / "other").write_text("untouched")
        for name in "p.dump1.heap.part", "s.dump1.txt.part":
            (self.here / name).symlink_to("other")
        server = self.start("--profile", "p.heap", "--stats", "-oreport_file=s.txt",
                            "-oreport_signal=USR2", subject("habits"), "serve")
        os.kill(int(server.stdout.readline()), signal.SIGUSR2)
        deadline = time.monotonic() + TIMEOUT
        while not list(self.here.glob("s.dump*.txt")) and time.monotonic() < deadline:
            time.sleep(0.05)
        self.assertEqual(self.read("other"), "untouched")
        self.assertRegex(self.read("p.dump2.heap"), r"\Aheap profile: ")
        self.assertIn("statistics for", self.read("s.dump2.txt"))

    def check_later_peaks_are_refused(self, obstruct):
        """Only a peak that replaces another opens a partial name that may be taken."""
        grower = self.start("--profile", "p.heap", DENSE, "-oprofile_peak", GROWERS,
                            "spike_after_pause")
        grower.stdout.readline()
        first = self.read("p.peak1.heap")
        obstruct(self.here / "p.peak1.heap.part")
        _, errors = grower.communicate(timeout=TIMEOUT)
        self.assertEqual(grower.returncode, -signal.SIGKILL)
        self.assert_one_line(errors, "cannot write the profile", "p.peak1.heap")
        self.assertEqual(self.read("p.peak1.heap"), first)

    def test_a_later_peak_follows_no_link(self):
        (self.here / "other").write_text("untouched")
        self.check_later_peaks_are_refused(lambda partial: partial.symlink_to("other"))
        self.assertEqual(self.read("other"), "untouched")

    def test_a_later_peak_creates_nothing_through_a_link(self):
        self.check_later_peaks_are_refused(lambda partial: partial.symlink_to("other"))
        self.assertEqual(self.files(), ["p.peak1.heap"])

    def test_a_later_peak_waits_for_no_pipe(self):
        self.check_later_peaks_are_refused(os.mkfifo)

    def run_with_file_size_limit(self, blocks, mode):
        """Fails unless the program gets as far as its own SIGKILL."""
        return self.launch("--profile", "p.heap", DENSE, "-oprofile_peak", "sh", "-c",
                           f"ulimit -f {blocks}; exec {GROWERS} {mode}", status=-signal.SIGKILL)

    def test_a_limit_on_file_size_does_not_kill_the_program(self):
        for blocks, mode, messages in (0, "spike", 1), (3, "spike", 1), (0, "spike 2>log", 0):
            result = self.run_with_file_size_limit(blocks, mode)
            self.assertEqual(result.stderr.count("cannot write the profile"), messages)

    def test_a_limit_on_file_size_is_seen_with_one_descriptor_to_spare(self):
        result = self.run_with_file_size_limit(0, "spike_with_one_descriptor")
        self.assert_one_line(result.stderr, "cannot write the profile")

    def test_no_message_goes_to_a_log_whose_offset_is_past_the_limit_on_file_size(self):
        self.run_with_file_size_limit(1, "spike_after_log_rotation 2>log")

    def test_a_limit_on_file_size_lets_a_shorter_profile_through(self):
        self.run_with_file_size_limit(2000, "spike")
        self.assertGreater(self.live_mebibytes("p.peak1.heap"), 32)

    def test_a_file_that_cannot_be_written_draws_one_message(self):
        result = self.call(subject("growers-static"), "spike", status=-signal.SIGKILL,
                           QUARRY_OPTIONS="profile=no/p,profile_peak")
        self.assert_one_line(result.stderr, "cannot write the profile", "no/p.peak1")


if __name__ == "__main__":
    unittest.main()
