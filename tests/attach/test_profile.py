#!/usr/bin/env python3
"""`quarry profile`."""

import collections
import math
import os
import re
import shutil
import signal
import subprocess
import unittest

from harness import BATCH, FAILED, PATIENT, SERVERS, Case, Server, eventually


def bytes_by_function(profile, program):
    """Scales the samples as pprof does, and gives them to the innermost frame's function."""
    rows, memory_map = profile.split("\nMAPPED_LIBRARIES:\n")
    mean = int(re.match(r"heap profile: .* heap_v2/(\d+)\n", rows)[1])
    start = int(re.search(rf"^(\w+)-.*{re.escape(program.name)}$", memory_map, re.M)[1], 16)
    is_relocated = program.read_bytes()[16] == 3
    totals = collections.Counter()
    for count, size, frame in re.findall(r"^ *(\d+): +(\d+) \[.*\] @ (\w+)", rows, re.M):
        address = hex(int(frame, 16) - start * is_relocated)
        inlined = subprocess.check_output(["addr2line", "-fie", program, address], text=True)
        chance = 1 - math.exp(-int(size) / int(count) / mean)
        totals[inlined.splitlines()[-2]] += int(size) / chance
    return totals


class Profile(Case):
    def sampling(self, server, name="heap.prof", *flags):
        """Begins a profile that lasts until it is interrupted."""
        server.order("work")
        command = self.begin("profile", PATIENT, "--seconds=1000", *flags, server.pid, name)
        self.assertIn("0 of 1000 s", command.stderr.readline())
        return command

    def assert_only_large_blocks(self, command, kind="plain", name="heap.prof"):
        command.send_signal(signal.SIGINT)
        said = self.finish(command, -signal.SIGINT)
        self.assertIn(f"wrote {name}", said)
        totals = bytes_by_function((self.here / name).read_text(), SERVERS / f"server-{kind}")
        self.assertAlmostEqual(totals["keep_large"], 4 * BATCH, delta=2 * BATCH)
        self.assertEqual((totals["keep_small"], totals["waste"]), (0, 0))
        return said

    def test_it_holds_what_was_allocated_meanwhile_and_kept_in_a_sandbox(self):
        server = self.preloaded()
        server.order("sandbox", "small")
        before = self.stats(server)["settings"]
        command = self.sampling(server)
        server.order("waste", *["large"] * 4)
        self.assert_only_large_blocks(command)
        eventually(lambda: not self.is_sampling(server))
        self.assertEqual(self.stats(server)["settings"], before)
        server.order("verify")

    def test_a_program_with_the_static_library_has_its_callers_and_is_told_the_flags(self):
        server = self.linked("archive")
        command = self.sampling(server)
        server.order(*["large"] * 4)
        self.assertIn("-static-libgcc -Wl,-u,_Unwind_Backtrace",
                      self.assert_only_large_blocks(command, "archive"))

    def test_those_flags_give_it_whole_stacks(self):
        server = self.linked("unwinding")
        command = self.sampling(server)
        server.order(*["large"] * 4)
        self.assertNotIn("unwinder", self.assert_only_large_blocks(command, "unwinding"))
        self.assertRegex((self.here / "heap.prof").read_text(), r"@( 0x\w+){3}")
        self.assertNotIn("libgcc_s", server.proc("maps"))

    def test_protobuf_has_names_even_if_the_program_was_deleted(self):
        program = shutil.copy(SERVERS / "server-shared", self.here)
        server = Server(self.spawn(program))
        os.unlink(program)
        command = self.sampling(server, "heap.pb.gz")
        server.order("large")
        command.send_signal(signal.SIGINT)
        self.finish(command, -signal.SIGINT)
        stacks = self.finish(self.spawn("env", f"HOME={self.here}", "go", "tool", "pprof",
                                        "-traces", "heap.pb.gz"))
        self.assertRegex(stacks, r"MB +allocate_batch \(inline\)\n +keep_large\n +serve\n")

    def test_sampling_that_was_on_stays_on_and_its_earlier_samples_are_left_out(self):
        server = self.preloaded("-o", "sample_interval=8K")
        server.order("small", "threads")
        command = self.sampling(server)
        server.order(*["large"] * 4)
        self.assert_only_large_blocks(command)
        self.assertIn("heap_v2/8192\n", (self.here / "heap.prof").read_text())
        self.assertTrue(self.is_sampling(server))

    def test_one_profile_does_not_end_another(self):
        server = self.preloaded()
        command = self.sampling(server)
        self.quarry("profile", PATIENT, "--seconds=0.1", server.pid, "short.prof")
        self.assertRegex((self.here / "short.prof").read_text(), r"\Aheap profile: ")
        server.order(*["large"] * 4)
        self.assert_only_large_blocks(command)

    def test_sampling_stops_after_the_command_is_killed(self):
        server = self.preloaded()
        command = self.sampling(server)
        self.assertTrue(self.is_sampling(server))
        command.kill()
        eventually(lambda: not self.is_sampling(server))
        self.assertEqual(list(self.here.iterdir()), [])

    def test_a_child_stops_sampling(self):
        server = self.preloaded()
        self.sampling(server)
        server.order("rest", "fork")
        server.follow_child()
        server.await_housekeeping()
        self.assertFalse(self.is_sampling(server))

    def test_an_exit_with_no_samples_leaves_an_earlier_file_as_it_was(self):
        (self.here / "heap.prof").write_text("earlier")
        server = self.preloaded()
        command = self.sampling(server, "heap.prof", "--interval=1T")
        server.process.kill()
        self.assertIn("has exited", self.finish(command, FAILED))
        self.assertEqual((self.here / "heap.prof").read_text(), "earlier")

    def test_refusals_start_no_sampling(self):
        server = self.preloaded()
        self.assert_refused("cannot write", "profile", server.pid, "no/heap.prof")
        self.assert_refused("too idle", "profile", "--wait=0.05", server.pid, "heap.prof")
        server.await_housekeeping()
        self.assertFalse(self.is_sampling(server))


if __name__ == "__main__":
    unittest.main()
