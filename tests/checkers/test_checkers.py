#!/usr/bin/env python3
"""AddressSanitizer and Valgrind report each mistake in subject/, and nothing else."""

import itertools
import os
import re
import subprocess
import unittest
from pathlib import Path

SUBJECT = Path(__file__).resolve().parent / "subject"
BUILDS = Path(os.environ["BUILDS"])
TIMEOUT = 300  # seconds: it is there to end hangs
MIB = 1 << 20

GROWING_HEAPS = ["heap", "pools"]
HEAPS = GROWING_HEAPS + ["buffer"]
KINDS = ["arena", "sma"] + HEAPS
# Odd ones, ones that fill a slot, a chunk or a pool's block, and one that would be a mapping.
SIZES = [1, 32, 40, 5000, 3 * MIB]
FEW_SIZES = [13, 70000]


def cases(scenarios, kinds, sizes):
    return [f"{s}:{k}:{n}" for s, k, n in itertools.product(scenarios.split(), kinds, sizes)]


def run(*command, **variables):
    done = subprocess.run(
        command, env={"PATH": os.environ["PATH"], **variables}, text=True, timeout=TIMEOUT,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode != 0:
        raise AssertionError(f"{command} ended with {done.returncode}:\n{done.stdout}")
    return done.stdout


class Checker:
    """What holds for both tools. A subclass gives the options, and says how to read a report."""

    @classmethod
    def setUpClass(cls):
        cls.build = BUILDS / cls.__name__
        run("cmake", "-S", SUBJECT, "-B", cls.build, *cls.options)
        run("cmake", "--build", cls.build, "-j", "2")

    def outcomes(self, names, program):
        output = self.watch(self.build / program, *names)
        found = re.findall(r"(.*?)^ended (\S+) (-?\d+)\n", output, re.DOTALL | re.MULTILINE)
        self.assertEqual([name for _, name, _ in found], names, output)
        return found

    def assert_reported(self, names, pattern, program="subject"):
        for report, name, _ in self.outcomes(names, program):
            with self.subTest(name):
                self.assertRegex(report, pattern.replace("SIZE", name.split(":")[2]))

    def assert_silent(self, names, program="subject"):
        for report, name, status in self.outcomes(names, program):
            with self.subTest(name):
                self.assertTrue((report, status) == ("", "0"), f"status {status}:\n{report}")

    def test_one_byte_out_of_bounds(self):
        self.assert_reported(
            cases("overrun underrun", KINDS, SIZES)
            + cases("overrun", ["arena", "heap"], [0, 40 * MIB])
            + cases("overrun_shrunk overrun_grown", KINDS, FEW_SIZES)
            + cases("overrun_zeroed underrun_aligned", ["arena", "heap"], FEW_SIZES)
            + cases("overrun_in_walk", HEAPS, [13]), self.bad_access)

    def test_use_after_free(self):
        self.assert_reported(
            cases("use_freed", KINDS, SIZES) + cases("use_moved", KINDS, FEW_SIZES)
            + cases("use_replaced", ["arena"], SIZES + [40 * MIB])
            + cases("use_after_reset", HEAPS, FEW_SIZES + [3 * MIB])
            + cases("use_after_destroy", GROWING_HEAPS, FEW_SIZES), self.bad_access)

    def test_quarry_still_stops_a_double_free(self):
        self.assert_reported(cases("free_twice", KINDS, [40]), r"\Aquarry: \w+: double free")

    def test_a_block_that_only_a_freed_one_points_to_is_a_leak(self):
        self.assert_reported(cases("leak_through_freed", KINDS, [77]), self.leak)

    def test_a_correct_program_is_silent(self):
        self.assert_silent(
            cases("churn", KINDS, [100000])
            + cases("churn_with_settings count_live_bytes", ["arena"], [100000])
            + cases("map_where_a_block_was", ["arena", "heap"], [4 * MIB]))

    def test_reaching_the_limit_is_silent(self):
        self.assert_silent(["stay_within_limit:arena:100000"])

    def test_a_buffer_is_usable_after_destroy(self):
        self.assert_silent(cases("get_buffers_back", ["arena", "heap"], [100]))

    def test_what_a_live_block_points_to_is_no_leak(self):
        self.assert_silent(cases("keep_libc_blocks", KINDS, [8, MIB])
                           + cases("keep_nested_heap", ["arena", "heap", "buffer"], [10000]))

    def test_the_static_library(self):
        self.assert_reported(["overrun:arena:13"], self.bad_access, "subject-static")
        self.assert_silent(["churn:pools:1000"], "subject-static")


class Address(Checker):
    # SEGV is for memory that has gone back to the system.
    bad_access = r"\Anow\n[^#]*ERROR: AddressSanitizer: (use-after-poison|SEGV)"
    leak = r"Direct leak of SIZE byte\(s\) in 1 object"

    def watch(self, *command):
        return run(*command, ASAN_OPTIONS="symbolize=0")


class AddressWithGcc(Address, unittest.TestCase):
    options = ["-DQUARRY_SANITIZE=address", "-DCMAKE_C_COMPILER=gcc"]


class AddressWithClang(Address, unittest.TestCase):
    options = ["-DQUARRY_SANITIZE=address", "-DCMAKE_C_COMPILER=clang"]


class Valgrind(Checker, unittest.TestCase):
    options = ["-DQUARRY_VALGRIND=ON", "-DCMAKE_C_FLAGS=-Og"]  # two libraries, in half the time
    bad_access = r"\Anow\n==\d+== Invalid (read|write) of size 1\n.* at \S+ bad_"
    leak = r"\A==\d+== SIZE bytes in 1 blocks are definitely lost"

    def watch(self, *command):
        return run("valgrind", "--quiet", "--error-exitcode=9", "--leak-check=full",
                   "--read-inline-info=no",  # for a quicker start
                   "--soname-synonyms=somalloc=nouserintercepts", *command)

    def test_a_report_names_the_block(self):
        self.assert_reported(cases("overrun", KINDS, [13]),
                             r"(?s)0 bytes after a [^\n]*block of size 13 .*take_in_a_crowd")

    def test_reading_what_was_never_written(self):
        self.assert_reported(
            cases("use_unwritten use_unwritten_growth use_unwritten_copy", KINDS, [13]),
            r"\Anow\n==\d+== Conditional jump .* uninitialised value\(s\)\n.* at \S+ bad_")

    def test_leaks(self):
        self.assert_reported(cases("leak", KINDS, [1, 40, 999]), self.leak)

    def test_quarry_as_malloc(self):
        program = "subject-with-malloc"
        self.assert_reported(cases("overrun use_freed", ["malloc"], [13]), self.bad_access, program)
        self.assert_silent(["churn:malloc:10000"], program)


if __name__ == "__main__":
    unittest.main()
