#!/usr/bin/env python3
"""Core files in place of a process id. tests/fuzz has the ones that are damaged at random."""

import json
import os
import resource
import signal
import unittest
from pathlib import Path

from explaining import PARTS, Explaining, legend
from harness import BATCH, LAUNCHER, MIB, TIMEOUT

PATTERN = Path("/proc/sys/kernel/core_pattern").read_text()


class Cores(Explaining):
    def gcore(self, server):
        self.finish(self.spawn("gdb", "-nx", "-batch", "-p", server.pid, "-ex", "gcore core"))
        return self.here / "core"

    def crash(self, server):
        if "|" in PATTERN or "/" in PATTERN or resource.getrlimit(resource.RLIMIT_CORE)[1] != -1:
            self.skipTest("this host does not put core files in the current directory")
        resource.prlimit(server.pid, resource.RLIMIT_CORE, (-1, -1))
        server.process.send_signal(signal.SIGABRT)
        server.process.wait(TIMEOUT)
        return next(self.here.iterdir())

    def assert_like_the_process(self, save, *orders):
        server = self.holder(*orders)
        stats, running = self.stats(server), self.explain(server.pid)
        core = save(server)
        self.assertEqual(json.loads(self.quarry("stats", "--json", core)), stats)
        report = self.explain(core)
        for part in PARTS:
            self.assertAlmostEqual(report[part], running[part], delta=2.5 * MIB, msg=part)
        self.quarry("map", core, "heap.svg")
        self.assertAlmostEqual(sum(legend(self.here / "heap.svg").values()),
                               stats["mapped"] + running["private_heaps"], delta=MIB)
        return report

    def test_from_gcore(self):
        orders = "sparse", "trim", "pin", "private", "read"
        report = self.assert_like_the_process(self.gcore, *orders)
        self.assertGreater(report["pinned"], BATCH / 2)

    def test_from_the_kernel_which_tells_zeros_from_untouched_pages(self):
        report = self.assert_like_the_process(self.crash, "zeros", "pin", "share")
        self.assert_batches(report["live"], 1)

    def test_a_static_program(self):
        server = self.linked("static")
        server.order("small")
        self.assert_batches(self.explain(self.gcore(server))["live"], 1)

    def test_a_bypass_is_named(self):
        core = self.gcore(self.linked("jemalloc", LAUNCHER, "run"))
        self.assertIn("a built-in jemalloc", self.explain(core)["summary"])

    def test_not_on_quarry(self):
        self.assert_refused("was not on Quarry", "explain", self.gcore(self.linked("plain")))

    def test_what_is_wrong_with_a_core_is_said(self):
        server = self.preloaded()
        header = server.peek(server.variable("process_directory")[0], 24)
        whole = self.gcore(server).read_bytes()
        self.assertIn(header, whole)
        for phrase, contents in [
                ("is empty", b""), ("not a core file", b"text\n" * 100),
                ("is compressed", b"\x28\xb5\x2f\xfd" + whole[:100]),
                ("is truncated", whole[:20]), ("is truncated", whole[:200]),
                ("is truncated", whole[:len(whole) // 2]),
                ("another kind of machine", whole[:18] + b"\x16\0" + whole[20:]),
                ("a program or a library", LAUNCHER.read_bytes()),
                ("Quarry 9.0.0, with a newer layout",
                 whole.replace(header, header[:8] + b"9.0.0".ljust(16, b"\0")))]:
            with self.subTest(phrase):
                (self.here / "bad").write_bytes(contents)
                self.assert_refused(phrase, "stats", "bad")

    def test_what_a_core_is_no_use_for(self):
        core = self.gcore(self.preloaded())
        whole = core.read_bytes()
        for command in ["trim", core], ["top", core], ["set", core, "cache=0"]:
            self.assert_refused("needs a running process", *command)
        self.assert_refused("--tree needs a process id", "explain", "--tree", core)
        self.assert_refused("would replace the core", "map", core, core)
        self.assert_refused("would replace the core", "profile", "--all", core, core)
        self.assertEqual(core.read_bytes(), whole)

    def test_names_that_are_no_files(self):
        os.mkfifo(self.here / "pipe")
        for name in "pipe", ".", "/dev/zero":
            self.assert_refused("nor any regular file", "explain", name)
        self.assert_refused("not a process id or a core file", "explain", "server")
        self.assert_refused("not a process id", "explain", "")


if __name__ == "__main__":
    unittest.main()
