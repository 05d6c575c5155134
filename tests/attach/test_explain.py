#!/usr/bin/env python3
"""`quarry explain` and `quarry map`, and what is said of a program that bypasses Quarry."""

import json
import random
import shutil
import subprocess
import sys
import time
import unittest
from xml.etree import ElementTree

from explaining import Explaining, kernel_figure, legend
from harness import BATCH, FAILED, LAUNCHER, LIBRARY, MIB, SERVERS, TIMEOUT, Server, eventually

RECORDS = """
import ctypes
ctypes.CDLL(None).prctl(0x59616d61, ctypes.c_long(-1))  # any tracer, for a host with Yama
records = [str(n) * 10 for n in range(400_000)]
while True:
    print(input(), flush=True)
"""


class Verdicts(Explaining):
    def check(self, server, part, phrase, command):
        """The part holds the batch, and the whole is what the kernel counts."""
        report = self.explain(server.pid)
        self.assertAlmostEqual(report["rss"], kernel_figure(server, "status", "VmRSS"), delta=MIB)
        self.assert_batches(report[part], 1)
        self.assertIn(phrase, report["summary"])
        self.assertTrue(report["next"].startswith(command), report["next"])
        return report

    def test_a_leak(self):
        server = self.holder("leak")
        report = self.check(server, "live", "blocks of 480 bytes", "quarry profile")
        self.assertAlmostEqual(report["live"], self.stats(server)["live"], delta=4096)
        self.assertNotIn("fragmentation", report["summary"])

    def test_a_leak_with_a_mapping_of_its_own(self):
        self.check(self.holder("large"), "live", "leak", "quarry profile")

    def test_the_next_command_names_the_holder_in_a_process_that_samples(self):
        server = self.preloaded("-o", "sample_interval=512K")
        server.order("small")
        command = self.explain(server.pid)["next"].split()
        self.assertIn("--all", command)
        self.assertIn("keep_small", self.quarry(*command[1:]))

    def test_survivors_pin_their_pages_and_a_trim_does_not_help(self):
        server = self.holder("pin")
        self.check(server, "pinned", "fragmentation", "quarry profile --pinned")
        server.order("trim")
        self.check(server, "pinned", "blocks of 64 bytes", "quarry profile --pinned")

    def test_a_dense_table_of_the_same_size_is_not_blamed(self):
        summary = self.explain(self.holder("table", "pin").pid)["summary"]
        self.assertRegex(summary, r" 8\d{3} blocks of 64 bytes \(5\d\d\.\d KiB\) pin 31")

    def test_holes_between_chunks_are_pinned(self):
        report = self.explain(self.holder("chunks").pid)
        self.assert_batches(report["live"], 1 / 2)
        self.assert_batches(report["pinned"], 1 / 2)

    def test_trimmable_is_what_a_trim_gives_back_by_dissolving_slabs(self):
        server = self.holder("sparse")
        before = self.explain(server.pid)
        self.assertIn("fragmentation", before["summary"])
        self.assert_batches(before["trimmable"], 3 / 4)
        server.order("trim")
        after = self.explain(server.pid)
        self.assertFalse([row for row in self.stats(server)["classes"] if row["slabs"] > 64])
        self.assertAlmostEqual(before["rss"] - after["rss"], before["trimmable"], delta=MIB)
        self.assertAlmostEqual(after["pinned"], before["pinned"], delta=MIB / 4)
        self.assertEqual(after["live"], before["live"])

    def test_an_idle_process_holds_its_reserve(self):
        server = self.holder("reserve")
        eventually(lambda: "idle" in self.explain(server.pid)["summary"])
        self.check(server, "trimmable", "reserve", "quarry trim --wait")

    def test_pages_that_the_kernel_keeps_are_not_trimmable(self):
        server = self.linked("holder", "env", "QUARRY_OPTIONS=madvise=off")
        server.order("sparse", "trim")
        self.check(server, "pinned", "has not taken it back", "quarry stats")

    def test_private_heaps(self):
        self.check(self.holder("private"), "private_heaps", '"sessions"', "quarry map")

    def test_memory_that_is_not_quarrys(self):
        self.check(self.holder("map"), "other", "did not come from malloc", "pmap")
        self.check(self.holder("share"), "other", "shared memory", "pmap")

    def test_memory_that_was_only_read_is_not_resident(self):
        server = self.holder("read")
        self.assertLess(self.explain(server.pid)["live"], MIB)
        self.assertIn("32.0 MiB of live blocks was never", self.quarry("explain", server.pid))

    def test_the_same_on_a_kernel_that_cannot_scan_a_pagemap(self):
        command = self.spawn("strace", "-o", "/dev/null", "-e", "inject=ioctl:error=ENOTTY",
                             LAUNCHER, "explain", "--json", self.holder("read", "leak").pid)
        self.assert_batches(json.loads(self.finish(command))["live"], 1)

    def test_plain_python_has_pools_of_its_own(self):
        plain = Server(self.spawn(LAUNCHER, "run", sys.executable, "-c", RECORDS))
        report = self.explain(plain.pid)
        self.assertGreater(report["other"], 0.75 * report["rss"])
        self.assertIn("PYTHONMALLOC=malloc", report["next"])
        told = Server(self.spawn("env", "PYTHONMALLOC=malloc", *plain.process.args))
        self.assertGreater(self.explain(told.pid)["live"], BATCH)

    def test_two_large_parts_fit_one_screen(self):
        lines = self.quarry("explain", self.holder("leak", "pin").pid).splitlines()
        self.assertLessEqual(len(lines), 24)
        self.assertLessEqual(max(map(len, lines)), 80)
        self.assertEqual(sum(line.startswith("Next: quarry") for line in lines), 2)


