#!/usr/bin/env python3
"""`quarry profile` names what holds memory and what pins it, in a process or its core file.

Quarry's choices cannot be seeded, so each bound on an estimate is six standard deviations wide.
"""

import gzip
import json
import os
import pty
import re
import shutil
import signal
import struct
import time
import unittest

from harness import FAILED, LAUNCHER, MIB, PATIENT, SERVERS, Case, Server

KEEPER = SERVERS / "server-keeper"
KEPT = 2 * MIB  # by the table, and by the survivors
DRIPPED = 128_000
UNITS = {"B": 1, "KiB": 1 << 10, "MiB": MIB, "GiB": 1 << 30}


def holders(output):
    """The bytes in the first column by function, in the order of the rows."""
    rows = re.findall(r"^ *([\d.]+) (\w+) +\d+% .* \d+[smhd]  (.*?)(?: \(| < |$)", output, re.M)
    return {name: float(number) * UNITS[unit] for number, unit, name in rows}


class Holders(Case):
    def keeper(self, *orders, interval="4K", program=(KEEPER,)):
        flags = ["-o", f"sample_interval={interval}"] if interval else []
        server = Server(self.spawn(LAUNCHER, "run", *flags, *program))
        server.order("hello", *orders)
        return server

    def pprof(self, *arguments):
        command = self.spawn("env", f"HOME={self.here}", "go", "tool", "pprof", *arguments)
        return self.finish(command)

    def top(self, *arguments):
        """Each function's own bytes and those of what it calls."""
        table = self.pprof("-top", "-unit=B", "-nodefraction=0", *arguments)
        return {name: int(total) for total, name in re.findall(r" (\d+)B +\S+%  (\S+)", table)}

    def assert_estimate(self, estimate, size, interval=4096):
        self.assertAlmostEqual(estimate, size, delta=6 * (size * interval) ** 0.5 + size / 40)

    def sampling(self, server, *arguments):
        server.order("work")
        command = self.begin("profile", PATIENT, "--seconds=1000", server.pid, *arguments)
        self.assertIn("0 of 1000 s", command.stderr.readline())
        return command

    # ---- Everything that is live ----

    def test_all_has_the_old_blocks_of_a_stopped_process(self):
        server = self.keeper("table", "drip")
        server.stop()
        output = self.quarry("profile", "--all", server.pid, "p.pb.gz")
        self.assertRegex(output, r"\n.* add_block \(keeper.c:\d+\) < fill_table < main\n.* drip ")
        self.assert_estimate(self.top("p.pb.gz")["fill_table"], KEPT)
        packed = (self.here / "p.pb.gz").read_bytes()
        self.assertLess(len(packed), 0.8 * len(gzip.decompress(packed)))

    def test_the_list_of_holders_stays_out_of_a_profile_on_standard_output(self):
        output = self.quarry("profile", "--all", self.keeper("table").pid, "/dev/stdout")
        self.assertRegex(output, r"\Aheap profile: .*heap_v2/4096\n")
        self.assertNotIn("fill_table", output)

    def test_ages_tell_old_blocks_from_new(self):
        server = self.keeper("table")
        time.sleep(1.1)
        server.order("drip")
        self.quarry("profile", "--all", server.pid, "p.pb")
        samples = re.findall(r"age: +(\d+)s?\n.*?(drip|fill_table)\n",
                             self.pprof("-traces", "p.pb"), re.S)
        old = min(int(age) for age, name in samples if name == "fill_table")
        self.assertGreater(old, max(int(age) for age, name in samples if name == "drip"))
        filtered = self.top(f"-tagfocus=age={old}s:", "p.pb")
        self.assert_estimate(filtered["fill_table"], KEPT)
        self.assertNotIn("drip", filtered)

    # ---- Pinned bytes ----

    def assert_survivors_pin(self, subject):
        """Returns the process's pinned bytes."""
        pinned = json.loads(self.quarry("explain", "--json", subject))["pinned"]
        self.assertGreater(pinned, 10 * KEPT)
        output = self.quarry("profile", "--all", "--pinned", subject, "p.pb")
        self.assertIn("keep_survivor", output.splitlines()[1])
        by_default = self.top("p.pb")
        self.assertAlmostEqual(by_default["keep_survivor"], pinned, delta=pinned / 3)
        self.assertLess(by_default.get("fill_table", 0), pinned / 20)
        return pinned

    def test_survivors_outrank_a_table_of_the_same_size(self):
        for pattern, interval in ("random", "4K"), ("periodic", "4K"), ("random", "200"):
            with self.subTest(pattern=pattern, interval=interval):
                self.assert_survivors_pin(self.keeper("table", pattern, interval=interval).pid)

    def test_without_the_flag_protobuf_shows_live_bytes_and_has_the_pinned_ones(self):
        self.quarry("profile", "--all", self.keeper("table", "random").pid, "p.pb")
        self.assert_estimate(self.top("p.pb")["keep_survivor"], KEPT)
        self.assertGreater(self.top("-sample_index=pinned_space", "p.pb")["keep_survivor"],
                           10 * KEPT)

    def test_a_buffer_pins_the_page_that_its_rounding_reaches(self):
        server = self.keeper("buffers", interval="1")
        holders = self.quarry("profile", "--all", "--pinned", server.pid, "p.heap")
        self.assertGreater(int(re.search(r"(\d+)% .* keep_buffers", holders)[1]), 90)

    def test_text_has_the_measure_that_was_asked_for(self):
        self.quarry("profile", "--all", "--pinned", self.keeper("random").pid, "p.heap")
        self.quarry("convert", "p.heap", "p.pb")
        self.assertGreater(self.top("p.pb")["keep_survivor"], 10 * KEPT)

    # ---- Core files ----

    def core_of(self, server):
        self.finish(self.spawn("gcore", "-o", "core", server.pid))
        return (self.here / f"core.{server.pid}").rename(self.here / "core")

    def test_a_core_file_names_the_survivors(self):
        server = self.keeper("table", "random")
        self.core_of(server)
        server.process.kill()
        self.assert_survivors_pin("core")
        self.assertRegex(self.pprof("-raw", "p.pb"), r"\n1: \S+ \S+/server-keeper \w+ ")
        self.assert_refused("needs a running process", "profile", "core", "p.pb")

    def test_chains_of_samples_that_go_in_circles_are_left_out(self):
        server = self.keeper("table")
        chains, count = struct.unpack("2Q", server.peek(server.variable("sample_store")[0], 16))
        for (head,) in struct.iter_unpack("Q", server.peek(chains, 8 * (count // 2))):
            if head:
                server.poke(head, struct.pack("Q", head))
        (rest,) = holders(self.quarry("profile", "--all", server.pid, "p.heap")).values()
        self.assert_estimate(rest, KEPT / 2)

    # ---- New blocks ----

    def test_a_small_interval_finds_a_slow_leak_and_changes_no_setting(self):
        for own_interval in None, "64K":
            with self.subTest(own_interval=own_interval):
                server = self.keeper("table", interval=own_interval)
                before = self.stats(server)["settings"]
                command = self.sampling(server, "--interval=256", "p.pb")
                server.order("drip")
                command.send_signal(signal.SIGINT)
                self.assertIn("one for each 256 B", self.finish(command, -signal.SIGINT))
                self.assert_estimate(self.top("p.pb")["drip"], DRIPPED, 256)
                self.assertEqual(self.stats(server)["settings"], before)

        # Now there are samples of two intervals, and text has room for only one.
        self.quarry("profile", "--all", server.pid, "p.heap")
        self.quarry("convert", "p.heap", "p.pb")
        both = self.top("p.pb")
        self.assert_estimate(both["drip"], DRIPPED, 256)
        self.assert_estimate(both["fill_table"], KEPT, 64 << 10)

    def test_a_process_that_is_killed_leaves_its_samples_with_their_names(self):
        """On a terminal, the command keeps saying how many samples it has copied."""
        server = self.keeper("work", interval=None, program=[shutil.copy(KEEPER, self.here)])
        ours, theirs = pty.openpty()
        terminal = open(ours, errors="replace")
        self.addCleanup(terminal.close)
        self.addCleanup(os.close, theirs)
        command = self.spawn("sh", "-c", f'exec "$@" 2>{os.ttyname(theirs)}', "sh", LAUNCHER,
                             "profile", PATIENT, "--seconds=1000", "--interval=1", server.pid,
                             "p.pb.gz")
        self.assertIn("0 of 1000 s", terminal.readline())
        (self.here / KEEPER.name).unlink()
        server.order("drip")
        while int(re.search(r"(\d+) samples", terminal.readline())[1]) < 1000:
            pass
        server.process.kill()
        self.assertIn("drip", self.finish(command))
        self.assertIn("has exited", next(line for line in terminal if " of 1000 s" not in line))
        self.assertAlmostEqual(self.top("p.pb.gz")["drip"], DRIPPED, delta=128)

    # ---- Names ----

    def test_rust_and_cxx_names_are_demangled(self):
        names = {
            "fill_table": ("_ZN56_$LT$r..shop..Cart$LT$T$GT$$u20$as$u20$r..shop..Fill$GT$4fill"
                           "17h725f42af152d0462E", "<r::shop::Cart<T> as r::shop::Fill>::fill"),
            "drip": ("_RNvNtCs6GmmlP4bgsG_1r4shop4drip", "r::shop::drip"),
            "keep_survivor": ("_ZN4shop5TableISt6vectorIiSaIiEEElsEi", "shop::Table::operator<<")}
        renamings = [f"--redefine-sym={old}={new}" for old, (new, _) in names.items()]
        self.finish(self.spawn("objcopy", "--strip-debug", *renamings, KEEPER, "app"))
        server = self.keeper("table", "drip", "random", program=["./app"])
        output = self.quarry("profile", "--all", server.pid, "p.pb")
        self.assertEqual(set(holders(output)), {name for _, name in names.values()})
        traces = self.pprof("-traces", "p.pb")
        for _, name in names.values():
            self.assertIn(f" {name}\n", traces)

    def test_the_program_is_the_first_mapping_though_libraries_lie_below_it(self):
        loader = re.search(r"interpreter: (.*)]", self.finish(self.spawn("readelf", "-l", KEEPER)))
        server = self.keeper("table", program=["env", loader[1], KEEPER])
        self.assertNotIn(KEEPER.name, re.search(r"^.* r-xp .*/.*", server.proc("maps"), re.M)[0])
        self.quarry("profile", "--all", server.pid, "p.pb")
        self.assertRegex(self.pprof("-raw", "p.pb"), r"\n1: \S+ \S+/server-keeper ")

    # ---- Mistakes ----

    def test_mistakes_write_nothing(self):
        pid = self.keeper(interval=None).pid
        for phrase, *arguments in [("sample_interval=2M", "--all", pid, "p.html"),
                                   ("cannot be written as .svg", pid, "p.svg"),
                                   ("cannot be written as .gz", pid, "p.heap.gz"),
                                   ("not a size", "--interval=0", pid, "p.html"),
                                   ("not a size", "--interval=fast", pid, "p.html"),
                                   ("takes no --seconds", "--all", "--seconds=1", pid, "p.html")]:
            self.assert_refused(phrase, "profile", *arguments)
        said = self.finish(self.begin("run", "--profile", "p.png", "true"), FAILED)
        self.assertIn(".html for a flame graph", said)
        self.assertEqual(list(self.here.iterdir()), [])

    def test_an_unknown_ending_gets_text_and_a_warning(self):
        pid = self.keeper("drip").pid
        for name, is_known in ("p.before", False), ("p.txt", True), ("p.2", True), ("p", True):
            _, errors = self.begin("profile", "--all", pid, name).communicate()
            self.assertEqual("is no profile format" not in errors, is_known, errors)
            self.assertRegex((self.here / name).read_text(), r"\Aheap profile: ")


if __name__ == "__main__":
    unittest.main()
