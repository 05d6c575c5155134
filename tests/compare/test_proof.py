#!/usr/bin/env python3
"""Whose malloc served a run."""

import unittest
from pathlib import Path

from harness import ALLOCATOR, FIXED, LAUNCHER, LINKED, OWN, PLAIN, STATIC, CompareTest

ONCE = "--rounds", "1"
WORK = "spin=150"  # long enough to be seen on a loaded machine


class Served(CompareTest):
    def test_programs_are_named(self):
        output = self.compare(*ONCE, "bash", "-c", f"env {PLAIN} fork=2; exec {FIXED}").output
        for name in "env", "plain", "fixed":
            self.assertRegex(output, f"checked, in .*{name}")
        self.assertNotIn("Not all", output)

    def test_a_program_that_is_not_pie_and_takes_the_address_of_malloc(self):
        self.assertIn("checked, in fixed.", self.compare(*ONCE, FIXED).output)

    def test_a_program_that_changes_its_name(self):
        for steps in ("rename=other", WORK), (WORK, "rename=other"):
            output = self.compare(*ONCE, PLAIN, *steps).output
            self.assertIn("checked, in plain.", output)
            self.assertNotIn("Not all", output)

    def test_a_small_part_that_is_not_served_is_noted(self):
        done = self.compare(*ONCE, "sh", "-c", f"{OWN}; {PLAIN} {WORK}")
        self.assertIn("Not all was served: own has a malloc of its own", done.output)

    def test_an_allocator_that_the_program_links_is_displaced(self):
        done = self.compare(*ONCE, "sh", "-c", f"{LINKED} log=log {WORK}; :", installed=True)
        self.assertIn("The program brings libjemalloc.so.2", done.output)
        self.assertEqual([Path(name).name for name in done.lines("log")[:3]],
                         ["libjemalloc.so.2", "libc.so.6", "libquarry.so.1"])


class NotServed(CompareTest):
    def assert_not_served(self, reason, *command):
        with self.subTest(command=command):
            self.assert_refused(f"nothing to compare, since {reason}", "--json", *command)

    def test_a_static_program(self):
        reason = "static did not load the allocator: it is statically linked"
        self.assert_not_served(reason, STATIC)
        self.assert_not_served(reason, "env", STATIC)
        self.assert_not_served(reason, "sh", "-c", f"{STATIC} {WORK}; :")

    def test_a_malloc_of_its_own(self):
        reason = "own has a malloc of its own"
        self.assert_not_served(reason, OWN)
        self.assert_not_served(reason, "sh", "-c", f"exec {OWN}")
        self.assert_not_served(reason, "sh", "-c", f"{OWN} fork=1 {WORK}; :")

    def test_a_scrubbed_environment(self):
        reason = "plain did not load .* without LD_PRELOAD"
        self.assert_not_served(reason, "env", "-i", PLAIN)
        self.assert_not_served(reason, "sh", "-c", f"LD_PRELOAD= {PLAIN} {WORK}; :")

    def test_a_wrapper_that_puts_its_own_allocator_first(self):
        self.assert_not_served(f"plain took its malloc from {ALLOCATOR}", "sh", "-c",
                               f"LD_PRELOAD={ALLOCATOR}:$LD_PRELOAD exec {PLAIN}")

    def test_the_launcher_as_a_wrapper(self):
        self.assert_not_served("plain took its malloc from .*libquarry", LAUNCHER, "run", PLAIN)

    def test_each_run_is_checked(self):
        script = f"echo >>log; [ $(wc -l <log) = 3 ] && exec {OWN} {WORK}; exec {PLAIN}"
        rows = self.compare("--rounds", "2", "--json", "sh", "-c", script, status=1).rows
        self.assertEqual((rows["glibc"]["runs"], rows["quarry"]["runs"]), (2, 1))
        self.assertIn("own has a malloc of its own", rows["quarry"]["failures"][0]["reason"])


if __name__ == "__main__":
    unittest.main()
