#!/usr/bin/env python3
"""Both pprofs read the profile, and find the known holders in it."""

import math
import re
import unittest

from harness import MIB, SUBJECTS, Case, subject

MEAN = 128 * 1024  # a quarter of the default, to halve the error
HOLDERS = {"hold_small": 64, "hold_medium": 128, "hold_huge": 96, "hold_aligned": 64,
           "hold_mixed": 64, "hold_grown": 64, "hold_in_thread": 64}


class Profile(Case):
    def table(self, *command, **variables):
        """Returns each function's own and cumulative MiB."""
        rows = re.findall(r"^ *([\d.]+)(?:MB)? +\S+% +\S+% +([\d.]+)(?:MB)? +\S+% +(.*)$",
                          self.call(*command, **variables).stdout, re.MULTILINE)
        return {name: (float(own), float(cumulative)) for own, cumulative, name in rows}

    def google(self, program, *flags):
        return self.table("google-pprof", "--text", *flags, program, "p.heap")

    def go(self, program, *flags):
        """It can name only the C functions of a position-independent program."""
        return self.table("go", "tool", "pprof", "-text", "-unit=MB", "-nodefraction=0", *flags,
                          program, "p.heap", HOME=self.here)

    def assert_estimates(self, estimate, mebibytes):
        """Six standard deviations make a false alarm a one in 500 million event."""
        self.assertAlmostEqual(estimate, mebibytes, delta=6 * math.sqrt(mebibytes * MEAN / MIB))

    def assert_holders(self, table):
        for name, mebibytes in HOLDERS.items():
            with self.subTest(holder=name):
                self.assert_estimates(table[name][0], mebibytes)
        self.assertEqual(table["outer"][0], 0)
        self.assert_estimates(table["outer"][1], 192)
        self.assertEqual(table.get("hold_nothing", (0, 0))[1], 0)

    def test_known_holders_in_an_unmodified_program(self):
        program = subject("holders")
        self.launch("--profile", "p.heap", "-o", f"sample_interval={MEAN}", program, "many")
        for pprof in (self.google, self.go):
            self.assert_holders(pprof(program))
        self.assert_estimates(self.go(program, "-alloc_space")["hold_nothing"][0], 256)

    def test_known_holders_with_the_static_library(self):
        for program in (subject("holders-archive"), subject("holders-static")):
            result = self.call(program, "many",
                               QUARRY_OPTIONS=f"profile=p.heap,sample_interval={MEAN}")
            self.assertEqual(result.stderr, "")
            self.assert_holders(self.google(program))

    def test_the_leak_report_does_not_skew_it(self):
        program = subject("holders")
        self.launch("--leaks", "--profile", "p.heap", "-o", f"sample_interval={MEAN}", program,
                    "many")
        self.assert_holders(self.go(program))

    def test_blocks_that_realloc_moves_are_sampled_as_often_as_others(self):
        program = subject("holders")
        self.launch("--profile", "p.heap", "-o", f"sample_interval={MEAN}", program, "moved")
        self.assert_estimates(self.go(program, "-alloc_space")["grow_block"][0], 256)

    def test_the_format(self):
        self.launch("--profile", "p.heap", subject("holders"), "late_and_rare")
        samples, maps = self.read("p.heap").split("\nMAPPED_LIBRARIES:\n")
        header, *lines = samples.splitlines()
        counts = r" *(\d+): +(\d+) \[ *(\d+): +(\d+)\] @"
        totals = re.fullmatch(f"heap profile:{counts} heap_v2/524288", header).groups()
        rows = [re.fullmatch(f"{counts}((?: 0x[0-9a-f]+)+)", line).groups() for line in lines]
        self.assertEqual([sum(int(row[i]) for row in rows) for i in range(4)], [*map(int, totals)])

        sizes_and_stacks = [(int(row[3]) / int(row[2]), row[4]) for row in rows]
        self.assertEqual(len(set(sizes_and_stacks)), len(rows))
        self.assertLessEqual({size for size, _ in sizes_and_stacks}, {64, 256, 2 * MIB, 5 * MIB})
        self.assertRegex(maps, r"r-xp .*/subject-holders\n")

    def test_sampling_every_block_counts_exactly(self):
        program = subject("growers")
        self.launch("--profile", "p.heap", "-o", "sample_interval=1", program, "bytes")
        for table in (self.google(program, "--inuse_objects"),
                      self.go(program, "-inuse_objects", "-unit=count")):
            self.assertEqual(table["hold_bytes"][1], 10000)

    def test_a_stack_may_end_in_a_stale_word(self):
        program = subject("growers")
        self.launch("--profile", "p.heap", "-o", "sample_interval=1", program, "stale_stack")
        self.assertEqual(self.google(program, "--inuse_objects")["stale_stack"][1], 10000)

    def test_the_api_dumps_it(self):
        (self.here / "p.heap").write_text(self.call(subject("caller"), "profile").stdout)
        self.assertEqual(self.go(subject("caller"))["hold_through_api"], (128, 128))

    def test_it_is_safe_with_the_dynamic_linker_exceptions_fork_and_jits(self):
        for program in ("throwers", "throwers-archive"):
            for mode in ("linker", "forks", "jit"):
                with self.subTest(program=program, mode=mode):
                    run = self.launch if program == "throwers" else self.call
                    run(subject(program), mode, PLUGIN=SUBJECTS / "libsubject-plugin.so",
                        QUARRY_OPTIONS="profile=p.heap,sample_interval=1")
                    self.assertRegex(self.read("p.heap"), rf"\n +8: +{8 * MIB} .*@( \w+){{4}}")


if __name__ == "__main__":
    unittest.main()