class Change(Explaining):
    def test_a_busy_process(self):
        server = self.holder("leak", "churn")
        for _ in range(10):
            report = self.explain(server.pid)
            self.assertGreater(report["live"], BATCH * 0.99)
            self.assertLess(report["other"], BATCH / 2)

    def test_a_process_that_dies_meanwhile(self):
        chance = random.Random(1)
        for line in ["explain --json {}", "map {} heap.svg", "stats --tree {}"] * 3:
            server = self.holder("pin", "worker")
            command = self.begin(*line.format(server.pid).split())
            time.sleep(chance.random() / 30)
            server.process.kill()
            errors = command.communicate(timeout=TIMEOUT)[1]
            self.assertIn(command.returncode, (0, FAILED))
            self.assertRegex(errors, r"\A(quarry: [^\n]*has exited[^\n]*\n)?\Z")

    def test_a_damaged_heap(self):
        server = self.holder("chunks", "sparse", "trim")
        server.stop()
        start = int(next(line for line in server.proc("maps").splitlines()
                         if "[heap]" in line).split("-")[0], 16)
        chance = random.Random(1)
        for _ in range(200):
            server.poke(start + chance.randrange(4096, BATCH), chance.randbytes(4096))
        self.assertGreater(self.explain(server.pid)["live"], BATCH / 5)
        self.quarry("map", server.pid, "heap.svg")


class Map(Explaining):
    def test_it_equals_the_picture_that_the_process_draws(self):
        server = self.linked("holder", "env", "QUARRY_OPTIONS=map=inside.svg")
        server.order("leak", "large", "sparse", "trim", "chunks", "pin")
        self.quarry("map", server.pid, "outside.svg")
        self.finish(server.process)
        inside, outside = legend(self.here / "inside.svg"), legend(self.here / "outside.svg")
        self.assertEqual(inside.keys(), outside.keys())
        for name in inside:
            self.assertAlmostEqual(outside[name], inside[name], delta=MIB / 4, msg=name)
        self.assertGreater(outside["slabs, under 25% full"], BATCH / 2)

    def test_names_stay_text(self):
        link = self.here / "<script>&\x1b"
        link.symlink_to(SERVERS / "server-holder")
        server = Server(self.spawn(link))
        server.order("private")
        self.quarry("map", server.pid, "heap.svg")
        words = "".join(ElementTree.parse(self.here / "heap.svg").getroot().itertext())
        self.assertIn(f"Heap of <script>&\ufffd (pid {server.pid})", words)
        self.assertIn("Private heaps, 32.", words)
        self.assertNotIn("\x1b", self.quarry("explain", server.pid))

    def test_mistakes_lose_nothing(self):
        pid = self.holder("hello").pid
        self.assert_refused("should end in .svg", "map", pid, "heap.png")
        self.assert_refused("cannot write", "map", pid, "no/heap.svg")
        self.assert_refused("cannot write", "map", pid, "/dev/full")
        self.assert_refused("needs PID FILE", "map", pid)
        (self.here / "heap.svg").write_text("earlier")
        self.assert_refused("not on Quarry", "map", self.linked("plain").pid, "heap.svg")
        self.assertEqual([f.read_text() for f in self.here.iterdir()], ["earlier"])


class Bypass(Explaining):
    def assert_named(self, server, cause):
        self.assertIn(cause, self.explain(server.pid)["summary"])
        output, errors = self.begin("stats", "--json", server.pid).communicate(timeout=TIMEOUT)
        self.assertLess(json.loads(output)["live"], MIB)
        self.assertIn(cause, errors)
        self.assert_refused(cause, "trim", "--wait=0.05", server.pid)
        command = self.begin("profile", "--all", server.pid, "p.heap")
        self.assertIn(cause, command.communicate(timeout=TIMEOUT)[1])

    def test_an_allocator_in_the_program(self):
        for kind, cause in [("own-malloc", "a malloc of its own"),
                            ("jemalloc", "a built-in jemalloc"),
                            ("stripped-jemalloc", "a built-in jemalloc")]:
            with self.subTest(kind):
                server = self.linked(kind, LAUNCHER, "run")
                self.assertIn(f"server-{kind} has {cause}", server.process.stderr.readline())
                self.assert_named(server, cause)

    def test_libc_comes_first(self):
        server = self.linked("plain", "env", f"LD_PRELOAD=libc.so.6:{LIBRARY}")
        server.order("small")
        self.assert_named(server, "comes first")

    def test_no_false_alarm(self):
        for kind in "plain", "shared", "archive":
            server = self.linked(kind, LAUNCHER, "run")
            self.assertEqual(self.begin("stats", server.pid).communicate(timeout=TIMEOUT)[1], "")
            self.assertEqual(server.process.communicate(timeout=TIMEOUT)[1], "")
        self.assertEqual(self.begin("run", LAUNCHER, "--version").communicate()[1], "")

    def test_the_launcher_survives_damaged_sections(self):
        program = shutil.copy(SERVERS / "server-jemalloc", self.here)
        whole, chance = (SERVERS / "server-jemalloc").read_bytes(), random.Random(1)
        table = int.from_bytes(whole[40:48], "little")
        for _ in range(30):
            damaged = bytearray(whole)
            for _ in range(60):
                damaged[chance.randrange(table, len(whole))] = chance.randrange(256)
            with open(program, "wb") as file:
                file.write(damaged)
            subprocess.run([LAUNCHER, "run", program], input=b"", capture_output=True, check=True)


if __name__ == "__main__":
    unittest.main()
